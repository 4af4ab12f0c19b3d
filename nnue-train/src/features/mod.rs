//! Feature sets as the float model has them: nnue-core's rows, and factorizers.
//!
//! A *factorized* block, named with `^`, has *virtual* rows after its real ones. Each stands for a
//! piece on a square wherever the king is, so what is learnt for one king square helps all the
//! others. Export adds them into the real rows, which is called *coalescing*.

mod meaning;
mod name;

use std::ops::Range;
use std::sync::Arc;

use nnue_core::features::{Block, FeatureSet, PieceBlock};
use nnue_core::{Board, Color};

pub(crate) use meaning::{Meaning, meanings};
pub use name::Error;

/// A feature set and which of its blocks are factorized.
///
/// The rows of the float *table* go block by block, each block's real rows before its virtual ones.
///
/// ```
/// use nnue_train::features::Features;
///
/// let features: Features = "HalfKP^+HalfKA".parse()?;
/// assert_eq!(features.set().rows(), 41024 + 49216);
/// assert_eq!(features.rows(), 41024 + 704 + 49216);
/// # Ok::<(), nnue_train::features::Error>(())
/// ```
///
/// A block of your own is factorized in the same way:
///
/// ```
/// use nnue_core::features::{FeatureSet, Orientation, PieceBlock};
/// use nnue_train::features::Features;
///
/// let ranks = std::array::from_fn(|square| square as u8 / 8);
/// let block = PieceBlock::new("KingRank", 0x51C3_77A0, Orientation::KingOnLeft, ranks);
/// let features = Features::from(FeatureSet::from(block)).factorized();
/// assert_eq!(features.to_string(), "KingRank^");
/// assert_eq!(features.rows(), 8 * 768 + 768);
/// ```
#[derive(Clone)]
pub struct Features {
    set: FeatureSet,
    factorized: Vec<bool>,
    /// One for each real row.
    places: Arc<[Place]>,
    rows: usize,
}

/// The rows of the table that one real row activates.
#[derive(Clone, Copy)]
struct Place {
    own: u32,
    king: Option<u32>,
    piece: Option<u32>,
    /// False for the first row of a `HalfKP` or `HalfKA` bucket, which no board activates.
    in_use: bool,
}

impl Features {
    /// Factorizes the piece blocks for whose place in [`FeatureSet::blocks`] `factorize` holds.
    pub fn new(set: FeatureSet, factorize: impl Fn(usize) -> bool) -> Self {
        let (mut places, mut factorized, mut rows) = (Vec::new(), Vec::new(), 0);
        for (index, block) in set.blocks().iter().enumerate() {
            let first = places.len();
            let unfactored = |row| Place {
                own: row as u32,
                king: None,
                piece: None,
                in_use: true,
            };
            places.extend((rows..rows + block.rows()).map(unfactored));
            rows += block.rows();
            let pieces = piece_block(block).filter(|_| factorize(index));
            factorized.push(pieces.is_some());
            rows += pieces.map_or(0, |pieces| add_factors(pieces, &mut places[first..], rows));
        }
        Self {
            set,
            factorized,
            places: places.into(),
            rows,
        }
    }

    /// The same set with every piece block factorized.
    #[must_use]
    pub fn factorized(&self) -> Self {
        Self::new(self.set, |_| true)
    }

    /// Whether any block is factorized.
    pub fn is_factorized(&self) -> bool {
        self.factorized.contains(&true)
    }

    /// The set that remains after coalescing.
    pub fn set(&self) -> &FeatureSet {
        &self.set
    }

    /// The rows of the table, virtual ones included.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Where the table has the row that nnue-core numbers `real`.
    ///
    /// # Panics
    /// If the set has no such row.
    #[inline]
    pub fn table_row(&self, real: usize) -> usize {
        self.places[real].own as usize
    }

    /// The virtual rows of the table, at most two, that are active together with a real row.
    ///
    /// # Panics
    /// If the set has no such row.
    #[inline]
    pub fn virtual_rows(&self, real: usize) -> impl Iterator<Item = usize> + use<> {
        let place = self.places[real];
        place.factors().filter(move |_| place.in_use)
    }

    /// Visits the rows of the table that a board activates. `HalfKP^`'s king row comes once for
    /// each piece.
    pub fn active_rows(&self, board: &Board, perspective: Color, mut visit: impl FnMut(usize)) {
        self.set.active_rows(board, perspective, |real| {
            visit(self.table_row(real.index()));
            self.virtual_rows(real.index()).for_each(&mut visit);
        });
    }

    /// Fills `sum` with a real row of `table`, from `first_column` on, and its virtual rows added in.
    pub(crate) fn coalesce_row(
        &self,
        table: &[f32],
        real: usize,
        first_column: usize,
        sum: &mut [f32],
    ) {
        let (place, columns, count) = (self.places[real], table.len() / self.rows, sum.len());
        let row = |row: usize| &table[row * columns + first_column..][..count];
        sum.copy_from_slice(row(place.own as usize));
        for factor in place.factors() {
            sum.iter_mut()
                .zip(row(factor))
                .for_each(|(sum, value)| *sum += value);
        }
    }

