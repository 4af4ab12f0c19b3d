//! One pass over an accumulator: load, add and subtract rows, then store, transform or both.
//!
//! An accumulator is `width` sums followed by [`PSQT_LANES`] places that hold its PSQT sums. The
//! pass takes columns from both halves together, since the pair transform needs both.

use core::ops::Range;

use super::{Inputs, RowAddress, Table, Transform};
use crate::{
    architecture::PSQT_COLUMNS,
    simd::{Simd, outlined},
};

pub(crate) type Psqt = [i32; PSQT_COLUMNS];
pub(crate) const PSQT_LANES: usize = size_of::<Psqt>() / size_of::<i16>();

#[derive(Clone, Copy, Default)]
pub(crate) struct Rows<'a> {
    /// Rows of `i16`.
    pub(crate) wide: &'a [RowAddress],
    /// Rows of `i8`.
    pub(crate) narrow: &'a [RowAddress],
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Change<'a> {
    pub(crate) removed: Rows<'a>,
    pub(crate) added: Rows<'a>,
    /// A whole accumulator to subtract, and one to add.
    pub(crate) exchange: Option<[&'a [i16]; 2]>,
}

impl<'a> Change<'a> {
    #[inline(always)]
    pub(crate) fn of_wide_rows(removed: &'a [RowAddress], added: &'a [RowAddress]) -> Self {
        Self {
            removed: Rows {
                wide: removed,
                narrow: &[],
            },
            added: Rows {
                wide: added,
                narrow: &[],
            },
            exchange: None,
        }
    }
}

/// Where the sums come from, and where the changed ones go.
pub(crate) enum Sums<'a> {
    Read(&'a [i16]),
    Update(&'a mut [i16]),
    Copy(&'a [i16], &'a mut [i16]),
}

/// Applies any change to these columns of each half, and returns the new PSQT sums.
#[inline(always)]
pub(crate) fn pass<S: Simd>(
    simd: S,
    table: Table<'_>,
    sums: Sums<'_>,
    change: &Change<'_>,
    columns: Range<usize>,
    inputs: Option<Inputs<'_>>,
) -> Psqt {
    let mut sweep = Sweep::new(table, sums, columns, inputs);
    outlined!(simd, {
        let psqt = sweep.psqt(change);
        // SAFETY: `psqt` has checked the change.
        unsafe {
            if S::REGISTERS >= 32 {
                sweep.tiles::<S, 4>(simd, change);
            }
            if S::REGISTERS >= 16 {
                sweep.tiles::<S, 2>(simd, change);
            }
            if !sweep.columns.is_empty() {
                sweep.leftover(simd, change);
            }
        }
        psqt
    },)
}

/// A [`pass`] for each perspective as straight code, if the rows are as few as after most moves.
#[inline(always)]
pub(crate) fn short_passes<S: Simd>(
    simd: S,
    table: Table<'_>,
    (from, to): ([&[i16]; 2], [&mut [i16]; 2]),
    [removed, added]: [[&[RowAddress]; 2]; 2],
    inputs: &mut Inputs<'_>,
) -> Option<[Psqt; 2]> {
    macro_rules! side {
        ($side:literal, $removed:literal, $added:literal) => {{
            let removed: [_; $removed] = *removed[$side].as_array()?;
            let added: [_; $added] = *added[$side].as_array()?;
            let (sums, change) = (
                Sums::Copy(from[$side], to[$side]),
                Change::of_wide_rows(&removed, &added),
            );
            let mut sweep = Sweep::new(table, sums, 0..table.width / 2, Some(inputs.side($side)));
            let psqt = sweep.psqt(&change);
            // SAFETY: `psqt` has checked the change.
            unsafe { sweep.tiles::<S, 1>(simd, &change) };
            psqt
        }};
    }
    match (
        table.width % (4 * S::LANES),
        removed[0].len(),
        added[0].len(),
    ) {
        (0, 1, 1) => Some([side!(0, 1, 1), side!(1, 1, 1)]),
        (0, 2, 1) => Some([side!(0, 2, 1), side!(1, 2, 1)]),
        (0, 2, 2) => Some([side!(0, 2, 2), side!(1, 2, 2)]),
        (0, 3, 2) => Some([side!(0, 3, 2), side!(1, 3, 2)]),
        _ => None,
    }
}

/// A pass under way. Its accumulators are whole, its columns lie within a half, and there is room
/// for their inputs.
struct Sweep<'a> {
    table: Table<'a>,
    from: *const i16,
    to: Option<*mut i16>,
    inputs: Option<(Transform, *mut u8)>,
    columns: Range<usize>,
}

impl<'a> Sweep<'a> {
    #[inline(always)]
    fn new(
        table: Table<'a>,
        sums: Sums<'a>,
        columns: Range<usize>,
        inputs: Option<Inputs<'a>>,
    ) -> Self {
        let len = table.width + PSQT_LANES;
        let (from, to) = match sums {
            Sums::Read(from) => (from[..len].as_ptr(), None),
            Sums::Copy(from, to) => (from[..len].as_ptr(), Some(to[..len].as_mut_ptr())),
            Sums::Update(sums) => {
                let sums = sums[..len].as_mut_ptr();
                (sums.cast_const(), Some(sums))
            }
        };
        assert!(columns.end <= table.width / 2);
        let inputs = inputs.map(|Inputs { transform, bytes }| {
            (
                transform,
                bytes[..columns.len() * transform.bytes_per_pair()].as_mut_ptr(),
            )
        });
        Self {
            table,
            from,
            to,
            inputs,
            columns,
        }
    }

