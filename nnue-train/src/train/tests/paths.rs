//! The fast path and our candle operations, against plain candle's automatic differentiation.

use fearless_simd::Level;
use nnue_core::Activation::{Swiglu, Swish};
use nnue_testkit::shapes;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{entries, factorized, on_every_path, relative_distance, small_net};
use crate::data::{Entry, GameResult};
use crate::export::quantize;
use crate::model::{Blueprint, FloatNet, Param};
use crate::train::loss::Objective;
use crate::train::sparse::Sparse;
use crate::train::state::Weights;
use crate::train::{Cluster, Compute, Error, Loss, Optimizer, Settings, Trainer};

pub(in crate::train) const OPTIMIZERS: [Optimizer; 4] = [
    Optimizer::Adam,
    Optimizer::AdamW,
    Optimizer::Ranger,
    Optimizer::Ranger21,
];

/// Every tensor differs between stacks, and every activation is at times on each side of its range.
pub(in crate::train) fn lively(blueprint: &Blueprint) -> FloatNet {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let mut net = FloatNet::zeros(blueprint.clone());
    let active_rows = blueprint.features().set().max_active() as f32;
    for (param, values) in net.iter_mut() {
        let inputs = blueprint.shape(param).pop().unwrap() as f32;
        let layer = param.layer().and_then(|name| blueprint.head().layer(name));
        let has_swish = layer.is_some_and(|it| matches!(it.activation(), Some(Swish | Swiglu)));
        let (middle, spread) = match param {
            Param::InputWeight => (0.0, 0.9 / active_rows.sqrt()),
            Param::InputBias => (0.5, 0.4),
            Param::OutputWeight => (0.0, 0.7 / inputs.sqrt()),
            Param::Fc0Bias | Param::Fc1Bias if has_swish => (0.0, 4.0),
            _ if param.is_bias() => (0.1, 0.3),
            _ => (0.0, 1.6 / inputs.sqrt()),
        };
        values.fill_with(|| middle + spread * rng.random_range(-1.0..1.0));
    }
    net
}

pub(super) fn assert_gradients_agree(blueprint: &Blueprint, settings: &Settings, batch: &[Entry]) {
    let objective = Objective::new(settings, 0.7, blueprint.score_scale());
    let net = lively(blueprint);
    let [ours @ .., (plain, plain_tally)] =
        on_every_path(&net, settings).map(|Trainer { mut engine, .. }| {
            let tally = engine
                .differentiate(batch, &objective, &Cluster::alone())
                .unwrap();
            (engine, tally)
        });
    for (_, tally) in &ours {
        assert!(
            (tally.loss() / plain_tally.loss() - 1.0).abs() < 1e-4,
            "{blueprint}: {tally:?}, {plain_tally:?}"
        );
    }
    for &param in blueprint.params() {
        let expected = plain.gradient(param);
        assert!(
            expected.iter().any(|&value| value != 0.0),
            "{blueprint}: {param:?} is not exercised"
        );
        let distances = ours
            .each_ref()
            .map(|(engine, _)| relative_distance(&engine.gradient(param), &expected));
        assert!(
            distances.iter().all(|&distance| distance < 1e-4),
            "{blueprint}, {:?}: {param:?} is off by {distances:?}",
            settings.loss
        );
    }
}

fn adam() -> Settings {
    Settings {
        optimizer: Optimizer::Adam,
        ..Settings::default()
    }
}

#[test]
fn gradients_agree_for_every_architecture() {
    let mut batch = entries(3, 7);
    let bare_kings = nnue_testkit::games::chess("8/8/4k3/8/8/4K3/8/8 w - - 0 1");
    batch.extend(Entry::from_chess(
        &bare_kings,
        None,
        40,
        0,
        GameResult::Draw,
    ));
    let composed = shapes::composed(nnue_core::Generation::E, "HalfKP+HalfKA", 16);
    let mut bullets = shapes::bullets(21);
    // At the last one's scale, the gradient is lost in rounding.
    bullets.pop();
    for architecture in [
        shapes::generations(16),
        shapes::user_sets(48),
        bullets,
        shapes::made_up(16),
        shapes::without_kernels(16),
        vec![composed],
    ]
    .concat()
    {
        assert_gradients_agree(&factorized(&architecture), &adam(), &batch);
    }
}

#[test]
fn gradients_agree_for_every_loss_and_for_batches_of_many_jobs() {
    let batch = entries(12, 1);
    let skewed = Settings {
        qp_asymmetry: 0.2,
        w1: 3.0,
        pow_exp: 2.2,
        ..adam()
    };
    for settings in [
        skewed,
        Settings {
            loss: Loss::Mse,
            ..adam()
        },
        Settings {
            loss: Loss::CrossEntropy,
            ..adam()
        },
    ] {
        assert_gradients_agree(small_net(16).blueprint(), &settings, &batch);
    }
}

