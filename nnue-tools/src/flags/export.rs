//! The flags and the steps that turn a net into a `.nnue` or bullet file.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, bail};
use nnue_core::format::{Compression, Tensors};
use nnue_core::{Architecture, LoadError, Loader};
use nnue_train::output::AtomicFile;
use nnue_train::permute::{self, Permutation, Sample, Search};
use sha2::{Digest, Sha256};

use super::count::count_in;
use crate::error::UsageError;
use crate::net::official::NetHash;
use crate::output::{note, warning};
use crate::permuting;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum FtCompression {
    /// What Stockfish 16 and later read
    Leb128,
    /// What Stockfish up to 15.1 reads
    None,
}

/// Which of its two files a bullet net gets. A Stockfish net has only one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum BulletFile {
    Raw,
    SelfDescribing,
}

impl BulletFile {
    /// What a run's `.nnue` is. A single-layer net's is raw, as engines have had it since version 0.1.0.
    pub(crate) fn of_run(architecture: &Architecture) -> Self {
        match architecture.head().tail() {
            Some(_) => Self::SelfDescribing,
            None => Self::Raw,
        }
    }

    /// Where a run writes the raw file, if `target` will not be that.
    pub(crate) fn raw_beside(self, target: &Path, architecture: &Architecture) -> Option<PathBuf> {
        (self != Self::Raw && architecture.bullet_spec().is_some())
            .then(|| target.with_extension("bin"))
    }
}

/// How to write integer tensors.
#[derive(clap::Args)]
#[command(next_help_heading = "Export")]
pub(crate) struct ExportArgs {
    /// The text in the net's header [default: the source's, or one that records generation and scale]
    #[arg(long, value_name = "TEXT")]
    pub(crate) description: Option<String>,

    /// How to store the feature transformer [default: as a .nnue source does, or as the net's release reads it]
    #[arg(long, value_name = "KIND")]
    ft_compression: Option<FtCompression>,

    /// Write uncompressed and aligned, so that the weights can be used in place
    #[arg(long)]
    align: bool,

    /// Name the net nn-HASH.nnue, in the target's folder
    #[arg(long)]
    out_sha: bool,

    /// Reorder the neurons by a permutation from `ftperm find-perm`
    #[arg(long, value_name = "FILE", conflicts_with = "ft_optimize")]
    ft_perm: Option<PathBuf>,

    /// Search for the order of neurons that evaluates fastest, and apply it
    #[arg(long, requires = "ft_optimize_data")]
    ft_optimize: bool,

    /// Training data for --ft-optimize; may be repeated
    #[arg(long, value_name = "FILE", requires = "ft_optimize")]
    ft_optimize_data: Vec<PathBuf>,

    /// How many positions --ft-optimize samples
    #[arg(
        long,
        value_name = "N",
        default_value_t = 10_000,
        requires = "ft_optimize"
    )]
    #[arg(value_parser = count_in::<u32>(1..=u32::MAX.into()))]
    ft_optimize_count: u32,

    /// What `ft_perm` holds. It is read once, since it may be a pipe.
    #[arg(skip)]
    permutation: OnceLock<Permutation>,
}

impl ExportArgs {
    pub(crate) fn names_by_hash(&self) -> bool {
        self.out_sha
    }

    pub(crate) fn names_compression(&self) -> bool {
        self.ft_compression.is_some()
    }

