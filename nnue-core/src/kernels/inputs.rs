//! The transform from accumulator values to the inputs of the first dense layer.
//!
//! Inputs are written in whatever order falls out of the vector instructions, and that layer's
//! weights are put in the same order once, at load.

use core::ops::Range;

use crate::simd::{INDEX_SLACK, Simd, keep_rolled, outlined, own_debug_frame};

/// Inputs are skipped in aligned blocks of this many, when all are zero.
pub(crate) const BLOCK: usize = 4;

/// How accumulator values become bytes from 0 to 127.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transform {
    /// Each value, clamped.
    Clip,
    /// The product of a value from each half, both clamped to 127, over 128.
    Pair127,
    /// The product of a value from each half, both clamped to 255, over 512.
    Pair255,
    /// Likewise for any ceiling whose square, shifted down by up to 16 bits, is at most 127.
    Pair { ceiling: i16, shift: u8 },
}

impl Transform {
    /// The bytes that one column of each half gives.
    #[inline(always)]
    pub(crate) fn bytes_per_pair(self) -> usize {
        if self == Self::Clip { 2 } else { 1 }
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
        let mut column = columns.start;
        while column < columns.end {
            while column + 2 * lanes > columns.end {
                lanes /= 2;
            }
            let group = lanes.min(8);
            for start in &[0, width / 2][..self.bytes_per_pair()] {
                for place in (0..2 * lanes).step_by(BLOCK) {
                    let (turn, lane) = (place / group, place % group);
                    visit(start + column + turn % 2 * lanes + turn / 2 * group + lane);
                }
            }
            column += 2 * lanes;
        }
    }

    /// The vector of inputs that begins at this column of the first half. For [`Self::Clip`] it
    /// may be in either.
    ///
    /// # Safety
    /// Two vectors from there must lie within that half.
    #[inline(always)]
    pub(super) unsafe fn vector<S: Simd>(self, simd: S, sums: &[i16], column: usize) -> S::Vector {
        own_debug_frame!(simd, {
            // SAFETY: passed on to the caller.
            unsafe {
                let low = simd.load_two(sums.as_ptr().add(column));
                if self == Self::Clip {
                    let ceiling = simd.splat_i16(127);
                    return simd
                        .pack_u8(simd.min_i16(low[0], ceiling), simd.min_i16(low[1], ceiling));
                }
                let high = simd.load_two(sums.as_ptr().add(sums.len() / 2 + column));
                if let Self::Pair { ceiling, shift } = self {
                    return simd.pack_u8(
                        any_pair_product(simd, [low[0], high[0]], ceiling, shift.into()),
                        any_pair_product(simd, [low[1], high[1]], ceiling, shift.into()),
                    );
                }
                simd.pair_products(low, high, if self == Self::Pair255 { 255 } else { 127 })
            }
        })
    }
}

/// The lanes of a [`Transform::Pair`] before they are packed, which makes negative ones zero.
#[inline(always)]
fn any_pair_product<S: Simd>(
    simd: S,
    [a, b]: [S::Vector; 2],
    ceiling: i16,
    shift: i32,
) -> S::Vector {
    let (top, zero) = (simd.splat_i16(ceiling), simd.zero());
    let (a, b) = (
        simd.max_i16(simd.min_i16(a, top), zero),
        simd.min_i16(b, top),
    );
    // The limit on the ceiling keeps either way within 15 bits.
    if shift > 8 {
        simd.mul_high_i16(simd.shift_left_i16(a, 16 - shift), b)
    } else {
        simd.shift_right_i16(simd.mul_i16(a, simd.max_i16(b, zero)), shift)
    }
}

/// The inputs written so far, and a list of their blocks that are not zero.
pub(crate) struct Inputs<'a> {
    bytes: &'a mut [u8],
    len: usize,
    nonzero: &'a mut [u16],
    /// At most the number of blocks written, each of which it may list.
    listed: usize,
}

impl<'a> Inputs<'a> {
    /// The lengths of the two buffers for this many inputs. Vector code works past their ends.
    pub(crate) const fn lens(inputs: usize) -> (usize, usize) {
        (inputs + BLOCK, inputs / BLOCK + INDEX_SLACK)
    }

