//! The `bench` command: a fixed search, whose node count is a signature of the engine and its net.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::Context;
use nnue_train::text::quote;

use super::info::info;
use crate::engine::{Game, Judge, Limits, MAX_DEPTH, Searcher, Table};
use crate::output::outln;
use crate::positions::Start;

const DEFAULT_DEPTH: u8 = 11;
/// Fixed, like the single thread, so that no option changes the count.
const HASH_MEGABYTES: usize = 16;

/// Openings, middlegames and endings, with castling, en passant, promotions and Chess960.
const POSITIONS: [&str; 8] = [
    "startpos",
    "startpos moves e2e4 c7c5 g1f3 d7d6 d2d4 c5d4 f3d4 g8f6 b1c3 a7a6 c1e3 e7e5 d4b3 c8e6",
    "startpos moves e2e4 e7e6 e4e5 d7d5",
    "r3k2r/p1ppqpb1/bn2pnp1/3PN3/1p2P3/2N2Q1p/PPPBBPPP/R3K2R w KQkq - 0 1",
    "nrk1brqb/pp1p1ppp/2pn4/4p3/4P3/1N1P1P2/PPP3PP/1RKNBRQB w FBfb - 1 5",
    "2r2rk1/1p3ppp/p2pb3/4p3/4P3/1PN2P2/P1P3PP/2KR3R w - - 0 20",
    "8/2p5/3p4/KP5r/1R3p1k/8/4P1P1/8 w - - 0 1",
    "8/P4k2/8/3n4/8/5K2/1p4B1/8 w - - 0 60",
];

/// Takes a depth, or nothing.
pub(super) fn run(judge: &Judge, arguments: &str, stop: &AtomicBool) -> anyhow::Result<()> {
    let depth = match arguments.trim() {
        "" => DEFAULT_DEPTH,
        text => (text
            .parse()
            .ok()
            .filter(|depth| (1..=MAX_DEPTH).contains(depth)))
        .with_context(|| {
            format!(
                "`bench` takes a depth from 1 to {MAX_DEPTH}, not {}",
                quote(text)
            )
        })?,
    };
    measure(judge, depth, stop, info)
}

/// Prints the last line alone.
pub(super) fn print_signature(judge: &Judge) -> anyhow::Result<()> {
    measure(judge, DEFAULT_DEPTH, &AtomicBool::new(false), |_| Ok(()))
}

fn measure(
    judge: &Judge,
    depth: u8,
    stop: &AtomicBool,
    remark: fn(&str) -> io::Result<()>,
) -> anyhow::Result<()> {
    let limits = &Limits {
        depth: Some(depth),
        ..Limits::default()
    };
    let table = Table::new(HASH_MEGABYTES)?;
    let mut searcher = Searcher::new(judge, table.into());
    let (mut nodes, mut elapsed) = (0, Duration::ZERO);
    for (number, text) in (1..).zip(POSITIONS) {
        let game = &Game::try_from(&text.parse::<Start>()?)?;
        searcher.new_game();
        let report = searcher.search_alone(game, limits, stop);
        if stop.load(Relaxed) {
            // Part of the count would pass for the signature of another engine.
            return Ok(remark("bench stopped")?);
        }
        remark(&format!(
            "position {number} of {}: {} nodes",
            POSITIONS.len(),
            report.nodes
        ))?;
        nodes += report.nodes;
        elapsed += report.elapsed;
    }
    // The form that testing frameworks such as OpenBench look for.
    Ok(outln!(
        "{nodes} nodes {:.0} nps",
        nodes as f64 / elapsed.as_secs_f64()
    )?)
}
