//! Moves under the full rules of chess, which shakmaty knows and a net does not need.

use anyhow::anyhow;
use shakmaty::fen::Fen;
use shakmaty::uci::UciMove;
use shakmaty::{Chess, EnPassantMode, Move, Position, PositionError};

pub(crate) fn legal_move(position: &Chess, mv: UciMove) -> anyhow::Result<Move> {
    mv.to_move(position).map_err(|_| {
        let fen = Fen::from_position(position, EnPassantMode::Legal);
        anyhow!("{mv} is not a legal move in {fen}")
    })
}

pub(crate) fn after_null_move(position: &Chess) -> anyhow::Result<Chess> {
    let mut setup = position.to_setup(EnPassantMode::Always).into_swapped_turn();
    // No position from before a null move counts as repeated after it.
    setup.halfmoves = 0;
    let passed = setup.position(position.castles().mode());
    passed
        .or_else(PositionError::ignore_too_much_material)
        .map_err(|_| anyhow!("a null move is not legal in check"))
}
