//! `serialize`: converts among checkpoints, `.nnue` and bullet files.

use std::path::PathBuf;

use anyhow::ensure;
use nnue_core::{Architecture, BulletSpec};
use nnue_train::checkpoint;
use nnue_train::model::Blueprint;
use nnue_train::net::{AnyNet, Source};
use nnue_train::output::AtomicFile;

use crate::error::UsageError;
use crate::flags::{BulletFile, ExportArgs, IgnoredGpuArgs, ShapeArgs};
use crate::net;
use crate::output::{note, outln};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A .safetensors, .ckpt or .pt checkpoint, a .nnue, an official net's name, or a bullet file
    source: PathBuf,

    /// The file to write: .nnue, which loads with no flags; .safetensors; .pt; or .bin for a bullet net's raw file
    target: PathBuf,

    /// Another layout for a bullet net's raw file, as in order=packed,header=64 [default: the source's]
    #[arg(long, value_name = "SETTINGS", help_heading = "Export")]
    layout: Option<String>,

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
            let kind = args.bullet_file(&architecture, target)?;
            let layout = args.layout(&architecture)?;
            let mut tensors = net.into_tensors(net::warn_of_clamping)?;
            layout.map_or(Ok(()), |spec| tensors.set_layout(spec))?;
            let path = args
                .writing
                .write_as(kind, &mut tensors, &args.target, source.path())?;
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
        if self.layout.is_some() {
            return refuse("--layout applies to a .bin or .nnue target, not to a checkpoint");
        }
        match self.writing.integer_flag() {
            Some(flag) => refuse(&format!(
                "{flag} applies to a .nnue target, not to a checkpoint"
            )),
            None => Ok(target),
        }
    }

    fn bullet_file(
        &self,
        architecture: &Architecture,
        target: Target,
    ) -> anyhow::Result<BulletFile> {
        if target == Target::Nnue {
            return Ok(BulletFile::SelfDescribing);
        }
        ensure!(
            architecture.bullet_spec().is_some(),
            "{}: {architecture} does not have bullet's shape; name the target .nnue",
            self.target.display()
        );
        Ok(BulletFile::Raw)
    }

    /// The net's description with the layout that was asked for, if one was.
    fn layout(&self, architecture: &Architecture) -> Result<Option<BulletSpec>, UsageError> {
        let Some(settings) = &self.layout else {
            return Ok(None);
        };
        let spec = architecture.bullet_spec().ok_or_else(|| {
            UsageError(format!(
                "--layout applies to a bullet net, not to {architecture}"
            ))
        })?;
        let spec = spec.with_layout(settings).map(Some);
        spec.map_err(|cause| UsageError(format!("--layout: {cause}")))
    }

    fn write_checkpoint(
        &self,
        net: AnyNet,
        source: &Source,
        target: Target,
    ) -> anyhow::Result<Blueprint> {
        // Stockfish's recipe gives it for every target.
        if self.writing.names_compression() {
            note!("note: --ft-compression does nothing for a checkpoint");
        }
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
