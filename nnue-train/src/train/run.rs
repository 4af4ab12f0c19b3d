//! The training loop: batches, epochs, validation and checkpoints.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;
use std::{fmt, fs, io};

use rayon::prelude::*;
use sha2::{Digest, Sha256};

use super::loss::Tally;
use super::record::Record;
use super::saved;
use super::state::Weights;
use super::{
    Clock, Epoch, Error, Event, Outcome, Resources, Saved, Settings, Trainer, feed, validation,
};
use crate::checkpoint;
use crate::data::{Entry, Loader};
use crate::model::FloatNet;

/// The last epoch's own net, in a run whose result is an average.
const UNAVERAGED: &str = "last_non_swa.safetensors";

/// A training run, from data files to a net.
pub struct Run {
    pub(super) trainer: Trainer,
    resources: Resources,
    loader: Loader,
    validation: Vec<Entry>,
    /// Of the current epoch.
    tally: Tally,
    history: Vec<Epoch>,
    saved_at: Option<u64>,
    restarts: Vec<&'static str>,
}

impl Run {
    /// Starts a run from `net`.
    ///
    /// # Errors
    /// If a setting is out of range, the data cannot be read, or the device is not available.
    pub fn start(net: FloatNet, settings: Settings, resources: Resources) -> Result<Self, Error> {
        Self::new(
            Trainer::new(net, settings, resources.compute)?,
            Record::default(),
            resources,
        )
    }

    /// Goes on with a run. With [`Saved::settings`] and as many ranks, it is as if it had not stopped.
    /// On the same data, it keeps the views, result scale and skipping of forfeits that `resources` leaves unset.
    ///
    /// # Errors
    /// As [`start`](Self::start).
    pub fn resume(
        saved: Saved,
        settings: Settings,
        mut resources: Resources,
    ) -> Result<Self, Error> {
        if saved.fits(&settings.data) {
            resources.read_options.inherit(saved.record.labelling);
        }
        let Saved {
            weights,
            average,
            mut record,
        } = saved;
        let mut restarts = Vec::new();
        if record.places.is_empty() {
            restarts.push("the data is read from its start");
        } else if record.places.len() != resources.cluster.ranks() {
            restarts.push("the data is read from its start, as the number of ranks has changed");
            record.places.clear();
        } else if !record.places.iter().all(|place| place.fits(&settings.data)) {
            restarts.push("the data is read from its start, as the files have changed");
            record.places.clear();
        }
        let mut trainer = if settings
            .optimizer
            .shares_state_with(record.settings.optimizer)
        {
            let mut trainer = Trainer::with_state(weights, settings, resources.compute)?;
            trainer.optimizer_steps = record.optimizer_steps;
            trainer.variance.sum = f64::from_bits(record.variance_sum);
            trainer
        } else {
            restarts.push("the new optimizer starts without moments");
            drop(weights.state);
            Trainer::new(weights.net, settings, resources.compute)?
        };
        trainer.clock = record.clock;
        trainer.jitter = f64::from_bits(record.jitter);
        let first_averaged = trainer.settings.swa_start_epoch;
        if first_averaged == record.settings.swa_start_epoch {
            trainer.average = average;
        } else if first_averaged.is_some_and(|first| first < record.clock.epochs) {
            restarts.push("the average leaves out the epochs that are complete");
        }
        Ok(Self {
            restarts,
            ..Self::new(trainer, record, resources)?
        })
    }

    fn new(trainer: Trainer, record: Record, resources: Resources) -> Result<Self, Error> {
        let (settings, cluster) = (&trainer.settings, &resources.cluster);
        // Each machine may keep the files somewhere else.
        let shared = Settings {
            data: Vec::new(),
            validation_data: Vec::new(),
            ..settings.clone()
        };
        cluster.agree("settings or checkpoints", || {
            format!("{shared:?} {:?}", trainer.clock).into()
        })?;
        let validation = feed::validation(settings, &resources)?;
        cluster.agree("validation data", || {
            Sha256::digest(validation.iter().map(Entry::fen).collect::<String>()).to_vec()
        })?;
        let [error, weight] = record.tally.map(f64::from_bits);
        let run = Self {
            loader: feed::training(
                settings,
                &resources,
                record.places.into_iter().nth(cluster.rank()),
            )?,
            trainer,
            resources,
            validation,
            tally: Tally { error, weight },
            history: record.history,
            saved_at: None,
            restarts: Vec::new(),
        };
        run.check(&*run.trainer.engine.weights()?)?;
        Ok(run)
    }

    /// What [`resume`](Self::resume) could not carry over, in words.
    pub fn restarts(&self) -> &[&'static str] {
        &self.restarts
    }

    /// Whether it drops forfeited games, as it was told to now or before it was resumed.
    pub fn skips_forfeits(&self) -> bool {
        self.resources.read_options.labelling().skip_forfeits
    }

