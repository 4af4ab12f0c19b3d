//! What an optimizer keeps between steps.

use std::collections::BTreeMap;

use super::{Error, Optimizer};
use crate::model::{FloatNet, FloatTensor, Param};

impl Optimizer {
    /// Whether one can go on from the other's state.
    pub(super) fn shares_state_with(self, other: Self) -> bool {
        self == other || (self.is_plain_adam() && other.is_plain_adam())
    }

    fn is_plain_adam(self) -> bool {
        matches!(self, Self::Adam | Self::AdamW)
    }

    /// The tensors of state that each parameter has.
    pub(super) fn slot_names(self) -> Slots<&'static str> {
        Slots {
            variance: "variance",
            momentum: "momentum",
            resting: matches!(self, Self::Ranger21 | Self::RangerLite)
                .then_some("resting_momentum"),
            slow: (!self.is_plain_adam()).then_some("slow"),
        }
    }
}

/// An optimizer's state for one parameter: tensors of the parameter's shape.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Slots<T> {
    pub(super) variance: T,
    pub(super) momentum: T,
    /// Where two momenta take turns, this one sat out the last step.
    pub(super) resting: Option<T>,
    pub(super) slow: Option<T>,
}

impl<T> Slots<T> {
    pub(super) fn iter(&self) -> impl Iterator<Item = &T> {
        [&self.variance, &self.momentum]
            .into_iter()
            .chain(&self.resting)
            .chain(&self.slow)
    }

    pub(super) fn try_map<U, E>(
        &self,
        mut convert: impl FnMut(&T) -> Result<U, E>,
    ) -> Result<Slots<U>, E> {
        Ok(Slots {
            variance: convert(&self.variance)?,
            momentum: convert(&self.momentum)?,
            resting: self.resting.as_ref().map(&mut convert).transpose()?,
            slow: self.slow.as_ref().map(convert).transpose()?,
        })
    }

    pub(super) fn map_mut<'a, U>(
        &'a mut self,
        mut convert: impl FnMut(&'a mut T) -> U,
    ) -> Slots<U> {
        Slots {
            variance: convert(&mut self.variance),
            momentum: convert(&mut self.momentum),
            resting: self.resting.as_mut().map(&mut convert),
            slow: self.slow.as_mut().map(convert),
        }
    }

    /// To be called before each step.
    pub(super) fn take_turns(&mut self) {
        if let Some(resting) = &mut self.resting {
            std::mem::swap(resting, &mut self.momentum);
        }
    }
}

impl Slots<Vec<f32>> {
    /// For these weights, before the optimizer's first step.
    pub(super) fn new(values: &[f32], optimizer: Optimizer) -> Self {
        let mut slots = optimizer.slot_names().map_mut(|_| vec![0.0; values.len()]);
        slots
            .slow
            .iter_mut()
            .for_each(|slow| slow.copy_from_slice(values));
        slots
    }
}

impl Slots<&mut [f32]> {
    /// Splits off the first `count` values of each slot.
    #[inline(always)]
    pub(super) fn split_off(&mut self, count: usize) -> Self {
        self.map_mut(|slot| {
            slot.split_off_mut(..count)
                .expect("the slots are as long as the weights")
        })
    }
}

/// A net and its optimizer's state.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Weights {
    pub(super) net: FloatNet,
    pub(super) state: BTreeMap<Param, Slots<Vec<f32>>>,
}

impl Weights {
    /// Before the optimizer's first step.
    pub(super) fn new(net: FloatNet, optimizer: Optimizer) -> Self {
        Self {
            state: net
                .iter()
                .map(|(param, tensor)| (param, Slots::new(tensor.values(), optimizer)))
                .collect(),
            net,
        }
    }

    /// The net with its slow weights, where it has any.
    pub(super) fn slow_net(&self) -> FloatNet {
        let mut net = self.net.clone();
        for (param, values) in net.iter_mut() {
            if let Some(slow) = &self.state[&param].slow {
                values.copy_from_slice(slow);
            }
        }
        net
    }
}

/// Takes one slot out of the state that a checkpoint holds.
pub(super) fn take_tensor(
    state: &mut BTreeMap<String, FloatTensor>,
    name: &str,
    shape: &[usize],
) -> Result<Vec<f32>, Error> {
    let tensor = state.remove(name).filter(|tensor| tensor.shape() == shape);
    tensor.map(FloatTensor::into_values).ok_or_else(|| {
        Error::BadRun(format!(
            "the tensor {name} is missing or has the wrong shape"
        ))
    })
}
