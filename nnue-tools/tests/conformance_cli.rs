//! The commands on the official nets, against Stockfish's own outputs, and on other engines' nets.

mod common;

use std::collections::BTreeMap;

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

/// Mistakes that leave a description's size as it is, by setting.
fn mistakes(spec: &str) -> Vec<(&'static str, Vec<String>)> {
    let value = |key: &str| spec.lines().find_map(|line| line.strip_prefix(key));
    let words = |words: &str| words.split(' ').map(String::from).collect();
    let qb: u32 = value("qb=").map_or(64, |qb| qb.parse().unwrap());
    let layers = value("layers=").map(|layers| {
        let (first, second) = layers.split_once('/').unwrap();
        let firsts = ["crelu", "screlu", "swish"].map(|name| format!("16:{name}/{second}"));
        let seconds = ["crelu", "screlu"].map(|name| format!("{first}/32:{name}"));
        [&firsts[..], &seconds].concat()
    });
    let kings = value("king-buckets=").map(|table| {
        let table: Vec<_> = table.split('/').collect();
        let moved = |from: fn(usize) -> usize| {
            (0..64)
                .map(|square| table[from(square)])
                .collect::<Vec<_>>()
                .join("/")
        };
        // From the eighth rank; with the files of each wing reversed; with one square on each wing amiss.
        vec![
            moved(|square| square ^ 0o70),
            moved(|square| square ^ 3),
            moved(|square| {
                if square == 17 || square == 22 {
                    0
                } else {
                    square
                }
            }),
        ]
    });
    let tables = "0/0/0/0/0/0/1/1/1/1/2/2/2/2/3/3/3/3/4/4/4/4/5/5/5/5/6/6/6/6/7/7/7 \
        7/7/7/7/7/6/6/6/5/5/5/4/4/4/3/3/3/3/2/2/2/2/1/1/1/1/0/0/0/0/0/0/0 \
        0/0/0/0/0/0/0/0/0/1/1/1/1/2/2/2/2/3/3/3/4/4/4/5/5/5/6/6/6/7/7/7/7";
    vec![
        ("order", words("transposed untransposed input-major packed")),
        ("mirrored", words("true false")),
        ("king-buckets", kings.unwrap_or_default()),
        ("activation", words("crelu screlu")),
        ("qa", words("127 181 255 362")),
        ("bucket-table", words(tables)),
        ("layers", layers.unwrap_or_default()),
        ("qb", words(&format!("{} {}", qb / 2, qb * 2))),
        ("scale", words("100 200 800 1600")),
        ("shift", words("8 9 10 11")),
        ("tail", words("float int6 int12 int14")),
    ]
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn the_sanity_check_is_quiet_on_real_nets_and_catches_what_the_guide_says() {
    let engines = fixtures::engines("");
    assert_eq!(engines.len(), 10);
    let mut counts = BTreeMap::<_, [usize; 3]>::new();
    for name in engines {
        let spec = fixtures::text(&format!("engines/{name}/net.spec"));
        let eval = |change: &str| {
            let command =
                nnue_tools().args(["eval", "--raw", "--bullet", &format!("{spec}\n{change}")]);
            let command = command
                .arg("--net")
                .arg(fixtures::path(&format!("engines/{name}/net.bin")));
            command
                .arg("--input")
                .arg(fixtures::path("engines/positions.fen"))
                .assert()
        };
        let right = eval("").success().stderr_eq("").out();
        for (setting, values) in mistakes(&spec) {
            for value in values {
                let run = eval(&format!("{setting}={value}"));
                // What is refused, or changes nothing, gives no wrong number.
                if run.get_output().status.code() != Some(0) {
                    run.says(&["error: "]);
                } else if run.out() != right {
                    let is_caught = run.err().contains("may not be as described");
                    let is_named = run.err().contains(&format!("wrong setting is {setting} ("));
                    println!("{name} {setting}={value:.30}: {}", run.err().trim_end());
                    for row in [format!("`{setting}`"), "All".into()] {
                        let [wrong, caught, named] = counts.entry(row).or_default();
                        *wrong += 1;
                        *caught += usize::from(is_caught);
                        *named += usize::from(is_named);
                    }
                }
            }
        }
    }
    let guide = include_str!("../../docs/bullet-nets.md");
    let rows = counts
        .iter()
        .map(|(row, [wrong, caught, named])| format!("| {row} | {wrong} | {caught} | {named} |"));
    let missing: Vec<_> = rows.filter(|row| !guide.contains(row)).collect();
    assert!(
        missing.is_empty(),
        "the guide lacks\n{}",
        missing.join("\n")
    );
}
