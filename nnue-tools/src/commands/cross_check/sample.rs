//! The positions to compare on.

use std::path::Path;

use anyhow::ensure;
use nnue_core::Board;
use nnue_train::data::{Format, Loader, SkipRules};
use shakmaty::Position;

use crate::positions::{self, Start};

/// Enough to mix thousands of games, and quick to fill.
const SHUFFLE_BUFFER: usize = 1 << 18;

/// Up to `count` boards: the first of a list of positions, or a sample of training data.
///
/// `for_engine` leaves out those that an engine does not evaluate, where a king is attacked.
pub(super) fn boards(path: &Path, count: usize, for_engine: bool) -> anyhow::Result<Vec<Board>> {
    let is_wanted = |board: &Board| !for_engine || is_quiet_and_legal(board);
    let mut boards = Vec::new();
    // A line of bullet's text starts with a FEN too.
    if Format::from_path(path).is_none()
        || path.extension().is_some_and(|extension| extension == "txt")
    {
        positions::for_each_line(path, |line| {
            if boards.len() < count {
                let position = line.split('|').next().unwrap_or_default();
                boards.extend(Some(position.parse::<Start>()?.board()?).filter(is_wanted));
            }
            Ok(())
        })?;
    } else {
        let loader = Loader::builder([path])
            .skip(SkipRules::none())
            .shuffle_buffer(SHUFFLE_BUFFER);
        for batch in loader.batch_size(1024).build()? {
            boards.extend(
                batch?
                    .entries()
                    .iter()
                    .map(nnue_train::data::Entry::board)
                    .filter(is_wanted),
            );
            if boards.len() >= count {
                boards.truncate(count);
                break;
            }
        }
    }
    ensure!(
        !boards.is_empty(),
        "{}: there is no position in it that can be compared",
        path.display()
    );
    Ok(boards)
}

fn is_quiet_and_legal(board: &Board) -> bool {
    let position = board
        .to_string()
        .parse()
        .and_then(|start: Start| start.first_position());
    position.is_ok_and(|position| !position.is_check())
}
