//! The command's arguments, and the net and settings that they name.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use nnue_train::checkpoint::Checkpoint;
use nnue_train::model::{Blueprint, FloatNet};
use nnue_train::train::{Error, Saved, Settings};

use super::budget::{self, choices::Choices};
use super::flags::SettingFlags;
use super::machine::MachineFlags;
use super::net::NetFlags;
use super::{data_paths, values};
use crate::error::UsageError;
use crate::flags::{BulletFile, ExportArgs, ReadArgs};

#[derive(clap::Args)]
// A flag that is added to a published recipe replaces the recipe's own.
#[command(allow_negative_numbers = true, args_override_self = true)]
pub(crate) struct Args {
    /// Training data, in any format that `data convert` reads
    #[arg(required_unless_present_any = ["resume_from_checkpoint", "self_test"])]
    pub(super) data: Vec<PathBuf>,

    /// Choose the net and settings that suit the data and this time, such as 10m or 2h, and export the best epoch. Flags that are given win
    #[arg(long, value_name = "TIME", value_parser = budget::parse, conflicts_with = "max_time")]
    pub(super) budget: Option<Duration>,

    /// The folder for last.safetensors, last.nnue, metrics.csv and loss.svg
    /// [default: that of --resume-from-checkpoint, or else logs]
    #[arg(long, short = 'o', value_name = "DIR")]
    default_root_dir: Option<PathBuf>,

    /// Go on with a saved run. It keeps its data and settings, except those that are given
    #[arg(long, value_name = "FILE", conflicts_with = "resume_from_model")]
    pub(super) resume_from_checkpoint: Option<PathBuf>,

    /// Start a new run from the weights of any checkpoint or net
    #[arg(long, value_name = "FILE")]
    pub(super) resume_from_model: Option<PathBuf>,

    /// Replace another run that the folder holds
    #[arg(long)]
    overwrite: bool,

    /// Begin no new epoch after this long
    #[arg(long, value_name = "DD:HH:MM:SS", value_parser = values::duration)]
    pub(super) max_time: Option<Duration>,

    #[command(flatten)]
    pub(super) net: NetFlags,
    #[command(flatten)]
    pub(super) settings: SettingFlags,
    #[command(flatten)]
    pub(super) read: ReadArgs,
    #[command(flatten)]
    pub(super) machine: MachineFlags,
    #[command(flatten)]
    pub(super) export: ExportArgs,
}

/// What a run starts from.
#[allow(clippy::large_enum_variant, reason = "there is only ever one value")]
pub(super) enum Origin {
    Net(FloatNet),
    Run(Saved),
}

impl Origin {
    pub(super) fn blueprint(&self) -> &Blueprint {
        match self {
            Self::Net(net) => net.blueprint(),
            Self::Run(saved) => saved.net().blueprint(),
        }
    }
}

impl Args {
    pub(super) fn folder(&self) -> PathBuf {
        let of_checkpoint = self.resume_from_checkpoint.as_deref().map(folder_of);
        self.default_root_dir
            .as_deref()
            .or(of_checkpoint)
            .unwrap_or(Path::new("logs"))
            .into()
    }

    /// A net that `--budget` may have chosen has to load without flags.
    pub(super) fn bullet_file(&self, net: &Blueprint) -> BulletFile {
        match self.budget {
            Some(_) => BulletFile::SelfDescribing,
            None => BulletFile::of_run(net.architecture()),
        }
    }

    pub(super) fn check_data(&self) -> anyhow::Result<()> {
        if self.data.iter().any(|path| path == Path::new("-")) {
            bail!(UsageError(
                "training reads its data many times over, so it cannot come from standard input"
                    .into()
            ));
        }
        Ok(())
    }

    pub(super) fn origin(&self, choices: &Choices) -> anyhow::Result<(Origin, Settings)> {
        self.check_data()?;
        if let Some(path) = &self.resume_from_checkpoint {
            let saved = self.open_run(path)?;
            let kept = data_paths::found_again(&saved, folder_of(path));
            let settings = self.settings.over(kept, &self.data)?;
            let settings = (self.settings.recipe).fit_to(saved.net().blueprint(), settings);
            return Ok((Origin::Run(saved), data_paths::absolute(settings)));
        }
        let (net, settings) = self.new_net(&self.data, choices)?;
        Ok((Origin::Net(net), settings))
    }

    pub(super) fn defaults(&self) -> Settings {
        self.settings.defaults(self.net.has_newer_flags())
    }

    pub(super) fn new_net(
        &self,
        data: &[PathBuf],
        choices: &Choices,
    ) -> anyhow::Result<(FloatNet, Settings)> {
        let defaults = self.defaults();
        let settings = choices.settle(&self.settings, data, defaults.clone())?;
        let net = match &self.resume_from_model {
            Some(path) => self.net.open(path)?,
            None => FloatNet::initial(
                self.net
                    .blueprint(settings.recipe(), choices.bullet(), choices.width)?,
                settings.seed(),
            ),
        };
        let defaults = defaults.with_loss(settings.loss());
        let defaults = defaults.in_units_of(net.blueprint());
        let settings = choices.settle(&self.settings, data, defaults)?;
        let settings = self.settings.recipe.fit_to(net.blueprint(), settings);
        Ok((net, data_paths::absolute(settings)))
    }

    fn open_run(&self, path: &Path) -> anyhow::Result<Saved> {
        let name = path.display().to_string();
        let mut checkpoint = Checkpoint::open(path)?;
        self.net
            .check_unchanged(checkpoint.net().blueprint())
            .context(name.clone())?;
        if let Some(scale) = self.net.shape.format.ft_scale {
            checkpoint = checkpoint.with_export_scale(scale).context(name.clone())?;
        }
        match Saved::try_from(checkpoint) {
            Err(error @ (Error::NoRun | Error::BadRun(_))) => {
                bail!("{name}: {error}; --resume-from-model starts a run from its weights")
            }
            saved => saved.context(name),
        }
    }

    /// Refuses to write over a run, unless it is the one being resumed.
    pub(super) fn check_folder(&self, checkpoint: &Path, net: &Blueprint) -> anyhow::Result<()> {
        let place = |file: &Path| fs::canonicalize(folder_of(file)).ok();
        let is_resumed = self
            .resume_from_checkpoint
            .as_deref()
            .is_some_and(|from| place(from) == place(checkpoint));
        let earlier = [checkpoint.into(), checkpoint.with_extension("nnue")]
            .into_iter()
            .chain(
                self.bullet_file(net)
                    .raw_beside(checkpoint, net.architecture()),
            )
            .find(|file: &PathBuf| file.exists());
        if let Some(file) = earlier {
            ensure!(
                is_resumed || self.overwrite,
                "{} is from another run; go on with --resume-from-checkpoint, choose another --default-root-dir, or pass --overwrite",
                file.display()
            );
        }
        Ok(())
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}