#[test]
fn gradients_agree_for_rows_of_several_tiles_without_a_factorizer() {
    assert_gradients_agree(
        &shapes::user_sets(432).remove(0).into(),
        &adam(),
        &entries(2, 9),
    );
}

#[test]
fn steps_agree_for_every_optimizer() {
    let (data, start) = (entries(4, 1), lively(small_net(16).blueprint()));
    for optimizer in OPTIMIZERS {
        let settings = Settings {
            optimizer,
            lr: 2e-3,
            weight_decay: 1.0,
            ..Settings::default()
        };
        let [nets @ .., plain] = on_every_path(&start, &settings).map(|mut trainer| {
            // Past two averagings, with rows that only some batches activate.
            data.chunks(60)
                .take(13)
                .for_each(|batch| _ = trainer.step(batch).unwrap());
            assert_eq!(trainer.clock().steps, 13);
            trainer.into_net().unwrap()
        });
        for (net, (param, before)) in nets
            .iter()
            .flat_map(|net| std::iter::repeat(net).zip(start.iter()))
        {
            let moved = |net: &FloatNet| -> Vec<f32> {
                // The PSQT bias cancels, so its gradient is rounding noise, which Adam magnifies.
                let count = if param == Param::InputBias {
                    16
                } else {
                    usize::MAX
                };
                net.tensor(param)
                    .values()
                    .iter()
                    .zip(before.values())
                    .take(count)
                    .map(|(new, old)| new - old)
                    .collect()
            };
            // Adam does the same to single gradients that nearly cancel, so compare lengths.
            let (ours, theirs) = (moved(net), moved(&plain));
            let squares: f32 = ours.iter().zip(&theirs).map(|(a, b)| (a - b).powi(2)).sum();
            let distance = (squares / theirs.iter().map(|b| b * b).sum::<f32>()).sqrt();
            assert!(
                distance < 1e-3,
                "{optimizer:?}: the steps of {param:?} are off by {distance}"
            );
        }
    }
}

#[test]
fn clipping_keeps_any_net_exportable() {
    let batch = entries(1, 8);
    let threats = shapes::composed(nnue_core::Generation::G, "PP_3Wide", 16);
    for architecture in [
        shapes::user_sets(16).remove(0),
        shapes::user_sets(16).remove(1),
        threats,
        shapes::bullet("hidden=8"),
    ] {
        let net = FloatNet::initial(factorized(&architecture), 1);
        let settings = Settings {
            lr: 1e7,
            loss: Loss::CrossEntropy,
            ..adam()
        };
        for (path, mut trainer) in on_every_path(&net, &settings).into_iter().enumerate() {
            (0..3).for_each(|_| _ = trainer.step(&batch).unwrap());
            let net = trainer.into_net().unwrap();
            assert!(
                net.tensor(Param::InputBias)
                    .values()
                    .iter()
                    .any(|bias| bias.abs() > 100.0)
            );
            assert!(
                quantize(&net).unwrap().clamped().is_empty(),
                "{architecture}, path {path}"
            );
        }
    }
}

fn trained_at(level: Level, threads: usize) -> FloatNet {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap();
    pool.install(|| {
        let net = lively(small_net(208).blueprint());
        let mut trainer = Trainer::new(net.clone(), Settings::default(), Compute::Fast).unwrap();
        trainer.engine =
            Box::new(Sparse::new(Weights::new(net, Optimizer::Ranger21), level).unwrap());
        entries(12, 1)
            .chunks(1300)
            .for_each(|batch| _ = trainer.step(batch).unwrap());
        trainer.into_net().unwrap()
    })
}

#[test]
fn neither_threads_nor_register_width_change_a_bit() {
    let expected = trained_at(Level::new(), 1);
    assert!(trained_at(Level::new(), 3) == expected);
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = Level::new().as_avx2() {
        assert!(trained_at(Level::Avx2(avx2), 2) == expected);
    }
    // This may lack fused multiplication and addition.
    let oldest = trained_at(Level::baseline(), 2);
    for (param, tensor) in oldest.iter() {
        assert!(
            relative_distance(tensor.values(), expected.tensor(param).values()) < 1e-4,
            "{param:?}"
        );
    }
}

#[test]
fn a_loss_that_is_not_finite_leaves_the_net_alone() {
    for compute in [Compute::Fast, Compute::Candle] {
        let mut trainer = Trainer::new(
            small_net(16),
            Settings {
                w1: 200.0,
                ..adam()
            },
            compute,
        )
        .unwrap();
        assert!(matches!(
            trainer.step(&entries(1, 8)),
            Err(Error::NotFinite { step: 1, .. })
        ));
        assert!(trainer.into_net().unwrap() == small_net(16));
    }
}
