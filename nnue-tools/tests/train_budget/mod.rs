//! `train --budget`, and the warning without it.

use crate::common::Printed;
use crate::training::metric;
use crate::{SMALL, Workshop};

/// With its length given, nothing that is checked here depends on the machine's speed.
#[test]
fn a_budget_gives_way_to_flags_and_exports_the_best_epoch() {
    let shop = Workshop::new();
    // The rate grows until it does harm.
    let flags = "--budget 1s --max-epochs 4 --optimizer adam --lr 1e-2 --gamma 20 --warmup-steps 0 --random-fen-skipping 1";
    let output = shop.train(&format!("{SMALL} {flags} -o run")).success();
    output.says(&["--budget chose --max-epochs 4 --epoch-size 1280 --batch-size 128 --warmup-steps 0 --no-wld-fen-skipping --no-piece-count-skipping\n", "epoch 4/4"]);
    let losses = metric(&shop.path("run"), "val_loss");
    let best = (0..5)
        .min_by(|&a, &b| losses[a].total_cmp(&losses[b]))
        .unwrap();
    assert!((1..4).contains(&best), "{losses:?}");
    let exported = format!("epoch {best} had the lowest validation loss");
    output.says(&[&exported]);

    shop.resume("run", "--budget 1s --max-epochs 5 --epoch-size 1280")
        .success()
        .says(&[&exported]);
    shop.train(&format!("{SMALL} {flags} -o short").replace("epochs 4", &format!("epochs {best}")))
        .success();
    assert!(shop.read("short/last.nnue") == shop.read("run/last.nnue"));
}

#[test]
fn a_budget_chooses_alike_however_the_recipe_is_named() {
    let shop = Workshop::new();
    for flags in [
        "--recipe 2026",
        "--save-top-k 1",
        "--recipe classic --save-top-k 1",
    ] {
        let run = "--bullet hidden=16 --budget 1s --max-epochs 1 --overwrite";
        shop.train(&format!("{run} {flags}"))
            .success()
            .says(&["--optimizer adamw", "--no-wld-fen-skipping"]);
    }
}

#[test]
fn a_budget_ranks_only_losses_that_can_be_compared() {
    let shop = Workshop::new();
    let moving = "--start-lambda 1 --end-lambda 0";
    for (number, (flags, is_ranked)) in [
        (format!("--recipe classic {moving}"), true),
        (format!("--recipe 2026 {moving}"), false),
        ("--recipe 2026".into(), true),
        ("--recipe 2026 --validation-size 100".into(), false),
    ]
    .into_iter()
    .enumerate()
    {
        let run = "--budget 1s --max-epochs 1 --epoch-size 128 --batch-size 128 --no-skipping";
        let line = format!("train games.bin --bullet hidden=16 {run} {flags} -o {number}");
        let output = shop.command(&line).assert().success();
        assert_eq!(output.err().contains("not the best"), !is_ranked, "{flags}");
        let best = shop.path(&format!("{number}/best.safetensors"));
        assert_eq!(best.exists(), is_ranked, "{flags}");
    }
}

#[test]
fn a_budget_needs_no_other_flag_and_completes_its_schedule() {
    let shop = Workshop::new();
    for (flags, net) in [
        ("", "(768x1 -> 32)x2 -> 1 (bullet)"),
        (
            "--generation E --batch-size 64 --validation-size 64",
            "HalfKAv2_hm 32x2",
        ),
        ("--bullet output-buckets=2", "(768x1 -> 32)x2 -> 2 (bullet)"),
    ] {
        let line = format!("train games.bin --budget 1s --overwrite {flags}");
        let output = shop.command(&line).assert().success();
        output.says(&["--l1 32 --max-epochs", "--lr-schedule cosine"]);
        assert!(output.out().contains(net), "{}", output.out());
        shop.command("eval --net logs/last.nnue startpos")
            .assert()
            .success();
        shop.resume("logs", "")
            .success()
            .says(&["the run is complete"]);
    }
}

#[test]
fn without_a_budget_many_passes_are_warned_of() {
    let shop = Workshop::new();
    let warns = |epochs: u32| {
        let flags = format!("{SMALL} --overwrite --max-time 00:00:00:00 --max-epochs {epochs}");
        shop.train(&flags).success().err().contains("--budget")
    };
    let epochs_in_a_pass = 0.95 * shop.read("games.bin").len() as f64 / 40.0 / 1280.0;
    assert!(!warns((98.0 * epochs_in_a_pass) as u32));
    assert!(warns((102.0 * epochs_in_a_pass) as u32));
}
