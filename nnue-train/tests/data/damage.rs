//! Files that are cut, damaged, or not what their names say.

use nnue_train::data::{Compression, Entry, ErrorKind, Format, Writer};

use crate::support::{assert_refused, assert_says, compress, decode, encode, entries, salvage};

/// The entries and bytes of three chunks.
fn chunks() -> ([Vec<Entry>; 3], [Vec<u8>; 3]) {
    let parts = [1, 2, 3].map(|seed| entries(2, seed));
    let bytes = parts.each_ref().map(|part| encode(part, Format::Binpack));
    (parts, bytes)
}

#[test]
fn a_binpack_cut_inside_a_chunk_never_ends_cleanly() {
    let (parts, [first, second, _]) = chunks();
    let whole = [&first[..], &second].concat();
    for cut in (1..whole.len()).filter(|&cut| cut != first.len()) {
        let offset = if cut < first.len() { 0 } else { first.len() };
        assert_refused(
            &whole[..cut],
            "a.binpack",
            &[&format!("a.binpack, chunk at offset {offset}: truncated")],
        );
        let (kept, reports) = salvage(&whole[..cut], "a.binpack");
        assert!(kept == if offset == 0 { &[][..] } else { &parts[0] });
        assert_says(
            &reports.concat(),
            &[&format!("dropped {} byte", cut - offset)],
        );
    }
}

#[test]
fn skipping_goes_on_at_the_chunk_after_any_damage() {
    type Damage = fn(&mut Vec<u8>);
    let damages: [(&str, Damage); 7] = [
        ("expected `BINP`, found `BXNP`", |chunk| chunk[1] = b'X'),
        ("above the limit of 100 MiB", |chunk| chunk[7] = 0xff),
        ("runs into the chunk at offset", |chunk| chunk[6] = 0x10),
        ("runs into the chunk at offset", |chunk| {
            chunk.truncate(chunk.len() - 3);
        }),
        ("chain at offset", |chunk| chunk[8 + 32] = 0xff),
        ("more than 32 pieces", |chunk| chunk[8..16].fill(0xff)),
        ("the result is not", |chunk| chunk[8 + 28] |= 0xc0),
    ];
    for (cause, damage) in damages {
        let (parts, mut bytes) = chunks();
        damage(&mut bytes[1]);
        let place = format!("a.binpack, chunk at offset {}", bytes[0].len());
        assert_refused(bytes.concat(), "a.binpack", &[&place, cause]);
        let (kept, reports) = salvage(bytes.concat(), "a.binpack");
        assert!(kept == [&parts[0][..], &parts[2]].concat(), "{cause}");
        assert_eq!(reports.len(), 1, "{reports:?}");
        assert_says(
            &reports[0],
            &[&place, &format!("dropped {} bytes", bytes[1].len())],
        );
    }
}

#[test]
fn whatever_survives_a_flipped_bit_is_a_valid_position() {
    let written = &entries(1, 8)[..20];
    for format in [Format::Binpack, Format::Bin, Format::Bullet] {
        let clean = encode(written, format);
        let mut refused = 0;
        for bit in 0..8 * clean.len().min(120) {
            let mut bytes = clean.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            match decode(bytes, &format!("a.{format}")) {
                Ok(read) => {
                    assert!(
                        read.iter()
                            .all(|entry| entry.board().piece_count() == entry.piece_count())
                    );
                    let again = decode(encode(&read, Format::Bin), "a.bin").unwrap();
                    assert!(
                        again
                            .iter()
                            .map(Entry::board)
                            .eq(read.iter().map(Entry::board))
                    );
                }
                Err(_) => refused += 1,
            }
        }
        assert!(refused > 100, "{format}: {refused}");
    }
}

#[test]
fn a_record_of_zeros_is_named_and_can_be_skipped() {
    for (format, size) in [(Format::Bin, 40), (Format::Bullet, 32)] {
        let name = format!("a.{format}");
        let mut bytes = encode(&entries(1, 9), format);
        let mut expected = decode(&bytes, &name).unwrap();
        expected.remove(2);
        bytes[2 * size..3 * size].fill(0);
        assert_refused(
            &bytes,
            &name,
            &[&format!(
                "record 3 at offset {}: the record is all zeros",
                2 * size
            )],
        );
        let (kept, reports) = salvage(&bytes, &name);
        assert!(kept == expected && reports.len() == 1);
        assert_refused(&bytes[..size + 7], &name, &["record 2", "truncated"]);
    }
}

#[test]
fn a_file_with_the_wrong_name_is_told_for_what_it_is() {
    let written = entries(2, 10);
    let formats = [
        Format::Bin,
        Format::Binpack,
        Format::Plain,
        Format::Bullet,
        Format::BulletText,
    ];
    for actual in formats {
        for claimed in formats[..4]
            .iter()
            .chain([&Format::Pgn])
            .filter(|&&claimed| claimed != actual)
        {
            let name = format!("a.{claimed}");
            assert_refused(
                encode(&written, actual),
                &name,
                &[&name, &format!("name the format `{actual}`")],
            );
        }
    }
    assert_refused(
        "<!DOCTYPE html><title>404</title>",
        "a.binpack",
        &["web page"],
    );
    assert_refused(
        "version https://git-lfs.github.com/spec/v1\n",
        "a.bin",
        &["Git LFS"],
    );
    assert_refused("Entry not found", "a.bin", &["this is text"]);
    assert_refused("Entry not found", "a.plain", &["not .plain text"]);
    assert_refused(b"PK\x03\x04\0\0\0\0", "a.binpack", &["ZIP"]);
}

#[test]
fn records_that_begin_like_another_kind_of_file_are_read() {
    let line = "1qQ4B/8/8/1K6/8/2k5/8/8 w - - 0 1 | 0 | 0.5";
    let written = decode(line, "a.txt").unwrap();
    let bytes = encode(&written, Format::Bin);
    assert!(bytes.starts_with(b"BINP"));
    assert_eq!(decode(bytes, "a.bin").unwrap()[0].fen(), written[0].fen());
}

#[test]
fn a_cut_archive_is_an_error_unless_skipped() {
    let written = entries(100, 11);
    for compression in [Compression::Gzip, Compression::Zstd] {
        let bytes = compress(&written, Format::Bin, compression);
        for cut in [5, bytes.len() / 2, bytes.len() - 1] {
            assert_refused(
                &bytes[..cut],
                "a.bin.gz",
                &["a.bin.gz", "offset 0", "truncated or damaged"],
            );
        }
        let (kept, reports) = salvage(&bytes[..bytes.len() / 2], "a.bin.gz");
        assert!(!kept.is_empty() && written.starts_with(&kept));
        assert_says(&reports.concat(), &["dropped the rest of the file"]);
    }
}

#[test]
fn an_illegal_move_is_never_written_where_it_could_not_be_read() {
    let mut bytes = encode(&entries(1, 12)[..3], Format::Bin);
    // The second entry's move becomes a8 to a1.
    bytes[40 + 34..][..2].copy_from_slice(&(56_u16 << 6).to_le_bytes());
    let read = decode(bytes, "a.bin").unwrap();
    assert!(!read[1].is_legal());
    assert_eq!(
        decode(encode(&read, Format::Binpack), "a.binpack").unwrap(),
        read
    );

    let mut writer = Writer::new(Vec::new(), "out", Format::Plain, Compression::None).unwrap();
    let error = read
        .iter()
        .try_for_each(|entry| writer.write(entry))
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unwritable);
    assert_says(&error, &["entry 2", "a8a1 is illegal"]);
}
