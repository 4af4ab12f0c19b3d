//! `shogi bench`.

use std::hint::black_box;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::ensure;
use nnue_core::shogi::{Embedder, Evaluator};

use super::game::Game;
use super::net::NetArgs;
use crate::flags::count_in;
use crate::output::{self, outln};
use crate::positions::for_each_line;

/// Random legal moves, with captures, promotions, drops and checks.
const BUILT_IN_GAME: &str = include_str!("random-game.usi");
/// Short inputs are repeated up to this many positions, so that the clock's grain does not count.
const POSITIONS_PER_REPETITION: usize = 50_000;
/// All are held in memory.
const MAX_POSITIONS: usize = 1_000_000;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    net: NetArgs,

    /// Games, as USI `position … moves …` lines [default: a built-in random game]
    #[arg(long, short, value_name = "FILE")]
    input: Option<PathBuf>,

    /// How often to time each part; the median is reported
    #[arg(long, value_name = "N", default_value_t = 7, value_parser = count_in::<u16>(1..=u16::MAX.into()))]
    repetitions: u16,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let network = args.net.open()?;
    let games = read_games(args)?;
    let positions: Vec<_> = games.iter().flat_map(|game| &game.positions).collect();
    let time = |pass: &mut dyn FnMut() -> anyhow::Result<()>| {
        median_nanoseconds(positions.len(), args.repetitions, pass)
    };

    let mut embedder = Embedder::new(&network);
    let embedding = time(&mut || {
        for position in &positions {
            black_box(embedder.embed(position));
        }
        Ok(())
    })?;
    let fresh = time(&mut || {
        for position in &positions {
            black_box(network.evaluate(position));
        }
        Ok(())
    })?;
    let longest = games.iter().map(|game| game.moves.len()).max().unwrap_or(0);
    let mut evaluator = Evaluator::with_max_plies(&network, positions[0], longest)?;
    let incremental = time(&mut || {
        for game in &games {
            evaluator.reset(&game.positions[0]);
            black_box(evaluator.evaluate());
            for &mv in &game.moves {
                evaluator.push(mv)?;
                black_box(evaluator.evaluate());
            }
        }
        Ok(())
    })?;

    if args.json {
        return output::json(&serde_json::json!({
            "backend": network.backend().name(),
            "evals": positions.len(),
            "ns_per_embedding": embedding,
            "ns_per_fresh_eval": fresh,
            "ns_per_eval": incremental,
        }));
    }
    outln!(
        "{} on {}, {} positions",
        network.sizes(),
        network.backend(),
        positions.len()
    )?;
    for (name, time) in [
        ("embedding layer", embedding),
        ("fresh evaluation", fresh),
        ("move and evaluation", incremental),
    ] {
        outln!("{name:20}{time:8.1} ns {:8.2} million/s", 1e3 / time)?;
    }
    Ok(())
}

fn read_games(args: &Args) -> anyhow::Result<Vec<Game>> {
    let Some(path) = &args.input else {
        return Ok(vec![BUILT_IN_GAME.parse()?]);
    };
    let (mut games, mut positions) = (Vec::new(), 0);
    for_each_line(path, |line| {
        let game: Game = line.parse()?;
        positions += game.positions.len();
        ensure!(
            positions <= MAX_POSITIONS,
            "a benchmark is limited to {MAX_POSITIONS} positions"
        );
        games.push(game);
        Ok(())
    })?;
    Ok(games)
}

/// The time for one of the `positions` that `pass` goes through.
fn median_nanoseconds(
    positions: usize,
    repetitions: u16,
    pass: &mut dyn FnMut() -> anyhow::Result<()>,
) -> anyhow::Result<f64> {
    let passes = POSITIONS_PER_REPETITION.div_ceil(positions);
    let mut times = Vec::new();
    for _ in 0..repetitions {
        let start = Instant::now();
        (0..passes).try_for_each(|_| pass())?;
        times.push(start.elapsed().as_secs_f64() * 1e9 / (passes * positions) as f64);
    }
    times.sort_by(f64::total_cmp);
    Ok(times[times.len() / 2])
}
