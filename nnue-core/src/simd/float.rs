//! `f32` lanes, for the shogi network.

use super::Scalar;

/// Four floats: the unit that every instruction set can load and shuffle cheaply.
pub(crate) type Quad = [f32; 4];

/// The float operations of one instruction set.
pub(crate) trait FloatLanes: Copy {
    /// A register of one, two or four [`Quad`]s, and nothing else.
    type Floats: Copy;

    /// The lanes of a register.
    const FLOATS: usize = size_of::<Self::Floats>() / size_of::<f32>();
    /// Whether [`Self::look_up`] is one instruction.
    const LOOKS_UP: bool = false;

    fn splat_f32(self, value: f32) -> Self::Floats;
    fn add_f32(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    /// Replaces the lanes below zero by zero.
    fn relu_f32(self, a: Self::Floats) -> Self::Floats;
    /// `a · b + c`, rounded once or twice.
    fn mul_add_f32(self, a: Self::Floats, b: Self::Floats, c: Self::Floats) -> Self::Floats;
    /// Within each quad: `a[0], b[0], a[1], b[1]`.
    fn zip_low(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    /// Within each quad: `a[2], b[2], a[3], b[3]`.
    fn zip_high(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    /// The register whose quad at each place is `quad(place)`.
    fn join(self, quad: impl Fn(usize) -> Quad) -> Self::Floats;

    /// The register whose lanes are `table[slot % 32]` for the first of the `slots`.
    #[inline(always)]
    fn look_up(self, table: &[f32; 32], slots: &[u8]) -> Self::Floats {
        self.join(|quad| {
            core::array::from_fn(|lane| table[usize::from(slots[4 * quad + lane]) % 32])
        })
    }

    /// The register that starts at `values[first]`.
    #[inline(always)]
    fn get_f32(self, values: &[f32], first: usize) -> Self::Floats {
        // SAFETY: the slice has as many floats as a register.
        unsafe {
            values[first..][..Self::FLOATS]
                .as_ptr()
                .cast::<Self::Floats>()
                .read_unaligned()
        }
    }

    /// Replaces the register that starts at `values[first]`.
    #[inline(always)]
    fn set_f32(self, values: &mut [f32], first: usize, vector: Self::Floats) {
        // SAFETY: the slice has as many floats as a register.
        unsafe {
            values[first..][..Self::FLOATS]
                .as_mut_ptr()
                .cast::<Self::Floats>()
                .write_unaligned(vector);
        }
    }
}

impl FloatLanes for Scalar {
    type Floats = Quad;

    #[inline(always)]
    fn splat_f32(self, value: f32) -> Quad {
        [value; 4]
    }

    #[inline(always)]
    fn add_f32(self, a: Quad, b: Quad) -> Quad {
        [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]]
    }

    #[inline(always)]
    fn relu_f32(self, a: Quad) -> Quad {
        a.map(|lane| if lane < 0.0 { 0.0 } else { lane })
    }

    #[inline(always)]
    fn mul_add_f32(self, a: Quad, b: Quad, c: Quad) -> Quad {
        self.add_f32([a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]], c)
    }

    #[inline(always)]
    fn zip_low(self, a: Quad, b: Quad) -> Quad {
        [a[0], b[0], a[1], b[1]]
    }

    #[inline(always)]
    fn zip_high(self, a: Quad, b: Quad) -> Quad {
        [a[2], b[2], a[3], b[3]]
    }

    #[inline(always)]
    fn join(self, quad: impl Fn(usize) -> Quad) -> Quad {
        quad(0)
    }
}

/// Implements methods that are one expression of intrinsics each.
#[allow(unused_macros, reason = "some targets have only scalar code")]
macro_rules! float_intrinsics {
    ($($method:ident($($argument:ident: $type:ty),*) => $body:expr;)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe, reason = "a plain cast needs none")]
        fn $method(self, $($argument: $type),*) -> Self::Floats {
            // SAFETY: `self` proves that the CPU has the instructions, which touch no memory.
            unsafe { $body }
        }
    )*};
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[allow(clippy::wildcard_imports, reason = "intrinsics")]
mod x86 {
    use core::arch::x86_64::*;

    use bytemuck::cast;

    use super::{FloatLanes, Quad};
    use crate::simd::x86::{Avx2, Avx512, Sse};

    impl FloatLanes for Sse {
        type Floats = __m128;

        float_intrinsics! {
            splat_f32(value: f32) => _mm_set1_ps(value);
            add_f32(a: __m128, b: __m128) => _mm_add_ps(a, b);
            relu_f32(a: __m128) => _mm_max_ps(_mm_setzero_ps(), a);
            mul_add_f32(a: __m128, b: __m128, c: __m128) => _mm_add_ps(_mm_mul_ps(a, b), c);
            zip_low(a: __m128, b: __m128) => _mm_unpacklo_ps(a, b);
            zip_high(a: __m128, b: __m128) => _mm_unpackhi_ps(a, b);
            join(quad: impl Fn(usize) -> Quad) => cast(quad(0));
        }
    }

