//! Round trips, and agreement with shakmaty and the `bulletformat` crate.

use bulletformat::{BulletFormat, ChessBoard};
use nnue_core::Board;
use nnue_train::data::{
    Compression, Entry, Error, Format, GameResult, Interleaved, ReadOptions, Shuffler, Stats,
    Writer,
};
use shakmaty::fen::Fen;
use shakmaty::{CastlingMode, Chess, EnPassantMode, Position};

use crate::support::{
    Folder, assert_says, chunked, compress, decode, encode, entries, multiset, play, scored,
};

#[test]
fn chains_decode_to_what_shakmaty_played() {
    let played = play(200, 1, |_| 0);
    let written: Vec<_> = played.iter().map(|played| played.entry).collect();
    let read = decode(encode(&written, Format::Binpack), "a.binpack").unwrap();
    assert_eq!(read.len(), played.len());
    let mut stats = Stats::default();
    for (entry, played) in read.iter().zip(&played) {
        assert_eq!(
            entry.fen(),
            Fen::from_position(&played.chess, EnPassantMode::Legal).to_string()
        );
        assert_eq!(
            entry.best_move(),
            Some(played.mv.to_uci(CastlingMode::Standard))
        );
        assert_eq!(entry.board(), Board::try_from(&played.chess).unwrap());
        assert_eq!(entry.is_check(), played.chess.is_check());
        assert_eq!(
            entry.is_capture(),
            played.mv.is_capture() && !played.mv.is_en_passant()
        );
        assert!(entry.is_legal());
        stats.add(entry);
    }
    assert_eq!((stats.games, stats.chains), (200, 200));
    assert!(stats.moves.castling > 10 && stats.moves.en_passant > 10 && stats.moves.promotion > 10);
}

#[test]
fn game_formats_keep_everything_under_any_compression() {
    let mut written = entries(30, 2);
    let mut unrelated = entries(10, 3);
    fastrand::Rng::with_seed(0).shuffle(&mut unrelated);
    written.extend(unrelated);
    written.push(Entry::from_chess(&Chess::new(), None, -32768, 16383, GameResult::Loss).unwrap());
    for format in [Format::Bin, Format::Binpack, Format::Plain] {
        for compression in [Compression::None, Compression::Gzip, Compression::Zstd] {
            let bytes = compress(&written, format, compression);
            assert!(
                decode(&bytes, "no extension").unwrap() == written,
                "{format} {compression:?}"
            );
            let joined = decode(bytes.repeat(2), &format!("a.{format}.gz")).unwrap();
            assert!(joined == written.repeat(2), "{format} {compression:?}");
        }
    }
}

#[test]
fn a_chunk_closes_at_the_first_chain_past_a_mebibyte() {
    let written = vec![entries(1, 4)[5]; 31_000];
    let bytes = encode(&written, Format::Binpack);
    let payload = (1_usize << 20).next_multiple_of(34);
    assert_eq!(bytes[4..8], (payload as u32).to_le_bytes());
    assert_eq!(&bytes[8 + payload..][..4], b"BINP");
    assert!(decode(bytes, "a.binpack").unwrap() == written);
    assert!(encode(&[], Format::Binpack).is_empty());
}

#[test]
fn bullets_formats_agree_with_its_own_crate() {
    let written = entries(20, 5);
    let text = String::from_utf8(encode(&written, Format::BulletText)).unwrap();
    let boards: Vec<ChessBoard> = text.lines().map(|line| line.parse().unwrap()).collect();
    let records = encode(&written, Format::Bullet);
    assert!(records == ChessBoard::as_bytes_slice(&boards));
    assert_eq!(boards.len(), scored(&written).len());

    assert!(encode(&decode(&records, "a.bullet").unwrap(), Format::Bullet) == records);
    assert!(encode(&decode(&text, "a.txt").unwrap(), Format::BulletText) == text.as_bytes());
}

