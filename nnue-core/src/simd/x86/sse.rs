use core::arch::x86_64::*;

use bytemuck::cast;

use crate::simd::{Scalar, Simd, bit_lists::compacting_shuffle, intrinsics, list_bits};

#[derive(Clone, Copy)]
pub(crate) struct Sse(pub(super) ());

impl Simd for Sse {
    type Vector = __m128i;
    type Half = Scalar;

    const REGISTERS: usize = 16;
    const PAIRS_COLUMNS: bool = true;

    #[inline(always)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "sse4.1,popcnt")]
        fn call<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves that the CPU has these features.
        unsafe { call(work) }
    }

    #[inline(always)]
    fn half(self) -> Scalar {
        Scalar
    }

    intrinsics! {
        splat_i16(value: i16) => _mm_set1_epi16(value);
        splat_i32(value: i32) => _mm_set1_epi32(value);
        add_i16(a: __m128i, b: __m128i) => _mm_add_epi16(a, b);
        sub_i16(a: __m128i, b: __m128i) => _mm_sub_epi16(a, b);
        min_i16(a: __m128i, b: __m128i) => _mm_min_epi16(a, b);
        max_i16(a: __m128i, b: __m128i) => _mm_max_epi16(a, b);
        mul_i16(a: __m128i, b: __m128i) => _mm_mullo_epi16(a, b);
        mul_high_i16(a: __m128i, b: __m128i) => _mm_mulhi_epi16(a, b);
        shift_left_i16(a: __m128i, bits: i32) => _mm_sll_epi16(a, _mm_cvtsi32_si128(bits));
        shift_right_i16(a: __m128i, bits: i32) => _mm_sra_epi16(a, _mm_cvtsi32_si128(bits));
        mul_i32(a: __m128i, b: __m128i) => _mm_mullo_epi32(a, b);
        add_i32(a: __m128i, b: __m128i) => _mm_add_epi32(a, b);
        pack_u8(a: __m128i, b: __m128i) => _mm_packus_epi16(a, b);
        dot_i16(sums: __m128i, a: __m128i, b: __m128i) => _mm_add_epi32(sums, _mm_madd_epi16(a, b));
        // Two products cannot saturate an i16, as inputs stop at 127.
        dot_i8(sums: __m128i, inputs: __m128i, weights: __m128i) =>
            _mm_add_epi32(sums, _mm_madd_epi16(_mm_maddubs_epi16(inputs, weights), _mm_set1_epi16(1)));
    }

    #[inline(always)]
    unsafe fn load_widened(self, from: *const i8) -> [__m128i; 2] {
        // SAFETY: `self` proves SSE4.1, and the caller vouches for these 16 bytes.
        unsafe {
            let [low, high] = from.cast::<[i64; 2]>().read_unaligned();
            [
                _mm_cvtepi8_epi16(_mm_cvtsi64_si128(low)),
                _mm_cvtepi8_epi16(_mm_cvtsi64_si128(high)),
            ]
        }
    }

    #[inline(always)]
    unsafe fn list_positive_lanes(
        self,
        [a, b]: [__m128i; 2],
        next: &mut __m128i,
        to: *mut u16,
    ) -> usize {
        // SAFETY: these need only SSE2, and the room is the caller's business.
        unsafe {
            let positive = _mm_cmpgt_epi16(_mm_packs_epi32(a, b), self.zero());
            list_bits(
                self,
                _mm_movemask_epi8(_mm_packs_epi16(positive, self.zero())) as u32,
                next,
                to,
            )
        }
    }

    #[inline(always)]
    fn compact(self, values: [i16; 8], keep: u8) -> [i16; 8] {
        // SAFETY: `self` proves SSSE3.
        cast(unsafe { _mm_shuffle_epi8(cast(values), cast(compacting_shuffle(keep))) })
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        // SAFETY: this needs only SSE, and never faults.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
    }
}
