//! The transform from accumulator values to the next layer's inputs.
//!
//! Inputs are written in whatever order falls out of the vector instructions, and the next layer's
//! weights are put in that order once, at load. The first layer's table is never touched.

use crate::simd::{INDEX_SLACK, Simd};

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

    /// Visits the blocks of inputs from these columns of each half in the order they are written, giving the place of
    /// each block's first input in the file's order.
    pub(crate) fn for_each_block(
        self,
        mut lanes: usize,
        width: usize,
        columns: core::ops::Range<usize>,
        mut visit: impl FnMut(usize),
    ) {
        let half = width / 2;
        let halves = if matches!(self, Self::Pair { .. }) {
            &[0][..]
        } else {
            &[0, half]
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
}

/// The inputs written so far, and a list of their blocks that are not zero.
///
/// The first `count` entries of `nonzero` are below `len / BLOCK`, and there is always
/// [`Self::SLACK`] room after `len`, with the entries to match.
pub(crate) struct Inputs<'a> {
    pub(super) transform: Transform,
    pub(super) bytes: &'a mut [u8],
    pub(super) nonzero: &'a mut [u16],
    pub(super) len: usize,
    pub(super) count: usize,
}

impl<'a> Inputs<'a> {
    /// Vector code writes past what it keeps.
    const SLACK: usize = INDEX_SLACK * BLOCK;

    /// The lengths of the two slices that hold this many bytes of inputs.
    pub(crate) const fn storage(bytes: usize) -> (usize, usize) {
        (bytes + Self::SLACK, (bytes + Self::SLACK) / BLOCK)
    }

    #[inline(always)]
    pub(crate) fn new(transform: Transform, bytes: &'a mut [u8], nonzero: &'a mut [u16]) -> Self {
        assert!(bytes.len() >= Self::SLACK && nonzero.len() >= bytes.len() / BLOCK);
        Self {
            transform,
            bytes,
            nonzero,
            len: 0,
            count: 0,
        }
    }

    #[inline(always)]
    pub(crate) fn written(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    #[inline(always)]
    pub(super) fn has_room_for(&self, pairs: usize) -> bool {
        self.len + pairs * self.transform.bytes_per_pair() + Self::SLACK <= self.bytes.len()
    }

    /// Transforms `UNITS` times two vectors from each half of an accumulator.
    ///
    /// # Safety
    /// There must be room for that many columns.
    #[inline(always)]
    pub(super) unsafe fn append<S: Simd, const UNITS: usize>(
        &mut self,
        simd: S,
        units: &[[S::Vector; 4]; UNITS],
    ) {
        let mut cursor = Cursor {
            bytes: self.bytes.as_mut_ptr(),
            nonzero: self.nonzero.as_mut_ptr(),
            len: self.len,
            count: self.count,
        };
        // SAFETY: each arm writes `bytes_per_pair` for each column, for which the caller has room.
        unsafe {
            match self.transform {
                Transform::Pair { ceiling, shift } => {
                    let ceiling = simd.splat_i16(ceiling);
                    for &[low_0, low_1, high_0, high_1] in units {
                        let first =
                            simd.mul_i16(clamp(simd, low_0, ceiling), clamp(simd, high_0, ceiling));
                        let second =
                            simd.mul_i16(clamp(simd, low_1, ceiling), clamp(simd, high_1, ceiling));
                        cursor.push_bytes(
                            simd,
                            simd.shift_right_u16(first, shift),
                            simd.shift_right_u16(second, shift),
                        );
                    }
                }
                Transform::Clip => {
                    let ceiling = simd.splat_i16(127);
                    for &[low_0, low_1, high_0, high_1] in units {
                        cursor.push_bytes(
                            simd,
                            simd.min_i16(low_0, ceiling),
                            simd.min_i16(low_1, ceiling),
                        );
                        cursor.push_bytes(
                            simd,
                            simd.min_i16(high_0, ceiling),
                            simd.min_i16(high_1, ceiling),
                        );
                    }
                }
                Transform::Clamp { ceiling } => {
                    for &values in units.as_flattened() {
                        cursor.push(simd, clamp(simd, values, simd.splat_i16(ceiling)));
                    }
                }
            }
        }
        (self.len, self.count) = (cursor.len, cursor.count);
    }
}

#[inline(always)]
fn clamp<S: Simd>(simd: S, values: S::Vector, ceiling: S::Vector) -> S::Vector {
    simd.min_i16(simd.max_i16(values, simd.zero()), ceiling)
}

/// A copy of the write position, which can stay in registers.
struct Cursor {
    bytes: *mut u8,
    nonzero: *mut u16,
    len: usize,
    count: usize,
}

impl Cursor {
    /// # Safety
    /// There must be room for a vector.
    #[inline(always)]
    unsafe fn push<S: Simd>(&mut self, simd: S, inputs: S::Vector) {
        // SAFETY: passed on to the caller.
        unsafe { simd.store(self.bytes.add(self.len), inputs) };
        self.len += S::BYTES;
    }

    /// Packs two vectors of values up to 127, and lists their blocks that are not zero.
    ///
    /// # Safety
    /// There must be room for a vector, and slack after it.
    #[inline(always)]
    unsafe fn push_bytes<S: Simd>(&mut self, simd: S, first: S::Vector, second: S::Vector) {
        let inputs = simd.pack_u8(first, second);
        // SAFETY: `count` is at most `len / BLOCK`, so the slack covers what the list writes.
        unsafe {
            self.count += simd.list_positive_lanes(
                inputs,
                (self.len / BLOCK) as u16,
                self.nonzero.add(self.count),
            );
            self.push(simd, inputs);
        }
    }
}
