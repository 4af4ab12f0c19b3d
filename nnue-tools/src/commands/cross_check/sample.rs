//! The positions to compare on.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use anyhow::ensure;
use nnue_core::Board;
use nnue_train::data::{Compression, Format, ReadOptions, Reader};
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use shakmaty::Position;

use crate::flags::ReadArgs;
use crate::positions::{self, Start};

/// A sample is drawn from this many entries: thousands of games, and quick to read.
const POOL: usize = 1 << 18;

/// Up to `count` boards, in equal shares from the files: the first of a list of positions, or a
/// sample of training data.
///
/// `for_engine` leaves out those that an engine does not evaluate, where a king is attacked.
pub(super) fn boards(
    paths: &[PathBuf],
    read: &ReadArgs,
    count: usize,
    for_engine: bool,
) -> anyhow::Result<Vec<Board>> {
    let mut boards = Vec::new();
    for (done, path) in paths.iter().enumerate() {
        let share = count
            .saturating_sub(boards.len())
            .div_ceil(paths.len() - done)
            .max(1);
        let found = if read.names_format() || is_training_data(path) {
            draw(path, read, share, for_engine)?
        } else {
            first_listed(path, share, for_engine)?
        };
        ensure!(
            !found.is_empty(),
            "{}: there is no position in it that can be compared",
            nnue_train::text::input_name(path)
        );
        boards.extend(found);
    }
    read.report_total();
    boards.truncate(count);
    Ok(boards)
}

/// bullet's text counts as a list unless it is compressed, since its lines start with a FEN.
fn is_training_data(path: &Path) -> bool {
    let is_data = |format: Format| format != Format::BulletText;
    let by_content = || {
        let start = peek(path).ok()?;
        Some(
            Reader::new(&start[..], "", &ReadOptions::default())
                .ok()?
                .format(),
        )
    };
    Compression::from_path(path) != Compression::None
        || Format::from_path(path).is_some_and(is_data)
        || by_content().is_some_and(is_data)
}

/// The first bytes, which are left to be read again.
fn peek(path: &Path) -> io::Result<Vec<u8>> {
    if path == Path::new("-") {
        io::stdin().lock().fill_buf().map(Vec::from)
    } else if path.is_file() {
        BufReader::new(File::open(path)?).fill_buf().map(Vec::from)
    } else {
        Err(io::ErrorKind::NotSeekable.into())
    }
}

fn draw(
    path: &Path,
    read: &ReadArgs,
    count: usize,
    for_engine: bool,
) -> anyhow::Result<Vec<Board>> {
    let mut pool = Vec::new();
    for entry in Reader::open(path, &read.options())?.take(POOL.max(2 * count)) {
        pool.extend(
            Some(entry?).filter(|entry| !for_engine || entry.is_legal() && !entry.is_check()),
        );
    }
    let sample = pool.choose_multiple(&mut ChaCha8Rng::seed_from_u64(0), count);
    Ok(sample.map(nnue_train::data::Entry::board).collect())
}

fn first_listed(path: &Path, count: usize, for_engine: bool) -> anyhow::Result<Vec<Board>> {
    let mut boards = Vec::new();
    positions::for_lines_while(path, |line| {
        let board = line
            .split('|')
            .next()
            .unwrap_or_default()
            .parse::<Start>()?
            .board()?;
        boards.extend((!for_engine || has_no_attacked_king(&board)).then_some(board));
        Ok(boards.len() < count)
    })?;
    Ok(boards)
}

fn has_no_attacked_king(board: &Board) -> bool {
    let position = board
        .to_string()
        .parse()
        .and_then(|start: Start| start.first_position());
    position.is_ok_and(|position| !position.is_check())
}
