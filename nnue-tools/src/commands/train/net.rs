//! The flags that say which net to train.

use std::path::Path;

use anyhow::{Context, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use nnue_train::model::{Blueprint, FloatNet};
use nnue_train::net::Preset;

use crate::error::{UsageError, describe};
use crate::flags::ShapeArgs;
use crate::net;

/// When a run is resumed, these only check what the file holds.
#[derive(clap::Args)]
pub(super) struct NetFlags {
    /// The net of a Stockfish release, or of bullet's simplest example; the flags below change it [default: sf17]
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
    /// The shape of a new net.
    pub(super) fn blueprint(&self) -> Result<Blueprint, UsageError> {
        let shape = self.shape.shape();
        let preset = self.arch.unwrap_or_else(|| Preset::nearest(&shape));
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
            let wanted = self.blueprint()?;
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
