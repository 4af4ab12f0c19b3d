//! The defaults of the loss that depend on a net's units.

use super::loss::WDL_NET_SCALING;
use super::{Loss, Settings};
use crate::model::Blueprint;

/// The default curve of [`Loss::Wdl`] is as steep at 0 as a sigmoid of this scale.
const WDL_LOG_ODDS: f32 = 400.0;

impl Settings {
    /// Turns the default scaling and offset of the net's score into this net's units. Choose the loss first.
    ///
    /// A bullet net with hidden layers is trained so that its output is the log-odds of a win, and its
    /// `scale` only turns that into its engine's units. So both are made proportional to `scale`.
    /// For any other net, nothing changes.
    ///
    /// ```
    /// use nnue_train::model::Blueprint;
    /// use nnue_train::train::{Loss, Settings};
    ///
    /// let net = Blueprint::bullet("hidden=64,layers=16:dual/32:crelu,scale=240".parse()?, false)?;
    /// let mse = Settings::default().with_loss(Loss::Mse);
    /// assert_eq!(mse.clone().in_units_of(&net), mse.with_in_scaling(Some(240.0)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn in_units_of(self, blueprint: &Blueprint) -> Self {
        let scale = blueprint.score_scale();
        if blueprint.head().tail().is_none() {
            self
        } else if self.loss == Loss::Wdl {
            let in_units = |score: f32| score * scale / WDL_LOG_ODDS;
            Self {
                in_scaling: Some(in_units(WDL_NET_SCALING)),
                in_offset: in_units(self.in_offset),
                ..self
            }
        } else {
            self.with_in_scaling(Some(scale))
        }
    }
}
