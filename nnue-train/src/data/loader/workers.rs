//! The loader's threads, and the buffers that they pass around.

use std::ops::{Deref, DerefMut};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use crate::data::Error;

/// Runs tasks in the order given. Their results are taken in that order too, which is why the
/// number of threads cannot change what is loaded.
pub(super) struct Workers(rayon::ThreadPool);

pub(super) struct Task<T>(Receiver<T>);

impl Workers {
    pub(super) fn new(threads: usize) -> Result<Self, Error> {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .thread_name(|index| format!("loader-{index}"))
            // A panic is reported by its task's `wait`, and must not abort the process.
            .panic_handler(|_| {})
            .build()
            .map(Self)
            .map_err(cannot_start)
    }

    pub(super) fn threads(&self) -> usize {
        self.0.current_num_threads()
    }

    pub(super) fn start<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Task<T> {
        let (sender, receiver) = mpsc::sync_channel(1);
        // If the loader is gone, nobody wants the result.
        self.0.spawn_fifo(move || drop(sender.send(work())));
        Task(receiver)
    }
}

impl<T> Task<T> {
    pub(super) fn wait(self) -> Result<T, Error> {
        self.0.recv().map_err(|_| thread_failed())
    }
}

pub(super) fn cannot_start(cause: impl std::fmt::Display) -> Error {
    Error::io("", format!("cannot start the loader's threads: {cause}"))
}

pub(super) fn thread_failed() -> Error {
    Error::io("", "a thread of the loader failed")
}

/// Large vectors for reuse. The system allocator would give them back to the kernel each time, and
/// faulting their pages in again costs more than decoding into them.
pub(super) struct Spares<T>(Arc<Mutex<Vec<Vec<T>>>>);

/// A vector that returns to its [`Spares`] when dropped, if they still exist.
#[derive(Clone, Debug, Default)]
pub(super) struct Lent<T> {
    vector: Vec<T>,
    home: Weak<Mutex<Vec<Vec<T>>>>,
}

impl<T> Spares<T> {
    pub(super) fn new() -> Self {
        Self(Arc::default())
    }

    /// An empty vector.
    pub(super) fn lend(&self) -> Lent<T> {
        let spare = self.0.lock().unwrap_or_else(PoisonError::into_inner).pop();
        Lent {
            vector: spare.unwrap_or_default(),
            home: Arc::downgrade(&self.0),
        }
    }
}

impl<T> Drop for Lent<T> {
    fn drop(&mut self) {
        if let Some(home) = self.home.upgrade() {
            self.vector.clear();
            home.lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(std::mem::take(&mut self.vector));
        }
    }
}

impl<T> From<Vec<T>> for Lent<T> {
    fn from(vector: Vec<T>) -> Self {
        Self {
            vector,
            home: Weak::new(),
        }
    }
}

impl<T: PartialEq> PartialEq for Lent<T> {
    fn eq(&self, other: &Self) -> bool {
        self.vector == other.vector
    }
}

impl<T: Eq> Eq for Lent<T> {}

impl<T> Deref for Lent<T> {
    type Target = Vec<T>;

    fn deref(&self) -> &Vec<T> {
        &self.vector
    }
}

impl<T> DerefMut for Lent<T> {
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.vector
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error() {
        let workers = Workers::new(1).unwrap();
        let failing = workers.start(|| -> u8 { panic!("on purpose") });
        assert_eq!(
            failing.wait().unwrap_err().to_string(),
            "a thread of the loader failed"
        );
        assert_eq!(workers.start(|| 7).wait().unwrap(), 7);
    }
}
