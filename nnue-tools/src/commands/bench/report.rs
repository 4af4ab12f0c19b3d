//! What `bench` prints.

use std::io;

use serde::Serialize;

use super::contest::{Bout, Method};
use crate::output::outln;

#[derive(Serialize)]
pub(super) struct Report {
    pub(super) net: String,
    pub(super) architecture: String,
    pub(super) backend: String,
    pub(super) load_ms: f64,
    pub(super) walk: String,
    pub(super) evals: usize,
    pub(super) moves: usize,
    pub(super) king_moves: usize,
    pub(super) captures: usize,
    pub(super) checksum: i64,
    pub(super) repetitions: u32,
    pub(super) threads: u16,
    /// On each thread, with the board's time.
    pub(super) ns_per_eval: f64,
    pub(super) best_ns_per_eval: f64,
    pub(super) board_ns_per_eval: f64,
    /// Of all threads together.
    pub(super) evals_per_second: f64,
    pub(super) rounds: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) peer: Option<PeerReport>,
}

#[derive(Serialize)]
pub(super) struct PeerReport {
    method: Method,
    ns_per_eval: f64,
    load_ms: Option<f64>,
    rounds: Vec<f64>,
    /// The peer's time divided by ours, round by round; the median of those.
    ratio: f64,
    min_ratio: f64,
    max_ratio: f64,
}

impl PeerReport {
    pub(super) fn new(method: Method, bouts: &[Bout]) -> Self {
        let rounds: Vec<f64> = bouts.iter().map(|bout| bout.theirs.ns_per_eval).collect();
        let ratios: Vec<f64> = (bouts.iter())
            .map(|bout| bout.theirs.ns_per_eval / median(&bout.ours.passes))
            .collect();
        let loads: Option<Vec<f64>> = bouts.iter().map(|bout| bout.theirs.load_ms).collect();
        Self {
            method,
            ns_per_eval: median(&rounds),
            load_ms: loads.as_deref().map(median),
            rounds,
            ratio: median(&ratios),
            min_ratio: ratios.iter().copied().fold(f64::INFINITY, f64::min),
            max_ratio: ratios.iter().copied().fold(0.0, f64::max),
        }
    }

    fn print(&self) -> io::Result<()> {
        let Self {
            ns_per_eval,
            ratio,
            min_ratio,
            max_ratio,
            ..
        } = self;
        let method = match self.method {
            Method::AtOnce => "at once on one core",
            Method::Turns => "in turns",
        };
        outln!("peer        {ns_per_eval:.1} ns per evaluation, {ratio:.3} times ours")?;
        match self.rounds.len() {
            1 => outln!("rounds      1, {method}")?,
            count => {
                outln!("rounds      {count}, {method}: from {min_ratio:.3} to {max_ratio:.3}")?;
            }
        }
        self.load_ms
            .map_or(Ok(()), |time| outln!("peer loads  {time:.1} ms"))
    }
}

impl Report {
    pub(super) fn print(&self) -> io::Result<()> {
        let Self {
            evals,
            moves,
            checksum,
            ..
        } = self;
        outln!("net         {}", self.architecture)?;
        outln!("back end    {}", self.backend)?;
        outln!("loading     {:.1} ms", self.load_ms)?;
        outln!("walk        {evals} evaluations, {moves} moves, checksum {checksum}")?;
        outln!(
            "time        {:.1} ns per evaluation (best pass {:.1})",
            self.ns_per_eval,
            self.best_ns_per_eval
        )?;
        outln!("board alone {:.1} ns of that", self.board_ns_per_eval)?;
        let threads = if self.threads > 1 {
            format!(" on {} threads", self.threads)
        } else {
            String::new()
        };
        outln!(
            "throughput  {:.2} million evaluations a second{threads}",
            self.evals_per_second / 1e6
        )?;
        self.peer.as_ref().map_or(Ok(()), PeerReport::print)
    }
}

pub(super) fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2])
}