    /// Changes the PSQT sums, and checks on the way that every row of the change is whole.
    #[inline(always)]
    fn psqt(&mut self, change: &Change<'_>) -> Psqt {
        let table = self.table;
        // SAFETY: an accumulator has its PSQT sums at `width`.
        let mut psqt = unsafe { self.from.add(table.width).cast::<Psqt>().read_unaligned() };
        macro_rules! combine {
            ($operation:ident, $values:expr) => {{
                let values: Psqt = $values;
                for column in 0..PSQT_COLUMNS {
                    psqt[column] = psqt[column].$operation(values[column]);
                }
            }};
        }
        for_each_row!(change.removed.wide, |row| combine!(
            wrapping_sub,
            table.psqt_of_whole::<i16>(row)
        ));
        for_each_row!(change.added.wide, |row| combine!(
            wrapping_add,
            table.psqt_of_whole::<i16>(row)
        ));
        for_each_row!(change.removed.narrow, |row| combine!(
            wrapping_sub,
            table.psqt_of_whole::<i8>(row)
        ));
        for_each_row!(change.added.narrow, |row| combine!(
            wrapping_add,
            table.psqt_of_whole::<i8>(row)
        ));
        if let Some([removed, added]) = change.exchange {
            let of = |sums: &[i16]| {
                bytemuck::pod_read_unaligned(bytemuck::cast_slice(
                    &sums[table.width..][..PSQT_LANES],
                ))
            };
            combine!(wrapping_sub, of(removed));
            combine!(wrapping_add, of(added));
        }
        if let Some(to) = self.to {
            // SAFETY: as above.
            unsafe { to.add(table.width).cast::<Psqt>().write_unaligned(psqt) };
        }
        psqt
    }

    /// Takes columns while they fill a tile. A unit is two vectors from each half.
    ///
    /// # Safety
    /// The change must have passed [`Self::psqt`].
    #[inline(always)]
    unsafe fn tiles<S: Simd, const UNITS: usize>(&mut self, simd: S, change: &Change<'_>) {
        while self.columns.start + 2 * UNITS * S::LANES <= self.columns.end {
            // SAFETY: the loop's condition keeps the tile within the columns.
            unsafe { self.tile::<S, UNITS>(simd, change) };
            self.columns.start += 2 * UNITS * S::LANES;
        }
    }

    /// Takes the remaining columns a unit at a time, with ever narrower vectors.
    ///
    /// # Safety
    /// The change must have passed [`Self::psqt`].
    #[inline(never)]
    unsafe fn leftover<S: Simd>(mut self, simd: S, change: &Change<'_>) {
        // SAFETY: passed on to the caller.
        outlined!(simd, unsafe {
            self.tiles::<S, 1>(simd, change);
            if S::Half::LANES < S::LANES && !self.columns.is_empty() {
                self.leftover(simd.half(), change);
            }
        },);
    }

    /// The tile stays in registers from its load to its store, however many rows there are.
    ///
    /// # Safety
    /// The change must have passed [`Self::psqt`], and the tile must lie within the columns.
    #[inline(always)]
    unsafe fn tile<S: Simd, const UNITS: usize>(&mut self, simd: S, change: &Change<'_>) {
        let mut units = [[simd.zero(); 4]; UNITS];
        let starts = [
            self.columns.start,
            self.columns.start + self.table.width / 2,
        ];
        macro_rules! for_each_vector {
            (|$sums:ident, $column:ident| $body:expr) => {
                for (unit, vectors) in units.iter_mut().enumerate() {
                    for (place, $sums) in vectors.iter_mut().enumerate() {
                        let $column = starts[place / 2] + (2 * unit + place % 2) * S::LANES;
                        $body;
                    }
                }
            };
        }
        macro_rules! combine {
            ($operation:ident, $load:ident, $type:ty, $rows:expr) => {
                for_each_row!($rows, |row| {
                    let row = self.table.weights::<$type>(row);
                    for_each_vector!(
                        |sums, column| *sums = simd.$operation(*sums, simd.$load(row.add(column)))
                    );
                })
            };
        }
        // SAFETY: every column is one that the accumulators, rows and inputs were checked for.
        unsafe {
            for_each_vector!(|sums, column| *sums = simd.load(self.from.add(column)));
            combine!(sub_i16, load, i16, change.removed.wide);
            combine!(add_i16, load, i16, change.added.wide);
            combine!(sub_i16, load_widened, i8, change.removed.narrow);
            combine!(add_i16, load_widened, i8, change.added.narrow);
            if let Some([removed, added]) = change.exchange {
                for_each_vector!(|sums, column| *sums =
                    simd.sub_i16(*sums, simd.load(removed.as_ptr().add(column))));
                for_each_vector!(|sums, column| *sums =
                    simd.add_i16(*sums, simd.load(added.as_ptr().add(column))));
            }
            if let Some(to) = self.to {
                for_each_vector!(|sums, column| simd.store(to.add(column), *sums));
            }
            if let Some((transform, to)) = &mut self.inputs {
                transform.write(simd, &units, to);
            }
        }
    }
}

/// A loop over a few rows. Its second exit, which no real row takes, keeps the compiler from
/// unrolling it into several branches that would each be mispredicted.
macro_rules! for_each_row {
    ($rows:expr, |$row:ident| $body:expr) => {
        for &$row in $rows {
            assert!($row.is_real());
            $body;
        }
    };
}
use for_each_row;
