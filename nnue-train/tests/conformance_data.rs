//! Real training data against the bytes of Stockfish's converter and the totals of nnue-pytorch's
//! reader. `NNUE_FIXTURES` names the folder of fixtures.

use std::path::PathBuf;

use nnue_core::Color;
use nnue_core::features::PieceBlock;
use nnue_train::data::{
    Batch, Compression, Entry, Format, Loader, NO_SCORE, ReadOptions, Reader, SkipRules, Stats,
    Writer,
};
use sha2::{Digest, Sha256};
use shakmaty::fen::Fen;
use shakmaty::{CastlingMode, Chess, EnPassantMode, Position};

const FORMATS: [Format; 3] = [Format::Bin, Format::Binpack, Format::Plain];

fn fixture(name: &str) -> PathBuf {
    let folder = std::env::var_os("NNUE_FIXTURES").expect("NNUE_FIXTURES is set");
    PathBuf::from(folder).join("data").join(name)
}

fn bytes_of(name: &str) -> Vec<u8> {
    std::fs::read(fixture(name)).unwrap()
}

fn read(bytes: &[u8], format: Format) -> Vec<Entry> {
    let reader = Reader::new(bytes, "fixture", &ReadOptions::default().format(format));
    reader.unwrap().map(Result::unwrap).collect()
}

fn convert(bytes: &[u8], from: Format, to: Format) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), "out", to, Compression::None).unwrap();
    for entry in read(bytes, from) {
        writer.write(&entry).unwrap();
    }
    writer.finish().unwrap()
}

