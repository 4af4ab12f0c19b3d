//! Timing our own side.

use std::sync::Barrier;
use std::thread;
use std::time::Instant;

use anyhow::{Context, ensure};
use nnue_core::{Board, Evaluator, Network};

use crate::walks::Replay;

/// Times passes over one walk.
#[derive(Clone, Copy)]
pub(super) struct Timer<'a> {
    pub(super) replay: &'a Replay,
    /// In one pass.
    pub(super) evals: usize,
    pub(super) repetitions: u32,
    pub(super) threads: u16,
}

pub(super) struct Round {
    /// The time of each pass, in nanoseconds per evaluation.
    pub(super) passes: Vec<f64>,
    pub(super) checksum: i64,
}

/// One replay of the whole walk.
pub(super) struct Pass {
    pub(super) started: Instant,
    pub(super) ended: Instant,
    /// The sum of all `psqt + positional`.
    pub(super) checksum: i64,
}

impl Timer<'_> {
    /// All threads' passes. As for a peer, the evaluators are new and there is no warm-up.
    pub(super) fn round<const EVALUATE: bool>(
        &self,
        network: &Network,
        after_pass: impl Fn(),
    ) -> anyhow::Result<Round> {
        let start_line = Barrier::new(self.threads.into());
        let repeat = |after_pass: &dyn Fn()| -> anyhow::Result<Vec<Pass>> {
            let mut evaluator = Evaluator::new(network, &Board::start());
            start_line.wait();
            (0..self.repetitions)
                .map(|_| {
                    self.pass::<EVALUATE>(&mut evaluator)
                        .inspect(|_| after_pass())
                })
                .collect()
        };
        thread::scope(|scope| {
            let others: Vec<_> = (1..self.threads)
                .map(|_| scope.spawn(|| repeat(&|| {})))
                .collect();
            let mut passes = repeat(&after_pass)?;
            for other in others {
                passes.extend(other.join().ok().context("a thread failed")??);
            }
            self.summarise(&passes)
        })
    }

    pub(super) fn pass<const EVALUATE: bool>(
        &self,
        evaluator: &mut Evaluator,
    ) -> anyhow::Result<Pass> {
        let mut checksum = 0;
        let started = Instant::now();
        self.replay.run::<EVALUATE>(evaluator, |evaluation| {
            checksum += i64::from(evaluation.psqt()) + i64::from(evaluation.positional());
        })?;
        Ok(Pass {
            started,
            ended: Instant::now(),
            checksum,
        })
    }

    /// There must be a pass.
    pub(super) fn summarise(&self, passes: &[Pass]) -> anyhow::Result<Round> {
        let checksum = passes[0].checksum;
        ensure!(
            passes.iter().all(|pass| pass.checksum == checksum),
            "two passes disagree on the checksum"
        );
        let time = |pass: &Pass| (pass.ended - pass.started).as_nanos() as f64 / self.evals as f64;
        Ok(Round {
            passes: passes.iter().map(time).collect(),
            checksum,
        })
    }
}
