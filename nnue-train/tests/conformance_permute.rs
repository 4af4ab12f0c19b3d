//! Permuting official nets, judged by their golden outputs and by Stockfish.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use nnue_core::format::Tensors;
use nnue_core::{Layer, Loader};
use nnue_testkit::{fixtures, nets, walk};
use nnue_train::data::Split;
use nnue_train::permute::{Activations, Permutation, Sample, Search};
use sha2::{Digest, Sha256};

fn official(name: &str) -> Tensors {
    Loader::new().open_tensors(fixtures::net(name)).unwrap()
}

fn activations(tensors: &Tensors, count: usize, split: Split) -> Activations {
    let boards = Sample::new(count)
        .split(split)
        .draw([fixtures::path("data/small.binpack")], |_| ())
        .unwrap();
    assert_eq!(boards.len(), count);
    Activations::gather(&nets::load(tensors), &boards, |_| ()).unwrap()
}

fn permuted(name: &str) -> Tensors {
    let mut tensors = official(name);
    let activations = activations(&tensors, 256, Split::All);
    let permutation = Search::new().sweeps(1).run(&activations, |_| ());
    assert_ne!(permutation, Permutation::identity(activations.width() / 2));
    permutation.apply(&mut tensors).unwrap();
    tensors
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn applying_gives_the_bytes_of_nnue_pytorch() {
    let mut tensors = Loader::new()
        .open_tensors(fixtures::path("data/tiny.nnue"))
        .unwrap();
    Permutation::new(vec![5, 2, 7, 0, 3, 6, 1, 4])
        .unwrap()
        .apply(&mut tensors)
        .unwrap();
    let hash = format!("{:x}", Sha256::digest(tensors.to_bytes()));
    assert_eq!(
        hash,
        "eded1c007d0af891d5089a7bebae5abc23fa1e3d895bfbaf9faa4a9ba177a899"
    );
}

#[test]
#[ignore = "needs NNUE_NETS and NNUE_FIXTURES"]
fn permuted_nets_give_the_golden_outputs() {
    for name in [
        "sf15",
        "sf15.1",
        "sf16",
        "sf17.1",
        "sf17-small",
        "sf18",
        "sf19",
    ] {
        let network = nets::load(&permuted(name));
        for (input, output) in [("positions.fen", "positions"), ("stress.walk", "stress")] {
            let found = walk::lines(walk::replay(&network, &fixtures::golden_walks(input)));
            assert!(
                found == fixtures::text(&format!("golden/{name}.{output}.txt")),
                "{name}, {input}"
            );
        }
    }
}

#[test]
#[ignore = "needs NNUE_NETS and NNUE_FIXTURES"]
fn the_gain_on_other_games_reaches_that_of_nnue_pytorch() {
    for (name, start, gain) in [("sf15.1", 50.3, 14.0), ("sf16", 68.9, 2.1)] {
        let tensors = official(name);
        let [fit, judge] = [Split::Training(0.5), Split::Validation(0.5)]
            .map(|split| activations(&tensors, 20_000, split));
        let permutation = Search::new().sweeps(20).run(&fit, |_| ());
        let (before, after) = (
            judge.zero_blocks(),
            judge.zero_blocks_after(&permutation).unwrap(),
        );
        assert!(
            (before - start).abs() < 1.0 && after - before >= gain,
            "{name}: {before} to {after}"
        );
    }
}

/// The nodes that Stockfish 15.1 visits in its `bench` with this net.
fn stockfish_nodes(tensors: &Tensors) -> u64 {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("judged.nnue"), tensors.to_bytes()).unwrap();
    let program = std::env::var_os("STOCKFISH_15_1")
        .map_or(Path::new("/usr/games/stockfish").into(), PathBuf::from);
    let mut engine = Command::new(program)
        .current_dir(folder.path())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("install Debian's stockfish 15.1, or set STOCKFISH_15_1");
    let script =
        b"setoption name EvalFile value judged.nnue\nbench 16 1 10 default depth NNUE\nquit\n";
    engine.stdin.take().unwrap().write_all(script).unwrap();
    let output = engine.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("using judged.nnue enabled"));
    let summary = String::from_utf8_lossy(&output.stderr);
    summary
        .lines()
        .find_map(|line| line.strip_prefix("Nodes searched  : ")?.parse().ok())
        .unwrap()
}

#[test]
#[ignore = "needs NNUE_NETS, NNUE_FIXTURES and Stockfish 15.1"]
fn stockfish_searches_the_same_tree_with_a_permuted_net() {
    let (expected, mut tensors) = (stockfish_nodes(&official("sf15.1")), permuted("sf15.1"));
    assert_eq!(stockfish_nodes(&tensors), expected);
    // The count must be able to tell a wrong order from a right one.
    tensors
        .dense_mut(7, Layer::Fc0)
        .rows_mut()
        .for_each(|row| row.swap(0, 1));
    assert_ne!(stockfish_nodes(&tensors), expected);
}
