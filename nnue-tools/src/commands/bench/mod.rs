//! `nnue-tools bench`.

mod contest;
mod cpu;
mod peer;
mod report;
mod timer;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::ensure;
use nnue_core::{BUILTIN_NET, Network};
use nnue_train::net::Source;
use nnue_train::text::{Lines, input_name};
use shakmaty::Role;

use self::contest::{Contest, Method};
use self::peer::Peer;
use self::report::{PeerReport, Report, median};
use self::timer::{Round, Timer};
use crate::error::UsageError;
use crate::flags::{NetArgs, count_in};
use crate::output::{self, warning};
use crate::program::Program;
use crate::progress::{Progress, Unit};
use crate::scratch::Scratch;
use crate::walks::{BuiltInWalk, Replay};

const DEFAULT_WALK: BuiltInWalk = BuiltInWalk::Search;
const ROUNDS_WITH_PEER: u32 = 3;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    net: NetArgs,

    /// The walk to replay: lines of `FEN | steps` [default: the built-in search trees]
    #[arg(long, short, value_name = "WALK")]
    input: Option<PathBuf>,

    /// Passes over the walk in each round; their median counts
    #[arg(long, value_name = "N", default_value_t = 7, value_parser = count_in::<u32>(1..=100_000))]
    repetitions: u32,

    /// Time `COMMAND NET WALK REPETITIONS` too, at once on one core; it prints `ns_per_eval N checksum N`
    ///
    /// The arguments {net}, {walk} and {repetitions} put those elsewhere. Another build of this program is
    /// 'PATH bench --json --net {net} --input {walk} --repetitions {repetitions}'.
    #[arg(long, value_name = "COMMAND")]
    #[allow(clippy::doc_markdown, reason = "this is the help text")]
    peer: Option<Program>,

    /// Run the peer and ourselves one after the other, not at once
    #[arg(long, requires = "peer")]
    turns: bool,

    /// Times to repeat the whole measurement; their median counts [default: 1, or 3 with a peer]
    #[arg(long, value_name = "N", value_parser = count_in::<u32>(1..=1000))]
    rounds: Option<u32>,

    /// Threads that each replay the whole walk on the one network
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = count_in::<u16>(1..=512), conflicts_with = "peer")]
    threads: u16,

    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let source = args.net.source()?;
    let is_piped =
        matches!(source, Source::StandardInput) || args.input.as_deref() == Some(Path::new("-"));
    if args.peer.is_some() && is_piped {
        let cause = "a peer needs the net and the walk as files, not on standard input";
        return Err(UsageError(cause.into()).into());
    }
    let started = Instant::now();
    let network = args.net.load(&source)?;
    let load_ms = 1e3 * started.elapsed().as_secs_f64();
    args.net.check(&source, &network);
    let (walk, replay) = match &args.input {
        Some(path) => (input_name(path), Replay::read(Lines::open(path)?)?),
        None => (DEFAULT_WALK.to_string(), Replay::built_in(DEFAULT_WALK)?),
    };
    let evals = replay.evaluations();
    ensure!(
        evals > 0,
        "{walk}: the walk has no `=`, so there is nothing to time"
    );
    if cfg!(debug_assertions) {
        warning!("this is a debug build; build with --release for timings");
    }

    let timer = Timer {
        replay: &replay,
        evals,
        repetitions: args.repetitions,
        threads: args.threads,
    };
    let (architecture, backend) = (network.architecture().to_string(), network.backend());
    // First, so that as another build's peer we end with the timed work.
    let board = timer.round::<false>(&network, || {})?;
    let (rounds, peer) = match &args.peer {
        None => (time_alone(args, timer, &network)?, None),
        Some(program) => {
            drop(network);
            let (rounds, peer) = time_against(program, args, timer, &source)?;
            (rounds, Some(peer))
        }
    };

    let medians: Vec<f64> = rounds.iter().map(|round| median(&round.passes)).collect();
    let passes = rounds.iter().flat_map(|round| &round.passes);
    let report = Report {
        net: source.to_string(),
        architecture,
        backend: backend.to_string(),
        load_ms,
        walk,
        evals,
        moves: replay.moves().count(),
        king_moves: replay.moves().filter(|mv| mv.role() == Role::King).count(),
        captures: replay.moves().filter(|mv| mv.is_capture()).count(),
        checksum: rounds[0].checksum,
        repetitions: args.repetitions,
        threads: args.threads,
        ns_per_eval: median(&medians),
        best_ns_per_eval: passes.copied().fold(f64::INFINITY, f64::min),
        board_ns_per_eval: median(&board.passes),
        evals_per_second: 1e9 * f64::from(args.threads) / median(&medians),
        rounds: medians,
        peer,
    };
    if args.json {
        output::json(&report)
    } else {
        Ok(report.print()?)
    }
}

fn time_alone(args: &Args, timer: Timer, network: &Network) -> anyhow::Result<Vec<Round>> {
    let count = args.rounds.unwrap_or(1);
    let total = u64::from(count * args.repetitions);
    let progress = Progress::new("timing", Unit::Items("passes"), Some(total));
    (0..count)
        .map(|_| timer.round::<true>(network, || progress.advance(1)))
        .collect()
}

fn time_against(
    program: &Program,
    args: &Args,
    timer: Timer,
    source: &Source,
) -> anyhow::Result<(Vec<Round>, PeerReport)> {
    let scratch = Scratch;
    let net = match args.net.path() {
        Some(path) => path,
        None => scratch.write("builtin.nnue", BUILTIN_NET)?,
    };
    let walk = match &args.input {
        Some(path) => path.clone(),
        None => scratch.write("search.walk", &DEFAULT_WALK.text())?,
    };
    let contest = Contest {
        timer,
        peer: Peer {
            program,
            net: &net,
            walk: &walk,
            repetitions: args.repetitions,
        },
        open_network: &|| args.net.load(source),
    };
    let wanted = if args.turns {
        Method::Turns
    } else {
        Method::AtOnce
    };
    let count = args.rounds.unwrap_or(ROUNDS_WITH_PEER);
    let progress = Progress::new("timing", Unit::Items("rounds"), Some(count.into()));
    let (method, bouts) = contest.run(wanted, count, &progress)?;
    let report = PeerReport::new(method, &bouts);
    Ok((bouts.into_iter().map(|bout| bout.ours).collect(), report))
}