fn load(name: &str, rules: SkipRules) -> Vec<Entry> {
    let loader = Loader::builder([fixture(name)])
        .skip(rules)
        .build()
        .unwrap();
    loader
        .flat_map(|batch| batch.unwrap().entries().to_vec())
        .collect()
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn every_conversion_of_the_sample_is_byte_identical() {
    for from in FORMATS {
        for to in FORMATS {
            let converted = convert(&bytes_of(&format!("sample.{from}")), from, to);
            assert!(
                converted == bytes_of(&format!("sample.{to}")),
                "{from} to {to}"
            );
        }
    }
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn small_converts_to_the_converters_hashes_and_back() {
    let small = bytes_of("small.binpack");
    for (format, hash) in [
        (
            Format::Plain,
            "27af085a99a4ba355ae8c26ad8db0786b1b0fd97a1aecaa28d170b26475072d0",
        ),
        (
            Format::Bin,
            "cbbed95b180253fa173edc169ca93c2f8cb192b19698e1af2c4590037ef53a8c",
        ),
    ] {
        let converted = convert(&small, Format::Binpack, format);
        assert_eq!(format!("{:x}", Sha256::digest(&converted)), hash);
        assert!(convert(&converted, format, Format::Binpack) == small);
    }
    let joined = [small, bytes_of("sample.binpack")].concat();
    assert!(convert(&joined, Format::Binpack, Format::Binpack) == joined);
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn every_total_is_reproduced() {
    /// What was found, and what small.binpack and the sample should give.
    type Total = (&'static str, u64, [u64; 2]);

    let samples = FORMATS.map(|format| (format!("sample.{format}"), format, 1));
    for (name, format, column) in [("small.binpack".to_owned(), Format::Binpack, 0)]
        .into_iter()
        .chain(samples)
    {
        let entries = read(&bytes_of(&name), format);
        let mut stats = Stats::default();
        for entry in &entries {
            stats.add(entry);
        }
        let batch = Batch::new(entries, Some(&PieceBlock::HALF_KA_V2_HM.into()));
        let row_sum = |side: Color| {
            let rows = batch
                .entries()
                .iter()
                .enumerate()
                .flat_map(|(index, entry)| {
                    batch.rows(index)[usize::from(entry.board().side_to_move() != side)]
                });
            rows.map(|&row| u64::from(row)).sum()
        };
        let loaded = |rules| load(&name, rules).len() as u64;
        let survivors = load(&name, SkipRules::fixed());
        let survivor_scores: i64 = survivors.iter().map(|entry| i64::from(entry.score())).sum();
        assert_eq!(
            (survivors.len() as u64, survivor_scores),
            (stats.quiet, stats.quiet_score_sum)
        );

        let totals: [Total; _] = [
            ("entries", stats.entries, [434_921, 2989]),
            ("chains", stats.chains, [4304, 48]),
            ("scores", stats.score_sum as u64, [413_711_924, 3_237_667]),
            (
                "absolute scores",
                stats.absolute_score_sum,
                [1_098_300_432, 8_092_343],
            ),
            ("plies", stats.ply_sum, [30_516_164, 213_916]),
            ("losses", stats.results.loss, [133_642, 953]),
            ("draws", stats.results.draw, [167_663, 1070]),
            ("wins", stats.results.win, [133_616, 966]),
            ("normal moves", stats.moves.normal, [427_423, 2911]),
            ("promotions", stats.moves.promotion, [1030, 17]),
            ("castlings", stats.moves.castling, [6230, 39]),
            ("en passant", stats.moves.en_passant, [238, 22]),
            ("no score", stats.no_score, [10_200, 84]),
            ("captures", stats.captures, [76_706, 497]),
            ("in check", stats.in_check, [28_578, 195]),
            ("survivors", stats.quiet, [324_094, 2239]),
            (
                "their scores",
                survivor_scores as u64,
                [87_291_524, 548_509],
            ),
            (
                "past ply 28",
                loaded(SkipRules::fixed().early_ply(Some(28))),
                [234_831, 1658],
            ),
            (
                "simple eval 1000",
                loaded(SkipRules::fixed().simple_eval(1000)),
                [30_527, 230],
            ),
            (
                "WLD thousandths",
                (1e3 * stats.quiet_wld_sum).round() as u64,
                [196_572_362, 1_306_121],
            ),
            (
                "White's rows",
                row_sum(Color::White),
                [168_786_558_428, 1_168_049_396],
            ),
            (
                "Black's rows",
                row_sum(Color::Black),
                [169_344_343_987, 1_179_625_543],
            ),
        ];
        for (what, found, expected) in totals {
            assert_eq!(found, expected[column], "{name}: {what}");
        }
    }
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn the_default_rules_keep_about_what_the_reference_keeps() {
    let share = |rules| {
        let kept = load("small.binpack", rules);
        assert!(kept.iter().all(|entry| entry.score() != NO_SCORE));
        kept.len() as f64 / 434_921.0
    };
    let default = SkipRules::default();
    for (rules, reference) in [
        (default.random(0).wld(false).smart(false), 0.15),
        (default.random(0).wld(false), 0.13),
        (default, 0.013),
    ] {
        let share = share(rules);
        assert!(
            (0.8..1.25).contains(&(share / reference)),
            "{rules:?}: {share}"
        );
    }
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn the_viriformat_crates_samples_read_as_python_chess_lists_them() {
    let games = bytes_of("formats/sample.viri");
    let listing = String::from_utf8(bytes_of("formats/sample.viri.expected.txt")).unwrap();
    let lines: Vec<_> = listing
        .lines()
        .filter(|line| !line.starts_with('#'))
        .collect();
    let entries = read(&games, Format::Viri);
    let records = read(&bytes_of("formats/sample.marlin"), Format::Marlin);
    assert_eq!([entries.len(), records.len(), lines.len()], [332; 3]);
    for ((entry, record), line) in entries.iter().zip(&records).zip(lines) {
        let fields: Vec<_> = line.split(" | ").collect();
        let fen: Fen = fields[1].parse().unwrap();
        let chess: Chess = fen.into_position(CastlingMode::Chess960).unwrap();
        let mv = entry.best_move().unwrap().to_move(&chess).unwrap();
        assert_eq!(mv.to_uci(CastlingMode::Chess960).to_string(), fields[2]);
        let sign = chess.turn().fold_wb(1, -1);
        for read in [entry, record] {
            assert_eq!(
                read.fen(),
                Fen::from_position(&chess, EnPassantMode::Legal).to_string()
            );
            let labels = [sign * read.score(), sign * read.result() as i16 + 1];
            assert_eq!(labels.map(|label| label.to_string()), fields[4..], "{line}");
        }
    }
    // The last game has no moves.
    assert!(convert(&games, Format::Viri, Format::Viri) == games[..games.len() - 36]);
}
