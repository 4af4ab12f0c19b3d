//! A small alpha-beta engine on shakmaty and nnue-core's public API.
//!
//! [`judge`] holds every call into nnue-core; the rest is a textbook search.

mod game;
mod judge;
mod limits;
mod ordering;
mod score;
mod search;
mod table;

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread;

pub(crate) use game::Game;
pub(crate) use judge::Judge;
pub(crate) use limits::{Clock, Limits};
pub(crate) use score::{MAX_DEPTH, Score, moves_to_mate};
pub(crate) use search::{Report, Searcher, Task};
pub(crate) use table::Table;

/// Searches on several threads that share nothing but the table ("lazy SMP").
///
/// The calling thread reports and decides. The others only fill the table, and stop when it does.
pub(crate) fn search(
    judge: &Judge,
    table: &Table,
    threads: NonZeroUsize,
    game: &Game,
    limits: &Limits,
    stop: &AtomicBool,
    on_iteration: impl FnMut(&Report),
) -> Report {
    let nodes = &AtomicU64::new(0);
    let finished = AtomicBool::new(false);
    let task = Task {
        game,
        limits,
        stop,
        nodes,
    };
    let assisting = Task {
        stop: &finished,
        ..task
    };
    thread::scope(|scope| {
        for _ in 1..threads.get() {
            let assist = || Searcher::new(judge, table).search(assisting, |_| {});
            // If the system has no more threads to give, fewer will do.
            let _ = thread::Builder::new().spawn_scoped(scope, assist);
        }
        let report = Searcher::new(judge, table).search(task, on_iteration);
        finished.store(true, Ordering::Relaxed);
        report
    })
}

#[cfg(test)]
mod tests;
