//! Lists the rows that differ between two boards.

use crate::{
    Board, Color, Network,
    features::{Block, RelationView, for_each_pair_only_on, for_each_piece_only_on},
    kernels::RowAddress,
    network::BlockPlace,
};

/// Rows being collected. It has room for one more than it will keep.
pub(super) struct RowList<'a> {
    slots: &'a mut [RowAddress],
    len: usize,
}

impl<'a> RowList<'a> {
    #[inline(always)]
    pub(super) fn new(slots: &'a mut [RowAddress]) -> Self {
        Self { slots, len: 0 }
    }

    /// A row that does not exist is written and forgotten, which needs no branch.
    #[inline(always)]
    fn push(&mut self, place: BlockPlace, (row, exists): (u32, bool)) {
        self.slots[self.len] = place.address(row);
        self.len += usize::from(exists);
    }

    #[inline(always)]
    pub(super) fn finish(self) -> &'a [RowAddress] {
        &self.slots[..self.len]
    }
}

/// For each perspective, the piece rows that `board` has and `other` lacks, with the kings of `view`.
#[inline(always)]
pub(super) fn piece_rows<'a, const N: usize>(
    network: &Network<'_>,
    [board, other, view]: [&Board; 3],
    perspectives: [Color; N],
    slots: [&'a mut [RowAddress]; N],
) -> [&'a [RowAddress]; N] {
    let mut lists = slots.map(RowList::new);
    for (block, &place) in network
        .architecture()
        .features()
        .blocks()
        .iter()
        .zip(network.transformer.places())
    {
        let Block::Pieces(block) = block else {
            continue;
        };
        let views = perspectives.map(
            #[inline(always)]
            |perspective| block.view(perspective, view.king(perspective)),
        );
        for_each_piece_only_on(
            board,
            other,
            #[inline(always)]
            |piece, square| {
                for side in 0..N {
                    lists[side].push(place, views[side].row(piece, square));
                }
            },
        );
    }
    lists.map(RowList::finish)
}

/// For each perspective, the threat and pawn pair rows that are lost, and those that are gained.
///
/// Both are found once for all perspectives, whose view must be the same on both boards.
#[inline(always)]
pub(super) fn relation_rows<'a, const N: usize>(
    network: &Network<'_>,
    [before, after]: [&Board; 2],
    perspectives: [Color; N],
    [lost, gained]: [[&'a mut [RowAddress]; N]; 2],
) -> [[&'a [RowAddress]; N]; 2] {
    let (mut lost, mut gained) = (lost.map(RowList::new), gained.map(RowList::new));
    let views = perspectives.map(
        #[inline(always)]
        |perspective| RelationView::of(after, perspective),
    );
    for (block, &place) in network
        .architecture()
        .features()
        .blocks()
        .iter()
        .zip(network.transformer.places())
    {
        macro_rules! push_to {
            ($lists:ident, |$item:ident, $view:ident| $row:expr) => {
                #[inline(always)]
                |$item| {
                    for side in 0..N {
                        let $view = views[side];
                        $lists[side].push(place, $row);
                    }
                }
            };
        }
        if let Some(table) = block.threats() {
            let attacks = table.changed_attacks(before, after);
            attacks.0.for_each(
                before,
                push_to!(lost, |attack, view| table.row(view, attack)),
            );
            attacks.1.for_each(
                after,
                push_to!(gained, |attack, view| table.row(view, attack)),
            );
        } else if matches!(block, Block::PawnPairs) {
            for_each_pair_only_on(
                before,
                after,
                push_to!(lost, |pair, view| (pair.row(view), true)),
            );
            for_each_pair_only_on(
                after,
                before,
                push_to!(gained, |pair, view| (pair.row(view), true)),
            );
        }
    }
    [lost.map(RowList::finish), gained.map(RowList::finish)]
}
