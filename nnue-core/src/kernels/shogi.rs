//! The shogi network's float loops.

use bytemuck::{Pod, Zeroable};

use crate::simd::{FloatLanes, Quad, Scalar};

/// The hidden neurons that are computed together.
pub(crate) const PANEL: usize = 32;
/// The ranks and the files.
pub(crate) const LINES: usize = 18;
/// Enough independent sums to hide the latency of a multiply-add.
const CHAINS: usize = 8;

/// Four channels of both convolutions: a quad for each line, and padding to whole vectors.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct LineSums(pub(crate) [Quad; LINES.next_multiple_of(4)]);

/// The weights from one [`LineSums`] to one panel: `[line][channel][neuron]`.
pub(crate) type PanelWeights = [[[f32; PANEL]; 4]; LINES];

/// What follows a panel's products.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct PanelEnd {
    pub(crate) biases: [f32; PANEL],
    pub(crate) output_weights: [f32; PANEL],
}

impl LineSums {
    /// Adds `factor · other`.
    #[inline(always)]
    pub(crate) fn add_scaled<S: FloatLanes>(&mut self, simd: S, factor: f32, other: &Self) {
        let (sums, other) = (self.0.as_flattened_mut(), other.0.as_flattened());
        for first in (0..sums.len() / S::FLOATS).map(|place| place * S::FLOATS) {
            let sum = simd.mul_add_f32(
                simd.splat_f32(factor),
                simd.get_f32(other, first),
                simd.get_f32(sums, first),
            );
            simd.set_f32(sums, first, sum);
        }
    }

    #[inline(always)]
    pub(crate) fn relu<S: FloatLanes>(&mut self, simd: S) {
        let sums = self.0.as_flattened_mut();
        for first in (0..sums.len() / S::FLOATS).map(|place| place * S::FLOATS) {
            simd.set_f32(sums, first, simd.relu_f32(simd.get_f32(sums, first)));
        }
    }
}

/// The hidden layer, its ReLU, and the output layer without its bias. `weights` has a row of
/// `inputs.len()` for each panel.
#[inline(always)]
pub(crate) fn dense_layers<S: FloatLanes>(
    simd: S,
    inputs: &[LineSums],
    weights: &[PanelWeights],
    ends: &[PanelEnd],
) -> f32 {
    let (zero, vectors) = (simd.splat_f32(0.0), PANEL / S::FLOATS);
    let mut output = zero;
    for (panel, end) in ends.iter().enumerate() {
        // A panel takes `vectors` chains, and successive inputs go to the others in turn.
        let mut chains = [zero; CHAINS];
        for (inputs, weights) in inputs.iter().zip(&weights[panel * inputs.len()..]) {
            for (inputs, weights) in inputs.0.iter().zip(weights) {
                for channel in 0..4 {
                    let input = simd.splat_f32(inputs[channel]);
                    for vector in 0..vectors {
                        let chain = &mut chains[(channel * vectors + vector) % CHAINS];
                        *chain = simd.mul_add_f32(
                            input,
                            simd.get_f32(&weights[channel], vector * S::FLOATS),
                            *chain,
                        );
                    }
                }
            }
        }
        for vector in 0..vectors {
            let mut sum = simd.get_f32(&end.biases, vector * S::FLOATS);
            for turn in 0..CHAINS / vectors {
                sum = simd.add_f32(sum, chains[turn * vectors + vector]);
            }
            output = simd.mul_add_f32(
                simd.relu_f32(sum),
                simd.get_f32(&end.output_weights, vector * S::FLOATS),
                output,
            );
        }
    }
    let mut quads = [[0.0; 4]; 4];
    simd.set_f32(quads.as_flattened_mut(), 0, output);
    let sum = quads[1..S::FLOATS / 4]
        .iter()
        .fold(quads[0], |sum, &quad| Scalar.add_f32(sum, quad));
    (sum[0] + sum[2]) + (sum[1] + sum[3])
}

/// Sets `planes[channel][square]` to `row(square)[channel] + bag[channel]`.
///
/// Scattering a row would take a store for each value. Instead the rows of four squares are
/// transposed in each quad of a register, so that every store is a whole vector.
#[inline(always)]
pub(crate) fn fill_planes<S: FloatLanes, const SQUARES: usize>(
    simd: S,
    row: impl Fn(usize) -> Quad,
    bag: Quad,
    planes: &mut [[f32; SQUARES]; 4],
) {
    let bags = simd.join(
        #[inline(always)]
        |_| bag,
    );
    for block in 0..SQUARES / S::FLOATS {
        let first = block * S::FLOATS;
        let mut rows = [bags; 4];
        for (place, rows) in rows.iter_mut().enumerate() {
            *rows = simd.add_f32(
                bags,
                simd.join(
                    #[inline(always)]
                    |quad| row(first + 4 * quad + place),
                ),
            );
        }
        let low = [
            simd.zip_low(rows[0], rows[2]),
            simd.zip_low(rows[1], rows[3]),
        ];
        let high = [
            simd.zip_high(rows[0], rows[2]),
            simd.zip_high(rows[1], rows[3]),
        ];
        simd.set_f32(&mut planes[0], first, simd.zip_low(low[0], low[1]));
        simd.set_f32(&mut planes[1], first, simd.zip_high(low[0], low[1]));
        simd.set_f32(&mut planes[2], first, simd.zip_low(high[0], high[1]));
        simd.set_f32(&mut planes[3], first, simd.zip_high(high[0], high[1]));
    }
    for square in SQUARES / S::FLOATS * S::FLOATS..SQUARES {
        for (plane, value) in planes.iter_mut().zip(Scalar.add_f32(row(square), bag)) {
            plane[square] = value;
        }
    }
}
