//! The feature rows of many entries.

use nnue_core::features::{Block, FeatureSet, PieceBlock};
use shakmaty::{Bitboard, Color, Piece, Role, Square};

use crate::data::Entry;
use crate::data::chess::{Job, Placement, Select, run_fastest};

/// Finds the rows of one feature set, or of none.
pub(crate) enum RowFinder {
    None,
    Table(Table),
    Any(Box<FeatureSet>),
}

impl RowFinder {
    pub(crate) fn new(features: Option<&FeatureSet>) -> Self {
        let Some(features) = features else {
            return Self::None;
        };
        let table = match features.blocks() {
            [Block::Pieces(block)] => Table::new(block),
            _ => None,
        };
        table.map_or_else(|| Self::Any(Box::new(*features)), Self::Table)
    }

    /// Fills the empty `rows`, the side to move's first. Returns where each perspective's
    /// start, and the last one's end.
    pub(crate) fn find(&self, entries: &[Entry], rows: &mut Vec<u32>) -> Vec<u32> {
        let features = match self {
            Self::Table(table) => {
                return run_fastest(LookUp {
                    table,
                    entries,
                    rows,
                });
            }
            Self::None => return vec![0; 2 * entries.len() + 1],
            Self::Any(features) => features,
        };
        let mut starts = vec![0];
        for board in entries.iter().map(Entry::board) {
            for perspective in [board.side_to_move(), !board.side_to_move()] {
                features.active_rows(&board, perspective, |row| rows.push(row.index() as u32));
                starts.push(rows.len() as u32);
            }
        }
        starts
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
    rows: &'a mut Vec<u32>,
}

impl Job for LookUp<'_> {
    type Output = Vec<u32>;

    #[inline(always)]
    fn run(self, _: impl Select) -> Self::Output {
        let Self {
            table,
            entries,
            rows,
        } = self;
        let mut starts = Vec::with_capacity(2 * entries.len() + 1);
        let mut total = 0;
        for entry in entries {
            let count = table
                .squares_with_rows(&entry.position.placement)
                .0
                .count_ones();
            starts.extend([total, total + count]);
            total += 2 * count;
        }
        starts.push(total);

        rows.resize(total as usize, 0);
        let mut rest = &mut rows[..];
        for entry in entries {
            let (placement, turn) = (&entry.position.placement, entry.position.turn);
            let our_view = &table.rows[Table::view(turn, placement.king(turn))];
            let their_view = &table.rows[Table::view(!turn, placement.king(!turn))];
            let (code_on, Bitboard(mut squares)) =
                (placement.piece_codes(), table.squares_with_rows(placement));
            let (ours, theirs);
            (ours, rest) = rest.split_at_mut(squares.count_ones() as usize);
            (theirs, rest) = rest.split_at_mut(ours.len());
            for (our_row, their_row) in ours.iter_mut().zip(theirs) {
                let square = squares.trailing_zeros() as usize % 64;
                let code = code_on(square);
                (*our_row, *their_row) = (
                    our_view[code][square].into(),
                    their_view[code][square].into(),
                );
                squares &= squares - 1;
            }
        }
        starts
    }
}