#[test]
fn a_ply_beyond_binpacks_field_is_refused() {
    let entry = Entry::from_chess(&Chess::new(), None, 0, 16384, GameResult::Draw).unwrap();
    let mut writer = Writer::new(Vec::new(), "out", Format::Binpack, Compression::None).unwrap();
    assert_says(
        &writer.write(&entry).unwrap_err(),
        &["out, entry 1", "ply 16384"],
    );
}

#[test]
fn chess960_loses_its_rights_and_its_castling_moves() {
    let fen: Fen = "1r2k3/8/8/8/8/8/8/1R2K3 w Bb - 0 1".parse().unwrap();
    let chess: Chess = fen.into_position(CastlingMode::Chess960).unwrap();
    for mv in chess.legal_moves() {
        let fen =
            Entry::from_chess(&chess, Some(mv), 0, 0, GameResult::Draw).map(|entry| entry.fen());
        assert_eq!(
            fen.as_deref(),
            (!mv.is_castle()).then_some("1r2k3/8/8/8/8/8/8/1R2K3 w - - 0 1")
        );
    }
}

#[test]
fn shuffling_on_the_disk_loses_nothing_and_mixes_evenly() {
    let written = entries(300, 6);
    let mut shuffler = Shuffler::new(Shuffler::MIN_MEMORY, std::env::temp_dir(), 1).unwrap();
    assert!(written.len() * size_of::<Entry>() > Shuffler::MIN_MEMORY);
    let numbered: Vec<_> = written
        .iter()
        .enumerate()
        .map(|(index, entry)| entry.with_score((10 * index / written.len()) as i16))
        .collect();
    numbered
        .iter()
        .try_for_each(|&entry| shuffler.push(entry))
        .unwrap();
    let mut output = Vec::new();
    let collect = |entry: &Entry| {
        output.push(*entry);
        Ok::<_, Error>(())
    };
    shuffler.finish(collect).unwrap();

    assert!(multiset(&output) == multiset(&numbered));
    for part in output.chunks_exact(output.len() / 10) {
        for tenth in 0..10 {
            let share = part.iter().filter(|entry| entry.score() == tenth).count() as f64
                / part.len() as f64;
            assert!((share - 0.1).abs() < 0.025, "{share}");
        }
    }
}

#[test]
fn interleaving_keeps_each_files_order_and_ends_them_together() {
    let folder = Folder::new();
    let of_score = |games, score| -> Vec<_> {
        play(games, 7, |_| score)
            .iter()
            .map(|it| it.entry)
            .collect()
    };
    let (large, small) = (of_score(60, 1), of_score(20, 2));
    let files = [
        folder.file("a.binpack", chunked(&large, 1)),
        folder.file("b.binpack", chunked(&small, 1)),
    ];
    let mixed: Vec<_> = Interleaved::open(files, &ReadOptions::default(), 0)
        .unwrap()
        .map(Result::unwrap)
        .collect();
    let (from_large, from_small): (Vec<Entry>, Vec<Entry>) =
        mixed.iter().partition(|entry| entry.score() == 1);
    assert!(from_large == large && from_small == small);
    let early = mixed[..mixed.len() / 2]
        .iter()
        .filter(|entry| entry.score() == 2)
        .count();
    assert!(
        (0.35..0.65).contains(&(early as f64 / small.len() as f64)),
        "{early} of {}",
        small.len()
    );
}

#[test]
#[cfg(target_os = "linux")]
fn small_text_files_are_closed_once_read() {
    let folder = Folder::new();
    let text = encode(&entries(1, 8)[..1], Format::Plain);
    let files: Vec<_> = (0..20)
        .map(|index| folder.file(&format!("{index}.plain"), &text))
        .collect();
    let mut mixed = Interleaved::open(&files, &ReadOptions::default(), 0).unwrap();
    assert_eq!(mixed.by_ref().take(10).count(), 10);
    let open = std::fs::read_dir("/proc/self/fd").unwrap();
    let mut open = open.filter_map(|link| std::fs::read_link(link.ok()?.path()).ok());
    assert!(!open.any(|path| files.contains(&path)));
    assert_eq!(mixed.count(), 10);
}
