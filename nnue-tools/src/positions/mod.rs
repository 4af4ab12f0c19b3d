//! Positions and walks, as people write them.

mod chess;
mod peeked;
mod start;
mod text;
mod walk;

pub(crate) use chess::{after_null_move, legal_move};
pub(crate) use peeked::Peeked;
pub(crate) use start::Start;
pub(crate) use text::{for_each_line, read_lines_while, unquote};
pub(crate) use walk::{MAX_STEPS_IN_A_LINE, Step, Walk, walk_line};

#[cfg(test)]
mod tests;
