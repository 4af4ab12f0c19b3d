//! The shapes of known nets, to start a new one from.

use std::fmt;
use std::str::FromStr;

use nnue_core::architecture::{DenseLayer, ReleasedNet};
use nnue_core::{Architecture, BulletSpec};

use super::error::{Cause, Error};
use super::shape::Shape;
use crate::features::Features;
use crate::model::Blueprint;
use crate::text::quote;

/// The net of a Stockfish release, or of bullet's simplest example. It parses from its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Preset(Origin);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin {
    Stockfish(&'static ReleasedNet),
    Bullet,
}

const DEFAULT: &str = "sf17";
const BULLET: Preset = Preset(Origin::Bullet);
const BULLET_WIDTH: usize = 256;

impl Preset {
    /// Every preset: the releases from the oldest, and then bullet's.
    pub fn all() -> impl Iterator<Item = Self> {
        let releases = ReleasedNet::ALL.iter().map(Origin::Stockfish);
        releases.map(Self).chain([BULLET])
    }

    /// The preset that `shape` points to by its generation, features or description; or else sf17.
    #[expect(clippy::missing_panics_doc, reason = "a test finds the default")]
    pub fn nearest(shape: &Shape) -> Self {
        let features = shape.features.as_ref();
        if shape.bullet.is_some() || features.is_some_and(is_bullets) {
            return BULLET;
        }
        let releases = ReleasedNet::ALL;
        let default = releases.iter().position(|net| net.name() == DEFAULT);
        let from_default = &releases[default.expect("the default is a release")..];
        // The older sets go with the default's layers, as in nnue-pytorch.
        let by_features = (from_default.iter())
            .find(|net| features.is_some_and(|it| *it.set() == net.generation().features()));
        let by_generation = shape.generation.and_then(|it| {
            (releases.iter()).find(|net| (net.generation(), net.width()) == (it, it.width()))
        });
        let net = by_generation.or(by_features).unwrap_or(&from_default[0]);
        Self(Origin::Stockfish(net))
    }

    /// Its name, such as `sf17`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Origin::Stockfish(net) => net.name(),
            Origin::Bullet => "bullet",
        }
    }

    /// Its shape, unchanged.
    #[expect(clippy::missing_panics_doc, reason = "a test builds every preset")]
    pub fn architecture(self) -> Architecture {
        match self.0 {
            Origin::Stockfish(net) => {
                Architecture::stockfish(net.generation(), net.generation().features(), net.width())
            }
            Origin::Bullet => Architecture::bullet(BulletSpec::new().with_hidden(BULLET_WIDTH)),
        }
        .expect("the presets are valid")
    }

    /// Its shape with `changes`, for training: unless they name the features, these are factorized.
    ///
    /// # Errors
    /// If a change does not apply to this preset, or they do not make a network.
    pub fn blueprint(self, changes: &Shape) -> Result<Blueprint, Error> {
        let blueprint = match self.0 {
            Origin::Stockfish(net) => Self::stockfish(net, changes)?,
            Origin::Bullet => Self::bullet(changes)?,
        };
        let blueprint = with_hidden_widths(blueprint, changes.hidden_widths)?;
        match changes.ft_scale {
            Some(scale) => blueprint.with_ft_scale(scale).map_err(Error::new),
            None => Ok(blueprint),
        }
    }

    fn stockfish(net: &ReleasedNet, changes: &Shape) -> Result<Blueprint, Error> {
        if changes.bullet.is_some() {
            let before = "a bullet net's description applies only to ";
            return Err(Error::about(before, "preset", format!(" {BULLET}")));
        }
        let own = || Features::new(net.generation().features(), |_| true);
        Blueprint::stockfish(
            changes.generation.unwrap_or(net.generation()),
            changes.features.clone().unwrap_or_else(own),
            changes.l1.unwrap_or(net.width()),
        )
        .map_err(Error::new)
    }

    fn bullet(changes: &Shape) -> Result<Blueprint, Error> {
        let features = changes.features.as_ref();
        if changes.generation.is_some() {
            let after = " does not apply to a bullet net";
            return Err(Error::about("", "generation", after));
        }
        if !features.is_none_or(is_bullets) {
            let after = " are Chess768 or Chess768^";
            return Err(Error::about("a bullet net's ", "features", after));
        }
        let spec = changes.bullet.unwrap_or_default();
        let hidden = spec.hidden().or(changes.l1).unwrap_or(BULLET_WIDTH);
        if let Some(l1) = changes.l1.filter(|&l1| l1 != hidden) {
            let after = format!(" {l1} contradicts hidden={hidden}");
            return Err(Error::about("", "l1", after));
        }
        let build = |factorized| {
            Blueprint::bullet(spec.with_hidden(hidden), factorized).map_err(Error::new)
        };
        // A factorizer has something to share only among king buckets.
        let has_king_buckets = build(false)?.features().set().block_rows(0).len() > 768;
        build(features.map_or(has_king_buckets, Features::is_factorized))
    }
}

