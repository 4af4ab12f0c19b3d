//! Static evaluation. This file is the whole of the engine's use of nnue-core.

use std::sync::Arc;

use nnue_core::{Board, Evaluator};
use shakmaty::{Chess, Move, Position, Role};

use super::score::{MAX_EVALUATION, MAX_PLY, Score};
use crate::net::Loaded;

const SEARCH_IS_LEGAL: &str = "the search plays only legal moves, to a bounded depth";

/// What judges positions. All threads share it.
#[derive(Clone)]
pub(crate) enum Judge {
    Net(Arc<Loaded>),
    /// Counts material and nothing else: the baseline that a net is measured against.
    Material,
}

impl Judge {
    /// A search score at `position` in hundredths of a pawn.
    pub(crate) fn centipawns(&self, score: Score, position: &Chess) -> i32 {
        let pawn = match self {
            Self::Net(network) => network.pawn_value(&board_of(position)),
            Self::Material => worth(Role::Pawn).into(),
        };
        (100.0 * f64::from(score) / pawn).round() as i32
    }

    /// Evaluates one position from scratch.
    pub(crate) fn evaluate(&self, position: &Chess) -> Score {
        let mut follower = Follower::new(self);
        follower.reset(position);
        follower.evaluate(position)
    }
}

/// Follows one thread's search down and up the tree, so that the net is updated incrementally.
pub(super) struct Follower {
    evaluator: Option<Evaluator<'static>>,
    /// Dropped after the evaluator, so that a mapped net's last user unmaps it.
    _judge: Judge,
}

impl Follower {
    pub(super) fn new(judge: &Judge) -> Self {
        let evaluator = match judge {
            Judge::Net(network) => Some(
                Evaluator::shared(Arc::clone(network), &Board::start(), MAX_PLY)
                    .expect("memory for an evaluator"),
            ),
            Judge::Material => None,
        };
        Self {
            evaluator,
            _judge: judge.clone(),
        }
    }

    pub(super) fn reset(&mut self, root: &Chess) {
        if let Some(evaluator) = &mut self.evaluator {
            evaluator.reset(&board_of(root));
        }
    }

    /// Follows a move, or a null move for `None`.
    pub(super) fn push(&mut self, mv: Option<Move>) {
        if let Some(evaluator) = &mut self.evaluator {
            match mv {
                Some(mv) => evaluator.push(mv.into()),
                None => evaluator.push_null(),
            }
            .expect(SEARCH_IS_LEGAL);
        }
    }

    pub(super) fn pop(&mut self) {
        if let Some(evaluator) = &mut self.evaluator {
            evaluator.pop().expect(SEARCH_IS_LEGAL);
        }
    }

    /// Evaluates `position`, which is where the pushed moves lead.
    pub(super) fn evaluate(&mut self, position: &Chess) -> Score {
        let value = match &mut self.evaluator {
            Some(evaluator) => evaluator.evaluate().value(),
            None => material_balance(position),
        };
        value.clamp(-MAX_EVALUATION, MAX_EVALUATION)
    }
}

fn board_of(position: &Chess) -> Board {
    Board::try_from(position).expect("positions are checked when they are read")
}

/// Piece values on the scale of Stockfish's nets and of training data.
pub(super) fn worth(role: Role) -> Score {
    match role {
        Role::Pawn => 208,
        Role::Knight => 781,
        Role::Bishop => 825,
        Role::Rook => 1276,
        Role::Queen => 2538,
        Role::King => 0,
    }
}

fn material_balance(position: &Chess) -> Score {
    let lead = |role| position.our(role).count() as Score - position.their(role).count() as Score;
    Role::ALL
        .into_iter()
        .map(|role| worth(role) * lead(role))
        .sum()
}
