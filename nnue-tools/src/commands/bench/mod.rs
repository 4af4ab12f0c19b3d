//! `nnue-tools bench`.

mod peer;
mod replay;

use std::io;
use std::path::PathBuf;
use std::sync::Barrier;
use std::thread;
use std::time::Instant;

use anyhow::{Context, ensure};
use nnue_core::{Board, Evaluator, Network};
use serde::Serialize;

use self::peer::Claim;
use self::replay::Replay;
use crate::error::UsageError;
use crate::flags::{NetArgs, count_in};
use crate::output::{self, outln, warning};
use crate::positions::Step;
use crate::program::Program;
use crate::progress::{Progress, Unit};

const ROUNDS_WITH_PEER: u32 = 3;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    net: NetArgs,

    /// The walk to replay: lines of `FEN | steps`
    #[arg(long, short, value_name = "WALK")]
    input: PathBuf,

    /// Passes over the walk in each round; their median counts
    #[arg(long, value_name = "N", default_value_t = 7, value_parser = count_in::<u32>(1..=100_000))]
    repetitions: u32,

    /// Time `COMMAND NET WALK REPETITIONS` too, in turns; it prints `ns_per_eval N checksum N`
    #[arg(long, value_name = "COMMAND")]
    peer: Option<Program>,

    /// Turns that each side takes; their median counts [default: 1, or 3 with a peer]
    #[arg(long, value_name = "N", value_parser = count_in::<u32>(1..=1000))]
    rounds: Option<u32>,

    /// Threads that each replay the whole walk on the one network
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = count_in::<u16>(1..=512), conflicts_with = "peer")]
    threads: u16,

    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Results {
    net: String,
    architecture: String,
    backend: String,
    load_ms: f64,
    evals: usize,
    moves: usize,
    checksum: i64,
    repetitions: u32,
    threads: u16,
    /// On each thread, with the board's time.
    ns_per_eval: f64,
    best_ns_per_eval: f64,
    board_ns_per_eval: f64,
    /// Of all threads together.
    evals_per_second: f64,
    rounds: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    peer: Option<PeerResults>,
}

#[derive(Serialize)]
struct PeerResults {
    ns_per_eval: f64,
    load_ms: Option<f64>,
    rounds: Vec<f64>,
    /// The peer's time divided by ours, round by round; the median of those.
    ratio: f64,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let source = args.net.source()?;
    let net_path = args.net.path();
    let peer = match (&args.peer, net_path.as_deref()) {
        (None, _) => None,
        (Some(peer), Some(net)) if args.input.as_os_str() != "-" => Some((peer, net)),
        _ => return Err(UsageError("a peer needs the net and the walk as files".into()).into()),
    };
    let started = Instant::now();
    let network = args.net.open_source(&source)?;
    let load_ms = 1e3 * started.elapsed().as_secs_f64();
    let replay = Replay::read(&args.input)?;
    let evals = replay.count(|step| *step == Step::Evaluate);
    ensure!(
        evals > 0,
        "{}: the walk has no `=`, so there is nothing to time",
        args.input.display()
    );
    if cfg!(debug_assertions) {
        warning!("this is a debug build; build with --release for timings");
    }

    let round_count = args
        .rounds
        .unwrap_or(if peer.is_some() { ROUNDS_WITH_PEER } else { 1 });
    let progress = Progress::new(
        "timing",
        Unit::Items("passes"),
        Some(u64::from(round_count * args.repetitions)),
    );
    let timer = Timer {
        args,
        network: &network,
        replay: &replay,
        evals,
    };
    let (mut rounds, mut claims) = (Vec::new(), Vec::new());
    for _ in 0..round_count {
        let round = timer.round::<true>(|| progress.advance(1))?;
        if let Some((peer, net)) = peer {
            let claim = peer::run(peer, net, &args.input, args.repetitions)?;
            let (theirs, ours) = (claim.checksum, round.checksum);
            ensure!(
                theirs == ours,
                "the peer's checksum is {theirs} and ours is {ours}, so the times cannot be compared"
            );
            claims.push(claim);
        }
        rounds.push(round);
    }
    let board = timer.round::<false>(|| {})?;
    drop(progress);

