//! A position: all that the network reads.

use core::fmt;

use super::{Color, Move, MoveError, Piece, Role, Square, check, piece::Cell};

/// Stands in for the square of a king that is absent, as the attacker's is in a mating problem.
const NO_KING: u8 = u8::MAX;

/// Board, hands, side to move, and whether that side is in check.
///
/// It holds at most one set of pieces and at most one king a side. No other rule is enforced.
///
/// ```
/// use nnue_core::shogi::{Color, Piece, Position, Role, Square};
///
/// let on = |file, rank| Square::from_coordinates(file, rank).unwrap();
/// let pieces = [(on(5, 1), Piece::new(Color::White, Role::King)), (on(5, 9), Piece::new(Color::Black, Role::Lance))];
/// let position = Position::from_pieces(pieces, [[3, 0, 0, 0, 1, 0, 0], [0; 7]], Color::White)?;
/// assert!(position.is_in_check());
/// assert_eq!(position.to_string(), "4k4/9/9/9/9/9/9/9/4L4 w G3P 1");
/// # Ok::<(), nnue_core::shogi::PositionError>(())
/// ```
// Every field is made of bytes, so there is no padding, which a `Slab` requires.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Position {
    cells: [Cell; Square::COUNT],
    /// By colour and by the discriminant of the role.
    hands: [[u8; Role::IN_HAND.len()]; 2],
    kings: [u8; 2],
    side_to_move: Color,
    is_in_check: bool,
}

/// What a move changes in the network's inputs, apart from turn and check.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub(super) lifted: Option<(Cell, Square)>,
    pub(super) captured: Option<(Cell, Square)>,
    pub(super) put: (Cell, Square),
    /// The role in the mover's hand whose count changes.
    pub(super) hand: Option<Role>,
}

impl Position {
    /// The position at the start of an even game.
    #[expect(clippy::missing_panics_doc, reason = "the text is constant")]
    pub fn start() -> Self {
        Self::from_sfen("lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b -")
            .expect("a valid SFEN")
    }

    /// Fills a position from an engine's own, and detects check. `hands` has Black's and White's
    /// counts in the order of [`Role::IN_HAND`].
    ///
    /// # Errors
    /// If a square is given twice, a side has two kings, or there are more pieces than a set has.
    pub fn from_pieces(
        pieces: impl IntoIterator<Item = (Square, Piece)>,
        hands: [[u8; Role::IN_HAND.len()]; 2],
        side_to_move: Color,
    ) -> Result<Self, PositionError> {
        let mut position = Self {
            cells: [Cell::EMPTY; _],
            hands: [[0; _]; 2],
            kings: [NO_KING; 2],
            side_to_move,
            is_in_check: false,
        };
        let mut totals = [0; Role::ALL.len()];
        for (square, piece) in pieces {
            let (color, role) = (piece.color(), piece.role());
            if core::mem::replace(&mut position.cells[square.index()], Cell::of(color, role))
                != Cell::EMPTY
            {
                return Err(PositionError::SquareTaken(square));
            }
            if role == Role::King
                && core::mem::replace(&mut position.kings[color as usize], square.0) != NO_KING
            {
                return Err(PositionError::TwoKings(color));
            }
            totals[role.unpromoted() as usize] += 1;
        }
        for (place, role) in Role::IN_HAND.into_iter().enumerate() {
            let total =
                totals[role as usize] + usize::from(hands[0][place]) + usize::from(hands[1][place]);
            if total > role.supply().into() {
                return Err(PositionError::TooMany(role, total));
            }
            for (hand, given) in position.hands.iter_mut().zip(hands) {
                hand[role as usize] = given[place];
            }
        }
        position.detect_check();
        Ok(position)
    }

    /// The same position with the check input set by the caller, until the next move.
    #[must_use]
    pub const fn with_check(self, is_in_check: bool) -> Self {
        Self {
            is_in_check,
            ..self
        }
    }

    /// What stands on a square.
    #[inline]
    pub fn piece_at(&self, square: Square) -> Option<Piece> {
        self.cells[square.index()].piece()
    }

    /// How many pieces of this role a side has in hand.
    #[inline(always)]
    pub fn in_hand(&self, color: Color, role: Role) -> u8 {
        self.hands[color as usize]
            .get(role as usize)
            .copied()
            .unwrap_or(0)
    }

    /// Whose turn it is.
    #[inline(always)]
    pub const fn side_to_move(&self) -> Color {
        self.side_to_move
    }

    /// Whether the side to move is in check.
    #[inline(always)]
    pub const fn is_in_check(&self) -> bool {
        self.is_in_check
    }

    /// Plays a move. How the piece gets there, and whether the rules allow it, is the caller's business.
    ///
    /// # Errors
    /// If the move does not fit the board or the hand. The position is then unchanged.
    pub fn play(&mut self, mv: Move) -> Result<(), MoveError> {
        self.apply(&self.change(mv)?);
        Ok(())
    }

    /// Passes the turn.
    #[inline]
    pub fn play_null(&mut self) {
        self.side_to_move = !self.side_to_move;
        self.detect_check();
    }

