//! Computes one ply's accumulators from an earlier ply's, however many moves lie between.

use super::{
    cache::RefreshCache,
    changes::{piece_rows, relation_rows},
};
use crate::{
    Board, MemoryError, Network,
    features::{Block, RelationView},
    kernels::{self, Change, Inputs, Psqt, RowAddress, Rows, Sums},
    simd::Simd,
    storage::{Arena, Slab},
};

/// The accumulators of every ply, and what it takes to compute them.
pub(super) struct Accumulators<'a> {
    /// `[ply][perspective][accumulator]`.
    stack: Slab<'a, i16>,
    cache: RefreshCache<'a>,
    /// Four lists each: removed and added, for both perspectives.
    wide_rows: Slab<'a, RowAddress>,
    narrow_rows: Slab<'a, RowAddress>,
}

/// A board, and its place on the stack.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub(super) ply: usize,
    pub(super) board: &'a Board,
}

impl<'a> Accumulators<'a> {
    pub(super) fn new(
        network: &Network<'_>,
        plies: usize,
        arena: &mut Arena<'a>,
    ) -> Result<Self, MemoryError> {
        let slots = |pieces: bool| {
            let blocks = network.architecture().features().blocks().iter();
            blocks
                .filter(|block| block.has_pieces() == pieces)
                .map(|block| Block::max_active(block) + 1)
                .sum::<usize>()
        };
        Ok(Self {
            stack: arena.take(plies.saturating_mul(2 * network.transformer.accumulator_len()))?,
            cache: RefreshCache::new(network, slots(true), arena)?,
            wide_rows: arena.take(4 * slots(true))?,
            narrow_rows: arena.take(4 * slots(false))?,
        })
    }

    /// Whether the net has threats or pawn pairs.
    #[inline(always)]
    pub(super) fn has_relations(&self) -> bool {
        !self.narrow_rows.is_empty()
    }

    /// Computes `target` from `base`, whose sums are stored, and stores it, transforms it, or both.
    ///
    /// Returns the PSQT sums. They and the inputs come with the side to move's first.
    #[inline(always)]
    pub(super) fn update<S: Simd>(
        &mut self,
        simd: S,
        network: &Network<'_>,
        base: Option<Node<'_>>,
        target: Node<'_>,
        store: bool,
        mut inputs: Option<&mut Inputs<'_>>,
    ) -> [Psqt; 2] {
        simd.enable(
            #[inline(always)]
            move || {
                let has_relations = self.has_relations();
                let (transformer, board) = (&network.transformer, target.board);
                let (table, len) = (transformer.table(), transformer.accumulator_len());
                let (before, perspectives) = (
                    base.map_or(board, |base| base.board),
                    [board.side_to_move(), !board.side_to_move()],
                );

                // Rows are listed for both perspectives at once, as most moves leave both kings at home.
                let [removed, added] = quarters(&mut self.wide_rows);
                let removed_pieces =
                    piece_rows(network, [before, board, board], perspectives, removed);
                let added_pieces = piece_rows(network, [board, before, board], perspectives, added);
                let keeps_relations = perspectives.map(
                    #[inline(always)]
                    |perspective| {
                        base.is_some()
                            & (RelationView::of(before, perspective)
                                == RelationView::of(board, perspective))
                    },
                );
                let [lost, gained] = if has_relations {
                    changed_relations(
                        simd,
                        network,
                        [before, board],
                        keeps_relations,
                        &mut self.narrow_rows,
                    )
                } else {
                    Default::default()
                };

                let (earlier, current) = self.stack.split_at_mut(target.ply * 2 * len);
                let mut psqt = [Psqt::default(); 2];
                for (side, perspective) in perspectives.into_iter().enumerate() {
                    let stored =
                        base.map(|base| &earlier[(base.ply * 2 + perspective as usize) * len..]);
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
                    let keeps_pieces = transformer.king_class(before, perspective)
                        == transformer.king_class(board, perspective);
                    let from = match stored {
                        Some(stored)
                            if keeps_pieces && (keeps_relations[side] || !has_relations) =>
                        {
                            (change.removed.wide, change.added.wide) =
                                (removed_pieces[side], added_pieces[side]);
                            stored
                        }
                        // Only the pieces' rows have changed their meaning: the cache swaps them all at once.
                        Some(stored) if has_relations && keeps_relations[side] => {
                            self.cache.refresh(simd, network, before, perspective, None);
                            self.cache.refresh(simd, network, board, perspective, None);
                            change.exchange = Some([
                                self.cache.sums(network, before, perspective),
                                self.cache.sums(network, board, perspective),
                            ]);
                            stored
                        }
                        _ if !has_relations && !store => {
                            psqt[side] = self.cache.refresh(
                                simd,
                                network,
                                board,
                                perspective,
                                inputs.as_deref_mut(),
                            );
                            continue;
                        }
                        _ => {
                            self.cache.refresh(simd, network, board, perspective, None);
                            self.cache.sums(network, board, perspective)
                        }
                    };
                    let sums = if store {
                        Sums::Copy(from, &mut current[perspective as usize * len..])
                    } else {
                        Sums::Read(from)
                    };
                    psqt[side] = kernels::pass(
                        simd,
                        table,
                        sums,
                        &change,
                        0..table.width / 2,
                        inputs.as_deref_mut(),
                    );
                }
                psqt
            },
        )
    }

    /// Transforms a ply whose sums are stored.
    #[inline(always)]
    pub(super) fn transform<S: Simd>(
        &self,
        simd: S,
        network: &Network<'_>,
        node: Node<'_>,
        inputs: &mut Inputs<'_>,
    ) -> [Psqt; 2] {
        let (table, us) = (network.transformer.table(), node.board.side_to_move());
        [us, !us].map(
            #[inline(always)]
            |perspective| {
                let sums = &self.stack[(node.ply * 2 + perspective as usize)
                    * network.transformer.accumulator_len()..];
                kernels::pass(
                    simd,
                    table,
                    Sums::Read(sums),
                    &Change::default(),
                    0..table.width / 2,
                    Some(inputs),
                )
            },
        )
    }
}

/// The relation rows lost and gained by each side. One that does not keep its view gains all of them.
#[inline(always)]
fn changed_relations<'a, S: Simd>(
    simd: S,
    network: &Network<'_>,
    [before, after]: [&Board; 2],
    keeps_view: [bool; 2],
    slots: &'a mut [RowAddress],
) -> [[&'a [RowAddress]; 2]; 2] {
    let (us, slots) = (after.side_to_move(), quarters(slots));
    if keeps_view == [true; 2] {
        return relation_rows(network, [before, after], [us, !us], slots);
    }
    simd.enable(
        #[inline(always)]
        move || {
            let mut rows: [[&[RowAddress]; 2]; 2] = Default::default();
            let [lost, gained] = slots;
            for (side, (lost, gained)) in lost.into_iter().zip(gained).enumerate() {
                let before = if keeps_view[side] {
                    before
                } else {
                    &Board::EMPTY
                };
                [[rows[0][side]], [rows[1][side]]] = relation_rows(
                    network,
                    [before, after],
                    [[us, !us][side]],
                    [[lost], [gained]],
                );
            }
            rows
        },
    )
}

#[inline(always)]
fn quarters(slots: &mut [RowAddress]) -> [[&mut [RowAddress]; 2]; 2] {
    let quarter = slots.len() / 4;
    let (removed, added) = slots.split_at_mut(2 * quarter);
    [
        removed.split_at_mut(quarter).into(),
        added.split_at_mut(quarter).into(),
    ]
}
