use core::fmt;

use super::{BACK_RANKS, Board, Color, Move, Piece, Role, Square, Squares};

// Facts about a move's squares.
const ALWAYS: u8 = 1;
const CHANGES_FILE: u8 = 2;
const CROSSES_FILES: u8 = 4;
const REACHES_BACK_RANK: u8 = 8;

/// By the destination's file minus the origin's, plus 7.
const FACTS_OF_FILES: [u8; 15] = {
    let mut facts = [ALWAYS | CHANGES_FILE | CROSSES_FILES; 15];
    (facts[6], facts[7], facts[8]) = (ALWAYS | CHANGES_FILE, ALWAYS, ALWAYS | CHANGES_FILE);
    facts
};
const FACTS_OF_RANK: [u8; 8] = [REACHES_BACK_RANK, 0, 0, 0, 0, 0, 0, REACHES_BACK_RANK];

/// The facts that make a move unusual, by the piece and its target as the mover sees them.
const CONCERNS: [[u8; Piece::CODES]; Piece::CODES] = {
    let mut concerns = [[ALWAYS; Piece::CODES]; Piece::CODES];
    let mut index = 0;
    while index < 6 * 5 {
        let (mover, victim) = (Role::ALL[index / 5], Role::ALL[index % 5]);
        let (capture, quiet) = match mover {
            Role::Pawn => (REACHES_BACK_RANK, REACHES_BACK_RANK | CHANGES_FILE),
            Role::King => (CROSSES_FILES, CROSSES_FILES),
            _ => (0, 0),
        };
        let by_target = &mut concerns[Piece::new(Color::White, mover).code()];
        by_target[Piece::new(Color::Black, victim).code()] = capture;
        by_target[Piece::NONE.seen_by(Color::White).code()] = quiet;
        by_target[Piece::NONE.seen_by(Color::Black).code()] = quiet;
        index += 1;
    }
    concerns
};

impl Board {
    /// Plays a move. Its legality is the engine's business: only what would corrupt the board is refused.
    ///
    /// # Errors
    /// See [`MoveError`]. The board is then unchanged.
    pub fn play(&mut self, mv: Move) -> Result<(), MoveError> {
        let mut next = Self::EMPTY;
        self.play_into(mv, &mut next)?;
        *self = next;
        Ok(())
    }

    /// Passes the turn.
    #[inline]
    pub fn play_null(&mut self) {
        self.side_to_move = !self.side_to_move;
    }

    /// Writes the board after a move to `next`, which holds nothing of use after an error.
    #[inline(always)]
    pub(crate) fn play_into(&self, mv: Move, next: &mut Self) -> Result<(), MoveError> {
        let (from, to, us) = (mv.origin(), mv.destination(), self.side_to_move);
        let (piece, target) = (self.at(from), self.at(to));
        next.side_to_move = !us;
        (next.mailbox, next.kings) = (self.mailbox, self.kings);
        // Which piece moves is hard to predict, so tables fold all the special cases into one branch.
        let concerns = CONCERNS[piece.seen_by(us).code()][target.seen_by(us).code()];
        let facts = FACTS_OF_FILES[usize::from(7 + to.file() - from.file())]
            | FACTS_OF_RANK[usize::from(to.rank())];
        if concerns & facts != 0 || mv.promotion().is_some() {
            next.planes = self.planes;
            return self.play_unusual(mv, next);
        }
        next.mailbox[from.index()] = Piece::NONE;
        next.mailbox[to.index()] = piece;
        let (moved, captured) = (piece.plane_fills(), target.plane_fills());
        next.planes = core::array::from_fn(|bit| {
            self.planes[bit] ^ moved[bit] & (from.bit() | to.bit()) ^ captured[bit] & to.bit()
        });
        next.kings[us as usize] =
            core::hint::select_unpredictable(piece.is(Role::King), to, self.king(us));
        Ok(())
    }

