//! The shapes of known nets, to start a new one from.

use std::fmt;
use std::str::FromStr;

use nnue_core::{Architecture, BulletSpec, Generation};

use super::error::{Cause, Error};
use super::shape::Shape;
use crate::features::Features;
use crate::model::Blueprint;
use crate::text::quote;

/// The net of a Stockfish release, or of bullet's simplest example. It parses from its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Preset {
    /// Its own name, and then those of later releases with the same shape.
    names: &'static [&'static str],
    /// `None` for bullet.
    generation: Option<Generation>,
    width: usize,
}

const SF17: Preset = Preset::release(&["sf17", "sf17.1"], Generation::E, 3072);
const BULLET: Preset = Preset {
    names: &["bullet"],
    generation: None,
    width: 256,
};
const ALL: &[Preset] = &[
    Preset::release(&["sf12", "sf13"], Generation::A, 256),
    Preset::release(&["sf14"], Generation::B, 512),
    Preset::release(&["sf14.1"], Generation::C, 1024),
    Preset::release(&["sf15"], Generation::D, 1024),
    Preset::release(&["sf15.1"], Generation::E, 1024),
    Preset::release(&["sf16"], Generation::E, 1536),
    Preset::release(&["sf16.1"], Generation::E, 2560),
    SF17,
    Preset::release(&["sf17-small"], Generation::E, 128),
    Preset::release(&["sf18"], Generation::F, 1024),
    Preset::release(&["sf19"], Generation::G, 1024),
    BULLET,
];

impl Preset {
    const fn release(names: &'static [&'static str], generation: Generation, width: usize) -> Self {
        Self {
            names,
            generation: Some(generation),
            width,
        }
    }

    /// Every preset: the releases from the oldest, and then bullet's.
    pub fn all() -> impl Iterator<Item = Self> {
        ALL.iter().copied()
    }

    /// The preset that `shape` points to by its generation, features or description; or else sf17.
    pub fn nearest(shape: &Shape) -> Self {
        let features = shape.features.as_ref();
        if shape.bullet.is_some() || features.is_some_and(is_bullets) {
            return BULLET;
        }
        // The older sets go with sf17's layers, as in nnue-pytorch.
        let by_features = [Generation::F, Generation::G]
            .into_iter()
            .find(|generation| features.is_some_and(|it| *it.set() == generation.features()));
        let release = |generation: Generation| {
            Self::all()
                .find(|it| it.generation == Some(generation) && it.width == generation.width())
        };
        let generation = shape.generation.or(by_features);
        generation.and_then(release).unwrap_or(SF17)
    }

    /// Its name, such as `sf17`.
    pub fn name(self) -> &'static str {
        self.names[0]
    }

    /// The names of later releases with the same shape.
    pub fn aliases(self) -> impl Iterator<Item = &'static str> {
        self.names[1..].iter().copied()
    }

    /// Its shape, unchanged.
    #[expect(clippy::missing_panics_doc, reason = "a test builds every preset")]
    pub fn architecture(self) -> Architecture {
        match self.generation {
            Some(it) => Architecture::stockfish(it, it.features(), self.width),
            None => Architecture::bullet(BulletSpec::new().with_hidden(self.width)),
        }
        .expect("the presets are valid")
    }

    /// Its shape with `changes`, for training: unless they name the features, these are factorized.
    ///
    /// # Errors
    /// If a change does not apply to this preset, or they do not make a network.
    pub fn blueprint(self, changes: &Shape) -> Result<Blueprint, Error> {
        let blueprint = match self.generation {
            Some(generation) => self.stockfish(generation, changes)?,
            None => self.bullet(changes)?,
        };
        match changes.ft_scale {
            Some(scale) => blueprint.with_ft_scale(scale).map_err(Error::new),
            None => Ok(blueprint),
        }
    }

    fn stockfish(self, generation: Generation, changes: &Shape) -> Result<Blueprint, Error> {
        if changes.bullet.is_some() {
            let before = "a bullet net's description applies only to ";
            return Err(Error::about(before, "preset", format!(" {BULLET}")));
        }
        let own = || Features::new(generation.features(), |_| true);
        Blueprint::stockfish(
            changes.generation.unwrap_or(generation),
            changes.features.clone().unwrap_or_else(own),
            changes.l1.unwrap_or(self.width),
        )
        .map_err(Error::new)
    }

    fn bullet(self, changes: &Shape) -> Result<Blueprint, Error> {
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
        let hidden = spec.hidden().or(changes.l1).unwrap_or(self.width);
        if let Some(l1) = changes.l1.filter(|&l1| l1 != hidden) {
            let after = format!(" {l1} contradicts hidden={hidden}");
            return Err(Error::about("", "l1", after));
        }
        let build = |factorized| {
            Blueprint::bullet(spec.with_hidden(hidden), factorized).map_err(Error::new)
        };
        // A factorizer has something to share only among king buckets.
        let has_king_buckets = build(false)?.features().rows() > 768;
        build(features.map_or(has_king_buckets, Features::is_factorized))
    }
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
        let is_named = |it: &Self| it.names.iter().any(|name| name.eq_ignore_ascii_case(text));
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
        use Generation::{A, B, C, D, E, F, G};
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
        assert_eq!(Preset::nearest(&Shape::new()).name(), "sf17");
    }
}
