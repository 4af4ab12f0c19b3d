//! What the 2026 recipe adds to a run.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::Path;

use nnue_core::Generation;
use nnue_testkit::nets;

use super::paths::{assert_gradients_agree, lively};
use super::runs::{checkpoint_after, short_run, train_until};
use super::{entries, relative_distance, small_net};
use crate::checkpoint::{self, Checkpoint, Options};
use crate::data::{Entry, SkipRules};
use crate::export::quantize;
use crate::model::{Blueprint, FloatNet, Param};
use crate::train::{Clock, Compute, Optimizer, Recipe, Resources, Run, Schedule, Settings};

type Addition = fn(Settings) -> Settings;

const ADDITIONS: &[(&str, Addition)] = &[
    ("RangerLite", |it| it.with_optimizer(Optimizer::RangerLite)),
    ("one cycle", |it| it.with_lr_schedule(Schedule::OneCycle)),
    ("averaging", |it| it.with_swa_start_epoch(Some(0))),
    ("clipping", |it| it.with_gradient_clip(1e-3)),
    ("lambda by step", |it| it.with_recipe(Recipe::July2026)),
    ("lambda's cycle", |it| {
        it.with_lambda_schedule_steps(15)
            .with_lambda_cycle_delta(-0.2)
    }),
    ("noise by position", |it| it.with_jitter_lambda_sample(0.1)),
    ("noise by batch", |it| {
        it.with_jitter_lambda_batch(0.1)
            .with_jitter_decay_lambda_batch(0.9)
    }),
    ("the table's decay", |it| it.with_ft_weight_decay(1e-6)),
    ("the common decay", |it| {
        it.with_factorized_weight_decay(1e-6)
    }),
    ("the dense decay", |it| it.with_dense_weight_decay(1e-6)),
    ("look-ahead", |it| {
        it.with_lookahead_steps(3).with_lookahead_alpha(0.8)
    }),
    ("rounded weights", |it| {
        it.with_use_fake_weight_quantization(true)
    }),
    ("rounded activations", |it| {
        it.with_use_fake_act_quantization(true)
    }),
    ("skip rules", |it| {
        it.with_skipping(Recipe::July2026.skipping())
    }),
    ("fresh validation", |it| {
        it.with_validation_size(0).with_validation_draws(200)
    }),
];

fn options() -> Options {
    Options::default().features(Some(small_net(16).blueprint().features().clone()))
}

fn net_in(bytes: &[u8]) -> FloatNet {
    options()
        .read(Cursor::new(bytes), "run")
        .unwrap()
        .into_net()
}

/// The stops are within an epoch, at its end before validation, and in the averaged epochs.
fn assert_resumes(name: &str, settings: &Settings, compute: Compute, ranks: usize) {
    let unbroken = checkpoint_after(settings, compute, ranks, &[]);
    let resumed = checkpoint_after(settings, compute, ranks, &[3, 7, 16]);
    assert!(resumed == unbroken, "{name} resumes to other bits");
}

#[test]
fn each_addition_changes_the_net_and_resumes_to_the_same_bits() {
    let (_data, mut settings) = short_run();
    let mut before = net_in(&checkpoint_after(&settings, Compute::Fast, 1, &[]));
    for (name, add) in ADDITIONS {
        settings = add(settings);
        let net = net_in(&checkpoint_after(&settings, Compute::Fast, 1, &[]));
        assert!(net != before, "{name} does nothing");
        before = net;
    }
    assert_resumes("the fast path", &settings, Compute::Fast, 1);
    assert_resumes("candle", &settings, Compute::Candle, 1);
    let settings = settings.with_optimizer(Optimizer::RangerLiteWithoutPnm);
    assert_resumes("two ranks", &settings, Compute::Fast, 2);
    assert_resumes(
        "Adam",
        &settings.with_optimizer(Optimizer::Adam),
        Compute::Fast,
        1,
    );
}

