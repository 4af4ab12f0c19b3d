use core::{fmt, str::FromStr};

use super::{Role, Square};

/// A move as UCI writes it: two squares, and a role if a pawn promotes.
///
/// The board tells the rest. A pawn that steps diagonally onto an empty square captures en
/// passant. A king castles when it moves onto its own rook (`e1h1`, the only form that covers
/// Chess960) or by two files or more along its back rank (`e1g1`).
///
/// ```
/// use nnue_core::{Move, Role, Square};
///
/// let (e7, e8) = (Square::new(52).unwrap(), Square::new(60).unwrap());
/// assert_eq!("e7e8q".parse(), Ok(Move::new(e7, e8).promoting_to(Role::Queen)));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Move {
    from: Square,
    to: Square,
    promotion: Option<Role>,
}

impl Move {
    /// Any move but a promotion.
    #[inline]
    pub const fn new(from: Square, to: Square) -> Self {
        Self {
            from,
            to,
            promotion: None,
        }
    }

    /// The same move, with the pawn arriving as `role`.
    #[inline]
    #[must_use]
    pub const fn promoting_to(self, role: Role) -> Self {
        Self {
            promotion: Some(role),
            ..self
        }
    }

    /// The square that the piece leaves.
    #[inline(always)]
    pub const fn origin(self) -> Square {
        self.from
    }

    /// The square that it moves to, or the rook's square in castling written that way.
    #[inline(always)]
    pub const fn destination(self) -> Square {
        self.to
    }

    /// What a promoting pawn becomes.
    #[inline(always)]
    pub const fn promotion(self) -> Option<Role> {
        self.promotion
    }
}

impl FromStr for Move {
    type Err = ParseMoveError;

    fn from_str(text: &str) -> Result<Self, ParseMoveError> {
        let square = |file, rank| Square::from_name(file, rank).ok_or(ParseMoveError);
        let &[from_file, from_rank, to_file, to_rank, ref rest @ ..] = text.as_bytes() else {
            return Err(ParseMoveError);
        };
        let mv = Self::new(square(from_file, from_rank)?, square(to_file, to_rank)?);
        match *rest {
            [] => Ok(mv),
            [letter] => {
                Ok(mv.promoting_to(Role::from_letter(letter.into()).ok_or(ParseMoveError)?))
            }
            _ => Err(ParseMoveError),
        }
    }
}

impl fmt::Display for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.from, self.to)?;
        self.promotion
            .map_or(Ok(()), |role| write!(f, "{}", role.letter()))
    }
}

impl fmt::Debug for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Text that is not a move in UCI notation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ParseMoveError;

impl fmt::Display for ParseMoveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("not a move in UCI notation, such as e2e4 or e7e8q")
    }
}

impl core::error::Error for ParseMoveError {}
