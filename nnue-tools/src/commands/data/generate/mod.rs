//! `nnue-tools data generate`.

mod self_play;
mod shard;

use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use clap::value_parser;
use indicatif::HumanCount;
use nnue_train::data::Entry;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use shakmaty::Chess;

use self::self_play::Rules;
use self::shard::Shard;
use super::output::Output;
use crate::engine::{Judge, Limits, MAX_DEPTH, Searcher, Table};
use crate::error::UsageError;
use crate::flags::{NetArgs, OutputFormatArgs, ThreadArgs, count_in};
use crate::interrupt;
use crate::openings::{self, Openings, book};
use crate::output::{counted, note, warning};
use crate::progress::{Progress, Unit};

const DEFAULT_NODES: u64 = 5000;
const DEFAULT_GAMES: u64 = 100;
const DEFAULT_RANDOM_PLIES: u16 = 8;
const DEFAULT_RANDOM_PLIES_AFTER_BOOK: u16 = 2;
/// A game's usual length.
const TYPICAL_PLIES: u64 = 100;
/// How soon an interruption is noticed.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
// Nothing is read, so `--format` can only mean the output's.
#[command(mut_arg("to", |to| to.alias("format")))]
pub(crate) struct Args {
    /// The file to write; its extension gives the format. `-` is standard output, and needs --to
    output: PathBuf,

    #[command(flatten)]
    format: OutputFormatArgs,

    /// Games to play, over all shards [default: 100, unless --positions is given]
    #[arg(long, value_name = "N", value_parser = count_in::<NonZeroU64>(1..=u64::MAX), help_heading = "Amount")]
    games: Option<NonZeroU64>,

    /// Positions to write, over all shards
    #[arg(long, aliases = ["count", "entries"], value_name = "N", value_parser = count_in::<NonZeroU64>(1..=u64::MAX), help_heading = "Amount")]
    positions: Option<NonZeroU64>,

    /// Search each position to this depth
    #[arg(long, value_name = "PLIES", value_parser = count_in::<u8>(1..=MAX_DEPTH.into()), help_heading = "Search")]
    depth: Option<u8>,

    /// Search this many nodes in each position [default: 5000, unless --depth is given]
    #[arg(long, value_name = "N", value_parser = count_in::<NonZeroU64>(1..=u64::MAX), help_heading = "Search")]
    nodes: Option<NonZeroU64>,

    /// Start from these openings: a .pgn file, or one FEN or EPD record a line
    #[arg(long, value_name = "FILE", help_heading = "Openings")]
    book: Option<PathBuf>,

    /// Start from the Chess960 positions
    #[arg(long, conflicts_with = "book", help_heading = "Openings")]
    chess960: bool,

    /// Random moves that open each game and are not written [default: 8, or 2 with a book]
    #[arg(long, value_name = "PLIES", value_parser = count_in::<u16>(0..=200), help_heading = "Openings")]
    random_plies: Option<u16>,

    /// Call a game won once the score stays this far from zero, in the net's units
    #[arg(long, value_name = "SCORE", default_value_t = 3000, value_parser = value_parser!(i32).range(1..), help_heading = "Search")]
    eval_limit: i32,

    /// Call a game drawn after this many searched plies
    #[arg(long, value_name = "PLIES", default_value_t = 400, value_parser = count_in::<u16>(1..=10_000), help_heading = "Search")]
    max_plies: u16,

    /// With one release, the same seed gives the same file, on any machine and any number of threads
    #[arg(long, default_value_t = 0)]
    seed: u64,

    /// Play only part I of N; give every machine the same other options
    #[arg(
        long,
        value_name = "I/N",
        default_value = "1/1",
        help_heading = "Amount"
    )]
    shard: Shard,

    #[command(flatten)]
    threads: ThreadArgs,

    /// Each thread's hash table, in MiB
    #[arg(long, value_name = "MIB", default_value_t = 2, value_parser = value_parser!(u16).range(1..=4096), help_heading = "Search")]
    hash: u16,

    /// Count material instead of using a net
    #[arg(long, conflicts_with = "net", help_heading = "Net")]
    material: bool,

    #[command(flatten)]
    net: NetArgs,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let plan = Plan::new(args)?;
    if plan.games == Some(0) || plan.positions == Some(0) {
        bail!(UsageError("this shard has nothing to do; ask for at least as many games and positions as there are shards".into()));
    }
    let mut writer = Output::create(
        &args.output,
        args.format.to,
        args.book.iter().chain(&args.net.path()),
    )?;
    let threads = args.threads.count();
    let tables: Vec<Table> = (0..threads)
        .map(|_| Table::new(args.hash.into()))
        .collect::<Result<_, _>>()?;

    let interrupted = interrupt::watch()?;
    let started = Instant::now();
    let (sender, games) = mpsc::sync_channel(threads);
    let tally = thread::scope(|scope| {
        let spawned = tables.into_iter().try_for_each(|table| {
            let (plan, sender) = (&plan, sender.clone());
            thread::Builder::new()
                .spawn_scoped(scope, move || plan.play_games(table, &sender))
                .map(drop)
        });
        drop(sender);
        let tally = (spawned.context("cannot start a thread"))
            .and_then(|()| plan.write_games(games, &mut writer, interrupted));
        plan.stop.store(true, Relaxed);
        tally
    })?;
    ensure!(
        tally.positions > 0 || !interrupted.load(Relaxed),
        "interrupted before the first game ended; nothing was written"
    );
    writer.commit()?;

    let seconds = started.elapsed().as_secs_f64();
    note!(
        "{} from {} in {seconds:.1} s ({} positions a second)",
        counted(tally.positions, "position", "positions"),
        counted(tally.games, "game", "games"),
        HumanCount((tally.positions as f64 / seconds) as u64)
    );
    if interrupted.load(Relaxed) {
        interrupt::exit();
    }
    Ok(())
}

