//! The three layers of `i8` weights that Stockfish's nets have.

use core::ops::Range;

use crate::{
    Activation,
    architecture::DenseLayer,
    format::StoredDense,
    kernels::{self, BLOCK, Inputs, MAX_FC0_OUTPUTS, SmallLayers, Transform, Wiring},
    simd::Simd,
};

/// One bucket's dense layers, from the sums at hand on.
pub(super) struct Stack<'a, const SIDES: usize> {
    pub(super) transform: Transform,
    pub(super) sums: [&'a [i16]; SIDES],
    pub(super) fc0: &'a [i8],
    pub(super) small: &'a SmallLayers,
    pub(super) is_last: bool,
}

impl<const SIDES: usize> Stack<'_, SIDES> {
    #[inline(always)]
    pub(super) fn feed<S: Simd, const LANES: usize>(
        self,
        simd: S,
        wiring: Wiring,
        mut inputs: Inputs<'_>,
        partial: &mut [i32; MAX_FC0_OUTPUTS],
    ) -> Option<i32> {
        inputs.push(simd, self.transform, &self.sums);
        kernels::add_listed_blocks::<S, LANES>(simd, &mut inputs, self.fc0, partial);
        if !self.is_last {
            return None;
        }
        for (sum, bias) in partial[..LANES].iter_mut().zip(self.small.fc0_biases) {
            *sum = sum.wrapping_add(bias);
        }
        Some(kernels::run_small_layers::<S, LANES>(
            simd, self.small, wiring, partial,
        ))
    }
}

/// The lanes of fc0's outputs. The kernels look for a bypass in the last ones.
pub(super) fn fc0_lanes(fc0: &DenseLayer, lanes: usize) -> Range<usize> {
    let start = fc0.bypass().map_or(0, |_| lanes - fc0.outputs());
    start..start + fc0.outputs()
}

/// For each of a layer's activations in the file's order: its row (0 for squares, 1 for plain values) and its lane.
fn places(layer: &DenseLayer, first_lane: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
    let lanes = first_lane..first_lane + layer.activated();
    let first_row = usize::from(layer.activation() != Some(Activation::SquaredAndCrelu));
    (first_row..2).flat_map(move |row| lanes.clone().map(move |lane| (row, lane)))
}

pub(super) fn fill_small_layers(
    small: &mut SmallLayers,
    [fc0, fc1, fc2]: [StoredDense<'_>; 3],
    layers: &[DenseLayer],
    lanes: usize,
) {
    let fc0_lanes = fc0_lanes(&layers[0], lanes);
    let of_fc0 = || places(&layers[0], fc0_lanes.start);
    for (output, lane) in fc0_lanes.clone().enumerate() {
        small.fc0_biases[lane] = fc0.bias(output);
    }
    for output in 0..layers[1].outputs() {
        small.fc1_biases[output] = fc1.bias(output);
        for (input, (row, lane)) in of_fc0().enumerate() {
            let place = row * lanes + lane;
            small.fc1_weights[place / BLOCK][output][place % BLOCK] = fc1.weight(output, input);
        }
    }
    small.fc2_bias = fc2.bias(0);
    let skipping = of_fc0().filter(|_| layers[0].skip().is_some());
    let of_fc1 = places(&layers[1], 0).map(|(row, lane)| (2 + row, lane));
    for (input, (row, lane)) in skipping.chain(of_fc1).enumerate() {
        small.fc2_weights[row][lane] = fc2.weight::<i8>(0, input).into();
    }
}
