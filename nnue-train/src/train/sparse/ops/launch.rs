//! What it takes to start one of the kernels in `kernels.cu`.

#![cfg_attr(
    not(test),
    allow(
        dead_code,
        reason = "the emulator reads it all, but only tests have it"
    )
)]

use std::cell::Cell;
use std::sync::Arc;

use candle_core::{Device, Result, Tensor};

use crate::train::Error;

/// One argument of a kernel. Tensors must be contiguous.
#[derive(Clone, Copy)]
pub(super) enum Arg<'a> {
    /// `const float *` or `const u32 *`.
    In(&'a Tensor),
    /// `float *`. The kernel writes into the tensor.
    Out(&'a Tensor),
    /// `float *`, to the tensor that an operation in place has locked.
    Locked(Locked<'a>),
    /// A null pointer.
    Null,
    U32(u32),
    F32(f32),
}

impl Arg<'_> {
    /// A number of rows or columns, which is far below 2³².
    pub(super) fn size(size: usize) -> Self {
        Self::U32(size as u32)
    }
}

/// The storage that candle hands to an operation in place.
#[derive(Clone, Copy)]
pub(super) enum Locked<'a> {
    Host(&'a [Cell<f32>]),
    /// Its address on the device.
    #[cfg(feature = "cuda")]
    Cuda(u64),
}

/// Runs kernels: on a CUDA device, or in tests on the host.
pub(super) trait Launcher: Send + Sync {
    /// Starts `threads` threads, and passes their number before the other arguments.
    fn launch(&self, kernel: &'static str, threads: usize, args: &[Arg<'_>]) -> Result<()>;
}

/// Where the tensors are, and which kernels work on them.
#[derive(Clone)]
pub(in crate::train) struct Processor {
    pub(super) device: Device,
    /// Without one, the CPU's kernels run.
    pub(super) launcher: Option<Arc<dyn Launcher>>,
}

impl Processor {
    pub(in crate::train) fn new(device: Device) -> std::result::Result<Self, Error> {
        let launcher: Option<Arc<dyn Launcher>> = match &device {
            Device::Cpu => None,
            #[cfg(feature = "cuda")]
            Device::Cuda(cuda) => Some(Arc::new(super::cuda::Cuda::new(cuda)?)),
            _ => return Err(Error::Misuse("the operations run only on the CPU and CUDA")),
        };
        Ok(Self { device, launcher })
    }
}
