//! The dense layers of one stack, laid out for the kernels.

use std::collections::BTreeMap;

use nnue_core::architecture::{DenseLayer, Skip};
use nnue_core::{Activation, Layer};

use super::activation::Curve;
use super::memory::{LANES, Matrix};
use crate::model::{Blueprint, FloatNet, OutputRounding, Param};

/// How a net's dense layers are connected.
///
/// Each hidden layer appends its activations to one row of `hidden` values, padded to whole lines.
/// fc1 reads the start of that row, and the output layer all of it, with zero weights where it is
/// not connected. Without hidden layers, that row is the transformed accumulators.
pub(super) struct Wiring {
    pub(super) hidden: Vec<Hidden>,
    pub(super) output_rounding: Option<OutputRounding>,
    /// The layers in order, the output layer last.
    layouts: Vec<Layout>,
}

/// The activation of a hidden layer.
pub(super) struct Hidden {
    pub(super) curve: Curve,
    /// The first line of its activations.
    pub(super) start: usize,
    /// Its sums that are added to the net's output, each with its sign.
    pub(super) bypasses: Vec<(usize, f32)>,
}

/// Where a layer's weights go.
struct Layout {
    layer: Layer,
    inputs: usize,
    /// The padded place of each input. Inputs that are sums of two values are listed twice over.
    columns: Vec<usize>,
    /// The padded length of the inputs.
    lines: usize,
    /// The padded place of each output.
    rows: Vec<usize>,
}

impl Wiring {
    /// `None` for an activation or a skip that has no pass here.
    pub(super) fn new(blueprint: &Blueprint) -> Option<Self> {
        let layers = blueprint.head().layers();
        let layout = |layer: &DenseLayer, columns, lines, rows| Layout {
            layer: layer.name(),
            inputs: layer.inputs(),
            columns,
            lines,
            rows,
        };
        let (output, hidden_layers) = layers.split_last()?;
        let (mut hidden, mut layouts, mut skipped) = (Vec::new(), Vec::new(), None);
        let mut columns: Vec<usize> = (0..layers[0].inputs()).collect();
        let (mut lines, mut start) = (columns.len().div_ceil(LANES), 0);
        for layer in hidden_layers {
            let curve = Curve::new(layer.activation()?, blueprint)?;
            let (runs_in, runs_out) = curve.runs();
            let bypasses: Vec<_> = layer
                .bypasses()
                .map(|(sum, sign)| (sum, sign.into()))
                .collect();
            if runs_in > 1 && !bypasses.is_empty() {
                return None;
            }
            hidden.push(Hidden {
                curve,
                start,
                bypasses,
            });
            let run_lines = (layer.outputs() / runs_in).div_ceil(LANES);
            let places = |first_line: usize, runs: usize, values: usize| -> Vec<usize> {
                let run = |run| ((first_line + run * run_lines) * LANES..).take(values / runs_in);
                (0..runs).flat_map(run).collect()
            };
            layouts.push(layout(
                layer,
                columns,
                lines,
                places(0, runs_in, layer.outputs()),
            ));
            columns = places(start, runs_out, layer.activated());
            if layer.activation() == Some(Activation::CreluAndSquared) {
                columns.rotate_left(layer.activated());
            }
            start += runs_out * run_lines;
            lines = start;
            skipped = layer.skip().map(|skip| (skip, columns.clone())).or(skipped);
        }
        let columns = match skipped {
            None => columns,
            Some((Skip::Concat, earlier)) => [earlier, columns].concat(),
            Some((Skip::Append | Skip::Add, earlier)) => [columns, earlier].concat(),
            Some(_) => return None,
        };
        layouts.push(layout(output, columns, lines, vec![0]));
        Some(Self {
            hidden,
            output_rounding: blueprint.output_rounding(),
            layouts,
        })
    }

    /// One stack's layers, all zero.
    pub(super) fn zeros(&self) -> Vec<Dense> {
        let zeros = |layout: &Layout| {
            let rows = if layout.layer == Layer::Fc2 {
                1
            } else {
                (layout.rows[layout.rows.len() - 1] + 1).next_multiple_of(LANES)
            };
            Dense {
                weights: Matrix::new(rows, layout.lines),
                bias: Matrix::new(1, rows.div_ceil(LANES)),
            }
        };
        self.layouts.iter().map(zeros).collect()
    }

