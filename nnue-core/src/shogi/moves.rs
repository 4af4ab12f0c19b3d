//! Moves, and why one cannot be played.

use core::{fmt, str::FromStr};

use super::{Role, Square};

/// A move as USI writes it. The position tells what moves and what is captured.
///
/// ```
/// use nnue_core::shogi::{Move, Role, Square};
///
/// let centre = Square::from_coordinates(5, 5).unwrap();
/// assert_eq!("B*5e".parse(), Ok(Move::Drop { role: Role::Bishop, to: centre }));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Move {
    /// A move on the board, such as `7g7f` or `8h2b+`.
    Board {
        /// The square that the piece leaves.
        from: Square,
        /// The square that it arrives on.
        to: Square,
        /// Whether it promotes.
        promotes: bool,
    },
    /// A drop, such as `P*5e`.
    Drop {
        /// The piece taken from the hand.
        role: Role,
        /// The square that it is put on.
        to: Square,
    },
}

impl FromStr for Move {
    type Err = MoveError;

    fn from_str(text: &str) -> Result<Self, MoveError> {
        let square = |file: u8, rank: u8| {
            Square::from_coordinates(file.wrapping_sub(b'0'), rank.wrapping_sub(b'a' - 1))
                .ok_or(MoveError::Syntax)
        };
        match *text.as_bytes() {
            [letter, b'*', file, rank] => {
                let role = Role::from_letter(letter.to_ascii_uppercase().into())
                    .filter(|&role| role != Role::King);
                Ok(Self::Drop {
                    role: role.ok_or(MoveError::Syntax)?,
                    to: square(file, rank)?,
                })
            }
            [a, b, c, d] | [a, b, c, d, b'+'] => Ok(Self::Board {
                from: square(a, b)?,
                to: square(c, d)?,
                promotes: text.ends_with('+'),
            }),
            _ => Err(MoveError::Syntax),
        }
    }
}

impl fmt::Display for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Board { from, to, promotes } => {
                write!(f, "{from}{to}{}", if promotes { "+" } else { "" })
            }
            Self::Drop { role, to } => write!(f, "{}*{to}", role.letter()),
        }
    }
}

/// A move that cannot be read, played or taken back. Nothing has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MoveError {
    /// The text is not a move in USI notation.
    Syntax,
    /// The side to move has no piece on this square.
    NoPiece(Square),
    /// This square holds the mover's own piece, or any piece in the case of a drop.
    Occupied(Square),
    /// The move would capture the king on this square.
    CapturesKing(Square),
    /// The piece on this square has no promoted form.
    CannotPromote(Square),
    /// The side to move has no such piece in hand.
    NotInHand(Role),
    /// The evaluator already holds this many plies, its limit.
    StackFull(usize),
    /// There is no move to take back.
    AtRoot,
}

impl fmt::Display for MoveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Syntax => f.write_str("not a move in USI notation, such as 7g7f, 8h2b+ or P*5e"),
            Self::NoPiece(square) => write!(f, "the side to move has no piece on {square}"),
            Self::Occupied(square) => write!(f, "{square} is occupied"),
            Self::CapturesKing(square) => write!(f, "the king on {square} cannot be captured"),
            Self::CannotPromote(square) => write!(f, "the piece on {square} cannot promote"),
            Self::NotInHand(role) if role != role.unpromoted() => {
                f.write_str("a promoted piece cannot be dropped")
            }
            Self::NotInHand(role) => write!(f, "the side to move has no {} in hand", role.name()),
            Self::StackFull(plies) => write!(f, "the evaluator holds at most {plies} plies"),
            Self::AtRoot => f.write_str("there is no move to take back"),
        }
    }
}

impl core::error::Error for MoveError {}
