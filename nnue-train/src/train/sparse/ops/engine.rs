//! Trains the built-in nets on the operations, with their heads in candle's own.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;

use candle_core::{Tensor, Var};

use super::first_layer::{FirstLayer, Input};
use super::gpu::sum_over_ranks;
use super::launch::Processor;
use super::part::Part;
use super::step::{Parameter, Stepper, squares};
use super::storage::{take, total};
use crate::data::Entry;
use crate::model::{FloatNet, FloatTensor, Model, Param};
use crate::train::clip::Bounds;
use crate::train::engine::Engine;
use crate::train::loss::{Objective, Tally};
use crate::train::optimizer::Step;
use crate::train::state::Weights;
use crate::train::{Cluster, Error};

const LOST: Error = Error::Misuse("the weights were lost when the device failed");

/// The weights are either in tensors or, for a checkpoint, on the host. They move to where they are
/// next needed, which on the CPU copies nothing.
pub(in crate::train) struct Operations {
    processor: Processor,
    on_host: OnceCell<Weights>,
    on_device: RefCell<Option<Tensors>>,
}

impl Operations {
    pub(in crate::train) fn new(weights: Weights, processor: Processor) -> Result<Self, Error> {
        Ok(Self {
            on_device: Some(Tensors::new(weights, &processor)?).into(),
            on_host: OnceCell::new(),
            processor,
        })
    }

    fn on_device(&mut self) -> Result<&mut Tensors, Error> {
        if let Some(weights) = self.on_host.take() {
            self.on_device = Some(Tensors::new(weights, &self.processor)?).into();
        }
        self.on_device.get_mut().as_mut().ok_or(LOST)
    }

    fn on_host(&self) -> Result<&Weights, Error> {
        if let Some(tensors) = self.on_device.take() {
            let weights = tensors.into_weights()?;
            self.on_host.get_or_init(|| weights);
        }
        self.on_host.get().ok_or(LOST)
    }
}

struct Tensors {
    layer: FirstLayer,
    stepper: Stepper,
    /// In the blueprint's order: the table, its bias, and the head.
    parameters: Vec<Parameter>,
    /// For each parameter of the head.
    gradients: Vec<Tensor>,
}

impl Tensors {
    fn new(Weights { net, state }: Weights, processor: &Processor) -> Result<Self, Error> {
        let blueprint = net.blueprint().clone();
        let mut parameters = Vec::new();
        for (tensor, (param, slots)) in net.into_tensors().zip(state) {
            let shape = blueprint.shape(param);
            let var = Var::from_vec(tensor.into_values(), shape, &processor.device)?;
            parameters.push(Parameter::new(param, var, slots, processor)?);
        }
        let input = Input {
            blueprint,
            table: parameters[0].var.clone(),
            bias: parameters[1].var.clone(),
        };
        let layer = FirstLayer::of(input, processor.clone())?;
        Ok(Self {
            stepper: Stepper::new(&layer)?,
            layer,
            parameters,
            gradients: Vec::new(),
        })
    }

    fn into_weights(self) -> Result<Weights, Error> {
        let (mut tensors, mut state) = (BTreeMap::new(), BTreeMap::new());
        for parameter in self.parameters {
            let (param, var) = (parameter.param, &parameter.var);
            tensors.insert(param, FloatTensor::new(var.dims().into(), take(var)?));
            state.insert(param, parameter.into_slots()?);
        }
        let net = FloatNet::from_tensors(self.layer.input.blueprint, tensors)?;
        Ok(Weights { net, state })
    }

    fn head(&self) -> &[Parameter] {
        &self.parameters[2..]
    }

    /// Each stack gets variables of its own, so that a part's gradients are no larger than its stack.
    fn stacks(&self) -> candle_core::Result<Vec<Model>> {
        let blueprint = &self.layer.input.blueprint;
        let vars = || self.head().iter().map(|it| (it.param, &it.var));
        (0..blueprint.stacks())
            .map(|stack| Model::of_stack(blueprint, vars(), stack))
            .collect()
    }

    /// The common weights must be final before fc0's own are clipped.
    fn clip_head(&self) -> candle_core::Result<()> {
        let stacks = self.layer.input.blueprint.stacks();
        let common = self
            .head()
            .iter()
            .find(|it| it.param == Param::CommonWeight);
        for Parameter { param, var, .. } in self.head().iter().rev() {
            let Bounds { min, max } = self.stepper.limits.of(*param);
            var.set(&match common.filter(|_| *param == Param::Fc0Weight) {
                Some(common) => {
                    let common = common.var.detach().repeat((stacks, 1))?;
                    let less_common = |bound: f32| common.affine(-1.0, bound.into());
                    var.detach().clamp(&less_common(min)?, &less_common(max)?)?
                }
                None => var.detach().clamp(min, max)?,
            })?;
        }
        Ok(())
    }
}

