//! What a caller says about a net.

use nnue_core::architecture::DenseLayer;
use nnue_core::{Architecture, BulletSpec, FtScale, Generation, Loader};

use super::error::Error;
use crate::features::Features;
use crate::model::Blueprint;

/// What you know or want of a net's shape. Every setting is optional.
///
/// For a file, a setting supplies what the file cannot tell, and is otherwise a check. For a
/// [`Preset`](super::Preset), it replaces the preset's own.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    pub(super) features: Option<Features>,
    pub(super) l1: Option<usize>,
    pub(super) hidden_widths: [Option<usize>; 2],
    pub(super) ft_scale: Option<FtScale>,
    pub(super) generation: Option<Generation>,
    pub(super) bullet: Option<BulletSpec>,
}

impl Shape {
    /// Says nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// The feature set. A `^` that a file's net lacks adds a factorizer of zeros to its floats.
    #[must_use]
    pub fn features(self, features: Option<Features>) -> Self {
        Self { features, ..self }
    }

    /// The width of one side's accumulator.
    #[must_use]
    pub fn l1(self, l1: Option<usize>) -> Self {
        Self { l1, ..self }
    }

    /// The outputs of fc0 and of fc1, also called L2 and L3. Only generation G can have others than its own.
    #[must_use]
    pub fn hidden_widths(self, hidden_widths: [Option<usize>; 2]) -> Self {
        Self {
            hidden_widths,
            ..self
        }
    }

    /// The scale of the first layer's integers: those in a `.nnue`, or those that floats will become.
    #[must_use]
    pub fn ft_scale(self, ft_scale: Option<FtScale>) -> Self {
        Self { ft_scale, ..self }
    }

    /// The Stockfish generation whose layers the net has.
    #[must_use]
    pub fn generation(self, generation: Option<Generation>) -> Self {
        Self { generation, ..self }
    }

    /// The description of a bullet net, whose file has no header.
    #[must_use]
    pub fn bullet(self, bullet: Option<BulletSpec>) -> Self {
        Self { bullet, ..self }
    }

    /// Whether it describes a bullet net.
    pub fn has_bullet(&self) -> bool {
        self.bullet.is_some()
    }

    /// A loader that is told whatever a `.nnue` or bullet file may not say.
    pub fn loader(&self) -> Loader {
        let set = self.features.as_ref().map(Features::set);
        let loader = set.map_or(Loader::new(), |&set| Loader::new().features(set));
        let loader = self.ft_scale.map_or(loader, |it| loader.ft_scale(it));
        let loader = self.generation.map_or(loader, |it| loader.generation(it));
        self.bullet.map_or(loader, |it| loader.bullet(it))
    }

    /// Holds this against a net, apart from its scale and its factorizers, which can be changed.
    ///
    /// # Errors
    /// For the first setting that differs, saying what the net is.
    pub fn check(&self, net: &Blueprint) -> Result<(), Error> {
        let held = net.architecture();
        let differs = |holds: String, setting, wanted: String| {
            let (before, after) = (format!("it holds {holds}, not "), format!(" {wanted}"));
            Err(Error::about(before, setting, after))
        };
        if let Some(features) = &self.features
            && net.features_named(features).is_none()
        {
            return differs(net.to_string(), "features", features.to_string());
        }
        if let Some(l1) = self.l1.filter(|&l1| l1 != held.width()) {
            return differs(net.to_string(), "l1", l1.to_string());
        }
        for (layer, (name, wanted)) in ["l2", "l3"].into_iter().zip(self.hidden_widths).enumerate()
        {
            let hidden = held
                .head()
                .layers()
                .get(layer)
                .filter(|it| it.activation().is_some());
            if let Some(wanted) = wanted.filter(|&it| Some(it) != hidden.map(DenseLayer::outputs)) {
                return differs(held.to_string(), name, wanted.to_string());
            }
        }
        if let Some(generation) = self.generation.filter(|&it| Some(it) != held.generation()) {
            return differs(net.to_string(), "generation", generation.to_string());
        }
        if let Some(spec) = self.bullet {
            let spec = spec.with_hidden(spec.hidden().unwrap_or(held.width()));
            if Architecture::bullet(spec).as_ref() != Ok(held) {
                let holds = held.bullet_spec().map(ToString::to_string);
                return differs(holds.unwrap_or(net.to_string()), "bullet", spec.to_string());
            }
        }
        Ok(())
    }
}

/// All that a file of this architecture may not say for itself.
impl From<&Architecture> for Shape {
    fn from(architecture: &Architecture) -> Self {
        Self {
            features: Some(Features::from(*architecture.features())),
            l1: Some(architecture.width()),
            hidden_widths: (architecture.own_hidden_widths()).map_or([None; 2], |it| it.map(Some)),
            ft_scale: architecture.ft_scale(),
            generation: architecture.generation(),
            bullet: architecture.bullet_spec().copied(),
        }
    }
}
