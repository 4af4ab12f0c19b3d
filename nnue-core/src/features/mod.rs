//! Feature sets: which rows of the first layer a board activates, and which a move changes.

mod block;
mod name;
mod pawn_pairs;
mod pieces;
mod threats;

use core::fmt;

pub use self::{
    block::Block,
    pieces::{Orientation, PieceBlock},
};
pub(crate) use self::{
    pawn_pairs::for_each_pair_only_on,
    pieces::{PiecePlanes, PieceView, for_each_piece_only_on},
    threats::{RelationView, ThreatTable},
};
use crate::board::{Board, Color};

/// The most piece blocks in a set.
pub(crate) const MAX_PIECE_BLOCKS: usize = 4;
/// Those, threats and pawn pairs.
pub(crate) const MAX_BLOCKS: usize = MAX_PIECE_BLOCKS + 2;

/// A row of the first layer. The blocks of a set are numbered one after another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Row(u32);

impl Row {
    /// The row with this number.
    #[inline]
    pub const fn new(index: u32) -> Self {
        Self(index)
    }

    /// Its number.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// The inputs of a network: one or more [`Block`]s in order.
///
/// It parses from, and prints as, nnue-pytorch's names joined by `+`: `HalfKP`, `HalfKA`,
/// `HalfKAv2`, `HalfKAv2_hm`, `PP_3Wide` and `Full_Threats`. Alone, `Full_Threats` is Stockfish 18's
/// whole set, piece rows included. `Chess768`, bullet's inputs, does not compose.
///
/// ```
/// use nnue_core::{Board, Color, features::FeatureSet};
///
/// let set: FeatureSet = "HalfKP".parse()?;
/// let board = Board::from_fen("4k3/8/8/8/8/8/4P3/4K3 w")?;
/// let mut rows = Vec::new();
/// set.active_rows(&board, Color::White, |row| rows.push(row.index()));
/// assert_eq!(rows, [2577]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FeatureSet {
    blocks: [Block; MAX_BLOCKS],
    /// Each block's first row, and after the last block the number of rows.
    first_rows: [u32; MAX_BLOCKS + 1],
    len: usize,
}

impl FeatureSet {
    const STOCKFISH_18: [Block; 2] = [Block::Threats18, Block::Pieces(PieceBlock::HALF_KA_V2_HM)];

    /// Composes blocks.
    ///
    /// # Errors
    /// Unless there is at least one block, none comes twice, at most four hold pieces, and
    /// neither [`Block::Threats18`] nor bullet's inputs appear outside their own sets.
    /// [`Block::Threats19`] cannot stand alone.
    pub fn new(blocks: &[Block]) -> Result<Self, FeatureSetError> {
        if blocks.is_empty() {
            return Err(FeatureSetError::Empty);
        }
        if blocks.iter().filter(|block| block.has_pieces()).count() > MAX_PIECE_BLOCKS {
            return Err(FeatureSetError::TooManyBlocks);
        }
        for (index, block) in blocks.iter().enumerate() {
            if blocks[..index]
                .iter()
                .any(|earlier| earlier.name() == block.name() || earlier == block)
            {
                return Err(FeatureSetError::Repeated(block.name()));
            }
            let misplaced = match block {
                Block::Threats18 => blocks != Self::STOCKFISH_18,
                // Alone, its name stands for Stockfish 18's set.
                Block::Threats19 => blocks.len() == 1,
                _ => block.word() == 0 && blocks.len() > 1,
            };
            if misplaced {
                return Err(FeatureSetError::DoesNotCompose(block.name()));
            }
        }
        Ok(Self::of(blocks))
    }

    /// For blocks that are known to compose.
    pub(crate) fn of(blocks: &[Block]) -> Self {
        Self::of_iter(blocks.iter().copied())
    }

    pub(crate) fn of_iter(blocks: impl Iterator<Item = Block>) -> Self {
        let mut set = Self {
            blocks: [Block::PawnPairs; MAX_BLOCKS],
            first_rows: [0; MAX_BLOCKS + 1],
            len: 0,
        };
        for block in blocks {
            set.blocks[set.len] = block;
            set.first_rows[set.len + 1] = set.first_rows[set.len] + block.rows() as u32;
            set.len += 1;
        }
        set
    }

