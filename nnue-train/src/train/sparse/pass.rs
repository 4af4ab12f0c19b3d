//! A job's way through the net and back, a few positions at a time so that they stay in the cache.

use fearless_simd::{Level, Simd, dispatch};

use super::kernels::{Product, Rows, add_scaled, dot, sum_rows};
use super::layers::{Dense, Stack, Wiring};
use super::memory::{LANES, Line, Matrix, floats, floats_mut};
use super::plan::Job;
use super::transform::Transform;
use crate::data::Entry;
use crate::train::loss::{Objective, Tally};

/// The positions that go through together.
const GROUP: usize = 32;

/// What all jobs of a batch share.
pub(super) struct Pass<'a> {
    pub(super) level: Level,
    pub(super) objective: &'a Objective,
    pub(super) slots: Rows<'a>,
    pub(super) transform: Transform,
    pub(super) wiring: &'a Wiring,
    pub(super) stacks: &'a [Stack],
    /// The first PSQT column, if there are any.
    pub(super) psqt: Option<usize>,
}

/// A job's share of the gradients of everything but the table.
pub(super) struct Gradients {
    pub(super) layers: Vec<Dense>,
    /// One row.
    pub(super) input_bias: Matrix,
}

impl Gradients {
    pub(super) fn clear(&mut self) {
        self.layers.iter_mut().for_each(Dense::clear);
        self.input_bias.clear();
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.layers
            .iter_mut()
            .zip(&other.layers)
            .for_each(|(sum, layer)| sum.add(layer));
        self.input_bias.add(&other.input_bias);
    }
}

/// One thread's values for a group, a row to each position.
pub(super) struct Scratch {
    /// The transformed accumulators and, if there are hidden layers, their activations.
    inputs: Vec<Matrix>,
    input_gradients: Vec<Matrix>,
    /// Each hidden layer's outputs before activation; on the way back, their gradient.
    sums: Vec<Matrix>,
    /// The derivative of the loss by the net's output.
    slopes: [f32; GROUP],
}

impl Scratch {
    pub(super) fn new(stack: &Stack) -> Self {
        let (output, hidden) = stack.layers.split_last().expect("there is an output layer");
        let inputs: Vec<_> = hidden
            .first()
            .into_iter()
            .chain([output])
            .map(|dense| Matrix::new(GROUP, dense.weights.width()))
            .collect();
        Self {
            input_gradients: inputs.clone(),
            inputs,
            sums: hidden
                .iter()
                .map(|dense| Matrix::new(GROUP, dense.bias.width()))
                .collect(),
            slopes: [0.0; GROUP],
        }
    }
}

