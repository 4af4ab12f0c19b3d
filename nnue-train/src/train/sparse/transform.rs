//! From one perspective's accumulator to its inputs of the first dense layer, and back.
//!
//! The loops are written for the compiler to vectorise, wherever they are inlined.

use nnue_core::Activation;

use crate::model::{Blueprint, Grid};

#[derive(Clone, Copy)]
enum Kind {
    Clip,
    ClipAndSquare,
    /// Multiplies the clipped halves of the accumulator with each other, and by a gain.
    Pairs(f32),
}

#[derive(Clone, Copy)]
pub(super) struct Transform {
    kind: Kind,
    ceiling: f32,
    passing: [f32; 2],
    grid: Option<Grid>,
    /// For one perspective.
    pub(super) outputs: usize,
}

impl Transform {
    /// `None` for an activation that has no pass here.
    pub(super) fn new(blueprint: &Blueprint) -> Option<Self> {
        let (constants, l1) = (blueprint.activations(), blueprint.l1());
        let (kind, outputs) = match blueprint.head().transform() {
            Activation::Crelu => (Kind::Clip, l1),
            Activation::Screlu => (Kind::ClipAndSquare, l1),
            Activation::Pairwise => (Kind::Pairs(constants.pair_gain), l1 / 2),
            _ => return None,
        };
        Some(Self {
            kind,
            ceiling: constants.input_ceiling,
            passing: blueprint.passing_accumulators(),
            grid: blueprint.activation_grid(),
            outputs,
        })
    }

    /// Lets NaN through.
    #[inline(always)]
    fn clip(self, value: f32) -> f32 {
        let raised = if value < 0.0 { 0.0 } else { value };
        if raised > self.ceiling {
            self.ceiling
        } else {
            raised
        }
    }

    /// The gradient of a value, given that of its clipped form.
    #[inline(always)]
    fn pass(self, value: f32, gradient: f32) -> f32 {
        if value > self.passing[0] && value < self.passing[1] {
            gradient
        } else {
            0.0
        }
    }

    #[inline(always)]
    pub(super) fn forward(self, accumulator: &[f32], outputs: &mut [f32]) {
        let (firsts, seconds) = accumulator.split_at(self.outputs);
        let values = outputs.iter_mut().zip(firsts);
        match self.kind {
            Kind::Clip => {
                for (output, &value) in values {
                    *output = self.clip(value);
                }
            }
            Kind::ClipAndSquare => {
                for (output, &value) in values {
                    *output = self.clip(value) * self.clip(value);
                }
            }
            Kind::Pairs(gain) => {
                for ((output, &first), &second) in values.zip(seconds) {
                    *output = self.clip(first) * self.clip(second) * gain;
                }
            }
        }
        if let Some(grid) = self.grid {
            for output in &mut outputs[..self.outputs] {
                *output = grid.floor(*output);
            }
        }
    }

    /// Replaces the accumulator by its gradient.
    #[inline(always)]
    pub(super) fn backward(self, accumulator: &mut [f32], output_gradient: &[f32]) {
        let (firsts, seconds) = accumulator.split_at_mut(self.outputs);
        let values = output_gradient.iter().zip(firsts);
        match self.kind {
            Kind::Clip => {
                for (&gradient, value) in values {
                    *value = self.pass(*value, gradient);
                }
            }
            Kind::ClipAndSquare => {
                for (&gradient, value) in values {
                    *value = self.pass(*value, 2.0 * *value * gradient);
                }
            }
            Kind::Pairs(gain) => {
                for ((&gradient, first), second) in values.zip(seconds) {
                    let (a, b, gradient) = (*first, *second, gradient * gain);
                    *first = self.pass(a, gradient * self.clip(b));
                    *second = self.pass(b, gradient * self.clip(a));
                }
            }
        }
    }
}
