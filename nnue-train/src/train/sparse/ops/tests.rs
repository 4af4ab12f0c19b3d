//! The public operations, and the CUDA kernels against the CPU's. `train::tests` has the built-in
//! nets on these operations against plain candle.

use candle_core::{DType, Device, Result, Tensor, Var};
use nnue_core::{Architecture, Generation};
use nnue_testkit::shapes;

use super::storage::download;
use super::{FirstLayer, Operations, Part, Processor, Updater};
use crate::data::{Entry, GameResult};
use crate::model::{FloatNet, Param};
use crate::train::tests::paths::{OPTIMIZERS, lively};
use crate::train::tests::{entries, factorized, relative_distance, small_net};
use crate::train::{Compute, Error, Optimizer, Recipe, Settings, Trainer};

fn cpu() -> Processor {
    Processor::new(Device::Cpu).unwrap()
}

fn small_layer() -> FirstLayer {
    FirstLayer::new(&lively(small_net(16).blueprint()), &Device::Cpu).unwrap()
}

/// A loss whose slope differs from one value to the next, and between the sides.
fn bend(values: &Tensor) -> Result<Tensor> {
    let gains = Tensor::arange(1.0, values.dim(1)? as f32 + 1.0, &Device::Cpu)?;
    values.broadcast_mul(&gains.sqrt()?)?.sin()?.sum_all()
}

#[test]
fn a_head_of_ones_own_gets_the_gradients_of_plain_candle() {
    let (mut layer, batch) = (small_layer(), entries(3, 2));
    let (blueprint, table, bias) = (
        layer.input.blueprint.clone(),
        layer.table().clone(),
        layer.bias().clone(),
    );
    // One bucket has no backward pass, after a run in which it had one. The others have two.
    layer
        .run(&batch, |part| bend(&part.sums()?)?.backward())
        .unwrap();
    let found = layer.run(&batch, |part| {
        if part.bucket() != 5 {
            bend(&part.sums()?)?.backward()?;
            bend(&part.psqt()?.unwrap())?.backward()?;
        }
        Ok((part.bucket(), part.entries().len()))
    });
    let found = found.unwrap();
    assert!(found.iter().any(|&(bucket, _)| bucket == 5));
    assert_eq!(found.iter().map(|part| part.1).sum::<usize>(), batch.len());

    let plain = || -> Result<_> {
        let boards = batch.iter().map(Entry::board);
        let boards: Vec<_> = boards.filter(|it| blueprint.bucket(it) != 5).collect();
        let (rows, count) = (blueprint.features().rows(), boards.len());
        let (mut uses, mut buckets) = (vec![0_f32; 2 * count * rows], Vec::new());
        for (board, uses) in boards.iter().zip(uses.chunks_mut(2 * rows)) {
            for (side, uses) in [board.side_to_move(), !board.side_to_move()]
                .into_iter()
                .zip(uses.chunks_mut(rows))
            {
                blueprint
                    .features()
                    .active_rows(board, side, |row| uses[row] += 1.0);
                buckets.push(16 + blueprint.bucket(board) as u32);
            }
        }
        let uses = Tensor::from_vec(uses, (2 * count, rows), &Device::Cpu)?;
        let sums = uses.matmul(&table)?.broadcast_add(&bias)?;
        let psqt = sums.gather(&Tensor::new(buckets, &Device::Cpu)?.unsqueeze(1)?, 1)?;
        let neurons = sums.narrow(1, 0, 16)?.reshape((count, 32))?;
        (bend(&neurons)? + bend(&psqt.reshape((count, 2))?)?)?.backward()
    };
    let expected = plain().unwrap();
    for (ours, var) in layer.gradients().unwrap().iter().zip([table, bias]) {
        let [ours, theirs] = [ours, expected.get(&var).unwrap()].map(|it| download(it).unwrap());
        let distance = relative_distance(&ours, &theirs);
        assert!(distance < 1e-4, "off by {distance}");
    }
}

