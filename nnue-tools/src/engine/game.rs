//! A position together with the history that decides repetitions.

use shakmaty::zobrist::Zobrist64;
use shakmaty::{Chess, EnPassantMode, KnownOutcome, Move, Position};

use crate::positions::{Start, after_null_move, legal_move};

#[derive(Clone)]
pub(crate) struct Game {
    position: Chess,
    /// The key of every position so far, the current one last.
    keys: Vec<Zobrist64>,
}

impl Game {
    pub(crate) fn new(position: Chess) -> Self {
        Self {
            keys: vec![key_of(&position)],
            position,
        }
    }

    pub(crate) fn position(&self) -> &Chess {
        &self.position
    }

    pub(super) fn keys(&self) -> &[Zobrist64] {
        &self.keys
    }

    /// Plays a legal move.
    pub(crate) fn play(&mut self, mv: Move) {
        self.position.play_unchecked(mv);
        self.keys.push(key_of(&self.position));
    }

    /// How the game has ended, if it has. Draws are claimed as soon as the rules allow.
    pub(crate) fn outcome(&self) -> Option<KnownOutcome> {
        let claim = fifty_moves_passed(&self.position)
            || repetitions(&self.keys, &self.position).count() >= 2;
        self.position
            .outcome()
            .known()
            .or(claim.then_some(KnownOutcome::Draw))
    }
}

impl TryFrom<&Start> for Game {
    type Error = anyhow::Error;

    fn try_from(start: &Start) -> anyhow::Result<Self> {
        let mut game = Self::new(start.first_position()?);
        for &mv in start.moves() {
            if mv.is_null() {
                game = Self::new(after_null_move(&game.position)?);
            } else {
                game.play(legal_move(&game.position, mv)?);
            }
        }
        Ok(game)
    }
}

pub(super) fn key_of(position: &Chess) -> Zobrist64 {
    position.zobrist_hash(EnPassantMode::Legal)
}

/// How many plies ago `position`, whose key is the last of `keys`, has occurred; the latest first.
pub(super) fn repetitions(keys: &[Zobrist64], position: &Chess) -> impl Iterator<Item = usize> {
    let reversible = keys
        .iter()
        .rev()
        .take((position.halfmoves() as usize).saturating_add(1));
    (reversible.enumerate().step_by(2).skip(1))
        .filter_map(|(plies, key)| (Some(key) == keys.last()).then_some(plies))
}

/// Whether the fifty-move rule draws the game. A mate on the last move stands.
pub(super) fn fifty_moves_passed(position: &Chess) -> bool {
    position.halfmoves() >= 100 && !position.is_checkmate()
}
