//! The feature rows of many entries, for the loader's batches and the trainer's alike.

use nnue_core::features::{Block, FeatureSet, PieceBlock};
use shakmaty::{Bitboard, Color, Piece, Role, Square};

use super::workers::Lent;
use crate::data::Entry;
use crate::data::chess::{Job, Placement, Select, run_fastest};

/// Fills a list up to the width. As an `i32` it is −1.
const NO_ROW: u32 = u32::MAX;
/// A lone piece block's longest list. Widths are multiples of it, so that they are few: a GPU
/// trainer compiles a kernel for each.
const WIDTH_STEP: usize = 32;

/// A list of rows for each side and entry, all padded to one width.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct ActiveRows {
    width: usize,
    /// `[White, Black][entry][width]`.
    rows: Lent<u32>,
    /// `[White, Black][entry]`, without the padding.
    lengths: Vec<u16>,
}

impl ActiveRows {
    /// No rows yet, in this memory.
    pub(super) fn new(rows: Lent<u32>) -> Self {
        Self {
            rows,
            ..Self::default()
        }
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    pub(super) fn padded(&self, side: nnue_core::Color) -> &[i32] {
        let (white, black) = self.rows.split_at(self.rows.len() / 2);
        bytemuck::cast_slice(if side == nnue_core::Color::White {
            white
        } else {
            black
        })
    }

    /// The rows of `entry`, which was at `index`: the side to move's first.
    #[inline(always)]
    pub(crate) fn of(&self, index: usize, entry: &Entry) -> [&[u32]; 2] {
        if self.width == 0 {
            return [&[]; 2];
        }
        let (turn, black) = (entry.position.turn, self.lengths.len() / 2);
        let list = |side: Color| {
            let list = index + side.fold_wb(0, black);
            &self.rows[list * self.width..][..self.lengths[list].into()]
        };
        [list(turn), list(!turn)]
    }

    /// Moves lists that lie end to end to their places.
    fn pad(&mut self) {
        let longest = self.lengths.iter().copied().fold(1, u16::max);
        self.width = usize::from(longest).next_multiple_of(WIDTH_STEP);
        let mut end = self.rows.len();
        self.rows.resize(self.lengths.len() * self.width, NO_ROW);
        for (list, &length) in self.lengths.iter().enumerate().rev() {
            let (length, place) = (usize::from(length), list * self.width);
            self.rows.copy_within(end - length..end, place);
            self.rows[place + length..place + self.width].fill(NO_ROW);
            end -= length;
        }
    }
}

/// Finds the rows of one feature set.
pub(crate) enum RowFinder {
    Table(Table),
    Any(Box<FeatureSet>),
}

impl RowFinder {
    pub(crate) fn new(features: &FeatureSet) -> Self {
        let table = match features.blocks() {
            [Block::Pieces(block)] => Table::new(block),
            _ => None,
        };
        table.map_or_else(|| Self::Any(Box::new(*features)), Self::Table)
    }

    /// Replaces what `found` holds by the rows of `entries`.
    pub(crate) fn find(&self, entries: &[Entry], found: &mut ActiveRows) {
        found.rows.clear();
        found.lengths.clear();
        match self {
            Self::Table(table) => run_fastest(LookUp {
                table,
                entries,
                found,
            }),
            Self::Any(features) => {
                let ActiveRows { rows, lengths, .. } = found;
                for side in nnue_core::Color::ALL {
                    for entry in entries {
                        let start = rows.len();
                        features
                            .active_rows(&entry.board(), side, |row| rows.push(row.index() as u32));
                        lengths.push((rows.len() - start) as u16);
                    }
                }
                found.pad();
            }
        }
    }
}

/// The answers of a lone piece block. Looking them up serves both perspectives in one pass, and
/// needs no board to be built.
pub(crate) struct Table {
    /// By perspective and its king's square, then by piece code and square.
    rows: Vec<[[u16; 64]; 16]>,
    kings_have_rows: bool,
}

impl Table {
    /// `None` for a block that is too large, or that leaves out other pieces than both kings.
    fn new(block: &PieceBlock) -> Option<Self> {
        let row = |side: Color, king: Square, piece: Piece, square: Square| {
            block.row(side.into(), king.into(), piece.into(), square.into())
        };
        let kings_have_rows =
            row(Color::White, Square::E1, Color::White.king(), Square::E1).is_some();
        let mut rows = vec![[[0; 64]; 16]; 2 * 64];
        for side in Color::ALL {
            for king in Square::ALL {
                for piece in Color::ALL
                    .into_iter()
                    .flat_map(|color| Role::ALL.map(|role| role.of(color)))
                {
                    let code = piece.role as usize + piece.color.fold_wb(0, 8);
                    for square in Square::ALL {
                        let row = row(side, king, piece, square);
                        if row.is_some() != (kings_have_rows || piece.role != Role::King) {
                            return None;
                        }
                        rows[Self::view(side, king)][code][square as usize] =
                            row.unwrap_or(0).try_into().ok()?;
                    }
                }
            }
        }
        Some(Self {
            rows,
            kings_have_rows,
        })
    }

    #[inline(always)]
    fn view(side: Color, king: Square) -> usize {
        64 * side as usize + king as usize
    }

    #[inline(always)]
    fn squares_with_rows(&self, placement: &Placement) -> Bitboard {
        let occupied = placement.occupied();
        if self.kings_have_rows {
            occupied
        } else {
            occupied ^ placement.by_role(Role::King)
        }
    }
}

struct LookUp<'a> {
    table: &'a Table,
    entries: &'a [Entry],
    found: &'a mut ActiveRows,
}

impl Job for LookUp<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, _: impl Select) {
        let Self {
            table,
            entries,
            found,
        } = self;
        found.width = WIDTH_STEP;
        found.rows.resize(2 * entries.len() * WIDTH_STEP, NO_ROW);
        let lists = found.rows.as_chunks_mut::<WIDTH_STEP>().0;
        let (whites, blacks) = lists.split_at_mut(entries.len());
        for ((entry, white), black) in entries.iter().zip(whites).zip(blacks) {
            let placement = &entry.position.placement;
            let view = |side| &table.rows[Table::view(side, placement.king(side))];
            let (white_view, black_view) = (view(Color::White), view(Color::Black));
            let (code_on, Bitboard(mut squares)) =
                (placement.piece_codes(), table.squares_with_rows(placement));
            let length = squares.count_ones() as usize;
            found.lengths.push(length as u16);
            for (white_row, black_row) in white[..length].iter_mut().zip(black) {
                let square = squares.trailing_zeros() as usize % 64;
                let code = code_on(square);
                (*white_row, *black_row) = (
                    white_view[code][square].into(),
                    black_view[code][square].into(),
                );
                squares &= squares - 1;
            }
        }
        found.lengths.extend_from_within(..);
    }
}