#[test]
fn a_gradient_is_never_lost_or_used_twice_in_silence() {
    let (mut layer, batch) = (small_layer(), entries(1, 20));
    let mut updater = Updater::new(Settings::default(), &layer, []).unwrap();
    let learn = |part: &Part<'_>| bend(&part.sums()?)?.backward();
    let refuses = |result: std::result::Result<(), Error>, cause: &str| {
        let error = result.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    };

    let kept = layer.run(&batch, |part| bend(&part.sums()?)).unwrap();
    refuses(kept[0].backward().map(drop).map_err(Error::from), "inside");
    refuses(updater.step(&mut layer, &[], 1e-3), "no gradient");
    layer.run(&batch, learn).unwrap();
    refuses(updater.step(&mut layer, &[], f64::NAN), "lr is NaN");
    refuses(
        updater.step(&mut small_layer(), &[], 1e-3),
        "another first layer",
    );
    updater.step(&mut layer, &[], 1e-3).unwrap();
    refuses(updater.step(&mut layer, &[], 1e-3), "no gradient");
    refuses(layer.run(&[], learn).map(drop), "empty");

    let var = |dtype| Var::zeros(3, dtype, &Device::Cpu).unwrap();
    let with = |head: Vec<Var>| Updater::new(Settings::default(), &layer, head).map(drop);
    refuses(with(vec![var(DType::F64)]), "f32");
    refuses(with(vec![var(DType::F32); 2]), "twice");
}

/// The outputs of every view, and then the gradients of the table and the bias.
fn both_passes(net: &FloatNet, processor: Processor, batch: &[Entry]) -> Vec<Vec<f32>> {
    let mut layer = FirstLayer::copied(net, processor).unwrap();
    let parts = layer.run(batch, |part| {
        let views = [part.sums()?, part.activated()?]
            .into_iter()
            .chain(part.psqt()?);
        let views: Vec<_> = views.collect();
        for view in &views {
            bend(view)?.backward()?;
        }
        download(&Tensor::cat(&views, 1)?)
    });
    let [table, bias] = layer.gradients().unwrap().map(|it| download(&it).unwrap());
    vec![parts.unwrap().concat(), table, bias]
}

#[test]
#[ignore = "needs the emulator, which `.ci/run cuda` builds"]
fn the_first_layers_kernels_give_the_cpus_values() {
    let bare_kings = nnue_testkit::games::chess("8/8/4k3/8/8/4K3/8/8 w - - 0 1");
    let bare_kings = Entry::from_chess(&bare_kings, None, 0, 0, GameResult::Draw).unwrap();
    // Several sections and jobs to a bucket; a few positions; and in HalfKP no active row at all.
    let [many, few, none] = [entries(12, 1), entries(1, 60), vec![bare_kings]];
    let half_kp = shapes::composed(Generation::A, "HalfKP", 16);
    let cases: [(Architecture, &[Entry]); 6] = [
        (shapes::user_sets(48).remove(0), &many),
        (shapes::bullet("hidden=21,activation=screlu"), &many),
        (shapes::bullet("hidden=21,activation=crelu"), &few),
        (shapes::composed(Generation::G, "PP_3Wide", 16), &few),
        (half_kp, &few),
        (half_kp, &none),
    ];
    let nets = cases.map(|(architecture, batch)| (lively(&factorized(&architecture)), batch));
    let rounding = Settings::default()
        .with_defaults_of(Recipe::July2026)
        .simulation();
    let rounded = [0, 3, 4].map(|case| (nets[case].0.clone().simulating(rounding), nets[case].1));
    for (net, batch) in nets.into_iter().chain(rounded) {
        let architecture = net.blueprint().architecture();
        let expected = both_passes(&net, cpu(), batch);
        assert!(expected[2].iter().any(|&slope| slope != 0.0));
        assert!(
            both_passes(&net, Processor::emulated(), batch) == expected,
            "{architecture}"
        );
    }
}