impl Pass<'_> {
    /// Finds a job's loss. Given `gradients`, it adds its own to them, and leaves
    /// the gradient of each accumulator in `accumulators`.
    pub(super) fn run(
        &self,
        job: &Job,
        accumulators: &mut [Line],
        scratch: &mut Scratch,
        mut gradients: Option<&mut Gradients>,
    ) -> Tally {
        let mut tally = Tally::default();
        let groups = job
            .entries
            .chunks(GROUP)
            .zip(accumulators.chunks_mut(2 * GROUP * self.slots.stride));
        for (first, (entries, accumulators)) in (0..).step_by(2 * GROUP).zip(groups) {
            let lists = job.slots().slice(first..first + 2 * entries.len());
            dispatch!(self.level, simd => sum_rows::<_, false>(simd, self.slots, lists, 0..self.slots.stride, accumulators));
            tally += dispatch!(self.level, simd => self.forward(simd, job.stack, entries, accumulators, scratch));
            if let Some(gradients) = &mut gradients {
                dispatch!(self.level, simd => self.backward(simd, job.stack, accumulators, scratch, gradients));
            }
        }
        tally
    }

    #[inline(always)]
    fn forward<S: Simd>(
        &self,
        simd: S,
        stack: usize,
        entries: &[Entry],
        accumulators: &[Line],
        scratch: &mut Scratch,
    ) -> Tally {
        let Scratch {
            inputs,
            sums,
            slopes,
            ..
        } = scratch;
        let (Stack { layers, transposed }, stride) = (&self.stacks[stack], self.slots.stride);
        for (index, accumulator) in accumulators.chunks(stride).enumerate() {
            let outputs =
                &mut inputs[0].values_mut(index / 2)[index % 2 * self.transform.outputs..];
            self.transform.forward(floats(accumulator), outputs);
        }
        // Rows past the last position hold stale values, which nothing reads back.
        let rows = entries.len().next_multiple_of(Product::ROW_STEP);
        for (layer, (hidden, sums)) in self.wiring.hidden.iter().zip(&mut *sums).enumerate() {
            for row in 0..rows {
                sums.row_mut(row).copy_from_slice(layers[layer].bias.row(0));
            }
            let product = Product {
                rows,
                lines: sums.width(),
                depth: layers[layer].weights.width() * LANES,
            };
            product.add::<S, false>(simd, &inputs[layer], &transposed[layer], sums);
            for row in 0..entries.len() {
                hidden.curve.forward(
                    simd,
                    sums.row(row),
                    &mut inputs[1].row_mut(row)[hidden.start..],
                );
            }
        }

        let (last_layer, last_inputs) = (&layers[layers.len() - 1], &inputs[inputs.len() - 1]);
        let mut tally = Tally::default();
        for (row, (entry, pair)) in entries
            .iter()
            .zip(accumulators.chunks(2 * stride))
            .enumerate()
        {
            let mut output = dot(simd, last_inputs.row(row), last_layer.weights.row(0))
                + last_layer.bias.values(0)[0];
            for (hidden, sums) in self.wiring.hidden.iter().zip(&*sums) {
                for &(neuron, sign) in &hidden.bypasses {
                    output += sign * sums.values(row)[neuron];
                }
            }
            if let Some(rounding) = self.wiring.output_rounding {
                output = rounding.apply(output);
            }
            if let Some(psqt) = self.psqt {
                output +=
                    0.5 * (floats(pair)[psqt + stack] - floats(&pair[stride..])[psqt + stack]);
            }
            let (share, slope) = self.objective.judge(output, self.objective.target(entry));
            tally += share;
            slopes[row] = slope;
        }
        tally
    }

    #[inline(always)]
    fn backward<S: Simd>(
        &self,
        simd: S,
        stack: usize,
        accumulators: &mut [Line],
        scratch: &mut Scratch,
        Gradients {
            layers: gradients,
            input_bias,
        }: &mut Gradients,
    ) {
        let Scratch {
            inputs,
            input_gradients,
            sums,
            slopes,
        } = scratch;
        let (layers, stride) = (&self.stacks[stack].layers, self.slots.stride);
        let slopes = &slopes[..accumulators.len() / (2 * stride)];
        input_gradients.iter_mut().for_each(Matrix::clear);

        let (last_layer, last_input) = (layers.len() - 1, inputs.len() - 1);
        for (row, &slope) in slopes.iter().enumerate() {
            add_scaled(
                simd,
                gradients[last_layer].weights.row_mut(0),
                slope,
                inputs[last_input].row(row),
            );
            gradients[last_layer].bias.values_mut(0)[0] += slope;
            add_scaled(
                simd,
                input_gradients[last_input].row_mut(row),
                slope,
                layers[last_layer].weights.row(0),
            );
        }
        for (layer, (hidden, sums)) in self.wiring.hidden.iter().zip(sums).enumerate().rev() {
            for (row, &slope) in slopes.iter().enumerate() {
                hidden.curve.backward(
                    simd,
                    sums.row_mut(row),
                    &input_gradients[1].row(row)[hidden.start..],
                );
                for &(neuron, sign) in &hidden.bypasses {
                    sums.values_mut(row)[neuron] += sign * slope;
                }
            }
            for row in 0..slopes.len() {
                add_scaled(simd, gradients[layer].bias.row_mut(0), 1.0, sums.row(row));
            }
            let (weights, outputs) = (&layers[layer].weights, sums.width() * LANES);
            let of_weights = Product {
                rows: outputs,
                lines: weights.width(),
                depth: slopes.len(),
            };
            of_weights.add::<S, true>(simd, sums, &inputs[layer], &mut gradients[layer].weights);
            let of_inputs = Product {
                rows: slopes.len().next_multiple_of(Product::ROW_STEP),
                depth: outputs,
                ..of_weights
            };
            of_inputs.add::<S, false>(simd, sums, weights, &mut input_gradients[layer]);
        }

        for (index, accumulator) in accumulators.chunks_mut(stride).enumerate() {
            let (row, side) = (index / 2, index % 2);
            let output_gradient = &input_gradients[0].values(row)[side * self.transform.outputs..];
            self.transform
                .backward(floats_mut(accumulator), output_gradient);
            if let Some(psqt) = self.psqt {
                accumulator[psqt / LANES] = Line::default();
                floats_mut(accumulator)[psqt + stack] = [0.5, -0.5][side] * slopes[row];
            }
            // The PSQT bias cancels between the perspectives.
            let neurons = self.psqt.map_or(stride, |psqt| psqt / LANES);
            add_scaled(simd, input_bias.row_mut(0), 1.0, &accumulator[..neurons]);
        }
    }
}