    /// The validation set. It is empty if validation is off, or there are too few games for it.
    pub fn validation(&self) -> &[Entry] {
        &self.validation
    }

    /// How far the run has come.
    pub fn clock(&self) -> Clock {
        self.trainer.clock
    }

    /// The step at which this process last saved [`Resources::last_checkpoint`].
    pub fn saved_at(&self) -> Option<u64> {
        self.saved_at
    }

    /// What it trains with.
    pub fn resources(&self) -> &Resources {
        &self.resources
    }

    /// Trains until the last epoch is complete, time is up, or `stop` is set on any rank.
    ///
    /// # Errors
    /// If the data turns out to be damaged, the loss is not finite, a checkpoint cannot be written,
    /// or `report` fails. The last checkpoint is then the last good one.
    pub fn train(
        &mut self,
        stop: &AtomicBool,
        mut report: impl FnMut(Event<'_>) -> io::Result<()>,
    ) -> Result<Outcome, Error> {
        let started = Instant::now();
        if self.history.is_empty() {
            let loss = self.fixed_set_loss()?;
            self.record_epoch(self.clock(), None, loss)?;
        }
        report(Event::Start(&self.history))?;
        let mut is_late = false;
        let outcome = loop {
            // An epoch whose validation was cut short is still open when the run is resumed.
            if self.clock().steps_in_epoch == 0 && self.tally.weight != 0.0 {
                if !self.end_epoch(stop)? {
                    break Outcome::Stopped;
                }
                report(Event::Epoch(&self.history))?;
                is_late = self
                    .resources
                    .max_time
                    .is_some_and(|limit| started.elapsed() >= limit);
            }
            if self.clock().epochs >= self.trainer.settings.max_epochs {
                break Outcome::Finished;
            }
            let votes = [stop.load(Ordering::Relaxed), is_late].map(f64::from);
            match self.resources.cluster.total(votes).map(|votes| votes > 0.0) {
                [true, _] => break Outcome::Stopped,
                [_, true] => break Outcome::OutOfTime,
                _ => {}
            }
            self.resources
                .keep_pace(self.trainer.clock, &mut self.trainer.settings);
            let batch = self.loader.next().ok_or(Error::EmptyBatch)??;
            let tally = self
                .trainer
                .step_with(batch.entries(), &self.resources.cluster)?;
            self.tally += tally;
            report(Event::Step {
                clock: self.clock(),
                loss: tally.loss(),
                end: self.clock().at_end_of(&self.trainer.settings),
            })?;
        };
        if self.saved_at != Some(self.clock().steps) {
            self.save_last()?;
        }
        Ok(outcome)
    }

    /// Ends the run, and waits for the other ranks to end theirs. Call it only after success, and
    /// [`Cluster::abort_job`](super::Cluster::abort_job) after an error.
    ///
    /// # Errors
    /// If the net cannot be copied from its device, or the data cannot be read.
    pub fn finish(mut self) -> Result<Trained, Error> {
        if self.validation.is_empty() {
            self.validation = self
                .loader
                .next()
                .ok_or(Error::EmptyBatch)??
                .entries()
                .into();
        }
        let net = self.trainer.into_net()?;
        self.resources.cluster.finish();
        Ok(Trained {
            net,
            sample: self.validation,
        })
    }

    /// Validates and saves. Returns false, with nothing done, if `stop` cut that short.
    fn end_epoch(&mut self, stop: &AtomicBool) -> Result<bool, Error> {
        let (settings, clock) = (&self.trainer.settings, self.clock());
        let last_step = Clock {
            epochs: clock.epochs.saturating_sub(1),
            steps_in_epoch: settings.steps_per_epoch() - 1,
            steps: clock.steps.saturating_sub(1),
            ..clock
        };
        let is_due = (clock.epochs).is_multiple_of(settings.check_val_every_n_epoch)
            || clock.epochs >= settings.max_epochs;
        let mut loss = None;
        if is_due && settings.validation_draws > 0 {
            let place = self.loader.state();
            loss = validation::on_fresh_positions(&mut self.trainer, &self.resources, place, stop)?;
            if loss.is_none() {
                return Ok(false);
            }
        } else if is_due {
            loss = self.fixed_set_loss()?;
        }
        let train_loss = std::mem::take(&mut self.tally).loss() as f32;
        self.record_epoch(last_step, Some(train_loss), loss)?;
        self.save_epoch()?;
        Ok(true)
    }

    fn save_epoch(&mut self) -> Result<(), Error> {
        let (settings, epochs) = (&self.trainer.settings, self.clock().epochs);
        let (period, kept) = (settings.network_save_period, settings.save_top_k);
        let is_leader = self.resources.cluster.is_leader();
        if epochs.is_multiple_of(period) && kept != Some(0) {
            self.save(&self.resources.numbered_checkpoint(epochs))?;
            let outdated = kept.and_then(|kept| epochs.checked_sub(kept.checked_mul(period)?));
            if let Some(outdated) = outdated.filter(|_| is_leader) {
                // It may never have been written, and one too many does no harm.
                let _ = fs::remove_file(self.resources.numbered_checkpoint(outdated));
            }
        }
        if is_leader && self.trainer.final_average().is_some() {
            let path = (self.resources.last_checkpoint()).with_file_name(UNAVERAGED);
            checkpoint::save(path, &self.trainer.unaveraged()?, &[], &BTreeMap::new())?;
        }
        if settings.save_last_network {
            self.save_last()
        } else {
            Ok(())
        }
    }

    fn fixed_set_loss(&mut self) -> Result<Option<f64>, Error> {
        (!self.validation.is_empty())
            .then(|| (self.trainer).loss_with(&self.validation, &self.resources.cluster))
            .transpose()
    }

    fn record_epoch(
        &mut self,
        last_step: Clock,
        train_loss: Option<f32>,
        validation_loss: Option<f64>,
    ) -> Result<(), Error> {
        let validation_loss = validation_loss.map(|loss| loss as f32);
        if validation_loss.is_some_and(|loss| !loss.is_finite()) {
            return Err(Error::NotFinite {
                what: "the validation loss".into(),
                step: self.clock().steps,
            });
        }
        let settings = &self.trainer.settings;
        let (lr, lambda) = (
            settings.learning_rate(last_step) as f32,
            settings.lambda(last_step).clamp(0.0, 1.0),
        );
        self.history.push(Epoch {
            clock: self.clock(),
            train_loss,
            validation_loss,
            lr,
            lambda,
        });
        if self
            .resources
            .is_new_best(self.history[self.history.len() - 1])
        {
            self.save(&self.resources.best_checkpoint())?;
        }
        Ok(())
    }

    fn save_last(&mut self) -> Result<(), Error> {
        self.save(&self.resources.last_checkpoint())?;
        self.saved_at = Some(self.clock().steps);
        Ok(())
    }

    fn save(&self, path: &Path) -> Result<(), Error> {
        let (trainer, cluster) = (&self.trainer, &self.resources.cluster);
        let weights = trainer.engine.weights()?;
        self.check(&weights)?;
        let record = Record {
            settings: trainer.settings.clone(),
            clock: trainer.clock,
            optimizer_steps: trainer.optimizer_steps,
            variance_sum: trainer.variance.sum.to_bits(),
            jitter: trainer.jitter.to_bits(),
            averaged_epochs: trainer.average.as_ref().map_or(0, |average| average.count),
            tally: [self.tally.error, self.tally.weight].map(f64::to_bits),
            history: self.history.clone(),
            places: cluster.gather(&self.loader.state())?,
            labelling: self.resources.read_options.labelling(),
        };
        if cluster.is_leader() {
            let (result, average) = (trainer.separate_result()?, trainer.average.as_ref());
            saved::save(path, &weights, result.as_ref(), average, &record)
        } else {
            Ok(())
        }
    }

    /// Checks that weights are worth saving: finite, and the same on every rank.
    fn check(&self, weights: &Weights) -> Result<(), Error> {
        let is_finite = |values: &[f32]| {
            values.par_chunks(1 << 16).all(|values| {
                values
                    .iter()
                    .fold(true, |all, value| all & value.is_finite())
            })
        };
        for (param, tensor) in weights.net.iter() {
            if !(is_finite(tensor.values())
                && weights.state[&param].iter().all(|slot| is_finite(slot)))
            {
                let what = format!(
                    "a weight or moment of {}",
                    weights.net.blueprint().name(param)
                );
                return Err(Error::NotFinite {
                    what,
                    step: self.clock().steps,
                });
            }
        }
        self.resources.cluster.agree("weights", || {
            let tensors = weights
                .net
                .iter()
                .map(|(_, tensor)| bytemuck::cast_slice::<f32, u8>(tensor.values()));
            tensors
                .fold(Sha256::new(), Digest::chain_update)
                .finalize()
                .to_vec()
        })
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("trainer", &self.trainer)
            .field("resources", &self.resources)
            .finish_non_exhaustive()
    }
}

/// What a [`Run`] leaves.
#[derive(Debug)]
pub struct Trained {
    net: FloatNet,
    sample: Vec<Entry>,
}

impl Trained {
    /// The net.
    pub fn net(&self) -> &FloatNet {
        &self.net
    }

    /// Positions to try it on: the validation set, or without one, a batch of the training data.
    pub fn sample(&self) -> &[Entry] {
        &self.sample
    }

    /// The net, to keep.
    pub fn into_net(self) -> FloatNet {
        self.net
    }
}
