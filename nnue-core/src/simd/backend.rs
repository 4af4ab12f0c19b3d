use core::{fmt, str::FromStr};

use super::{Job, native};

/// An instruction set to evaluate with. All give the same results.
///
/// ```
/// use nnue_core::Backend;
///
/// assert!(Backend::best().is_available());
/// assert_eq!("avx512-vnni".parse(), Ok(Backend::Avx512Vnni));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// Plain Rust.
    Scalar,
    /// SSE4.1 and POPCNT.
    Sse,
    /// AVX2, BMI1, BMI2, LZCNT and FMA.
    Avx2,
    /// AVX2 with AVX-VNNI.
    AvxVnni,
    /// AVX-512 F, BW, DQ and VL.
    Avx512,
    /// AVX-512 with VNNI.
    Avx512Vnni,
    /// NEON, on 64-bit Arm.
    Neon,
    /// NEON with the dot product extension.
    NeonDotprod,
    /// WebAssembly's SIMD, in a module compiled with `-C target-feature=+simd128`.
    Simd128,
}

/// From the slowest to the fastest of each CPU family.
const NAMES: &[(Backend, &str)] = &[
    (Backend::Scalar, "scalar"),
    (Backend::Sse, "sse"),
    (Backend::Avx2, "avx2"),
    (Backend::AvxVnni, "avx-vnni"),
    (Backend::Avx512, "avx512"),
    (Backend::Avx512Vnni, "avx512-vnni"),
    (Backend::Neon, "neon"),
    (Backend::NeonDotprod, "neon-dotprod"),
    (Backend::Simd128, "simd128"),
];

impl Backend {
    /// Every back end, whether this CPU has it or not.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        NAMES.iter().map(|&(backend, _)| backend)
    }

    /// The back ends that this CPU can run, the fastest last.
    pub fn available() -> impl Iterator<Item = Self> + Clone {
        Self::all().filter(|backend| backend.is_available())
    }

    /// The fastest back end that this CPU can run.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::Scalar)
    }

    /// Whether this CPU and its operating system can run it.
    pub fn is_available(self) -> bool {
        self == Self::Scalar || native::supports(self)
    }

    /// The name that it parses from and prints as.
    pub const fn name(self) -> &'static str {
        NAMES[self as usize].1
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Backend {
    type Err = UnknownBackend;

    fn from_str(name: &str) -> Result<Self, UnknownBackend> {
        Self::all()
            .find(|backend| backend.name().eq_ignore_ascii_case(name))
            .ok_or(UnknownBackend)
    }
}

/// Text that does not name a [`Backend`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnknownBackend;

impl fmt::Display for UnknownBackend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("no such back end; this CPU can run")?;
        Backend::available().try_for_each(|backend| write!(f, " {backend}"))
    }
}

impl core::error::Error for UnknownBackend {}

/// A back end that this CPU is known to have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cpu(Backend);

impl Cpu {
    pub(crate) fn with(backend: Backend) -> Option<Self> {
        backend.is_available().then_some(Self(backend))
    }

    pub(crate) fn best() -> Self {
        Self(Backend::best())
    }

    pub(crate) fn backend(self) -> Backend {
        self.0
    }

    #[inline(always)]
    pub(crate) fn run<J: Job>(self, job: J) -> J::Output {
        // SAFETY: both constructors admit only an available back end.
        unsafe { native::run(self.0, job) }
    }
}
