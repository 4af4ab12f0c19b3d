//! `shogi eval` and `shogi bench`.

mod common;

use std::fs;

use common::{Printed, nnue_tools};
use nnue_testkit::shogi::{Ply, Tensors, game, usi_line};
use safetensors::{Dtype, tensor::TensorView};
use snapbox::cmd::Command;
use tempfile::TempDir;

fn tensors() -> Tensors {
    Tensors::random([6, 3, 8], 1)
}

fn folder(tensors: &Tensors, prefix: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let bytes: Vec<Vec<u8>> = tensors
        .0
        .values()
        .map(|(_, values)| {
            values
                .iter()
                .flat_map(|value| value.to_le_bytes())
                .collect()
        })
        .collect();
    let views = tensors
        .0
        .iter()
        .zip(&bytes)
        .map(|((name, (shape, _)), bytes)| {
            (
                format!("{prefix}{name}"),
                TensorView::new(Dtype::F32, shape.clone(), bytes).unwrap(),
            )
        });
    fs::write(
        folder.path().join("net.safetensors"),
        safetensors::serialize(views, None).unwrap(),
    )
    .unwrap();
    folder
}

fn shogi(folder: &TempDir, command: &str) -> Command {
    nnue_tools()
        .current_dir(folder.path())
        .args(["shogi", command, "--net", "net.safetensors"])
}

fn assert_logits(printed: &str, count: usize, ply: &Ply) {
    let expected = tensors().value(&ply.inputs());
    assert_eq!(printed.lines().count(), count);
    assert!(
        printed
            .lines()
            .all(|line| (line.parse::<f64>().unwrap() - expected).abs() < 1e-4),
        "{expected}: {printed}"
    );
}

#[test]
fn every_way_of_writing_a_position_gives_its_logit() {
    let (folder, game) = (folder(&tensors(), ""), game(91, 1));
    let sfen = game[90].sfen();
    let lines = [
        format!("\"{sfen}\""),
        format!("sfen {sfen}"),
        format!("position sfen {sfen} moves"),
        format!("position sfen {} moves {}", game[89].sfen(), game[90].mv()),
        sfen.rsplit_once(' ').unwrap().0.into(),
        usi_line(&game),
        sfen,
    ];
    assert_logits(
        &shogi(&folder, "eval")
            .arg("--raw")
            .args(&lines)
            .assert()
            .success()
            .out(),
        7,
        &game[90],
    );
    assert_logits(
        &shogi(&folder, "eval")
            .arg("--raw")
            .args(lines[6].split(' '))
            .assert()
            .success()
            .out(),
        1,
        &game[90],
    );
    let file = format!("\u{feff}# positions\r\n\r\n{}\r\n", lines.join("\r\n"));
    for input in [&["--input", "-"][..], &["-"]] {
        assert_logits(
            &shogi(&folder, "eval")
                .arg("--raw")
                .args(input)
                .stdin(&*file)
                .assert()
                .success()
                .out(),
            7,
            &game[90],
        );
    }
}

#[test]
fn a_prefix_on_every_name_is_ignored() {
    let (folder, game) = (folder(&tensors(), "model.module."), game(1, 1));
    assert_logits(
        &shogi(&folder, "eval")
            .args(["--raw", &game[0].sfen()])
            .assert()
            .success()
            .out(),
        1,
        &game[0],
    );
}

#[test]
fn text_and_json_tell_of_check() {
    let (folder, sfen) = (folder(&tensors(), ""), "4k4/9/9/9/9/9/9/9/4L4 w G 1");
    assert!(
        shogi(&folder, "eval")
            .arg(sfen)
            .assert()
            .success()
            .out()
            .contains("White to move, in check: logit")
    );
    let report = shogi(&folder, "eval")
        .args(["--json", sfen])
        .assert()
        .success()
        .json();
    assert!(report["sfen"] == sfen && report["in_check"] == true);
    let [logit, probability] =
        ["logit", "win_probability"].map(|key| report[key].as_f64().unwrap());
    assert!((probability * (1.0 + (-logit).exp()) - 1.0).abs() < 1e-5);
}

#[test]
fn a_bad_position_is_named_with_its_line() {
    let folder = folder(&tensors(), "");
    for (line, expected) in [
        ("9/9/9/9/9/9/9/9/8 b -", "rank i must have 9 squares"),
        ("position startpos moves 7g7f 7g7f", "move 2"),
        ("position startpos moves e2e4", "USI notation"),
        ("startpos 7g7f", "only `moves`"),
    ] {
        fs::write(folder.path().join("lines"), format!("startpos\n{line}\n")).unwrap();
        for command in ["eval", "bench"] {
            shogi(&folder, command)
                .args(["--input", "lines"])
                .assert()
                .code(1)
                .says(&["lines, line 2", expected]);
        }
    }
}

#[test]
fn a_bad_net_is_named_with_its_tensor() {
    let [mut missing, mut misshapen, mut infinite] = [(); 3].map(|()| tensors());
    missing.0.remove("l3.bias");
    misshapen.0.get_mut("l4.weight").unwrap().0.reverse();
    infinite.0.get_mut("l1_2.weight").unwrap().1[7] = f32::INFINITY;
    for (tensors, expected) in [
        (missing, "l3.bias is missing"),
        (misshapen, "l4.weight has the shape [8, 1]"),
        (infinite, "l1_2.weight"),
    ] {
        shogi(&folder(&tensors, ""), "eval")
            .assert()
            .code(1)
            .stdout_eq("")
            .says(&["net.safetensors", expected]);
    }
}

#[test]
fn bench_times_the_built_in_game() {
    let folder = folder(&tensors(), "");
    let report = shogi(&folder, "bench")
        .args(["--json", "--repetitions", "1"])
        .assert()
        .success()
        .json();
    assert_eq!(report["evals"], 301);
    assert!(
        ["ns_per_embedding", "ns_per_fresh_eval", "ns_per_eval"]
            .iter()
            .all(|key| report[key].as_f64().unwrap() > 0.0)
    );
}