    let medians: Vec<f64> = rounds.iter().map(|round| median(&round.passes)).collect();
    let results = Results {
        net: source.to_string(),
        architecture: network.architecture().to_string(),
        backend: network.backend().to_string(),
        load_ms,
        evals,
        moves: replay.count(|step| matches!(step, Step::Play(_))),
        checksum: rounds[0].checksum,
        repetitions: args.repetitions,
        threads: args.threads,
        ns_per_eval: median(&medians),
        best_ns_per_eval: rounds
            .iter()
            .flat_map(|round| &round.passes)
            .copied()
            .fold(f64::INFINITY, f64::min),
        board_ns_per_eval: median(&board.passes),
        evals_per_second: 1e9 * f64::from(args.threads) / median(&medians),
        peer: peer.map(|_| PeerResults::new(&claims, &medians)),
        rounds: medians,
    };
    if args.json {
        output::json(&results)
    } else {
        Ok(results.print()?)
    }
}

struct Timer<'a> {
    args: &'a Args,
    network: &'a Network<'static>,
    replay: &'a Replay,
    evals: usize,
}

struct Round {
    /// The time of each pass, in nanoseconds per evaluation.
    passes: Vec<f64>,
    checksum: i64,
}

impl Timer<'_> {
    /// All threads' passes. As for a peer, the evaluators are new and there is no warm-up.
    fn round<const EVALUATE: bool>(&self, after_pass: impl Fn()) -> anyhow::Result<Round> {
        let start_line = Barrier::new(self.args.threads.into());
        thread::scope(|scope| {
            let others: Vec<_> = (1..self.args.threads)
                .map(|_| scope.spawn(|| self.passes::<EVALUATE>(&start_line, || {})))
                .collect();
            let mut round = self.passes::<EVALUATE>(&start_line, after_pass)?;
            for other in others {
                let other = other.join().ok().context("a thread failed")??;
                ensure!(
                    other.checksum == round.checksum,
                    "two threads disagree on the checksum"
                );
                round.passes.extend(other.passes);
            }
            Ok(round)
        })
    }

    fn passes<const EVALUATE: bool>(
        &self,
        start_line: &Barrier,
        after_pass: impl Fn(),
    ) -> anyhow::Result<Round> {
        let mut evaluator = Evaluator::new(self.network, &Board::start());
        let mut round = Round {
            passes: Vec::new(),
            checksum: 0,
        };
        start_line.wait();
        for pass in 0..self.args.repetitions {
            let started = Instant::now();
            let checksum = self.replay.run::<EVALUATE>(&mut evaluator)?;
            round
                .passes
                .push(started.elapsed().as_nanos() as f64 / self.evals as f64);
            ensure!(
                pass == 0 || checksum == round.checksum,
                "two passes disagree on the checksum"
            );
            round.checksum = checksum;
            after_pass();
        }
        Ok(round)
    }
}

impl PeerResults {
    fn new(claims: &[Claim], ours: &[f64]) -> Self {
        let rounds: Vec<f64> = claims.iter().map(|claim| claim.ns_per_eval).collect();
        let ratios: Vec<f64> = rounds
            .iter()
            .zip(ours)
            .map(|(theirs, ours)| theirs / ours)
            .collect();
        let loads: Option<Vec<f64>> = claims.iter().map(|claim| claim.load_ms).collect();
        Self {
            ns_per_eval: median(&rounds),
            load_ms: loads.as_deref().map(median),
            rounds,
            ratio: median(&ratios),
        }
    }
}

impl Results {
    fn print(&self) -> io::Result<()> {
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
        if let Some(peer) = &self.peer {
            outln!(
                "peer        {:.1} ns per evaluation, {:.2} times ours",
                peer.ns_per_eval,
                peer.ratio
            )?;
            peer.load_ms
                .map_or(Ok(()), |time| outln!("peer loads  {time:.1} ms"))?;
        }
        Ok(())
    }
}

fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2])
}
