//! `cross-check`, end to end.

mod common;
mod float_nets;

use common::Printed;
use float_nets::{Folder, random_net};
use nnue_train::model::Blueprint;

/// The last is in check.
const POSITIONS: &str = "startpos moves e2e4
r3k2r/p1ppqpb1/bn2pnp1/3PN3/1p2P3/2N2Q1p/PPPBBPPP/R3K2R w KQkq - 0 1 | e1g1 =
8/2p5/3p4/KP5r/1R3p1k/8/4P1P1/8 w - - bm Rxf4+;
4k3/8/8/8/8/8/8/K3R3 b";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("list.epd", POSITIONS);
    folder
}

fn number(report: &serde_json::Value, key: &str) -> f64 {
    report[key].as_f64().unwrap()
}

#[test]
fn the_statistics_are_those_of_the_raw_scores() {
    let folder = folder();
    folder.run("serialize e.safetensors e.nnue");
    let line = "cross-check --checkpoint e.safetensors --data list.epd";
    let raw = folder.run(&format!("{line} --raw")).out();
    let scores = |line: &str| {
        line.split(' ')
            .map(|score| score.parse::<f64>().unwrap())
            .collect::<Vec<_>>()
    };
    let errors: Vec<_> = raw
        .lines()
        .map(scores)
        .map(|pair| (pair[1] - pair[0]).abs())
        .collect();

    let report = folder.run(&format!("{line} --net e.nnue --json")).json();
    assert_eq!(report["positions"], 4);
    assert!((number(&report, "mean_error") - errors.iter().sum::<f64>() / 4.0).abs() < 1e-3);
    assert!(
        (number(&report, "max_error") - errors.iter().copied().fold(0.0, f64::max)).abs() < 1e-3
    );
    assert!(
        (0.0..0.05).contains(&number(&report, "relative_error")),
        "{report}"
    );

    let evaluation = folder
        .command("eval --raw --net e.nnue")
        .arg("startpos moves e2e4")
        .assert()
        .success();
    let integer = scores(evaluation.out().trim()).iter().sum::<f64>() / 16.0;
    assert!((scores(raw.lines().next().unwrap())[1] - integer).abs() < 1e-3);
}

#[test]
fn several_files_share_the_positions() {
    let folder = folder();
    folder.write("one.epd", "4k3/8/8/8/8/8/8/3QK3 w");
    let scores = |data: &str| {
        let line = format!("cross-check --checkpoint e.safetensors --raw --data {data}");
        let integer = |line: &str| line.split(' ').nth(1).unwrap().to_owned();
        folder
            .run(&line)
            .out()
            .lines()
            .map(integer)
            .collect::<Vec<_>>()
    };
    let (one, list) = (scores("one.epd"), scores("list.epd"));
    assert_eq!(
        scores("list.epd one.epd --positions 4"),
        [&list[..2], &one].concat()
    );
    assert_eq!(
        scores("one.epd list.epd --positions 4"),
        [&one, &list[..3]].concat()
    );
    assert_eq!(scores("one.epd list.epd --positions 1"), one);
}

#[test]
fn max_error_sets_the_exit_status() {
    let folder = folder();
    let line = "cross_check --checkpoint e.safetensors --data list.epd --count 3";
    let largest = number(&folder.run(&format!("{line} --json")).json(), "max_error");
    assert!(
        folder
            .run(&format!("{line} --max-error {}", largest + 0.01))
            .out()
            .starts_with("3 positions")
    );
    let failure = folder.fail(1, &format!("{line} --max_error {}", largest - 0.01));
    failure.says(&["above --max-error"]);
    assert!(failure.out().contains("Largest error"));
    folder.fail(2, &format!("{line} --max-error NaN"));
}

#[test]
fn a_net_read_at_the_wrong_scale_is_diagnosed() {
    let folder = folder();
    folder.run("serialize e.safetensors e.nnue --ft-scale 255 --description unlabelled");
    let line = "cross-check --checkpoint e.safetensors --net e.nnue --data list.epd --max-error 30";
    folder
        .fail(1, line)
        .says(&["with --ft-scale 255 the mean error is"]);
    folder.run(&format!("{line} --ft-scale 255")).stderr_eq("");
}

