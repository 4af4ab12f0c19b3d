//! `train` on real data, and Stockfish as the judge of what it writes.

mod common;
mod training;

use std::fs::{self, File};
use std::path::Path;

use common::{Printed, nnue_tools};
use nnue_testkit::fixtures;
use snapbox::cmd::OutputAssert;
use training::{mean_distance, metric};

/// Trains on nine in ten of the sample's games, and checks the loss on the others and the export.
fn train_and_check(run: &Path, flags: &str) {
    let common = "--no-piece-count-skipping --validation-split 0.1 --validation-size 4096 --shuffle-buffer 50000 \
                  --max-epochs 1 --batch-size 1024 --overwrite";
    let command = nnue_tools()
        .arg("train")
        .arg(fixtures::path("data/small.binpack"))
        .arg("-o")
        .arg(run);
    let output = command
        .args(common.split_whitespace())
        .args(flags.split(' '))
        .assert()
        .success()
        .out();
    let losses = metric(run, "val_loss");
    assert!(losses[1] < 0.97 * losses[0], "{flags}: {losses:?}");
    assert!(mean_distance(&output) < 30.0, "{flags}: {output}");
}

/// Narrower than the releases, to take seconds.
#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn every_generation_learns_from_each_seed() {
    let run = tempfile::tempdir().unwrap();
    for preset in [
        "sf12", "sf14", "sf14.1", "sf15", "sf17", "sf18", "sf19", "bullet",
    ] {
        for seed in 1..=3 {
            train_and_check(
                run.path(),
                &format!("--arch {preset} --l1 16 --seed {seed} --epoch-size 40k --lr 5e-3"),
            );
        }
    }
}

