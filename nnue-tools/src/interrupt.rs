//! Ctrl-C and termination signals, for commands that have something to save or clean up.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Context;

use crate::output::note;

/// What shells report for a process ended by Ctrl-C.
const INTERRUPTED_STATUS: i32 = 130;

static REQUESTED: AtomicBool = AtomicBool::new(false);

/// From now on a first signal only sets the returned flag; a second ends the process at once.
///
/// Call it at most once.
pub(crate) fn watch() -> anyhow::Result<&'static AtomicBool> {
    ctrlc::set_handler(|| {
        if REQUESTED.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED_STATUS);
        }
        note!("stopping; interrupt again to quit at once");
    })
    .context("cannot watch for Ctrl-C")?;
    Ok(&REQUESTED)
}
