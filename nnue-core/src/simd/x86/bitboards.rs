use core::{
    arch::x86_64::*,
    ops::{BitAnd, BitOr, BitXor},
};

use crate::simd::Bitboards;

/// Only an AVX2 token makes one.
#[derive(Clone, Copy)]
pub(crate) struct FourBitboards(pub(super) __m256i);

/// Only an AVX-512 token makes one.
#[derive(Clone, Copy)]
pub(crate) struct EightBitboards(pub(super) __m512i);

macro_rules! bitboards {
    (
        $type:ident, $splat:ident, $and_not:ident, $($operator:ident $method:ident $intrinsic:ident),*;
        moved($value:ident, $bits:ident, $upwards:pat) => $moved:expr;
        occupied_lanes($lanes:ident) => $occupied:expr;
    ) => {
        $(impl $operator for $type {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: `self` proves the instruction set.
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        })*

        impl Bitboards for $type {
            const COUNT: usize = size_of::<Self>() / size_of::<u64>();

            #[inline(always)]
            fn splat(self, bitboard: u64) -> Self {
                // SAFETY: `self` proves the instruction set.
                Self(unsafe { $splat(bitboard as i64) })
            }

            #[inline(always)]
            fn read(self, bitboards: &[u64]) -> Self {
                // SAFETY: the slice is as long as a vector.
                unsafe { bitboards[..Self::COUNT].as_ptr().cast::<Self>().read_unaligned() }
            }

            #[inline(always)]
            fn write(self, bitboards: &mut [u64]) {
                // SAFETY: the slice is as long as a vector.
                unsafe { bitboards[..Self::COUNT].as_mut_ptr().cast::<Self>().write_unaligned(self) }
            }

            #[inline(always)]
            fn and_not(self, other: Self) -> Self {
                // SAFETY: `self` proves the instruction set.
                Self(unsafe { $and_not(other.0, self.0) })
            }

            #[inline(always)]
            fn moved(self, bits: Self, $upwards: bool) -> Self {
                let ($value, $bits) = (self.0, bits.0);
                // SAFETY: `self` proves the instruction set.
                Self(unsafe { $moved })
            }

            #[inline(always)]
            fn occupied_lanes(self) -> u32 {
                let $lanes = self.0;
                // SAFETY: `self` proves the instruction set.
                unsafe { $occupied }
            }
        }
    };
}

bitboards! {
    FourBitboards, _mm256_set1_epi64x, _mm256_andnot_si256,
    BitAnd bitand _mm256_and_si256, BitOr bitor _mm256_or_si256, BitXor bitxor _mm256_xor_si256;
    moved(value, bits, upwards) => if upwards {
        _mm256_sllv_epi64(value, bits)
    } else {
        _mm256_srlv_epi64(value, _mm256_sub_epi64(_mm256_set1_epi64x(64), bits))
    };
    occupied_lanes(lanes) =>
        _mm256_movemask_pd(bytemuck::cast(_mm256_cmpeq_epi64(lanes, _mm256_setzero_si256()))) as u32 ^ 0b1111;
}

bitboards! {
    EightBitboards, _mm512_set1_epi64, _mm512_andnot_si512,
    BitAnd bitand _mm512_and_si512, BitOr bitor _mm512_or_si512, BitXor bitxor _mm512_xor_si512;
    moved(value, bits, _) => _mm512_rolv_epi64(value, bits);
    occupied_lanes(lanes) => _mm512_test_epi64_mask(lanes, lanes).into();
}
