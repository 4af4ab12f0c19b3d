//! A position in the search tree.

use shakmaty::zobrist::Zobrist64;
use shakmaty::{Chess, EnPassantMode, Move, Position};

use super::game::key_of;
use super::score::{DRAW, Score, mated_at};
use crate::positions::after_null_move;

pub(super) struct Node {
    pub(super) position: Chess,
    pub(super) key: Zobrist64,
    pub(super) ply: usize,
    /// The move that led here: `None` at the root and after a null move.
    pub(super) reached_by: Option<Move>,
}

impl Node {
    pub(super) fn root(position: Chess) -> Self {
        Self {
            key: key_of(&position),
            position,
            ply: 0,
            reached_by: None,
        }
    }

    pub(super) fn child(&self, mv: Move) -> Self {
        let key = self
            .position
            .update_zobrist_hash(self.key, mv, EnPassantMode::Legal);
        let mut position = self.position.clone();
        position.play_unchecked(mv);
        let key = key.unwrap_or_else(|| key_of(&position));
        Self {
            position,
            key,
            ply: self.ply + 1,
            reached_by: Some(mv),
        }
    }

    pub(super) fn null_child(&self) -> Option<Self> {
        let position = after_null_move(&self.position).ok()?;
        Some(Self {
            key: key_of(&position),
            position,
            ply: self.ply + 1,
            reached_by: None,
        })
    }

    pub(super) fn score_without_moves(&self) -> Score {
        if self.position.is_check() {
            mated_at(self.ply)
        } else {
            DRAW
        }
    }
}