/// What this shard has to do. All threads share it.
struct Plan {
    judge: Judge,
    openings: Openings,
    rules: Rules,
    seed: u64,
    shard: Shard,
    games: Option<u64>,
    positions: Option<u64>,
    next_game: AtomicU64,
    stop: AtomicBool,
}

/// A game's place among this shard's games, and its entries.
type Played = (u64, Vec<Entry>);

#[derive(Default)]
struct Tally {
    games: u64,
    positions: u64,
}

impl Plan {
    fn new(args: &Args) -> anyhow::Result<Self> {
        let (starts, random_plies) = match &args.book {
            Some(path) => (book::read(path)?, DEFAULT_RANDOM_PLIES_AFTER_BOOK),
            None if args.chess960 => (openings::chess960_starts(), DEFAULT_RANDOM_PLIES),
            None => (vec![Chess::new()], DEFAULT_RANDOM_PLIES),
        };
        let random_plies = args.random_plies.unwrap_or(random_plies);
        let openings = Openings::new(
            starts,
            random_plies,
            &mut ChaCha8Rng::seed_from_u64(args.seed),
        );

        let mut games = args
            .games
            .map(u64::from)
            .or(args.positions.is_none().then_some(DEFAULT_GAMES));
        if let Some(distinct) = openings
            .distinct_games()
            .filter(|&distinct| games.is_none_or(|games| games > distinct))
        {
            warning!(
                "without random plies the games would repeat, so the number played is at most {distinct}"
            );
            games = Some(distinct);
        }
        let planned = games.or(args
            .positions
            .map(|positions| positions.get() / TYPICAL_PLIES));
        if random_plies > 0 && planned > Some(openings.variety() / 10) {
            warning!(
                "there are few openings for so many games, so some games will repeat; raise --random-plies"
            );
        }
        let nodes = args
            .nodes
            .map(u64::from)
            .or(args.depth.is_none().then_some(DEFAULT_NODES));
        let limits = Limits {
            depth: args.depth,
            nodes,
            ..Limits::default()
        };
        Ok(Self {
            judge: if args.material {
                Judge::Material
            } else {
                Judge::Net(args.net.open()?.into())
            },
            openings,
            rules: Rules {
                limits,
                eval_limit: args.eval_limit,
                max_plies: args.max_plies,
            },
            seed: args.seed,
            shard: args.shard,
            games: games.map(|games| args.shard.share(games)),
            positions: args
                .positions
                .map(|positions| args.shard.share(positions.get())),
            next_game: AtomicU64::new(0),
            stop: AtomicBool::new(false),
        })
    }

    fn play_games(&self, table: Table, finished: &SyncSender<Played>) {
        let mut searcher = Searcher::new(&self.judge, table.into());
        loop {
            let index = self.next_game.fetch_add(1, Relaxed);
            if self.games.is_some_and(|games| index >= games) {
                return;
            }
            let number = self.shard.game_number(index);
            let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
            // Stream 0 shuffled the starts.
            rng.set_stream(number + 1);
            let game = self.openings.open(number, &mut rng);
            let entries = self_play::play(&mut searcher, game, &self.rules, &self.stop);
            if entries.is_none_or(|entries| finished.send((index, entries)).is_err()) {
                return;
            }
        }
    }

    /// Writes games in the order of their numbers, whichever ends first.
    #[expect(
        clippy::needless_pass_by_value,
        reason = "dropping the receiver releases waiting threads"
    )]
    fn write_games(
        &self,
        finished: Receiver<Played>,
        writer: &mut Output,
        interrupted: &AtomicBool,
    ) -> anyhow::Result<Tally> {
        let progress = match self.positions {
            Some(_) => Progress::new("generating", Unit::Items("positions"), self.positions),
            None => Progress::new("generating", Unit::Items("games"), self.games),
        };
        let wanted = self.positions.unwrap_or(u64::MAX);
        let (mut tally, mut waiting) = (Tally::default(), BTreeMap::new());
        while tally.positions < wanted && !interrupted.load(Relaxed) {
            let Some(entries) = waiting.remove(&tally.games) else {
                match finished.recv_timeout(POLL_INTERVAL) {
                    Ok((index, entries)) => _ = waiting.insert(index, entries),
                    Err(mpsc::RecvTimeoutError::Timeout) => {}
                    Err(mpsc::RecvTimeoutError::Disconnected) => break,
                }
                continue;
            };
            for entry in &entries {
                if tally.positions < wanted {
                    writer.write(entry)?;
                    tally.positions = writer.written();
                }
            }
            tally.games += 1;
            progress.set_position(if self.positions.is_some() {
                tally.positions
            } else {
                tally.games
            });
        }
        Ok(tally)
    }
}