fn judge(
    stack: &Model,
    part: &Part<'_>,
    objective: &Objective,
) -> candle_core::Result<(Tally, Tensor)> {
    let outputs = stack.forward_stack(part.activated()?, part.psqt()?)?;
    objective.judge_tensor(&outputs, part.entries())
}

impl Engine for Operations {
    fn measure(&mut self, batch: &[Entry], objective: &Objective) -> Result<Tally, Error> {
        let tensors = self.on_device()?;
        let stacks = tensors.stacks()?;
        let tally = |part: &Part<'_>| Ok(judge(&stacks[part.bucket()], part, objective)?.0);
        Ok(tensors.layer.run(batch, tally)?.into_iter().sum())
    }

    fn differentiate(
        &mut self,
        batch: &[Entry],
        objective: &Objective,
        cluster: &Cluster,
    ) -> Result<Tally, Error> {
        let tensors = self.on_device()?;
        let stacks = tensors.stacks()?;
        let params: Vec<_> = tensors.head().iter().map(|it| it.param).collect();
        let parts = tensors.layer.run_with(batch, cluster, |part| {
            let stack = &stacks[part.bucket()];
            let (tally, error) = judge(stack, part, objective)?;
            // The store also has the gradients of constants, which need not outlive the part.
            let mut store = error.backward()?;
            let gradients = params.iter().map(|&param| store.remove(stack.var(param)));
            let detached = gradients.map(|gradient| gradient.as_ref().map(Tensor::detach));
            Ok((tally, part.bucket(), detached.collect::<Vec<_>>()))
        })?;

        tensors.gradients.clear();
        for (index, &param) in params.iter().enumerate() {
            let of_stack = |(number, stack): (usize, &Model)| {
                let ours = parts.iter().filter(|(_, bucket, _)| *bucket == number);
                let sum = total(ours.filter_map(|(.., gradients)| gradients[index].as_ref()))?;
                sum.map_or_else(|| stack.var(param).zeros_like(), Ok)
            };
            let of_stacks = stacks.iter().enumerate().map(of_stack);
            let of_stacks = of_stacks.collect::<candle_core::Result<Vec<_>>>()?;
            let gradient = if param.is_common() {
                total(of_stacks.iter())?.expect("there is a stack")
            } else {
                Tensor::cat(&of_stacks, 0)?
            };
            tensors.gradients.push(sum_over_ranks(gradient, cluster)?);
        }
        Ok(parts.into_iter().map(|(tally, ..)| tally).sum())
    }

    fn gradient_squares(&self) -> Result<f64, Error> {
        let tensors = self.on_device.borrow();
        let tensors = tensors.as_ref().ok_or(LOST)?;
        Ok(squares(&tensors.layer.slopes_with(&tensors.gradients)?)?)
    }

    fn update(&mut self, step: &Step) -> Result<(), Error> {
        let tensors = self.on_device()?;
        let slopes = tensors.layer.slopes_with(&tensors.gradients)?;
        tensors.stepper.step(step, &tensors.parameters, &slopes)?;
        Ok(tensors.clip_head()?)
    }

    fn weights(&self) -> Result<Cow<'_, Weights>, Error> {
        Ok(Cow::Borrowed(self.on_host()?))
    }

    fn swap_net(&mut self, net: &mut FloatNet) -> Result<(), Error> {
        self.on_host()?;
        std::mem::swap(&mut self.on_host.get_mut().ok_or(LOST)?.net, net);
        Ok(())
    }

    fn into_net(self: Box<Self>) -> Result<FloatNet, Error> {
        self.on_host()?;
        Ok(self.on_host.into_inner().ok_or(LOST)?.net)
    }

    #[cfg(test)]
    fn gradient(&self, param: Param) -> Vec<f32> {
        let tensors = self.on_device.borrow();
        let tensors = tensors.as_ref().unwrap();
        let place = tensors.parameters.iter().position(|it| it.param == param);
        let all = [&tensors.layer.gradients().unwrap()[..], &tensors.gradients].concat();
        super::storage::download(&all[place.unwrap()]).unwrap()
    }
}
