//! Training one batch at a time.

use std::fmt;

use candle_core::Device;
use fearless_simd::Level;

use super::average::Average;
use super::candle::Candle;
use super::clip::Limits;
use super::engine::Engine;
use super::loss::Tally;
use super::optimizer::{MeanVariance, Step};
use super::sparse::Sparse;
use super::sparse::ops::{Operations, Processor};
use super::state::Weights;
use super::{Clock, Cluster, Error, Settings};
use crate::checkpoint::parameters_in_nnue_pytorch;
use crate::data::Entry;
use crate::model::{FloatNet, Simulation};

/// What does the arithmetic. All give the same results, up to rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compute {
    /// Sparse, vectorised code on the threads of rayon's current pool.
    #[default]
    Fast,
    /// candle on the CPU: [our operations](super::ops), and its own for the head.
    Candle,
    /// The same on the CUDA device with this number. It needs the `cuda` feature.
    Cuda(usize),
    /// candle's own operations alone, which are slow, on the Metal device with this number. It needs
    /// the `metal` feature.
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
    pub(super) variance: MeanVariance,
    /// The noise that the last batch added to λ.
    pub(super) jitter: f64,
    pub(super) average: Option<Average>,
    score_scale: f32,
}

impl Trainer {
    /// Starts from `net`, clipped to what export can hold. Of the settings, those about data and
    /// checkpoints are not used.
    ///
    /// # Errors
    /// If a setting is out of range, the net has an integer tail, or the device is not available.
    pub fn new(net: FloatNet, settings: Settings, compute: Compute) -> Result<Self, Error> {
        let weights = Weights::new(clipped(net), settings.optimizer);
        Self::with_state(weights, settings, compute)
    }

