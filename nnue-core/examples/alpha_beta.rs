//! A small alpha-beta search on shakmaty's board, to show where the evaluator's calls go.
//!
//!     cargo run --release -p nnue-core --features shakmaty --example alpha_beta -- NET.nnue

use std::error::Error;

use nnue_core::{Board, Evaluator, MoveError, Network};
use shakmaty::{CastlingMode, Chess, Move, Position};

const MATE: i32 = 1_000_000;

/// The score for the side to move, and the move that gets it.
fn search(
    evaluator: &mut Evaluator<'_>,
    position: &Chess,
    depth: u32,
    mut alpha: i32,
    beta: i32,
) -> Result<(i32, Option<Move>), MoveError> {
    if depth == 0 {
        return Ok((evaluator.evaluate().value(), None));
    }
    let moves = position.legal_moves();
    if moves.is_empty() {
        return Ok((if position.is_check() { -MATE } else { 0 }, None));
    }
    let mut best = None;
    for mv in moves {
        let mut child = position.clone();
        child.play_unchecked(mv);

        evaluator.push(mv.into())?;
        let score = -search(evaluator, &child, depth - 1, -beta, -alpha)?.0;
        evaluator.pop()?;

        if score > alpha {
            (alpha, best) = (score, Some(mv));
        }
        if alpha >= beta {
            break;
        }
    }
    Ok((alpha, best))
}

fn run() -> Result<(), Box<dyn Error>> {
    let network = Network::open(std::env::args_os().nth(1).ok_or("name a .nnue file")?)?;
    let position = Chess::default();
    let mut evaluator = Evaluator::new(&network, &Board::try_from(&position)?);

    let (score, best) = search(&mut evaluator, &position, 5, -MATE - 1, MATE + 1)?;
    let pawns = f64::from(score) / evaluator.evaluate().pawn_value();
    let best = best.ok_or("there is no legal move")?;
    println!("{} {pawns:+.2}", best.to_uci(CastlingMode::Standard));
    Ok(())
}

fn main() -> std::process::ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("{error}");
            std::process::ExitCode::FAILURE
        },
        |()| std::process::ExitCode::SUCCESS,
    )
}
