//! The dense layers of one stack, laid out for the kernels.

use std::collections::BTreeMap;

use nnue_core::architecture::{DenseLayer, Skip};
use nnue_core::{Activation, Layer};

use super::kernels::Clip;
use super::memory::{LANES, Matrix};
use crate::model::{Blueprint, FloatNet, Param};

/// How a net's dense layers are connected.
///
/// Each hidden layer appends its activations to one row of `hidden` values, padded to whole lines.
/// fc1 reads the start of that row, and the output layer all of it, with zero weights where it is
/// not connected. A bullet net has no hidden layers: its row is the transformed accumulators.
pub(super) struct Wiring {
    pub(super) hidden: Vec<Hidden>,
    /// The layers in order, the output layer last.
    layouts: Vec<Layout>,
}

/// The activation of a hidden layer.
pub(super) struct Hidden {
    pub(super) clip: Clip,
    /// The first line of its activations.
    pub(super) start: usize,
    /// Its sums that are added to the net's output, each with its sign.
    pub(super) bypasses: Vec<(usize, f32)>,
}

/// Where a layer's weights go.
struct Layout {
    layer: Layer,
    /// The padded place of each input.
    columns: Vec<usize>,
    /// The padded length of the inputs.
    lines: usize,
    outputs: usize,
}

impl Wiring {
    /// `None` for an activation or a skip that has no pass here.
    pub(super) fn new(blueprint: &Blueprint) -> Option<Self> {
        let (constants, layers) = (blueprint.activations(), blueprint.head().layers());
        let layout = |layer: &DenseLayer, columns, lines| Layout {
            layer: layer.name(),
            columns,
            lines,
            outputs: layer.outputs(),
        };
        let (output, hidden_layers) = layers.split_last()?;
        let (mut hidden, mut layouts, mut last_columns) = (Vec::new(), Vec::new(), Vec::new());
        let mut columns: Vec<usize> = (0..layers[0].inputs()).collect();
        let (mut lines, mut start) = (columns.len().div_ceil(LANES), 0);
        for layer in hidden_layers {
            let square_gain = match layer.activation()? {
                Activation::Crelu => None,
                Activation::SquaredAndCrelu => Some(constants.square_gain),
                _ => return None,
            };
            let clip = Clip {
                ceiling: constants.hidden_ceiling,
                square_gain,
            };
            let bypasses = layer
                .bypasses()
                .map(|(sum, sign)| (sum, sign.into()))
                .collect();
            hidden.push(Hidden {
                clip,
                start,
                bypasses,
            });
            layouts.push(layout(layer, std::mem::take(&mut columns), lines));
            for _ in 0..clip.copies() {
                columns.extend((start * LANES..).take(layer.activated()));
                start += layer.outputs().div_ceil(LANES);
            }
            lines = start;
            match layer.skip() {
                None => {}
                Some(Skip::Concat) => last_columns.extend(&columns),
                Some(_) => return None,
            }
        }
        last_columns.extend(columns);
        layouts.push(layout(output, last_columns, lines));
        Some(Self { hidden, layouts })
    }

    /// One stack's layers, all zero.
    pub(super) fn zeros(&self) -> Vec<Dense> {
        let zeros = |layout: &Layout| {
            let rows = if layout.layer == Layer::Fc2 {
                1
            } else {
                layout.outputs.next_multiple_of(LANES)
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
                let rows = net.tensor(weight).values().chunks(layout.columns.len());
                let sources = rows.zip(net.tensor(bias).values()).skip(first);
                for (output, (weights, bias)) in sources.take(layout.outputs).enumerate() {
                    let row = dense.weights.values_mut(output);
                    layout
                        .columns
                        .iter()
                        .zip(weights)
                        .for_each(|(&column, weight)| row[column] += weight);
                    dense.bias.values_mut(0)[output] += bias;
                }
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
                let rows = sums
                    .entry(weight)
                    .or_default()
                    .chunks_mut(layout.columns.len());
                for (output, sums) in rows.skip(first).take(layout.outputs).enumerate() {
                    let row = dense.weights.values(output);
                    sums.iter_mut()
                        .zip(&layout.columns)
                        .for_each(|(sum, &column)| *sum += row[column]);
                }
                let biases = &mut sums.entry(bias).or_default()[first..][..layout.outputs];
                biases
                    .iter_mut()
                    .zip(dense.bias.values(0))
                    .for_each(|(sum, value)| *sum += value);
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
        std::iter::once((weight, bias, stack * self.outputs)).chain(common)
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