    pub(super) fn with_state(
        mut weights: Weights,
        settings: Settings,
        compute: Compute,
    ) -> Result<Self, Error> {
        settings.check()?;
        weights.net.blueprint().check_trainable()?;
        if settings.simulation() != Simulation::default() && !weights.net.blueprint().can_simulate()
        {
            return Err(Error::NoSimulation(weights.net.blueprint().to_string()));
        }
        weights.net = weights.net.simulating(settings.simulation());
        let score_scale = weights.net.blueprint().score_scale();
        let variance = MeanVariance {
            sum: 0.0,
            // Counting as the recipe's trainer does makes a decay as strong as it is there.
            count: parameters_in_nnue_pytorch(&weights.net),
        };
        let engine: Box<dyn Engine> = match compute {
            Compute::Fast => Box::new(Sparse::new(weights, Level::new())?),
            Compute::Candle => Box::new(Operations::new(weights, Processor::new(Device::Cpu)?)?),
            Compute::Cuda(number) => Box::new(Operations::new(
                weights,
                Processor::new(Device::new_cuda(number)?)?,
            )?),
            Compute::Metal(number) => Box::new(Candle::new(weights, Device::new_metal(number)?)?),
        };
        Ok(Self {
            engine,
            settings,
            clock: Clock::default(),
            optimizer_steps: 0,
            variance,
            jitter: 0.0,
            average: None,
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
        let settings = &self.settings;
        let jitter = settings.next_jitter(self.clock, self.jitter);
        let objective = settings.training_objective(self.clock, jitter, self.score_scale);
        let ours = self.engine.differentiate(batch, &objective, cluster)?;
        let [error, weight, positions] =
            cluster.total([ours.error, ours.weight, batch.len() as f64]);
        let tally = Tally { error, weight };
        let not_finite = |what: &str| Error::NotFinite {
            what: what.into(),
            step: self.clock.steps + 1,
        };
        if !tally.loss().is_finite() {
            return Err(not_finite("the loss"));
        }
        let lr = settings.learning_rate(self.clock);
        let mut step = Step::new(settings, self.optimizer_steps + 1, lr, weight);
        if settings.measures_gradient() {
            let length = self.engine.gradient_squares()?.sqrt() / weight;
            if !length.is_finite() {
                return Err(not_finite("the gradient"));
            }
            step = step.fitted(settings, lr, length, &mut self.variance);
        }
        self.engine.update(&step)?;
        self.optimizer_steps += 1;
        self.jitter = jitter;

        let clock = &mut self.clock;
        clock.steps += 1;
        clock.positions += positions as u64;
        clock.steps_in_epoch += 1;
        if clock.steps_in_epoch >= self.settings.steps_per_epoch() {
            (clock.epochs, clock.steps_in_epoch) = (clock.epochs + 1, 0);
            if (self.settings.swa_start_epoch).is_some_and(|first| clock.epochs > first) {
                self.add_to_average()?;
            }
        }
        Ok(tally)
    }

    fn add_to_average(&mut self) -> Result<(), Error> {
        let net = self.unaveraged()?;
        match &mut self.average {
            Some(average) => average.add(&net),
            None => self.average = Some(Average::of(net)),
        }
        Ok(())
    }

    /// The result, if there were no averaging.
    pub(super) fn unaveraged(&self) -> Result<FloatNet, Error> {
        let weights = self.engine.weights()?;
        Ok(if self.settings.optimizer.is_ranger_lite() {
            clipped(weights.slow_net())
        } else {
            weights.net.clone()
        })
    }

    /// The average, once it is complete.
    pub(super) fn final_average(&self) -> Option<&Average> {
        let is_complete = self.clock.epochs >= self.settings.max_epochs;
        self.average.as_ref().filter(|_| is_complete)
    }

    /// The net to validate and export, unless it is the one that takes the steps.
    pub(super) fn separate_result(&self) -> Result<Option<FloatNet>, Error> {
        match self.final_average() {
            Some(average) => Ok(Some(clipped(average.mean.clone()))),
            None if self.settings.optimizer.is_ranger_lite() => self.unaveraged().map(Some),
            None => Ok(None),
        }
    }

    /// The loss of [the net](Self::into_net) on any number of entries, at the λ that the
    /// [`Recipe`](super::Recipe) validates with.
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
        let batches = entries[cluster.share(entries.len())]
            .chunks(self.settings.batch_size.div_ceil(cluster.ranks()));
        self.loss_of(batches.map(Ok), |batch| batch, cluster)
    }

    /// The loss of all ranks' batches.
    pub(super) fn loss_of<B>(
        &mut self,
        batches: impl Iterator<Item = Result<B, Error>>,
        entries: impl Fn(&B) -> &[Entry],
        cluster: &Cluster,
    ) -> Result<f64, Error> {
        let objective = (self.settings).validation_objective(self.clock, self.score_scale);
        let simulation = self.settings.simulation();
        let mut other = self
            .separate_result()?
            .map(|net| net.simulating(simulation));
        if let Some(result) = &mut other {
            self.engine.swap_net(result)?;
        }
        let ours: Result<Tally, _> = batches
            .map(|batch| self.engine.measure(entries(&batch?), &objective))
            .sum();
        if let Some(trained) = &mut other {
            self.engine.swap_net(trained)?;
        }
        let ours = ours?;
        let [error, weight] = cluster.total([ours.error, ours.weight]);
        Ok(Tally { error, weight }.loss())
    }

    /// The trained net. [`RangerLite`](super::Optimizer::RangerLite) gives its slow weights, and a
    /// complete run with [averaging](Settings::with_swa_start_epoch) their mean.
    ///
    /// # Errors
    /// If it cannot be copied from its device.
    pub fn into_net(self) -> Result<FloatNet, Error> {
        let net = match self.separate_result()? {
            Some(net) => net,
            None => self.engine.into_net()?,
        };
        Ok(net.simulating(Simulation::default()))
    }
}

fn clipped(mut net: FloatNet) -> FloatNet {
    Limits::new(net.blueprint()).clip(&mut net);
    net
}

impl fmt::Debug for Trainer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trainer")
            .field("settings", &self.settings)
            .field("clock", &self.clock)
            .finish_non_exhaustive()
    }
}