#[test]
fn a_bullet_file_takes_its_shape_from_its_checkpoint() {
    let net = random_net(
        &Blueprint::bullet("hidden=32,output-buckets=4".parse().unwrap(), false).unwrap(),
    );
    let folder = folder().with("b.safetensors", &net);
    folder.run("serialize b.safetensors b.bin");
    folder.run("cross-check --checkpoint b.safetensors --net b.bin --data list.epd --max-error 20");
}

#[test]
fn training_data_is_sampled() {
    let folder = folder();
    folder.write(
        "data.plain",
        "fen 4k3/8/8/8/8/8/4P3/4K3 w - - 0 1\nmove e2e4\nscore 1\nply 0\nresult 0\ne\n".repeat(5),
    );
    let report = folder
        .run("cross-check --checkpoint e.safetensors --data data.plain --count 3 --json")
        .json();
    assert_eq!(report["positions"], 3);

    folder.run("data convert data.plain data.bin");
    folder.write("damaged", [folder.read("data.bin"), vec![0; 40]].concat());
    let line = "cross-check --checkpoint e.safetensors --data damaged --format bin --json";
    folder.fail(1, line).says(&["record 6", "--skip-corrupt"]);
    assert_eq!(
        folder.run(&format!("{line} --skip-corrupt")).json()["positions"],
        5
    );

    // A pipe is told by its content.
    folder.run("data convert data.plain data.binpack");
    for (name, positions) in [("data.binpack", 5), ("list.epd", 4)] {
        let command = folder.command("cross-check --checkpoint e.safetensors --data - --json");
        assert_eq!(
            command.stdin(folder.read(name)).assert().success().json()["positions"],
            positions
        );
    }
}

#[test]
fn bad_input_is_explained() {
    let folder = folder();
    folder.write("bad.fen", "startpos\n8/8/8/8/8/8/8/8 w");
    folder
        .fail(1, "cross-check --checkpoint e.safetensors --data bad.fen")
        .says(&["bad.fen, line 2", "king"]);
    folder
        .fail(1, "cross-check --net e.safetensors --data list.epd")
        .says(&["give it as --checkpoint"]);
    folder.fail(2, "cross-check --data list.epd");
}

#[test]
fn our_own_engine_agrees_with_the_library() {
    let folder = folder();
    let command = folder
        .command("cross-check --checkpoint e.safetensors --data list.epd --json --max-error 30");
    let report = command
        .args(["--engine", &format!("'{}' uci", common::BINARY)])
        .assert()
        .success()
        .json();
    assert_eq!(
        (&report["positions"], &report["engine_agrees"]),
        (&3.into(), &3.into())
    );
}

/// Checks against an engine that answers `eval` with a shell command.
#[cfg(unix)]
fn with_engine(on_eval: &str, flags: &str) -> snapbox::cmd::OutputAssert {
    let folder = folder();
    let script = format!(
        "while read command rest; do case $command in
            uci) echo 'option name EvalFile type string'; echo uciok;;
            isready) echo readyok;;
            eval) {on_eval};;
        esac; done"
    );
    folder.write("engine.sh", script);
    let command = folder.command(&format!(
        "cross-check --checkpoint e.safetensors --data list.epd {flags}"
    ));
    command.args(["--engine", "sh engine.sh"]).assert()
}

#[cfg(unix)]
#[test]
fn an_engines_pawns_become_units_for_the_side_to_move() {
    let output = with_engine(
        "echo 'NNUE evaluation  +0.50 (white side)'",
        "--raw --engine-pawn 208",
    )
    .success()
    .out();
    let scores: Vec<_> = output
        .lines()
        .map(|line| line.split_once(' ').unwrap().1)
        .collect();
    assert_eq!(scores, ["-104", "104", "104"]);
}

#[cfg(unix)]
#[test]
fn an_engine_that_fails_is_reported() {
    with_engine("echo 'info string ERROR: no net'; exit 1", "")
        .code(1)
        .says(&["it ended", "ERROR: no net"]);
    with_engine("echo 'Unknown command'", "")
        .code(1)
        .says(&["printed no line like", "Unknown command"]);
    with_engine("exec sleep 60", "--engine-timeout 1")
        .code(1)
        .says(&["did not say `readyok` within 1s"]);
    with_engine("exec yes", "")
        .code(1)
        .says(&["lines without `readyok`"]);
}
