use core::arch::x86_64::*;

use bytemuck::cast;

use super::Sse;
use crate::simd::{Bitboards, Simd, intrinsics, list_bits};

#[derive(Clone, Copy)]
pub(crate) struct Avx2<const VNNI: bool>(pub(super) ());

impl<const VNNI: bool> Simd for Avx2<VNNI> {
    type Vector = __m256i;
    type Half = Sse;

    const REGISTERS: usize = 16;
    const PAIRS_COLUMNS: bool = true;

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
        mul_high_i16(a: __m256i, b: __m256i) => _mm256_mulhi_epi16(a, b);
        shift_left_i16(a: __m256i, bits: i32) => _mm256_sll_epi16(a, _mm_cvtsi32_si128(bits));
        shift_right_i16(a: __m256i, bits: i32) => _mm256_sra_epi16(a, _mm_cvtsi32_si128(bits));
        mul_i32(a: __m256i, b: __m256i) => _mm256_mullo_epi32(a, b);
        fused_f32(a: __m256i, b: __m256i, c: __m256i) => cast(_mm256_fmadd_ps(cast(a), cast(b), cast(c)));
        add_i32(a: __m256i, b: __m256i) => _mm256_add_epi32(a, b);
        pack_u8(a: __m256i, b: __m256i) => _mm256_packus_epi16(a, b);
        dot_i16(sums: __m256i, a: __m256i, b: __m256i) => _mm256_add_epi32(sums, _mm256_madd_epi16(a, b));
        dot_i8(sums: __m256i, inputs: __m256i, weights: __m256i) => if VNNI {
            _mm256_dpbusd_avx_epi32(sums, inputs, weights)
        } else {
            _mm256_add_epi32(sums, _mm256_madd_epi16(_mm256_maddubs_epi16(inputs, weights), _mm256_set1_epi16(1)))
        };
        dot_i8_twice(sums: __m256i, inputs: [__m256i; 2], weights: [__m256i; 2]) => if VNNI {
            Self(()).dot_i8(Self(()).dot_i8(sums, inputs[0], weights[0]), inputs[1], weights[1])
        } else {
            let products = _mm256_add_epi16(_mm256_maddubs_epi16(inputs[0], weights[0]), _mm256_maddubs_epi16(inputs[1], weights[1]));
            _mm256_add_epi32(sums, _mm256_madd_epi16(products, _mm256_set1_epi16(1)))
        };
    }

    #[inline(always)]
    unsafe fn load_widened(self, from: *const i8) -> [__m256i; 2] {
        // SAFETY: `self` proves AVX2, and the caller vouches for these 32 bytes.
        unsafe {
            [
                _mm256_cvtepi8_epi16(self.half().load(from)),
                _mm256_cvtepi8_epi16(self.half().load(from.add(16))),
            ]
        }
    }

    #[inline(always)]
    unsafe fn list_positive_lanes(
        self,
        vectors: [__m256i; 2],
        next: &mut __m256i,
        to: *mut u16,
    ) -> usize {
        // SAFETY: `self` proves AVX2, and the caller has room for eight indices from each vector.
        unsafe {
            let (mut indices, mut count) = (_mm256_castsi256_si128(*next), 0);
            for vector in vectors {
                let bits = _mm256_movemask_ps(cast(_mm256_cmpgt_epi32(vector, self.zero())));
                count += list_bits(self.half(), bits as u32, &mut indices, to.add(count));
            }
            *next = _mm256_castsi128_si256(indices);
            count
        }
    }

    #[inline(always)]
    fn sum_i32(self, a: __m256i) -> i32 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let four = _mm_add_epi32(_mm256_castsi256_si128(a), _mm256_extracti128_si256::<1>(a));
            let two = _mm_add_epi32(four, _mm_unpackhi_epi64(four, four));
            _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_shuffle_epi32::<1>(two)))
        }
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
