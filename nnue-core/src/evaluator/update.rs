//! Computes one ply's accumulators from an earlier ply's, however many moves lie between.

use core::array::from_mut;

use super::cache::RefreshCache;
use crate::{
    Board, Color, MemoryError,
    features::RelationView,
    kernels::{self, Change, Inputs, Psqt, Rows, Sums},
    network::{PieceSlots, RelationSlots, Transformer},
    simd::{Simd, outlined},
    storage::{Arena, Slab},
};

/// The accumulators of every ply, and what it takes to compute them.
pub(super) struct Accumulators<'a> {
    /// `[ply][2][accumulator]`, the side to move's first.
    stack: Slab<'a, i16>,
    cache: RefreshCache<'a>,
    /// Removed and added rows, for both perspectives.
    piece_slots: Slab<'a, [[PieceSlots; 2]; 2]>,
    /// Empty if the net has no use for them.
    relation_slots: Slab<'a, [[RelationSlots; 2]; 2]>,
}

/// A board, and its place on the stack.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub(super) ply: usize,
    pub(super) board: &'a Board,
}

impl Node<'_> {
    /// How many accumulators come before this perspective's on the stack.
    #[inline(always)]
    fn offset(self, perspective: Color) -> usize {
        2 * self.ply + usize::from(perspective != self.board.side_to_move())
    }
}

/// The side to move, then the other side: the order of the inputs and of the PSQT sums.
#[inline(always)]
fn perspectives(board: &Board) -> [Color; 2] {
    [board.side_to_move(), !board.side_to_move()]
}

impl<'a> Accumulators<'a> {
    pub(super) fn new(
        transformer: &Transformer<'_>,
        plies: usize,
        arena: &mut Arena<'a>,
    ) -> Result<Self, MemoryError> {
        Ok(Self {
            stack: arena.take(plies.saturating_mul(2 * transformer.accumulator_len()))?,
            cache: RefreshCache::new(transformer, arena)?,
            piece_slots: arena.take(1)?,
            relation_slots: arena.take(transformer.rows.has_relations().into())?,
        })
    }

    /// Computes, stores and transforms `target` after the usual kind of move: both kings stay, and
    /// few rows change. Otherwise, or if the net has relations, it leaves that to [`Self::update`].
    #[inline(always)]
    pub(super) fn short_update<S: Simd>(
        &mut self,
        simd: S,
        transformer: &Transformer<'_>,
        base: Node<'_>,
        target: Node<'_>,
        inputs: &mut Inputs<'_>,
    ) -> Option<[Psqt; 2]> {
        if !self.relation_slots.is_empty() || base.board.kings() != target.board.kings() {
            return None;
        }
        let sides = perspectives(target.board);
        let rows = transformer.rows.pieces(
            [base.board, target.board],
            sides,
            self.piece_slots[0].each_mut(),
        );
        let len = transformer.accumulator_len();
        let (earlier, current) = self.stack.split_at_mut(2 * target.ply * len);
        let from = sides.map(|side| &earlier[base.offset(side) * len..]);
        let to = current[..2 * len].split_at_mut(len).into();
        kernels::short_passes(simd, transformer.table(), (from, to), rows, inputs)
    }

    /// Computes and stores `target` after any moves, with any feature set.
    #[inline(always)]
    pub(super) fn update<S: Simd>(
        &mut self,
        simd: S,
        transformer: &Transformer<'_>,
        base: Option<Node<'_>>,
        target: Node<'_>,
        mut inputs: Option<Inputs<'_>>,
    ) -> [Psqt; 2] {
        outlined!(simd, {
            let (board, sides) = (target.board, perspectives(target.board));
            let (rows, table, len) = (
                &transformer.rows,
                transformer.table(),
                transformer.accumulator_len(),
            );
            let before = base.map_or(board, |base| base.board);
            let [removed, added] =
                rows.pieces([before, board], sides, self.piece_slots[0].each_mut());

            let keeps_pieces =
                sides.map(|side| rows.king_class(before, side) == rows.king_class(board, side));
            // These travel while the relations are found.
            for side in 0..2 {
                if rows.has_relations() && keeps_pieces[side] {
                    for &row in added[side] {
                        table.prefetch::<i16>(simd, row);
                    }
                }
            }

            // A side whose king has crossed the middle gains all of its relation rows anew.
            let keeps_relations = sides.map(|side| {
                base.is_some()
                    && rows.has_relations()
                    && RelationView::of(before, side) == RelationView::of(board, side)
            });
            let [lost, gained] = match self.relation_slots.first_mut() {
                None => Default::default(),
                Some(slots) if keeps_relations == [true; 2] => {
                    rows.relations(simd, table, [before, board], sides, slots.each_mut())
                }
                Some([lost, gained]) => {
                    let mut lists: [[&[_]; 2]; 2] = Default::default();
                    for (side, slots) in lost.iter_mut().zip(gained).enumerate() {
                        let before = if keeps_relations[side] {
                            before
                        } else {
                            &Board::EMPTY
                        };
                        [[lists[0][side]], [lists[1][side]]] = rows.relations(
                            simd,
                            table,
                            [before, board],
                            [sides[side]],
                            [from_mut(slots.0), from_mut(slots.1)],
                        );
                    }
                    lists
                }
            };

            let (earlier, current) = self.stack.split_at_mut(2 * target.ply * len);
            let mut psqt = [Psqt::default(); 2];
            for side in 0..2 {
                let perspective = sides[side];
                let mut change = Change {
                    removed: Rows {
                        wide: &[],
                        narrow: lost[side],
                    },
                    added: Rows {
                        wide: &[],
                        narrow: gained[side],
                    },
                    exchange: None,
                };
                let from = match base.map(|base| &earlier[base.offset(perspective) * len..]) {
                    Some(stored)
                        if keeps_pieces[side] && keeps_relations[side] == rows.has_relations() =>
                    {
                        (change.removed.wide, change.added.wide) = (removed[side], added[side]);
                        stored
                    }
                    // Only the pieces' rows have changed their meaning: the cache swaps them all at once.
                    Some(stored) if keeps_relations[side] => {
                        self.cache.refresh(simd, transformer, before, perspective);
                        self.cache.refresh(simd, transformer, board, perspective);
                        change.exchange = Some([
                            self.cache.sums(transformer, before, perspective),
                            self.cache.sums(transformer, board, perspective),
                        ]);
                        stored
                    }
                    _ => {
                        self.cache.refresh(simd, transformer, board, perspective);
                        self.cache.sums(transformer, board, perspective)
                    }
                };
                psqt[side] = kernels::pass(
                    simd,
                    table,
                    Sums::Copy(from, &mut current[side * len..]),
                    &change,
                    0..table.width / 2,
                    inputs.as_mut().map(|inputs| inputs.side(side)),
                );
            }
            psqt
        })
    }

    /// Transforms a ply whose sums are stored.
    #[inline(always)]
    pub(super) fn transform<S: Simd>(
        &self,
        simd: S,
        transformer: &Transformer<'_>,
        node: Node<'_>,
        mut inputs: Inputs<'_>,
    ) -> [Psqt; 2] {
        let table = transformer.table();
        let mut psqt = [Psqt::default(); 2];
        for side in 0..2 {
            let sums = &self.stack[(2 * node.ply + side) * transformer.accumulator_len()..];
            psqt[side] = kernels::pass(
                simd,
                table,
                Sums::Read(sums),
                &Change::default(),
                0..table.width / 2,
                Some(inputs.side(side)),
            );
        }
        psqt
    }
}
