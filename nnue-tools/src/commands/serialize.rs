//! `serialize`: converts among checkpoints, `.nnue` and bullet files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use nnue_core::format::Tensors;
use nnue_train::checkpoint;
use nnue_train::model::Blueprint;
use nnue_train::output::AtomicFile;

use crate::cli::UsageError;
use crate::export::{self, WriteArgs};
use crate::hardware::HardwareArgs;
use crate::output::outln;
use crate::source::{Contents, DESCRIPTION_NOTE, Opened, SourceArgs};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A .safetensors, .ckpt or .pt checkpoint, a .nnue, an official net's name, or a bullet file
    source: PathBuf,

    /// The file to write: .nnue, .safetensors, .pt, or .bin for a bullet net
    target: PathBuf,

    #[command(flatten)]
    reading: SourceArgs,

    #[command(flatten)]
    writing: WriteArgs,

    #[command(flatten)]
    hardware: HardwareArgs,
}

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Nnue,
    Bullet,
    Safetensors,
    Pt,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let target = args.target_kind()?;
    args.hardware.notice();
    let opened = args.reading.open(&args.source)?;
    let (path, blueprint) = match target {
        Target::Nnue | Target::Bullet => args.write_integers(opened, target)?,
        Target::Safetensors | Target::Pt => {
            (args.target.clone(), args.write_checkpoint(opened, target)?)
        }
    };
    let scale = blueprint
        .architecture()
        .ft_scale()
        .map(|scale| format!(", transformer scale {scale}"));
    let path = nnue_train::text::path_name(&path);
    Ok(outln!(
        "Wrote {path}: {blueprint}{}",
        scale.unwrap_or_default()
    )?)
}

impl Args {
    fn target_kind(&self) -> Result<Target, UsageError> {
        let refuse = |cause: &str| Err(UsageError(format!("{}: {cause}", self.target.display())));
        let extension = self
            .target
            .extension()
            .unwrap_or_default()
            .to_ascii_lowercase();
        let target = match extension.to_str() {
            Some("nnue") => return Ok(Target::Nnue),
            Some("bin") => return Ok(Target::Bullet),
            Some("safetensors") => Target::Safetensors,
            Some("pt" | "pth") => Target::Pt,
            Some("ckpt") => {
                return refuse("a .ckpt can only be read; write a .pt or a .safetensors");
            }
            _ if self.writing.names_by_hash() => return Ok(Target::Nnue),
            _ => {
                return refuse(
                    "the target's name must end in .nnue, .safetensors, .pt, or .bin for a bullet net",
                );
            }
        };
        match self.writing.integer_flag() {
            Some(flag) => refuse(&format!(
                "{flag} applies to a .nnue target, not to a checkpoint"
            )),
            None => Ok(target),
        }
    }

    fn write_integers(
        &self,
        opened: Opened,
        target: Target,
    ) -> anyhow::Result<(PathBuf, Blueprint)> {
        let description = opened
            .description()
            .filter(|_| self.writing.description.is_none());
        let path = opened.path();
        let tensors = match opened.contents {
            Contents::Integer(tensors) => tensors,
            Contents::Float(checkpoint) => {
                let tensors = export::quantize(checkpoint.net());
                with_old_description(
                    tensors.with_context(|| opened.source.to_string())?,
                    description,
                )?
            }
        };
        check_kind(&tensors, target, &self.target)?;
        let exported = self.writing.write(tensors, &self.target, path.as_deref())?;
        Ok((
            exported.path,
            Blueprint::from(*exported.tensors.architecture()),
        ))
    }

    fn write_checkpoint(&self, opened: Opened, target: Target) -> anyhow::Result<Blueprint> {
        let mut file = AtomicFile::create_sparing(&self.target, opened.path())?;
        let description = self
            .writing
            .description
            .clone()
            .or_else(|| opened.description());
        let notes =
            BTreeMap::from_iter(description.map(|text| (DESCRIPTION_NOTE.to_owned(), text)));
        let net = opened.into_float()?;
        if target == Target::Pt {
            checkpoint::write_pt(&mut file, &net, &notes)?;
        } else {
            checkpoint::write_safetensors(&mut file, &net, &[], &notes)?;
        }
        file.commit()?;
        Ok(net.blueprint().clone())
    }
}

/// Restores the description that a checkpoint has kept, followed by the default one if the net
/// needs that to be recognised.
fn with_old_description(
    mut tensors: Tensors,
    description: Option<String>,
) -> anyhow::Result<Tensors> {
    if let Some(description) = description {
        let default = tensors.description().to_vec();
        tensors.set_description(description.as_bytes())?;
        if !export::identifies(&tensors.to_bytes(), tensors.architecture()) {
            tensors.set_description(&[description.as_bytes(), b". ", &default].concat())?;
        }
    }
    Ok(tensors)
}

fn check_kind(tensors: &Tensors, target: Target, path: &Path) -> anyhow::Result<()> {
    let (architecture, path) = (tensors.architecture(), path.display());
    match (architecture.bullet_spec(), target) {
        (Some(_), Target::Nnue) => {
            bail!("{path}: {architecture} can only be written as a bullet file; name it .bin")
        }
        (None, Target::Bullet) => {
            bail!("{path}: {architecture} does not have bullet's shape; name the target .nnue")
        }
        _ => Ok(()),
    }
}
