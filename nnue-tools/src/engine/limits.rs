//! When a search ends.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use shakmaty::Move;

/// How many more moves a game is assumed to last.
const EXPECTED_MOVES: u32 = 40;

/// The search ends at the first limit that it reaches; without any, when it is stopped.
#[derive(Clone, Default)]
pub(crate) struct Limits {
    pub(crate) depth: Option<u8>,
    /// The first iteration is finished regardless, so that there is a score.
    pub(crate) nodes: Option<u64>,
    /// Ends on finding a mate in at most this many moves.
    pub(crate) mate: Option<i32>,
    pub(crate) move_time: Option<Duration>,
    pub(crate) clock: Option<Clock>,
    /// If not empty, the only moves tried at the root.
    pub(crate) root_moves: Vec<Move>,
    /// Ends once a mate, for either side, has stood for a few iterations.
    pub(crate) ends_at_mate: bool,
    /// How many root moves get a line and a score besides the best.
    pub(crate) alternatives: usize,
    /// Makes it a search on the opponent's time: its own runs only from the moment set here.
    pub(crate) ponder_hit: Option<Arc<OnceLock<Instant>>>,
}

impl Limits {
    /// The time that counts against a search; `None` while it ponders.
    pub(super) fn time_used(&self, started: Instant) -> Option<Duration> {
        match &self.ponder_hit {
            Some(hit) => hit.get().map(Instant::elapsed),
            None => Some(started.elapsed()),
        }
    }

    /// After this long, no further iteration starts.
    pub(super) fn soft_time(&self) -> Duration {
        self.clock.map_or(Duration::MAX, |clock| clock.share() / 2)
    }

    /// After this long, the search is abandoned.
    pub(super) fn hard_time(&self) -> Duration {
        let by_clock = self
            .clock
            .map(|clock| clock.share().saturating_mul(2).min(clock.remaining / 2));
        by_clock
            .into_iter()
            .chain(self.move_time)
            .min()
            .unwrap_or(Duration::MAX)
    }
}

/// The clock of the side to move.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    pub(crate) remaining: Duration,
    pub(crate) increment: Duration,
    pub(crate) moves_to_go: Option<u32>,
}

impl Clock {
    /// The time that one move deserves. Most of the increment goes to the clock, so that a long
    /// game keeps a reserve of about twenty increments against a busy machine.
    fn share(self) -> Duration {
        let moves = self
            .moves_to_go
            .map_or(EXPECTED_MOVES, |moves| moves.clamp(1, EXPECTED_MOVES));
        (self.remaining / moves).saturating_add(self.increment / 4)
    }
}
