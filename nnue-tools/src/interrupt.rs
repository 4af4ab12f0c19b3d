//! Ctrl-C and requests to terminate. A hang-up is left alone, so that `nohup` works.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::Context;

use crate::output::note;

const SIGINT: i32 = 2;
/// Signals this close to the first are the same request: `timeout` sends one to the process, and one to its group.
const ECHO: Duration = Duration::from_secs(1);

static INSTALLED: AtomicBool = AtomicBool::new(false);
static WATCHED: AtomicBool = AtomicBool::new(false);
static REQUESTED: AtomicBool = AtomicBool::new(false);
static REQUESTED_AT: OnceLock<Instant> = OnceLock::new();
static LAST_SIGNAL: AtomicI32 = AtomicI32::new(SIGINT);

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

/// Ends the process with the status that shells give one ended by the signal.
pub(crate) fn exit() -> ! {
    nnue_train::output::remove_unfinished();
    crate::scratch::remove_all();
    std::process::exit(128 + LAST_SIGNAL.load(Relaxed))
}

fn on_signal(number: i32) {
    LAST_SIGNAL.store(number, Relaxed);
    if !WATCHED.load(Relaxed) || REQUESTED_AT.get_or_init(Instant::now).elapsed() > ECHO {
        exit();
    }
    if !REQUESTED.swap(true, Relaxed) {
        note!("stopping; interrupt again to quit at once");
    }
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
