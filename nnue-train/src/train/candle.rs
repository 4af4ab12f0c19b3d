//! The plain path: nothing but candle's tensor operations, so it runs on any of its devices. It
//! serves Metal, and the other paths are tested against it.

use std::borrow::Cow;
use std::collections::BTreeMap;

use candle_core::{D, Device, Tensor};

use super::clip::{Bounds, Limits};
use super::engine::Engine;
use super::loss::{Objective, Tally};
use super::optimizer::{BETA2, EPSILON, NormPull, Step};
use super::state::{Slots, Weights};
use super::{Cluster, Error};
use crate::data::Entry;
use crate::model::{FloatNet, Inputs, Model, Param};

/// The forward pass copies every active row, so a batch is split into parts that copy at most
/// about this many values.
const GATHERED_VALUES: usize = 1 << 28;

pub(super) struct Candle {
    model: Model,
    device: Device,
    state: BTreeMap<Param, Slots<Tensor>>,
    gradients: BTreeMap<Param, Tensor>,
    limits: Limits,
    /// The least and the greatest value in each row of the table: `[rows][1]`.
    table_bounds: [Tensor; 2],
}

impl Candle {
    pub(super) fn new(weights: Weights, device: Device) -> Result<Self, Error> {
        let Weights { net, state } = weights;
        let (blueprint, limits) = (net.blueprint(), Limits::new(net.blueprint()));
        let upload = |(param, slots): (Param, Slots<Vec<f32>>)| {
            Ok((
                param,
                slots.try_map(|values| {
                    Tensor::from_slice(values, blueprint.shape(param), &device)
                })?,
            ))
        };
        let column = |bound: fn(Bounds) -> f32| {
            let rows = 0..blueprint.features().rows();
            Tensor::from_iter(rows.map(|row| bound(limits.of_table_row(row))), &device)?
                .unsqueeze(1)
        };
        Ok(Self {
            model: Model::new(&net, &device)?,
            state: state
                .into_iter()
                .map(upload)
                .collect::<Result<_, Error>>()?,
            gradients: BTreeMap::new(),
            table_bounds: [column(|bounds| bounds.min)?, column(|bounds| bounds.max)?],
            limits,
            device,
        })
    }

    fn part_size(&self) -> usize {
        let blueprint = self.model.blueprint();
        let rows = 2
            * (1 + usize::from(blueprint.features().is_factorized()))
            * blueprint.features().set().max_active();
        (GATHERED_VALUES / (rows * blueprint.columns())).max(1)
    }

    fn judge(&self, entries: &[Entry], objective: &Objective) -> Result<(Tally, Tensor), Error> {
        let boards: Vec<_> = entries.iter().map(Entry::board).collect();
        let inputs = Inputs::new(self.model.blueprint(), &boards, &self.device)?;
        Ok(objective.judge_tensor(&self.model.forward(&inputs)?, entries)?)
    }

    /// The common weights must be final before fc0's own are clipped.
    fn clip(&self, param: Param, values: &Tensor) -> candle_core::Result<Tensor> {
        let blueprint = self.model.blueprint();
        let clamp = |values: &Tensor, bounds: Bounds| values.clamp(bounds.min, bounds.max);
        match param {
            Param::InputWeight | Param::InputBias => {
                let (l1, [min, max]) = (blueprint.l1(), &self.table_bounds);
                let neurons = values.narrow(D::Minus1, 0, l1)?;
                let mut parts = vec![match param {
                    Param::InputWeight => neurons.broadcast_maximum(min)?.broadcast_minimum(max)?,
                    _ => clamp(&neurons, self.limits.of(param))?,
                }];
                if blueprint.columns() > l1 {
                    parts.push(clamp(
                        &values.narrow(D::Minus1, l1, blueprint.columns() - l1)?,
                        self.limits.psqt,
                    )?);
                }
                Tensor::cat(&parts, D::Minus1)
            }
            Param::Fc0Weight if blueprint.params().contains(&Param::CommonWeight) => {
                let common = self
                    .model
                    .var(Param::CommonWeight)
                    .detach()
                    .repeat((blueprint.stacks(), 1))?;
                let Bounds { min, max } = self.limits.of(param);
                values.clamp(
                    &common.affine(-1.0, min.into())?,
                    &common.affine(-1.0, max.into())?,
                )
            }
            _ => clamp(values, self.limits.of(param)),
        }
    }
}

impl Engine for Candle {
    fn measure(&mut self, batch: &[Entry], objective: &Objective) -> Result<Tally, Error> {
        batch
            .chunks(self.part_size())
            .map(|part| Ok(self.judge(part, objective)?.0))
            .sum()
    }

