//! What the Python module shares with the command line, so that both read and draw alike.

use std::path::Path;

use anyhow::{Context, anyhow};
use nnue_core::{Board, BulletSpec};
use nnue_train::net::Source;
use nnue_train::text::quote;

pub use crate::diagram::Diagram;
pub use crate::net::sanity::misdescription;
use crate::positions::Start;

/// The board of a FEN, an EPD record or `startpos moves …`.
///
/// # Errors
/// If it is none of these, or no net can evaluate it.
pub fn board(text: &str) -> anyhow::Result<Board> {
    let board = text.parse().and_then(|start: Start| start.board());
    board.with_context(|| quote(text))
}

/// The net that `--net` would take `name` for.
///
/// # Errors
/// If it names an official net that has not been fetched.
pub fn source(name: &Path) -> anyhow::Result<Source> {
    crate::net::named(name)
}

/// The description that `--bullet` would take `text` for.
///
/// # Errors
/// If it is not one, nor `@` and a file that holds one.
pub fn description(text: &str) -> anyhow::Result<BulletSpec> {
    crate::flags::description(text).map_err(|error| anyhow!(error))
}
