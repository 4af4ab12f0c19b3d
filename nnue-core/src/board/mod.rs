//! The little that a network needs to know of chess: where the pieces stand, and how moves shift them.

pub(crate) mod attacks;
mod fen;
mod moves;
mod piece;
mod play;
#[cfg(feature = "shakmaty")]
mod shakmaty;
mod square;

use core::fmt;

pub use self::{
    fen::FenError,
    moves::{Move, ParseMoveError},
    piece::{Color, Piece, Role},
    play::MoveError,
    square::Square,
};
use crate::{simd::in_register, storage::no_padding};
pub(crate) use square::{BACK_RANKS, FILE_A, Squares};

/// Feature lists and bucket numbers are sized from this limit.
pub(crate) const MAX_PIECES: usize = 32;

/// A position as a network sees it: the placement of the pieces and the side to move.
///
/// Every board has one king a side, at most 32 pieces and no pawn on the first or last rank.
/// Nothing else is asked of it: nine queens, or a king that could be captured, are fine.
///
/// ```
/// use nnue_core::{Board, Color};
///
/// let mut board = Board::from_fen("4k3/8/8/8/8/8/4P3/4K2R w K - 0 1")?;
/// board.play("e1g1".parse()?)?;
/// assert_eq!(board.side_to_move(), Color::Black);
/// assert_eq!(board.to_string(), "4k3/8/8/8/8/8/4P3/5RK1 b");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Board {
    mailbox: [Piece; 64],
    /// Plane `i` holds the squares whose piece has bit `i` set in its code.
    planes: [u64; 4],
    kings: [Square; 2],
    side_to_move: Color,
    /// Leaves no padding, so that a board can live in a caller's byte buffer.
    filler: [u8; 5],
}

no_padding!(Board {
    mailbox: [Piece; 64],
    planes: [u64; 4],
    kings: [Square; 2],
    side_to_move: Color,
    filler: [u8; 5]
});
no_padding!(enum Color);

impl Board {
    /// What a refresh starts from. It breaks the rule about kings, so it never leaves the crate.
    pub(crate) const EMPTY: Self = Self {
        mailbox: [Piece::NONE; 64],
        planes: [0; 4],
        kings: [Square::wrapping(0); 2],
        side_to_move: Color::White,
        filler: [0; 5],
    };

    /// The starting position of standard chess.
    pub fn start() -> Self {
        use Role::{Bishop, King, Knight, Pawn, Queen, Rook};
        let mut board = Self::EMPTY;
        for (file, role) in (0..).zip([Rook, Knight, Bishop, Queen, King, Bishop, Knight, Rook]) {
            for (color, flip) in [(Color::White, 0), (Color::Black, 56)] {
                board.put(
                    Square::wrapping(file).reflect(flip),
                    Piece::new(color, role),
                );
                board.put(
                    Square::wrapping(file + 8).reflect(flip),
                    Piece::new(color, Pawn),
                );
            }
        }
        board
    }

    /// Builds a board from a piece list or a mailbox.
    ///
    /// # Errors
    /// If a square comes twice, or the placement breaks a rule of [`Board`].
    pub fn from_pieces(
        pieces: impl IntoIterator<Item = (Square, Piece)>,
        side_to_move: Color,
    ) -> Result<Self, BoardError> {
        let mut board = Self {
            side_to_move,
            ..Self::EMPTY
        };
        for (square, piece) in pieces {
            if board.at(square) != Piece::NONE {
                return Err(BoardError::Overlap(square));
            }
            board.put(square, piece);
        }
        board.validated()
    }

    /// Builds a board from one bitboard per role, pawns first, and the bitboard of Black's pieces.
    ///
    /// # Errors
    /// If two roles share a square, or the placement breaks a rule of [`Board`].
    #[inline]
    pub fn from_bitboards(
        roles: [u64; 6],
        black: u64,
        side_to_move: Color,
    ) -> Result<Self, BoardError> {
        let mut board = Self {
            side_to_move,
            ..Self::EMPTY
        };
        for (role, squares) in Role::ALL.into_iter().zip(roles) {
            if let Some(square) = Squares(squares & board.occupied()).next() {
                return Err(BoardError::Overlap(square));
            }
            board.mark(squares, Piece::new(Color::White, role));
        }
        board.planes[3] = black & board.occupied();
        board.mailbox = mailbox_of(board.planes);
        board.kings = Color::ALL.map(|color| {
            Square::wrapping((board.by_role(Role::King) & board.by_color(color)).trailing_zeros())
        });
        board.validated()
    }

    /// The piece on a square, if any.
    #[inline]
    pub fn piece_at(&self, square: Square) -> Option<Piece> {
        Some(self.at(square)).filter(|&piece| piece != Piece::NONE)
    }

