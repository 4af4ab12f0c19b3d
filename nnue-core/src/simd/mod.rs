//! The vector trait that kernels are written over, one implementation for each instruction set,
//! and the choice among them.

#![allow(unsafe_code)]

mod backend;
mod bitboards;
#[cfg(feature = "shogi")]
mod float;
mod scalar;

cfg_if::cfg_if! {
    if #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))] {
        mod x86;
        use x86 as native;
    } else if #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))] {
        mod neon;
        use neon as native;
    } else if #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))] {
        mod wasm;
        use wasm as native;
    } else {
        mod fallback;
        use fallback as native;
    }
}

use bytemuck::Pod;

pub(crate) use self::{backend::Cpu, bitboards::Bitboards, scalar::Scalar};
pub use backend::{Backend, UnknownBackend};

cfg_if::cfg_if! {
    if #[cfg(feature = "shogi")] {
        pub(crate) use self::float::{FloatLanes, Quad};
    } else {
        /// Only the shogi network has floats.
        pub(crate) trait FloatLanes {}
        impl<T> FloatLanes for T {}
    }
}

/// Work that is generic over the instruction set. [`Cpu::run`] picks one.
pub(crate) trait Job {
    type Output;

    /// Must be `#[inline(always)]`, so that it is compiled with the instruction set enabled.
    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

/// The vector operations of one instruction set. Holding a value proves that the CPU has it.
///
/// Arithmetic wraps unless a method says otherwise.
pub(crate) trait Simd: Copy + FloatLanes {
    /// A register, whose lanes are of whatever type an operation names. Any bits are a valid one.
    type Vector: Copy;
    /// The set with vectors half as wide, which takes the columns that do not fill these.
    type Half: Simd;

    /// The size of a vector.
    const BYTES: usize = size_of::<Self::Vector>();
    /// The `i16` lanes of a vector.
    const LANES: usize = Self::BYTES / 2;
    /// How many vector registers there are.
    const REGISTERS: usize;

    /// Calls an `#[inline(always)]` closure from a function that has the instruction set enabled.
    fn enable<R>(self, work: impl FnOnce() -> R) -> R;
    fn half(self) -> Self::Half;

    /// Empty bitboards, as many as this instruction set works on at once.
    #[inline(always)]
    fn bitboards(self) -> impl Bitboards {
        0_u64
    }

    #[inline(always)]
    fn start<J: Job>(self, job: J) -> J::Output {
        self.enable(
            #[inline(always)]
            || job.run(self),
        )
    }

    fn splat_i16(self, value: i16) -> Self::Vector;
    fn splat_i32(self, value: i32) -> Self::Vector;

    /// Reads [`Self::LANES`] bytes and sign-extends each to `i16`.
    ///
    /// # Safety
    /// They must be readable.
    unsafe fn load_widened(self, from: *const i8) -> Self::Vector;

