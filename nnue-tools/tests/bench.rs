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

#[test]
fn king_moves_and_captures_are_counted() {
    let walk = "r3k3/8/8/3pP3/8/8/8/R3K2R w KQ d6 | e5d6 e8d7 0000 d7d6 = < < < < e1g1 a8a1 =";
    let json = bench(&Nets::new(), walk)
        .arg("--json")
        .assert()
        .success()
        .json();
    assert_eq!(
        [&json["moves"], &json["king_moves"], &json["captures"]],
        [5, 3, 3]
    );
}

#[test]
fn without_input_it_replays_the_search_walk() {
    let nets = Nets::new();
    let command = nnue_tools().args(["bench", "--json", "--repetitions", "1"]);
    let json = command.assert().success().json();

    let path = nets.path("search.walk");
    nnue_tools()
        .args(["walk", "search", "--output"])
        .arg(&path)
        .assert()
        .success();
    let outputs = nnue_tools()
        .args(["eval", "--raw", "--input"])
        .arg(&path)
        .assert()
        .success()
        .out();
    let numbers = outputs
        .split_whitespace()
        .map(|number| number.parse::<i64>().unwrap());
    assert_eq!(json["checksum"], numbers.sum::<i64>());
    assert_eq!(json["evals"], outputs.lines().count());

    // Against trees from Stockfish 16.
    let count = |key: &str| json[key].as_f64().unwrap();
    for (part, whole, expected) in [
        ("moves", "evals", 1.93),
        ("king_moves", "moves", 0.189),
        ("captures", "moves", 0.296),
    ] {
        let share = count(part) / count(whole);
        assert!((share / expected - 1.0).abs() < 0.1, "{part}: {share}");
    }
}

/// Also checks that the peer is pinned, and that the files made for it are removed.
#[cfg(target_os = "linux")]
#[test]
fn another_build_runs_at_once_on_one_core() {
    let (nets, temporary) = (Nets::new(), tempfile::tempdir().unwrap());
    let script = nets.file("peer.sh", r#"test "$(nproc)" = 1 && exec "$@""#);
    let peer = format!(
        "sh '{}' '{}' bench --json --input {{walk}} --net {{net}} --repetitions {{repetitions}}",
        script.display(),
        common::BINARY
    );
    let json = nnue_tools()
        .args([
            "bench",
            "--json",
            "--rounds",
            "2",
            "--repetitions",
            "4",
            "--peer",
            &peer,
        ])
        .env("TMPDIR", temporary.path())
        .env_remove("OMP_NUM_THREADS")
        .assert()
        .success()
        .json();
    assert_eq!(json["peer"]["method"], "at-once");
    let ratio = |round: usize| {
        json["peer"]["rounds"][round].as_f64().unwrap() / json["rounds"][round].as_f64().unwrap()
    };
    let (a, b) = (ratio(0), ratio(1));
    for (key, expected) in [
        ("ratio", a.midpoint(b)),
        ("min_ratio", a.min(b)),
        ("max_ratio", a.max(b)),
    ] {
        assert!(
            (json["peer"][key].as_f64().unwrap() - expected).abs() < 1e-9,
            "{key}"
        );
    }
    assert_eq!(std::fs::read_dir(temporary.path()).unwrap().count(), 0);
}

#[cfg(unix)]
#[test]
fn turns_are_explained_unless_asked_for() {
    let nets = Nets::new();
    let long_walk = format!("startpos | {}", "= ".repeat(100_000));
    let unshared = if cfg!(target_os = "linux") {
        "the peer ends before"
    } else {
        "cannot be pinned"
    };
    for (walk, flags, reason) in [
        ("startpos", &[][..], Some("fewer than 100000 evaluations")),
        (&long_walk, &[], Some(unshared)),
        (&long_walk, &["--turns"], None),
    ] {
        let checksum = &bench(&nets, walk).arg("--json").assert().success().json()["checksum"];
        let peer = format!("echo ns_per_eval 1e-9 checksum {checksum}");
        let run = bench(&nets, walk)
            .args(["--peer", &peer])
            .args(flags)
            .assert()
            .success();
        assert!(
            run.out().contains("rounds      3, in turns: from "),
            "{}",
            run.out()
        );
        assert_eq!(run.err().contains("take turns"), reason.is_some());
        run.says(reason.as_slice());
    }
}

#[test]
fn a_peer_cannot_share_standard_input() {
    for flag in ["--net", "--input"] {
        let command = nnue_tools().args(["bench", "--peer", "peer", flag, "-"]);
        command.assert().code(2).says(&["as files"]);
    }
}
