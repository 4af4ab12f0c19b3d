//! The optimizer's step, as an operation in place on one variable.

use std::cell::{Cell, RefCell};

use candle_core::{CpuStorage, D, InplaceOp1, Layout, Result, Tensor, Var, bail};
use fearless_simd::{Level, dispatch};

use super::first_layer::FirstLayer;
use super::launch::{Arg, Launcher, Locked, Processor};
use super::storage::{download, read, span, values_mut};
use crate::model::Param;
use crate::train::clip::{Bounds, Limits};
use crate::train::optimizer::{BETA2, EPSILON, NEGLIGIBLE, NormPull, Step};
use crate::train::sparse::table::Table;
use crate::train::state::Slots;

/// The gradient of one variable.
#[derive(Clone, Copy)]
pub(super) enum Slope<'a> {
    Dense(&'a Tensor),
    /// The table's, on the CPU.
    Rows(&'a Table),
}

/// The sum of the squares of all of a step's gradients.
pub(super) fn squares(slopes: &[Slope<'_>]) -> Result<f64> {
    let of = |slope: &Slope<'_>| match slope {
        Slope::Rows(table) => Ok(table.gradient_squares()),
        Slope::Dense(tensor) => {
            // Row by row, as a GPU gives a whole sum to one block of threads.
            let rows = tensor.unsqueeze(0)?.sqr()?.sum(D::Minus1)?;
            Ok(download(&rows)?.into_iter().map(f64::from).sum::<f64>())
        }
    };
    slopes.iter().map(of).sum()
}

/// The optimizer's state for one variable.
enum State {
    Cpu(Slots<Vec<f32>>),
    Gpu(Slots<Tensor>),
}

/// A variable that is trained.
pub(super) struct Parameter {
    /// It decides which of the optimizer's rules apply.
    pub(super) param: Param,
    pub(super) var: Var,
    state: RefCell<State>,
}

impl Parameter {
    pub(super) fn new(
        param: Param,
        var: Var,
        slots: Slots<Vec<f32>>,
        processor: &Processor,
    ) -> Result<Self> {
        let upload = |values: &Vec<f32>| Tensor::new(&values[..], &processor.device);
        let state = match processor.launcher {
            None => State::Cpu(slots),
            Some(_) => State::Gpu(slots.try_map(upload)?),
        };
        Ok(Self {
            param,
            var,
            state: state.into(),
        })
    }

    pub(super) fn into_slots(self) -> Result<Slots<Vec<f32>>> {
        match self.state.into_inner() {
            State::Cpu(slots) => Ok(slots),
            State::Gpu(slots) => slots.try_map(download),
        }
    }
}

/// Steps a first layer and a head, and clips the first layer.
pub(super) struct Stepper {
    processor: Processor,
    pub(super) limits: Limits,
    neurons: usize,
    /// The least and the greatest value of each row's neurons.
    table_bounds: Tensor,
    /// The least values of the bias, and the greatest.
    bias_bounds: [Tensor; 2],
}

impl Stepper {
    pub(super) fn new(layer: &FirstLayer) -> Result<Self> {
        let (blueprint, device) = (&layer.input.blueprint, &layer.processor.device);
        let limits = Limits::new(blueprint);
        let rows = (0..blueprint.features().rows()).map(|row| limits.of_table_row(row));
        let of_bias = |end: fn(Bounds) -> f32| {
            let mut ends = vec![end(limits.of(Param::InputBias)); blueprint.l1()];
            ends.resize(blueprint.columns(), end(limits.psqt));
            Tensor::new(ends, device)
        };
        Ok(Self {
            processor: layer.processor.clone(),
            neurons: blueprint.l1(),
            table_bounds: Tensor::from_iter(rows.flat_map(|row| [row.min, row.max]), device)?,
            bias_bounds: [of_bias(|ends| ends.min)?, of_bias(|ends| ends.max)?],
            limits,
        })
    }

    /// The table and its bias come first.
    pub(super) fn step(
        &self,
        step: &Step,
        parameters: &[Parameter],
        slopes: &[Slope<'_>],
    ) -> Result<()> {
        for (parameter, &slope) in parameters.iter().zip(slopes) {
            parameter.var.inplace_op1(&Descent {
                stepper: self,
                step,
                parameter,
                slope,
            })?;
        }
        let (bias, [least, greatest]) = (&parameters[1].var, &self.bias_bounds);
        bias.set(&bias.detach().clamp(least, greatest)?)
    }
}

struct Descent<'a> {
    stepper: &'a Stepper,
    step: &'a Step,
    parameter: &'a Parameter,
    slope: Slope<'a>,
}

impl Descent<'_> {
    /// The length of a matrix's rows, or of a whole bias.
    fn columns(&self) -> usize {
        self.parameter.var.dims().last().copied().unwrap_or(1)
    }

    fn on_cpu(&self, weights: &mut [f32], slots: &mut Slots<Vec<f32>>) -> Result<()> {
        slots.take_turns();
        let (mut slots, columns) = (slots.map_mut(Vec::as_mut_slice), self.columns());
        match self.slope {
            Slope::Rows(table) => {
                table.update(self.step, &self.stepper.limits, weights, slots);
                Ok(())
            }
            Slope::Dense(gradient) => read(gradient, |gradient| {
                dispatch!(Level::new(), _ => {
                    for (row, gradient) in weights.chunks_mut(columns).zip(gradient.chunks(columns)) {
                        self.step.apply(self.parameter.param, row, gradient, slots.split_off(columns));
                    }
                });
            }),
        }
    }

    /// [`Step::apply`] for all rows at once.
    fn on_gpu(&self, weights: Locked<'_>) -> Result<()> {
        let (Some(launcher), Slope::Dense(gradient), State::Gpu(slots)) = (
            self.stepper.processor.launcher.as_deref(),
            self.slope,
            &mut *self.parameter.state.borrow_mut(),
        ) else {
            bail!("the optimizer's state is not on the variable's device")
        };
        slots.take_turns();
        let (step, param) = (self.step, self.parameter.param);
        let (weights, count) = (Arg::Locked(weights), self.parameter.var.elem_count());

        self.pull_norm(launcher, NormPull::Before, weights)?;
        let coefficients = [
            step.gradient_scale,
            BETA2 as f32,
            (1.0 - BETA2) as f32,
            step.keep,
            step.push,
            NEGLIGIBLE,
            step.decay.of(param),
            step.rate,
            step.root_gain,
            step.epsilon,
        ];
        let tensors = [
            Arg::In(&gradient.contiguous()?),
            slots.resting.as_ref().map_or(Arg::Null, Arg::In),
            Arg::Out(&slots.variance),
            Arg::Out(&slots.momentum),
            weights,
        ];
        let args = [&coefficients.map(Arg::F32)[..], &tensors].concat();
        launcher.launch("descend", count, &args)?;
        self.pull_norm(launcher, NormPull::After, weights)?;
        if let Some(slow) = slots.slow.as_ref().filter(|_| step.averages) {
            launcher.launch(
                "average",
                count,
                &[Arg::F32(step.fast_share), Arg::Out(slow), weights],
            )?;
        }
        if param == Param::InputWeight {
            let stepper = self.stepper;
            let args = [
                Arg::size(self.columns()),
                Arg::size(stepper.neurons),
                Arg::F32(stepper.limits.psqt.min),
                Arg::F32(stepper.limits.psqt.max),
                Arg::In(&stepper.table_bounds),
                weights,
            ];
            launcher.launch("clip_table", count, &args)?;
        }
        Ok(())
    }

    fn pull_norm(&self, launcher: &dyn Launcher, now: NormPull, weights: Arg<'_>) -> Result<()> {
        let is_due = NormPull::of(self.parameter.param) == now;
        let Some(pull) = self.step.norm_pull.filter(|_| is_due) else {
            return Ok(());
        };
        let args = [
            Arg::size(self.columns()),
            Arg::F32(pull),
            Arg::F32(EPSILON as f32),
            weights,
        ];
        let rows = self.parameter.var.elem_count() / self.columns();
        launcher.launch("pull_norm", rows, &args)
    }
}

impl InplaceOp1 for Descent<'_> {
    fn name(&self) -> &'static str {
        "nnue-optimizer-step"
    }

    fn cpu_fwd(&self, storage: &mut CpuStorage, layout: &Layout) -> Result<()> {
        let weights = &mut values_mut(storage)?[span(layout)?];
        if let State::Cpu(slots) = &mut *self.parameter.state.borrow_mut() {
            return self.on_cpu(weights, slots);
        }
        self.on_gpu(Locked::Host(Cell::from_mut(weights).as_slice_of_cells()))
    }

    #[cfg(feature = "cuda")]
    fn cuda_fwd(&self, storage: &mut candle_core::CudaStorage, layout: &Layout) -> Result<()> {
        let address = super::cuda::address(storage, layout, candle_core::DType::F32)?;
        self.on_gpu(Locked::Cuda(address))
    }
}
