//! A small alpha-beta engine on shakmaty and nnue-core's public API.
//!
//! [`judge`] holds every call into nnue-core; the rest is a textbook search.

mod game;
mod judge;
mod limits;
mod node;
mod ordering;
mod recording;
mod score;
mod search;
mod table;
mod team;

pub(crate) use game::Game;
pub(crate) use judge::Judge;
pub(crate) use limits::{Clock, Limits};
pub(crate) use recording::Recording;
pub(crate) use score::{MAX_DEPTH, Score, moves_to_mate};
pub(crate) use search::{Report, Searcher};
pub(crate) use table::Table;
pub(crate) use team::Team;

#[cfg(test)]
mod tests;
