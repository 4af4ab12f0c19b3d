//! viriformat and marlinformat, against shakmaty's games and the `viriformat` crate.

use nnue_testkit::games::{self, Root};
use nnue_train::data::{
    Entry, Error, Format, GameResult, Loader, NO_SCORE, Placeholders, Shuffler, SkipRules,
};
use shakmaty::fen::Fen;
use shakmaty::{Chess, Color, EnPassantMode, Position};
use viriformat::dataformat::{Game, WDL};

use crate::support::{
    Folder, assert_refused, assert_says, decode, encode, entries, multiset, salvage, scores,
};

/// Games of standard chess and of Chess960, with every kind of move.
fn played(games: u64) -> Vec<(Chess, shakmaty::Move, Entry)> {
    let mut played = Vec::new();
    for seed in 0..games {
        let root = [
            Root::Standard,
            Root::Chess960,
            Root::Castling,
            Root::PawnRace,
        ][seed as usize % 4];
        let winner = [None, Some(Color::White), Some(Color::Black)][seed as usize % 3];
        for (chess, mv) in games::game(root, 80, seed) {
            let ply = 2 * (chess.fullmoves().get() as u16 - 1) + chess.turn().fold_wb(0, 1);
            let result = GameResult::for_side(chess.turn(), winner);
            let entry = Entry::from_any_chess(&chess, Some(mv), 7 * ply as i16 - 99, ply, result);
            played.push((chess, mv, entry.unwrap()));
        }
    }
    played
}

fn mixed(games: u64) -> Vec<Entry> {
    played(games).into_iter().map(|(.., entry)| entry).collect()
}

fn labels(entries: &[Entry]) -> Vec<(String, i16, GameResult)> {
    entries
        .iter()
        .map(|entry| (entry.fen(), entry.score(), entry.result()))
        .collect()
}

#[test]
fn games_decode_to_what_shakmaty_played() {
    let (played, written) = (played(200), mixed(200));
    let read = decode(encode(&written, Format::Viri), "-").unwrap();
    assert_eq!(labels(&read), labels(&written));
    let mut castlings = 0;
    for (entry, (chess, mv, _)) in read.iter().zip(&played) {
        assert_eq!(
            entry.fen(),
            Fen::from_position(chess, EnPassantMode::Legal).to_string()
        );
        assert_eq!(entry.best_move().unwrap().to_move(chess).unwrap(), *mv);
        assert!(entry.is_legal());
        castlings += usize::from(entry.is_chess960() && mv.is_castle());
    }
    assert!(castlings > 20, "{castlings}");
    for format in [Format::Marlin, Format::BulletText] {
        assert_eq!(
            labels(&decode(encode(&written, format), "-").unwrap()),
            labels(&written)
        );
    }
    let standard = decode(encode(&written, Format::Binpack), "-").unwrap();
    assert!(standard.len() < written.len() && !standard.iter().any(Entry::is_chess960));
}

#[test]
fn its_own_crate_reads_the_same_positions() {
    let written = mixed(100);
    let bytes = encode(&written, Format::Viri);
    let (mut rest, mut records, mut rewritten) = (&bytes[..], Vec::new(), Vec::new());
    while !rest.is_empty() {
        let game = Game::deserialise_from(&mut rest, Vec::new()).unwrap();
        game.serialise_into(&mut rewritten).unwrap();
        let result = match game.outcome() {
            WDL::Loss => 0,
            WDL::Draw => 1,
            WDL::Win => 2,
        };
        game.visit_positions(|board, score| {
            records.push(board.to_marlinformat(score as i16, result, 0).as_bytes());
        });
    }
    assert!(rewritten == bytes);
    let theirs = decode(records.concat(), "a.marlin").unwrap();
    assert_eq!(labels(&theirs), labels(&written));
}

#[test]
fn no_score_is_kept_apart_from_the_largest_scores() {
    let game = &entries(1, 1)[..4];
    let given = [NO_SCORE, NO_SCORE, i16::MIN, i16::MAX];
    let written: Vec<_> = game
        .iter()
        .zip(given)
        .map(|(entry, score)| entry.with_score(score))
        .collect();
    let mut bytes = encode(&written, Format::Viri);
    assert_eq!(bytes.len(), 32 + 5 * 4);
    assert_eq!(
        scores(&decode(&bytes, "a.vf").unwrap()),
        [NO_SCORE, NO_SCORE, -i16::MAX, i16::MAX]
    );
    bytes[34..36].copy_from_slice(&NO_SCORE.to_le_bytes());
    bytes[38..40].copy_from_slice(&(-NO_SCORE).to_le_bytes());
    assert_eq!(scores(&decode(&bytes, "a.vf").unwrap())[..2], [32001; 2]);
}

