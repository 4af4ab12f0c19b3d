//! Work on a thread of its own, so that Python can wait for it and still hear Ctrl-C.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{iter, panic, process};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

const SIGNAL_CHECK_INTERVAL: Duration = Duration::from_millis(50);
const TURN_CHECK_INTERVAL: Duration = Duration::from_millis(1);

/// An iterator that runs a little ahead. Once this is dropped, it stops after its current item.
pub(crate) struct Background<T> {
    items: Mutex<Receiver<T>>,
    thread: Mutex<Option<JoinHandle<()>>>,
    process: u32,
}

impl<T: Send + 'static> Background<T> {
    pub(crate) fn new(mut items: impl Iterator<Item = T> + Send + 'static) -> PyResult<Self> {
        let (sender, receiver) = mpsc::sync_channel(1);
        let work = move || drop(items.try_for_each(|item| sender.send(item)));
        Ok(Self {
            items: Mutex::new(receiver),
            thread: Mutex::new(Some(thread::Builder::new().spawn(work)?)),
            process: process::id(),
        })
    }

    /// Waits without the GIL. An interruption loses no item.
    pub(crate) fn next(&self, py: Python<'_>) -> PyResult<Option<T>> {
        if process::id() != self.process {
            let cause = "threads do not survive a fork: open the data in the process that reads it";
            return Err(PyRuntimeError::new_err(cause));
        }
        loop {
            py.check_signals()?;
            match py.detach(|| self.wait_briefly()) {
                Ok(item) => return Ok(Some(item)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        // A panic must not pass for the end of the data. PyO3 makes it an exception.
        let thread = self
            .thread
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        if let Some(Err(cause)) = thread.map(JoinHandle::join) {
            panic::resume_unwind(cause);
        }
        Ok(None)
    }

    fn wait_briefly(&self) -> Result<T, RecvTimeoutError> {
        // The lock is unfair, so waiting for it could keep a thread from hearing Ctrl-C.
        let Ok(items) = self.items.try_lock() else {
            thread::sleep(TURN_CHECK_INTERVAL);
            return Err(RecvTimeoutError::Timeout);
        };
        items.recv_timeout(SIGNAL_CHECK_INTERVAL)
    }
}

/// The result of `work`, unless Ctrl-C comes first.
pub(crate) fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    let result = Background::new(iter::once_with(work))?.next(py)?;
    Ok(result.expect("work that does not panic has a result"))
}
