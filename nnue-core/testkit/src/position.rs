use std::fmt;

use shakmaty::{Board, CastlingSide, Chess, Color, Move, Role, Square, uci::UciMove};

/// Placement and side to move, legal or not, kept without any of nnue-core's board code.
#[derive(Clone, PartialEq, Eq)]
pub struct Position {
    /// Where the pieces stand.
    pub board: Board,
    /// The side to move.
    pub turn: Color,
}

impl Position {
    /// Reads the first two fields of a FEN.
    pub fn from_fen(fen: &str) -> Self {
        let mut fields = fen.split_whitespace();
        let board = fields.next().and_then(|placement| placement.parse().ok());
        let turn = fields
            .next()
            .and_then(|side| Color::from_char(side.parse().ok()?));
        let (board, turn) = board.zip(turn).unwrap_or_else(|| panic!("bad FEN: {fen}"));
        Self { board, turn }
    }

    /// The same position as nnue-core's type.
    pub fn to_board(&self) -> nnue_core::Board {
        nnue_core::Board::from_shakmaty(&self.board, self.turn).expect("a board that nets accept")
    }

    /// The position after a move, which need not be legal.
    #[must_use]
    pub fn after(&self, mv: Move) -> Self {
        let (mut board, us) = (self.board.clone(), self.turn);
        board.discard_piece_at(mv.from().expect("chess has no drops"));
        match mv {
            Move::Castle { king, rook } => {
                let side = CastlingSide::from_king_side(king < rook);
                board.discard_piece_at(rook);
                board.set_piece_at(side.king_to(us), us.king());
                board.set_piece_at(side.rook_to(us), us.rook());
            }
            Move::EnPassant { from, to } => {
                board.discard_piece_at(Square::from_coords(to.file(), from.rank()));
                board.set_piece_at(to, us.pawn());
            }
            _ => board.set_piece_at(mv.to(), mv.promotion().unwrap_or(mv.role()).of(us)),
        }
        Self { board, turn: !us }
    }

    /// The position after a null move.
    #[must_use]
    pub fn after_null(&self) -> Self {
        Self {
            board: self.board.clone(),
            turn: !self.turn,
        }
    }

    /// Reads a move in UCI notation, with castling written as the king taking its own rook.
    pub fn read_move(&self, text: &str) -> Move {
        let Ok(UciMove::Normal {
            from,
            to,
            promotion,
        }) = text.parse()
        else {
            panic!("bad move: {text}");
        };
        let role = self
            .board
            .role_at(from)
            .unwrap_or_else(|| panic!("{text} in {self}"));
        let capture = self.board.role_at(to);
        if self.board.color_at(to) == Some(self.turn) {
            Move::Castle {
                king: from,
                rook: to,
            }
        } else if role == Role::Pawn && from.file() != to.file() && capture.is_none() {
            Move::EnPassant { from, to }
        } else {
            Move::Normal {
                role,
                from,
                capture,
                to,
                promotion,
            }
        }
    }
}

impl From<&Chess> for Position {
    fn from(chess: &Chess) -> Self {
        use shakmaty::Position as _;
        Self {
            board: chess.board().clone(),
            turn: chess.turn(),
        }
    }
}

/// Writes a FEN without castling rights or an en passant square.
impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} - - 0 1", self.board, self.turn.char())
    }
}

impl fmt::Debug for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
