//! Lists the addresses of the rows that differ between two boards.

use core::{array::from_mut, hint::select_unpredictable};

use crate::{
    Board, Color, MemoryError, Square,
    board::{MAX_PIECES, attacks::Attacks},
    features::{
        Block, FeatureSet, MAX_BLOCKS, MAX_PIECE_BLOCKS, PiecePlanes, PieceView, RelationView,
        ThreatTable, for_each_pair_only_on, for_each_piece_only_on,
    },
    kernels::{Change, RowAddress, Rows, Table},
    simd::Simd,
    storage::{Arena, Slab, no_padding},
};

/// Room for the piece rows of any board.
pub(crate) type PieceSlots = [RowAddress; MAX_PIECE_BLOCKS * MAX_PIECES];
/// Room for the threat and pawn pair rows of any board.
pub(crate) type RelationSlots = [RowAddress;
    (Block::Threats19.max_active() + Block::PawnPairs.max_active()).next_power_of_two()];

/// Where a block's first row lies, and how far apart its rows are.
///
/// Without PSQT that stride is zero: every row then adds the same bytes to sums that nobody reads.
#[derive(Clone, Copy, Default)]
pub(crate) struct BlockPlace {
    pub(super) first: RowAddress,
    pub(super) stride: RowAddress,
}

impl BlockPlace {
    #[inline(always)]
    pub(super) fn address(self, row: u32) -> RowAddress {
        self.first.advanced(row, self.stride)
    }
}

/// A piece block, with its view from every king square worked out.
#[derive(Clone, Copy)]
struct PieceTable {
    place: BlockPlace,
    planes: [PiecePlanes; 2],
    views: [[PieceView; 64]; 2],
}

impl PieceTable {
    #[inline(always)]
    fn views<const SIDES: usize>(
        &self,
        board: &Board,
        perspectives: [Color; SIDES],
    ) -> [(&PieceView, &PiecePlanes); SIDES] {
        perspectives.map(|side| {
            (
                &self.views[side as usize][board.king(side).index()],
                &self.planes[side as usize],
            )
        })
    }
}

no_padding!(plain RowAddress);
no_padding!(BlockPlace {
    first: RowAddress,
    stride: RowAddress
});
no_padding!(PieceTable {
    place: BlockPlace,
    planes: [PiecePlanes; 2],
    views: [[PieceView; 64]; 2]
});

/// A feature set, laid out for finding rows quickly.
pub(crate) struct RowIndex<'a> {
    pieces: Slab<'a, PieceTable>,
    threats: Option<(&'static ThreatTable, BlockPlace)>,
    pairs: Option<BlockPlace>,
    mirrors_relations: bool,
    is_simple: bool,
    /// For each perspective and king square. Squares with one number give everything the same rows.
    king_classes: [[u8; 64]; 2],
}

impl<'a> RowIndex<'a> {
    pub(super) fn new(
        features: &FeatureSet,
        places: [BlockPlace; MAX_BLOCKS],
        arena: &mut Arena<'a>,
    ) -> Result<Self, MemoryError> {
        let blocks = || features.blocks().iter().zip(places);
        let piece_blocks = || {
            blocks().filter_map(|(block, place)| {
                if let Block::Pieces(block) = block {
                    Some((block, place))
                } else {
                    None
                }
            })
        };
        let blank = PieceTable {
            place: BlockPlace::default(),
            planes: [PiecePlanes::NONE; 2],
            views: [[PieceView::BLANK; 64]; 2],
        };
        let mut pieces = arena.take_filled(piece_blocks().count(), blank)?;
        for (table, (block, place)) in pieces.iter_mut().zip(piece_blocks()) {
            (table.place, table.planes) = (place, Color::ALL.map(|side| block.planes_for(side)));
            for (views, perspective) in table.views.iter_mut().zip(Color::ALL) {
                *views = core::array::from_fn(|king| {
                    block.view(perspective, Square::wrapping(king as u32))
                });
            }
        }
        let mirrors_relations = features.mirrors_relations();
        let king_classes = Color::ALL.map(|perspective| {
            classes_of(|first, second| {
                let relations = |king| RelationView::new(perspective, king, mirrors_relations);
                piece_blocks().all(|(block, _)| {
                    block.view(perspective, first) == block.view(perspective, second)
                }) && (relations(first) == relations(second)
                    || blocks().all(|(block, _)| block.has_pieces()))
            })
        });
        Ok(Self {
            pieces,
            threats: blocks().find_map(|(block, place)| Some((block.threats()?, place))),
            pairs: blocks()
                .find_map(|(block, place)| (*block == Block::PawnPairs).then_some(place)),
            mirrors_relations,
            is_simple: matches!(features.blocks(), [Block::Pieces(_)]),
            king_classes,
        })
    }

