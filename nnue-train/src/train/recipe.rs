//! The two sets of defaults, each taken from nnue-pytorch at one time.

use serde::{Deserialize, Serialize};

use super::{Optimizer, Settings};
use crate::data::SkipRules;
use crate::model::Simulation;

/// A time in nnue-pytorch's history, whose way of training a run follows.
///
/// ```
/// use nnue_train::train::{Optimizer, Recipe, Settings};
///
/// let settings = Settings::default().with_defaults_of(Recipe::July2026).with_lr(1.3e-3);
/// assert_eq!(settings.optimizer(), Optimizer::RangerLite);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Recipe {
    /// Before its changes of 2026. An epoch is rounded up to whole batches, λ moves once an epoch,
    /// and validation uses the final λ.
    #[serde(rename = "classic")]
    Classic,
    /// July 2026. An epoch is rounded down, λ moves at every step, and validation uses the current λ.
    #[serde(rename = "2026")]
    July2026,
}

impl Recipe {
    /// Its default skip rules.
    pub fn skipping(self) -> SkipRules {
        match self {
            Self::Classic => SkipRules::default(),
            Self::July2026 => SkipRules::fixed()
                .wld(true)
                .placeholders(true)
                .soft_early_ply(20)
                .piece_count_spline(SkipRules::DEFAULT_PIECE_COUNT_SPLINE),
        }
    }
}

impl Settings {
    pub(super) fn simulation(&self) -> Simulation {
        Simulation {
            weights: self.use_fake_weight_quantization,
            activations: self.use_fake_act_quantization,
        }
    }

    /// Sets the recipe, and every setting whose default differs between recipes.
    #[must_use]
    pub fn with_defaults_of(self, recipe: Recipe) -> Self {
        let is_newer = recipe == Recipe::July2026;
        Self {
            recipe,
            optimizer: if is_newer {
                Optimizer::RangerLite
            } else {
                Optimizer::Ranger21
            },
            gradient_clip: if is_newer { 2.0 } else { 0.0 },
            mate_remap: is_newer,
            use_fake_weight_quantization: is_newer,
            use_fake_act_quantization: is_newer,
            skipping: recipe.skipping(),
            ..self
        }
    }
}
