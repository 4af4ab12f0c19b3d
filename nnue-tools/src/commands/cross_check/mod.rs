//! `cross-check`: how far a net's integers, or an engine, are from the float model.

mod engine;
mod report;
mod sample;

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use nnue_core::format::{Foreign, Tensors};
use nnue_core::{Architecture, Board, Color, FtScale, LoadError, Network};
use nnue_train::export::{self, ErrorStats};
use nnue_train::model::FloatNet;
use nnue_train::net::{AnyNet, Shape, Source};

use crate::flags::{ReadArgs, ShapeArgs, count_in};
use crate::net;
use crate::output::{self, note, outln, warning};
use crate::program::Program;
use crate::progress::{Progress, Unit};
use engine::Engine;
use report::Report;

/// Quantizing alone costs the official nets at most 2%.
const SUSPECT_ERROR: f64 = 0.1;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("nets").required(true).multiple(true).args(["checkpoint", "net"]))]
pub(crate) struct Args {
    /// The float model [default: the net's integers divided by their scales]
    #[arg(long, value_name = "FILE", help_heading = "Net")]
    checkpoint: Option<PathBuf>,

    /// The quantized net [default: the checkpoint's export]
    #[arg(long, value_name = "NET", help_heading = "Net")]
    net: Option<PathBuf>,

    /// Training data to sample, or text files with a position on each line
    #[arg(long, value_name = "FILE", required = true, num_args = 1.., help_heading = "Positions")]
    data: Vec<PathBuf>,

    /// How many positions to compare, up to a million
    #[arg(long, alias = "count", value_name = "N", default_value_t = 100, value_parser = count_in::<usize>(1..=1_000_000), help_heading = "Positions")]
    positions: usize,

    /// Compare with this UCI engine's `eval` instead of our own evaluator. It gets the net as its `EvalFile`
    #[arg(long, value_name = "COMMAND", help_heading = "Engine")]
    engine: Option<Program>,

    /// The internal units in a pawn as the engine prints it [default: as the net's release does]
    #[arg(long, value_name = "UNITS", requires = "engine", value_parser = clap::value_parser!(u16).range(1..), help_heading = "Engine")]
    engine_pawn: Option<u16>,

    /// How long to wait for each of the engine's answers
    #[arg(
        long,
        value_name = "SECONDS",
        default_value = "30",
        requires = "engine",
        help_heading = "Engine"
    )]
    engine_timeout: NonZeroU64,

    /// Exit with status 1 if any position differs by more than this, in internal units
    #[arg(long, value_name = "UNITS", value_parser = distance)]
    max_error: Option<f64>,

    /// Print the two scores of each position, for the side to move, instead of statistics
    #[arg(long, conflicts_with = "json")]
    raw: bool,

    /// Print the statistics as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    shape: ShapeArgs,

    #[command(flatten)]
    read: ReadArgs,
}

fn distance(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&distance| distance >= 0.0)
        .ok_or("it must be a number, 0 or more")
}

/// The quantized side of the comparison.
struct Quantized {
    tensors: Tensors,
    /// Its file, if it has one that an engine can open.
    path: Option<PathBuf>,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let (net, quantized) = args.open_nets()?;
    let boards = sample::boards(
        &args.data,
        &args.read,
        args.positions,
        args.engine.is_some(),
    )?;
    let float: Vec<_> = net
        .evaluate(&boards)?
        .iter()
        .map(|y| y * net.blueprint().score_scale())
        .collect();
    let network = Shape::from(quantized.tensors.architecture())
        .loader()
        .load(&quantized.tensors.to_bytes())?;
    let (other, engine_agrees) = match &args.engine {
        None => (integer_scores(&network, &boards), None),
        Some(program) => {
            let answers = args.ask_engine(program, &quantized, &network, &boards);
            let (scores, agreements) = answers.with_context(|| format!("the engine {program}"))?;
            (scores, Some(agreements))
        }
    };

    let stats = ErrorStats::new(&float, &other);
    if stats.relative_error > SUSPECT_ERROR {
        suggest_scale(&quantized.tensors, &boards, &float, &stats);
    }
    let report = Report {
        positions: boards.len(),
        against: if args.engine.is_some() {
            "engine"
        } else {
            "integer"
        },
        float: stats.reference,
        quantized: stats.other,
        error: stats.error,
        mean_error: stats.error.mean_abs,
        rms_error: stats.rms_error,
        max_error: stats.max_error,
        relative_error: stats.relative_error,
        worst_position: boards[stats.worst].to_string(),
        engine_agrees,
    };
    let printed = if args.raw {
        float
            .iter()
            .zip(&other)
            .try_for_each(|(float, other)| Ok(outln!("{float} {other}")?))
    } else if args.json {
        output::json(&report)
    } else {
        report.print()
    };
    let Report {
        max_error,
        worst_position,
        ..
    } = report;
    ensure!(
        max_error.is_finite(),
        "the float model's score is not a finite number for {worst_position}"
    );
    if let Some(limit) = args.max_error.filter(|&limit| max_error > limit) {
        bail!(
            "the largest error is {max_error:.2}, above --max-error {limit}, for {worst_position}"
        );
    }
    printed
}

