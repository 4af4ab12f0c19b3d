//! An accumulator: its sums, followed by [`PSQT_LANES`] places that hold its PSQT sums.

use core::marker::PhantomData;

use crate::architecture::PSQT_COLUMNS;

pub(crate) type Psqt = [i32; PSQT_COLUMNS];
pub(crate) const PSQT_LANES: usize = size_of::<Psqt>() / size_of::<i16>();

/// One of the PSQT sums of an accumulator with this many columns.
#[inline(always)]
pub(crate) fn psqt_of(accumulator: &[i16], width: usize, column: usize) -> i32 {
    let lanes = &accumulator[width..width + PSQT_LANES][2 * (column % PSQT_COLUMNS)..][..2];
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(lanes))
}

/// Where a pass takes its sums from, and where the changed ones go, which may be the same place.
pub(crate) struct Sums<'a> {
    pub(super) from: *const [i16],
    pub(super) to: *mut [i16],
    borrow: PhantomData<&'a mut [i16]>,
}

impl<'a> Sums<'a> {
    #[inline(always)]
    pub(crate) const fn copy(from: &'a [i16], to: &'a mut [i16]) -> Self {
        Self {
            from,
            to,
            borrow: PhantomData,
        }
    }

    /// The accumulators of this width that start at these places in a slice, from and to.
    #[inline(always)]
    pub(crate) fn within<const COUNT: usize>(
        all: &'a mut [i16],
        width: usize,
        places: [[usize; 2]; COUNT],
    ) -> [Self; COUNT] {
        let (start, len) = (all.as_mut_ptr(), width + PSQT_LANES);
        let last = all.len().checked_sub(len).expect("room for an accumulator");
        let mut sums = [const { Self::copy(&[], &mut []) }; COUNT];
        for (sums, [from, to]) in sums.iter_mut().zip(places) {
            assert!(from <= last && to <= last);
            sums.from = core::ptr::slice_from_raw_parts(start.wrapping_add(from), len);
            sums.to = core::ptr::slice_from_raw_parts_mut(start.wrapping_add(to), len);
        }
        sums
    }
}
