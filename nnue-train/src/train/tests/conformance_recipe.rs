//! The 2026 recipe against nnue-pytorch's own figures. These reach into the trainer, so unlike the
//! other conformance tests they are part of the library's.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Cursor, Read};

use nnue_testkit::{fixtures, games};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::checkpoint::{Checkpoint, Options};
use crate::data::skip_curves::{ramp, spline};
use crate::data::{Entry, GameResult, NO_SCORE, ReadOptions, Reader, SkipRules};
use crate::model::{Param, Simulation};
use crate::train::optimizer::{MeanVariance, Step};
use crate::train::{
    Clock, Cluster, Compute, Optimizer, Recipe, Resources, Run, Saved, Schedule, Settings, Trainer,
};

fn fixture(name: &str) -> Value {
    serde_json::from_str(&fixtures::text(&format!("data/recipe/{name}.json"))).unwrap()
}

fn get<T: DeserializeOwned>(value: &Value) -> T {
    T::deserialize(value).unwrap()
}

fn unpacked(name: &str) -> Vec<u8> {
    let file = File::open(fixtures::path(&format!("data/recipe/{name}.gz"))).unwrap();
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(file)
        .read_to_end(&mut bytes)
        .unwrap();
    bytes
}

fn checkpoint() -> Checkpoint {
    let bytes = Cursor::new(unpacked("today.ckpt"));
    Options::default().read(bytes, "today.ckpt").unwrap()
}

/// `base` with options that are an object, or a list of `--name=value`.
fn with_options(base: &Settings, options: &Value) -> Settings {
    let pairs: Vec<(String, Value)> = match options {
        Value::Object(pairs) => pairs.clone().into_iter().collect(),
        flags => (get::<Vec<String>>(flags).iter())
            .map(|flag| flag[2..].split_once('=').unwrap())
            .map(|(name, value)| (name.into(), value.parse().unwrap_or_else(|_| json!(value))))
            .collect(),
    };
    let mut tree = serde_json::to_value(base).unwrap();
    for (name, value) in pairs {
        match &*name {
            "lambda" => (tree["start-lambda"], tree["end-lambda"]) = (value.clone(), value),
            "optimizer-name" => tree["optimizer"] = value,
            "pnm-active" => tree["optimizer"] = json!(Optimizer::RangerLiteWithoutPnm),
            "l1" => {}
            _ => *tree.get_mut(&name).expect(&name) = value,
        }
    }
    if tree["one-cycle-steps"] != 0 {
        tree["lr-schedule"] = json!(Schedule::OneCycle);
    }
    get(&tree)
}

fn settings(options: &Value) -> Settings {
    with_options(
        &Settings::default().with_defaults_of(Recipe::July2026),
        options,
    )
}

fn after(steps: u64) -> Clock {
    Clock {
        steps_in_epoch: steps,
        steps,
        ..Clock::default()
    }
}

#[track_caller]
fn assert_near<T: Into<f64>>(found: impl IntoIterator<Item = T>, expected: &Value, tolerance: f64) {
    let found: Vec<f64> = found.into_iter().map(Into::into).collect();
    let expected: Vec<f64> = get(expected);
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance;
    assert!(
        found.len() == expected.len() && found.iter().zip(&expected).all(is_near),
        "{found:?} for {expected:?}"
    );
}

#[track_caller]
fn assert_ratio(found: f64, expected: &Value, tolerance: f64) {
    let error = (found / get::<f64>(expected) - 1.0).abs();
    assert!(error <= tolerance, "{found} for {expected}");
}

