//! Opens a net in whatever form it has: a checkpoint, a `.nnue` or a bullet file.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use anyhow::{Context, ensure};
use nnue_core::format::{Foreign, Tensors};
use nnue_core::{Architecture, LoadError, Loader};
use nnue_train::checkpoint::{self, Checkpoint};
use nnue_train::export::dequantize;
use nnue_train::features::Features;
use nnue_train::model::{Blueprint, FloatNet};
use nnue_train::text::quote;

use crate::net::{FormatArgs, Source};
use crate::output::warning;

/// Enough of a file to tell its kind.
const PROBE_BYTES: u64 = 1 << 12;
/// A checkpoint cannot be read front to back, so a pipe is held in memory.
const MAX_PIPE_BYTES: u64 = 1 << 32;
/// The note in which a checkpoint keeps the description of the `.nnue` that it was made from.
pub(crate) const DESCRIPTION_NOTE: &str = "description";

/// What the user says about a net.
#[derive(clap::Args, Clone)]
pub(crate) struct SourceArgs {
    /// The feature set, such as HalfKP^+HalfKA: a check, unless the file cannot tell. A ^ that the
    /// net lacks adds a factorizer of zeros
    #[arg(long, value_name = "NAME", help_heading = "Net")]
    #[allow(clippy::doc_markdown, reason = "this is help text")]
    features: Option<Features>,

    /// The accumulator width, as a check
    #[arg(long, value_name = "WIDTH", help_heading = "Net")]
    l1: Option<usize>,

    #[command(flatten)]
    pub(crate) format: FormatArgs,
}

#[allow(clippy::large_enum_variant, reason = "there are at most two")]
pub(crate) enum Contents {
    Float(Checkpoint),
    Integer(Tensors),
}

/// A net that has been read, and has passed the user's checks.
pub(crate) struct Opened {
    pub(crate) source: Source,
    pub(crate) contents: Contents,
    features: Option<Features>,
}

impl SourceArgs {
    /// Opens a file, an official net by name, or standard input for `-`.
    pub(crate) fn open(&self, name: &Path) -> anyhow::Result<Opened> {
        let source = Source::named(name)?;
        let named = || source.to_string();
        let mut contents = match &source {
            Source::File(path) if path.is_file() || path.is_dir() => {
                self.read_file(&source, path)?
            }
            Source::File(path) => {
                self.read_pipe(&source, name, File::open(path).with_context(named)?)?
            }
            Source::StandardInput => self.read_pipe(&source, name, io::stdin())?,
            Source::BuiltIn => self.decode(&source, nnue_core::BUILTIN_NET)?,
        };
        if let Contents::Float(mut checkpoint) = contents {
            if let Some(scale) = self.format.ft_scale {
                checkpoint = checkpoint.with_export_scale(scale).with_context(named)?;
            }
            if let [first, ..] = checkpoint.unused() {
                let count = checkpoint.unused().len();
                warning!(
                    "{source}: ignoring {count} tensor(s) that the net has no place for, such as {}",
                    quote(first)
                );
            }
            contents = Contents::Float(checkpoint);
        }
        self.check(&contents.blueprint()).with_context(named)?;
        Ok(Opened {
            source,
            contents,
            features: self.features.clone(),
        })
    }

    fn read_file(&self, source: &Source, path: &Path) -> anyhow::Result<Contents> {
        let mut start = Vec::new();
        // A file that cannot be read is reported by whichever reader is then chosen.
        let _ = File::open(path).and_then(|file| file.take(PROBE_BYTES).read_to_end(&mut start));
        if is_checkpoint(path, &start) {
            return Ok(Contents::Float(self.options().open(path)?));
        }
        self.decode(source, &source.read(&self.format.loader())?)
    }

    fn read_pipe(
        &self,
        source: &Source,
        name: &Path,
        mut pipe: impl Read,
    ) -> anyhow::Result<Contents> {
        let mut bytes = Vec::new();
        let mut read = |limit, bytes: &mut _| {
            pipe.by_ref()
                .take(limit)
                .read_to_end(bytes)
                .with_context(|| source.to_string())
        };
        read(PROBE_BYTES, &mut bytes)?;
        // What is plainly neither a net nor a checkpoint is refused without waiting for its end.
        let kind = self.format.loader().inspect(&bytes).err();
        if !matches!(
            kind,
            Some(LoadError::UnknownVersion { .. } | LoadError::Foreign(Foreign::Text))
        ) {
            read(MAX_PIPE_BYTES, &mut bytes)?;
        }
        ensure!(
            bytes.len() as u64 <= MAX_PIPE_BYTES,
            "{source}: a pipe is limited to 4 GiB; save it as a file"
        );
        if is_checkpoint(name, &bytes) {
            return Ok(Contents::Float(
                self.options()
                    .read(Cursor::new(bytes), &source.to_string())?,
            ));
        }
        self.decode(source, &bytes)
    }

