//! What a run is given besides its settings.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::pace::Pace;
use super::{Clock, Cluster, Compute, Epoch, Settings, Stretch};
use crate::data::ReadOptions;

/// Where and with what a run trains. Unlike its [`Settings`](super::Settings), these are not saved.
#[derive(Debug)]
pub struct Resources {
    folder: PathBuf,
    pub(super) compute: Compute,
    pub(super) cluster: Cluster,
    pub(super) loader_threads: usize,
    pub(super) read_options: ReadOptions,
    pub(super) max_time: Option<Duration>,
    deadline: Option<(Instant, Pace)>,
    keeps_best: bool,
    best: Option<Epoch>,
}

impl Resources {
    /// One process on the fast path, with a loader thread for each of rayon's. Checkpoints go into
    /// `folder`, which must exist by the time that training begins.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            compute: Compute::Fast,
            cluster: Cluster::alone(),
            loader_threads: rayon::current_num_threads(),
            read_options: ReadOptions::default(),
            max_time: None,
            deadline: None,
            keeps_best: false,
            best: None,
        }
    }

    /// What does the arithmetic.
    #[must_use]
    pub fn with_compute(mut self, compute: Compute) -> Self {
        self.compute = compute;
        self
    }

    /// The processes that train together.
    #[must_use]
    pub fn with_cluster(mut self, cluster: Cluster) -> Self {
        self.cluster = cluster;
        self
    }

    /// The threads that decode data.
    #[must_use]
    pub fn with_loader_threads(mut self, loader_threads: usize) -> Self {
        self.loader_threads = loader_threads;
        self
    }

    /// How to read the files.
    #[must_use]
    pub fn with_read_options(mut self, read_options: ReadOptions) -> Self {
        self.read_options = read_options;
        self
    }

    /// No new epoch is begun after this long.
    #[must_use]
    pub fn with_max_time(mut self, max_time: Option<Duration>) -> Self {
        self.max_time = max_time;
        self
    }

    /// Makes the last epoch end at `deadline`, by correcting the run's length as it goes. The
    /// result then depends on the machine's speed. Checkpoints hold the length as last corrected.
    #[must_use]
    pub fn with_deadline(mut self, deadline: Instant, stretch: Stretch) -> Self {
        self.deadline = Some((deadline, Pace::new(stretch)));
        self
    }

    /// Saves [`best_checkpoint`](Self::best_checkpoint) at each validation loss that is the lowest
    /// so far. For a resumed run, `held` is the epoch that is in that file.
    #[must_use]
    pub fn keeping_best(mut self, held: Option<Epoch>) -> Self {
        (self.keeps_best, self.best) = (true, held);
        self
    }

    /// The epoch that is in [`best_checkpoint`](Self::best_checkpoint), if one is being kept.
    pub fn best_epoch(&self) -> Option<Epoch> {
        self.best
    }

    /// This process's place among those that train.
    pub fn cluster(&self) -> &Cluster {
        &self.cluster
    }

    /// Where the newest checkpoint is kept.
    pub fn last_checkpoint(&self) -> PathBuf {
        self.folder.join("last.safetensors")
    }

    /// Where the checkpoint with the lowest validation loss is [kept](Self::keeping_best).
    pub fn best_checkpoint(&self) -> PathBuf {
        self.folder.join("best.safetensors")
    }

    /// Notes an epoch, and returns whether to save it as the best.
    pub(super) fn is_new_best(&mut self, epoch: Epoch) -> bool {
        let Some(loss) = epoch.validation_loss.filter(|_| self.keeps_best) else {
            return false;
        };
        let held = self.best.and_then(|best| best.validation_loss);
        // Only the leader need have the file, but all ranks take part in saving.
        let vote = self.cluster.is_leader() && held.is_none_or(|held| loss < held);
        let is_best = self.cluster.total([vote.into()])[0] > 0.0;
        if is_best {
            self.best = Some(epoch);
        }
        is_best
    }

    /// Before each step, corrects the run's length for its deadline, if it has one.
    pub(super) fn keep_pace(&mut self, clock: Clock, settings: &mut Settings) {
        if let Some((deadline, pace)) = &mut self.deadline {
            let now = Instant::now();
            let left = (*deadline - now).as_secs_f64() - (now - *deadline).as_secs_f64();
            pace.correct(self.cluster.mean(left), clock, settings);
        }
    }

    pub(super) fn numbered_checkpoint(&self, epochs: u32) -> PathBuf {
        self.folder.join(format!("epoch-{epochs}.safetensors"))
    }
}
