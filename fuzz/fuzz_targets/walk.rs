//! The command line's positions and walks: what is legal chess, nnue-core follows to the same board.
#![no_main]

// nnue-tools is a binary, so its parser is compiled in here.
#[allow(dead_code, unused_imports, reason = "files are read elsewhere")]
#[path = "../../nnue-tools/src/positions/mod.rs"]
mod positions;

use libfuzzer_sys::fuzz_target;
use nnue_core::Board;
use nnue_testkit::games::{self, Root};
use positions::{Start, Walk, after_null_move, legal_move};
use shakmaty::{Chess, Position};

fuzz_target!(init: nnue_fuzz::seed("walk", seeds()), |text: &str| {
    let Ok(Walk { start, .. }) = text.parse() else { return };
    let board = start.board();
    if let Ok(board) = &board {
        assert_eq!(board.to_string().parse::<Start>().unwrap().board().unwrap(), *board);
    }
    if let Ok(position) = play_legally(&start) {
        assert_eq!(board.unwrap(), Board::try_from(&position).unwrap());
    }
});

fn play_legally(start: &Start) -> anyhow::Result<Chess> {
    let mut position = start.first_position()?;
    for &mv in start.moves() {
        if mv.is_null() {
            position = after_null_move(&position)?;
        } else {
            position.play_unchecked(legal_move(&position, mv)?);
        }
    }
    Ok(position)
}

fn seeds() -> Vec<String> {
    let written = [
        "position startpos moves e2e4 a7a6 e4e5 d7d5 e5d6 0000 d6c7 g8f6 c7b8q",
        "position fen r3k2r/8/8/8/8/8/8/1R2K1R1 w GBkq - 0 1 moves e1g1 e8c8",
        r#""4k3/8/8/8/4P3/8/8/4K3 b - e3 bm Kd7; id \"a | b\";""#,
    ];
    let walks = games::walks(&Root::ALL, 10, 1);
    written
        .map(String::from)
        .into_iter()
        .chain(walks.iter().map(ToString::to_string))
        .collect()
}
