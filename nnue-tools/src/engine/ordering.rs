//! Move ordering: the table's move, good captures, quiet moves by history, bad captures.

use std::cmp::Reverse;

use shakmaty::{ByColor, Chess, Color, Move, Position, Square};

use super::judge::worth;
use super::table::MoveId;

const MAX_HISTORY: i32 = 1 << 14;

/// How often each quiet move has refuted a line lately, by colour, origin and destination.
pub(super) struct History(Box<ByColor<[[i16; 64]; 64]>>);

impl History {
    pub(super) fn new() -> Self {
        Self(Box::new(ByColor::new_with(|_| [[0; 64]; 64])))
    }

    /// Rewards the quiet move that caused a cutoff, and penalises those tried before it in vain.
    pub(super) fn record_cutoff(&mut self, side: Color, mv: Move, tried: &[Move], depth: i32) {
        if !is_quiet(mv) {
            return;
        }
        let bonus = (32 * depth * depth).min(MAX_HISTORY / 8);
        self.nudge(side, mv, bonus);
        for &failed in tried.iter().filter(|&&failed| is_quiet(failed)) {
            self.nudge(side, failed, -bonus);
        }
    }

    /// The step shrinks as the value nears its limit, so old results fade.
    fn nudge(&mut self, side: Color, mv: Move, step: i32) {
        let value = &mut self.0[side][origin(mv).to_usize()][mv.to().to_usize()];
        *value += (step - *value as i32 * step.abs() / MAX_HISTORY) as i16;
    }

    pub(super) fn sort(&self, moves: &mut [Move], position: &Chess, first: MoveId) {
        moves.sort_by_cached_key(|&mv| {
            Reverse(if MoveId::from(mv) == first {
                i32::MAX
            } else if is_quiet(mv) {
                self.0[position.turn()][origin(mv).to_usize()][mv.to().to_usize()] as i32
            } else if loses_material(position, mv) {
                gain(mv) - 8 * MAX_HISTORY
            } else {
                2 * MAX_HISTORY + 16 * gain(mv) - worth(mv.role())
            })
        });
    }
}

pub(super) fn is_quiet(mv: Move) -> bool {
    !mv.is_capture() && !mv.is_promotion()
}

/// Whether a piece takes something clearly cheaper on a defended square: a rough exchange test.
pub(super) fn loses_material(position: &Chess, mv: Move) -> bool {
    let board = position.board();
    let occupied = board.occupied().without(origin(mv));
    worth(mv.role()) - gain(mv) > worth(shakmaty::Role::Pawn)
        && board.attacks_to(mv.to(), !position.turn(), occupied).any()
}

fn gain(mv: Move) -> i32 {
    mv.capture().map_or(0, worth) + mv.promotion().map_or(0, worth)
}

fn origin(mv: Move) -> Square {
    mv.from().unwrap_or(mv.to())
}
