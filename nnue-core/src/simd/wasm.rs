//! WebAssembly's SIMD128. A module cannot detect it, so it is chosen when compiling.

#![allow(clippy::wildcard_imports, reason = "intrinsics")]

use core::arch::wasm32::*;

use bytemuck::cast;

use super::{Backend, Job, Scalar, Simd, bit_lists::compacting_shuffle, list_bits};

pub(super) fn supports(backend: Backend) -> bool {
    backend == Backend::Simd128
}

/// # Safety
/// None: a runtime without SIMD128 refuses the whole module.
#[inline(always)]
pub(super) unsafe fn run<J: Job>(backend: Backend, job: J) -> J::Output {
    match backend {
        Backend::Simd128 => Simd128.start(job),
        _ => Scalar.start(job),
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Simd128;

/// As `intrinsics!`, but these are safe.
macro_rules! operations {
    ($($method:ident($($argument:ident: $type:ty),*) => $body:expr;)*) => {$(
        #[inline(always)]
        fn $method(self, $($argument: $type),*) -> v128 {
            $body
        }
    )*};
}

impl Simd for Simd128 {
    type Vector = v128;
    type Half = Scalar;

    /// Those of x86-64, the poorest CPU that a runtime compiles for.
    const REGISTERS: usize = 16;

    #[inline(never)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn half(self) -> Scalar {
        Scalar
    }

    operations! {
        splat_i16(value: i16) => i16x8_splat(value);
        splat_i32(value: i32) => i32x4_splat(value);
        add_i16(a: v128, b: v128) => i16x8_add(a, b);
        sub_i16(a: v128, b: v128) => i16x8_sub(a, b);
        min_i16(a: v128, b: v128) => i16x8_min(a, b);
        max_i16(a: v128, b: v128) => i16x8_max(a, b);
        mul_i16(a: v128, b: v128) => i16x8_mul(a, b);
        shift_left_i16(a: v128, bits: i32) => i16x8_shl(a, bits as u32);
        shift_right_i16(a: v128, bits: i32) => i16x8_shr(a, bits as u32);
        // Narrowing does the clamping.
        pair_products(a: [v128; 2], b: [v128; 2], ceiling: u8) => {
            let a = u8x16_min(u8x16_narrow_i16x8(a[0], a[1]), u8x16_splat(ceiling));
            let b = u8x16_min(u8x16_narrow_i16x8(b[0], b[1]), u8x16_splat(ceiling));
            let (low, high) = (u16x8_extmul_low_u8x16(a, b), u16x8_extmul_high_u8x16(a, b));
            let bits = if ceiling == 255 { 9 } else { 7 };
            u8x16_narrow_i16x8(u16x8_shr(low, bits), u16x8_shr(high, bits))
        };
        add_i32(a: v128, b: v128) => i32x4_add(a, b);
        pack_u8(a: v128, b: v128) => u8x16_narrow_i16x8(a, b);
        dot_i16(sums: v128, a: v128, b: v128) => i32x4_add(sums, i32x4_dot_i16x8(a, b));
        // There is no product of bytes, so even and odd ones are widened where they lie.
        dot_i8(sums: v128, inputs: v128, weights: v128) => {
            let even_weights = i16x8_shr(i16x8_shl(weights, 8), 8);
            let even = i32x4_dot_i16x8(v128_and(inputs, i16x8_splat(0xFF)), even_weights);
            let odd = i32x4_dot_i16x8(u16x8_shr(inputs, 8), i16x8_shr(weights, 8));
            i32x4_add(sums, i32x4_add(even, odd))
        };
    }

    #[inline(always)]
    unsafe fn load_widened(self, from: *const i8) -> [v128; 2] {
        // SAFETY: the caller vouches for these 16 bytes.
        unsafe {
            [
                i16x8_load_extend_i8x8(from),
                i16x8_load_extend_i8x8(from.add(8)),
            ]
        }
    }

    #[inline(always)]
    unsafe fn list_positive_lanes(self, [a, b]: [v128; 2], next: &mut v128, to: *mut u16) -> usize {
        let bits = i16x8_bitmask(i16x8_gt(i16x8_narrow_i32x4(a, b), self.zero()));
        // SAFETY: passed on to the caller.
        unsafe { list_bits(self, bits.into(), next, to) }
    }

    #[inline(always)]
    fn compact(self, values: [i16; 8], keep: u8) -> [i16; 8] {
        cast(i8x16_swizzle(cast(values), cast(compacting_shuffle(keep))))
    }
}