#[test]
#[ignore = "needs the emulator, which `.ci/run cuda` builds"]
fn the_optimizers_kernels_give_the_cpus_values() {
    // Rows of both ranges, and positions of one bucket.
    let architecture = shapes::composed(Generation::G, "PP_3Wide", 16);
    let (net, data) = (
        lively(&factorized(&architecture)),
        entries(1, 2)[..7].to_vec(),
    );
    let stepped = |settings: &Settings, processor, lr| -> Vec<_> {
        let mut layer = FirstLayer::copied(&net, processor).unwrap();
        let head = [Param::Fc1Weight, Param::Fc1Bias].map(|param| {
            let tensor = net.tensor(param);
            Var::from_slice(tensor.values(), tensor.shape(), &Device::Cpu).unwrap()
        });
        let mut updater = Updater::new(settings.clone(), &layer, head.clone()).unwrap();
        for batch in data.chunks(1) {
            let gradients = layer.run(batch, |part| {
                let of_head = (bend(&head[0])? + bend(&head[1].unsqueeze(0)?)?)?;
                (bend(&part.sums()?)? + bend(&part.psqt()?.unwrap())? + of_head)?.backward()
            });
            updater.step(&mut layer, &gradients.unwrap(), lr).unwrap();
        }
        let vars = [layer.table(), layer.bias(), &head[0], &head[1]];
        vars.map(|var| download(var).unwrap()).into()
    };
    let on = |optimizer| Settings::default().with_optimizer(optimizer);
    let lite = |optimizer| Settings {
        pnm_momentum: 0.7,
        lookahead_alpha: 0.3,
        ft_weight_decay: 1e-3,
        dense_weight_decay: 2e-3,
        gradient_clip: 2.0,
        ..on(optimizer)
    };
    let cases = OPTIMIZERS.map(|it| (on(it), 1e-2)).into_iter().chain([
        // This rate takes every range's weights to its ends.
        (on(Optimizer::Adam), 1e7),
        (lite(Optimizer::RangerLite), 1e-2),
        (lite(Optimizer::RangerLiteWithoutPnm), 1e-2),
    ]);
    for (settings, lr) in cases {
        let expected = stepped(&settings, cpu(), lr);
        assert!(expected[0] != net.tensor(Param::InputWeight).values());
        // The gradient's length is summed in another order.
        let limit = if settings.measures_gradient() {
            1e-5
        } else {
            0.0
        };
        for (ours, theirs) in stepped(&settings, Processor::emulated(), lr)
            .iter()
            .zip(&expected)
        {
            let distance = relative_distance(ours, theirs);
            assert!(
                distance <= limit,
                "{:?} at {lr}: off by {distance}",
                settings.optimizer
            );
        }
    }
}

#[test]
#[ignore = "needs the emulator, which `.ci/run cuda` builds"]
fn a_net_trains_on_the_kernels_as_on_the_fast_path() {
    let (net, data) = (lively(small_net(16).blueprint()), entries(2, 3));
    let start = || Trainer::new(net.clone(), Settings::default(), Compute::Fast).unwrap();
    let emulated = start().moved_to(|weights| Operations::new(weights, Processor::emulated()));
    let [ours, theirs] = [emulated, start()].map(|mut trainer| {
        for batch in data.chunks(data.len().div_ceil(6)) {
            trainer.step(batch).unwrap();
            // As for a checkpoint, the weights and the state leave the device and come back.
            trainer.engine.weights().unwrap();
        }
        trainer.engine.weights().unwrap().into_owned()
    });
    for (param, tensor) in theirs.net.iter() {
        let weights = (ours.net.tensor(param).values(), tensor.values());
        let slots = ours.state[&param].iter().zip(theirs.state[&param].iter());
        for (ours, theirs) in slots.map(|(a, b)| (&a[..], &b[..])).chain([weights]) {
            let distance = relative_distance(ours, theirs);
            assert!(distance < 1e-3, "{param:?} is off by {distance}");
        }
    }
}
