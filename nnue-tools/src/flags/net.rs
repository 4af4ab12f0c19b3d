//! The flags that name a net, and those that say what it is.

use std::error::Error;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use nnue_core::{Backend, BulletSpec, FtScale, Generation, Loader, Network};
use nnue_train::features::Features;
use nnue_train::net::{Shape, Source};
use nnue_train::text::Lines;

use crate::net::{self, BUILTIN, Loaded, sanity};

const HEADING: &str = "Net";

/// What a net's file cannot tell.
#[derive(clap::Args)]
pub(crate) struct FormatArgs {
    /// The scale of the first layer's integers, as read or as exported [default: the one recorded, or else the release's]
    #[arg(long, value_name = "127|255", help_heading = HEADING)]
    pub(crate) ft_scale: Option<FtScale>,

    /// The Stockfish generation whose layers the net has, A to G [default: the net's own]
    #[arg(long, value_name = "LETTER", help_heading = HEADING)]
    pub(crate) generation: Option<Generation>,

    /// It is a bullet net of this shape, as in hidden=256,output-buckets=8,mirrored; @FILE reads that from a file
    #[arg(long, value_name = "SPEC", value_parser = description, conflicts_with_all = ["ft_scale", "generation"], help_heading = HEADING)]
    pub(crate) bullet: Option<BulletSpec>,
}

/// A bullet net's description, or `@` and the name of a file that holds one.
pub(crate) fn description(text: &str) -> Result<BulletSpec, Box<dyn Error + Send + Sync>> {
    const MAX_LINES: u64 = 1000;
    let Some(path) = text.strip_prefix('@') else {
        return text.parse().map_err(|error| {
            if Path::new(text).is_file() {
                "to read the description from this file, put @ before its name".into()
            } else {
                Box::from(error)
            }
        });
    };
    let (mut lines, mut settings) = (Lines::open(path)?, Vec::new());
    while let Some(line) = lines.next_line()? {
        if line.number() > MAX_LINES {
            return Err(format!("a description is limited to {MAX_LINES} lines").into());
        }
        // Blank lines keep the numbers in an error right.
        settings.resize(line.number() as usize - 1, String::new());
        settings.push(line.text().into());
    }
    if settings.is_empty() {
        return Err("the file has no settings".into());
    }
    Ok(settings.join("\n").parse()?)
}

impl FormatArgs {
    fn shape(&self) -> Shape {
        Shape::new()
            .ft_scale(self.ft_scale)
            .generation(self.generation)
            .bullet(self.bullet)
    }

    pub(crate) fn loader(&self) -> Loader {
        self.shape().loader()
    }
}

/// The shape of a net that may be a checkpoint, or is yet to be trained.
#[derive(clap::Args)]
pub(crate) struct ShapeArgs {
    /// The feature set, such as HalfKP^+HalfKA; a ^ adds a factorizer. For a file that can tell, a check
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    #[allow(clippy::doc_markdown, reason = "this is help text")]
    pub(crate) features: Option<Features>,

    /// The accumulator width. For a file, a check
    #[arg(long, value_name = "WIDTH", help_heading = HEADING)]
    pub(crate) l1: Option<usize>,

    /// The outputs of fc0, in generation G [default: 32]. For a file, a check
    #[arg(long, value_name = "WIDTH", help_heading = HEADING)]
    pub(crate) l2: Option<usize>,

    /// The outputs of fc1, likewise [default: 32]
    #[arg(long, value_name = "WIDTH", help_heading = HEADING)]
    pub(crate) l3: Option<usize>,

    #[command(flatten)]
    pub(crate) format: FormatArgs,
}

impl ShapeArgs {
    pub(crate) fn shape(&self) -> Shape {
        let shape = self.format.shape().hidden_widths([self.l2, self.l3]);
        shape.features(self.features.clone()).l1(self.l1)
    }
}

#[derive(clap::Args)]
pub(crate) struct BackendArgs {
    /// The instruction set to evaluate with [default: the fastest that this CPU has]
    #[arg(long, value_name = "NAME", value_parser = backend_parser(), ignore_case = true, help_heading = HEADING)]
    backend: Option<Backend>,
}

impl BackendArgs {
    pub(crate) fn backend(&self) -> Backend {
        self.backend.unwrap_or_else(Backend::best)
    }
}

/// Offers every back end, so that asking for one that this CPU lacks is answered with those it has.
fn backend_parser() -> impl TypedValueParser<Value = Backend> {
    let names = Backend::all()
        .map(|backend| PossibleValue::new(backend.name()).alias(backend.name().replace('-', "_")));
    PossibleValuesParser::new(names).try_map(|name| name.replace('_', "-").parse::<Backend>())
}

/// A net to evaluate with.
#[derive(clap::Args)]
pub(crate) struct NetArgs {
    /// A net's file, or the name of a fetched one, such as sf17.1
    #[arg(long, default_value = BUILTIN, help_heading = HEADING)]
    net: PathBuf,

    #[command(flatten)]
    backend: BackendArgs,

    /// Map the file and use its weights where they lie; `serialize --align` writes such a file
    #[arg(long, help_heading = HEADING)]
    in_place: bool,

    #[command(flatten)]
    format: FormatArgs,
}

impl NetArgs {
    /// Opens the net that was named.
    pub(crate) fn open(&self) -> anyhow::Result<Loaded> {
        self.open_source(&self.source()?)
    }

    /// Opens another net in the same way.
    pub(crate) fn open_source(&self, source: &Source) -> anyhow::Result<Loaded> {
        let network = self.load(source)?;
        self.check(source, &network);
        Ok(network)
    }

    /// Warns if the net seems wrongly described.
    pub(crate) fn check(&self, source: &Source, network: &Network<'_>) {
        if self.format.bullet.is_some() {
            sanity::warn_if_misdescribed(source, network, || {
                // A pipe cannot be read again.
                source.path().filter(|path| path.is_file())?;
                source
                    .open(&self.format.shape())
                    .ok()?
                    .into_tensors(|_| {})
                    .ok()
            });
        }
    }

    /// Opens a net without that check.
    pub(crate) fn load(&self, source: &Source) -> anyhow::Result<Loaded> {
        let loader = self.format.loader().backend(self.backend.backend());
        if self.in_place {
            Loaded::in_place(source, &loader)
        } else {
            Ok(source.load(&loader)?.into())
        }
    }

    pub(crate) fn source(&self) -> anyhow::Result<Source> {
        net::named(&self.net)
    }

    /// The file that the net comes from, if it comes from one.
    pub(crate) fn path(&self) -> Option<PathBuf> {
        Some(self.source().ok()?.path()?.into())
    }
}