#[test]
fn all_paths_take_the_same_steps_with_every_addition() {
    let (data, start) = (entries(4, 1), lively(small_net(16).blueprint()));
    let short = Settings::default()
        .with_max_epochs(3)
        .with_batch_size(60)
        .with_epoch_size(240);
    let settings = (ADDITIONS.iter()).fold(short, |settings, (_, add)| add(settings));
    // Flooring magnifies the paths' last bits, unless the scales are powers of two.
    let settings = (settings.with_dense_weight_decay(1e-4))
        .with_use_fake_weight_quantization(false)
        .with_use_fake_act_quantization(false);
    let [fast, others @ ..] = super::on_every_path(&start, &settings).map(|mut trainer| {
        (data.chunks(60).take(12)).for_each(|batch| _ = trainer.step(batch).unwrap());
        (trainer.loss(&data).unwrap(), trainer.into_net().unwrap())
    });
    for candle in others {
        assert!((fast.0 / candle.0 - 1.0).abs() < 1e-4);
        for param in [Param::CommonWeight, Param::Fc1Weight, Param::OutputBias] {
            let moved = |net: &FloatNet| -> Vec<f32> {
                let pairs = (net.tensor(param).values().iter()).zip(start.tensor(param).values());
                pairs.map(|(new, old)| new - old).collect()
            };
            let distance = relative_distance(&moved(&fast.1), &moved(&candle.1));
            assert!(distance < 1e-2, "{param:?} is off by {distance}");
        }
    }
}

/// Generation G's layers at odd widths, on a table of few rows.
fn newest_net() -> FloatNet {
    let features = small_net(16).blueprint().features().clone();
    let usual = Blueprint::stockfish(Generation::G, features, 32).unwrap();
    lively(&usual.with_hidden_widths([19, 7]).unwrap())
}

#[test]
fn simulated_quantization_gives_the_evaluators_outputs() {
    let net = newest_net();
    let tensors = quantize(&net).unwrap().into_tensors();
    let network = nets::loader(tensors.architecture())
        .load(&tensors.to_bytes())
        .unwrap();
    assert_eq!(network.architecture(), net.blueprint().architecture());
    let boards: Vec<_> = entries(2, 3).iter().map(Entry::board).collect();
    let largest_error = |net: FloatNet| {
        let errors = boards
            .iter()
            .zip(net.evaluate(&boards).unwrap())
            .map(|(board, float)| {
                let output = network.evaluate(board);
                ((output.psqt() + output.positional()) as f32 - 9600.0 * float).abs()
            });
        errors.fold(0.0, f32::max)
    };
    assert!(largest_error(net.clone()) > 20.0);
    let simulation = Settings::default()
        .with_defaults_of(Recipe::July2026)
        .simulation();
    // The evaluator drops the half that the difference of PSQT sums may leave.
    let error = largest_error(net.simulating(simulation));
    assert!(error < 0.55, "off by {error}");
}

#[test]
fn gradients_agree_with_quantization_simulated() {
    let settings = Settings::default().with_defaults_of(Recipe::July2026);
    assert_gradients_agree(newest_net().blueprint(), &settings, &entries(3, 5));
}

#[test]
fn other_widths_survive_every_kind_of_checkpoint() {
    let net = newest_net();
    let (mut ours, mut torch) = (Vec::new(), Vec::new());
    checkpoint::write_safetensors(&mut ours, &net, &[], &BTreeMap::new()).unwrap();
    checkpoint::write_pt(&mut torch, &net, &BTreeMap::new()).unwrap();
    assert!(net_in(&ours) == net && net_in(&torch) == net);
}

fn train_in(folder: &Path, settings: Settings) {
    let run = Run::start(small_net(16), settings, Resources::new(folder));
    train_until(run.unwrap(), u64::MAX);
}

