//! Piece features: one row for each piece, chosen by its square and by the perspective's king.

use crate::{
    board::{Board, Color, Piece, Role, Square, Squares},
    storage::no_padding,
};

/// How a perspective turns the board before it looks up rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Orientation {
    /// Black reflects the ranks.
    Flip,
    /// Black rotates the board by half a turn.
    Rotate,
    /// As `Flip`, and the files are reflected when that brings the own king onto files e to h.
    KingOnRight,
    /// As `Flip`, and the files are reflected when that brings the own king onto files a to d.
    KingOnLeft,
}

impl Orientation {
    /// What squares are xored with.
    #[inline(always)]
    pub(crate) const fn reflection(self, perspective: Color, king: Square) -> u8 {
        let (black, left, right) = match self {
            Self::Flip => (56, 0, 0),
            Self::Rotate => (63, 0, 0),
            Self::KingOnRight => (56, 7, 0),
            Self::KingOnLeft => (56, 0, 7),
        };
        (black * perspective as u8) ^ if king.file() < 4 { left } else { right }
    }
}

/// A block of piece features, described as data so that you can define your own.
///
/// After orientation, a piece on `square` activates row `64·(planes·bucket + plane) + square`,
/// where the own king's square picks the bucket and the piece picks the plane.
///
/// ```
/// use nnue_core::features::{Orientation, PieceBlock};
///
/// // One set of rows while the king is on its back rank, and another once it has left.
/// let buckets = core::array::from_fn(|square| u8::from(square >= 8));
/// let block = PieceBlock::new("HomeOrAway", 0x1234_5678, Orientation::KingOnLeft, buckets);
/// assert_eq!(block.rows(), 2 * 12 * 64);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PieceBlock {
    name: &'static str,
    word: u32,
    orientation: Orientation,
    king_buckets: [u8; 64],
    planes: PiecePlanes,
    /// Rows at the start of each bucket that are never active.
    unused_rows: u8,
    rows_per_bucket: u16,
}

const NO_PLANE: u8 = u8::MAX;

/// Own and enemy pieces in turn, from pawns to kings; those past `last_plane` share it.
const fn interleaved_planes(last_plane: u8) -> [[Option<u8>; 6]; 2] {
    let mut planes = [[None; 6]; 2];
    let mut plane = 0;
    while plane < 12 {
        planes[plane as usize % 2][plane as usize / 2] = Some(if plane < last_plane {
            plane
        } else {
            last_plane
        });
        plane += 1;
    }
    planes
}

const BUCKET_PER_SQUARE: [u8; 64] = {
    let mut buckets = [0; 64];
    let mut square = 0;
    while square < 64 {
        buckets[square] = square as u8;
        square += 1;
    }
    buckets
};

/// Files e to h, counted from h8.
const BUCKET_PER_RIGHT_SQUARE: [u8; 64] = {
    let mut buckets = [0; 64];
    let mut square = 0;
    while square < 64 {
        buckets[square as usize] = 4 * (7 - square / 8) + (7 - square % 8) % 4;
        square += 1;
    }
    buckets
};

impl PieceBlock {
    /// `HalfKP`, of Stockfish 12 and 13. Kings have no rows.
    pub const HALF_KP: Self = {
        let mut planes = interleaved_planes(11);
        (planes[0][5], planes[1][5]) = (None, None);
        Self::new(
            "HalfKP",
            0x5D69_D5B8,
            Orientation::Rotate,
            BUCKET_PER_SQUARE,
        )
        .with_unused_row()
        .with_planes(planes)
    };
    /// `HalfKA`, which no release used.
    pub const HALF_KA: Self =
        Self::new("HalfKA", 0x5F13_4CB8, Orientation::Flip, BUCKET_PER_SQUARE).with_unused_row();
    /// `HalfKAv2`, of Stockfish 14. Both kings share a plane.
    pub const HALF_KA_V2: Self = Self::new(
        "HalfKAv2",
        0x5F23_4CB8,
        Orientation::Flip,
        BUCKET_PER_SQUARE,
    )
    .with_planes(interleaved_planes(10));
    /// `HalfKAv2_hm`, of Stockfish 14.1 and later.
    pub const HALF_KA_V2_HM: Self = Self::new(
        "HalfKAv2_hm",
        0x7F23_4CB8,
        Orientation::KingOnRight,
        BUCKET_PER_RIGHT_SQUARE,
    )
    .with_planes(interleaved_planes(10));

    /// bullet's inputs, where all own pieces come before the enemy's.
    pub(crate) const fn chess768(orientation: Orientation, king_buckets: [u8; 64]) -> Self {
        let own = [Some(0), Some(1), Some(2), Some(3), Some(4), Some(5)];
        let enemy = [Some(6), Some(7), Some(8), Some(9), Some(10), Some(11)];
        Self::new("Chess768", 0, orientation, king_buckets).with_planes([own, enemy])
    }

    /// The same with both kings in one plane.
    pub(crate) const fn chess704(orientation: Orientation, king_buckets: [u8; 64]) -> Self {
        let own = [Some(0), Some(1), Some(2), Some(3), Some(4), Some(5)];
        let enemy = [Some(6), Some(7), Some(8), Some(9), Some(10), Some(5)];
        Self::new("Chess704", 0, orientation, king_buckets).with_planes([own, enemy])
    }

