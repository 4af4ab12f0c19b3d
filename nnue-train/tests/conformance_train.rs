//! The loss against nnue-pytorch's own figures.

use nnue_testkit::{fixtures, games};
use nnue_train::checkpoint::Checkpoint;
use nnue_train::data::{Entry, GameResult};
use nnue_train::train::{Compute, Settings, Trainer};

/// Lines of `FEN | output | score | result`.
fn entries() -> Vec<Entry> {
    let entry = |line: &str| {
        let fields: Vec<_> = line.split('|').map(str::trim).collect();
        let result = match fields[3] {
            "-1" => GameResult::Loss,
            "0" => GameResult::Draw,
            "1" => GameResult::Win,
            other => panic!("{other} is not a result"),
        };
        Entry::from_chess(
            &games::chess(fields[0]),
            None,
            fields[2].parse().unwrap(),
            0,
            result,
        )
        .unwrap()
    };
    fixtures::text("data/tiny.float.txt")
        .lines()
        .map(entry)
        .collect()
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn the_loss_is_nnue_pytorchs_on_both_paths() {
    let net = Checkpoint::open(fixtures::path("data/tiny.pt"))
        .unwrap()
        .into_net();
    let entries = entries();
    assert_eq!(entries.len(), 200);
    let skewed = Settings::default()
        .with_start_lambda(0.7)
        .with_end_lambda(0.7)
        .with_qp_asymmetry(0.2)
        .with_w1(3.0);

    // Each to half a unit of its last digit.
    for (settings, expected, tolerance) in [
        (Settings::default(), 0.059_087_3, 5e-8),
        (skewed, 0.076_948, 5e-7),
    ] {
        for compute in [Compute::Fast, Compute::Candle] {
            let mut trainer = Trainer::new(net.clone(), settings.clone(), compute).unwrap();
            for loss in [
                trainer.loss(&entries).unwrap(),
                trainer.step(&entries).unwrap(),
            ] {
                println!("{compute:?}: {loss:.8}");
                assert!(
                    (loss - expected).abs() < tolerance,
                    "{compute:?}: {loss} for {expected}"
                );
            }
        }
    }
}
