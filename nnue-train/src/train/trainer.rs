//! Training one batch at a time.

use std::fmt;

use candle_core::Device;
use fearless_simd::Level;

use super::candle::Candle;
use super::clip::Limits;
use super::engine::Engine;
use super::loss::{Objective, Tally};
use super::optimizer::Step;
use super::sparse::Sparse;
use super::state::Weights;
use super::{Clock, Cluster, Error, Settings};
use crate::data::Entry;
use crate::model::FloatNet;

/// What does the arithmetic. All give the same results, up to rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compute {
    /// Sparse, vectorised code on the threads of rayon's current pool.
    #[default]
    Fast,
    /// candle's tensor operations on the CPU.
    Candle,
    /// The same on the CUDA device with this number. It needs the `cuda` feature.
    Cuda(usize),
    /// The same on the Metal device with this number. It needs the `metal` feature.
    Metal(usize),
}

/// Trains a net on batches of your own choosing. [`Run`](super::Run) adds loading, validation and
/// checkpoints.
///
/// ```
/// use nnue_core::Generation;
/// use nnue_train::data::{Entry, GameResult};
/// use nnue_train::model::{Blueprint, FloatNet};
/// use nnue_train::train::{Compute, Settings, Trainer};
///
/// let net = FloatNet::initial(Blueprint::stockfish(Generation::E, "HalfKAv2_hm^".parse()?, 16)?, 1);
/// let mut trainer = Trainer::new(net, Settings::default(), Compute::Fast)?;
///
/// let batch = [Entry::from_chess(&shakmaty::Chess::new(), None, 300, 0, GameResult::Win).unwrap()];
/// let before = trainer.step(&batch)?;
/// assert!(trainer.loss(&batch)? < before);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Trainer {
    pub(super) engine: Box<dyn Engine>,
    pub(super) settings: Settings,
    pub(super) clock: Clock,
    /// Fewer than the clock's if the optimizer was changed on the way.
    pub(super) optimizer_steps: u64,
    score_scale: f32,
}

impl Trainer {
    /// Starts from `net`, clipped to what export can hold. Of the settings, those about data and
    /// checkpoints are not used.
    ///
    /// # Errors
    /// If a setting is out of range, or the device is not available.
    pub fn new(mut net: FloatNet, settings: Settings, compute: Compute) -> Result<Self, Error> {
        Limits::new(net.blueprint()).clip(&mut net);
        Self::with_state(Weights::new(net, settings.optimizer), settings, compute)
    }

    pub(super) fn with_state(
        weights: Weights,
        settings: Settings,
        compute: Compute,
    ) -> Result<Self, Error> {
        settings.check()?;
        let score_scale = weights.net.blueprint().score_scale();
        let engine: Box<dyn Engine> = match compute {
            Compute::Fast => Box::new(Sparse::new(weights, Level::new())?),
            Compute::Candle => Box::new(Candle::new(weights, Device::Cpu)?),
            Compute::Cuda(number) => Box::new(Candle::new(weights, Device::new_cuda(number)?)?),
            Compute::Metal(number) => Box::new(Candle::new(weights, Device::new_metal(number)?)?),
        };
        Ok(Self {
            engine,
            settings,
            clock: Clock::default(),
            optimizer_steps: 0,
            score_scale,
        })
    }

    /// How far training has come.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// Takes one step, and returns the batch's loss from before it. The schedules move on by an
    /// epoch after every [`Settings::steps_per_epoch`] steps.
    ///
    /// # Errors
    /// If the batch is empty or its loss is not finite. The net is then unchanged.
    pub fn step(&mut self, batch: &[Entry]) -> Result<f64, Error> {
        self.step_with(batch, &Cluster::alone()).map(Tally::loss)
    }

    /// One step on the batches of all ranks.
    pub(super) fn step_with(&mut self, batch: &[Entry], cluster: &Cluster) -> Result<Tally, Error> {
        if batch.is_empty() {
            return Err(Error::EmptyBatch);
        }
        let objective = Objective::new(
            &self.settings,
            self.settings.lambda(self.clock),
            self.score_scale,
        );
        let ours = self.engine.differentiate(batch, &objective, cluster)?;
        let [error, weight, positions] =
            cluster.total([ours.error, ours.weight, batch.len() as f64]);
        let tally = Tally { error, weight };
        if !tally.loss().is_finite() {
            return Err(Error::NotFinite {
                what: "the loss".into(),
                step: self.clock.steps + 1,
            });
        }
        self.optimizer_steps += 1;
        let lr = self.settings.learning_rate(self.clock);
        self.engine
            .update(&Step::new(&self.settings, self.optimizer_steps, lr, weight))?;

        let clock = &mut self.clock;
        clock.steps += 1;
        clock.positions += positions as u64;
        clock.steps_in_epoch += 1;
        if clock.steps_in_epoch >= self.settings.steps_per_epoch() {
            (clock.epochs, clock.steps_in_epoch) = (clock.epochs + 1, 0);
        }
        Ok(tally)
    }

    /// The loss of any number of entries, at [the final λ](Settings::with_end_lambda).
    ///
    /// # Errors
    /// If there are none.
    pub fn loss(&mut self, entries: &[Entry]) -> Result<f64, Error> {
        self.loss_with(entries, &Cluster::alone())
    }

    /// Every rank has the same entries, and takes a share of them.
    pub(super) fn loss_with(&mut self, entries: &[Entry], cluster: &Cluster) -> Result<f64, Error> {
        if entries.is_empty() {
            return Err(Error::EmptyBatch);
        }
        let objective = Objective::new(&self.settings, self.settings.end_lambda, self.score_scale);
        let batches = entries[cluster.share(entries.len())]
            .chunks(self.settings.batch_size.div_ceil(cluster.ranks()));
        let ours: Tally = batches
            .map(|batch| self.engine.measure(batch, &objective))
            .sum::<Result<_, _>>()?;
        let [error, weight] = cluster.total([ours.error, ours.weight]);
        Ok(Tally { error, weight }.loss())
    }

    /// The trained net.
    ///
    /// # Errors
    /// If it cannot be copied from its device.
    pub fn into_net(self) -> Result<FloatNet, Error> {
        self.engine.into_net()
    }
}

impl fmt::Debug for Trainer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trainer")
            .field("settings", &self.settings)
            .field("clock", &self.clock)
            .finish_non_exhaustive()
    }
}
