//! Moves, and why one cannot be played.

use core::{fmt, str::FromStr};

use super::{Color, Piece, Role, Square};

/// A move as USI writes it. The position tells what moves and what is captured.
///
/// ```
/// use nnue_core::shogi::{Move, Role, Square};
///
/// let on = |file, rank| Square::from_coordinates(file, rank).unwrap();
/// assert_eq!("8h2b+".parse(), Ok(Move::new(on(7, 7), on(1, 1)).promoting()));
/// assert_eq!("B*5e".parse(), Ok(Move::dropping(Role::Bishop, on(4, 4))));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Move {
    pub(super) from: Source,
    to: Square,
    is_promotion: bool,
}

/// Where the piece comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Source {
    Square(Square),
    Hand(Role),
}

impl Move {
    /// A move on the board, without promotion.
    #[inline]
    pub const fn new(from: Square, to: Square) -> Self {
        Self {
            from: Source::Square(from),
            to,
            is_promotion: false,
        }
    }

    /// A drop from the hand.
    #[inline]
    pub const fn dropping(role: Role, to: Square) -> Self {
        Self {
            from: Source::Hand(role),
            to,
            is_promotion: false,
        }
    }

    /// The same move, with the piece arriving promoted.
    #[inline]
    #[must_use]
    pub const fn promoting(self) -> Self {
        Self {
            is_promotion: true,
            ..self
        }
    }

    /// The square that the piece leaves, unless it is dropped.
    #[inline]
    pub const fn origin(self) -> Option<Square> {
        match self.from {
            Source::Square(square) => Some(square),
            Source::Hand(_) => None,
        }
    }

    /// What a drop takes from the hand.
    #[inline]
    pub const fn dropped(self) -> Option<Role> {
        match self.from {
            Source::Square(_) => None,
            Source::Hand(role) => Some(role),
        }
    }

    /// The square that the piece arrives on.
    #[inline]
    pub const fn destination(self) -> Square {
        self.to
    }

    /// Whether the piece promotes.
    #[inline]
    pub const fn is_promotion(self) -> bool {
        self.is_promotion
    }
}

impl FromStr for Move {
    type Err = ParseMoveError;

    fn from_str(text: &str) -> Result<Self, ParseMoveError> {
        let square = |file: u8, rank: u8| {
            Square::from_coordinates(file.wrapping_sub(b'1'), rank.wrapping_sub(b'a'))
                .ok_or(ParseMoveError)
        };
        match *text.as_bytes() {
            [letter, b'*', file, rank] => {
                let role = Role::from_letter(letter.to_ascii_uppercase().into())
                    .filter(|&role| role != Role::King)
                    .ok_or(ParseMoveError)?;
                Ok(Self::dropping(role, square(file, rank)?))
            }
            [a, b, c, d] => Ok(Self::new(square(a, b)?, square(c, d)?)),
            [a, b, c, d, b'+'] => Ok(Self::new(square(a, b)?, square(c, d)?).promoting()),
            _ => Err(ParseMoveError),
        }
    }
}

impl fmt::Display for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.from {
            Source::Square(from) => write!(f, "{from}"),
            Source::Hand(role) => write!(f, "{}*", Piece::new(Color::Black, role)),
        }?;
        write!(f, "{}{}", self.to, if self.is_promotion { "+" } else { "" })
    }
}

impl fmt::Debug for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Text that is not a move in USI notation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ParseMoveError;

impl fmt::Display for ParseMoveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("not a move in USI notation, such as 7g7f, 8h2b+ or P*5e")
    }
}

impl core::error::Error for ParseMoveError {}

/// Why a move or a take-back was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MoveError {
    /// No piece stands on the origin.
    EmptySquare(Square),
    /// The piece on the origin does not belong to the side to move.
    WrongSide(Square),
    /// A king stands on the destination.
    OntoKing(Square),
    /// One of the mover's own pieces stands on the destination.
    OntoOwnPiece(Square),
    /// The piece has no promoted form, or is being dropped.
    Promotion(Move),
    /// The side to move has no such piece in hand.
    NotInHand(Role),
    /// A piece stands on the destination of a drop.
    DropOntoPiece(Square),
    /// The evaluator already holds this many plies, the most it was built for.
    TooDeep(usize),
    /// There is no move to take back.
    AtRoot,
}

impl fmt::Display for MoveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::EmptySquare(square) => write!(f, "there is no piece on {square}"),
            Self::WrongSide(square) => {
                write!(f, "the piece on {square} is not of the side to move")
            }
            Self::OntoKing(square) => write!(f, "the king on {square} cannot be captured"),
            Self::OntoOwnPiece(square) => {
                write!(f, "the side to move has its own piece on {square}")
            }
            Self::Promotion(mv) => write!(f, "{mv}: the piece cannot promote"),
            Self::DropOntoPiece(square) => {
                write!(f, "{square} is occupied, so nothing can be dropped there")
            }
            Self::NotInHand(role) if role != role.unpromoted() => {
                f.write_str("a promoted piece cannot be dropped")
            }
            Self::NotInHand(role) => write!(f, "the side to move has no {} in hand", role.name()),
            Self::TooDeep(plies) => write!(f, "the evaluator holds at most {plies} plies"),
            Self::AtRoot => f.write_str("there is no move to take back"),
        }
    }
}

impl core::error::Error for MoveError {}
