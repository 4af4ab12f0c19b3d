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
        // The first tile is as wide as can be: each further loop over the rows costs a mispredicted branch.
        // SAFETY: the sweep begins with a first tile, for which it has the columns.
        unsafe {
            if S::REGISTERS >= 32 && sweep.has_columns_for::<S, 4>() {
                sweep.tile::<S, 4, true>(simd, change);
                sweep.tiles::<S, 4>(simd, change);
            } else if sweep.has_columns_for::<S, 2>() {
                sweep.tile::<S, 2, true>(simd, change);
            } else if sweep.has_columns_for::<S, 1>() {
                sweep.tile::<S, 1, true>(simd, change);
            } else {
                sweep.tile::<S, 0, true>(simd, change);
            }
            sweep.tiles::<S, 2>(simd, change);
            if !sweep.columns.is_empty() {
                sweep.clone().leftover(simd, change);
            }
        }
        sweep.psqt
    })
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
            let upcoming: [_; $added] = *added[1].as_array()?;
            let removed: [_; $removed] = *removed[$side].as_array()?;
            let added: [_; $added] = *added[$side].as_array()?;
            let (sums, change) = (
                Sums::Copy(from[$side], to[$side]),
                Change::of_wide_rows(&removed, &added),
            );
            let mut sweep = Sweep::new(table, sums, 0..table.width / 2, Some(inputs.side($side)));
            // SAFETY: the sweep begins with a first tile, which has no columns.
            unsafe { sweep.tile::<S, 0, true>(simd, &change) };
            while sweep.has_columns_for::<S, 1>() {
                // The second pass's new rows travel during the first, a tile's worth at a time.
                if $side == 0 {
                    let (first, len) = (2 * sweep.columns.start, 4 * S::LANES);
                    for row in upcoming {
                        table.prefetch_columns::<i16>(simd, row, first, len);
                    }
                }
                // SAFETY: the sweep has begun, and has the columns.
                unsafe { sweep.tile::<S, 1, false>(simd, &change) };
            }
            sweep.psqt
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
#[derive(Clone)]
struct Sweep<'a> {
    table: Table<'a>,
    from: *const i16,
    to: Option<*mut i16>,
    inputs: Option<(Transform, *mut u8)>,
    columns: Range<usize>,
    psqt: Psqt,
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
        #[expect(clippy::manual_map, reason = "a closure here is not inlined")]
        let inputs = match inputs {
            Some(Inputs { transform, bytes }) => Some((
                transform,
                bytes[..columns.len() * transform.bytes_per_pair()].as_mut_ptr(),
            )),
            None => None,
        };
        Self {
            table,
            from,
            to,
            inputs,
            columns,
            psqt: Psqt::default(),
        }
    }

    #[inline(always)]
    fn has_columns_for<S: Simd, const UNITS: usize>(&self) -> bool {
        self.columns.start + 2 * UNITS * S::LANES <= self.columns.end
    }

    /// Takes columns while they fill a tile. A unit is two vectors from each half.
    ///
    /// # Safety
    /// The sweep must have begun with this change.
    #[inline(always)]
    unsafe fn tiles<S: Simd, const UNITS: usize>(&mut self, simd: S, change: &Change<'_>) {
        while self.has_columns_for::<S, UNITS>() {
            // SAFETY: the loop's condition keeps the tile within the columns.
            unsafe { self.tile::<S, UNITS, false>(simd, change) };
        }
    }

    /// Takes the remaining columns a unit at a time, with ever narrower vectors.
    ///
    /// # Safety
    /// The sweep must have begun with this change.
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

    /// Unoptimised code gives every temporary its own stack slot, so there each tile gets its own frame.
    ///
    /// # Safety
    /// As for [`Self::inlined_tile`].
    #[inline(always)]
    unsafe fn tile<S: Simd, const UNITS: usize, const FIRST: bool>(
        &mut self,
        simd: S,
        change: &Change<'_>,
    ) {
        // SAFETY: passed on to the caller.
        unsafe {
            #[cfg(debug_assertions)]
            outlined!(simd, self.inlined_tile::<S, UNITS, FIRST>(simd, change));
            #[cfg(not(debug_assertions))]
            self.inlined_tile::<S, UNITS, FIRST>(simd, change);
        }
    }

    /// The tile stays in registers from its load to its store, however many rows there are.
    /// The `FIRST` also checks that every row is whole, and changes the PSQT sums.
    ///
    /// # Safety
    /// The tile must lie within the columns. Unless it is the `FIRST`, the sweep must have begun
    /// with this change.
    #[inline(always)]
    unsafe fn inlined_tile<S: Simd, const UNITS: usize, const FIRST: bool>(
        &mut self,
        simd: S,
        change: &Change<'_>,
    ) {
        let (table, mut psqt, mut units) = (self.table, Psqt::default(), [[simd.zero(); 4]; UNITS]);
        let starts = [self.columns.start, self.columns.start + table.width / 2];
        self.columns.start += 2 * UNITS * S::LANES;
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
            ($scalar:ident, $vector:ident, $load:ident, $weights:expr, $psqt:expr) => {{
                if FIRST {
                    let values: Psqt = $psqt;
                    psqt = core::array::from_fn(|column| psqt[column].$scalar(values[column]));
                }
                let weights = $weights;
                for_each_vector!(
                    |sums, column| *sums = simd.$vector(*sums, simd.$load(weights.add(column)))
                );
            }};
            ($scalar:ident, $vector:ident, $load:ident, $rows:expr => $type:ty) => {
                for &row in $rows {
                    // A second exit keeps the compiler from unrolling the loop into several
                    // branches, each of which would be mispredicted.
                    assert!(FIRST || row.is_real());
                    combine!(
                        $scalar,
                        $vector,
                        $load,
                        table.weights::<$type>(row),
                        table.psqt_of_whole::<$type>(row)
                    );
                }
            };
        }
        // SAFETY: `new` has checked the accumulators and the inputs, and the first tile checks each
        // row before it reads it. An accumulator has its PSQT sums at `width`.
        unsafe {
            combine!(
                wrapping_add,
                add_i16,
                load,
                self.from,
                self.from.add(table.width).cast::<Psqt>().read_unaligned()
            );
            combine!(wrapping_sub, sub_i16, load, change.removed.wide => i16);
            combine!(wrapping_sub, sub_i16, load_widened, change.removed.narrow => i8);
            combine!(wrapping_add, add_i16, load, change.added.wide => i16);
            combine!(wrapping_add, add_i16, load_widened, change.added.narrow => i8);
            if let Some([removed, added]) = change.exchange {
                combine!(
                    wrapping_sub,
                    sub_i16,
                    load,
                    removed.as_ptr(),
                    psqt_of(removed, table.width)
                );
                combine!(
                    wrapping_add,
                    add_i16,
                    load,
                    added.as_ptr(),
                    psqt_of(added, table.width)
                );
            }
            if FIRST {
                self.psqt = psqt;
            }
            if let Some(to) = self.to {
                for_each_vector!(|sums, column| simd.store(to.add(column), *sums));
                if FIRST {
                    to.add(table.width).cast::<Psqt>().write_unaligned(psqt);
                }
            }
            if let Some((transform, to)) = &mut self.inputs {
                transform.write(simd, &units, to);
            }
        }
    }
}

/// It panics unless the accumulator is whole.
#[inline(always)]
fn psqt_of(accumulator: &[i16], width: usize) -> Psqt {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&accumulator[width..][..PSQT_LANES]))
}
