//! 64-bit Arm.

#![allow(clippy::wildcard_imports, reason = "intrinsics")]

use core::arch::{aarch64::*, asm};

use bytemuck::cast;

use super::{Backend, Job, Scalar, Simd, bit_lists::compacting_shuffle, intrinsics, list_bits};

pub(super) fn supports(backend: Backend) -> bool {
    #[cfg(feature = "std")]
    let dotprod = std::arch::is_aarch64_feature_detected!("dotprod");
    #[cfg(not(feature = "std"))]
    let dotprod = cfg!(target_feature = "dotprod");
    backend == Backend::Neon || backend == Backend::NeonDotprod && dotprod
}

/// # Safety
/// The back end must be available.
#[inline(always)]
pub(super) unsafe fn run<J: Job>(backend: Backend, job: J) -> J::Output {
    match backend {
        Backend::Neon => Neon::<false>(()).start(job),
        Backend::NeonDotprod => Neon::<true>(()).start(job),
        _ => Scalar.start(job),
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Neon<const DOTPROD: bool>(());

/// The intrinsic for this instruction is not yet stable.
#[inline]
#[target_feature(enable = "dotprod")]
fn sdot(mut sums: int16x8_t, a: int16x8_t, b: int16x8_t) -> int16x8_t {
    // SAFETY: the instruction is enabled, and only computes on these registers.
    unsafe {
        asm!(
            "sdot {sums:v}.4s, {a:v}.16b, {b:v}.16b",
            sums = inout(vreg) sums, a = in(vreg) a, b = in(vreg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    sums
}

impl<const DOTPROD: bool> Simd for Neon<DOTPROD> {
    type Vector = int16x8_t;
    type Half = Scalar;

    const REGISTERS: usize = 32;

    #[inline(always)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        fn call<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        #[target_feature(enable = "dotprod")]
        fn call_with_dotprod<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: with `DOTPROD`, `self` proves that the CPU has the extension.
        if DOTPROD {
            unsafe { call_with_dotprod(work) }
        } else {
            call(work)
        }
    }

    #[inline(always)]
    fn half(self) -> Scalar {
        Scalar
    }

    intrinsics! {
        splat_i16(value: i16) => vdupq_n_s16(value);
        splat_i32(value: i32) => cast(vdupq_n_s32(value));
        add_i16(a: int16x8_t, b: int16x8_t) => vaddq_s16(a, b);
        sub_i16(a: int16x8_t, b: int16x8_t) => vsubq_s16(a, b);
        min_i16(a: int16x8_t, b: int16x8_t) => vminq_s16(a, b);
        max_i16(a: int16x8_t, b: int16x8_t) => vmaxq_s16(a, b);
        mul_i16(a: int16x8_t, b: int16x8_t) => vmulq_s16(a, b);
        shift_left_i16(a: int16x8_t, bits: i32) => vshlq_s16(a, vdupq_n_s16(bits as i16));
        shift_right_i16(a: int16x8_t, bits: i32) => vshlq_s16(a, vdupq_n_s16(-bits as i16));
        // Narrowing does the clamping.
        pair_products(a: [int16x8_t; 2], b: [int16x8_t; 2], ceiling: u8) => {
            let a = vminq_u8(vqmovun_high_s16(vqmovun_s16(a[0]), a[1]), vdupq_n_u8(ceiling));
            let b = vminq_u8(vqmovun_high_s16(vqmovun_s16(b[0]), b[1]), vdupq_n_u8(ceiling));
            let (low, high) = (vmull_u8(vget_low_u8(a), vget_low_u8(b)), vmull_high_u8(a, b));
            cast(if ceiling == 255 {
                vshrq_n_u8::<1>(vuzp2q_u8(cast(low), cast(high)))
            } else {
                vshrn_high_n_u16::<7>(vshrn_n_u16::<7>(low), high)
            })
        };
        mul_i32(a: int16x8_t, b: int16x8_t) => cast(vmulq_s32(cast(a), cast(b)));
        fused_f32(a: int16x8_t, b: int16x8_t, c: int16x8_t) => cast(vfmaq_f32(cast(c), cast(a), cast(b)));
        add_i32(a: int16x8_t, b: int16x8_t) => cast(vaddq_s32(cast(a), cast(b)));
        pack_u8(a: int16x8_t, b: int16x8_t) => cast(vqmovun_high_s16(vqmovun_s16(a), b));
        dot_i16(sums: int16x8_t, a: int16x8_t, b: int16x8_t) => {
            let low = vmull_s16(vget_low_s16(a), vget_low_s16(b));
            cast(vaddq_s32(cast(sums), vpaddq_s32(low, vmull_high_s16(a, b))))
        };
        // Inputs stop at 127, so they can count as signed and two products fit an i16.
        dot_i8(sums: int16x8_t, inputs: int16x8_t, weights: int16x8_t) => if DOTPROD {
            sdot(sums, inputs, weights)
        } else {
            let (inputs, weights) = (cast(inputs), cast(weights));
            let low = vmull_s8(vget_low_s8(inputs), vget_low_s8(weights));
            cast(vpadalq_s16(cast(sums), vpaddq_s16(low, vmull_high_s8(inputs, weights))))
        };
    }

    #[inline(always)]
    unsafe fn load_widened(self, from: *const i8) -> [int16x8_t; 2] {
        // SAFETY: the target has NEON, and the caller vouches for these 16 bytes.
        unsafe {
            let bytes = vld1q_s8(from);
            [vmovl_s8(vget_low_s8(bytes)), vmovl_high_s8(bytes)]
        }
    }

    #[inline(always)]
    unsafe fn list_positive_lanes(
        self,
        [a, b]: [int16x8_t; 2],
        next: &mut int16x8_t,
        to: *mut u16,
    ) -> usize {
        // SAFETY: the target has NEON, and the room is the caller's business.
        unsafe {
            let lanes = vpmaxq_u16(cast(a), cast(b));
            let bits = vandq_u16(
                vtstq_u16(lanes, lanes),
                cast([1_u16, 2, 4, 8, 16, 32, 64, 128]),
            );
            list_bits(self, vaddvq_u16(bits).into(), next, to)
        }
    }

    #[inline(always)]
    fn compact(self, values: [i16; 8], keep: u8) -> [i16; 8] {
        // SAFETY: the target has NEON.
        cast(unsafe { vqtbl1q_u8(cast(values), cast(compacting_shuffle(keep))) })
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        // SAFETY: a prefetch never faults and changes no state.
        unsafe {
            asm!("prfm pldl2keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags))
        }
    }
}
