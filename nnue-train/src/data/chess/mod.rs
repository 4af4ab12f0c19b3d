//! The little chess that the data formats need, on a position small enough to keep by the million.

mod chess960;
mod fen;
mod moves;
mod position;
mod reach;
mod rules;
mod select;

pub(super) use fen::{parse_fen, ply_of};
pub(super) use moves::{Move, MoveKind};
pub(super) use position::{Placement, Position, ROOK_HOMES};
pub(super) use select::{Job, Portable, Select, run_fastest};
