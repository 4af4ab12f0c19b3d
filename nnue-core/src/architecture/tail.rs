//! The arithmetic that engines use after their first dense layer.

use super::Number;

/// How a bullet net with hidden layers goes on from fc0's integer sums.
///
/// The sums are first brought to the scale of fc0's biases, which is the tail's own. An integer
/// tail is named by that scale's bits; its sums wrap at 32 bits, and its later weights have 64 for 1.0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tail {
    /// In `f32`, with fused multiply-adds in a fixed order, so that every CPU gives the same bits.
    Float,
    /// As in Hobbes.
    Int6,
    /// As in Stormphrax.
    Int12,
    /// As in Pawnocchio.
    Int14,
}

impl Tail {
    /// The bias of fc0 that stands for 1.0.
    pub const fn bias_one(self) -> i32 {
        match self {
            Self::Float => 1,
            Self::Int6 => 1 << 6,
            Self::Int12 => 1 << 12,
            Self::Int14 => 1 << 14,
        }
    }

    /// The type of every tensor after fc0's weights.
    pub(super) const fn number(self) -> Number {
        if matches!(self, Self::Float) {
            Number::F32
        } else {
            Number::I32
        }
    }

    /// What stands for 1.0 in the inputs of fc1 and of fc2. [`Self::Int14`] has seven bits more
    /// in fc1's, which it drops from the products.
    pub(super) const fn activation_ones(self) -> [i32; 2] {
        if matches!(self, Self::Float) {
            [1, 1]
        } else {
            [1 << 12, 1 << 18]
        }
    }

    /// Likewise in their sums.
    pub(super) const fn sum_ones(self) -> [i32; 2] {
        if matches!(self, Self::Float) {
            [1, 1]
        } else {
            [1 << 18, 1 << 24]
        }
    }
}