/// Opens a bullet net by its checkpoint's description. That is not the user's, so no message blames it.
fn open_as(source: &Source, shape: Shape, known: &Architecture) -> anyhow::Result<AnyNet> {
    let net = source.open(&shape.bullet(known.bullet_spec().copied()));
    if let Err(error) = &net
        && let Some(LoadError::OtherNet | LoadError::Foreign(Foreign::Stockfish)) =
            error.load_error()
    {
        bail!(
            "{source} is another kind of net than the checkpoint, which is {known}; `nnue-tools info` shows what it is"
        );
    }
    Ok(net?)
}

impl Args {
    fn open_nets(&self) -> anyhow::Result<(FloatNet, Quantized)> {
        let shape = self.shape.shape();
        let float = match &self.checkpoint {
            Some(name) => Some(net::open(&net::named(name)?, &shape)?.into_float()?),
            None => None,
        };
        let Some(name) = &self.net else {
            let float = float.expect("clap requires one of the two");
            let quantized = export::quantize(&float)?;
            quantized.clamped().iter().for_each(net::warn_of_clamping);
            let (tensors, path) = (quantized.into_tensors(), None);
            return Ok((float, Quantized { tensors, path }));
        };
        let architecture = float
            .as_ref()
            .map(|float| *float.blueprint().architecture());
        let source = net::named(name)?;
        let path = source
            .path()
            .filter(|path| path.is_file())
            .map(Path::to_owned);
        // A bullet file has no header, but its checkpoint knows its shape.
        let known = architecture.filter(|it| it.bullet_spec().is_some() && !shape.has_bullet());
        let net = match known {
            Some(known) => open_as(&source, shape, &known)?,
            None => net::open(&source, &shape)?,
        };
        ensure!(
            net.checkpoint().is_none(),
            "{source}: this is a checkpoint; give it as --checkpoint"
        );
        let tensors = net.into_tensors(net::warn_of_clamping)?;
        let quantized = tensors.architecture();
        // This leaves out the scale, which is no part of the float model.
        if let Some(float) = architecture.filter(|float| float.to_string() != quantized.to_string())
        {
            warning!(
                "these are different nets: the checkpoint is {float}, and {source} is {quantized}"
            );
        }
        let float = float.unwrap_or_else(|| export::dequantize(&tensors));
        Ok((float, Quantized { tensors, path }))
    }

    /// The engine's scores for the side to move, and how many of them nnue-core prints alike.
    fn ask_engine(
        &self,
        program: &Program,
        quantized: &Quantized,
        network: &Network,
        boards: &[Board],
    ) -> anyhow::Result<(Vec<f32>, usize)> {
        let folder = tempfile::tempdir()?;
        let path = quantized
            .path
            .clone()
            .map_or_else(|| write_into(folder.path(), &quantized.tensors), Ok)?;
        let mut engine = Engine::start(
            program,
            &path,
            Duration::from_secs(self.engine_timeout.get()),
        )?;
        let progress = Progress::new(
            "asking the engine",
            Unit::Items("positions"),
            Some(boards.len() as u64),
        );
        let (mut scores, mut agreements) = (Vec::new(), 0);
        for board in boards {
            let for_white = engine
                .evaluate(board)
                .with_context(|| format!("on {board}"))?;
            let pawns = if board.side_to_move() == Color::White {
                for_white
            } else {
                -for_white
            };
            let ours = network.evaluate(board);
            scores.push((pawns * self.engine_pawn.map_or(ours.pawn_value(), f64::from)) as f32);
            agreements += usize::from((100.0 * pawns).round() as i32 == ours.centipawns());
            progress.advance(1);
        }
        Ok((scores, agreements))
    }
}

fn write_into(folder: &Path, tensors: &Tensors) -> std::io::Result<PathBuf> {
    let path = folder.join("exported.nnue");
    nnue_train::output::write(&path, tensors.to_bytes()).map(|()| path)
}

fn integer_scores(network: &Network, boards: &[Board]) -> Vec<f32> {
    boards
        .iter()
        .map(|board| export::score(network, board))
        .collect()
}

/// The usual cause of a large error is a net read at the wrong scale, which its header cannot tell.
fn suggest_scale(tensors: &Tensors, boards: &[Board], float: &[f32], stats: &ErrorStats) {
    let other = if tensors.architecture().ft_scale() == Some(FtScale::S127) {
        FtScale::S255
    } else {
        FtScale::S127
    };
    let loader = Shape::from(tensors.architecture()).loader().ft_scale(other);
    if let Ok(network) = loader.load(&tensors.to_bytes()) {
        let error = ErrorStats::new(float, &integer_scores(&network, boards))
            .error
            .mean_abs;
        if 2.0 * error < stats.error.mean_abs {
            note!(
                "note: with --ft-scale {other} the mean error is {error:.2}; the net seems to have that scale"
            );
        }
    }
}