#[test]
fn the_result_is_the_plain_mean_of_the_last_epochs_slow_weights() {
    let (folder, settings) = short_run();
    let settings = (settings.with_optimizer(Optimizer::RangerLite))
        .with_max_epochs(4)
        .with_network_save_period(1)
        .with_save_top_k(Some(3))
        .with_swa_start_epoch(Some(1));
    train_in(folder.path(), settings);
    assert!(!folder.path().join("epoch-1.safetensors").exists());
    let open = |name| {
        options()
            .open(folder.path().join(format!("{name}.safetensors")))
            .unwrap()
    };
    let [second, third, fourth, mean] = ["epoch-2", "epoch-3", "last_non_swa", "last"].map(open);

    let param = Param::OutputBias;
    let values = |checkpoint: &Checkpoint| checkpoint.net().tensor(param).values().to_vec();
    let slot = |name| second.state()[&format!("{}.{name}", param.name())].values();
    assert!(values(&second) == slot("slow") && values(&second) != slot("fast"));
    let expected: Vec<_> = (values(&second)
        .iter()
        .zip(values(&third))
        .zip(values(&fourth)))
    .map(|((a, b), c)| (a + b + c) / 3.0)
    .collect();
    assert!(relative_distance(&values(&mean), &expected) < 1e-6);
    assert!(relative_distance(&values(&fourth), &expected) > 1e-2);
}

#[test]
fn validation_leaves_training_alone_and_comes_when_it_is_due() {
    let (folder, settings) = short_run();
    let settings = (settings.with_optimizer(Optimizer::RangerLite))
        .with_skipping(SkipRules::none())
        .with_validation_size(0);
    let drawing = settings
        .clone()
        .with_validation_draws(100)
        .with_check_val_every_n_epoch(2);
    train_in(folder.path(), drawing);
    let saved = super::runs::open(folder.path()).unwrap();
    let history = saved.record.history.iter();
    let has_loss: Vec<_> = history
        .map(|epoch| epoch.validation_loss.is_some())
        .collect();
    assert_eq!(has_loss, [false, false, true, true]);
    assert!(
        saved.weights.slow_net() == net_in(&checkpoint_after(&settings, Compute::Fast, 1, &[]))
    );
}

#[test]
fn each_position_has_its_own_noise_at_each_step() {
    let settings = Settings::default()
        .with_start_lambda(0.5)
        .with_end_lambda(0.5)
        .with_jitter_lambda_sample(0.02)
        .with_jitter_lambda_batch(0.03);
    let data = entries(20, 1);
    let at = |steps| Clock {
        steps_in_epoch: steps,
        steps,
        ..Clock::default()
    };
    let [first, second] = [0, 1].map(|steps| settings.training_objective(at(steps), 0.1, 600.0));
    assert!((first.lambda(&data[5]) - second.lambda(&data[5])).abs() > 0.0);
    let validation = settings.validation_objective(at(0), 600.0);
    for (objective, mean, deviation) in [(first, 0.6, 0.02), (validation, 0.5, 0.05)] {
        let squares = data
            .iter()
            .map(|entry| (objective.lambda(entry) - mean).powi(2));
        let found = (squares.sum::<f32>() / data.len() as f32).sqrt();
        assert!(
            (found / deviation - 1.0).abs() < 0.05,
            "{found} for {deviation}"
        );
    }
}

#[test]
fn only_the_newer_recipe_remaps_mates() {
    let scores = |recipe| {
        let settings = Settings::default().with_defaults_of(recipe);
        let objective = settings.validation_objective(Clock::default(), 600.0);
        [31754, 31755, -31999, i16::MIN]
            .map(|score| objective.score(score))
            .to_vec()
    };
    assert_eq!(
        scores(Recipe::July2026),
        [31754.0, 4000.0, -7400.0, -8000.0]
    );
    assert_eq!(
        scores(Recipe::Classic),
        [31754.0, 31755.0, -31999.0, -32768.0]
    );
}
