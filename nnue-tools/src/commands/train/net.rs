//! The flags that say which net to train.

use std::path::Path;

use anyhow::{Context, bail, ensure};
use clap::ValueEnum;
use nnue_core::{BulletSpec, FtScale, Generation};
use nnue_train::features::Features;
use nnue_train::model::{Blueprint, FloatNet};

use crate::cli::UsageError;
use crate::net::FormatArgs;
use crate::source;

const BULLET_WIDTH: usize = 256;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
#[allow(clippy::doc_markdown, reason = "help text")]
enum Preset {
    /// HalfKP^ 256x2-32-32-1
    #[value(alias = "sf13")]
    Sf12,
    /// HalfKAv2^ 512x2-16-32-1
    Sf14,
    /// HalfKAv2_hm^ 1024x2-8-32-1
    #[value(name = "sf14.1")]
    Sf14_1,
    /// HalfKAv2_hm^ 1024x2-16-32-1, generation D
    Sf15,
    /// HalfKAv2_hm^ 1024x2-16-32-1, generation E
    #[value(name = "sf15.1")]
    Sf15_1,
    /// The same at L1 = 1536
    Sf16,
    /// The same at L1 = 2560
    #[value(name = "sf16.1")]
    Sf16_1,
    /// The same at L1 = 3072
    #[value(alias = "sf17.1")]
    Sf17,
    /// The same at L1 = 128
    Sf17Small,
    /// Full_Threats^ 1024x2-16-32-1
    Sf18,
    /// Full_Threats+PP_3Wide+HalfKAv2_hm^ 1024x2-32-32-1
    Sf19,
    /// (768 -> 256)x2 -> 1
    Bullet,
}

impl Preset {
    /// `None` for bullet.
    fn generation(self) -> Option<Generation> {
        Some(match self {
            Self::Sf12 => Generation::A,
            Self::Sf14 => Generation::B,
            Self::Sf14_1 => Generation::C,
            Self::Sf15 => Generation::D,
            Self::Sf15_1 | Self::Sf16 | Self::Sf16_1 | Self::Sf17 | Self::Sf17Small => {
                Generation::E
            }
            Self::Sf18 => Generation::F,
            Self::Sf19 => Generation::G,
            Self::Bullet => return None,
        })
    }

    fn width(self) -> usize {
        match self {
            Self::Sf15_1 => 1024,
            Self::Sf16 => 1536,
            Self::Sf16_1 => 2560,
            Self::Sf17Small => 128,
            _ => self.generation().map_or(BULLET_WIDTH, Generation::width),
        }
    }
}

/// When a run is resumed, these only check what the file holds.
#[derive(clap::Args)]
#[command(next_help_heading = "Net")]
#[allow(clippy::doc_markdown, reason = "help text")]
pub(super) struct NetFlags {
    /// The net of a Stockfish release, or of bullet's simplest example [default: sf17]
    #[arg(long, value_name = "PRESET", ignore_case = true)]
    arch: Option<Preset>,

    /// Another feature set, such as HalfKP^+HalfKA; a ^ adds a factorizer
    #[arg(long, value_name = "NAME")]
    features: Option<Features>,

    /// Another accumulator width
    #[arg(long, value_name = "WIDTH")]
    l1: Option<usize>,

    /// Another generation's layers, A to G
    #[arg(long, value_name = "LETTER", conflicts_with = "bullet")]
    generation: Option<Generation>,

    /// A bullet net of this shape, as in hidden=256,output-buckets=8,mirrored
    #[arg(long, value_name = "SPEC")]
    bullet: Option<BulletSpec>,
}

impl NetFlags {
    /// The shape of a new net.
    pub(super) fn blueprint(&self, scale: Option<FtScale>) -> Result<Blueprint, UsageError> {
        let build = || {
            let blueprint = self.unscaled_blueprint()?;
            anyhow::Ok(match scale {
                Some(scale) => blueprint.with_ft_scale(scale)?,
                None => blueprint,
            })
        };
        build().map_err(|error| UsageError(error.to_string()))
    }