    /// Copies one stack's weights out of the net, with the common part added in.
    pub(super) fn pack(&self, net: &FloatNet, index: usize, stack: &mut Stack) {
        for (layout, dense) in self.layouts.iter().zip(&mut stack.layers) {
            dense.clear();
            for (weight, bias, first) in layout.parts(net.blueprint(), index) {
                let rows = net.tensor(weight).values().chunks(layout.inputs);
                let sources = rows.zip(net.tensor(bias).values()).skip(first);
                for (&output, (weights, bias)) in layout.rows.iter().zip(sources) {
                    let row = dense.weights.values_mut(output);
                    for columns in layout.columns.chunks(layout.inputs) {
                        let places = columns.iter().zip(weights);
                        places.for_each(|(&column, weight)| row[column] += weight);
                    }
                    dense.bias.values_mut(0)[output] += bias;
                }
            }
            let grids = Param::of(layout.layer).map(|param| net.blueprint().weight_grid(param));
            if let [Some(of_weights), Some(of_bias)] = grids {
                for &output in &layout.rows {
                    of_weights.round_all(dense.weights.values_mut(output));
                }
                of_bias.round_all(dense.bias.values_mut(0));
            }
        }
        for (dense, transposed) in stack.layers.iter().zip(&mut stack.transposed) {
            for input in 0..dense.weights.width() * LANES {
                for (output, weight) in transposed.values_mut(input).iter_mut().enumerate() {
                    *weight = dense.weights.values(output)[input];
                }
            }
        }
    }

    /// Adds one stack's gradients to those of the net's parameters.
    pub(super) fn unpack(
        &self,
        blueprint: &Blueprint,
        index: usize,
        layers: &[Dense],
        sums: &mut BTreeMap<Param, Vec<f32>>,
    ) {
        for (layout, dense) in self.layouts.iter().zip(layers) {
            for (weight, bias, first) in layout.parts(blueprint, index) {
                let rows = sums.entry(weight).or_default().chunks_mut(layout.inputs);
                for (&output, sums) in layout.rows.iter().zip(rows.skip(first)) {
                    let row = dense.weights.values(output);
                    for columns in layout.columns.chunks(layout.inputs) {
                        let places = sums.iter_mut().zip(columns);
                        places.for_each(|(sum, &column)| *sum += row[column]);
                    }
                }
                let biases = &mut sums.entry(bias).or_default()[first..];
                for (sum, &output) in biases.iter_mut().zip(&layout.rows) {
                    *sum += dense.bias.values(0)[output];
                }
            }
        }
    }
}

impl Layout {
    /// The weights and biases that add up to this layer in a stack, each with its first row.
    fn parts(
        &self,
        blueprint: &Blueprint,
        stack: usize,
    ) -> impl Iterator<Item = (Param, Param, usize)> + use<> {
        let [weight, bias] = Param::of(self.layer);
        let common = (blueprint
            .common_part(weight)
            .zip(blueprint.common_part(bias)))
        .map(|(weight, bias)| (weight, bias, 0));
        std::iter::once((weight, bias, stack * self.rows.len())).chain(common)
    }
}

/// The weights of a layer, or their gradient.
#[derive(Clone)]
pub(super) struct Dense {
    /// `[outputs][inputs]`.
    pub(super) weights: Matrix,
    /// One row.
    pub(super) bias: Matrix,
}

impl Dense {
    pub(super) fn clear(&mut self) {
        self.weights.clear();
        self.bias.clear();
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.weights.add(&other.weights);
        self.bias.add(&other.bias);
    }
}

/// The weights of one layer stack.
#[derive(Clone)]
pub(super) struct Stack {
    pub(super) layers: Vec<Dense>,
    /// The hidden layers' weights again, as `[inputs][outputs]`.
    pub(super) transposed: Vec<Matrix>,
}

impl Stack {
    pub(super) fn new(wiring: &Wiring) -> Self {
        let layers = wiring.zeros();
        let transpose =
            |dense: &Dense| Matrix::new(dense.weights.width() * LANES, dense.bias.width());
        Self {
            transposed: layers[..wiring.hidden.len()]
                .iter()
                .map(transpose)
                .collect(),
            layers,
        }
    }
}
