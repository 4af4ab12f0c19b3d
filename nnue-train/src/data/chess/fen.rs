//! Positions to and from FEN, through shakmaty.

use std::num::NonZeroU32;

use shakmaty::fen::{Fen, LossyFenError};
use shakmaty::{Bitboard, Setup};

use super::{Placement, Position};
use crate::data::error::Fault;
use crate::text::quote;

/// Reads a FEN, with or without quotes around it.
pub(in crate::data) fn parse_fen(text: &str) -> Result<Setup, String> {
    let text = text.trim_matches([' ', '"', '\'']);
    // shakmaty would take a missing side to move for White.
    if !text.contains(' ') {
        return Err(format!("the FEN {} has no side to move", quote(text)));
    }
    let fen = Fen::from_ascii(text.as_bytes());
    fen.map(Fen::into_setup)
        .map_err(|error| format!("{error}: {}", quote(text)))
}

/// The half-moves played before a position, going by its move number.
pub(in crate::data) fn ply_of(setup: &Setup) -> u16 {
    let ply = 2 * u64::from(setup.fullmoves.get() - 1) + u64::from(setup.turn.is_black());
    u16::try_from(ply).unwrap_or(u16::MAX)
}

impl Position {
    pub(in crate::data) fn from_setup(setup: &Setup) -> Result<Self, Fault> {
        let mut placement = Placement::default();
        for (square, piece) in &setup.board {
            placement.put(square, piece);
        }
        let mut position = Self::new(placement, setup.turn);
        for rook in setup.castling_rights {
            position.allow_castling(rook)?;
        }
        position.en_passant = setup.ep_square;
        position.halfmove_clock = u16::try_from(setup.halfmoves).unwrap_or(u16::MAX);
        position.validated()
    }

    /// Takes the rights of Chess960 too, and drops rights that fit neither game.
    pub(in crate::data) fn from_loose_setup(setup: &Setup) -> Result<Self, Fault> {
        let bare = Self::from_setup(&Setup {
            castling_rights: Bitboard::EMPTY,
            ..setup.clone()
        })?;
        Ok(bare.with_rights(setup.castling_rights).unwrap_or(bare))
    }

    pub(in crate::data) fn to_fen(self, ply: u16) -> Fen {
        let setup = Setup {
            board: self.placement.pieces().collect(),
            turn: self.turn,
            castling_rights: self.castling_rooks(),
            ep_square: self.en_passant,
            halfmoves: self.halfmove_clock.into(),
            fullmoves: NonZeroU32::MIN.saturating_add(u32::from(ply / 2)),
            ..Setup::empty()
        };
        Fen::try_from_setup(setup).unwrap_or_else(LossyFenError::ignore)
    }
}