    /// The first flag that was given and that a checkpoint cannot obey.
    pub(crate) fn integer_flag(&self) -> Option<&'static str> {
        first_given([
            ("--align", self.align),
            ("--out-sha", self.out_sha),
            ("--ft-perm", self.ft_perm.is_some()),
            ("--ft-optimize", self.ft_optimize),
        ])
    }

    /// Finds what would make [`Self::write_trained`] fail, so that it can be known before long work.
    pub(crate) fn check(&self, architecture: &Architecture) -> anyhow::Result<()> {
        self.check_as(BulletFile::of_run(architecture), architecture)
    }

    fn check_as(&self, kind: BulletFile, architecture: &Architecture) -> anyhow::Result<()> {
        let is_raw = kind == BulletFile::Raw;
        let compresses = self.ft_compression == Some(FtCompression::Leb128);
        if self.align && compresses {
            bail!(UsageError(
                "--align writes uncompressed weights; leave out --ft-compression leb128".into()
            ));
        }
        if compresses && !is_raw && architecture.bullet_spec().is_some() {
            bail!(UsageError(
                "a self-describing file is never compressed; leave out --ft-compression leb128"
                    .into()
            ));
        }
        let nnue_flag = first_given([
            ("--description", is_raw && self.description.is_some()),
            ("--ft-compression leb128", compresses),
            ("--out-sha", is_raw && self.out_sha),
        ]);
        if let Some(flag) = nnue_flag.filter(|_| architecture.bullet_spec().is_some()) {
            bail!(UsageError(format!(
                "{flag} applies to a .nnue file, not to a bullet net"
            )));
        }
        if self.ft_optimize {
            permute::neurons(architecture).context("--ft-optimize")?;
        }
        self.permutation(architecture)?;
        for path in self
            .ft_optimize_data
            .iter()
            .filter(|&path| path != Path::new("-"))
        {
            path.metadata()
                .with_context(|| path.display().to_string())?;
        }
        Ok(())
    }

    fn permutation(&self, architecture: &Architecture) -> anyhow::Result<Option<&Permutation>> {
        let Some(path) = &self.ft_perm else {
            return Ok(None);
        };
        permute::neurons(architecture).context("--ft-perm")?;
        let read = self
            .permutation
            .get()
            .cloned()
            .map_or_else(|| Permutation::open(path), Ok)?;
        read.check(architecture)
            .with_context(|| path.display().to_string())?;
        Ok(Some(self.permutation.get_or_init(|| read)))
    }

    fn inputs(&self) -> impl Iterator<Item = &Path> {
        let files = self.ft_optimize_data.iter().chain(&self.ft_perm);
        files.map(PathBuf::as_path)
    }

    /// As [`Self::write_as`], for the net of a run on `data`. A self-describing one gets its raw file too.
    pub(crate) fn write_trained(
        &self,
        kind: BulletFile,
        mut tensors: Tensors,
        target: &Path,
        data: &[PathBuf],
    ) -> anyhow::Result<PathBuf> {
        let architecture = *tensors.architecture();
        let path = self.write_as(kind, &mut tensors, target, None)?;
        if let Some(raw) = kind.raw_beside(target, &architecture) {
            let inputs = self.inputs().chain(data.iter().map(PathBuf::as_path));
            let mut file = AtomicFile::create_sparing(&raw, inputs)?;
            file.write_all(&tensors.to_bytes())?;
            file.commit()?;
            note!(
                "{} is the same net as a raw file, for an engine's own code",
                raw.display()
            );
        }
        Ok(path)
    }

    /// Permutes and writes, and returns the target or the name that `--out-sha` chose. Neither
    /// `source` nor any other input is replaced.
    pub(crate) fn write_as(
        &self,
        kind: BulletFile,
        tensors: &mut Tensors,
        target: &Path,
        source: Option<&Path>,
    ) -> anyhow::Result<PathBuf> {
        self.check_as(kind, tensors.architecture())?;
        let inputs = || self.inputs().chain(source);
        // Made first, so that a bad path does not cost a search.
        let provisional = if self.out_sha {
            folder_of(target).join("nn-hash.nnue")
        } else {
            target.into()
        };
        let mut file = AtomicFile::create_sparing(provisional, inputs())?;

        if let Some(description) = &self.description {
            tensors
                .set_description(description.as_bytes())
                .context("--description")?;
        }
        match self.ft_compression {
            Some(FtCompression::Leb128) => tensors.set_compression(Compression::Leb128),
            Some(FtCompression::None) => tensors.set_compression(Compression::None),
            None => {}
        }
        if let Some(permutation) = self.permutation(tensors.architecture())? {
            permutation.apply(tensors)?;
        }
        if self.ft_optimize {
            let count = self.ft_optimize_count as usize;
            let activations =
                permuting::record(tensors, &self.ft_optimize_data, count, &Sample::new(count))?;
            permuting::search(&activations, Search::new())?.apply(tensors)?;
        }

        let is_bullet = tensors.architecture().bullet_spec().is_some();
        let bytes = if is_bullet && kind == BulletFile::SelfDescribing {
            tensors.to_self_describing_bytes()
        } else if self.align {
            tensors.to_aligned_bytes()
        } else {
            tensors.to_bytes()
        };
        // A label or padding can take a description that was just within the limit beyond it.
        if let Err(cause @ LoadError::DescriptionTooLong(_)) = Loader::new().inspect(&bytes) {
            bail!(
                "{}: {cause}; give a shorter --description",
                target.display()
            );
        }
        if self.out_sha {
            let name = NetHash::of(&Sha256::digest(&bytes)).file_name();
            file = AtomicFile::create_sparing(folder_of(target).join(name), inputs())?;
        }
        let path = file.path().to_owned();
        file.write_all(&bytes)?;
        file.commit()?;
        explain_loading(&path, &bytes, tensors.architecture());
        Ok(path)
    }
}

fn first_given<const N: usize>(flags: [(&'static str, bool); N]) -> Option<&'static str> {
    flags
        .into_iter()
        .find_map(|(flag, is_given)| is_given.then_some(flag))
}

fn folder_of(target: &Path) -> &Path {
    let names_folder =
        target.is_dir() || target.to_string_lossy().ends_with(std::path::is_separator);
    target.parent().filter(|_| !names_folder).unwrap_or(target)
}

/// Says what a file cannot say for itself.
fn explain_loading(path: &Path, file: &[u8], architecture: &Architecture) {
    let path = path.display();
    if let Some(spec) = architecture.bullet_spec()
        && Loader::new().inspect(file).is_err()
    {
        note!("{path} has no header; load it with --bullet {spec}");
    }
    let Some((generation, scale)) = architecture.generation().zip(architecture.ft_scale()) else {
        return;
    };
    let read = Loader::new().inspect(file);
    if !read.is_ok_and(|file| file.architecture() == architecture) {
        warning!(
            "the description of {path} does not record its scale or generation; load it with --ft-scale {scale} --generation {generation}"
        );
    }
    let released =
        Architecture::stockfish(generation, *architecture.features(), architecture.width());
    if released.is_ok_and(|released| released.ft_scale() != Some(scale)) {
        warning!("no Stockfish release evaluates generation {generation} at scale {scale}");
    }
}