    /// A block with 12 planes: own pawn, enemy pawn, own knight and so on.
    ///
    /// `word` stands for the block in a file's hashes: pick one at random. `king_buckets` is
    /// indexed by the own king's square after orientation.
    pub const fn new(
        name: &'static str,
        word: u32,
        orientation: Orientation,
        king_buckets: [u8; 64],
    ) -> Self {
        let planes = PiecePlanes::NONE;
        Self {
            name,
            word,
            orientation,
            king_buckets,
            planes,
            unused_rows: 0,
            rows_per_bucket: 0,
        }
        .with_planes(interleaved_planes(11))
    }

    /// Sets the planes of the own pieces, then of the enemy's, each from pawn to king.
    ///
    /// A piece with `None` (or 255) has no rows.
    #[must_use]
    pub const fn with_planes(mut self, planes: [[Option<u8>; 6]; 2]) -> Self {
        let (mut index, mut count) = (0, 1);
        while index < 12 {
            let (color, role) = (Color::ALL[index / 6], Role::ALL[index % 6]);
            let plane = match planes[color as usize][role as usize] {
                Some(plane) => plane,
                None => NO_PLANE,
            };
            self.planes.0[Piece::new(color, role).code()] = plane;
            if plane != NO_PLANE && plane >= count {
                count = plane + 1;
            }
            index += 1;
        }
        self.rows_per_bucket = 64 * count as u16 + self.unused_rows as u16;
        self
    }

    const fn with_unused_row(mut self) -> Self {
        self.unused_rows += 1;
        self.rows_per_bucket += 1;
        self
    }

    /// Its name in a feature set's name.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        let last_bucket = self.king_buckets.iter().copied().max().unwrap_or(0);
        (usize::from(last_bucket) + 1) * usize::from(self.rows_per_bucket)
    }

    /// The row, counted from the block's first, that a piece activates for the side whose king is on `king`.
    #[inline]
    pub fn row(
        &self,
        perspective: Color,
        king: Square,
        piece: Piece,
        square: Square,
    ) -> Option<usize> {
        let (row, exists) =
            self.view(perspective, king)
                .row(&self.planes, piece.seen_by(perspective), square);
        exists.then_some(row as usize)
    }

    pub(crate) const fn word(&self) -> u32 {
        self.word
    }

    /// How each perspective turns the board.
    pub const fn orientation(&self) -> Orientation {
        self.orientation
    }

    /// The bucket for each square of the own king, after orientation.
    pub const fn king_buckets(&self) -> &[u8; 64] {
        &self.king_buckets
    }

    /// The planes, as [`Self::with_planes`] takes them.
    pub fn planes(&self) -> [[Option<u8>; 6]; 2] {
        let plane = |color, role| self.planes.0[Piece::new(color, role).code()];
        Color::ALL.map(|color| {
            Role::ALL.map(|role| Some(plane(color, role)).filter(|&plane| plane != NO_PLANE))
        })
    }

    pub(super) fn piece_planes(&self) -> &PiecePlanes {
        &self.planes
    }

    /// The planes by the pieces' own codes.
    pub(crate) fn planes_for(&self, perspective: Color) -> PiecePlanes {
        let mut planes = self.planes;
        planes
            .0
            .rotate_left(Piece::CODES / 2 * perspective as usize);
        planes
    }

    #[inline(always)]
    pub(crate) fn view(&self, perspective: Color, king: Square) -> PieceView {
        let reflection = self.orientation.reflection(perspective, king);
        let bucket = u32::from(self.king_buckets[king.reflect(reflection).index()]);
        let first_row = bucket * u32::from(self.rows_per_bucket) + u32::from(self.unused_rows);
        PieceView {
            reflection: reflection.into(),
            first_row,
        }
    }
}

/// The plane of each piece by its code, for one perspective. A block keeps White's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PiecePlanes([u8; Piece::CODES]);

no_padding!(PiecePlanes {
    0: [u8; Piece::CODES]
});

impl PiecePlanes {
    pub(crate) const NONE: Self = Self([NO_PLANE; Piece::CODES]);
}

/// A block as one side sees it with its king on one square.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct PieceView {
    first_row: u32,
    reflection: u32,
}

no_padding!(PieceView {
    first_row: u32,
    reflection: u32
});

impl PieceView {
    pub(crate) const BLANK: Self = Self {
        first_row: 0,
        reflection: 0,
    };

    /// The row, and whether the piece has one at all.
    #[inline(always)]
    #[expect(
        clippy::trivially_copy_pass_by_ref,
        reason = "loading the fields is cheaper than unpacking them"
    )]
    pub(crate) fn row(&self, planes: &PiecePlanes, piece: Piece, square: Square) -> (u32, bool) {
        let plane = planes.0[piece.code()];
        let row =
            self.first_row + 64 * u32::from(plane) + (square.index() as u32 ^ self.reflection);
        (row, plane != NO_PLANE)
    }
}

/// Visits the pieces that `board` has and `other` lacks.
#[inline(always)]
pub(crate) fn for_each_piece_only_on(
    board: &Board,
    other: &Board,
    mut visit: impl FnMut(Piece, Square),
) {
    for square in Squares(board.difference(other) & board.occupied()) {
        visit(board.at(square), square);
    }
}
