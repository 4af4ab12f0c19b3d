//! Searching on several threads that share nothing but the table ("lazy SMP").

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread;
use std::time::Instant;

use super::game::Game;
use super::judge::Judge;
use super::limits::Limits;
use super::recording::Recording;
use super::search::{Report, Searcher, Task};
use super::table::Table;

/// The searchers of one game. Their histories and refresh caches carry over from move to move.
pub(crate) struct Team {
    /// Reports and decides.
    leader: Searcher,
    /// Only fill the table, and stop when the leader does.
    assistants: Vec<Searcher>,
}

impl Team {
    pub(crate) fn new(judge: &Judge, table: &Arc<Table>, threads: NonZeroUsize) -> Self {
        let searcher = || Searcher::new(judge, Arc::clone(table));
        Self {
            leader: searcher(),
            assistants: (1..threads.get()).map(|_| searcher()).collect(),
        }
    }

    /// Has the leader's next search recorded.
    pub(crate) fn start_recording(&mut self, recording: Recording) {
        self.leader.recording = Some(recording);
    }

    pub(crate) fn take_recording(&mut self) -> Option<Recording> {
        self.leader.recording.take()
    }

    pub(crate) fn search(
        &mut self,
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
            started: Instant::now(),
        };
        let assisting = Task {
            stop: &finished,
            ..task
        };
        thread::scope(|scope| {
            for assistant in &mut self.assistants {
                let assist = move || assistant.search(assisting, |_| {});
                // If the system has no more threads to give, fewer will do.
                let _ = thread::Builder::new().spawn_scoped(scope, assist);
            }
            let report = self.leader.search(task, on_iteration);
            finished.store(true, Ordering::Relaxed);
            report
        })
    }
}