    fn add_i16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub_i16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn min_i16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max_i16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul_i16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shift_right_u16(self, a: Self::Vector, bits: i32) -> Self::Vector;
    fn add_i32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// Narrows `i16` to `u8` with saturation. Groups of eight lanes (all, if there are fewer) come
    /// from `a` and `b` in turn.
    fn pack_u8(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// Adds to each `i32` lane of `sums` the products of its two `i16` in `a` and `b`.
    fn dot_i16(self, sums: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// Adds to each `i32` lane of `sums` the products of its four `inputs`, each from 0 to 127,
    /// and its four `i8` `weights`.
    fn dot_i8(
        self,
        sums: Self::Vector,
        inputs: Self::Vector,
        weights: Self::Vector,
    ) -> Self::Vector;

    /// A bit for each `i32` lane that is above zero.
    fn positive_lanes(self, a: Self::Vector) -> u32;

    /// Writes `first + i` for each `i32` lane `i` that is above zero, and says how many there were.
    ///
    /// # Safety
    /// `to` must be writable for [`INDEX_SLACK`] elements.
    #[inline(always)]
    unsafe fn list_positive_lanes(self, a: Self::Vector, first: u16, to: *mut u16) -> usize {
        let lanes = self.positive_lanes(a);
        let indices = SET_BITS[lanes as usize % 256].map(|lane| first.wrapping_add(lane));
        // SAFETY: the caller has room for more than these eight.
        unsafe { to.cast::<[u16; 8]>().write_unaligned(indices) };
        lanes.count_ones() as usize
    }

    /// Moves the values whose bit in `keep` is set to the front.
    #[inline(always)]
    fn compact(self, values: [i16; 8], keep: u8) -> [i16; 8] {
        SET_BITS[usize::from(keep)].map(|lane| values[usize::from(lane) % 8])
    }

    /// Hints that a cache line will soon be read. The address need not be valid.
    ///
    /// It asks for the second-level cache only, which can wait for more lines at once than the first.
    #[inline(always)]
    fn prefetch(self, _address: *const u8) {}

    #[inline(always)]
    fn zero(self) -> Self::Vector {
        self.splat_i32(0)
    }

    /// # Safety
    /// [`Self::BYTES`] bytes must be readable, at any alignment.
    #[inline(always)]
    unsafe fn load<T>(self, from: *const T) -> Self::Vector {
        // SAFETY: passed on to the caller; any bits are a vector.
        unsafe { from.cast::<Self::Vector>().read_unaligned() }
    }

    /// # Safety
    /// [`Self::BYTES`] bytes must be writable, at any alignment, and `T` must be an integer.
    #[inline(always)]
    unsafe fn store<T>(self, to: *mut T, vector: Self::Vector) {
        // SAFETY: passed on to the caller.
        unsafe { to.cast::<Self::Vector>().write_unaligned(vector) }
    }

    /// The vector at this place in a slice of whole vectors.
    #[inline(always)]
    fn get<T: Pod>(self, values: &[T], place: usize) -> Self::Vector {
        let bytes: &[u8] = &bytemuck::cast_slice(values)[place * Self::BYTES..][..Self::BYTES];
        // SAFETY: the slice has just that many bytes.
        unsafe { self.load(bytes.as_ptr()) }
    }

    /// Replaces the vector at this place in a slice of whole vectors.
    #[inline(always)]
    fn set<T: Pod>(self, values: &mut [T], place: usize, vector: Self::Vector) {
        let bytes: &mut [u8] =
            &mut bytemuck::cast_slice_mut(values)[place * Self::BYTES..][..Self::BYTES];
        // SAFETY: the slice has just that many bytes.
        unsafe { self.store(bytes.as_mut_ptr(), vector) }
    }
}

/// The most that [`Simd::list_positive_lanes`] writes, however few it keeps.
pub(crate) const INDEX_SLACK: usize = 16;

/// For each byte, the places of its set bits.
static SET_BITS: [[u16; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut bits, mut found) = (byte, 0);
        while bits != 0 {
            table[byte][found] = (bits as u8).trailing_zeros() as u16;
            bits &= bits - 1;
            found += 1;
        }
        byte += 1;
    }
    table
};

/// The byte shuffle that does [`Simd::compact`].
#[allow(dead_code, reason = "only instruction sets with a byte shuffle use it")]
#[inline(always)]
fn compacting_shuffle(keep: u8) -> [u16; 8] {
    SET_BITS[usize::from(keep)].map(|lane| lane * 0x0202 + 0x0100)
}

/// Implements vector methods that are one intrinsic each.
#[allow(unused_macros, reason = "some targets have only scalar code")]
macro_rules! intrinsics {
    ($($method:ident($($argument:ident: $type:ty),*) => $body:expr;)*) => {$(
        #[inline(always)]
        fn $method(self, $($argument: $type),*) -> Self::Vector {
            // SAFETY: `self` proves that the CPU has the instruction, which touches no memory.
            unsafe { $body }
        }
    )*};
}
#[allow(unused_imports, reason = "some targets have only scalar code")]
use intrinsics;

/// Compiles a block as a function of its own with the instruction set enabled, so that its callers share it.
macro_rules! outlined {
    ($simd:expr, $body:expr $(,)?) => {
        $simd.enable(
            #[inline(always)]
            move || $body,
        )
    };
}
pub(crate) use outlined;
