//! One pass over an accumulator: load, add and subtract rows, then store, transform or both.
//!
//! An accumulator is `width` sums followed by [`PSQT_LANES`] places that hold its PSQT sums. The
//! pass takes columns from both halves together, since the pair transform needs both.

use core::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::Inputs;
use crate::{architecture::PSQT_COLUMNS, simd::Simd};

pub(crate) type Psqt = [i32; PSQT_COLUMNS];
pub(crate) const PSQT_LANES: usize = size_of::<Psqt>() / size_of::<i16>();

/// The first layer's weights and PSQT values.
#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    pub(crate) bytes: &'a [u8],
    /// A multiple of 16.
    pub(crate) width: usize,
}

/// Where a row lies in a [`Table`], in bytes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct RowAddress {
    pub(crate) weights: u32,
    pub(crate) psqt: u32,
}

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

/// Where the sums come from, and where the changed ones go.
pub(crate) enum Sums<'a> {
    Read(&'a [i16]),
    Update(&'a mut [i16]),
    Copy(&'a [i16], &'a mut [i16]),
}

/// Applies a change to these columns of each half, and returns the new PSQT sums.
///
/// Columns must start at a multiple of 64 and end at one, or at the end of the half.
#[inline(always)]
pub(crate) fn pass<S: Simd>(
    simd: S,
    table: Table<'_>,
    sums: Sums<'_>,
    change: &Change<'_>,
    columns: Range<usize>,
    inputs: Option<&mut Inputs<'_>>,
) -> Psqt {
    simd.enable(
        #[inline(always)]
        move || {
            let (width, len) = (table.width, table.width + PSQT_LANES);
            let (from, to) = match sums {
                Sums::Read(from) => (from[..len].as_ptr(), None),
                Sums::Copy(from, to) => (from[..len].as_ptr(), Some(to[..len].as_mut_ptr())),
                Sums::Update(sums) => {
                    let sums = sums[..len].as_mut_ptr();
                    (sums.cast_const(), Some(sums))
                }
            };
            assert!(
                columns.end <= width / 2
                    && inputs
                        .as_ref()
                        .is_none_or(|inputs| inputs.has_room_for(columns.len()))
            );

            // SAFETY: both accumulators have their PSQT sums at `width`.
            let psqt = changed_psqt(
                table,
                unsafe { from.add(width).cast::<Psqt>().read_unaligned() },
                change,
            );
            if let Some(to) = to {
                // SAFETY: as above.
                unsafe { to.add(width).cast::<Psqt>().write_unaligned(psqt) };
            }

            let mut sweep = Sweep {
                table: table.bytes.as_ptr(),
                half: width / 2,
                from,
                to,
                change,
                inputs,
                columns,
            };
            // SAFETY: the accumulators and the room for inputs were checked above, and the rows by
            // `changed_psqt`.
            unsafe {
                if S::REGISTERS >= 32 {
                    sweep.tiles::<S, 4>(simd);
                }
                if S::REGISTERS >= 16 {
                    sweep.tiles::<S, 2>(simd);
                }
                sweep.tiles::<S, 1>(simd);
                if !sweep.columns.is_empty() {
                    Sweep { ..sweep }.leftover(simd.half());
                }
            }
            psqt
        },
    )
}

/// Also checks that every row of the change lies within the table.
#[inline(always)]
fn changed_psqt(table: Table<'_>, mut psqt: Psqt, change: &Change<'_>) -> Psqt {
    #[inline(always)]
    fn combine(psqt: &mut Psqt, bytes: &[u8], operation: impl Fn(i32, i32) -> i32) {
        let values: Psqt = bytemuck::pod_read_unaligned(&bytes[..size_of::<Psqt>()]);
        for (sum, value) in psqt.iter_mut().zip(values) {
            *sum = operation(*sum, value);
        }
    }
    #[inline(always)]
    fn combine_rows(
        psqt: &mut Psqt,
        table: Table<'_>,
        rows: Rows<'_>,
        operation: impl Fn(i32, i32) -> i32 + Copy,
    ) {
        for row in rows.wide {
            assert!(table.bytes[row.weights as usize..].len() >= 2 * table.width);
            combine(psqt, &table.bytes[row.psqt as usize..], operation);
        }
        for row in rows.narrow {
            assert!(table.bytes[row.weights as usize..].len() >= table.width);
            combine(psqt, &table.bytes[row.psqt as usize..], operation);
        }
    }
    combine_rows(&mut psqt, table, change.removed, i32::wrapping_sub);
    combine_rows(&mut psqt, table, change.added, i32::wrapping_add);
    if let Some([removed, added]) = change.exchange {
        combine(
            &mut psqt,
            bytemuck::cast_slice(&removed[table.width..]),
            i32::wrapping_sub,
        );
        combine(
            &mut psqt,
            bytemuck::cast_slice(&added[table.width..]),
            i32::wrapping_add,
        );
    }
    psqt
}

/// A pass under way. Its methods need what [`pass`] has checked: that the accumulators and rows
/// have `2 * half` columns, that `columns` lies within a half, and that the inputs have room.
struct Sweep<'a, 'b> {
    table: *const u8,
    half: usize,
    from: *const i16,
    to: Option<*mut i16>,
    change: &'a Change<'a>,
    inputs: Option<&'a mut Inputs<'b>>,
    columns: Range<usize>,
}

impl Sweep<'_, '_> {
    /// Takes columns while they fill a tile. A unit is two vectors from each half.
    #[inline(always)]
    unsafe fn tiles<S: Simd, const UNITS: usize>(&mut self, simd: S) {
        while self.columns.start + 2 * UNITS * S::LANES <= self.columns.end {
            // SAFETY: the loop's condition keeps the tile within the columns.
            unsafe { self.tile::<S, UNITS>(simd) };
            self.columns.start += 2 * UNITS * S::LANES;
        }
    }

    /// Takes what is narrower than a unit, with ever narrower vectors.
    #[inline(never)]
    unsafe fn leftover<S: Simd>(mut self, simd: S) {
        // SAFETY: passed on to the caller.
        simd.enable(
            #[inline(always)]
            move || unsafe {
                self.tiles::<S, 1>(simd);
                if S::Half::LANES < S::LANES && !self.columns.is_empty() {
                    self.leftover(simd.half());
                }
            },
        );
    }

    /// The tile stays in registers from its load to its store, however many rows there are.
    #[inline(always)]
    unsafe fn tile<S: Simd, const UNITS: usize>(&mut self, simd: S) {
        let mut units = [[simd.zero(); 4]; UNITS];
        let starts = [self.columns.start, self.columns.start + self.half];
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
        let Change {
            removed,
            added,
            exchange,
        } = self.change;
        // SAFETY: every column is one that the accumulators, rows and inputs were checked for.
        unsafe {
            for_each_vector!(|sums, column| *sums = simd.load(self.from.add(column)));
            for row in removed.wide {
                let row = self.table.add(row.weights as usize);
                for_each_vector!(
                    |sums, column| *sums = simd.sub_i16(*sums, simd.load(row.add(2 * column)))
                );
            }
            for row in added.wide {
                let row = self.table.add(row.weights as usize);
                for_each_vector!(
                    |sums, column| *sums = simd.add_i16(*sums, simd.load(row.add(2 * column)))
                );
            }
            for row in removed.narrow {
                let row = self.table.add(row.weights as usize).cast::<i8>();
                for_each_vector!(
                    |sums, column| *sums = simd.sub_i16(*sums, simd.load_widened(row.add(column)))
                );
            }
            for row in added.narrow {
                let row = self.table.add(row.weights as usize).cast::<i8>();
                for_each_vector!(
                    |sums, column| *sums = simd.add_i16(*sums, simd.load_widened(row.add(column)))
                );
            }
            if let Some([removed, added]) = exchange {
                for_each_vector!(|sums, column| {
                    let difference = simd.sub_i16(
                        simd.load(added.as_ptr().add(column)),
                        simd.load(removed.as_ptr().add(column)),
                    );
                    *sums = simd.add_i16(*sums, difference);
                });
            }
            if let Some(to) = self.to {
                for_each_vector!(|sums, column| simd.store(to.add(column), *sums));
            }
            if let Some(inputs) = &mut self.inputs {
                inputs.append(simd, &units);
            }
        }
    }
}
