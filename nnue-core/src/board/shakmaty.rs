//! Conversions from shakmaty's types.

use super::{Board, BoardError, Color, Move, ParseMoveError, Piece, Role, Square};

impl From<shakmaty::Square> for Square {
    #[inline]
    fn from(square: shakmaty::Square) -> Self {
        Self::wrapping(square.to_u32())
    }
}

impl From<shakmaty::Color> for Color {
    #[inline]
    fn from(color: shakmaty::Color) -> Self {
        color.fold_wb(Self::White, Self::Black)
    }
}

impl From<shakmaty::Role> for Role {
    #[inline]
    fn from(role: shakmaty::Role) -> Self {
        Self::ALL[role as usize - 1]
    }
}

impl From<shakmaty::Piece> for Piece {
    #[inline]
    fn from(piece: shakmaty::Piece) -> Self {
        Self::new(piece.color.into(), piece.role.into())
    }
}

/// A drop, which chess does not have, becomes a move that every board refuses.
impl From<shakmaty::Move> for Move {
    #[inline]
    fn from(mv: shakmaty::Move) -> Self {
        // For castling, `to` is the rook's square.
        with_promotion(mv.from().unwrap_or(mv.to()), mv.to(), mv.promotion())
    }
}

/// Fails for a null move and for a drop.
impl TryFrom<shakmaty::uci::UciMove> for Move {
    type Error = ParseMoveError;

    fn try_from(mv: shakmaty::uci::UciMove) -> Result<Self, ParseMoveError> {
        let (from, to) = mv.from().zip(mv.to()).ok_or(ParseMoveError)?;
        Ok(with_promotion(from, to, mv.promotion()))
    }
}

#[inline]
fn with_promotion(
    from: shakmaty::Square,
    to: shakmaty::Square,
    role: Option<shakmaty::Role>,
) -> Move {
    let plain = Move::new(from.into(), to.into());
    role.map_or(plain, |role| plain.promoting_to(role.into()))
}

impl Board {
    /// Builds a board from shakmaty's, as in `Board::from_shakmaty(position.board(), position.turn())`.
    ///
    /// # Errors
    /// If the placement breaks a rule of [`Board`].
    #[inline]
    pub fn from_shakmaty(
        board: &shakmaty::Board,
        turn: shakmaty::Color,
    ) -> Result<Self, BoardError> {
        let roles = shakmaty::Role::ALL.map(|role| board.by_role(role).0);
        Self::from_bitboards(roles, board.black().0, turn.into())
    }
}

/// Fails only for a position that was set up with too much material.
impl TryFrom<&shakmaty::Chess> for Board {
    type Error = BoardError;

    #[inline]
    fn try_from(position: &shakmaty::Chess) -> Result<Self, BoardError> {
        use shakmaty::Position as _;
        Self::from_shakmaty(position.board(), position.turn())
    }
}
