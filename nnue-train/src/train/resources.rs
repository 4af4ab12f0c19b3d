//! What a run is given besides its settings.

use std::path::PathBuf;
use std::time::Duration;

use super::{Cluster, Compute};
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

    /// This process's place among those that train.
    pub fn cluster(&self) -> &Cluster {
        &self.cluster
    }

    /// Where the newest checkpoint is kept.
    pub fn last_checkpoint(&self) -> PathBuf {
        self.folder.join("last.safetensors")
    }

    pub(super) fn numbered_checkpoint(&self, epochs: u32) -> PathBuf {
        self.folder.join(format!("epoch-{epochs}.safetensors"))
    }
}
