//! `ftperm`, from training data to a permutation.

mod common;

use std::fs;

use common::{Printed, nnue_tools};
use nnue_core::Generation;
use nnue_testkit::nets::{self, Style};
use nnue_testkit::{games, shapes, walk};
use snapbox::cmd::Command;
use tempfile::TempDir;

const GATHER: &str = "gather --net net.nnue --data games.txt --count 300 --out zeros.npy";

fn folder(generation: Generation) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let net = nets::random(shapes::stockfish(generation, 64), Style::Lively, 1);
    let entries = games::positions(500, 1)
        .into_iter()
        .map(|position| format!("{position} | 0 | 0.5"));
    fs::write(folder.path().join("net.nnue"), net.to_bytes()).unwrap();
    fs::write(folder.path().join("games.txt"), walk::lines(entries)).unwrap();
    folder
}

fn ftperm(folder: &TempDir, line: &str) -> Command {
    nnue_tools()
        .current_dir(folder.path())
        .arg("ftperm")
        .args(line.split(' '))
}

#[test]
fn the_three_steps_raise_the_share_of_zero_blocks() {
    let folder = folder(Generation::E);
    ftperm(&folder, GATHER).assert().success().stdout_eq("");
    ftperm(
        &folder,
        "find_perm --no-cupy --data zeros.npy --out net.perm",
    )
    .assert()
    .success();
    let report = ftperm(
        &folder,
        "eval_perm --data zeros.npy --perm net.perm --json --plot zeros.svg",
    )
    .assert()
    .success()
    .json();
    let [before, after, limit] =
        ["before", "after", "zero_inputs"].map(|key| report[key].as_f64().unwrap());
    assert!(before + 1.0 < after && after < limit, "{report}");
    assert_eq!([&report["positions"], &report["width"]], [300, 64]);
    assert!(
        fs::read_to_string(folder.path().join("zeros.svg"))
            .unwrap()
            .contains(&format!("After: {after:.2}%"))
    );

    let text = ftperm(&folder, "eval-perm --data zeros.npy")
        .assert()
        .success()
        .out();
    assert!(
        text.ends_with(&format!("zero blocks before  {before:.2}%\n")),
        "{text}"
    );
}

#[test]
fn pipes_give_the_same_bytes_as_files() {
    let folder = folder(Generation::E);
    ftperm(&folder, GATHER).assert().success();
    ftperm(&folder, "find-perm --data zeros.npy --out net.perm")
        .assert()
        .success();
    let zeros = ftperm(&folder, &GATHER.replace("zeros.npy", "-"))
        .output()
        .unwrap()
        .stdout;
    assert_eq!(zeros, fs::read(folder.path().join("zeros.npy")).unwrap());
    let permutation = ftperm(&folder, "find-perm --data - --out -")
        .stdin(zeros)
        .output()
        .unwrap()
        .stdout;
    assert_eq!(
        permutation,
        fs::read(folder.path().join("net.perm")).unwrap()
    );
}

#[test]
fn the_two_halves_share_out_the_positions_that_are_not_in_check() {
    let folder = folder(Generation::E);
    let [all, fit, judge] = ["all", "fit", "judge"].map(|games| {
        let line = format!("{} --games {games}", GATHER.replace("300", "9000"));
        ftperm(&folder, &line)
            .assert()
            .success()
            .says(&["9000 positions were asked for"]);
        ftperm(&folder, "eval-perm --data zeros.npy --json")
            .assert()
            .json()["positions"]
            .as_u64()
            .unwrap()
    });
    let quiet = games::positions(500, 1)
        .into_iter()
        .filter(|position| !shakmaty::Position::is_check(&games::chess(&position.to_string())));
    assert_eq!(all, quiet.count() as u64);
    assert!(
        fit > 0 && judge > 0 && fit + judge == all,
        "{fit} + {judge} of {all}"
    );
}

#[test]
fn a_net_without_pair_products_is_refused() {
    let folder = folder(Generation::C);
    ftperm(&folder, GATHER)
        .assert()
        .code(1)
        .says(&["net.nnue", "generation D and later"]);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn mixed_up_files_are_refused() {
    let folder = folder(Generation::E);
    ftperm(&folder, GATHER).assert().success();
    let mut short = Vec::new();
    nnue_train::permute::Permutation::identity(8)
        .write(&mut short)
        .unwrap();
    fs::write(folder.path().join("short.perm"), short).unwrap();
    for (line, code, expected) in [
        (
            "eval-perm --data zeros.npy --perm short.perm",
            1,
            "short.perm does not fit zeros.npy",
        ),
        (
            "eval-perm --data short.perm",
            1,
            "short.perm: expected activations",
        ),
        ("eval-perm --data zeros.npy --plot zeros.png", 2, ".svg"),
        ("eval-perm --data - --perm -", 2, "only one"),
        (
            "find-perm --data games.txt --out new.perm",
            1,
            "games.txt: not a NumPy",
        ),
        (
            "find-perm --data zeros.npy --out zeros.npy",
            1,
            "also an input",
        ),
        (
            "gather --net net.nnue --data games.txt --out net.nnue",
            1,
            "also an input",
        ),
        (
            "gather --net net.nnue --data games.txt --count 0 --out new.npy",
            2,
            "the least is 1",
        ),
    ] {
        ftperm(&folder, line).assert().code(code).says(&[expected]);
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 4);
}