/// Runs a command in `folder`, in which `net.bin` and `net.spec` stand for Astra's files.
fn with_astra(folder: &Path, line: &str) -> OutputAssert {
    for name in ["net.bin", "net.spec"] {
        let file = fixtures::path(&format!("engines/astra-multilayer/{name}"));
        fs::write(folder.join(name), fs::read(file).unwrap()).unwrap();
    }
    let command = nnue_tools().current_dir(folder);
    let words = line.split_whitespace().map(|word| match word {
        "DATA" => fixtures::path("data/small.binpack"),
        _ => word.into(),
    });
    command.args(words).assert().success()
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn astras_net_comes_back_from_floats_and_agrees_with_them() {
    let folder = tempfile::tempdir().unwrap();
    let run = |line| with_astra(folder.path(), line);
    run("serialize net.bin net.safetensors --bullet @net.spec");
    run("serialize net.safetensors copy.bin");
    let read = |name| fs::read(folder.path().join(name)).unwrap();
    assert!(read("copy.bin") == read("net.bin"));
    let report = run("cross-check --net net.bin --bullet @net.spec --data DATA --json").json();
    assert!(
        report["relative_error"].as_f64().unwrap() < 0.05,
        "{report}"
    );
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn astras_shape_learns_from_scratch_and_its_net_is_fine_tuned() {
    let folder = tempfile::tempdir().unwrap();
    let common = "train DATA --bullet @net.spec --no-piece-count-skipping --validation-split 0.1 \
                  --validation-size 4096 --shuffle-buffer 50000 --max-epochs 1 --epoch-size 60k \
                  --batch-size 1024 --optimizer adam --overwrite";
    let train = |flags: &str| {
        let output = with_astra(folder.path(), &format!("{common} {flags}")).out();
        let losses = metric(&folder.path().join("logs"), "val_loss");
        assert!(losses[1] < 0.8 * losses[0], "{flags}: {losses:?}");
        (losses, mean_distance(&output))
    };
    let (new, distance) = train("");
    assert!(distance < 30.0, "{distance}");
    // The loss suits the units that the net came with.
    let (tuned, _) = train("--resume-from-model net.bin --lr 2e-4");
    assert!(tuned[0] < new[1], "{tuned:?}, {new:?}");
}

#[test]
#[ignore = "needs NNUE_FIXTURES and Debian's stockfish"]
fn stockfish_evaluates_a_trained_net_as_we_do() {
    let run = tempfile::tempdir().unwrap();
    train_and_check(
        run.path(),
        "--arch sf15.1 --epoch-size 12k --optimizer adam",
    );
    // None of these is in check, where Stockfish does not evaluate.
    let (positions, text) = (
        run.path().join("positions.fen"),
        fixtures::text("data/tiny.float.txt"),
    );
    let fens: Vec<_> = text
        .lines()
        .filter_map(|line| line.split('|').next())
        .collect();
    fs::write(&positions, fens.join("\n")).unwrap();
    // The second of each position's two scores is that of the integer net.
    let scores = |engine: &[&str]| -> Vec<f64> {
        let command = nnue_tools()
            .args(["cross-check", "--raw", "--count", "200"])
            .args(engine);
        let command = command.arg("--net").arg(run.path().join("last.nnue"));
        let output = command
            .arg("--data")
            .arg(&positions)
            .assert()
            .success()
            .out();
        output
            .lines()
            .map(|line| line.split_whitespace().nth(1).unwrap().parse().unwrap())
            .collect()
    };
    let (ours, theirs) = (scores(&[]), scores(&["--engine", "/usr/games/stockfish"]));
    assert_eq!((ours.len(), theirs.len()), (200, 200));
    for (ours, theirs) in ours.iter().zip(theirs) {
        // It drops a fraction of a unit, and then prints hundredths of a pawn of 361 units.
        assert!(
            (ours - theirs).abs() <= 1.0 + 3.61 / 2.0,
            "{ours} and {theirs}"
        );
    }
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn a_run_of_nnue_pytorch_can_be_resumed() {
    let run = tempfile::tempdir().unwrap();
    let checkpoint = run.path().join("tiny.ckpt");
    let mut packed =
        flate2::read::GzDecoder::new(File::open(fixtures::path("data/tiny.ckpt.gz")).unwrap());
    std::io::copy(&mut packed, &mut File::create(&checkpoint).unwrap()).unwrap();

    let flags =
        "--max_epochs 2 --epoch-size 2560 --batch-size 256 --no-skipping --validation-split 0.2";
    let command = nnue_tools()
        .arg("train")
        .arg(fixtures::path("data/sample.plain"))
        .args(flags.split(' '));
    let output = command
        .arg("--resume-from-checkpoint")
        .arg(checkpoint)
        .assert()
        .success();
    output.says(&["resuming at step 10, after 1 epoch"]);
    assert_eq!(metric(run.path(), "step"), [10.0, 20.0]);
    assert_eq!(metric(run.path(), "lr")[1..], [0.000_868]);
    let losses = metric(run.path(), "val_loss");
    assert!(losses[1] < losses[0], "{losses:?}");
}

/// The options under one heading of the published recipe.
fn published(section: &str) -> Vec<String> {
    let text = fixtures::text("data/recipe/recipe.args");
    let (_, rest) = text.split_once(&format!("[{section}]")).unwrap();
    let lines = rest.lines().take_while(|line| !line.starts_with('['));
    lines
        .filter(|line| line.starts_with("--"))
        .map(String::from)
        .collect()
}

/// Each stage is cut down to two steps on a narrow net.
#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn the_published_recipe_runs() {
    const SHORT: &str = "--l1=16 --max-epochs=2 --epoch-size=256 --batch-size=256 --shuffle-buffer=256 \
                         --validation-size=256 --check-val-every-n-epoch=2";
    const GENERATION_G: &str = "--features=Full_Threats+PP_3Wide+HalfKAv2_hm^ --l2=32";
    let data = fixtures::path("data/small.binpack");
    for (changes, layers, stages) in [("", "16x2-31-32-1", 2), (GENERATION_G, "16x2-32-32-1", 4)] {
        let folder = tempfile::tempdir().unwrap();
        let tool = |name: &str| nnue_tools().current_dir(folder.path()).arg(name);
        for stage in 1..=stages {
            let earlier = format!("--resume-from-model={}/last.safetensors", stage - 1);
            let output = tool("train")
                .arg(&data)
                .args(published(&format!("stage{stage}")))
                .args(format!("{SHORT} {changes} -o {stage}").split_whitespace())
                .args((stage > 1).then_some(earlier))
                .assert()
                .success();
            output.says(&[
                "--recipe 2026: --lr is the peak rate",
                "draws 256 positions",
            ]);
            let warning =
                format!("no Stockfish release loads this net; for sf19's, give {GENERATION_G}");
            assert_eq!(output.err().contains(&warning), changes.is_empty());
            assert!(output.out().contains(layers), "{}", output.out());
            assert_eq!(
                metric(&folder.path().join(stage.to_string()), "val_loss").len(),
                1
            );
        }
        if changes.is_empty() {
            let narrow = |section| {
                published(section)
                    .into_iter()
                    .map(|flag| flag.replace("1024", "16"))
            };
            let export = tool("serialize").args(["2/last.safetensors", "a.nnue"]);
            export.args(narrow("export")).assert().success();
            let permute = tool("serialize")
                .args(["a.nnue", "b.nnue", "--ft_optimize_data"])
                .arg(&data);
            let flags = narrow("permute").map(|flag| flag.replace("100000", "100"));
            permute.args(flags).assert().success();
        }
    }
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn a_run_of_todays_nnue_pytorch_can_be_resumed() {
    let run = tempfile::tempdir().unwrap();
    let (checkpoint, packed) = (
        run.path().join("last.ckpt"),
        fixtures::path("data/recipe/today.ckpt.gz"),
    );
    let mut packed = flate2::read::GzDecoder::new(File::open(packed).unwrap());
    std::io::copy(&mut packed, &mut File::create(&checkpoint).unwrap()).unwrap();

    nnue_tools()
        .arg("train")
        .arg(fixtures::path("data/sample.binpack"))
        .args("--max-epochs 3 --epoch-size 384 --batch-size 64 --shuffle-buffer 64".split(' '))
        .arg("--resume-from-checkpoint")
        .arg(checkpoint)
        .assert()
        .success()
        .says(&["--recipe 2026", "resuming at step 12, after 2 epoch"]);
    assert_eq!(metric(run.path(), "step"), [12.0, 18.0]);
    assert_eq!(metric(run.path(), "lr")[1..], [0.000_325_019_5]);
}
