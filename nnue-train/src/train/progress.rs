//! What a run tells of its progress.

use serde::{Deserialize, Serialize};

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
