//! Compiles `kernels.cu` and launches its kernels. This has been built, but never run on a GPU.

use candle_core::cuda::WrapErr;
use candle_core::cuda::cudarc::driver::{DevicePtr, LaunchConfig, PushKernelArg};
use candle_core::cuda::cudarc::nvrtc::{CompileOptions, compile_ptx_with_opts};
use candle_core::{CudaDevice, CudaStorage, DType, Error, Layout, Result, Storage, Tensor, bail};

use super::launch::{Arg, Launcher, Locked};
use super::storage::span;

const THREADS_PER_BLOCK: usize = 256;

pub(super) struct Cuda {
    device: CudaDevice,
    ptx: String,
}

/// Without fused multiply-adds, which the CPU's kernels do not use either.
pub(super) fn compile() -> Result<String> {
    let options = CompileOptions {
        fmad: Some(false),
        ..CompileOptions::default()
    };
    let ptx = compile_ptx_with_opts(include_str!("kernels.cu"), options).map_err(Error::wrap)?;
    Ok(ptx.to_src())
}

/// Where a contiguous tensor starts. candle does all of a device's work on one stream, so the
/// memory is neither freed nor read before a kernel that is launched now has ended.
pub(super) fn address(storage: &CudaStorage, layout: &Layout, dtype: DType) -> Result<u64> {
    let stream = storage.device.cuda_stream();
    let start = match dtype {
        DType::U32 => storage.as_cuda_slice::<u32>()?.device_ptr(&stream).0,
        _ => storage.as_cuda_slice::<f32>()?.device_ptr(&stream).0,
    };
    Ok(start + (span(layout)?.start * dtype.size_in_bytes()) as u64)
}

fn address_of(tensor: &Tensor) -> Result<u64> {
    let (storage, layout) = tensor.storage_and_layout();
    match &*storage {
        Storage::Cuda(storage) => address(storage, layout, tensor.dtype()),
        _ => bail!("expected a tensor on a CUDA device"),
    }
}

impl Cuda {
    pub(super) fn new(device: &CudaDevice) -> Result<Self> {
        Ok(Self {
            device: device.clone(),
            ptx: compile()?,
        })
    }
}

/// An argument as the driver copies it.
enum Word {
    Long(u64),
    Short(u32),
}

impl Launcher for Cuda {
    #[allow(unsafe_code, reason = "no type checks a kernel's arguments")]
    fn launch(&self, kernel: &'static str, threads: usize, args: &[Arg<'_>]) -> Result<()> {
        if threads == 0 {
            return Ok(());
        }
        let mut words = vec![Word::Long(threads as u64)];
        for arg in args {
            words.push(match *arg {
                Arg::In(tensor) | Arg::Out(tensor) => Word::Long(address_of(tensor)?),
                Arg::Locked(Locked::Cuda(address)) => Word::Long(address),
                Arg::Locked(Locked::Host(_)) => bail!("expected a tensor on a CUDA device"),
                Arg::Null => Word::Long(0),
                Arg::U32(number) => Word::Short(number),
                Arg::F32(number) => Word::Short(number.to_bits()),
            });
        }
        let function = self
            .device
            .get_or_load_custom_func(kernel, "nnue-train", &self.ptx)?;
        let mut builder = function.builder();
        for word in &words {
            match word {
                Word::Long(word) => builder.arg(word),
                Word::Short(word) => builder.arg(word),
            };
        }
        let blocks = u32::try_from(threads.div_ceil(THREADS_PER_BLOCK)).map_err(Error::wrap)?;
        let config = LaunchConfig {
            grid_dim: (blocks, 1, 1),
            block_dim: (THREADS_PER_BLOCK as u32, 1, 1),
            shared_mem_bytes: 0,
        };
        // SAFETY: callers pass the arguments that the kernel declares, and tensors that hold every
        // index that it uses. The emulator checks both for the same calls.
        unsafe { builder.launch(config) }.w()?;
        Ok(())
    }
}
