//! The first layer's rows, wherever they lie.

use bytemuck::{Pod, Zeroable};

use super::Psqt;
use crate::{simd::Simd, storage::ALIGNMENT};

/// The first layer's weights and PSQT values.
#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    pub(crate) bytes: &'a [u8],
    /// A multiple of 16.
    pub(crate) width: usize,
}

impl Table<'_> {
    /// A row's PSQT values. It panics unless those, and its weights of type `T`, lie within the table.
    #[inline(always)]
    pub(super) fn psqt_of_whole<T>(self, row: RowAddress) -> Psqt {
        let fits =
            |offset: usize, len: usize| offset as u64 + len as u64 <= self.bytes.len() as u64;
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
        while first < self.width {
            self.prefetch_columns::<T>(simd, row, first, len);
            first += len;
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

    #[inline(always)]
    pub(super) fn is_real(self) -> bool {
        self.0 as u32 != u32::MAX
    }
}
