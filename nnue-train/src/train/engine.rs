//! What the trainer asks of the code that does its arithmetic.

use std::borrow::Cow;

use super::loss::{Objective, Tally};
use super::optimizer::Step;
use super::state::Weights;
use super::{Cluster, Error};
use crate::data::Entry;
use crate::model::FloatNet;

/// A net and its optimizer's state, with a way to train them.
pub(super) trait Engine: Send {
    /// The loss of a batch.
    fn measure(&mut self, batch: &[Entry], objective: &Objective) -> Result<Tally, Error>;

    /// The loss of this rank's batch. Keeps the gradient of the summed error of all ranks' batches.
    fn differentiate(
        &mut self,
        batch: &[Entry],
        objective: &Objective,
        cluster: &Cluster,
    ) -> Result<Tally, Error>;

    /// The sum of that gradient's squares, over all parameters.
    fn gradient_squares(&self) -> Result<f64, Error>;

    /// Takes a step along that gradient, and clips the weights.
    fn update(&mut self, step: &Step) -> Result<(), Error>;

    fn weights(&self) -> Result<Cow<'_, Weights>, Error>;

    /// Exchanges the weights, but not the optimizer's state, for others of the same shape.
    fn swap_net(&mut self, net: &mut FloatNet) -> Result<(), Error>;

    fn into_net(self: Box<Self>) -> Result<FloatNet, Error>;

    #[cfg(test)]
    fn gradient(&self, param: crate::model::Param) -> Vec<f32>;
}
