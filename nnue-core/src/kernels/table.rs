//! The first layer's rows, wherever they lie.

use bytemuck::{Pod, Zeroable};

use super::Psqt;
use crate::{
    simd::{Simd, keep_rolled},
    storage::ALIGNMENT,
};

/// The first layer's weights and PSQT values.
#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    pub(crate) bytes: &'a [u8],
    /// A multiple of 16.
    pub(crate) width: usize,
    pub(crate) layout: Layout,
}

/// How a row of `i8` weights lies in memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Column by column, as in the file.
    Plain,
    /// Two vectors' columns share the 16-bit lanes of one, so that a load and a shift serve both.
    /// The first's are the low bytes, made positive by [`LOW_BYTE_BIAS`].
    Paired,
}

pub(super) const LOW_BYTE_BIAS: i16 = 128;

/// Changes rows from [`Layout::Plain`] to [`Layout::Paired`].
#[inline(always)]
pub(crate) fn pair_columns<S: Simd>(simd: S, weights: &mut [i8]) {
    for weights in weights.chunks_exact_mut(S::BYTES) {
        // SAFETY: the chunk has that many bytes.
        let [low, high] = unsafe { simd.load_widened(weights.as_ptr()) };
        let low = simd.add_i16(low, simd.splat_i16(LOW_BYTE_BIAS));
        simd.set(weights, 0, simd.add_i16(low, simd.shift_left_i16(high, 8)));
    }
}

impl Table<'_> {
    /// A row's PSQT values. It panics unless those, and its weights of type `T`, lie within the table.
    #[inline(always)]
    pub(super) fn psqt_of_whole<T>(self, row: RowAddress) -> Psqt {
        let fits =
            |offset: usize, len: usize| offset as i64 <= self.bytes.len() as i64 - len as i64;
        assert!(
            fits(row.weights(), self.width * size_of::<T>()) && fits(row.psqt(), size_of::<Psqt>())
        );
        // SAFETY: that was just checked.
        unsafe {
            self.bytes
                .as_ptr()
                .add(row.psqt())
                .cast::<Psqt>()
                .read_unaligned()
        }
    }

    /// Asks for a row with weights of type `T`, sixteen cache lines at a time.
    #[inline(always)]
    pub(crate) fn prefetch<T>(self, simd: impl Simd, row: RowAddress) {
        simd.prefetch(self.bytes.as_ptr().wrapping_add(row.psqt()));
        let (mut first, len) = (0, 16 * ALIGNMENT / size_of::<T>());
        loop {
            keep_rolled();
            self.prefetch_columns::<T>(simd, row, first, len);
            first += len;
            if first >= self.width {
                break;
            }
        }
    }

    /// Asks for some columns of such a row.
    #[inline(always)]
    pub(super) fn prefetch_columns<T>(
        self,
        simd: impl Simd,
        row: RowAddress,
        first: usize,
        len: usize,
    ) {
        let first = self.weights::<T>(row).wrapping_add(first).cast::<u8>();
        for line in 0..len * size_of::<T>() / ALIGNMENT {
            simd.prefetch(first.wrapping_add(line * ALIGNMENT));
        }
    }

    #[inline(always)]
    pub(super) fn weights<T>(self, row: RowAddress) -> *const T {
        self.bytes.as_ptr().wrapping_add(row.weights()).cast()
    }
}

/// The byte offsets of a row's weights and PSQT values in a [`Table`]. They share a word so that
/// one multiplication finds both.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct RowAddress(u64);

impl RowAddress {
    pub(crate) fn new(weights: usize, psqt: usize) -> Self {
        Self(weights as u64 | (psqt as u64) << 32)
    }

    /// The address so many rows further on.
    #[inline(always)]
    pub(crate) fn advanced(self, rows: u32, stride: Self) -> Self {
        Self(self.0.wrapping_add(u64::from(rows).wrapping_mul(stride.0)))
    }

    #[inline(always)]
    pub(crate) fn weights(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline(always)]
    pub(crate) fn psqt(self) -> usize {
        (self.0 >> 32) as usize
    }
}