    #[inline(always)]
    pub(super) const fn cells(&self) -> &[Cell; Square::COUNT] {
        &self.cells
    }

    #[inline(always)]
    pub(super) fn change(&self, mv: Move) -> Result<Change, MoveError> {
        let us = self.side_to_move;
        match mv {
            Move::Drop { role, .. } if self.in_hand(us, role) == 0 => {
                Err(MoveError::NotInHand(role))
            }
            Move::Drop { to, .. } if self.piece_at(to).is_some() => Err(MoveError::Occupied(to)),
            Move::Drop { role, to } => Ok(Change {
                lifted: None,
                captured: None,
                put: (Cell::of(us, role), to),
                hand: Some(role),
            }),
            Move::Board { from, to, promotes } => {
                let role = self
                    .piece_at(from)
                    .filter(|piece| piece.color() == us)
                    .ok_or(MoveError::NoPiece(from))?
                    .role();
                let arrives = if promotes {
                    role.promoted().ok_or(MoveError::CannotPromote(from))?
                } else {
                    role
                };
                let hand = match self.piece_at(to) {
                    Some(victim) if victim.color() == us => return Err(MoveError::Occupied(to)),
                    Some(victim) if victim.role() == Role::King => {
                        return Err(MoveError::CapturesKing(to));
                    }
                    victim => victim.map(|victim| victim.role().unpromoted()),
                };
                Ok(Change {
                    lifted: Some((self.cells[from.index()], from)),
                    captured: hand.map(|_| (self.cells[to.index()], to)),
                    put: (Cell::of(us, arrives), to),
                    hand,
                })
            }
        }
    }

    /// The change must have come from [`Self::change`] on an equal position.
    #[inline(always)]
    pub(super) fn apply(&mut self, change: &Change) {
        let (us, (cell, to)) = (self.side_to_move, change.put);
        if let Some((_, from)) = change.lifted {
            self.cells[from.index()] = Cell::EMPTY;
        }
        self.cells[to.index()] = cell;
        if cell == Cell::of(us, Role::King) {
            self.kings[us as usize] = to.0;
        }
        if let Some(role) = change.hand {
            let count = &mut self.hands[us as usize][role as usize];
            *count = if change.captured.is_some() {
                *count + 1
            } else {
                *count - 1
            };
        }
        self.play_null();
    }

    #[inline]
    fn detect_check(&mut self) {
        let king = Square::new(self.kings[self.side_to_move as usize]);
        self.is_in_check =
            king.is_some_and(|king| check::is_attacked(&self.cells, king, !self.side_to_move));
    }
}

impl fmt::Debug for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Position({self}{})",
            if self.is_in_check { ", in check" } else { "" }
        )
    }
}

/// An SFEN that cannot be read, or pieces that make no position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PositionError {
    /// The SFEN ends before this field.
    MissingField(&'static str),
    /// The board has this many ranks.
    RankCount(usize),
    /// The rank with this letter has this many squares.
    RankLength(char, usize),
    /// The rank with the first letter holds the second character, which is not a piece or a count.
    BoardCharacter(char, char),
    /// The rank with this letter has a `+` that is not before a piece that can promote.
    Promotion(char),
    /// The side to move is not `b` or `w`.
    SideToMove,
    /// The pieces in hand hold this character, which is not a piece that a hand can hold.
    HandCharacter(char),
    /// A count in hand is not from 1 to 18, or has no piece after it.
    HandCount,
    /// The move number is not a number.
    MoveNumber,
    /// There is more after the move number.
    TrailingText,
    /// Two pieces were given for this square.
    SquareTaken(Square),
    /// This side has more than one king.
    TwoKings(Color),
    /// Board and hands together have this many of this role, promoted or not.
    TooMany(Role, usize),
}

impl fmt::Display for PositionError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::MissingField(field) => write!(f, "the SFEN ends before {field}"),
            Self::RankCount(count) => write!(f, "the board must have 9 ranks, not {count}"),
            Self::RankLength(rank, count) => {
                write!(f, "rank {rank} must have 9 squares, not {count}")
            }
            Self::BoardCharacter(rank, found) => {
                write!(f, "{found:?} on rank {rank} is not a shogi piece")
            }
            Self::Promotion(rank) => write!(
                f,
                "a '+' on rank {rank} is not before a piece that can promote"
            ),
            Self::SideToMove => f.write_str("the side to move must be b or w"),
            Self::HandCharacter(found) => write!(f, "{found:?} is not a piece that can be in hand"),
            Self::HandCount => {
                f.write_str("a count in hand must be from 1 to 18, and stand before its piece")
            }
            Self::MoveNumber => f.write_str("the move number is not a number"),
            Self::TrailingText => f.write_str("there is text after the move number"),
            Self::SquareTaken(square) => write!(f, "two pieces stand on {square}"),
            Self::TwoKings(color) => write!(f, "{color:?} has more than one king"),
            Self::TooMany(role, count) => write!(
                f,
                "there are {count} {}s, but a set has {}",
                role.name(),
                role.supply()
            ),
        }
    }
}

impl core::error::Error for PositionError {}
