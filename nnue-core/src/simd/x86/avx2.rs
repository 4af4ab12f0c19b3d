use core::arch::x86_64::*;

use bytemuck::cast;

use super::Sse;
use crate::simd::{Bitboards, Simd, intrinsics};

#[derive(Clone, Copy)]
pub(crate) struct Avx2<const VNNI: bool>(pub(super) ());

impl<const VNNI: bool> Simd for Avx2<VNNI> {
    type Vector = __m256i;
    type Half = Sse;

    const REGISTERS: usize = 16;

    #[inline(always)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,fma,lzcnt,popcnt")]
        fn call<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        #[target_feature(enable = "avx2,bmi1,bmi2,fma,lzcnt,popcnt,avxvnni")]
        fn call_with_vnni<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves that the CPU has these features.
        unsafe {
            if VNNI {
                call_with_vnni(work)
            } else {
                call(work)
            }
        }
    }

    #[inline(always)]
    fn half(self) -> Sse {
        Sse(())
    }

    #[inline(always)]
    fn bitboards(self) -> impl Bitboards {
        super::bitboards::FourBitboards(self.zero())
    }

    intrinsics! {
        splat_i16(value: i16) => _mm256_set1_epi16(value);
        splat_i32(value: i32) => _mm256_set1_epi32(value);
        add_i16(a: __m256i, b: __m256i) => _mm256_add_epi16(a, b);
        sub_i16(a: __m256i, b: __m256i) => _mm256_sub_epi16(a, b);
        min_i16(a: __m256i, b: __m256i) => _mm256_min_epi16(a, b);
        max_i16(a: __m256i, b: __m256i) => _mm256_max_epi16(a, b);
        mul_i16(a: __m256i, b: __m256i) => _mm256_mullo_epi16(a, b);
        shift_right_u16(a: __m256i, bits: i32) => _mm256_srl_epi16(a, _mm_cvtsi32_si128(bits));
        add_i32(a: __m256i, b: __m256i) => _mm256_add_epi32(a, b);
        pack_u8(a: __m256i, b: __m256i) => _mm256_packus_epi16(a, b);
        dot_i16(sums: __m256i, a: __m256i, b: __m256i) => _mm256_add_epi32(sums, _mm256_madd_epi16(a, b));
        dot_i8(sums: __m256i, inputs: __m256i, weights: __m256i) => if VNNI {
            _mm256_dpbusd_avx_epi32(sums, inputs, weights)
        } else {
            _mm256_add_epi32(sums, _mm256_madd_epi16(_mm256_maddubs_epi16(inputs, weights), _mm256_set1_epi16(1)))
        };
    }

    #[inline(always)]
    unsafe fn load_widened(self, from: *const i8) -> __m256i {
        // SAFETY: `self` proves AVX2, and the caller vouches for these 16 bytes.
        unsafe { _mm256_cvtepi8_epi16(self.half().load(from)) }
    }

    #[inline(always)]
    fn positive_lanes(self, a: __m256i) -> u32 {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_movemask_ps(cast(_mm256_cmpgt_epi32(a, self.zero()))) as u32 }
    }

    #[inline(always)]
    fn compact(self, values: [i16; 8], keep: u8) -> [i16; 8] {
        self.half().compact(values, keep)
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        self.half().prefetch(address);
    }
}
