//! x86-64: detection without `std`, and dispatch.

#![allow(clippy::wildcard_imports, reason = "intrinsics")]

mod avx2;
mod avx512;
mod bitboards;
mod sse;

use core::{
    arch::x86_64::{__cpuid, __cpuid_count, _xgetbv},
    sync::atomic::{AtomicU32, Ordering},
};

pub(super) use self::{avx2::Avx2, avx512::Avx512, sse::Sse};
use super::{Backend, Job, Scalar, Simd};

pub(super) fn supports(backend: Backend) -> bool {
    // CPUID traps to the hypervisor in a virtual machine, so it is asked once.
    static DETECTED: AtomicU32 = AtomicU32::new(0);
    let mut backends = DETECTED.load(Ordering::Relaxed);
    if backends == 0 {
        backends = detect();
        DETECTED.store(backends, Ordering::Relaxed);
    }
    backends >> backend as u32 & 1 == 1
}

/// A bit for each usable back end.
fn detect() -> u32 {
    let has = |register: u32, bits: &[u32]| bits.iter().all(|bit| register >> bit & 1 == 1);
    let leaf_1 = __cpuid(1);
    let leaf_7 = (__cpuid(0).eax >= 7).then(|| __cpuid_count(7, 0));
    // The registers that the operating system saves.
    let saved = if has(leaf_1.ecx, &[27]) {
        // SAFETY: bit 27 says that XGETBV is enabled.
        unsafe { _xgetbv(0) as u32 }
    } else {
        0
    };

    // SSE3, SSSE3, SSE4.1, POPCNT.
    let sse = has(leaf_1.ecx, &[0, 9, 19, 23]);
    // FMA, SSE4.2, AVX, F16C; BMI1, AVX2, BMI2; LZCNT.
    let avx2 = sse
        && has(saved, &[1, 2])
        && has(leaf_1.ecx, &[12, 20, 28, 29])
        && leaf_7.is_some_and(|leaf| has(leaf.ebx, &[3, 5, 8]))
        && has(__cpuid(0x8000_0001).ecx, &[5]);
    let avx_vnni =
        avx2 && leaf_7.is_some_and(|leaf| leaf.eax >= 1 && has(__cpuid_count(7, 1).eax, &[4]));
    // F, DQ, BW, VL.
    let avx512 = avx2
        && (has(saved, &[5, 6, 7]) || enables_avx512_on_first_use())
        && leaf_7.is_some_and(|leaf| has(leaf.ebx, &[16, 17, 30, 31]));
    let avx512_vnni = avx512 && leaf_7.is_some_and(|leaf| has(leaf.ecx, &[11]));
    [
        (Backend::Scalar, true),
        (Backend::Sse, sse),
        (Backend::Avx2, avx2),
        (Backend::AvxVnni, avx_vnni),
        (Backend::Avx512, avx512),
        (Backend::Avx512Vnni, avx512_vnni),
    ]
    .into_iter()
    .fold(0, |all, (backend, usable)| {
        all | u32::from(usable) << backend as u32
    })
}

/// macOS saves the AVX-512 registers only of threads that have used them. Before version 12.2 it
/// lost the mask registers in a signal, so this asks for version 13, which is Darwin 22.
#[cfg(target_os = "macos")]
fn enables_avx512_on_first_use() -> bool {
    use core::ffi::{CStr, c_char, c_int, c_void};

    unsafe extern "C" {
        fn sysctlbyname(
            name: *const c_char,
            old: *mut c_void,
            old_len: *mut usize,
            new: *mut c_void,
            new_len: usize,
        ) -> c_int;
    }
    let ask = |name: &CStr| {
        let (mut answer, mut len) = ([0_u8; 32], 32);
        // SAFETY: the name ends in a zero, the answer has `len` bytes, and nothing is set.
        let status = unsafe {
            sysctlbyname(
                name.as_ptr(),
                answer.as_mut_ptr().cast(),
                &raw mut len,
                core::ptr::null_mut(),
                0,
            )
        };
        if status == 0 { answer } else { [0; 32] }
    };
    ask(c"hw.optional.avx512f")[0] != 0 && ask(c"kern.osrelease")[..2] >= b"22"[..]
}

#[cfg(not(target_os = "macos"))]
fn enables_avx512_on_first_use() -> bool {
    false
}

/// # Safety
/// The back end must be available.
#[inline(always)]
pub(super) unsafe fn run<J: Job>(backend: Backend, job: J) -> J::Output {
    match backend {
        Backend::Sse => Sse(()).start(job),
        Backend::Avx2 => Avx2::<false>(()).start(job),
        Backend::AvxVnni => Avx2::<true>(()).start(job),
        Backend::Avx512 => Avx512::<false>(()).start(job),
        Backend::Avx512Vnni => Avx512::<true>(()).start(job),
        _ => Scalar.start(job),
    }
}
