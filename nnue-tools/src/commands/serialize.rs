//! `serialize`: converts among checkpoints, `.nnue` and bullet files.

use std::path::{Path, PathBuf};

use anyhow::bail;
use nnue_core::Architecture;
use nnue_train::checkpoint;
use nnue_train::model::Blueprint;
use nnue_train::net::{AnyNet, Source};
use nnue_train::output::AtomicFile;

use crate::error::UsageError;
use crate::flags::{ExportArgs, IgnoredGpuArgs, ShapeArgs};
use crate::net;
use crate::output::outln;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A .safetensors, .ckpt or .pt checkpoint, a .nnue, an official net's name, or a bullet file
    source: PathBuf,

    /// The file to write: .nnue, .safetensors, .pt, or .bin for a bullet net
    target: PathBuf,

    #[command(flatten)]
    shape: ShapeArgs,

    #[command(flatten)]
    writing: ExportArgs,

    #[command(flatten)]
    hardware: IgnoredGpuArgs,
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
    let source = net::named(&args.source)?;
    let net = net::open(&source, &args.shape.shape())?;
    let (path, blueprint) = match target {
        Target::Nnue | Target::Bullet => {
            let architecture = *net.architecture();
            check_kind(&architecture, target, &args.target)?;
            let tensors = net.into_tensors(net::warn_of_clamping)?;
            let path = args.writing.write(tensors, &args.target, source.path())?;
            (path, Blueprint::from(architecture))
        }
        Target::Safetensors | Target::Pt => (
            args.target.clone(),
            args.write_checkpoint(net, &source, target)?,
        ),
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

    fn write_checkpoint(
        &self,
        net: AnyNet,
        source: &Source,
        target: Target,
    ) -> anyhow::Result<Blueprint> {
        let mut file = AtomicFile::create_sparing(&self.target, source.path())?;
        let notes = net.notes(self.writing.description.as_deref());
        let net = net.into_float()?;
        if target == Target::Pt {
            checkpoint::write_pt(&mut file, &net, &notes)?;
        } else {
            checkpoint::write_safetensors(&mut file, &net, &[], &notes)?;
        }
        file.commit()?;
        Ok(net.blueprint().clone())
    }
}

fn check_kind(architecture: &Architecture, target: Target, path: &Path) -> anyhow::Result<()> {
    let path = path.display();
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