fn with_hidden_widths(
    blueprint: Blueprint,
    wanted: [Option<usize>; 2],
) -> Result<Blueprint, Error> {
    let layers = blueprint.architecture().head().layers();
    let own = [0, 1].map(|layer| layers.get(layer).map_or(0, DenseLayer::outputs));
    let widths = [0, 1].map(|layer| wanted[layer].unwrap_or(own[layer]));
    if widths == own {
        return Ok(blueprint);
    }
    blueprint.with_hidden_widths(widths).map_err(|error| {
        let layer = usize::from(widths[0] == own[0]);
        Error::about(
            "",
            ["l2", "l3"][layer],
            format!(" {}: {error}", widths[layer]),
        )
    })
}

fn is_bullets(features: &Features) -> bool {
    features.set().to_string() == "Chess768"
}

impl fmt::Display for Preset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Preset {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is_named = |it: &Self| it.name().eq_ignore_ascii_case(text);
        Self::all().find(is_named).ok_or_else(|| {
            Error::new(Cause::NoPreset {
                name: quote(text),
                choices: Self::all().map(Self::name).collect::<Vec<_>>().join(", "),
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_keeps_its_shape() {
        use nnue_core::Generation::{A, B, C, D, E, F, G};
        for (name, generation, features, width) in [
            ("sf12", Some(A), "HalfKP^", 256),
            ("sf13", Some(A), "HalfKP^", 256),
            ("sf14", Some(B), "HalfKAv2^", 512),
            ("sf14.1", Some(C), "HalfKAv2_hm^", 1024),
            ("sf15", Some(D), "HalfKAv2_hm^", 1024),
            ("sf15.1", Some(E), "HalfKAv2_hm^", 1024),
            ("sf16", Some(E), "HalfKAv2_hm^", 1536),
            ("sf16.1", Some(E), "HalfKAv2_hm^", 2560),
            ("sf17", Some(E), "HalfKAv2_hm^", 3072),
            ("SF17.1", Some(E), "HalfKAv2_hm^", 3072),
            ("sf17-small", Some(E), "HalfKAv2_hm^", 128),
            ("sf18", Some(F), "Full_Threats^", 1024),
            ("sf19", Some(G), "Full_Threats+PP_3Wide+HalfKAv2_hm^", 1024),
            ("bullet", None, "Chess768", 256),
        ] {
            let preset: Preset = name.parse().unwrap();
            let net = preset.blueprint(&Shape::new()).unwrap();
            assert_eq!(net.features().to_string(), features, "{name}");
            for shape in [net.architecture(), &preset.architecture()] {
                assert_eq!(
                    (shape.generation(), shape.width()),
                    (generation, width),
                    "{name}"
                );
            }
        }
    }

    #[test]
    fn a_shape_points_to_a_preset() {
        let features = |name: &str| Shape::new().features(Some(name.parse().unwrap()));
        let generation = |letter: &str| Shape::new().generation(Some(letter.parse().unwrap()));
        for (shape, name) in [
            (Shape::new(), "sf17"),
            (features("HalfKP"), "sf17"),
            (features("HalfKAv2_hm^"), "sf17"),
            (features("Full_Threats"), "sf18"),
            (features("Full_Threats+PP_3Wide+HalfKAv2_hm"), "sf19"),
            (features("Chess768"), "bullet"),
            (generation("A"), "sf12"),
            (generation("E"), "sf17"),
        ] {
            assert_eq!(Preset::nearest(&shape).name(), name, "{shape:?}");
        }
    }
}
