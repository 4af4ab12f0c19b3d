//! The built-in walks, and recording more with `uci --record`.

mod common;

use std::collections::HashSet;
use std::fs;

use common::nets::Nets;
use common::{Printed, nnue_tools};
use nnue_testkit::walk::{self, Step};
use shakmaty::{Move, Role};

fn record(flags: &[&str], commands: &str) -> String {
    let folder = Nets::new();
    let path = folder.path("trees.walk");
    let engine = nnue_tools().args(["uci", "--record"]).arg(&path);
    engine
        .args(flags)
        .stdin(commands)
        .assert()
        .success()
        .stderr_eq("");
    fs::read_to_string(path).unwrap()
}

#[test]
fn a_recording_holds_the_steps_of_each_search() {
    let commands = "\
        position fen 4k3/8/8/8/8/8/8/4K2R w K - 0 1\ngo depth 1 searchmoves e1g1\n\
        position fen 1k6/r7/8/8/8/8/8/RK4R1 w AG - 0 1 moves g1g2 b8c8\ngo depth 1 searchmoves a1a7\n";
    assert_eq!(
        record(&[], commands),
        "4k3/8/8/8/8/8/8/4K2R w K - 0 1 | e1h1 =\n2k5/r7/8/8/8/8/6R1/RK6 w A - 2 2 | a1a7 =\n"
    );
}

#[test]
fn a_recording_evaluates_each_position_once_up_to_the_limit() {
    for threads in [1, 2] {
        let commands = format!("setoption name Threads value {threads}\ngo depth 9\n");
        let text = record(&["--record-evals", "1000"], &commands);
        let [walk] = &walk::parse(&text)[..] else {
            panic!("one search is one line")
        };
        let positions = walk.evaluated_positions();
        assert_eq!(positions.len(), 1000);
        // A few differ only in what a net does not read: castling rights, or en passant.
        let distinct: HashSet<_> = positions.iter().map(ToString::to_string).collect();
        assert!(distinct.len() > 990, "{}", distinct.len());
        nnue_tools()
            .args(["bench", "--input", "-"])
            .stdin(text)
            .assert()
            .success();
    }
}

#[test]
fn recording_leaves_the_search_alone() {
    let folder = Nets::new();
    let last_words = |flags: &[&str]| {
        let engine = nnue_tools()
            .current_dir(folder.path(""))
            .arg("uci")
            .args(flags);
        let output = engine.args(["go", "depth", "7"]).assert().success().out();
        let (_, last) = output.rsplit_once("info depth").unwrap();
        let (counts, _) = last.split_once("nps").unwrap();
        format!("{counts}{}", last.split_once("pv").unwrap().1)
    };
    assert_eq!(last_words(&["--record", "a.walk"]), last_words(&[]));
}

#[test]
fn a_recording_spares_other_files() {
    let nets = Nets::new();
    let (net, old) = (
        nets.stockfish(nnue_core::Generation::E),
        nets.file("old.walk", "startpos"),
    );
    let engine = || {
        nnue_tools()
            .args(["uci", "--net"])
            .arg(&net)
            .arg("--record")
    };
    engine().arg(&net).assert().code(1).says(&["also an input"]);
    engine().arg("-").assert().code(2).says(&["needs a file"]);
    engine()
        .arg(&old)
        .stdin("isready")
        .assert()
        .success()
        .says(&["was not written"]);
    assert_eq!(fs::read(old).unwrap(), b"startpos");
}

#[test]
fn the_stress_walk_has_every_kind_of_step() {
    let walks = walk::parse(
        &nnue_tools()
            .args(["walk", "stress"])
            .assert()
            .success()
            .out(),
    );
    let steps = || walks.iter().flat_map(|walk| &walk.steps);
    let moves = |kind: fn(Move) -> bool| {
        steps()
            .filter(|step| matches!(step, Step::Move(mv) if kind(*mv)))
            .count()
    };
    assert!(moves(|mv| mv.role() == Role::King) > 3000);
    assert!(moves(Move::is_castle) > 300);
    assert!(moves(Move::is_en_passant) > 50);
    assert!(moves(|mv| mv.is_promotion() && mv.is_capture()) > 50);
    assert!(steps().filter(|&&step| step == Step::Null).count() > 1000);

    let castlings: HashSet<_> = steps()
        .filter_map(|step| match step {
            Step::Move(Move::Castle { king, rook }) => Some((king, rook)),
            _ => None,
        })
        .collect();
    // Two colours, a king on the b to g file, and a rook on any other.
    assert_eq!(castlings.len(), 2 * 6 * 7);

    let depths = walks.iter().flat_map(|walk| {
        walk.steps.iter().scan(0, |depth, step| {
            *depth += match step {
                Step::Move(_) | Step::Null => 1,
                Step::Back => -1,
                Step::Evaluate => 0,
            };
            Some(*depth)
        })
    });
    assert!(depths.max() >= Some(200));
}
