use core::arch::x86_64::*;

use super::Avx2;
use crate::simd::{Bitboards, Simd, intrinsics};

#[derive(Clone, Copy)]
pub(crate) struct Avx512<const VNNI: bool>(pub(super) ());

impl<const VNNI: bool> Simd for Avx512<VNNI> {
    type Vector = __m512i;
    type Half = Avx2<false>;

    const REGISTERS: usize = 32;
    const PAIRS_COLUMNS: bool = true;

    #[inline(always)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2,lzcnt,popcnt")]
        fn call<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        #[target_feature(
            enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2,lzcnt,popcnt,avx512vnni"
        )]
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
    fn half(self) -> Avx2<false> {
        Avx2(())
    }

    #[inline(always)]
    fn bitboards(self) -> impl Bitboards {
        super::bitboards::EightBitboards(self.zero())
    }

    intrinsics! {
        splat_i16(value: i16) => _mm512_set1_epi16(value);
        splat_i32(value: i32) => _mm512_set1_epi32(value);
        add_i16(a: __m512i, b: __m512i) => _mm512_add_epi16(a, b);
        sub_i16(a: __m512i, b: __m512i) => _mm512_sub_epi16(a, b);
        min_i16(a: __m512i, b: __m512i) => _mm512_min_epi16(a, b);
        max_i16(a: __m512i, b: __m512i) => _mm512_max_epi16(a, b);
        mul_i16(a: __m512i, b: __m512i) => _mm512_mullo_epi16(a, b);
        mul_high_i16(a: __m512i, b: __m512i) => _mm512_mulhi_epi16(a, b);
        shift_left_i16(a: __m512i, bits: i32) => _mm512_sll_epi16(a, _mm_cvtsi32_si128(bits));
        shift_right_i16(a: __m512i, bits: i32) => _mm512_sra_epi16(a, _mm_cvtsi32_si128(bits));
        mul_i32(a: __m512i, b: __m512i) => _mm512_mullo_epi32(a, b);
        fused_f32(a: __m512i, b: __m512i, c: __m512i) =>
            _mm512_castps_si512(_mm512_fmadd_ps(_mm512_castsi512_ps(a), _mm512_castsi512_ps(b), _mm512_castsi512_ps(c)));
        add_i32(a: __m512i, b: __m512i) => _mm512_add_epi32(a, b);
        pack_u8(a: __m512i, b: __m512i) => _mm512_packus_epi16(a, b);
        dot_i16(sums: __m512i, a: __m512i, b: __m512i) => _mm512_add_epi32(sums, _mm512_madd_epi16(a, b));
        dot_i8(sums: __m512i, inputs: __m512i, weights: __m512i) => if VNNI {
            _mm512_dpbusd_epi32(sums, inputs, weights)
        } else {
            _mm512_add_epi32(sums, _mm512_madd_epi16(_mm512_maddubs_epi16(inputs, weights), _mm512_set1_epi16(1)))
        };
        dot_i8_twice(sums: __m512i, inputs: [__m512i; 2], weights: [__m512i; 2]) => if VNNI {
            Self(()).dot_i8(Self(()).dot_i8(sums, inputs[0], weights[0]), inputs[1], weights[1])
        } else {
            let products = _mm512_add_epi16(_mm512_maddubs_epi16(inputs[0], weights[0]), _mm512_maddubs_epi16(inputs[1], weights[1]));
            _mm512_add_epi32(sums, _mm512_madd_epi16(products, _mm512_set1_epi16(1)))
        };
    }

    #[inline(always)]
    unsafe fn load_widened(self, from: *const i8) -> [__m512i; 2] {
        // SAFETY: `self` proves AVX-512 BW, and the caller vouches for these 64 bytes.
        unsafe {
            [
                _mm512_cvtepi8_epi16(self.half().load(from)),
                _mm512_cvtepi8_epi16(self.half().load(from.add(32))),
            ]
        }
    }

    /// Only `i32` lanes can be compressed without a further extension.
    #[inline(always)]
    fn first_indices(self, first: u16) -> __m512i {
        // SAFETY: `self` proves AVX-512 F.
        unsafe { _mm512_cvtepu16_epi32(self.half().first_indices(first)) }
    }

    #[inline(always)]
    unsafe fn list_positive_lanes(
        self,
        vectors: [__m512i; 2],
        next: &mut __m512i,
        to: *mut u16,
    ) -> usize {
        let mut count = 0;
        for vector in vectors {
            // SAFETY: `self` proves AVX-512 F, and the caller has room for 16 indices from each vector.
            unsafe {
                let lanes = _mm512_cmpgt_epi32_mask(vector, self.zero());
                let kept = _mm512_cvtepi32_epi16(_mm512_maskz_compress_epi32(lanes, *next));
                self.half().store(to.add(count), kept);
                count += lanes.count_ones() as usize;
            }
            *next = self.add_i32(*next, self.splat_i32(16));
        }
        count
    }

    #[inline(always)]
    fn sum_i32(self, a: __m512i) -> i32 {
        // SAFETY: `self` proves AVX-512 F.
        unsafe { _mm512_reduce_add_epi32(a) }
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
