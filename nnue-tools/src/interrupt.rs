//! Ctrl-C and requests to terminate. A hang-up is left alone, so that `nohup` works.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::Context;

use crate::output::note;

const SIGINT: i32 = 2;

static INSTALLED: AtomicBool = AtomicBool::new(false);
static WATCHED: AtomicBool = AtomicBool::new(false);
static REQUESTED: AtomicBool = AtomicBool::new(false);

/// Makes a signal remove unfinished output files before it ends the process.
pub(crate) fn install() -> anyhow::Result<()> {
    if INSTALLED.swap(true, Relaxed) {
        return Ok(());
    }
    listen().context("cannot watch for Ctrl-C")
}

/// For commands with something to save: from now on a first signal only sets the returned flag.
pub(crate) fn watch() -> anyhow::Result<&'static AtomicBool> {
    install()?;
    WATCHED.store(true, Relaxed);
    Ok(&REQUESTED)
}

fn on_signal(number: i32) {
    if !WATCHED.load(Relaxed) || REQUESTED.swap(true, Relaxed) {
        nnue_train::output::remove_unfinished();
        // The status that shells give a process ended by this signal.
        std::process::exit(128 + number);
    }
    note!("stopping; interrupt again to quit at once");
}

fn listen() -> anyhow::Result<()> {
    ctrlc::set_handler(|| on_signal(SIGINT))?;
    #[cfg(unix)]
    {
        let mut signals = signal_hook::iterator::Signals::new([signal_hook::consts::SIGTERM])?;
        std::thread::Builder::new().spawn(move || signals.forever().for_each(on_signal))?;
    }
    Ok(())
}