    impl<const VNNI: bool> FloatLanes for Avx2<VNNI> {
        type Floats = __m256;

        float_intrinsics! {
            splat_f32(value: f32) => _mm256_set1_ps(value);
            add_f32(a: __m256, b: __m256) => _mm256_add_ps(a, b);
            relu_f32(a: __m256) => _mm256_max_ps(_mm256_setzero_ps(), a);
            mul_add_f32(a: __m256, b: __m256, c: __m256) => _mm256_fmadd_ps(a, b, c);
            zip_low(a: __m256, b: __m256) => _mm256_unpacklo_ps(a, b);
            zip_high(a: __m256, b: __m256) => _mm256_unpackhi_ps(a, b);
            join(quad: impl Fn(usize) -> Quad) => _mm256_setr_m128(cast(quad(0)), cast(quad(1)));
        }
    }

    impl<const VNNI: bool> FloatLanes for Avx512<VNNI> {
        type Floats = __m512;

        const LOOKS_UP: bool = true;

        #[inline(always)]
        fn look_up(self, table: &[f32; 32], slots: &[u8]) -> __m512 {
            let slots = bytemuck::pod_read_unaligned(&slots[..Self::FLOATS]);
            let (low, high) = (self.get_f32(table, 0), self.get_f32(table, Self::FLOATS));
            // SAFETY: `self` proves that the CPU has the instructions, which touch no memory.
            unsafe { _mm512_permutex2var_ps(low, _mm512_cvtepu8_epi32(slots), high) }
        }

        float_intrinsics! {
            splat_f32(value: f32) => _mm512_set1_ps(value);
            add_f32(a: __m512, b: __m512) => _mm512_add_ps(a, b);
            relu_f32(a: __m512) => _mm512_max_ps(_mm512_setzero_ps(), a);
            mul_add_f32(a: __m512, b: __m512, c: __m512) => _mm512_fmadd_ps(a, b, c);
            zip_low(a: __m512, b: __m512) => _mm512_unpacklo_ps(a, b);
            zip_high(a: __m512, b: __m512) => _mm512_unpackhi_ps(a, b);
            join(quad: impl Fn(usize) -> Quad) => {
                let low = _mm512_insertf32x4::<1>(_mm512_castps128_ps512(cast(quad(0))), cast(quad(1)));
                _mm512_insertf32x4::<3>(_mm512_insertf32x4::<2>(low, cast(quad(2))), cast(quad(3)))
            };
        }
    }
}

#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
#[allow(clippy::wildcard_imports, reason = "intrinsics")]
mod neon {
    use core::arch::aarch64::*;

    use bytemuck::cast;

    use super::{FloatLanes, Quad};
    use crate::simd::neon::Neon;

    impl<const DOTPROD: bool> FloatLanes for Neon<DOTPROD> {
        type Floats = float32x4_t;

        float_intrinsics! {
            splat_f32(value: f32) => vdupq_n_f32(value);
            add_f32(a: float32x4_t, b: float32x4_t) => vaddq_f32(a, b);
            relu_f32(a: float32x4_t) => vmaxq_f32(vdupq_n_f32(0.0), a);
            mul_add_f32(a: float32x4_t, b: float32x4_t, c: float32x4_t) => vfmaq_f32(c, a, b);
            zip_low(a: float32x4_t, b: float32x4_t) => vzip1q_f32(a, b);
            zip_high(a: float32x4_t, b: float32x4_t) => vzip2q_f32(a, b);
            join(quad: impl Fn(usize) -> Quad) => cast(quad(0));
        }
    }
}

#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
#[allow(clippy::wildcard_imports, reason = "intrinsics")]
mod wasm {
    use core::arch::wasm32::*;

    use super::{FloatLanes, Quad};
    use crate::simd::wasm::Simd128;

    impl FloatLanes for Simd128 {
        type Floats = v128;

        float_intrinsics! {
            splat_f32(value: f32) => f32x4_splat(value);
            add_f32(a: v128, b: v128) => f32x4_add(a, b);
            relu_f32(a: v128) => f32x4_pmax(a, f32x4_splat(0.0));
            mul_add_f32(a: v128, b: v128, c: v128) => f32x4_add(f32x4_mul(a, b), c);
            zip_low(a: v128, b: v128) => i32x4_shuffle::<0, 4, 1, 5>(a, b);
            zip_high(a: v128, b: v128) => i32x4_shuffle::<2, 6, 3, 7>(a, b);
            join(quad: impl Fn(usize) -> Quad) => {
                let [a, b, c, d] = quad(0);
                f32x4(a, b, c, d)
            };
        }
    }
}