    /// All pieces, from a1 to h8.
    #[inline]
    pub fn pieces(&self) -> impl Iterator<Item = (Square, Piece)> + '_ {
        Squares(self.occupied()).map(|square| (square, self.at(square)))
    }

    /// The number of pieces, kings and pawns included.
    #[inline(always)]
    pub fn piece_count(&self) -> usize {
        self.occupied().count_ones() as usize
    }

    /// Where this side's king stands.
    #[inline(always)]
    pub fn king(&self, color: Color) -> Square {
        self.kings[color as usize]
    }

    /// The side whose turn it is.
    #[inline(always)]
    pub fn side_to_move(&self) -> Color {
        self.side_to_move
    }

    #[inline(always)]
    pub(crate) fn has_kings_of(&self, other: &Self) -> bool {
        let both = |board: &Self| u16::from_ne_bytes(board.kings.map(|king| king.index() as u8));
        both(self) == both(other)
    }

    /// [`Piece::NONE`] on an empty square.
    #[inline(always)]
    pub(crate) fn at(&self, square: Square) -> Piece {
        self.mailbox[square.index()]
    }

    #[inline(always)]
    pub(crate) fn occupied(&self) -> u64 {
        self.planes[0] | self.planes[1]
    }

    #[inline(always)]
    pub(crate) fn by_color(&self, color: Color) -> u64 {
        match color {
            Color::White => self.occupied() & !self.planes[3],
            Color::Black => self.planes[3],
        }
    }

    #[inline(always)]
    pub(crate) fn by_role(&self, role: Role) -> u64 {
        let code = Piece::new(Color::White, role).code();
        let plane = |bit: usize| {
            if code >> bit & 1 == 1 {
                self.planes[bit]
            } else {
                !self.planes[bit]
            }
        };
        plane(0) & plane(1) & plane(2)
    }

    /// The squares whose contents are not the same on both boards.
    #[inline(always)]
    pub(crate) fn difference(&self, other: &Self) -> u64 {
        let plane = |bit: usize| self.planes[bit] ^ other.planes[bit];
        // One wide load would have to wait for the narrower stores that have just written a board.
        in_register(plane(0) | plane(1)) | plane(2) | plane(3)
    }

    /// Both sides' material, counted 1, 3, 3, 5 and 9.
    #[inline(always)]
    pub(crate) fn material(&self) -> u32 {
        // These weights of the planes' bits give each role its worth, and each king 7.
        let [low, high, sliders, _] = self.planes;
        low.count_ones()
            + 2 * sliders.count_ones()
            + 3 * (high.count_ones() + (low & high).count_ones())
            - 14
    }

    /// Replaces whatever stands on the square.
    #[inline(always)]
    fn put(&mut self, square: Square, piece: Piece) {
        self.mailbox[square.index()] = piece;
        self.mark(square.bit(), piece);
        if piece.is(Role::King) {
            self.kings[piece.color() as usize] = square;
        }
    }

    #[inline(always)]
    fn mark(&mut self, squares: u64, piece: Piece) {
        for (plane, fill) in self.planes.iter_mut().zip(piece.plane_fills()) {
            *plane = *plane & !squares | squares & fill;
        }
    }

    #[inline]
    fn validated(self) -> Result<Self, BoardError> {
        for color in Color::ALL {
            let kings = self.by_role(Role::King) & self.by_color(color);
            if !kings.is_power_of_two() {
                return Err(BoardError::Kings(color, kings.count_ones() as usize));
            }
        }
        if self.piece_count() > MAX_PIECES {
            return Err(BoardError::TooManyPieces(self.piece_count()));
        }
        match Squares(self.by_role(Role::Pawn) & BACK_RANKS).next() {
            Some(square) => Err(BoardError::PawnOnBackRank(square)),
            None => Ok(self),
        }
    }
}

/// Gathers each square's bit of every plane, a rank at a time.
#[inline]
fn mailbox_of(planes: [u64; 4]) -> [Piece; 64] {
    /// Bit `i` of the index, as byte `i`.
    static SPREAD: [u64; 256] = {
        let mut table = [0; 256];
        let mut bits = 1;
        while bits < 256 {
            table[bits] = table[bits >> 1] << 8 | (bits & 1) as u64;
            bits += 1;
        }
        table
    };
    let mut mailbox = [Piece::NONE; 64];
    for (rank, squares) in mailbox.chunks_exact_mut(8).enumerate() {
        let spread = |bit: usize| SPREAD[usize::from((planes[bit] >> (8 * rank)) as u8)] << bit;
        let codes = spread(0) | spread(1) | spread(2) | spread(3);
        squares.copy_from_slice(&codes.to_le_bytes().map(Piece::from_code));
    }
    mailbox
}

impl fmt::Debug for Board {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Board({self})")
    }
}

/// A placement that no network can evaluate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BoardError {
    /// This side has this many kings, not one.
    Kings(Color, usize),
    /// There are this many pieces, more than 32.
    TooManyPieces(usize),
    /// A pawn stands on the first or last rank.
    PawnOnBackRank(Square),
    /// Two pieces were given the same square.
    Overlap(Square),
}

impl fmt::Display for BoardError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Kings(color, count) => {
                write!(
                    f,
                    "{color} has {count} kings; each side must have exactly one king"
                )
            }
            Self::TooManyPieces(count) => {
                write!(
                    f,
                    "there are {count} pieces; at most {MAX_PIECES} are allowed"
                )
            }
            Self::PawnOnBackRank(square) => {
                write!(
                    f,
                    "there is a pawn on {square}; no pawn may stand on the first or last rank"
                )
            }
            Self::Overlap(square) => write!(f, "there are two pieces on {square}"),
        }
    }
}

impl core::error::Error for BoardError {}
