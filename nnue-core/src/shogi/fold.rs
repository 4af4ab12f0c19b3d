//! Everything before the first ReLU, multiplied out into one table.

use bytemuck::{Pod, Zeroable};

use super::{
    Board, Color, Role, Square, Weights, bag,
    board::Change,
    piece::{Cell, SIDE},
    weights::Convolution,
};
use crate::{
    kernels::shogi::LineSums,
    simd::{FloatLanes, Quad, Scalar},
};

const BATCH_NORM_EPSILON: f64 = 1e-5;

/// What each input adds to four channels of the normalized convolutions, as the side to move sees it.
///
/// A [`LineSums`] has the nine ranks first, then the nine files.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct FoldedTable {
    /// A piece reaches only the sum of its rank and that of its file, so only those are kept.
    pieces: [[[Quad; 2]; Square::COUNT]; Cell::SLOTS],
    /// The two check rows include the batch norms' offsets, since exactly one of them is active.
    bag: [LineSums; bag::ROWS],
}

/// Fills zeroed tables. It works in `f64`, so that each entry is rounded once.
pub(super) fn fold(weights: &Weights<'_>, tables: &mut [FoldedTable]) {
    let width = weights.sizes.embedding;
    for channel in 0..weights.sizes.channels {
        let (table, lane) = (&mut tables[channel / 4], channel % 4);
        for (axis, convolution) in weights.convolutions.iter().enumerate() {
            let (scale, offset) = normalization(convolution, channel);
            let kernel = &convolution.kernel[channel * width * SIDE..][..width * SIDE];
            // The effect of an embedding row at one of the kernel's nine taps.
            let effect = |embedding: &[f32], row: usize, tap: usize| {
                let products = embedding[row * width..][..width]
                    .iter()
                    .zip(kernel.as_chunks::<SIDE>().0);
                scale
                    * products
                        .map(|(&value, taps)| f64::from(value) * f64::from(taps[tap]))
                        .sum::<f64>()
            };
            for cell in Cell::occupied() {
                let effects: [_; SIDE] =
                    core::array::from_fn(|tap| effect(weights.pieces, cell.index(), tap) as f32);
                for (square, entry) in table.pieces[cell.index()].iter_mut().enumerate() {
                    // The convolution for a rank runs across the files, and the reverse.
                    entry[axis][lane] = effects[[square / SIDE, square % SIDE][axis]];
                }
            }
            for (row, inputs) in bag::inputs().enumerate() {
                let sum: f64 = inputs
                    .flat_map(|input| (0..SIDE).map(move |tap| effect(weights.hand, input, tap)))
                    .sum();
                for line in &mut table.bag[row].0[axis * SIDE..][..SIDE] {
                    line[lane] = (sum + if row >= bag::CHECK_ROW { offset } else { 0.0 }) as f32;
                }
            }
        }
    }
}

/// A batch norm as `scale · x + offset`.
fn normalization(convolution: &Convolution<'_>, channel: usize) -> (f64, f64) {
    let Convolution {
        gain,
        bias,
        mean,
        variance,
        ..
    } = convolution;
    let scale =
        f64::from(gain[channel]) / libm::sqrt(f64::from(variance[channel]) + BATCH_NORM_EPSILON);
    (
        scale,
        f64::from(bias[channel]) - scale * f64::from(mean[channel]),
    )
}

impl FoldedTable {
    /// The sums of the board and the hands.
    #[inline(always)]
    pub(super) fn sum(&self, simd: impl FloatLanes, board: &Board, viewer: Color) -> LineSums {
        let mut sums = LineSums::zeroed();
        let mut ranks = [[0.0; 4]; SIDE];
        for file in 0..SIDE {
            let mut file_sum = [0.0; 4];
            for (rank, rank_sum) in ranks.iter_mut().enumerate() {
                let square = Square((SIDE * file + rank) as u8);
                let cell = board.cells()[square.seen_by(viewer).index()].seen_by(viewer);
                let [for_rank, for_file] = self.pieces[cell.index()][square.index()];
                *rank_sum = Scalar.add_f32(*rank_sum, for_rank);
                file_sum = Scalar.add_f32(file_sum, for_file);
            }
            sums.0[SIDE + file] = file_sum;
        }
        sums.0[..SIDE].copy_from_slice(&ranks);
        for owner in Color::ALL {
            for role in Role::IN_HAND {
                sums.add_scaled(
                    simd,
                    1.0,
                    &self.bag[bag::hand_row(board, viewer, owner, role)],
                );
            }
        }
        sums
    }

    /// Turns a copy of the sums of `before` into those of `after`.
    #[inline(always)]
    pub(super) fn update(
        &self,
        simd: impl FloatLanes,
        sums: &mut LineSums,
        [before, after]: [&Board; 2],
        change: &Change,
        viewer: Color,
    ) {
        if let Some(role) = change.hand {
            let mover = before.side_to_move();
            sums.add_scaled(
                simd,
                -1.0,
                &self.bag[bag::hand_row(before, viewer, mover, role)],
            );
            sums.add_scaled(
                simd,
                1.0,
                &self.bag[bag::hand_row(after, viewer, mover, role)],
            );
        }
        for (sign, placed) in [
            (-1.0, change.lifted),
            (-1.0, change.captured),
            (1.0, Some(change.put)),
        ] {
            let Some((cell, square)) = placed else {
                continue;
            };
            let square = square.seen_by(viewer).index();
            let entry = self.pieces[cell.seen_by(viewer).index()][square];
            for (line, effect) in [(square % SIDE, entry[0]), (SIDE + square / SIDE, entry[1])] {
                sums.0[line] = Scalar.mul_add_f32([sign; 4], effect, sums.0[line]);
            }
        }
    }

    /// Turns the side to move's sums into the inputs of the hidden layer.
    #[inline(always)]
    pub(super) fn activate(&self, simd: impl FloatLanes, sums: &mut LineSums, board: &Board) {
        sums.add_scaled(simd, 1.0, &self.bag[bag::check_row(board)]);
        sums.relu(simd);
    }
}
