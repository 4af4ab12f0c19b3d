//! Compressed input. The files were written by Python's `lzma`, `bz2` and `zipfile`.

use std::io::{Read, Write};

use nnue_train::data::{Compression, ErrorKind, Format, Writer};
use nnue_train::text;

use crate::support::{Folder, assert_refused, assert_says, decode, scores};

const GAME: &str = "[Event \"a\"]\n\n1. e4 {+0.25/9} e5 {-0.50/9} 1-0\n";
const XZ: &[u8] = include_bytes!("archives/games.xz");
const BZIP2: &[u8] = include_bytes!("archives/games.bz2");

fn long_window() -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(30).unwrap();
    encoder.write_all(GAME.repeat(200).as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_archive_is_known_by_its_contents_as_data_and_as_text() {
    let folder = Folder::new();
    let archives: [(&[u8], usize); 9] = [
        (XZ, 200),
        (&XZ.repeat(2), 400),
        (BZIP2, 200),
        (&BZIP2.repeat(2), 400),
        (&long_window(), 200),
        (include_bytes!("archives/macos.zip"), 200),
        (include_bytes!("archives/streamed.zip"), 200),
        (include_bytes!("archives/streamed64.zip"), 200),
        (include_bytes!("archives/stored64.zip"), 1),
    ];
    for (bytes, games) in archives {
        for name in ["-", "a.pgn", "a.pgn.zip"] {
            assert_eq!(
                scores(&decode(bytes, name).unwrap()),
                [52, -104].repeat(games)
            );
        }
        let mut unpacked = String::new();
        text::open(folder.file("a", bytes))
            .unwrap()
            .read_to_string(&mut unpacked)
            .unwrap();
        assert_eq!(unpacked, GAME.repeat(games));
    }
}

#[test]
fn a_cut_or_changed_archive_never_ends_cleanly() {
    let zip = include_bytes!("archives/streamed.zip");
    // A ZIP's directory repeats its headers, and is not read.
    let directory = zip
        .windows(4)
        .position(|bytes| bytes == b"PK\x01\x02")
        .unwrap();
    for bytes in [XZ, BZIP2, &zip[..directory + 4]] {
        for cut in 4..bytes.len() {
            assert_refused(&bytes[..cut], "a.pgn", &["a.pgn", "truncated or damaged"]);
        }
    }
    let mut changed = *include_bytes!("archives/stored64.zip");
    let digit = changed
        .windows(3)
        .position(|bytes| bytes == b".25")
        .unwrap()
        + 1;
    changed[digit] = b'7';
    assert_refused(changed, "a.zip", &["checksum"]);
}

#[test]
fn a_second_file_in_a_zip_is_not_passed_over() {
    let error = decode(include_bytes!("archives/two.zip"), "a.zip").unwrap_err();
    assert_says(&error, &["a.zip", "a second file, `b.pgn`"]);
    assert_ne!(error.kind(), ErrorKind::Corrupt);
}

#[test]
fn an_archive_that_cannot_be_written_is_refused() {
    let writer = Writer::new(
        Vec::new(),
        "a.bin.xz",
        Format::Bin,
        Compression::from_path("a.bin.xz"),
    );
    assert_says(&writer.unwrap_err(), &["use .zst or .gz"]);
}
