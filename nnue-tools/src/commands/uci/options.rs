//! What `setoption` changes.

use std::io;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use nnue_train::text::quote;
use shakmaty::uci::UciMove;
use shakmaty::{CastlingMode, Chess, Move, Position};

use super::info::info;
use crate::engine::{Judge, Table, Team};
use crate::flags::NetArgs;
use crate::net;
use crate::output::{Printable, outln};
use crate::positions::unquote;

/// How the protocol writes an empty string.
const EMPTY: &str = "<empty>";

const HASH: Spin = Spin {
    name: "Hash",
    default: 16,
    min: 1,
    max: 65_536,
};
const THREADS: Spin = Spin {
    name: "Threads",
    default: 1,
    min: 1,
    max: 512,
};
const MOVE_OVERHEAD: Spin = Spin {
    name: "Move Overhead",
    default: 30,
    min: 0,
    max: 5000,
};
const MULTI_PV: Spin = Spin {
    name: "MultiPV",
    default: 1,
    min: 1,
    max: 256,
};

/// An option whose value is a whole number.
struct Spin {
    name: &'static str,
    default: usize,
    min: usize,
    max: usize,
}

impl Spin {
    fn parse(&self, value: &str) -> anyhow::Result<usize> {
        let Self { name, min, max, .. } = self;
        let number = value
            .parse()
            .ok()
            .filter(|number| (min..=max).contains(&number));
        number.with_context(|| {
            format!(
                "{name} is a whole number from {min} to {max}, not {}",
                quote(value)
            )
        })
    }
}

fn parse_check(name: &str, value: &str) -> anyhow::Result<bool> {
    let flag = value.to_ascii_lowercase().parse().ok();
    flag.with_context(|| format!("{name} is true or false, not {}", quote(value)))
}

pub(super) struct Options<'a> {
    net: &'a NetArgs,
    /// Whether `--material` was given.
    material_by_default: bool,
    pub(super) judge: Judge,
    pub(super) table: Arc<Table>,
    threads: NonZeroUsize,
    /// Kept back from the clock for the time that messages take.
    pub(super) move_overhead: Duration,
    pub(super) lines: usize,
    /// Whether the GUI wants a move to ponder on.
    pub(super) ponder: bool,
    pub(super) chess960: bool,
}

impl<'a> Options<'a> {
    pub(super) fn new(net: &'a NetArgs, material: bool) -> anyhow::Result<Self> {
        Ok(Self {
            net,
            material_by_default: material,
            judge: default_judge(net, material)?,
            table: Table::new(HASH.default)?.into(),
            threads: NonZeroUsize::MIN,
            move_overhead: Duration::from_millis(MOVE_OVERHEAD.default as u64),
            lines: MULTI_PV.default,
            ponder: false,
            chess960: false,
        })
    }

    pub(super) fn team(&self) -> Team {
        Team::new(&self.judge, &self.table, self.threads)
    }

    pub(super) fn declare(&self) -> io::Result<()> {
        let file = self
            .net
            .path()
            .map_or(EMPTY.into(), |path| path.display().to_string());
        outln!(
            "option name EvalFile type string default {}",
            Printable(&file)
        )?;
        for Spin {
            name,
            default,
            min,
            max,
        } in [HASH, THREADS, MOVE_OVERHEAD, MULTI_PV]
        {
            outln!("option name {name} type spin default {default} min {min} max {max}")?;
        }
        outln!("option name Ponder type check default false")?;
        outln!("option name UCI_Chess960 type check default false")?;
        self.announce_judge()
    }

    /// Takes `name NAME value VALUE`. On an error, nothing has changed.
    pub(super) fn set(&mut self, arguments: &str) -> anyhow::Result<()> {
        let setting = arguments
            .trim()
            .strip_prefix("name")
            .context("write `setoption name NAME value VALUE`")?;
        let (name, value) = setting.split_once(" value").unwrap_or((setting, ""));
        let value = unquote(value);
        match name.trim().to_ascii_lowercase().as_str() {
            "evalfile" => self.load(value).context("EvalFile is unchanged")?,
            "hash" => self.table = Table::new(HASH.parse(value)?)?.into(),
            "threads" => self.threads = THREADS.parse(value)?.try_into()?,
            "move overhead" => {
                self.move_overhead = Duration::from_millis(MOVE_OVERHEAD.parse(value)? as u64);
            }
            "multipv" => self.lines = MULTI_PV.parse(value)?,
            "ponder" => self.ponder = parse_check("Ponder", value)?,
            "uci_chess960" => self.chess960 = parse_check("UCI_Chess960", value)?,
            _ => bail!("there is no option {}", quote(name.trim())),
        }
        Ok(())
    }

    /// Writes a move of a game that has reached `position`. Castling from squares other than the
    /// standard ones can only be written the Chess960 way.
    pub(super) fn spell(&self, mv: Move, position: &Chess) -> UciMove {
        mv.to_uci(CastlingMode::from_chess960(
            self.chess960 || position.castles().mode().is_chess960(),
        ))
    }

    fn load(&mut self, file: &str) -> anyhow::Result<()> {
        self.judge = match file {
            "" | EMPTY => default_judge(self.net, self.material_by_default)?,
            "-" => bail!("standard input carries the commands"),
            _ => Judge::Net(self.net.open_source(&net::named(Path::new(file))?)?.into()),
        };
        // Another net's scores would mislead the search.
        self.table.clear();
        Ok(self.announce_judge()?)
    }

    fn announce_judge(&self) -> io::Result<()> {
        match &self.judge {
            Judge::Net(network) => info(&format!(
                "evaluating with {} on {}",
                network.architecture(),
                network.backend()
            )),
            Judge::Material => info("evaluating material only; set EvalFile to use a net"),
        }
    }
}

fn default_judge(net: &NetArgs, material: bool) -> anyhow::Result<Judge> {
    if material {
        return Ok(Judge::Material);
    }
    Ok(Judge::Net(net.open()?.into()))
}
