//! `bench`. These check what is measured, never how long it takes.

mod common;

use common::nets::{Nets, random};
use common::{Printed, nnue_tools};
use nnue_core::Generation;
use nnue_testkit::games::{self, Root};
use nnue_testkit::{plain, shapes, walk};
use snapbox::cmd::Command;
use snapbox::str;

fn bench(nets: &Nets, walk: &str) -> Command {
    let command = nnue_tools()
        .args(["bench", "--repetitions", "2", "--net"])
        .arg(nets.stockfish(Generation::G));
    command.arg("--input").arg(nets.file("a b.walk", walk))
}

#[test]
fn the_checksum_is_the_sum_of_the_plain_evaluations() {
    let (nets, walks) = (Nets::new(), games::walks(&Root::LEGAL, 100, 3));
    let tensors = random(&shapes::stockfish(Generation::G, 32));
    let positions = walks.iter().flat_map(walk::Walk::evaluated_positions);
    let outputs: Vec<_> = positions
        .map(|position| plain::evaluate(&tensors, &position))
        .collect();
    let checksum: i64 = outputs
        .iter()
        .map(|output| i64::from(output.psqt) + i64::from(output.positional))
        .sum();

    let flags = ["--json", "--backend", "scalar", "--threads", "2"];
    let json = bench(&nets, &walk::lines(&walks))
        .args(flags)
        .assert()
        .success()
        .json();
    assert_eq!(json["checksum"], checksum);
    assert_eq!(json["evals"], outputs.len());
    assert_eq!(json["backend"], "scalar");
    for key in ["ns_per_eval", "board_ns_per_eval", "load_ms"] {
        assert!(json[key].as_f64().unwrap() > 0.0, "{key}");
    }
}

#[test]
fn the_report_is_a_few_lines() {
    bench(&Nets::new(), "startpos | e2e4 = 0000 d2d4 = < <")
        .assert()
        .success()
        .stdout_eq(str![[r"
net         [..] 32x2-32-32-1 (generation G)
back end    [..]
loading     [..] ms
walk        2 evaluations, 2 moves, checksum [..]
time        [..] ns per evaluation (best pass [..])
board alone [..] ns of that
throughput  [..] million evaluations a second

"]]);
}

#[test]
fn a_walk_must_be_legal_and_evaluate_something() {
    let nets = Nets::new();
    for (walk, cause) in [
        (
            "startpos | e2e5 =",
            "line 1: step 1 (e2e5): e2e5 is not a legal move",
        ),
        ("startpos | = <", "no move to take back"),
        (
            &format!("startpos | {} =", "0000 ".repeat(257)),
            "more than 256 plies",
        ),
        ("startpos | e2e4", "nothing to time"),
    ] {
        bench(&nets, walk)
            .assert()
            .code(1)
            .says(&["a b.walk", cause]);
    }
}

#[cfg(unix)]
#[test]
fn a_peer_takes_turns_and_must_agree() {
    let nets = Nets::new();
    let checksum = bench(&nets, "startpos")
        .arg("--json")
        .assert()
        .success()
        .json()["checksum"]
        .as_i64()
        .unwrap();
    let with_peer = |script: &str| {
        let peer = format!("sh '{}'", nets.file("the peer.sh", script).display());
        bench(&nets, "startpos")
            .args(["--json", "--peer", &peer])
            .assert()
    };

    let json = with_peer(&format!(
        r#"test -f "$1" -a -f "$2" -a "$3" = 2 && echo ns_per_eval 1e6 checksum {checksum}"#
    ))
    .success()
    .json();
    assert_eq!(json["peer"]["rounds"], serde_json::json!([1e6, 1e6, 1e6]));
    let ours = json["ns_per_eval"].as_f64().unwrap();
    assert!((json["peer"]["ratio"].as_f64().unwrap() * ours - 1e6).abs() < 1.0);

    let wrong = with_peer(&format!("echo ns_per_eval 5 checksum {}", checksum + 1));
    wrong
        .code(1)
        .stdout_eq("")
        .says(&["checksum", &checksum.to_string()]);
    with_peer("echo hello")
        .code(1)
        .says(&["`hello`", "ns_per_eval N"]);
    with_peer("echo no such net >&2; exit 3")
        .code(1)
        .says(&["peer failed", "no such net"]);
}