    #[inline(always)]
    pub(crate) fn new(bytes: &'a mut [u8], nonzero: &'a mut [u16]) -> Self {
        Self {
            bytes,
            len: 0,
            nonzero,
            listed: 0,
        }
    }

    /// Appends the inputs from some accumulators' sums.
    #[inline(always)]
    pub(crate) fn push<S: Simd>(&mut self, simd: S, transform: Transform, accumulators: &[&[i16]]) {
        outlined!(simd, {
            for sums in accumulators {
                // Constant arguments give each transform its own loop.
                let column = match transform {
                    Transform::Clip => self.push_steps(simd, Transform::Clip, sums),
                    Transform::Pair127 => self.push_steps(simd, Transform::Pair127, sums),
                    Transform::Pair255 => self.push_steps(simd, Transform::Pair255, sums),
                    Transform::Pair { .. } => self.push_steps(simd, transform, sums),
                };
                if column < sums.len() / 2 {
                    self.push_leftover(simd, transform, sums, column);
                }
            }
        });
    }

    /// Appends two vectors at a time, and says how many columns of each half that took.
    #[inline(always)]
    fn push_steps<S: Simd>(&mut self, simd: S, transform: Transform, sums: &[i16]) -> usize {
        let half = sums.len() / 2;
        let lens = Self::lens(self.len + half * transform.bytes_per_pair());
        assert!(lens.0 <= self.bytes.len() && lens.1 <= self.nonzero.len());
        let step = 2 * S::BYTES / transform.bytes_per_pair();
        let second = if transform == Transform::Clip {
            half
        } else {
            S::BYTES
        };
        let mut indices = simd.first_indices((self.len / BLOCK) as u16);
        // SAFETY: both halves have the columns of each step, and the buffers have room for all inputs.
        unsafe {
            let (bytes, nonzero) = (
                self.bytes.as_mut_ptr().add(self.len),
                self.nonzero.as_mut_ptr(),
            );
            let mut listed = self.listed;
            for turn in 0..half / step {
                keep_rolled();
                let vectors = [
                    transform.vector(simd, sums, turn * step),
                    transform.vector(simd, sums, turn * step + second),
                ];
                simd.store(bytes.add(2 * turn * S::BYTES), vectors[0]);
                simd.store(bytes.add((2 * turn + 1) * S::BYTES), vectors[1]);
                listed += simd.list_positive_lanes(vectors, &mut indices, nonzero.add(listed));
            }
            (self.len, self.listed) = (self.len + half / step * 2 * S::BYTES, listed);
        }
        half / step * step
    }

    /// Takes less than a step from this column on, with ever narrower vectors.
    #[inline(never)]
    fn push_leftover<S: Simd>(
        &mut self,
        simd: S,
        transform: Transform,
        sums: &[i16],
        mut column: usize,
    ) {
        outlined!(simd, {
            let half = sums.len() / 2;
            if column + S::BYTES <= half {
                for start in &[0, half][..transform.bytes_per_pair()] {
                    let mut indices = simd.first_indices((self.len / BLOCK) as u16);
                    // SAFETY: both halves have these columns, and `push_steps` has checked the buffers.
                    unsafe {
                        let vector = transform.vector(simd, sums, start + column);
                        simd.store(self.bytes.as_mut_ptr().add(self.len), vector);
                        let list = self.nonzero.as_mut_ptr().add(self.listed);
                        self.listed +=
                            simd.list_positive_lanes([vector, simd.zero()], &mut indices, list);
                    }
                    self.len += S::BYTES;
                }
                column += S::BYTES;
            }
            if S::Half::LANES < S::LANES && column < half {
                self.push_leftover(simd.half(), transform, sums, column);
            }
        });
    }

    /// The inputs with a block of zeros after them, and their listed blocks in groups. That block
    /// fills the last group, which is cheaper than a loop for the remainder.
    #[inline(always)]
    pub(super) fn groups<const GROUP: usize>(&mut self) -> (&[u8], &[[u16; GROUP]]) {
        let bytes = &mut self.bytes[..self.len + BLOCK];
        bytes[self.len..].fill(0);
        self.nonzero[self.listed..][..GROUP].fill((self.len / BLOCK) as u16);
        (bytes, self.nonzero[..self.listed + GROUP - 1].as_chunks().0)
    }
}
