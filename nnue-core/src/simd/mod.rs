//! The vector trait that kernels are written over, one implementation for each instruction set,
//! and the choice among them.

#![allow(unsafe_code)]

mod backend;
mod bit_lists;
mod bitboards;
#[cfg(feature = "shogi")]
mod float;
mod fused;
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

use self::bit_lists::{LANE_NUMBERS, list_bits, set_bits};
pub(crate) use self::{backend::Cpu, bitboards::Bitboards, scalar::Scalar};
pub use backend::{Backend, UnknownBackend};

cfg_if::cfg_if! {
    if #[cfg(feature = "shogi")] {
        pub(crate) use self::float::{FloatLanes, Quad};
    } else {
        /// Only the shogi network needs these.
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
    /// Whether rows of `i8` are quicker to add in [pairs](crate::kernels::Layout::Paired).
    const PAIRS_COLUMNS: bool = false;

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

    /// Reads [`Self::BYTES`] bytes and sign-extends each to `i16`.
    ///
    /// # Safety
    /// They must be readable.
    unsafe fn load_widened(self, from: *const i8) -> [Self::Vector; 2];

    fn add_i16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub_i16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn min_i16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max_i16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul_i16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shift_left_i16(self, a: Self::Vector, bits: i32) -> Self::Vector;
    fn shift_right_i16(self, a: Self::Vector, bits: i32) -> Self::Vector;
    fn add_i32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// Narrows `i16` to `u8` with saturation. Groups of eight lanes (all, if there are fewer) come
    /// from `a` and `b` in turn.
    fn pack_u8(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// The high half of each signed product.
    #[inline(always)]
    fn mul_high_i16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        let mut lanes = [[0_i16; 32]; 2];
        self.set(&mut lanes[0], 0, a);
        self.set(&mut lanes[1], 0, b);
        for lane in 0..Self::LANES {
            lanes[0][lane] = ((i32::from(lanes[0][lane]) * i32::from(lanes[1][lane])) >> 16) as i16;
        }
        self.get(&lanes[0], 0)
    }

    #[inline(always)]
    fn mul_i32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        let mut lanes = [[0_i32; 16]; 2];
        self.set(&mut lanes[0], 0, a);
        self.set(&mut lanes[1], 0, b);
        for lane in 0..Self::LANES / 2 {
            lanes[0][lane] = lanes[0][lane].wrapping_mul(lanes[1][lane]);
        }
        self.get(&lanes[0], 0)
    }

    /// `a · b + c` in `f32` lanes, rounded once, whether or not the CPU has an instruction for it.
    #[inline(always)]
    fn fused_f32(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector {
        let mut lanes = [[0_f32; 16]; 3];
        self.set(&mut lanes[0], 0, a);
        self.set(&mut lanes[1], 0, b);
        self.set(&mut lanes[2], 0, c);
        for lane in 0..Self::LANES / 2 {
            lanes[0][lane] = fused::multiply_add(lanes[0][lane], lanes[1][lane], lanes[2][lane]);
        }
        self.get(&lanes[0], 0)
    }

    /// Clamps `a` and `b` from 0 to `ceiling`, and packs their products as [`Self::pack_u8`] does:
    /// over 128 if that is 127, and over 512 if it is 255.
    #[inline(always)]
    fn pair_products(
        self,
        mut a: [Self::Vector; 2],
        b: [Self::Vector; 2],
        ceiling: u8,
    ) -> Self::Vector {
        let (top, zero) = (self.splat_i16(ceiling.into()), self.zero());
        for (lanes, b) in a.iter_mut().zip(b) {
            let (a, b) = (
                self.max_i16(self.min_i16(*lanes, top), zero),
                self.min_i16(b, top),
            );
            *lanes = if ceiling == 255 {
                // A negative product becomes zero when it is packed.
                self.mul_high_i16(self.shift_left_i16(a, 7), b)
            } else {
                self.shift_right_i16(self.mul_i16(a, self.max_i16(b, zero)), 7)
            };
        }
        self.pack_u8(a[0], a[1])
    }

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

    /// Two of [`Self::dot_i8`]. The four products that share an `i16` lane must have a sum that fits it.
    #[inline(always)]
    fn dot_i8_twice(
        self,
        sums: Self::Vector,
        inputs: [Self::Vector; 2],
        weights: [Self::Vector; 2],
    ) -> Self::Vector {
        self.dot_i8(
            self.dot_i8(sums, inputs[0], weights[0]),
            inputs[1],
            weights[1],
        )
    }

    /// What [`Self::list_positive_lanes`] counts with, when the next lane has this index.
    #[inline(always)]
    fn first_indices(self, first: u16) -> Self::Vector {
        self.add_i16(self.splat_i16(first as i16), self.get(&LANE_NUMBERS, 0))
    }

    /// Writes the index of each `i32` lane of both vectors that is above zero, and says how many
    /// there were. No lane may be negative.
    ///
    /// # Safety
    /// `to` must be writable for [`INDEX_SLACK`] elements.
    unsafe fn list_positive_lanes(
        self,
        vectors: [Self::Vector; 2],
        next: &mut Self::Vector,
        to: *mut u16,
    ) -> usize;

    /// Moves the values whose bit in `keep` is set to the front.
    #[inline(always)]
    fn compact(self, values: [i16; 8], keep: u8) -> [i16; 8] {
        set_bits(keep).map(|lane| values[usize::from(lane) % 8])
    }

    /// Hints that a cache line will soon be read. The address need not be valid.
    #[inline(always)]
    fn prefetch(self, _address: *const u8) {}

    #[inline(always)]
    fn zero(self) -> Self::Vector {
        self.splat_i32(0)
    }

    /// The sum of the `i32` lanes.
    #[inline(always)]
    fn sum_i32(self, a: Self::Vector) -> i32 {
        let mut lanes = [0; 16];
        self.set(&mut lanes, 0, a);
        lanes.into_iter().fold(0, i32::wrapping_add)
    }

    /// # Safety
    /// [`Self::BYTES`] bytes must be readable, at any alignment.
    #[inline(always)]
    unsafe fn load<T>(self, from: *const T) -> Self::Vector {
        // SAFETY: passed on to the caller; any bits are a vector.
        unsafe { from.cast::<Self::Vector>().read_unaligned() }
    }

    /// # Safety
    /// Two vectors must be readable, at any alignment.
    #[inline(always)]
    unsafe fn load_two(self, from: *const i16) -> [Self::Vector; 2] {
        // SAFETY: passed on to the caller.
        unsafe { [self.load(from), self.load(from.add(Self::LANES))] }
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

/// Keeps the compiler from computing this value in a vector.
#[inline(always)]
pub(crate) fn in_register(value: u64) -> u64 {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    let value = {
        let mut value = value;
        // SAFETY: there is no instruction.
        unsafe {
            core::arch::asm!("/* {} */", inout(reg) value, options(pure, nomem, nostack, preserves_flags));
        }
        value
    };
    value
}

/// Keeps the compiler from unrolling the loop that calls it. A short loop of varying length would
/// become several, each with a branch to mispredict.
#[inline(always)]
pub(crate) fn keep_rolled() {
    #[cfg(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(miri)))]
    // SAFETY: there is no instruction.
    unsafe {
        core::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
}

/// The most that [`Simd::list_positive_lanes`] writes, however few it keeps.
pub(crate) const INDEX_SLACK: usize = 32;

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

/// As [`outlined!`], but only in a debug build. Unoptimised code gives every temporary its own stack
/// slot, so all that is inlined into one function would add up to a huge frame.
macro_rules! own_debug_frame {
    ($simd:expr, $body:expr $(,)?) => {{
        #[cfg(debug_assertions)]
        let result = $crate::simd::outlined!($simd, $body);
        #[cfg(not(debug_assertions))]
        let result = $body;
        result
    }};
}
pub(crate) use own_debug_frame;