fn list(value: &Value) -> &[Value] {
    value.as_array().filter(|list| !list.is_empty()).unwrap()
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn one_cycle() {
    for case in list(&fixture("one-cycle")["cases"]) {
        let settings = settings(&case["options"]);
        for (steps, rate) in list(&case["steps_done"]).iter().zip(list(&case["lr"])) {
            assert_ratio(settings.learning_rate(after(get(steps))), rate, 1e-12);
        }
    }
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn ranger_lite_with_decay_and_clipping() {
    const TENSORS: [(&str, Param); 3] = [
        ("matrix", Param::InputWeight),
        ("bias", Param::InputBias),
        ("common", Param::CommonWeight),
    ];
    let (fixture, mut compared) = (fixture("optimizers"), 0);
    for case in fixture["cases"].as_object().unwrap().values() {
        let settings = settings(&case["options"])
            .with_gradient_clip(case["gradient_clip"].as_f64().unwrap_or(0.0))
            .with_ft_weight_decay(get(&case["weight_decay"]["matrix"]))
            .with_factorized_weight_decay(get(&case["weight_decay"]["common"]));
        let mut tensors = TENSORS.map(|(name, _)| {
            let weights: Vec<f32> = get(&fixture["tensors"][name]["initial"]);
            let mut slots = (settings.optimizer.slot_names()).map_mut(|_| vec![0.0; weights.len()]);
            slots.slow = Some(weights.clone());
            (weights, slots)
        });
        let mut variance = MeanVariance {
            sum: 0.0,
            count: 23,
        };
        for (number, gradients) in (1..).zip(list(&fixture["gradients"])) {
            let gradients: BTreeMap<String, Vec<f32>> = get(gradients);
            let squares = gradients
                .values()
                .flatten()
                .map(|&it| f64::from(it).powi(2));
            let lr = settings.learning_rate(after(number - 1));
            let step = Step::new(&settings, number, lr, 1.0);
            let step = step.fitted(&settings, lr, squares.sum::<f64>().sqrt(), &mut variance);
            for ((name, param), (weights, slots)) in TENSORS.into_iter().zip(&mut tensors) {
                slots.take_turns();
                step.apply(
                    param,
                    weights,
                    &gradients[name],
                    slots.map_mut(Vec::as_mut_slice),
                );
                if let Some(expected) = case["after"].get(number.to_string()) {
                    assert_near(weights.clone(), &expected["fast"][name], 1e-6);
                    assert_near(slots.slow.clone().unwrap(), &expected["slow"][name], 1e-6);
                    compared += 1;
                }
            }
        }
    }
    assert_eq!(compared, 5 * 4 * 3);
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn mate_remap_and_lambda() {
    let fixture = fixture("today-loss");
    let objective = settings(&json!({})).validation_objective(after(0), 600.0);
    let scores = get::<Vec<i16>>(&fixture["mate_remap"]["score"]).into_iter();
    let remapped = scores.map(|score| objective.score(score));
    assert_near(remapped, &fixture["mate_remap"]["remapped"], 1e-3);

    let entry = batch()[0].0;
    for case in list(&fixture["lambda"]) {
        let run = settings(&case["options"])
            .with_max_epochs(1)
            .with_batch_size(1);
        let run = run.with_epoch_size(get(&case["steps_in_run"]));
        let lambda = |steps| {
            run.training_objective(after(get(steps)), 0.0, 600.0)
                .lambda(&entry)
        };
        assert_near(
            list(&case["steps_done"]).iter().map(lambda),
            &case["lambda"],
            2e-7,
        );
    }
}

/// Each entry with its outputs: plain, with rounded weights, and with rounded activations too.
fn batch() -> Vec<(Entry, [f32; 3])> {
    let line = |line: &str| {
        let fields: Vec<_> = line.split('|').map(str::trim).collect();
        let results = [GameResult::Loss, GameResult::Draw, GameResult::Win];
        let result = results[(fields[3].parse::<i8>().unwrap() + 1) as usize];
        let score = fields[2].parse().unwrap();
        let entry = Entry::from_chess(&games::chess(fields[0]), None, score, 0, result);
        (
            entry.unwrap(),
            [1, 4, 5].map(|field| fields[field].parse().unwrap()),
        )
    };
    fixtures::text("data/recipe/today.float.txt")
        .lines()
        .map(line)
        .collect()
}

fn entries() -> Vec<Entry> {
    batch().into_iter().map(|(entry, _)| entry).collect()
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn outputs_with_and_without_simulated_quantization() {
    let (net, batch) = (checkpoint().into_net(), batch());
    let boards: Vec<_> = batch.iter().map(|(entry, _)| entry.board()).collect();
    for (column, weights, activations) in [(0, false, false), (1, true, false), (2, true, true)] {
        let net = net.clone().simulating(Simulation {
            weights,
            activations,
        });
        let expected = batch.iter().map(|(_, outputs)| outputs[column]).collect();
        assert_near(net.evaluate(&boards).unwrap(), &expected, 1e-5);
    }
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn losses_and_gradients_on_both_paths() {
    let (net, entries, fixture) = (checkpoint().into_net(), entries(), fixture("today-loss"));
    let name = |param: Param| net.blueprint().name(param);
    for (compute, rounds, key) in [
        (Compute::Fast, false, "float"),
        (Compute::Fast, true, "fake_quantized"),
        (Compute::Candle, false, "float"),
        (Compute::Candle, true, "fake_quantized"),
    ] {
        let adam = (Settings::default().with_optimizer(Optimizer::Adam))
            .with_use_fake_weight_quantization(rounds)
            .with_use_fake_act_quantization(rounds);
        let mut engine = Trainer::new(net.clone(), adam, compute).unwrap().engine;
        for case in list(&fixture["cases"]) {
            let (settings, expected) = (settings(&case["options"]), &case[key]);
            let objective = settings.training_objective(after(0), 0.0, 600.0);
            let tally = engine
                .differentiate(&entries, &objective, &Cluster::alone())
                .unwrap();
            assert_ratio(tally.loss(), &expected["loss"], 1e-5);
            let length = engine.gradient_squares().unwrap().sqrt() / tally.weight;
            assert_ratio(length, &expected["gradient_length"], 1e-5);

            let Some(lengths) = expected.get("gradient_length_by_tensor") else {
                continue;
            };
            let gradient = |param| {
                let sums = engine.gradient(param).into_iter();
                sums.map(|sum| f64::from(sum) / tally.weight)
            };
            for &param in &net.blueprint().params()[1..] {
                let length = gradient(param).map(|it| it * it).sum::<f64>().sqrt();
                assert_ratio(length, &lengths[name(param)], 1e-5);
            }
            assert_near(
                gradient(Param::InputBias),
                &expected["gradient_of_input_bias"],
                1e-7,
            );
            assert_near(
                gradient(Param::OutputBias),
                &expected["gradient_of_output_bias"],
                1e-7,
            );
        }
    }
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn a_checkpoint_exports_its_slow_weights() {
    let checkpoint = checkpoint();
    assert_eq!(checkpoint.unused(), [""; 0]);
    let mut exported = crate::export::quantize(checkpoint.net())
        .unwrap()
        .into_tensors();
    let theirs = nnue_core::Loader::new()
        .tensors(&unpacked("today.nnue"))
        .unwrap();
    exported.set_description(theirs.description()).unwrap();
    exported.set_compression(theirs.compression());
    assert!(exported.to_bytes() == unpacked("today.nnue"));
}

fn read(name: &str) -> Vec<Entry> {
    let reader = Reader::open(
        fixtures::path(&format!("data/{name}")),
        &ReadOptions::default(),
    );
    reader.unwrap().map(Result::unwrap).collect()
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn placeholder_zeros() {
    for name in ["small.binpack", "sample.binpack"] {
        let (expected, entries) = (&fixture("skipping")["placeholder_zero"][name], read(name));
        let dropped = |rules: SkipRules| -> Vec<usize> {
            let mut filter = rules.filter([""; 0], &ReadOptions::default(), 0).unwrap();
            (0..entries.len())
                .filter(|&index| !filter.keeps(&entries[index]))
                .collect()
        };
        let mut matches = dropped(SkipRules::none().placeholders(true));
        matches.retain(|&index| entries[index].score() != NO_SCORE);
        assert_eq!(expected["matches"], matches.len());
        assert_eq!(
            expected["sum_of_match_indices"],
            matches.iter().sum::<usize>()
        );
        assert_eq!(
            expected["survivors_of_no_value_placeholder_and_smart_rules"],
            entries.len() - dropped(SkipRules::fixed().placeholders(true)).len()
        );
    }
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn the_rules_keep_each_piece_count_at_its_rate() {
    const PASSES: u32 = 20;
    let (fixture, entries) = (fixture("skipping"), read("small.binpack"));
    for name in ["defaults", "stage1", "stages2to4"] {
        let case = &fixture["settings"][name];
        let option = |name: &str| get::<f64>(&case["options"][name]);
        let heights = [0, 1, 2, 3, 4].map(|knot| option(&format!("pc-y{knot}")));
        let points = [1, 2, 3, 4].map(|n| ["x", "y"].map(|axis| option(&format!("ply-{axis}{n}"))));
        let end = option("soft-early-fen-skipping") as u16;
        assert_near(spline(heights), &case["piece_count_weight"], 1e-9);
        assert_near(
            ramp(points, end).into_iter().chain([1.0]),
            &case["soft_ply_keep"],
            1e-9,
        );

        let rules = (Recipe::July2026.skipping().piece_count_spline(heights))
            .soft_early_ply(end)
            .ply_points(points)
            .random(option("random-fen-skipping") as u32)
            .early_ply(u16::try_from(option("early-fen-skipping") as i32).ok());
        assert_eq!(rules == Recipe::July2026.skipping(), name == "defaults");
        let files = [fixtures::path("data/small.binpack")];
        let mut filter = rules.filter(files, &ReadOptions::default(), 1).unwrap();
        let mut kept = [0.0; 33];
        for entry in (0..PASSES).flat_map(|_| &entries) {
            kept[entry.piece_count()] += f64::from(filter.keeps(entry));
        }
        let column = |name, count| get::<f64>(&case["small_binpack"][name][count]);
        for (count, kept) in kept.into_iter().enumerate() {
            let expected = f64::from(PASSES)
                * column("computed_reaching_per_pass", count)
                * column("computed_steady_keep", count);
            assert!(
                (kept - expected).abs() <= 4.0 * expected.sqrt(),
                "{name}, {count} pieces: {kept} for {expected}"
            );
        }
    }
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn a_checkpoint_goes_on_as_if_it_had_not_stopped() {
    let (training, entries) = (&fixture("today-loss")["training"], entries());
    for compute in [Compute::Fast, Compute::Candle] {
        let saved = Saved::try_from(checkpoint()).unwrap();
        assert_eq!((saved.clock().epochs, saved.clock().steps), (2, 12));
        let settings = with_options(saved.settings(), &training["options"]);
        let changes = settings.changes_from(saved.settings()).join(" ");
        assert!(
            !["lr", "cycle", "decay", "optimizer"]
                .iter()
                .any(|it| changes.contains(it)),
            "{changes}"
        );

        let settings = settings.with_data(vec![fixtures::path("data/sample.binpack")]);
        let resources = Resources::new("unused").with_compute(compute);
        let mut trainer = Run::resume(saved, settings, resources).unwrap().trainer;
        assert_eq!(trainer.variance.count, 2_175_680);
        for (rate, loss) in list(&training["lr"])
            .iter()
            .zip(list(&training["loss_uninterrupted"]))
        {
            assert_ratio(trainer.settings.learning_rate(trainer.clock), rate, 1e-12);
            let tolerance = if trainer.clock.steps == 12 {
                1e-5
            } else {
                1e-3
            };
            assert_ratio(trainer.step(&entries).unwrap(), loss, tolerance);
        }
    }
}
