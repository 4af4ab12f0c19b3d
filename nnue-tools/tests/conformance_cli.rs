//! The commands on the official nets, against Stockfish's own outputs.

mod common;

use common::{Printed, nnue_tools};
use nnue_testkit::fixtures::{self, official_nets};

#[test]
#[ignore = "needs NNUE_NETS and NNUE_FIXTURES"]
fn eval_prints_what_stockfish_computes() {
    for (name, _) in official_nets() {
        let mut command = nnue_tools().args(["eval", "--raw", "--net", name]);
        let mut expected = String::new();
        for (input, output) in [("positions.fen", "positions"), ("stress.walk", "stress")] {
            command = command
                .arg("--input")
                .arg(fixtures::path(&format!("golden/{input}")));
            expected += &fixtures::text(&format!("golden/{name}.{output}.txt"));
        }
        assert!(command.assert().success().out() == expected, "{name}");
    }
}

#[test]
#[ignore = "needs NNUE_NETS and NNUE_FIXTURES"]
fn bench_reaches_stockfishs_checksum() {
    for (name, _) in official_nets() {
        let command = nnue_tools().args([
            "bench",
            "--json",
            "--repetitions",
            "1",
            "--net",
            name,
            "--input",
        ]);
        let json = command
            .arg(fixtures::path("golden/search.walk"))
            .assert()
            .success()
            .json();
        let expected = fixtures::search_summary(name);
        assert_eq!(json["checksum"], expected.checksum, "{name}");
        assert_eq!(json["evals"], expected.evaluations, "{name}");
    }
}

/// At depth 1, a quiet move's score is the evaluation after it, for the other side.
#[test]
#[ignore = "needs NNUE_NETS"]
fn the_engine_scores_in_the_same_centipawns_as_eval() {
    let position = "4k3/8/8/8/8/8/PP6/4K2R w - -";
    for name in ["sf12", "sf17-small"] {
        let after = nnue_tools().args(["eval", "--json", "--net", name, position, "moves", "a2a3"]);
        let expected = -after.assert().success().json()[0]["centipawns"]
            .as_i64()
            .unwrap();
        let script = format!("position fen {position}\ngo depth 1 searchmoves a2a3\n");
        let output = nnue_tools()
            .args(["uci", "--net", name])
            .stdin(script)
            .assert()
            .success()
            .out();
        assert!(
            output.contains(&format!("score cp {expected} ")),
            "{name}: {expected}, {output}"
        );
    }
}

#[test]
#[ignore = "needs NNUE_NETS"]
fn info_recognises_each_net() {
    for ((name, _), generation) in official_nets().zip("ABCDEEEEFG".chars()) {
        let command = nnue_tools()
            .args(["info", "--json"])
            .arg(fixtures::net(name));
        let json = command.assert().success().stderr_eq("").json();
        assert_eq!(json["official_name"], name);
        assert_eq!(json["generation"], generation.to_string(), "{name}");
    }
}
