//! Quantization, simulated in floats: the forward pass rounds as the evaluator does, and the backward
//! pass takes every rounding to have derivative 1.

use candle_core::{DType, Result, Tensor};
use nnue_core::Activation;
use nnue_core::architecture::DenseLayer;

use super::{Blueprint, Param};

/// Adding this and taking it away rounds half to even, with nothing but vector additions.
const ROUNDER: f32 = (3 << 22) as f32;
/// Keeps a value that is a whole level, but for its last bits, from being floored to the one below.
pub(crate) const FLOOR_SLACK: f32 = 1e-5;

/// What a float net rounds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Simulation {
    pub(crate) weights: bool,
    pub(crate) activations: bool,
}

impl Blueprint {
    /// Only the arithmetic of Stockfish's nets is simulated.
    pub(crate) fn can_simulate(&self) -> bool {
        use Activation::{Crelu, Pairwise, SquaredAndCrelu};
        let (head, is_stockfish) = (self.head(), self.architecture.bullet_spec().is_none());
        let mut activations = head.layers().iter().filter_map(DenseLayer::activation);
        is_stockfish
            && head.layers().len() > 1
            && matches!(head.transform(), Crelu | Pairwise)
            && activations.all(|activation| matches!(activation, Crelu | SquaredAndCrelu))
    }

    /// What a tensor's values are rounded to, after any common part is added.
    pub(crate) fn weight_grid(&self, param: Param) -> Option<Grid> {
        self.simulation.weights.then(|| Grid(self.scale(param)))
    }

    /// What the inputs of the dense layers are floored to.
    pub(crate) fn activation_grid(&self) -> Option<Grid> {
        let levels = self.head().hidden_levels().one();
        self.simulation.activations.then_some(Grid(levels.into()))
    }

    /// How the dense layers' sum becomes the output.
    pub(crate) fn output_rounding(&self) -> Option<OutputRounding> {
        self.simulation.activations.then(|| OutputRounding {
            // Twice as fine as the sum's integers, which floats only come close to.
            sum: Grid(2.0 * self.scale(Param::OutputBias)),
            output: self.psqt_scale(),
        })
    }

    /// Rounds a row of the table with its virtual rows added in, or the bias.
    pub(crate) fn round_table_row(&self, row: &mut [f32]) {
        if let Some(grid) = self.weight_grid(Param::InputWeight) {
            let (neurons, psqt) = row.split_at_mut(self.l1());
            grid.round_all(neurons);
            Grid(self.psqt_scale()).round_all(psqt);
        }
    }

    /// The same for any number of rows.
    pub(crate) fn round_table_rows(&self, rows: &Tensor) -> Result<Tensor> {
        let Some(Grid(scale)) = self.weight_grid(Param::InputWeight) else {
            return Ok(rows.clone());
        };
        let mut scales = vec![scale; self.l1()];
        scales.resize(self.columns(), self.psqt_scale());
        let scales = Tensor::new(scales, rows.device())?;
        let integers = nearest(&rows.detach().broadcast_mul(&scales)?)?;
        in_place_of(rows, &integers.broadcast_div(&scales)?)
    }

    /// An accumulator passes its gradient strictly between these. Rounded ones often lie on an end
    /// of their range, and then pass it too.
    pub(crate) fn passing_accumulators(&self) -> [f32; 2] {
        let ceiling = self.activations().input_ceiling;
        if self.simulation.weights {
            [-f32::MIN_POSITIVE, ceiling.next_up()]
        } else {
            [0.0, ceiling]
        }
    }

    /// candle's own clamp would pass half of the gradient at the ends.
    pub(super) fn clamp_accumulators(&self, sums: &Tensor) -> Result<Tensor> {
        let ceiling = self.activations().input_ceiling;
        if !self.simulation.weights {
            return sums.clamp(0_f32, ceiling);
        }
        let [above, below] = self.passing_accumulators();
        let passes = (sums.gt(above)? * sums.lt(below)?)?.to_dtype(DType::F32)?;
        in_place_of(&(sums * passes)?, &sums.detach().clamp(0_f32, ceiling)?)
    }

    /// Floors and clamps a hidden layer's activations. The gradient passes at both ends.
    pub(super) fn clamp_hidden(&self, values: &Tensor) -> Result<Tensor> {
        let ceiling = self.activations().hidden_ceiling;
        let Some(grid) = self.activation_grid() else {
            return values.clamp(0_f32, ceiling);
        };
        let floored = grid.floor_tensor(&values.detach())?;
        let clamped = floored.clamp(0_f32, ceiling)?;
        let passes = floored.eq(&clamped)?.to_dtype(DType::F32)?;
        in_place_of(&(values * passes)?, &clamped)
    }
}

/// The multiples of one over this.
#[derive(Clone, Copy)]
pub(crate) struct Grid(pub(crate) f32);

impl Grid {
    pub(crate) fn round_all(self, values: &mut [f32]) {
        for value in values {
            *value = (*value * self.0 + ROUNDER - ROUNDER) / self.0;
        }
    }

    #[inline(always)]
    pub(crate) fn floor(self, value: f32) -> f32 {
        (value * self.0 + FLOOR_SLACK).floor() / self.0
    }

    pub(super) fn round_tensor(self, values: &Tensor) -> Result<Tensor> {
        let integers = nearest(&(values.detach() * f64::from(self.0))?)?;
        in_place_of(values, &divided(&integers, self.0)?)
    }

    pub(super) fn floor_tensor(self, values: &Tensor) -> Result<Tensor> {
        let scaled = values.detach().affine(self.0.into(), FLOOR_SLACK.into())?;
        in_place_of(values, &divided(&scaled.floor()?, self.0)?)
    }
}

/// Brings a sum to the output's integers, towards zero.
#[derive(Clone, Copy)]
pub(crate) struct OutputRounding {
    sum: Grid,
    output: f32,
}

impl OutputRounding {
    #[inline(always)]
    pub(crate) fn apply(self, sum: f32) -> f32 {
        let integer = sum * self.sum.0 + ROUNDER - ROUNDER;
        (integer * (self.output / self.sum.0)).trunc() / self.output
    }

    pub(super) fn apply_to_tensor(self, sums: &Tensor) -> Result<Tensor> {
        let integers = nearest(&(sums.detach() * f64::from(self.sum.0))?)?;
        let scaled = (integers * f64::from(self.output / self.sum.0))?;
        let truncated = (scaled.abs()?.floor()? * scaled.sign()?)?;
        in_place_of(sums, &divided(&truncated, self.output)?)
    }
}

fn nearest(values: &Tensor) -> Result<Tensor> {
    (values + f64::from(ROUNDER))? - f64::from(ROUNDER)
}

/// candle's own division by a number multiplies by its reciprocal, which can miss a clamp's end.
fn divided(values: &Tensor, divisor: f32) -> Result<Tensor> {
    values.broadcast_div(&Tensor::new(divisor, values.device())?)
}

/// The values of `constant`, with the gradient of `variable`.
fn in_place_of(variable: &Tensor, constant: &Tensor) -> Result<Tensor> {
    (variable - variable.detach())? + constant
}
