//! `ftperm`: finds the order of a net's neurons that evaluates fastest.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use nnue_train::data::Split;
use nnue_train::output::AtomicFile;
use nnue_train::permute::{self, Activations, Permutation, Sample, Search};
use nnue_train::text::input_name;

use crate::error::UsageError;
use crate::flags::{IgnoredGpuArgs, ReadArgs, ShapeArgs, count, count_in};
use crate::net;
use crate::output::{self, Stdout, note, outln};
use crate::permuting::{record, search};

#[derive(clap::Args)]
#[command(
    after_help = "`serialize --ft-perm FILE` applies a permutation, and `serialize --ft-optimize` does all steps at once."
)]
pub(crate) struct Args {
    #[command(subcommand)]
    step: Step,

    #[command(flatten)]
    hardware: IgnoredGpuArgs,
}

#[derive(clap::Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one value")]
enum Step {
    /// Record which inputs of the first dense layer are zero in sample positions
    Gather(GatherArgs),
    /// Search for the order with the most zero blocks
    FindPerm(FindArgs),
    /// Print the percentage of zero blocks before and after permuting
    EvalPerm(EvalArgs),
}

#[derive(clap::Args)]
struct GatherArgs {
    /// A .nnue or bullet file, an official net's name, or a checkpoint
    #[arg(long, alias = "checkpoint", default_value = net::BUILTIN, help_heading = "Net")]
    net: PathBuf,

    /// Training data to draw the positions from: files, not pipes
    #[arg(long, value_name = "FILE", required = true, num_args = 1.., help_heading = "Positions")]
    data: Vec<PathBuf>,

    /// How many positions to draw; 20k or more fit well
    #[arg(long, alias = "count", value_name = "N", default_value_t = 1000, value_parser = count_in::<usize>(1..=Activations::MAX_POSITIONS as u64), help_heading = "Positions")]
    positions: usize,

    /// The games to draw from: fit and judge are two halves with no game in common
    #[arg(long, alias = "games", value_enum, default_value_t = Games::All, help_heading = "Positions")]
    split: Games,

    /// Seeds the choice of positions
    #[arg(long, default_value_t = 0, help_heading = "Positions")]
    seed: u64,

    /// The .npy file to write, which takes positions × width bytes; - is standard output
    #[arg(short, long, alias = "out", value_name = "FILE")]
    output: PathBuf,

    #[command(flatten)]
    shape: ShapeArgs,

    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Games {
    All,
    Fit,
    Judge,
}

#[derive(clap::Args)]
struct FindArgs {
    /// Activations from `ftperm gather`; - is standard input
    #[arg(long, alias = "data", value_name = "FILE")]
    activations: PathBuf,

    /// The .npy file to write the permutation to; - is standard output
    #[arg(short, long, alias = "out", value_name = "FILE")]
    output: PathBuf,

    /// How often annealing considers each pair of neurons; 0 leaves only swaps and three-cycles
    #[arg(long, value_name = "N", default_value_t = Search::DEFAULT_SWEEPS, value_parser = count::<u32>)]
    sweeps: u32,

    /// Seeds the annealing
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

#[derive(clap::Args)]
struct EvalArgs {
    /// Activations from `ftperm gather`; - is standard input
    #[arg(long, alias = "data", value_name = "FILE")]
    activations: PathBuf,

    /// A permutation from `ftperm find-perm`
    #[arg(long, value_name = "FILE")]
    perm: Option<PathBuf>,

