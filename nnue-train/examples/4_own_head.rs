//! Trains a head that this toolkit knows nothing of, written in candle, on its fast first layer.
//!
//!     cargo run --release -p nnue-train --example 4_own_head [-- FILE]
//!
//! With `--features cuda` it takes the first GPU, if there is one.

use std::error::Error;

use nnue_train::candle_core::{self as candle, Device, Tensor, Var};
use nnue_train::data::{Entry, Loader, SkipRules};
use nnue_train::model::{Blueprint, FloatNet};
use nnue_train::train::ops::{FirstLayer, Part, Updater};
use nnue_train::train::{Optimizer, Settings};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A few model-labelled games, from `nnue-tools data generate`.
const GAMES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/games.binpack");
const L1: usize = 32;
const HIDDEN: usize = 8;
const BATCH: usize = 1000;
/// The score that an output of 1 stands for.
const SCALE: f32 = 600.0;

/// A gated layer, with a linear path around it.
struct Head {
    gate: Var,
    value: Var,
    output: Var,
    direct: Var,
}

impl Head {
    fn new(device: &Device) -> candle::Result<Self> {
        // candle cannot seed its own generator on the CPU.
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut matrix = |inputs: usize, outputs: usize| {
            let limit = (inputs as f32).sqrt().recip();
            let values = (0..inputs * outputs).map(|_| rng.random_range(-limit..limit));
            Var::from_vec(values.collect(), (inputs, outputs), device)
        };
        Ok(Self {
            gate: matrix(2 * L1, HIDDEN)?,
            value: matrix(2 * L1, HIDDEN)?,
            output: matrix(HIDDEN, 1)?,
            direct: matrix(2 * L1, 1)?,
        })
    }

    fn vars(&self) -> [Var; 4] {
        [&self.gate, &self.value, &self.output, &self.direct].map(Var::clone)
    }

    /// One output for each of the part's positions.
    fn forward(&self, part: &Part<'_>) -> candle::Result<Tensor> {
        // `part.sums()` gives the accumulators as they are, for an activation of your own.
        let x = part.activated()?;
        let hidden = (x.matmul(&self.gate)?.silu()? * x.matmul(&self.value)?)?;
        (hidden.matmul(&self.output)? + x.matmul(&self.direct)?)?.squeeze(1)
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let data = std::env::args_os().nth(1).unwrap_or(GAMES.into());
    let device = Device::cuda_if_available(0)?;

    // Any blueprint will do for the first layer: it gives the features, the width and the activation.
    let blueprint = Blueprint::bullet(format!("hidden={L1},activation=crelu").parse()?, false)?;
    let mut layer = FirstLayer::new(&FloatNet::initial(blueprint, 1), &device)?;
    let head = Head::new(&device)?;
    let settings = Settings::default().with_optimizer(Optimizer::Adam);
    let mut updater = Updater::new(settings, &layer, head.vars())?;

    let loader = Loader::builder([&data])
        .skip(SkipRules::fixed())
        .batch_size(BATCH)
        .shuffle_buffer(20_000)
        .cyclic(true)
        .build()?;
    for (step, batch) in (0..=80).zip(loader) {
        // Each part goes forward and back by itself, on the CPU several at once.
        let parts = layer.run(batch?.entries(), |part| {
            let target = |entry: &Entry| (f32::from(entry.score()) / SCALE).tanh();
            let targets = Tensor::from_iter(part.entries().iter().map(target), &device)?;
            let errors = (head.forward(part)?.tanh()? - targets)?.sqr()?;
            let loss = (errors.sum_all()? / BATCH as f64)?;
            Ok((loss.to_scalar::<f32>()?, loss.backward()?))
        })?;
        let (losses, gradients): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        updater.step(&mut layer, &gradients, 5e-3)?;
        if step % 20 == 0 {
            println!("step {step}: loss {:.5}", losses.iter().sum::<f32>());
        }
    }

    // The weights are `layer.table()`, `layer.bias()` and the head's, to save as your engine wants them.
    let fen = "rnb1kbnr/pppppppp/8/8/8/8/PPPPPPPP/RNBQKBNR w KQkq - 0 1";
    let chess = fen
        .parse::<shakmaty::fen::Fen>()?
        .into_position(shakmaty::CastlingMode::Standard)?;
    let entry = Entry::from_chess(&chess, None, 0, 0, nnue_train::data::GameResult::Draw)
        .ok_or("not a position")?;
    let outputs = layer.run(&[entry], |part| head.forward(part)?.to_vec1::<f32>())?;
    println!("a queen up: {:.0}", outputs[0][0] * SCALE);
    Ok(())
}
