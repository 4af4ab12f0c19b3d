//! `data generate`.

mod common;

use std::collections::BTreeSet;
use std::path::Path;

use common::nets::Nets;
use common::{Printed, nnue_tools};
use nnue_core::Generation;
use nnue_train::data::{Entry, GameResult, ReadOptions, Reader};
use snapbox::cmd::Command;

fn generate(output: &Path) -> Command {
    nnue_tools().args(["data", "generate"]).arg(output)
}

fn read(path: &Path) -> Vec<Entry> {
    Reader::open(path, &ReadOptions::default())
        .unwrap()
        .map(Result::unwrap)
        .collect()
}

/// Short games at depth 2, as `FEN score result` lines.
fn quick(nets: &Nets, file: &str, flags: &[&str]) -> Vec<String> {
    let command = generate(&nets.path(file)).args(["--depth", "2", "--max-plies", "20"]);
    command
        .args(flags)
        .assert()
        .success()
        .stdout_eq("")
        .says(&["positions a second"]);
    read(&nets.path(file))
        .iter()
        .map(|entry| format!("{} {} {:?}", entry.fen(), entry.score(), entry.result()))
        .collect()
}

#[test]
fn the_defaults_are_those_of_version_0_1() {
    let nets = Nets::new();
    let book = nets.file("book.epd", "r3k3/pp6/8/8/8/8/PP6/R3K3 w - -");
    let played = |flags: &str| {
        let command = generate(&nets.path("a.bin")).current_dir(book.parent().unwrap());
        let command = command.args(["--material", "--max-plies", "2"]);
        command.args(flags.split(' ')).assert().success();
        std::fs::read(nets.path("a.bin")).unwrap()
    };
    for (flags, defaults) in [
        ("--depth 1", "--games 100 --random-plies 8"),
        ("--games 8 --book book.epd", "--nodes 5k --random-plies 2"),
    ] {
        assert!(
            played(flags) == played(&format!("{flags} {defaults}")),
            "{defaults}"
        );
    }
}

#[test]
fn the_seed_decides_the_games_and_threads_and_formats_do_not() {
    let nets = Nets::new();
    let net = nets.stockfish(Generation::E);
    let run = |file, flags: &[&str]| {
        quick(
            &nets,
            file,
            &[&["--games", "6", "--net", net.to_str().unwrap()], flags].concat(),
        )
    };
    let first = run("a.binpack", &["--threads", "1"]);
    assert_eq!(
        run("b.bin", &["--threads", "4", "--backend", "scalar"]),
        first
    );
    assert_eq!(run("c.plain", &[]), first);
    assert_ne!(run("d.plain", &["--seed", "1"])[0], first[0]);
}

#[test]
fn shards_split_the_whole_without_overlap() {
    let nets = Nets::new();
    let run = |shard| {
        quick(
            &nets,
            "a.binpack",
            &["--material", "--games", "7", "--shard", shard],
        )
    };
    let (mut whole, mut parts) = (run("1/1"), [run("1/3"), run("2/3"), run("3/3")].concat());
    whole.sort();
    parts.sort();
    assert_eq!(parts, whole);
    assert!(BTreeSet::from_iter(&whole).len() > 100, "the games differ");
    generate(&nets.path("b.bin"))
        .args(["--shard", "4/3"])
        .assert()
        .code(2);
}

#[test]
fn the_number_of_positions_is_exact() {
    let nets = Nets::new();
    assert_eq!(
        quick(
            &nets,
            "a.binpack",
            &["--material", "--chess960", "--positions", "333"]
        )
        .len(),
        333
    );
}

#[test]
fn labels_are_for_the_side_to_move() {
    let nets = Nets::new();
    let book = nets.file(
        "book.epd",
        "k7/8/8/8/1r6/r7/7K/8 b - - 0 30 id \"ladder\";\n",
    );
    let output = nets.path("a.plain");
    let command = generate(&output).args([
        "--material",
        "--depth",
        "6",
        "--random-plies",
        "0",
        "--book",
    ]);
    command.arg(book).assert().success().says(&["at most 1"]);
    let labels: Vec<_> = read(&output)
        .iter()
        .map(|entry| (entry.ply(), entry.score(), entry.result()))
        .collect();
    assert_eq!(
        labels,
        [
            (59, 31_997, GameResult::Win),
            (60, -31_998, GameResult::Loss),
            (61, 31_999, GameResult::Win)
        ]
    );
}

#[test]
fn a_pgn_book_gives_the_end_of_each_main_line() {
    let nets = Nets::new();
    let games = "[Event \"a\"]\n\n1. e4 (1. d4) e5 {even} *\n\n[FEN \"4k3/8/8/8/8/8/4P3/4K3 w - - 0 1\"]\n\n1. e3 *\n";
    let run = |name, text: &str| {
        let book = nets.file(name, text);
        quick(
            &nets,
            "a.plain",
            &[
                "--material",
                "--random-plies",
                "0",
                "--book",
                book.to_str().unwrap(),
            ],
        )
    };
    assert_eq!(
        run("a.pgn", &games.replace('\n', "\r")),
        run("a.fen", "startpos moves e2e4 e7e5\n4k3/8/8/8/8/4P3/8/4K3 b")
    );
}

#[test]
fn a_bad_book_is_refused_and_never_replaced() {
    let nets = Nets::new();
    let (book, output) = (
        nets.file("book.plain", "startpos\nstartpos moves e2e5\n"),
        nets.path("a.bin"),
    );
    let run = |output: &Path| {
        generate(output)
            .args(["--material", "--book"])
            .arg(&book)
            .assert()
            .code(1)
    };
    run(&output).says(&["book.plain, line 2", "e2e5"]);
    assert!(!output.exists());
    nets.file("book.plain", "startpos");
    run(&book).says(&["also an input"]);

    let book = nets.file("book.pgn", "1. d4 d5\n1. e4 e5 2. Sf3 Sc6\n");
    let command = generate(&output).arg("--book").arg(book);
    command
        .assert()
        .code(1)
        .says(&["book.pgn, game 2 at line 2", "Sf3"]);
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_leaves_the_start_of_the_full_one() {
    use std::process::{Command, Stdio};

    let nets = Nets::new();
    let output = nets.path("cut.binpack");
    let mut command = Command::new(common::BINARY);
    command.args([
        "data",
        "generate",
        "--material",
        "--depth",
        "2",
        "--max-plies",
        "20",
        "--threads",
        "1",
        "--games",
        "99999999",
    ]);
    let mut child = command.arg(&output).stderr(Stdio::piped()).spawn().unwrap();
    // The first line of progress shows that games have been played.
    let mut progress = std::io::BufReader::new(child.stderr.take().unwrap());
    std::io::BufRead::read_line(&mut progress, &mut String::new()).unwrap();
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(child.wait().unwrap().code(), Some(130));

    let start = quick(&nets, "one.binpack", &["--material", "--games", "1"]);
    let kept = read(&output);
    assert!(kept.len() >= start.len() && start[0].starts_with(&kept[0].fen()));
}

#[test]
fn standard_output_gets_what_a_file_gets() {
    let nets = Nets::new();
    let flags = ["--depth", "2", "--max-plies", "20", "--games", "3"];
    let (file, piped) = (nets.path("a.binpack"), || {
        generate(Path::new("-")).args(flags)
    });
    generate(&file).args(flags).assert().success();
    let output = piped().args(["--to", "binpack"]).assert().success();
    assert_eq!(output.get_output().stdout, std::fs::read(file).unwrap());
    piped().assert().code(2).says(&["--to"]);
}
