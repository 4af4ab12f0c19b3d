//! A position: all that the network reads.

use core::fmt;

use super::{Color, Move, MoveError, Piece, Role, Square, check, moves::Source, piece::Cell};

/// Stands in for the square of a king that is absent, as the attacker's is in a mating problem.
const NO_KING: u8 = u8::MAX;

/// The pieces on the board and in hand, the side to move, and whether that side is in check.
///
/// It holds at most one set of pieces and at most one king a side. No other rule is enforced.
///
/// ```
/// use nnue_core::shogi::{Color, Piece, Board, Role, Square};
///
/// let on = |file, rank| Square::from_coordinates(file, rank).unwrap();
/// let pieces = [(on(4, 0), Piece::new(Color::White, Role::King)), (on(4, 8), Piece::new(Color::Black, Role::Lance))];
/// let board = Board::from_pieces(pieces, [[3, 0, 0, 0, 1, 0, 0], [0; 7]], Color::White)?;
/// assert!(board.is_in_check());
/// assert_eq!(board.to_string(), "4k4/9/9/9/9/9/9/9/4L4 w G3P 1");
/// # Ok::<(), nnue_core::shogi::BoardError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Board {
    cells: [Cell; Square::COUNT],
    /// By colour and by the discriminant of the role.
    hands: [[u8; Role::IN_HAND.len()]; 2],
    kings: [u8; 2],
    side_to_move: Color,
    is_in_check: bool,
}

crate::storage::no_padding!(Board {
    cells: [Cell; Square::COUNT],
    hands: [[u8; Role::IN_HAND.len()]; 2],
    kings: [u8; 2],
    side_to_move: Color,
    is_in_check: bool,
});
crate::storage::no_padding!(enum Color);

/// What a move changes in the network's inputs, apart from turn and check.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub(super) lifted: Option<(Cell, Square)>,
    pub(super) captured: Option<(Cell, Square)>,
    pub(super) put: (Cell, Square),
    /// The role in the mover's hand whose count changes.
    pub(super) hand: Option<Role>,
}

impl Board {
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
    ) -> Result<Self, BoardError> {
        let mut board = Self {
            cells: [Cell::EMPTY; _],
            hands: [[0; _]; 2],
            kings: [NO_KING; 2],
            side_to_move,
            is_in_check: false,
        };
        let mut totals = [0; Role::ALL.len()];
        for (square, piece) in pieces {
            let (color, role) = (piece.color(), piece.role());
            if core::mem::replace(&mut board.cells[square.index()], Cell::of(color, role))
                != Cell::EMPTY
            {
                return Err(BoardError::Overlap(square));
            }
            if role == Role::King
                && core::mem::replace(&mut board.kings[color as usize], square.0) != NO_KING
            {
                return Err(BoardError::TwoKings(color));
            }
            totals[role.unpromoted() as usize] += 1;
        }
        for (place, role) in Role::IN_HAND.into_iter().enumerate() {
            let total =
                totals[role as usize] + usize::from(hands[0][place]) + usize::from(hands[1][place]);
            if total > role.supply().into() {
                return Err(BoardError::TooManyPieces(role, total));
            }
            for (hand, given) in board.hands.iter_mut().zip(hands) {
                hand[role as usize] = given[place];
            }
        }
        board.detect_check();
        Ok(board)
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

    /// The pieces on the board, from 1a to 9i.
    pub fn pieces(&self) -> impl Iterator<Item = (Square, Piece)> + '_ {
        Square::all().filter_map(|square| Some((square, self.piece_at(square)?)))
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
        let (us, to) = (self.side_to_move, mv.destination());
        match mv.from {
            Source::Hand(role) if self.in_hand(us, role) == 0 => Err(MoveError::NotInHand(role)),
            Source::Hand(_) if mv.is_promotion() => Err(MoveError::Promotion(mv)),
            Source::Hand(_) if self.piece_at(to).is_some() => Err(MoveError::DropOntoPiece(to)),
            Source::Hand(role) => Ok(Change {
                lifted: None,
                captured: None,
                put: (Cell::of(us, role), to),
                hand: Some(role),
            }),
            Source::Square(from) => {
                let piece = self.piece_at(from).ok_or(MoveError::EmptySquare(from))?;
                if piece.color() != us {
                    return Err(MoveError::WrongSide(from));
                }
                let arrives = if mv.is_promotion() {
                    piece.role().promoted().ok_or(MoveError::Promotion(mv))?
                } else {
                    piece.role()
                };
                let hand = match self.piece_at(to) {
                    Some(victim) if victim.color() == us => {
                        return Err(MoveError::OntoOwnPiece(to));
                    }
                    Some(victim) if victim.role() == Role::King => {
                        return Err(MoveError::OntoKing(to));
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

impl fmt::Debug for Board {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Board({self}{})",
            if self.is_in_check { ", in check" } else { "" }
        )
    }
}

/// Pieces that make no position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BoardError {
    /// Two pieces were given for this square.
    Overlap(Square),
    /// This side has more than one king.
    TwoKings(Color),
    /// Board and hands together have this many of this role, promoted or not.
    TooManyPieces(Role, usize),
}

impl fmt::Display for BoardError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Overlap(square) => write!(f, "two pieces stand on {square}"),
            Self::TwoKings(color) => write!(f, "{color} has more than one king"),
            Self::TooManyPieces(role, count) => write!(
                f,
                "there are {count} {}s, but a set has {}",
                role.name(),
                role.supply()
            ),
        }
    }
}

impl core::error::Error for BoardError {}
