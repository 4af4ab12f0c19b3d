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

/// The channels of an embedding that are computed together.
pub(crate) const CHANNELS: usize = 16;
/// The rows of an [`Embedding`].
pub(crate) const SLOTS: usize = 32;

/// [`CHANNELS`] channels of an embedding, both ways round.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Embedding {
    rows: [[Quad; CHANNELS / 4]; SLOTS],
    columns: [[f32; SLOTS]; CHANNELS],
}

impl Embedding {
    pub(crate) fn set(&mut self, row: usize, channel: usize, value: f32) {
        self.rows[row].as_flattened_mut()[channel] = value;
        self.columns[channel][row] = value;
    }

    /// Sets `planes[channel][square]` to that channel of the row `slots[square]`, plus `bag[channel]`.
    ///
    /// Scattering a row would take a store for each value. Here nearly every store is a whole vector.
    #[inline(always)]
    pub(crate) fn fill_planes<S: FloatLanes, const SQUARES: usize>(
        &self,
        simd: S,
        slots: &[u8; SQUARES],
        bag: &[f32; CHANNELS],
        planes: &mut [[f32; SQUARES]; CHANNELS],
    ) {
        let whole = SQUARES / S::FLOATS * S::FLOATS;
        if S::LOOKS_UP {
            for ((plane, column), &bag) in planes.iter_mut().zip(&self.columns).zip(bag) {
                for first in (0..whole / S::FLOATS).map(|place| place * S::FLOATS) {
                    let values = simd.look_up(column, &slots[first..]);
                    simd.set_f32(plane, first, simd.add_f32(values, simd.splat_f32(bag)));
                }
                for square in whole..SQUARES {
                    plane[square] = column[usize::from(slots[square]) % SLOTS] + bag;
                }
            }
            return;
        }
        // A bounds check beats `% SLOTS`, which would send the slots through a vector register.
        let row = |square: usize| &self.rows[usize::from(slots[square])];
        for first in (0..whole / S::FLOATS).map(|place| place * S::FLOATS) {
            for (group, planes) in planes.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                let bags = simd.join(
                    #[inline(always)]
                    |_| bag.as_chunks().0[group],
                );
                let mut rows = [bags; 4];
                for (place, rows) in rows.iter_mut().enumerate() {
                    let values = simd.join(
                        #[inline(always)]
                        |quad| row(first + 4 * quad + place)[group],
                    );
                    *rows = simd.add_f32(values, bags);
                }
                for (plane, values) in planes.iter_mut().zip(transpose(simd, rows)) {
                    simd.set_f32(plane, first, values);
                }
            }
        }
        for square in whole..SQUARES {
            for ((plane, value), bag) in planes.iter_mut().zip(row(square).as_flattened()).zip(bag)
            {
                plane[square] = value + bag;
            }
        }
    }
}

/// Transposes four by four values in each quad of the registers.
#[inline(always)]
fn transpose<S: FloatLanes>(simd: S, [a, b, c, d]: [S::Floats; 4]) -> [S::Floats; 4] {
    let low = [simd.zip_low(a, c), simd.zip_low(b, d)];
    let high = [simd.zip_high(a, c), simd.zip_high(b, d)];
    [
        simd.zip_low(low[0], low[1]),
        simd.zip_high(low[0], low[1]),
        simd.zip_low(high[0], high[1]),
        simd.zip_high(high[0], high[1]),
    ]
}
