//! The positions to compare on.

use std::io::Read;
use std::path::PathBuf;

use anyhow::ensure;
use nnue_core::Board;
use nnue_train::data::{Format, Reader};
use nnue_train::text::Lines;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use shakmaty::Position;

use crate::flags::ReadArgs;
use crate::positions::{self, Peeked, Start};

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
        let found = if read.names_format() || Format::from_path(path).is_some_and(is_data) {
            draw(Reader::open(path, &read.options())?, share, for_engine)?
        } else {
            let input = Peeked::open(path)?;
            if input.format().is_some_and(is_data) {
                draw(input.into_reader(&read.options())?, share, for_engine)?
            } else {
                first_listed(input.into_lines(), share, for_engine)?
            }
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

/// Lines that start with a FEN count as a list, whatever labels follow.
fn is_data(format: Format) -> bool {
    !matches!(format, Format::Labelled | Format::BulletText)
}

fn draw(reader: Reader<'_>, count: usize, for_engine: bool) -> anyhow::Result<Vec<Board>> {
    let mut pool = Vec::new();
    for entry in reader.take(POOL.max(2 * count)) {
        pool.extend(
            Some(entry?).filter(|entry| !for_engine || entry.is_legal() && !entry.is_check()),
        );
    }
    let sample = pool.choose_multiple(&mut ChaCha8Rng::seed_from_u64(0), count);
    Ok(sample.map(nnue_train::data::Entry::board).collect())
}

fn first_listed(
    lines: Lines<impl Read>,
    count: usize,
    for_engine: bool,
) -> anyhow::Result<Vec<Board>> {
    let mut boards = Vec::new();
    positions::read_lines_while(lines, |line| {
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
