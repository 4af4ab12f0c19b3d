//! From a hidden layer's sums to its activations, and back.

use fearless_simd::{Simd, f32x16, prelude::*};
use nnue_core::Activation;

use super::kernels::load;
use super::memory::Line;
use crate::model::{Blueprint, FLOOR_SLACK, Grid};

#[derive(Clone, Copy)]
enum Kind {
    Clip,
    ClipAndSquare,
    /// The clipped squares times this gain come first, and the clipped values after them.
    Both(f32),
    /// `Clip`, and `Both`, of values that are floored first. The gradient passes at both ends.
    FlooredClip(Grid),
    FlooredBoth(f32, Grid),
    Swish,
    /// The swish of each line of the first half, times its like in the second.
    Swiglu,
}

/// An activation over whole lines. Padding that is zero stays zero.
#[derive(Clone, Copy)]
pub(super) struct Curve {
    kind: Kind,
    ceiling: f32,
}

impl Curve {
    /// `None` for an activation that has no pass here.
    pub(super) fn new(activation: Activation, blueprint: &Blueprint) -> Option<Self> {
        let (constants, grid) = (blueprint.activations(), blueprint.activation_grid());
        let kind = match activation {
            Activation::Crelu => grid.map_or(Kind::Clip, Kind::FlooredClip),
            Activation::Screlu => Kind::ClipAndSquare,
            Activation::SquaredAndCrelu | Activation::CreluAndSquared => {
                let gain = constants.square_gain;
                grid.map_or(Kind::Both(gain), |grid| Kind::FlooredBoth(gain, grid))
            }
            Activation::Swish => Kind::Swish,
            Activation::Swiglu => Kind::Swiglu,
            _ => return None,
        };
        Some(Self {
            kind,
            ceiling: constants.hidden_ceiling,
        })
    }

    /// How many runs of lines, all of one length, it reads and writes.
    pub(super) fn runs(self) -> (usize, usize) {
        match self.kind {
            Kind::Clip | Kind::FlooredClip(_) | Kind::ClipAndSquare | Kind::Swish => (1, 1),
            Kind::Both(_) | Kind::FlooredBoth(..) => (1, 2),
            Kind::Swiglu => (2, 1),
        }
    }

    #[inline(always)]
    pub(super) fn forward<S: Simd>(self, simd: S, sums: &[Line], outputs: &mut [Line]) {
        let run = sums.len() / self.runs().0;
        for line in 0..run {
            let sum = load(simd, &sums[line]);
            let clipped = sum.max(0.0).min(self.ceiling);
            let output = match self.kind {
                Kind::Clip => clipped,
                Kind::ClipAndSquare => clipped * clipped,
                Kind::Both(gain) => {
                    clipped.store_array(&mut outputs[run + line].0);
                    (sum * sum * gain).min(self.ceiling)
                }
                Kind::FlooredClip(grid) => floor(clipped, grid),
                Kind::FlooredBoth(gain, grid) => {
                    floor(clipped, grid).store_array(&mut outputs[run + line].0);
                    floor((sum * sum * gain).min(self.ceiling), grid)
                }
                Kind::Swish => swish(sum),
                Kind::Swiglu => swish(sum) * load(simd, &sums[run + line]),
            };
            output.store_array(&mut outputs[line].0);
        }
    }

    /// Replaces the sums by their gradient.
    #[inline(always)]
    pub(super) fn backward<S: Simd>(self, simd: S, sums: &mut [Line], output_gradient: &[Line]) {
        let (run, zero) = (sums.len() / self.runs().0, f32x16::splat(simd, 0.0));
        for line in 0..run {
            let (sum, above) = (load(simd, &sums[line]), load(simd, &output_gradient[line]));
            let passes = sum.simd_gt(0.0) & sum.simd_lt(self.ceiling);
            let gradient = match self.kind {
                Kind::Clip => passes.select(above, zero),
                Kind::ClipAndSquare => passes.select(above * sum * 2.0, zero),
                Kind::Both(gain) => {
                    let square_passes = (sum * sum * gain).simd_lt(self.ceiling);
                    passes.select(load(simd, &output_gradient[run + line]), zero)
                        + square_passes.select(above * sum * (2.0 * gain), zero)
                }
                Kind::FlooredClip(grid) => self.pass(floor(sum, grid), above, zero),
                Kind::FlooredBoth(gain, grid) => {
                    let of_plain = load(simd, &output_gradient[run + line]);
                    let of_square = above * sum * (2.0 * gain);
                    self.pass(floor(sum, grid), of_plain, zero)
                        + self.pass(floor(sum * sum * gain, grid), of_square, zero)
                }
                Kind::Swish => above * swish_slope(simd, sum),
                Kind::Swiglu => {
                    let factor = load(simd, &sums[run + line]);
                    (above * swish(sum)).store_array(&mut sums[run + line].0);
                    above * factor * swish_slope(simd, sum)
                }
            };
            gradient.store_array(&mut sums[line].0);
        }
    }

    #[inline(always)]
    fn pass<S: Simd>(self, floored: f32x16<S>, gradient: f32x16<S>, zero: f32x16<S>) -> f32x16<S> {
        (floored.simd_ge(0.0) & floored.simd_le(self.ceiling)).select(gradient, zero)
    }
}

/// [`Grid::floor`] for a line.
#[inline(always)]
fn floor<S: Simd>(x: f32x16<S>, Grid(levels): Grid) -> f32x16<S> {
    (x * levels + FLOOR_SLACK).floor() / levels
}

/// Rises from 0 at −3 to 1 at 3.
#[inline(always)]
fn ramp<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    (x + 3.0).max(0.0).min(6.0) * (1.0 / 6.0)
}

#[inline(always)]
fn swish<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    x * ramp(x)
}

#[inline(always)]
fn swish_slope<S: Simd>(simd: S, x: f32x16<S>) -> f32x16<S> {
    let is_rising = x.simd_gt(-3.0) & x.simd_lt(3.0);
    ramp(x) + is_rising.select(x * (1.0 / 6.0), f32x16::splat(simd, 0.0))
}
