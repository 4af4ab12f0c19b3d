//! Timing our side against a peer.
//!
//! A shared machine changes speed by tens of percent from one second to the next. So where they
//! can, the two sides run at once on one core: the scheduler alternates them every few
//! milliseconds, and both meet the same machine.

use std::ops::Range;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use nnue_core::{Board, Evaluator};
use serde::Serialize;

use super::cpu;
use super::peer::{Claim, Peer};
use super::timer::{Pass, Round, Timer};
use crate::error::describe;
use crate::net::Loaded;
use crate::output::warning;
use crate::progress::Progress;

/// A pass must span many of the scheduler's slices, or its time tells only how it fell among them.
const MIN_EVALS_AT_ONCE: usize = 100_000;
/// With less of the core than this, a third program has been using it.
const MIN_SHARE: f64 = 0.4;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Method {
    AtOnce,
    Turns,
}

pub(super) struct Contest<'a> {
    pub(super) timer: Timer<'a>,
    pub(super) peer: Peer<'a>,
    /// Called in each round, since the peer too gets new pages each time, and their place in the
    /// caches changes the speed.
    pub(super) open_network: &'a dyn Fn() -> anyhow::Result<Loaded>,
}

/// Both sides' results for one round, as if each had had the core to itself.
pub(super) struct Bout {
    pub(super) ours: Round,
    pub(super) theirs: Claim,
}

/// The side that starts first in a round.
#[derive(Clone, Copy, PartialEq)]
enum First {
    Ours,
    Peer,
}

impl Contest<'_> {
    /// Falls back on turns, with a warning, if the sides cannot run at once.
    pub(super) fn run(
        &self,
        wanted: Method,
        rounds: u32,
        progress: &Progress,
    ) -> anyhow::Result<(Method, Vec<Bout>)> {
        let mut method = wanted;
        if method == Method::AtOnce
            && let Err(obstacle) = self.prepare_core()
        {
            method = fall_back(&describe(&obstacle));
        }
        let mut bouts = Vec::new();
        while bouts.len() < rounds as usize {
            let first = [First::Ours, First::Peer][bouts.len() % 2];
            let bout = match method {
                Method::AtOnce => self.at_once(first)?,
                Method::Turns => Some(self.in_turns(first)?),
            };
            if let Some(bout) = bout {
                let (theirs, ours) = (bout.theirs.checksum, bout.ours.checksum);
                ensure!(
                    theirs == ours,
                    "the peer's checksum is {theirs} and ours is {ours}, so the times cannot be compared"
                );
                bouts.push(bout);
            } else {
                method = fall_back("the peer ends before one of our passes; raise --repetitions");
                bouts.clear();
            }
            progress.set_position(bouts.len() as u64);
        }
        Ok((method, bouts))
    }

    fn prepare_core(&self) -> anyhow::Result<()> {
        ensure!(
            self.timer.evals >= MIN_EVALS_AT_ONCE,
            "the walk has fewer than {MIN_EVALS_AT_ONCE} evaluations"
        );
        cpu::pin().context("they cannot be pinned to one core")
    }

    fn in_turns(&self, first: First) -> anyhow::Result<Bout> {
        let time_ours = || {
            let network = (self.open_network)()?;
            self.timer.round::<true>(&network, || {})
        };
        let (ours, theirs);
        if first == First::Ours {
            ours = time_ours()?;
            theirs = self.peer.run()?;
        } else {
            theirs = self.peer.run()?;
            ours = time_ours()?;
        }
        Ok(Bout { ours, theirs })
    }

    /// Our side keeps the core busy for as long as the peer runs, so none of the peer's passes has
    /// it alone. `None` if none of ours fell wholly within that time.
    fn at_once(&self, first: First) -> anyhow::Result<Option<Bout>> {
        let opened = (first == First::Ours).then(self.open_network).transpose()?;
        let peer = &self.peer;
        thread::scope(|scope| {
            let running = scope.spawn(|| peer.run().map(|claim| (claim, Instant::now())));
            let network = opened.map_or_else(self.open_network, Ok)?;
            let mut evaluator = Evaluator::new(&network, &Board::start());
            let (mut passes, mut time_used) = (Vec::new(), vec![cpu::time_used()?]);
            while !running.is_finished() {
                passes.push(self.timer.pass::<true>(&mut evaluator)?);
                time_used.push(cpu::time_used()?);
            }
            let (mut theirs, peer_ended) = running.join().ok().context("a thread failed")??;

            let evals = self.timer.evals as f64 * f64::from(self.timer.repetitions);
            let peer_took = Duration::try_from_secs_f64(theirs.ns_per_eval * evals / 1e9);
            let counted = overlap(&passes, peer_ended, peer_took.unwrap_or(Duration::MAX));
            if counted.is_empty() {
                return Ok(None);
            }
            let used = time_used[counted.end].saturating_sub(time_used[counted.start]);
            let passes = &passes[counted];
            let share = used.div_duration_f64(passes[passes.len() - 1].ended - passes[0].started);
            if share < MIN_SHARE {
                let percent = 100.0 * share;
                warning!(
                    "we had {percent:.0}% of the core, not half; other work spoils this round"
                );
            }

            // One factor for both sides, so that it leaves their ratio alone.
            let mut ours = self.timer.summarise(passes)?;
            (ours.passes.iter_mut())
                .chain([&mut theirs.ns_per_eval])
                .chain(&mut theirs.load_ms)
                .for_each(|time| *time *= share);
            Ok(Some(Bout { ours, theirs }))
        })
    }
}

fn fall_back(reason: &str) -> Method {
    warning!("the two sides take turns, which is less precise, because {reason}");
    Method::Turns
}

/// Which of our passes ended during the peer's timed work, which is the last that it does.
fn overlap(passes: &[Pass], peer_ended: Instant, peer_took: Duration) -> Range<usize> {
    let end = passes.partition_point(|pass| pass.ended <= peer_ended);
    let start = passes[..end].partition_point(|pass| peer_ended - pass.ended > peer_took);
    start..end
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_passes_beside_the_peers_count() {
        let (zero, seconds) = (Instant::now(), Duration::from_secs);
        let passes = [0, 10, 20, 30, 40].map(|start| Pass {
            started: zero + seconds(start),
            ended: zero + seconds(start + 10),
            checksum: 0,
        });
        let counted = |ended, took| overlap(&passes, zero + seconds(ended), took);
        assert_eq!(counted(45, seconds(20)), 2..4);
        assert_eq!(counted(45, Duration::MAX), 0..4);
        assert!(counted(45, seconds(2)).is_empty());
        assert!(counted(5, seconds(5)).is_empty());
    }
}