    /// The blocks, in the order of their rows.
    #[inline(always)]
    pub fn blocks(&self) -> &[Block] {
        &self.blocks[..self.len]
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.first_rows[self.len] as usize
    }

    /// The rows of the block at this place in [`Self::blocks`].
    ///
    /// # Panics
    /// If there is no such block.
    pub fn block_rows(&self, block: usize) -> core::ops::Range<usize> {
        let first_rows = &self.first_rows[..=self.len];
        first_rows[block] as usize..first_rows[block + 1] as usize
    }

    /// No board activates more rows than this for one perspective.
    pub fn max_active(&self) -> usize {
        self.blocks().iter().map(Block::max_active).sum()
    }

    /// The number that stands for this set in the hashes of a `.nnue` file.
    pub fn word(&self) -> u32 {
        if self.is_stockfish_18() {
            return Block::Threats18.word();
        }
        self.blocks()
            .iter()
            .fold(0, |word: u32, block| word.rotate_left(1) ^ block.word())
    }

    /// Visits the rows that a board activates for one perspective.
    #[inline]
    pub fn active_rows(&self, board: &Board, perspective: Color, visit: impl FnMut(Row)) {
        self.rows_of(board, None, perspective, visit);
    }

    /// Visits the rows to remove from, and to add to, the sum for `before` to get the sum for `after`.
    ///
    /// The boards may be any number of moves apart. Where a king move gives a block's rows another
    /// meaning, all of that block's rows are removed and added.
    pub fn changed_rows(
        &self,
        before: &Board,
        after: &Board,
        perspective: Color,
        removed: impl FnMut(Row),
        added: impl FnMut(Row),
    ) {
        self.rows_of(before, Some(after), perspective, removed);
        self.rows_of(after, Some(before), perspective, added);
    }

    #[inline]
    fn rows_of(
        &self,
        board: &Board,
        other: Option<&Board>,
        perspective: Color,
        mut visit: impl FnMut(Row),
    ) {
        for (block, first) in self.blocks().iter().zip(self.first_rows) {
            block.for_each_row(board, other, perspective, self.mirrors_relations(), |row| {
                visit(Row(first + row));
            });
        }
    }

    /// Whether threats and pawn pairs are mirrored by the king's file. In a bullet net they are
    /// if the pieces are, and in any other always.
    pub(crate) fn mirrors_relations(&self) -> bool {
        !matches!(&self.blocks[0], Block::Pieces(block) if block.word() == 0 && block.orientation() == Orientation::Flip)
    }

    pub(crate) fn is_stockfish_18(&self) -> bool {
        matches!(self.blocks[0], Block::Threats18)
    }
}

impl From<PieceBlock> for FeatureSet {
    fn from(block: PieceBlock) -> Self {
        Self::of(&[Block::Pieces(block)])
    }
}

/// Blocks or names that do not make a feature set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FeatureSetError {
    /// There is no block.
    Empty,
    /// The name at this place, counted from 0, is not known.
    UnknownName(usize),
    /// This block comes twice.
    Repeated(&'static str),
    /// This block cannot be combined with those others.
    DoesNotCompose(&'static str),
    /// There are more than four piece blocks.
    TooManyBlocks,
}

impl fmt::Display for FeatureSetError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => f.write_str("a feature set needs at least one block"),
            Self::UnknownName(place) => {
                write!(f, "block {} of the feature set is not one of", place + 1)?;
                name::NAMED
                    .iter()
                    .try_for_each(|block| write!(f, " {}", block.name()))
            }
            Self::Repeated(name) => write!(f, "{name} comes twice in the feature set"),
            Self::DoesNotCompose(name) => {
                write!(f, "{name} cannot be used in that combination of blocks")
            }
            Self::TooManyBlocks => write!(
                f,
                "a feature set has at most {MAX_PIECE_BLOCKS} piece blocks"
            ),
        }
    }
}

impl core::error::Error for FeatureSetError {}