    /// Whether the set has threats or pawn pairs.
    #[inline(always)]
    pub(crate) fn has_relations(&self) -> bool {
        self.threats.is_some() || self.pairs.is_some()
    }

    #[inline(always)]
    pub(crate) fn king_class(&self, board: &Board, perspective: Color) -> usize {
        self.king_classes[perspective as usize][board.king(perspective).index()].into()
    }

    pub(crate) fn king_class_count(&self) -> usize {
        usize::from(
            self.king_classes
                .as_flattened()
                .iter()
                .copied()
                .max()
                .unwrap_or(0),
        ) + 1
    }

    /// All the rows of a board.
    #[inline(always)]
    pub(super) fn active<'b>(
        &self,
        board: &Board,
        perspective: Color,
        pieces: &'b mut PieceSlots,
        relations: &'b mut RelationSlots,
    ) -> Rows<'b> {
        let (mut wide, mut narrow) = (
            RowLists::new(from_mut(pieces), drop),
            RowLists::new(from_mut(relations), drop),
        );
        for table in self.pieces.iter() {
            wide.push_pieces(
                table,
                table.views(board, [perspective]),
                [board, &Board::EMPTY],
            );
        }
        let views = [RelationView::of(board, perspective, self.mirrors_relations)];
        if let Some((table, place)) = self.threats {
            narrow.push_attacks(place, views, table, &mut table.attacks(0, board), board);
        }
        if let Some(place) = self.pairs {
            narrow.push_pairs(place, views, [board, &Board::EMPTY]);
        }
        Rows {
            wide: wide.finish()[0],
            narrow: narrow.finish()[0],
        }
    }

    /// For each perspective, the piece rows that are removed, and those that are added, as seen
    /// from the kings of `after`.
    #[inline(always)]
    pub(crate) fn pieces<'b, const SIDES: usize>(
        &self,
        [before, after]: [&Board; 2],
        perspectives: [Color; SIDES],
        slots: [&'b mut [PieceSlots; SIDES]; 2],
    ) -> [[&'b [RowAddress]; SIDES]; 2] {
        let [mut removed, mut added] = slots.map(|slots| RowLists::new(slots, drop));
        for table in self.pieces.iter() {
            let views = table.views(after, perspectives);
            removed.push_pieces(table, views, [before, after]);
            added.push_pieces(table, views, [after, before]);
        }
        [removed.finish(), added.finish()]
    }

    /// Whether a piece has one row at most, and nothing else has any.
    #[inline(always)]
    pub(crate) fn is_simple(&self) -> bool {
        self.is_simple
    }

    /// In a [simple](Self::is_simple) set, the rows of the pieces on these `COUNT` squares of a
    /// board, as seen from the kings of `viewpoint`. `None` if one of them has no row.
    #[inline(always)]
    pub(crate) fn few<const SIDES: usize, const COUNT: usize>(
        &self,
        perspectives: [Color; SIDES],
        viewpoint: &Board,
        board: &Board,
        mut squares: u64,
    ) -> Option<[[RowAddress; COUNT]; SIDES]> {
        let table = self.pieces.first()?;
        let views = table.views(viewpoint, perspectives);
        let mut rows = [[RowAddress::default(); COUNT]; SIDES];
        for index in 0..COUNT {
            let square = Square::wrapping(squares.trailing_zeros());
            for side in 0..SIDES {
                let (row, exists) = views[side].0.row(views[side].1, board.at(square), square);
                rows[side][index] = exists.then_some(table.place.address(row))?;
            }
            squares &= squares.wrapping_sub(1);
        }
        Some(rows)
    }

    /// All that has changed for each perspective. Added rows are asked for as they are found.
    #[inline(always)]
    pub(crate) fn changes<'b, const SIDES: usize>(
        &self,
        simd: impl Simd,
        weights: Table<'_>,
        boards: [&Board; 2],
        perspectives: [Color; SIDES],
        pieces: [&'b mut [PieceSlots; SIDES]; 2],
        relations: Option<[&'b mut [RelationSlots; SIDES]; 2]>,
    ) -> [Change<'b>; SIDES] {
        let wide = self.pieces(boards, perspectives, pieces);
        for added in wide[1] {
            for &row in added {
                weights.prefetch::<i16>(simd, row);
            }
        }
        let narrow = match relations {
            Some(slots) => self.relations(simd, weights, boards, perspectives, slots),
            None => [[&[][..]; SIDES]; 2],
        };
        let rows = |list: usize, side: usize| Rows {
            wide: wide[list][side],
            narrow: narrow[list][side],
        };
        core::array::from_fn(|side| Change {
            removed: rows(0, side),
            added: rows(1, side),
        })
    }

    /// Likewise the threat and pawn pair rows. What changed is found once for all perspectives.
    #[inline(always)]
    fn relations<'b, const SIDES: usize>(
        &self,
        simd: impl Simd,
        weights: Table<'_>,
        [before, after]: [&Board; 2],
        perspectives: [Color; SIDES],
        slots: [&'b mut [RelationSlots; SIDES]; 2],
    ) -> [[&'b [RowAddress]; SIDES]; 2] {
        let [removed, added] = slots;
        let mut removed = RowLists::new(removed, drop);
        // Gained rows are the ones that have seldom been read of late. They are found first, and
        // travel while the rest is worked out.
        let mut added = RowLists::new(added, |row| weights.prefetch::<i8>(simd, row));
        let views = perspectives.map(|side| RelationView::of(after, side, self.mirrors_relations));
        if let Some((table, place)) = self.threats {
            let (mut lost, mut gained) = table.changed_attacks(simd.bitboards(), before, after);
            added.push_attacks(place, views, table, &mut gained, after);
            removed.push_attacks(place, views, table, &mut lost, before);
        }
        if let Some(place) = self.pairs {
            added.push_pairs(place, views, [after, before]);
            removed.push_pairs(place, views, [before, after]);
        }
        [removed.finish(), added.finish()]
    }
}

/// A list of rows for each perspective, being collected.
struct RowLists<'a, const SLOTS: usize, const SIDES: usize, F> {
    slots: &'a mut [[RowAddress; SLOTS]; SIDES],
    lens: [usize; SIDES],
    on_row: F,
}

impl<'a, const SLOTS: usize, const SIDES: usize, F: Fn(RowAddress)> RowLists<'a, SLOTS, SIDES, F> {
    #[inline(always)]
    fn new(slots: &'a mut [[RowAddress; SLOTS]; SIDES], on_row: F) -> Self {
        Self {
            slots,
            lens: [0; SIDES],
            on_row,
        }
    }

    /// A row that does not exist is written and forgotten, which needs no branch. The slots are
    /// enough for those rows too.
    #[inline(always)]
    fn push<View: Copy>(
        &mut self,
        place: BlockPlace,
        views: [View; SIDES],
        row: impl Fn(View) -> (u32, bool),
    ) {
        for side in 0..SIDES {
            let (row, exists) = row(views[side]);
            self.slots[side][self.lens[side] % SLOTS] = place.address(row);
            (self.on_row)(place.address(select_unpredictable(exists, row, 0)));
            self.lens[side] += usize::from(exists);
        }
    }

    /// The pieces that the first board has and the second lacks.
    #[inline(always)]
    fn push_pieces(
        &mut self,
        table: &PieceTable,
        views: [(&PieceView, &PiecePlanes); SIDES],
        [board, other]: [&Board; 2],
    ) {
        for_each_piece_only_on(board, other, |piece, square| {
            self.push(table.place, views, |(view, planes)| {
                view.row(planes, piece, square)
            });
        });
    }

    #[inline(always)]
    fn push_attacks(
        &mut self,
        place: BlockPlace,
        views: [RelationView; SIDES],
        table: &ThreatTable,
        attacks: &mut Attacks,
        board: &Board,
    ) {
        attacks.for_each(board, |attack| {
            self.push(place, views, |view| table.row(view, attack));
        });
    }

    /// The pawn pairs that the first board has and the second lacks.
    #[inline(always)]
    fn push_pairs(
        &mut self,
        place: BlockPlace,
        views: [RelationView; SIDES],
        [board, other]: [&Board; 2],
    ) {
        for_each_pair_only_on(board, other, |pair| {
            self.push(place, views, |view| (pair.row(view), true));
        });
    }

    #[inline(always)]
    fn finish(self) -> [&'a [RowAddress]; SIDES] {
        let slots = &*self.slots;
        core::array::from_fn(|side| &slots[side][..self.lens[side]])
    }
}

/// Numbers the squares from 0, giving those that are alike the same number.
fn classes_of(alike: impl Fn(Square, Square) -> bool) -> [u8; 64] {
    let (mut classes, mut count) = ([0; 64], 0);
    for square in 0..64 {
        let twin =
            (0..square).find(|&earlier| alike(Square::wrapping(earlier), Square::wrapping(square)));
        classes[square as usize] = twin.map_or(count, |twin| classes[twin as usize]);
        count += u8::from(twin.is_none());
    }
    classes
}
