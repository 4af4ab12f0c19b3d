//! The built-in net, and its use wherever no net is named.

mod common;

use common::{Printed, nnue_tools};
use nnue_core::{BUILTIN_NET, Board, Network};

const A_KNIGHT_UP: &str = "r1bqkbnr/pppppppp/8/8/8/8/PPPPPPPP/RNBQKBNR w KQkq - 0 1";

fn centipawns(fen: &str) -> i32 {
    let board = Board::from_fen(fen).unwrap();
    Network::builtin().evaluate(&board).centipawns()
}

#[test]
fn it_is_small_and_knows_who_is_ahead() {
    assert!(BUILTIN_NET.len() <= 2_000_000);
    assert!(centipawns(&Board::start().to_string()).abs() < 60);
    assert!(centipawns(A_KNIGHT_UP) > 150);
    assert!(centipawns(&A_KNIGHT_UP.replace(" w ", " b ")) < -150);
}

#[test]
fn it_credits_its_teacher() {
    let description = String::from_utf8_lossy(Network::builtin().description()).into_owned();
    assert!(
        description.contains("model-labelled by the Stockfish 19 net"),
        "{description}"
    );
}

#[test]
fn commands_use_it_when_no_net_is_named() {
    let eval = nnue_tools().args(["eval", "--json", A_KNIGHT_UP]);
    assert_eq!(
        eval.assert().success().json()[0]["centipawns"],
        centipawns(A_KNIGHT_UP)
    );

    let info = nnue_tools().args(["info", "--json"]).assert().success();
    assert_eq!(info.json()["file_bytes"], BUILTIN_NET.len());

    let value = Network::builtin().evaluate(&Board::start()).value();
    let uci = nnue_tools().args(["uci", "eval"]).assert().success();
    assert!(uci.out().ends_with(&format!("eval {value}\n")));
}

#[test]
fn serialize_writes_it_out_unchanged() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("copy.nnue");
    nnue_tools()
        .args(["serialize", "builtin"])
        .arg(&path)
        .assert()
        .success();
    assert!(std::fs::read(path).unwrap() == BUILTIN_NET);
}