    /// Each block, with the rows that it has in the table.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = (&Block, Range<usize>)> {
        let start = |real| {
            self.places
                .get(real)
                .map_or(self.rows, |place: &Place| place.own as usize)
        };
        self.set
            .blocks()
            .iter()
            .enumerate()
            .map(move |(index, block)| {
                let real = self.set.block_rows(index);
                (block, start(real.start)..start(real.end))
            })
    }

    /// Whether `self` differs from `other` at most by having more factorizers.
    pub(crate) fn extends(&self, other: &Self) -> bool {
        self.set == other.set
            && self
                .factorized
                .iter()
                .zip(&other.factorized)
                .all(|(ours, theirs)| ours >= theirs)
    }
}

impl Place {
    fn factors(self) -> impl Iterator<Item = usize> {
        self.king
            .into_iter()
            .chain(self.piece)
            .map(|row| row as usize)
    }
}

pub(crate) fn piece_block(block: &Block) -> Option<&PieceBlock> {
    match block {
        Block::Pieces(pieces) => Some(pieces),
        _ => None,
    }
}

/// Links a block's real rows to virtual ones numbered from `first`, and returns how many those are.
fn add_factors(block: &PieceBlock, places: &mut [Place], first: usize) -> usize {
    // HalfKP has no rows for kings, so its factorizer gives the own king some.
    let (king_rows, piece_rows) = if *block == PieceBlock::HALF_KP {
        (64, 640)
    } else {
        (0, 768)
    };
    let first_piece_row = (first + king_rows) as u32;
    let meanings = meanings(block);
    for (row, place) in places.iter_mut().enumerate() {
        let (king, piece) = match meanings[row..] {
            [Some(meaning), ..] => (
                meaning.king,
                first_piece_row + meaning.piece_square() as u32,
            ),
            // nnue-pytorch coalesces a bucket's unused row as if it were square −1. Only files that
            // are to equal its own byte for byte depend on this.
            [None, Some(next), ..] => {
                place.in_use = false;
                (next.king, first_piece_row - 1)
            }
            _ => continue,
        };
        place.king = (king_rows > 0).then_some(first as u32 + u32::from(king));
        place.piece = Some(piece);
    }
    king_rows + piece_rows
}

impl From<FeatureSet> for Features {
    fn from(set: FeatureSet) -> Self {
        Self::new(set, |_| false)
    }
}

impl PartialEq for Features {
    fn eq(&self, other: &Self) -> bool {
        (&self.set, &self.factorized) == (&other.set, &other.factorized)
    }
}

impl Eq for Features {}

#[cfg(test)]
mod tests {
    use super::*;

    fn features(name: &str) -> Features {
        name.parse().unwrap()
    }

    fn active(name: &str, fen: &str, perspective: Color) -> Vec<usize> {
        let mut rows = Vec::new();
        features(name).active_rows(&Board::from_fen(fen).unwrap(), perspective, |row| {
            rows.push(row);
        });
        rows.sort_unstable();
        rows
    }

    #[test]
    fn half_kp_counts_its_king_row_once_for_each_piece() {
        // Black sees its king on d1, its pawn on e2 and the enemy's on d7.
        let rows = active("HalfKP^", "4k3/3p4/8/8/8/8/4P3/4K3 w", Color::Black);
        assert_eq!(
            rows,
            [
                641 * 3 + 1 + 12,
                2039,
                41027,
                41027,
                41088 + 12,
                41088 + 64 + 51
            ]
        );
    }

    #[test]
    fn the_kings_shared_plane_has_two_virtual_ones() {
        // Mirrored: the own king is on g1, the enemy's on d8.
        let rows = active("HalfKAv2_hm^", "4k3/8/8/8/8/8/8/1K6 w", Color::White);
        let bucket = 704 * 29;
        assert_eq!(
            rows,
            [
                bucket + 640 + 6,
                bucket + 640 + 59,
                22528 + 640 + 6,
                22528 + 704 + 59
            ]
        );
    }

    #[test]
    fn a_later_block_starts_after_the_virtual_rows() {
        let fen = "4k3/8/8/8/8/8/4P3/4K3 w";
        let second = active("HalfKA", fen, Color::White)
            .into_iter()
            .map(|row| row + 41728);
        let expected: Vec<_> = active("HalfKP^", fen, Color::White)
            .into_iter()
            .chain(second)
            .collect();
        assert_eq!(active("HalfKP^+HalfKA", fen, Color::White), expected);
    }

    #[test]
    fn unused_rows_coalesce_as_in_nnue_pytorch() {
        for (name, real, expected) in [
            ("HalfKP^", 641, 641 + 41025 + 41087),
            ("HalfKA^", 769, 769 + 49215),
        ] {
            let features = features(name);
            let table: Vec<_> = (0..features.rows()).map(|row| row as f32).collect();
            let mut sum = [0.0];
            features.coalesce_row(&table, real, 0, &mut sum);
            assert_eq!(sum[0] as usize, expected);
            assert_eq!(features.virtual_rows(real).count(), 0);
        }
    }
}