    /// Castling, en passant, promotions and every error.
    #[cold]
    fn play_unusual(&self, mv: Move, next: &mut Self) -> Result<(), MoveError> {
        let (from, to, us) = (mv.origin(), mv.destination(), self.side_to_move);
        let piece = self.piece_at(from).ok_or(MoveError::EmptySquare(from))?;
        if piece.color() != us {
            return Err(MoveError::WrongSide(from));
        }
        let promotes = piece.is(Role::Pawn) && to.bit() & BACK_RANKS != 0;
        let arrival = match mv.promotion() {
            None if !promotes => piece,
            Some(role) if promotes && role != Role::Pawn && role != Role::King => {
                Piece::new(us, role)
            }
            _ => return Err(MoveError::Promotion(mv)),
        };
        match self.piece_at(to) {
            Some(target) if target.is(Role::King) => return Err(MoveError::OntoKing(to)),
            Some(target) if piece.is(Role::King) && target == Piece::new(us, Role::Rook) => {
                return self.castle(mv, to, next);
            }
            Some(target) if target.color() == us => return Err(MoveError::OntoOwnPiece(to)),
            None if piece.is(Role::King) => {
                let rook = self
                    .castling_rook(from, to)
                    .ok_or(MoveError::Castling(mv))?;
                return self.castle(mv, rook, next);
            }
            Some(_) if piece.is(Role::King) => return Err(MoveError::Castling(mv)),
            None if piece.is(Role::Pawn) && from.file() != to.file() => {
                let victim = from.on_file(to.file());
                if self.at(victim) != Piece::new(!us, Role::Pawn) {
                    return Err(MoveError::EnPassant(mv));
                }
                next.put(victim, Piece::NONE);
            }
            _ => {}
        }
        next.put(from, Piece::NONE);
        next.put(to, arrival);
        Ok(())
    }

    /// The rook meant by castling that names the king's destination: the nearest on that side.
    fn castling_rook(&self, king: Square, to: Square) -> Option<Square> {
        let rooks = self.by_role(Role::Rook) & self.by_color(self.side_to_move);
        let rooks = Squares(rooks & 0xFF << (8 * king.rank()));
        match (to.rank() == king.rank(), to.file(), to > king) {
            (true, 6, true) => rooks.filter(|&rook| rook > king).min(),
            (true, 2, false) => rooks.filter(|&rook| rook < king).max(),
            _ => None,
        }
    }

    fn castle(&self, mv: Move, rook: Square, next: &mut Self) -> Result<(), MoveError> {
        let king = mv.origin();
        let (king_file, rook_file) = if rook > king { (6, 5) } else { (2, 3) };
        let (king_to, rook_to) = (king.on_file(king_file), king.on_file(rook_file));
        let back_rank = 7 * self.side_to_move as u8;
        let others = self.occupied() & !(king.bit() | rook.bit());
        if king.rank() != back_rank
            || rook.rank() != back_rank
            || others & (king_to.bit() | rook_to.bit()) != 0
        {
            return Err(MoveError::Castling(mv));
        }
        // Both are lifted first: in Chess960 the four squares can overlap.
        next.put(king, Piece::NONE);
        next.put(rook, Piece::NONE);
        next.put(king_to, self.at(king));
        next.put(rook_to, self.at(rook));
        Ok(())
    }
}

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
    /// A pawn reaches the last rank without a proper promotion, or another move names one.
    Promotion(Move),
    /// A pawn moves sideways onto an empty square, with no pawn to capture en passant.
    EnPassant(Move),
    /// The king jumps, but there is no rook on the back rank or no room to castle.
    Castling(Move),
    /// The evaluator already holds this many plies, the most it was built for.
    TooDeep(usize),
    /// There is no move to take back.
    AtRoot,
}

impl fmt::Display for MoveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::EmptySquare(square) => write!(f, "there is no piece on {square}"),
            Self::WrongSide(square) => {
                write!(f, "the piece on {square} is not of the side to move")
            }
            Self::OntoKing(square) => write!(f, "the king on {square} cannot be captured"),
            Self::OntoOwnPiece(square) => {
                write!(f, "the side to move has its own piece on {square}")
            }
            Self::Promotion(mv) => write!(
                f,
                "{mv}: a pawn must promote to n, b, r or q on the last rank, and nothing else may"
            ),
            Self::EnPassant(mv) => write!(f, "{mv}: there is no pawn to capture en passant"),
            Self::Castling(mv) => write!(f, "{mv}: the king has no rook or no room to castle"),
            Self::TooDeep(plies) => write!(f, "the evaluator holds at most {plies} plies"),
            Self::AtRoot => f.write_str("there is no move to take back"),
        }
    }
}

impl core::error::Error for MoveError {}
