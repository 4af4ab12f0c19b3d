use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use nnue_train::data::{
    Compression, Entry, Error, Format, GameResult, NO_SCORE, ReadOptions, Reader, Summary, Writer,
};
use shakmaty::{Chess, Color, Position};

/// A position of a random game, as shakmaty has it and as an entry.
pub(crate) struct Played {
    pub(crate) chess: Chess,
    pub(crate) mv: shakmaty::Move,
    pub(crate) entry: Entry,
}

/// Random games that favour the rare kinds of move. `score` is given the game's number.
pub(crate) fn play(games: usize, seed: u64, mut score: impl FnMut(usize) -> i16) -> Vec<Played> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut played = Vec::new();
    for game in 0..games {
        let mut chess = Chess::new();
        let winner = [None, Some(Color::White), Some(Color::Black)][rng.usize(..3)];
        for ply in 0..rng.u16(20..240) {
            let moves = chess.legal_moves();
            let rare = moves
                .iter()
                .find(|mv| mv.is_castle() || mv.is_en_passant())
                .filter(|_| rng.bool());
            let Some(&mv) = rare.or_else(|| rng.choice(&moves)) else {
                break;
            };
            let result = GameResult::for_side(chess.turn(), winner);
            let entry = Entry::from_chess(&chess, Some(mv), score(game), ply, result).unwrap();
            played.push(Played {
                chess: chess.clone(),
                mv,
                entry,
            });
            chess.play_unchecked(mv);
        }
    }
    played
}

/// Random games with scores of every size.
pub(crate) fn entries(games: usize, seed: u64) -> Vec<Entry> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let score = |_| match rng.u8(..40) {
        0 => NO_SCORE,
        1 => rng.i16(..),
        _ => rng.i16(-500..500),
    };
    play(games, seed, score)
        .iter()
        .map(|played| played.entry)
        .collect()
}

pub(crate) fn scored(entries: &[Entry]) -> Vec<Entry> {
    entries
        .iter()
        .copied()
        .filter(|entry| entry.score() != NO_SCORE)
        .collect()
}

pub(crate) fn encode(entries: &[Entry], format: Format) -> Vec<u8> {
    compress(entries, format, Compression::None)
}

pub(crate) fn compress(entries: &[Entry], format: Format, compression: Compression) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), "out", format, compression).unwrap();
    for entry in entries {
        writer.write(entry).unwrap();
    }
    writer.finish().unwrap()
}

pub(crate) fn decode(bytes: impl AsRef<[u8]>, name: &str) -> Result<Vec<Entry>, Error> {
    Reader::new(bytes.as_ref(), name, &ReadOptions::default())?.collect()
}

#[track_caller]
pub(crate) fn assert_refused(bytes: impl AsRef<[u8]>, name: &str, parts: &[&str]) {
    assert_says(
        &decode(bytes, name)
            .map(|entries| entries.len())
            .unwrap_err(),
        parts,
    );
}

#[track_caller]
pub(crate) fn assert_says(message: &impl ToString, parts: &[&str]) {
    let message = message.to_string();
    for part in parts {
        assert!(message.contains(part), "no {part:?} in {message:?}");
    }
}

/// Options that skip damage, and the reports that they collect.
pub(crate) fn skipping() -> (ReadOptions, Arc<Mutex<Vec<String>>>) {
    let reports = Arc::new(Mutex::new(Vec::new()));
    let shared = reports.clone();
    let report = move |error: &Error| {
        shared
            .lock()
            .unwrap()
            .push(format!("{error}; dropped {}", error.dropped().unwrap()));
    };
    (ReadOptions::default().skip_corrupt(report), reports)
}

pub(crate) fn salvage(bytes: impl AsRef<[u8]>, name: &str) -> (Vec<Entry>, Vec<String>) {
    let (options, reports) = skipping();
    let entries = Reader::new(bytes.as_ref(), name, &options)
        .unwrap()
        .map(Result::unwrap)
        .collect();
    (entries, reports.lock().unwrap().clone())
}

/// A `.binpack` of many small chunks.
pub(crate) fn chunked(entries: &[Entry], games_in_chunk: usize) -> Vec<u8> {
    let games: Vec<_> = entries.chunk_by(|_, next| next.ply() > 0).collect();
    games
        .chunks(games_in_chunk)
        .flat_map(|games| encode(&games.concat(), Format::Binpack))
        .collect()
}

/// Entries without their order.
pub(crate) fn multiset(entries: &[Entry]) -> HashMap<&Entry, usize> {
    let mut counts = HashMap::new();
    for entry in entries {
        *counts.entry(entry).or_default() += 1;
    }
    counts
}

pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn file(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        path
    }
}

/// The entries, and what else the input held.
pub(crate) fn summarized(
    bytes: impl AsRef<[u8]>,
    name: &str,
    options: ReadOptions,
) -> (Vec<Entry>, Summary) {
    let summary = Arc::new(Mutex::new(Summary::default()));
    let shared = summary.clone();
    let options = options.summarize(move |_, summary| shared.lock().unwrap().clone_from(summary));
    let entries = Reader::new(bytes.as_ref(), name, &options)
        .unwrap()
        .map(Result::unwrap)
        .collect();
    (entries, summary.lock().unwrap().clone())
}

pub(crate) fn scores(entries: &[Entry]) -> Vec<i16> {
    entries.iter().map(Entry::score).collect()
}