    fn unscaled_blueprint(&self) -> anyhow::Result<Blueprint> {
        let preset = self.arch.unwrap_or_else(|| self.implied_preset());
        if let Some(generation) = preset.generation() {
            ensure!(
                self.bullet.is_none(),
                "--bullet applies only to --arch bullet"
            );
            let features = self
                .features
                .clone()
                .unwrap_or_else(|| Features::from(generation.features()).factorized());
            let width = self.l1.unwrap_or(preset.width());
            return Ok(Blueprint::stockfish(
                self.generation.unwrap_or(generation),
                features,
                width,
            )?);
        }
        ensure!(
            self.generation.is_none(),
            "--generation does not apply to a bullet net"
        );
        ensure!(
            self.features.as_ref().is_none_or(is_bullets),
            "a bullet net's --features are Chess768 or Chess768^"
        );
        let spec = self.bullet.unwrap_or_default();
        let spec = match (spec.hidden(), self.l1) {
            (Some(hidden), Some(l1)) if hidden != l1 => {
                bail!("--l1 {l1} contradicts hidden={hidden}")
            }
            (hidden, l1) => spec.with_hidden(hidden.or(l1).unwrap_or(BULLET_WIDTH)),
        };
        // A factorizer has something to share only among king buckets.
        let has_king_buckets = Blueprint::bullet(spec, false)?.features().rows() > 768;
        Ok(Blueprint::bullet(
            spec,
            self.features
                .as_ref()
                .map_or(has_king_buckets, Features::is_factorized),
        )?)
    }

    /// The release that the other flags point to.
    fn implied_preset(&self) -> Preset {
        if self.bullet.is_some() || self.features.as_ref().is_some_and(is_bullets) {
            return Preset::Bullet;
        }
        let has_its_features = |generation: &Generation| {
            self.features
                .as_ref()
                .is_some_and(|features| *features.set() == generation.features())
        };
        let generation = self.generation.or([Generation::F, Generation::G]
            .into_iter()
            .find(has_its_features));
        let mut presets = Preset::value_variants().iter().copied();
        let release = presets.find(|preset| {
            generation
                .is_some_and(|it| (preset.generation(), preset.width()) == (Some(it), it.width()))
        });
        release.unwrap_or(Preset::Sf17)
    }

    /// The weights of any checkpoint or net, with a factorizer added if `--features` asks for one.
    pub(super) fn open(&self, path: &Path, ft_scale: Option<FtScale>) -> anyhow::Result<FloatNet> {
        let format = FormatArgs {
            ft_scale,
            generation: self.generation,
            bullet: self.bullet,
        };
        let net = source::open_float(path, self.features.as_ref(), format)?;
        self.check(net.blueprint())
            .with_context(|| path.display().to_string())?;
        Ok(net)
    }

    /// Checks a resumed run's net, which nothing can change.
    pub(super) fn check_unchanged(&self, held: &Blueprint) -> anyhow::Result<()> {
        if let Some(features) = &self.features {
            ensure!(
                features.to_string() == held.features().to_string(),
                "it holds {held}, not --features {features}"
            );
        }
        self.check(held)
    }

    fn check(&self, held: &Blueprint) -> anyhow::Result<()> {
        let architecture = held.architecture();
        if let Some(l1) = self.l1 {
            ensure!(
                l1 == held.architecture().width(),
                "it holds {held}, not --l1 {l1}"
            );
        }
        if let Some(generation) = self.generation {
            ensure!(
                Some(generation) == architecture.generation(),
                "it holds {held}, not --generation {generation}"
            );
        }
        if let Some(spec) = self.bullet {
            let spec = spec.with_hidden(spec.hidden().unwrap_or(held.architecture().width()));
            let holds = architecture
                .bullet_spec()
                .map_or(held.to_string(), ToString::to_string);
            ensure!(
                architecture.bullet_spec() == Some(&spec),
                "it holds {holds}, not --bullet {spec}"
            );
        }
        if self.arch.is_some() {
            let wanted = self.blueprint(None)?;
            let shape = |net: &Blueprint| {
                (
                    net.architecture().generation(),
                    net.architecture().width(),
                    net.features().set().to_string(),
                )
            };
            ensure!(
                shape(&wanted) == shape(held),
                "it holds {held}, but --arch asks for {wanted}"
            );
        }
        Ok(())
    }
}

fn is_bullets(features: &Features) -> bool {
    features.set().to_string() == "Chess768"
}