    fn options(&self) -> checkpoint::Options {
        checkpoint::Options::default()
            .features(self.features.clone())
            .without_state()
    }

    fn decode(&self, source: &Source, bytes: &[u8]) -> anyhow::Result<Contents> {
        let loader = self.format.loader();
        let loader = self
            .features
            .as_ref()
            .map_or(loader, |features| loader.features(*features.set()));
        loader
            .tensors(bytes)
            .map(Contents::Integer)
            .map_err(|cause| source.explain(cause))
    }

    fn check(&self, holds: &Blueprint) -> anyhow::Result<()> {
        let architecture = holds.architecture();
        if let Some(features) = &self.features {
            // By name, which leaves out a bullet net's king buckets.
            let fits = features.set().to_string() == architecture.features().to_string();
            ensure!(fits, "it holds {holds}, not --features {features}");
        }
        if let Some(l1) = self.l1 {
            ensure!(
                l1 == architecture.width(),
                "it holds {holds}, not --l1 {l1}"
            );
        }
        if let Some(generation) = self.format.generation {
            ensure!(
                Some(generation) == architecture.generation(),
                "it holds {holds}, not --generation {generation}"
            );
        }
        if let Some(spec) = self.format.bullet {
            let held = architecture
                .bullet_spec()
                .map_or(holds.to_string(), ToString::to_string);
            let spec = spec.with_hidden(spec.hidden().unwrap_or(architecture.width()));
            ensure!(
                Architecture::bullet(spec).as_ref() == Ok(architecture),
                "it holds {held}, not --bullet {spec}"
            );
        }
        Ok(())
    }
}

/// A loader that takes a file for `architecture`, whatever the file's description says.
pub(crate) fn loader_for(architecture: &Architecture) -> Loader {
    let format = FormatArgs {
        ft_scale: architecture.ft_scale(),
        generation: architecture.generation(),
        bullet: architecture.bullet_spec().copied(),
    };
    format.loader().features(*architecture.features())
}

/// By its content; failing that, by its extension, so that the right reader explains what is wrong.
fn is_checkpoint(path: &Path, start: &[u8]) -> bool {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    match Loader::new().inspect(start) {
        Err(LoadError::Foreign(Foreign::PyTorch | Foreign::Safetensors)) => true,
        Err(LoadError::Foreign(_) | LoadError::UnknownVersion { .. }) => {
            matches!(
                extension.to_str(),
                Some("ckpt" | "pt" | "pth" | "safetensors")
            )
        }
        _ => false,
    }
}

impl Contents {
    fn blueprint(&self) -> Blueprint {
        match self {
            Self::Float(checkpoint) => checkpoint.net().blueprint().clone(),
            Self::Integer(tensors) => Blueprint::from(*tensors.architecture()),
        }
    }
}

impl Opened {
    /// Where it lies, unless it came from standard input.
    pub(crate) fn path(&self) -> Option<std::path::PathBuf> {
        if let Source::File(path) = &self.source {
            Some(path.clone())
        } else {
            None
        }
    }

    /// The description that a `.nnue` has, or that a checkpoint has kept from one.
    pub(crate) fn description(&self) -> Option<String> {
        match &self.contents {
            Contents::Float(checkpoint) => checkpoint.notes().get(DESCRIPTION_NOTE).cloned(),
            Contents::Integer(tensors) => tensors
                .architecture()
                .generation()
                .map(|_| String::from_utf8_lossy(tensors.description()).into()),
        }
    }

    pub(crate) fn into_float(self) -> anyhow::Result<FloatNet> {
        Ok(match (self.contents, &self.features) {
            (Contents::Float(checkpoint), _) => checkpoint.into_net(),
            (Contents::Integer(tensors), None) => dequantize(&tensors),
            (Contents::Integer(tensors), Some(features)) => {
                dequantize(&tensors).with_features(features)?
            }
        })
    }
}

/// The weights of any checkpoint or `.nnue`, to go on training from.
pub(crate) fn open_float(
    path: &Path,
    features: Option<&Features>,
    format: FormatArgs,
) -> anyhow::Result<FloatNet> {
    SourceArgs {
        features: features.cloned(),
        l1: None,
        format,
    }
    .open(path)?
    .into_float()
}
