//! Work on a thread of its own, so that Python can wait for it and still hear Ctrl-C.

use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{iter, panic, process};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

const SIGNAL_CHECK_INTERVAL: Duration = Duration::from_millis(50);

/// An iterator that runs a little ahead. Once this is dropped, it stops after its current item.
pub(crate) struct Background<T> {
    /// Never locked: a Python class must be `Sync`.
    items: Mutex<Receiver<T>>,
    thread: Option<JoinHandle<()>>,
    process: u32,
}

impl<T: Send + 'static> Background<T> {
    pub(crate) fn new(mut items: impl Iterator<Item = T> + Send + 'static) -> PyResult<Self> {
        let (sender, receiver) = mpsc::sync_channel(1);
        let work = move || drop(items.try_for_each(|item| sender.send(item)));
        Ok(Self {
            items: Mutex::new(receiver),
            thread: Some(thread::Builder::new().spawn(work)?),
            process: process::id(),
        })
    }

    /// Waits without the GIL. An interruption loses no item.
    pub(crate) fn next(&mut self, py: Python<'_>) -> PyResult<Option<T>> {
        if process::id() != self.process {
            let cause = "threads do not survive a fork: open the data in the process that reads it";
            return Err(PyRuntimeError::new_err(cause));
        }
        loop {
            py.check_signals()?;
            let items = self.items.get_mut().expect("it is never locked");
            match py.detach(move || items.recv_timeout(SIGNAL_CHECK_INTERVAL)) {
                Ok(item) => return Ok(Some(item)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        // A panic must not pass for the end of the data. PyO3 makes it an exception.
        if let Some(Err(cause)) = self.thread.take().map(JoinHandle::join) {
            panic::resume_unwind(cause);
        }
        Ok(None)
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
