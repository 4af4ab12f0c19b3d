//! The optimizers, for a first layer with a head of the caller's own.

use std::fmt;

use candle_core::backprop::GradStore;
use candle_core::{DType, Var};

use super::first_layer::FirstLayer;
use super::step::{Parameter, Stepper, squares};
use super::storage::{download, total};
use crate::model::Param;
use crate::train::optimizer::{MeanVariance, Step};
use crate::train::state::Slots;
use crate::train::{Error, Settings};

/// Takes an optimizer's steps on a [`FirstLayer`] and on the variables of a head, each as one
/// operation in place. The [module](super) has an example.
pub struct Updater {
    settings: Settings,
    steps: u64,
    variance: MeanVariance,
    stepper: Stepper,
    /// The table, its bias, and then the head's variables.
    parameters: Vec<Parameter>,
}

impl Updater {
    /// Of the settings it uses the optimizer with its decays, and gradient clipping. A variable of the
    /// head counts as a dense layer's weights if it has two dimensions or more, and otherwise as its
    /// bias. The variables hold the weights that take the steps, never the slow ones.
    ///
    /// # Errors
    /// If a setting is out of range, or a variable is empty, given twice, not `f32`, or not on the
    /// layer's device.
    pub fn new(
        settings: Settings,
        layer: &FirstLayer,
        head: impl IntoIterator<Item = Var>,
    ) -> Result<Self, Error> {
        settings.check()?;
        let own = [
            (Param::InputWeight, layer.table().clone()),
            (Param::InputBias, layer.bias().clone()),
        ];
        let head = head.into_iter().map(|var| match var.rank() {
            0 | 1 => (Param::Fc1Bias, var),
            _ => (Param::Fc1Weight, var),
        });
        let mut parameters = Vec::<Parameter>::new();
        for (param, var) in own.into_iter().chain(head) {
            if var.dtype() != DType::F32
                || var.elem_count() == 0
                || !var.device().same_device(&layer.processor.device)
            {
                return Err(Error::Misuse(
                    "a head's variables must hold f32 values on the first layer's device",
                ));
            }
            if parameters.iter().any(|other| other.var.id() == var.id()) {
                return Err(Error::Misuse("a variable is given twice"));
            }
            let slots = Slots::new(&download(&var)?, settings.optimizer);
            parameters.push(Parameter::new(param, var, slots, &layer.processor)?);
        }
        Ok(Self {
            settings,
            steps: 0,
            variance: MeanVariance {
                sum: 0.0,
                count: parameters.iter().map(|it| it.var.elem_count()).sum(),
            },
            stepper: Stepper::new(layer)?,
            parameters,
        })
    }

    /// Takes one step at the learning rate `lr`: along the gradient that the layer keeps, and for
    /// the head along the sum of `gradients`. Then it clips the layer to what export can hold.
    ///
    /// # Errors
    /// If `lr` is negative or not finite, the layer is not the one given to [`new`](Self::new), it
    /// has no gradient, or the settings need the gradient's length and that is not finite. Nothing has then changed.
    pub fn step(
        &mut self,
        layer: &mut FirstLayer,
        gradients: &[GradStore],
        lr: f64,
    ) -> Result<(), Error> {
        if !(lr.is_finite() && lr >= 0.0) {
            return Err(Error::Setting {
                name: "lr",
                value: lr.to_string(),
                rule: "finite and not negative",
            });
        }
        if layer.table().id() != self.parameters[0].var.id() {
            return Err(Error::Misuse("this updater is for another first layer"));
        }
        let sum = |Parameter { var, .. }: &Parameter| {
            let sum = total(gradients.iter().filter_map(|of_part| of_part.get(var)))?;
            sum.map_or_else(|| var.zeros_like(), Ok)
        };
        let head: Vec<_> = self.parameters[2..]
            .iter()
            .map(sum)
            .collect::<Result<_, _>>()?;
        let slopes = layer.slopes_with(&head)?;

        let mut step = Step::new(&self.settings, self.steps + 1, lr, 1.0);
        if self.settings.measures_gradient() {
            let length = squares(&slopes)?.sqrt();
            if !length.is_finite() {
                return Err(Error::NotFinite {
                    what: "the gradient".into(),
                    step: self.steps + 1,
                });
            }
            step = step.fitted(&self.settings, lr, length, &mut self.variance);
        }
        self.steps += 1;
        self.stepper.step(&step, &self.parameters, &slopes)?;
        layer.forget_gradient();
        Ok(())
    }
}

impl fmt::Debug for Updater {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Updater")
            .field("optimizer", &self.settings.optimizer)
            .field("steps", &self.steps)
            .finish_non_exhaustive()
    }
}
