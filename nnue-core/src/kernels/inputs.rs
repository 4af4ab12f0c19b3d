//! The transform from accumulator values to the next layer's inputs.
//!
//! Inputs are written in whatever order falls out of the vector instructions, and the next layer's
//! weights are put in that order once, at load. The first layer's table is never touched.

use core::ops::Range;

use crate::simd::Simd;

/// Inputs are skipped in aligned blocks of this many, when all are zero.
pub(crate) const BLOCK: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transform {
    /// Each value, clamped to a byte from 0 to 127.
    Clip,
    /// The product of a value from each half, both clamped, shifted down to 0 to 127.
    Pair { ceiling: i16, shift: i32 },
    /// Each value, clamped and left as `i16`.
    Clamp { ceiling: i16 },
}

impl Transform {
    /// The bytes that one column of each half gives.
    #[inline(always)]
    pub(crate) fn bytes_per_pair(self) -> usize {
        match self {
            Self::Pair { .. } => 1,
            Self::Clip => 2,
            Self::Clamp { .. } => 4,
        }
    }

    /// Visits the blocks of inputs from these columns of each half in the order they are written,
    /// giving the place of each block's first input in the file's order.
    pub(crate) fn for_each_block(
        self,
        mut lanes: usize,
        width: usize,
        columns: Range<usize>,
        mut visit: impl FnMut(usize),
    ) {
        let halves = if matches!(self, Self::Pair { .. }) {
            &[0][..]
        } else {
            &[0, width / 2]
        };
        let mut column = columns.start;
        while column < columns.end {
            while column + 2 * lanes > columns.end {
                lanes /= 2;
            }
            let group = if matches!(self, Self::Clamp { .. }) {
                lanes
            } else {
                lanes.min(8)
            };
            for start in halves {
                for place in (0..2 * lanes).step_by(BLOCK) {
                    let (turn, lane) = (place / group, place % group);
                    visit(start + column + turn % 2 * lanes + turn / 2 * group + lane);
                }
            }
            column += 2 * lanes;
        }
    }

    /// Transforms units of two vectors from each half of an accumulator, and moves `to` past them.
    ///
    /// # Safety
    /// `to` must be writable for [`Self::bytes_per_pair`] for each of those columns.
    #[inline(always)]
    pub(super) unsafe fn write<S: Simd, const UNITS: usize>(
        self,
        simd: S,
        units: &[[S::Vector; 4]; UNITS],
        to: &mut *mut u8,
    ) {
        macro_rules! emit {
            ($inputs:expr) => {{
                let inputs = $inputs;
                // SAFETY: each arm below writes just `bytes_per_pair` for each column.
                unsafe {
                    simd.store(*to, inputs);
                    *to = to.add(S::BYTES);
                }
            }};
        }
        match self {
            Self::Pair { ceiling, shift } => {
                let ceiling = simd.splat_i16(ceiling);
                for &[low_0, low_1, high_0, high_1] in units {
                    let first =
                        simd.mul_i16(clamp(simd, low_0, ceiling), clamp(simd, high_0, ceiling));
                    let second =
                        simd.mul_i16(clamp(simd, low_1, ceiling), clamp(simd, high_1, ceiling));
                    emit!(simd.pack_u8(
                        simd.shift_right_u16(first, shift),
                        simd.shift_right_u16(second, shift)
                    ));
                }
            }
            Self::Clip => {
                let ceiling = simd.splat_i16(127);
                for &[low_0, low_1, high_0, high_1] in units {
                    emit!(simd.pack_u8(simd.min_i16(low_0, ceiling), simd.min_i16(low_1, ceiling)));
                    emit!(
                        simd.pack_u8(simd.min_i16(high_0, ceiling), simd.min_i16(high_1, ceiling))
                    );
                }
            }
            Self::Clamp { ceiling } => {
                for &values in units.as_flattened() {
                    emit!(clamp(simd, values, simd.splat_i16(ceiling)));
                }
            }
        }
    }
}

#[inline(always)]
fn clamp<S: Simd>(simd: S, values: S::Vector, ceiling: S::Vector) -> S::Vector {
    simd.min_i16(simd.max_i16(values, simd.zero()), ceiling)
}

/// Where a pass puts its transformed values.
pub(crate) struct Inputs<'a> {
    pub(crate) transform: Transform,
    pub(crate) bytes: &'a mut [u8],
}

impl Inputs<'_> {
    /// The part for the side to move (0) or the other side (1), when these are all the inputs.
    #[inline(always)]
    pub(crate) fn side(&mut self, side: usize) -> Inputs<'_> {
        let start = side * (self.bytes.len() / 2);
        Inputs {
            transform: self.transform,
            bytes: &mut self.bytes[start..],
        }
    }
}
