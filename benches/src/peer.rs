//! The `nnue-rs` crate, used in its fastest way.
//!
//! It has no stack of its own, so it gets a lazy one: accumulators are allocated once, updated only
//! when an evaluation needs them, updated from the move rather than by comparing boards, and
//! shared across null moves.

use nnue_core::Evaluator;
use nnue_rs::{Accumulator, Network, Piece, PieceKind};
use shakmaty::{CastlingSide, Chess, Color, Move, Position, Role, Square};

use crate::Follower;

/// A shakmaty position as nnue-rs reads it.
pub struct View<'a>(pub &'a Chess);

fn color(color: Color) -> nnue_rs::Color {
    color.fold_wb(nnue_rs::Color::White, nnue_rs::Color::Black)
}

fn piece(piece: shakmaty::Piece) -> Piece {
    use PieceKind::{Bishop, King, Knight, Pawn, Queen, Rook};
    Piece::new(
        color(piece.color),
        [Pawn, Knight, Bishop, Rook, Queen, King][piece.role as usize - 1],
    )
}

impl nnue_rs::Board for View<'_> {
    fn side_to_move(&self) -> nnue_rs::Color {
        color(self.0.turn())
    }

    fn king_square(&self, color: nnue_rs::Color) -> u8 {
        let king = self
            .0
            .board()
            .king_of(Color::from_white(color == nnue_rs::Color::White));
        king.expect("a legal position").into()
    }

    fn for_each_piece(&self, visit: &mut dyn FnMut(u8, Piece)) {
        for color in Color::ALL {
            for role in Role::ALL {
                for square in self.0.board().by_piece(role.of(color)) {
                    visit(square.into(), piece(role.of(color)));
                }
            }
        }
    }
}

/// Computes the accumulator after a move.
pub fn update(
    network: &Network,
    [before, after]: [&Chess; 2],
    mv: Move,
    parent: &Accumulator,
    child: &mut Accumulator,
) {
    let us = before.turn();
    let on = |square: Square, placed| (u8::from(square), piece(placed));
    let mut apply = |removed: &[(u8, Piece)], added: &[(u8, Piece)]| {
        network.update_changes(&View(before), &View(after), removed, added, parent, child);
    };
    match mv {
        Move::Normal {
            role,
            from,
            capture,
            to,
            promotion,
        } => {
            let (lifted, put) = (
                on(from, role.of(us)),
                on(to, promotion.unwrap_or(role).of(us)),
            );
            match capture {
                Some(victim) => apply(&[lifted, on(to, victim.of(!us))], &[put]),
                None => apply(&[lifted], &[put]),
            }
        }
        Move::EnPassant { from, to } => {
            let victim = Square::from_coords(to.file(), from.rank());
            apply(
                &[on(from, us.pawn()), on(victim, (!us).pawn())],
                &[on(to, us.pawn())],
            );
        }
        Move::Castle { king, rook } => {
            let side = CastlingSide::from_king_side(king < rook);
            let (king_to, rook_to) = (side.king_to(us), side.rook_to(us));
            if king == king_to || rook == rook_to {
                // It wants only squares that changed, which its own comparison finds.
                network.update(&View(before), &View(after), parent, child);
            } else {
                apply(
                    &[on(king, us.king()), on(rook, us.rook())],
                    &[on(king_to, us.king()), on(rook_to, us.rook())],
                );
            }
        }
        Move::Put { .. } => unreachable!("chess has no drops"),
    }
}

/// A lazy accumulator stack for nnue-rs.
pub struct Stack<'a> {
    network: &'a Network,
    /// The root's, then one for each move but null moves.
    accumulators: Vec<Accumulator>,
    /// Each move but null moves, with the ply that it was played at.
    moves: Vec<(usize, Move)>,
    ply: usize,
    /// The number of accumulators that are up to date.
    computed: usize,
}

impl<'a> Stack<'a> {
    /// A stack as deep as nnue-core's.
    pub fn new(network: &'a Network) -> Self {
        let accumulators = (0..=Evaluator::DEFAULT_MAX_PLIES).map(|_| network.empty_accumulator());
        let moves = Vec::with_capacity(Evaluator::DEFAULT_MAX_PLIES);
        Self {
            network,
            accumulators: accumulators.collect(),
            moves,
            ply: 0,
            computed: 0,
        }
    }
}

impl Follower for Stack<'_> {
    fn reset(&mut self, root: &Chess) {
        self.network.refresh(&View(root), &mut self.accumulators[0]);
        self.moves.clear();
        (self.ply, self.computed) = (0, 1);
    }

    #[inline]
    fn push(&mut self, mv: Option<Move>) {
        self.moves.extend(mv.map(|mv| (self.ply, mv)));
        self.ply += 1;
    }

    #[inline]
    fn pop(&mut self) {
        self.ply -= 1;
        self.moves.pop_if(|(ply, _)| *ply == self.ply);
        self.computed = self.computed.min(self.moves.len() + 1);
    }

    fn evaluate(&mut self, line: &[Chess]) -> i32 {
        for &(ply, mv) in &self.moves[self.computed - 1..] {
            let (done, rest) = self.accumulators.split_at_mut(self.computed);
            update(
                self.network,
                [&line[ply], &line[ply + 1]],
                mv,
                &done[self.computed - 1],
                &mut rest[0],
            );
            self.computed += 1;
        }
        self.network.evaluate_accumulator(
            &self.accumulators[self.moves.len()],
            color(line[self.ply].turn()),
        )
    }
}

#[cfg(test)]
mod tests {
    use nnue_core::{Board, Generation};
    use nnue_testkit::{
        games::{self, Root},
        nets::{self, Style},
        shapes,
    };

    use super::*;
    use crate::{Tree, assert_agreement};

    #[test]
    fn the_stack_follows_every_kind_of_move() {
        let tensors = nets::random(shapes::stockfish(Generation::E, 128), Style::Lively, 1);
        let (ours, theirs) = (
            nets::load(&tensors),
            Network::from_bytes(&tensors.to_bytes()).unwrap(),
        );
        let walks = (0..20).flat_map(|seed| games::walks(&Root::LEGAL, 60, seed));
        let trees: Vec<_> = walks.map(|walk| Tree::from(&walk)).collect();
        assert_agreement(
            &mut Evaluator::new(&ours, &Board::start()),
            &mut Stack::new(&theirs),
            &trees,
        );
    }
}
