//! Finding and opening nets: the flags that every command shares.

pub(crate) mod official;
mod source;

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use nnue_core::{Backend, BulletSpec, FtScale, Generation, Loader, Network};

pub(crate) use self::source::{BUILTIN, Source};

const HEADING: &str = "Net";

/// What a net's file cannot tell.
#[derive(clap::Args, Clone, Default)]
pub(crate) struct FormatArgs {
    /// The first layer's scale, if it is not that of the net's Stockfish release
    #[arg(long, value_name = "127|255", help_heading = HEADING)]
    pub(crate) ft_scale: Option<FtScale>,

    /// The net's generation, A to G, if it is not the one recognised
    #[arg(long, value_name = "LETTER", help_heading = HEADING)]
    pub(crate) generation: Option<Generation>,

    /// Read a bullet net of this shape, as in hidden=256,output-buckets=8,mirrored
    #[arg(long, value_name = "SPEC", conflicts_with_all = ["ft_scale", "generation"], help_heading = HEADING)]
    pub(crate) bullet: Option<BulletSpec>,
}

impl FormatArgs {
    pub(crate) fn loader(&self) -> Loader {
        let loader = Loader::new();
        let loader = self.ft_scale.map_or(loader, |scale| loader.ft_scale(scale));
        let loader = self
            .generation
            .map_or(loader, |generation| loader.generation(generation));
        self.bullet.map_or(loader, |spec| loader.bullet(spec))
    }
}

/// A net to evaluate with.
#[derive(clap::Args, Clone)]
pub(crate) struct NetArgs {
    /// A net's file, or the name of a fetched one, such as sf17.1
    #[arg(long, default_value = BUILTIN, help_heading = HEADING)]
    net: PathBuf,

    /// The instruction set to evaluate with [default: the fastest that this CPU has]
    #[arg(long, value_name = "NAME", value_parser = backend_parser(), ignore_case = true, help_heading = HEADING)]
    backend: Option<Backend>,

    /// Map the file and use its weights where they lie; `serialize --align` writes such a file
    #[arg(long, help_heading = HEADING)]
    in_place: bool,

    #[command(flatten)]
    format: FormatArgs,
}

impl NetArgs {
    /// Opens the net that was named.
    pub(crate) fn open(&self) -> anyhow::Result<Network<'static>> {
        self.open_source(&self.source()?)
    }

    /// Opens another net in the same way.
    pub(crate) fn open_source(&self, source: &Source) -> anyhow::Result<Network<'static>> {
        let loader = self.format.loader();
        let loader = self
            .backend
            .map_or(loader, |backend| loader.backend(backend));
        if self.in_place {
            source.map(&loader)
        } else {
            source.load(&loader)
        }
    }

    pub(crate) fn source(&self) -> anyhow::Result<Source> {
        Source::named(&self.net)
    }

    /// The file that the net comes from, if it comes from one.
    pub(crate) fn path(&self) -> Option<PathBuf> {
        match self.source() {
            Ok(Source::File(path)) => Some(path),
            _ => None,
        }
    }
}

/// Offers every back end, so that asking for one that this CPU lacks is answered with those it has.
pub(crate) fn backend_parser() -> impl TypedValueParser<Value = Backend> {
    let names = Backend::all()
        .map(|backend| PossibleValue::new(backend.name()).alias(backend.name().replace('-', "_")));
    PossibleValuesParser::new(names).try_map(|name| name.replace('_', "-").parse::<Backend>())
}
