//! The processes that train one net together.

use std::cell::Cell;
use std::fmt;

use serde::{Serialize, de::DeserializeOwned};

use super::Error;

/// What training needs from the network. Every rank makes the same calls in the same order.
pub(super) trait Transport {
    /// Replaces each value by its sum over the ranks.
    fn sum(&self, values: &mut [f32]);

    /// Every rank's bytes, in the order of ranks.
    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>>;

    /// Ends the job in good order.
    fn finish(self: Box<Self>) {}
}

/// This process's place among those that train together, each on its own share of every batch.
pub struct Cluster {
    rank: usize,
    ranks: usize,
    transport: Option<Box<dyn Transport>>,
    bytes: Cell<u64>,
}

impl Cluster {
    /// One process by itself.
    pub fn alone() -> Self {
        Self {
            rank: 0,
            ranks: 1,
            transport: None,
            bytes: Cell::new(0),
        }
    }

    #[cfg(any(feature = "mpi", test))]
    pub(super) fn new(rank: usize, ranks: usize, transport: impl Transport + 'static) -> Self {
        Self {
            rank,
            ranks,
            transport: Some(Box::new(transport)),
            ..Self::alone()
        }
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of processes.
    pub fn ranks(&self) -> usize {
        self.ranks
    }

    /// Whether this is the process that writes files.
    pub fn is_leader(&self) -> bool {
        self.rank == 0
    }

    /// The bytes that this process has put into collective operations.
    pub fn bytes_exchanged(&self) -> u64 {
        self.bytes.get()
    }

    /// Ends every process of the job with this exit status, by `MPI_Abort`: the others would wait
    /// for ever for one that has failed. Report the failure first, and call it on the thread that
    /// joined. It returns only if this process has joined no job, or [finished](super::Run::finish).
    #[cfg_attr(not(feature = "mpi"), expect(unused_variables))]
    pub fn abort_job(status: u8) {
        #[cfg(feature = "mpi")]
        super::mpi::abort_job(status);
    }

    /// Leaves what `work` exchanges out of [`bytes_exchanged`](Self::bytes_exchanged).
    pub(super) fn uncounted<T>(&self, work: impl FnOnce() -> T) -> T {
        let (before, result) = (self.bytes.get(), work());
        self.bytes.set(before);
        result
    }

    /// Waits for the other processes and leaves the job.
    pub(super) fn finish(self) {
        if let Some(transport) = self.transport {
            transport.finish();
        }
    }

    /// This rank's part of `count` things.
    pub(super) fn share(&self, count: usize) -> std::ops::Range<usize> {
        count * self.rank / self.ranks..count * (self.rank + 1) / self.ranks
    }

    pub(super) fn sum(&self, values: &mut [f32]) {
        if let Some(transport) = &self.transport {
            self.bytes
                .update(|bytes| bytes + size_of_val(values) as u64);
            transport.sum(values);
        }
    }

    pub(super) fn gather_bytes(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let Some(transport) = &self.transport else {
            return vec![bytes.into()];
        };
        self.bytes.update(|total| total + bytes.len() as u64);
        transport.gather(bytes)
    }

    pub(super) fn gather<T: Serialize + DeserializeOwned>(
        &self,
        value: &T,
    ) -> Result<Vec<T>, Error> {
        let parts = self
            .gather_bytes(&serde_json::to_vec(value).map_err(|_| Error::RanksDiffer("versions"))?);
        parts
            .iter()
            .map(|part| serde_json::from_slice(part).map_err(|_| Error::RanksDiffer("versions")))
            .collect()
    }

    /// Adds up numbers over the ranks, in the same order on each.
    pub(super) fn total<const N: usize>(&self, numbers: [f64; N]) -> [f64; N] {
        let mut totals = [0.0; N];
        for part in self.gather_bytes(numbers.map(f64::to_le_bytes).as_flattened()) {
            totals
                .iter_mut()
                .zip(part.as_chunks().0)
                .for_each(|(total, bytes)| *total += f64::from_le_bytes(*bytes));
        }
        totals
    }

    /// One number for all ranks to act on.
    pub(super) fn mean(&self, number: f64) -> f64 {
        self.total([number])[0] / self.ranks as f64
    }

    /// Checks that every rank has the same `what`.
    pub(super) fn agree(
        &self,
        what: &'static str,
        fingerprint: impl FnOnce() -> Vec<u8>,
    ) -> Result<(), Error> {
        if self.ranks == 1 {
            return Ok(());
        }
        let parts = self.gather_bytes(&fingerprint());
        if parts.iter().all(|part| *part == parts[0]) {
            Ok(())
        } else {
            Err(Error::RanksDiffer(what))
        }
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cluster")
            .field("rank", &self.rank)
            .field("ranks", &self.ranks)
            .finish_non_exhaustive()
    }
}