#[test]
fn damage_is_named_and_costs_one_game() {
    let parts = [1, 2, 3].map(|seed| {
        entries(1, seed)
            .iter()
            .map(|entry| entry.with_score(9))
            .collect::<Vec<_>>()
    });
    let [first, second, third] = parts.each_ref().map(|part| encode(part, Format::Viri));
    let place = format!("a.viri, game at offset {}", first.len());
    for cut in 1..second.len() {
        let cut_file = [&first, &second[..cut]].concat();
        assert_refused(&cut_file, "a.viri", &[&place, "truncated"]);
        assert_eq!(salvage(&cut_file, "a.viri").0, parts[0]);
    }
    let faults: [fn(&mut Vec<u8>); 4] = [
        |game| game[..8].fill(0xff),
        |game| game[30] = 3,
        |game| game[60..62].fill(0),
        |game| game.truncate(51),
    ];
    for spoil in faults {
        let mut damaged = second.clone();
        spoil(&mut damaged);
        let file = [&first[..], &damaged, &third].concat();
        assert_refused(&file, "a.viri", &[&place]);
        let (kept, reports) = salvage(&file, "a.viri");
        assert!(kept == [&parts[0][..], &parts[2]].concat());
        assert_says(
            &reports.concat(),
            &[&format!("dropped {} bytes", damaged.len())],
        );
    }
    let without_moves = [&first[..32], &[0; 4], &first].concat();
    assert_eq!(decode(without_moves, "-").unwrap(), parts[0]);
}

#[test]
fn the_formats_without_a_header_are_told_apart() {
    let formats = [Format::Viri, Format::Marlin, Format::Bullet, Format::Bin];
    let written = mixed(4);
    for actual in formats {
        for claimed in formats.into_iter().filter(|&claimed| claimed != actual) {
            let advice = format!("name the format `{actual}`");
            assert_refused(
                encode(&written, actual),
                &format!("a.{claimed}"),
                &[&advice],
            );
        }
    }
}

#[test]
fn a_loader_gives_each_entry_once_and_resumes() {
    let folder = Folder::new();
    let written = entries(60, 4);
    for (format, copies) in [(Format::Viri, 80), (Format::Marlin, 10)] {
        let bytes = encode(&written, format).repeat(copies);
        assert!(bytes.len() > 2 << 20);
        let file = folder.file(&format!("a.{format}"), &bytes);
        let settings = Loader::builder([file])
            .skip(SkipRules::none())
            .batch_size(1000)
            .shuffle_buffer(4000);
        let drain = |loader: &mut dyn Iterator<Item = Result<nnue_train::data::Batch, Error>>| -> Vec<Entry> {
            loader.flat_map(|batch| batch.unwrap().entries().to_vec()).collect()
        };
        let mut expected = decode(&bytes, "-").unwrap();
        expected.retain(|entry| entry.score() != NO_SCORE);
        let mut loader = settings.clone().build().unwrap();
        let early = drain(&mut loader.by_ref().take(expected.len() / 1500));
        let mut resumed = settings.resume(loader.state()).build().unwrap();
        let late = drain(&mut loader);
        assert!(drain(&mut resumed) == late);
        assert!(multiset(&[early, late].concat()) == multiset(&expected));
    }
}

#[test]
fn shuffling_on_the_disk_keeps_chess960s_rights() {
    let written = mixed(40).repeat(10);
    assert!(written.len() * size_of::<Entry>() > Shuffler::MIN_MEMORY);
    let mut shuffler = Shuffler::new(Shuffler::MIN_MEMORY, std::env::temp_dir(), 1).unwrap();
    written
        .iter()
        .try_for_each(|&entry| shuffler.push(entry))
        .unwrap();
    let mut output = Vec::new();
    let collect = |entry: &Entry| {
        output.push(*entry);
        Ok::<_, Error>(())
    };
    shuffler.finish(collect).unwrap();
    assert!(multiset(&output) == multiset(&written));
}

#[test]
fn a_zero_is_a_placeholder_only_where_the_game_shows_it() {
    let moves = "1. e4 {0.00/1} d5 {-0.10/1} 2. exd5 {0.00/1} Nf6 {-2.00/1} 3. a3 {0.00/1} a6 {0.00/1} 4. h3 {+2.00/1}";
    let found = |result: &str| -> Vec<bool> {
        let mut placeholders = Placeholders::default();
        let entries = decode(format!("{moves} {result}\n").repeat(2), "a.pgn").unwrap();
        entries
            .iter()
            .map(|entry| placeholders.is_placeholder(entry))
            .collect()
    };
    assert_eq!(
        found("1-0"),
        [false, false, true, false, true, true, false].repeat(2)
    );
    assert_eq!(found("1/2-1/2"), [false; 14]);
}
