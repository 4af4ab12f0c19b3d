//! The flags that say which net to train.

use std::path::Path;

use anyhow::{Context, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use nnue_core::{Architecture, BulletSpec, Generation};
use nnue_train::features::Features;
use nnue_train::model::{Blueprint, FloatNet};
use nnue_train::net::{Preset, Shape};
use nnue_train::train::Recipe;

use crate::error::{UsageError, describe};
use crate::flags::ShapeArgs;
use crate::net;

/// When a run is resumed, these only check what the file holds.
#[derive(clap::Args)]
pub(super) struct NetFlags {
    /// The net of a Stockfish release, or of bullet's simplest example; the flags below change it [default: sf17; 2026: sf19]
    #[arg(long, value_name = "PRESET", value_parser = preset_parser(), ignore_case = true, help_heading = "Net")]
    arch: Option<Preset>,

    #[command(flatten)]
    pub(super) shape: ShapeArgs,
}

fn preset_parser() -> impl TypedValueParser<Value = Preset> {
    let choices = Preset::all()
        .map(|preset| PossibleValue::new(preset.name()).help(preset.architecture().to_string()));
    PossibleValuesParser::new(choices).try_map(|name| name.parse::<Preset>())
}

impl NetFlags {
    /// Whether the flags name the net's layers in a way that nnue-pytorch's cannot.
    fn names_layers(&self) -> bool {
        let is_bullet = Preset::nearest(&self.shape.shape())
            .architecture()
            .bullet_spec()
            .is_some();
        self.arch.is_some() || self.shape.format.generation.is_some() || is_bullet
    }

    /// Whether the net is described as nnue-pytorch has only since 2026.
    pub(super) fn has_newer_flags(&self) -> bool {
        self.shape.l2.or(self.shape.l3).is_some() && !self.names_layers()
    }

    fn preset(&self, recipe: Recipe) -> Preset {
        if self.has_newer_flags() || (recipe != Recipe::Classic && !self.names_layers()) {
            return newest_preset();
        }
        self.arch
            .unwrap_or_else(|| Preset::nearest(&self.shape.shape()))
    }

    /// Whether a flag says how wide the net is.
    pub(super) fn has_width(&self) -> bool {
        let described = self.shape.format.bullet.and_then(|spec| spec.hidden());
        self.arch.is_some() || self.shape.l1.or(described).is_some()
    }

    /// Whether a flag says anything else of it.
    pub(super) fn has_family(&self) -> bool {
        let format = &self.shape.format;
        self.arch.is_some()
            || self.shape.features.is_some()
            || self.shape.l2.or(self.shape.l3).is_some()
            || format.bullet.is_some()
            || format.generation.is_some()
            || format.ft_scale.is_some()
    }

    /// The shape of a new net, with these in place of a missing `--bullet` and `--l1`.
    pub(super) fn blueprint(
        &self,
        recipe: Recipe,
        bullet: Option<BulletSpec>,
        width: Option<usize>,
    ) -> Result<Blueprint, UsageError> {
        let mut shape = self.shape.shape().l1(self.shape.l1.or(width));
        let mut preset = self.preset(recipe);
        if bullet.is_some() {
            shape = shape.bullet(bullet);
            preset = Preset::nearest(&shape);
        }
        let blueprint = preset.blueprint(&shape);
        let blueprint = blueprint.map_err(|error| UsageError(describe(&error.into())))?;
        let trainable = blueprint.check_trainable();
        trainable.map_err(|error| UsageError(error.to_string()))?;
        Ok(blueprint)
    }

    /// The weights of any checkpoint or net, with a factorizer added if `--features` asks for one.
    pub(super) fn open(&self, name: &Path) -> anyhow::Result<FloatNet> {
        let source = net::named(name)?;
        let net = net::open(&source, &self.shape.shape())?.into_float()?;
        net.blueprint().check_trainable().context(source.clone())?;
        self.check_preset(net.blueprint()).context(source)?;
        Ok(net)
    }

    /// Checks a resumed run's net, which nothing can change.
    pub(super) fn check_unchanged(&self, held: &Blueprint) -> anyhow::Result<()> {
        if let Some(features) = &self.shape.features {
            ensure!(
                held.features_named(features)
                    .is_some_and(|it| it.to_string() == held.features().to_string()),
                "it holds {held}, not --features {features}"
            );
        }
        self.shape.shape().check(held)?;
        self.check_preset(held)
    }

    fn check_preset(&self, held: &Blueprint) -> anyhow::Result<()> {
        if self.arch.is_some() {
            let wanted = self.blueprint(Recipe::Classic, None, None)?;
            let outline = |net: &Blueprint| {
                let it = net.architecture();
                (it.generation(), it.width(), it.features().to_string())
            };
            ensure!(
                outline(&wanted) == outline(held),
                "it holds {held}, but --arch asks for {wanted}"
            );
        }
        Ok(())
    }
}

/// Says which flags would give the newest release's net, if this one has its layers or its threats
/// but is no release's. The width alone is not worth a warning.
pub(super) fn unreleased(net: &Blueprint) -> Option<String> {
    let (ours, preset) = (net.architecture(), newest_preset());
    let theirs = preset.architecture();
    let first_block = |it: &Architecture| it.features().blocks().first().copied();
    let is_akin =
        ours.generation() == theirs.generation() || first_block(ours) == first_block(&theirs);
    let generation = theirs
        .generation()
        .filter(|_| is_akin && ours.generation().is_some())?;
    let mut flags = Vec::new();
    if ours.features() != theirs.features() {
        let features = Features::from(*theirs.features()).factorized();
        flags.push(format!("--features={features}"));
    }
    if ours.generation() != Some(generation) {
        flags.push(format!("--generation={generation}"));
    }
    let widths = ours.own_hidden_widths().into_iter().flatten();
    for ((name, width), layer) in ["l2", "l3"]
        .into_iter()
        .zip(widths)
        .zip(theirs.head().layers())
    {
        flags.extend((width != layer.outputs()).then(|| format!("--{name}={}", layer.outputs())));
    }
    if flags.is_empty() {
        return None;
    }
    flags.extend((ours.width() != theirs.width()).then(|| format!("--l1={}", theirs.width())));
    Some(format!(
        "no Stockfish release loads this net; for {preset}'s, give {}",
        flags.join(" ")
    ))
}

/// The net that the 2026 recipe trains.
fn newest_preset() -> Preset {
    Preset::nearest(&Shape::new().generation(Some(Generation::G)))
}