    fn differentiate(
        &mut self,
        batch: &[Entry],
        objective: &Objective,
        cluster: &Cluster,
    ) -> Result<Tally, Error> {
        let mut total = Tally::default();
        for &param in self.model.blueprint().params() {
            self.gradients
                .insert(param, self.model.var(param).zeros_like()?);
        }
        for part in batch.chunks(self.part_size()) {
            let (tally, error) = self.judge(part, objective)?;
            total += tally;
            let gradients = error.backward()?;
            for (&param, sum) in &mut self.gradients {
                if let Some(gradient) = gradients.get(self.model.var(param)) {
                    *sum = (&*sum + gradient.detach())?;
                }
            }
        }
        if cluster.ranks() > 1 {
            for gradient in self.gradients.values_mut() {
                let mut values = download(gradient)?;
                cluster.sum(&mut values);
                *gradient = Tensor::from_vec(values, gradient.shape(), &self.device)?;
            }
        }
        Ok(total)
    }

    fn gradient_squares(&self) -> Result<f64, Error> {
        let mut sum = 0.0;
        for gradient in self.gradients.values() {
            let rows = download(&gradient.sqr()?.sum_keepdim(D::Minus1)?)?;
            sum += rows.into_iter().map(f64::from).sum::<f64>();
        }
        Ok(sum)
    }

    fn update(&mut self, step: &Step) -> Result<(), Error> {
        // In reverse, the common weights come before fc0's own.
        for &param in self.model.blueprint().params().iter().rev() {
            let slots = self
                .state
                .get_mut(&param)
                .expect("every parameter has a state");
            let weights = apply(
                step,
                param,
                self.model.var(param).detach(),
                &self.gradients[&param],
                slots,
            )?;
            self.model.var(param).set(&self.clip(param, &weights)?)?;
        }
        Ok(())
    }

    fn weights(&self) -> Result<Cow<'_, Weights>, Error> {
        let state = self
            .state
            .iter()
            .map(|(&param, slots)| Ok((param, slots.try_map(download)?)));
        Ok(Cow::Owned(Weights {
            net: self.model.to_net()?,
            state: state.collect::<Result<_, Error>>()?,
        }))
    }

    fn swap_net(&mut self, net: &mut FloatNet) -> Result<(), Error> {
        let model = Model::new(net, &self.device)?;
        *net = std::mem::replace(&mut self.model, model).to_net()?;
        Ok(())
    }

    fn into_net(self: Box<Self>) -> Result<FloatNet, Error> {
        Ok(self.model.to_net()?)
    }

    #[cfg(test)]
    fn gradient(&self, param: Param) -> Vec<f32> {
        download(&self.gradients[&param]).unwrap()
    }
}

fn download(tensor: &Tensor) -> candle_core::Result<Vec<f32>> {
    tensor.flatten_all()?.to_vec1()
}

/// [`Step::apply`] for a whole tensor.
fn apply(
    step: &Step,
    param: Param,
    weights: Tensor,
    gradient: &Tensor,
    slots: &mut Slots<Tensor>,
) -> candle_core::Result<Tensor> {
    let blend = |old: &Tensor, keep: f64, new: &Tensor| (old * keep)? + (new * (1.0 - keep))?;
    let pull_norm =
        |weights: Tensor, when| match step.norm_pull.filter(|_| NormPull::of(param) == when) {
            Some(pull) => {
                let norms = (weights.sqr()?.sum_keepdim(D::Minus1)?.sqrt()? + EPSILON)?;
                weights.broadcast_mul(&norms.recip()?.affine(pull.into(), 1.0 - f64::from(pull))?)
            }
            None => Ok(weights),
        };
    slots.take_turns();
    let gradient = (gradient * f64::from(step.gradient_scale))?;
    slots.variance = blend(&slots.variance, BETA2, &gradient.sqr()?)?;
    slots.momentum = blend(&slots.momentum, step.keep.into(), &gradient)?;
    let direction = match &slots.resting {
        Some(resting) => {
            let push = f64::from(step.push);
            ((&slots.momentum * (1.0 + push))? - (resting * push)?)?
        }
        None => slots.momentum.clone(),
    };
    let divisor = slots
        .variance
        .sqrt()?
        .affine(step.root_gain.into(), step.epsilon.into())?;
    let decayed = (pull_norm(weights, NormPull::Before)? * f64::from(step.decay.of(param)))?;
    let weights = pull_norm(
        (decayed - ((direction * f64::from(step.rate))? / divisor)?)?,
        NormPull::After,
    )?;
    match slots.slow.as_mut().filter(|_| step.averages) {
        Some(slow) => {
            *slow = blend(&weights, step.fast_share.into(), slow)?;
            Ok(slow.clone())
        }
        None => Ok(weights),
    }
}