    /// Draw the activation matrix, before and after, as an SVG file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    args.hardware.notice();
    match &args.step {
        Step::Gather(args) => gather(args),
        Step::FindPerm(args) => find(args),
        Step::EvalPerm(args) => evaluate(args),
    }
}

fn gather(args: &GatherArgs) -> anyhow::Result<()> {
    let source = net::named(&args.net)?;
    let tensors = net::open(&source, &args.shape.shape())?.into_tensors(net::warn_of_clamping)?;
    permute::neurons(tensors.architecture()).with_context(|| input_name(&args.net))?;
    let data = args.data.iter().map(PathBuf::as_path);
    let target = Target::create(&args.output, data.chain(source.path()))?;
    let split = match args.split {
        Games::All => Split::All,
        Games::Fit => Split::Training(0.5),
        Games::Judge => Split::Validation(0.5),
    };
    let sample = Sample::new(args.positions)
        .seed(args.seed)
        .split(split)
        .read_options(args.read.options());
    let activations = record(&tensors, &args.data, args.positions, &sample).map_err(|error| {
        match error.downcast_ref() {
            // Unwrapped, it gets the hint of --skip-corrupt.
            Some(permute::Error::Data(cause)) => cause.clone().into(),
            _ => error,
        }
    })?;
    args.read.report_total();
    target.write(|output| activations.write(output))?;
    note!(
        "{} positions; {:.2}% of blocks are zero",
        activations.positions(),
        activations.zero_blocks()
    );
    Ok(())
}

fn find(args: &FindArgs) -> anyhow::Result<()> {
    let target = Target::create(&args.output, [&args.activations])?;
    let activations = Activations::open(&args.activations)?;
    let permutation = search(
        &activations,
        Search::new().sweeps(args.sweeps).seed(args.seed),
    )?;
    target.write(|output| permutation.write(output))
}

fn evaluate(args: &EvalArgs) -> anyhow::Result<()> {
    if is_standard_stream(&args.activations) && args.perm.as_deref().is_some_and(is_standard_stream)
    {
        return Err(UsageError(
            "only one of --activations and --perm can be standard input".into(),
        )
        .into());
    }
    if args.plot.as_ref().is_some_and(|path| {
        !path
            .extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("svg"))
    }) {
        return Err(UsageError("--plot draws SVG; give it a name that ends in .svg".into()).into());
    }
    let inputs = args.perm.iter().chain([&args.activations]);
    let plot = args
        .plot
        .as_ref()
        .map(|path| Target::create(path, inputs))
        .transpose()?;
    let permutation = args.perm.as_ref().map(Permutation::open).transpose()?;
    let activations = Activations::open(&args.activations)?;
    let after = permutation
        .as_ref()
        .zip(args.perm.as_ref())
        .map(|(permutation, path)| {
            activations.zero_blocks_after(permutation).with_context(|| {
                format!(
                    "{} does not fit {}",
                    input_name(path),
                    input_name(&args.activations)
                )
            })
        });
    let (before, after, zero_inputs) = (
        activations.zero_blocks(),
        after.transpose()?,
        activations.zero_inputs(),
    );
    if let Some(plot) = plot {
        let picture = activations.to_svg(permutation.as_ref())?;
        plot.write(|output| output.write_all(picture.as_bytes()))?;
    }

    let (positions, width) = (activations.positions(), activations.width());
    if args.json {
        return output::json(&serde_json::json!({
            "positions": positions, "width": width, "zero_inputs": zero_inputs, "before": before, "after": after,
        }));
    }
    outln!("positions           {positions}")?;
    outln!("width               {width}")?;
    outln!("zero inputs         {zero_inputs:.2}%")?;
    outln!("zero blocks before  {before:.2}%")?;
    if let Some(after) = after {
        outln!(
            "zero blocks after   {after:.2}% ({:+.2} points)",
            after - before
        )?;
    }
    Ok(())
}

/// Where a result goes: a file that is started before the work, or standard output.
struct Target(Option<AtomicFile>);

impl Target {
    fn create(
        path: &Path,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> anyhow::Result<Self> {
        if !is_standard_stream(path) {
            Ok(Self(Some(AtomicFile::create_sparing(path, inputs)?)))
        } else if std::io::stdout().is_terminal() {
            Err(UsageError("--output - writes binary data; pipe it or name a file".into()).into())
        } else {
            Ok(Self(None))
        }
    }

    fn write(
        self,
        write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
    ) -> anyhow::Result<()> {
        if let Some(mut file) = self.0 {
            write(&mut file)?;
            return Ok(file.commit()?);
        }
        let mut output = std::io::BufWriter::with_capacity(1 << 16, Stdout);
        write(&mut output)?;
        Ok(output.flush()?)
    }
}

fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}
