//! What a run tells of its progress.

use serde::{Deserialize, Serialize};

use super::Settings;

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Clock {
    pub(super) epochs: u32,
    pub(super) steps_in_epoch: u64,
    pub(super) steps: u64,
    pub(super) positions: u64,
}

impl Clock {
    /// The epochs that are complete.
    pub fn epochs(&self) -> u32 {
        self.epochs
    }

    /// The steps taken since the last complete epoch.
    pub fn steps_in_epoch(&self) -> u64 {
        self.steps_in_epoch
    }

    /// The steps taken in all.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The positions trained on, over all ranks.
    pub fn positions(&self) -> u64 {
        self.positions
    }

    /// Where a run that has come this far will end.
    #[must_use]
    pub fn at_end_of(self, settings: &Settings) -> Self {
        let steps = u64::from(settings.max_epochs.saturating_sub(self.epochs))
            .saturating_mul(settings.steps_per_epoch())
            .saturating_sub(self.steps_in_epoch);
        let positions = steps.saturating_mul(settings.batch_size as u64);
        Self {
            epochs: settings.max_epochs.max(self.epochs),
            steps_in_epoch: 0,
            steps: self.steps.saturating_add(steps),
            positions: self.positions.saturating_add(positions),
        }
    }
}

/// The state of a run after an epoch, or before its first.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Epoch {
    pub(super) clock: Clock,
    pub(super) train_loss: Option<f32>,
    pub(super) validation_loss: Option<f32>,
    pub(super) lr: f32,
    pub(super) lambda: f32,
}

impl Epoch {
    /// How far the run had come.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// The loss over the epoch's batches; `None` before the first epoch.
    pub fn train_loss(&self) -> Option<f32> {
        self.train_loss
    }

    /// The loss on the validation set, if there is one.
    pub fn validation_loss(&self) -> Option<f32> {
        self.validation_loss
    }

    /// The learning rate of its last step.
    pub fn lr(&self) -> f32 {
        self.lr
    }

    /// Its λ.
    pub fn lambda(&self) -> f32 {
        self.lambda
    }
}

/// What a run reports.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A step has been taken.
    #[non_exhaustive]
    Step {
        /// How far the run has come.
        clock: Clock,
        /// The loss of its batch.
        loss: f64,
        /// Where the run will end. It moves if there is a [deadline](super::Resources::with_deadline).
        end: Clock,
    },
    /// Training is about to begin or go on. Here is every epoch so far, from number 0.
    Start(&'a [Epoch]),
    /// An epoch is complete and saved. It is the last of these.
    Epoch(&'a [Epoch]),
}

/// Why [`Run::train`](super::Run::train) has returned. In each case the last checkpoint is up to date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// All epochs are complete.
    Finished,
    /// [The time allowed](super::Resources::with_max_time) has passed.
    OutOfTime,
    /// It was asked to stop.
    Stopped,
}
