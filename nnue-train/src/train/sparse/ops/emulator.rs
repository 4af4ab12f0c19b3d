//! Launches the CUDA kernels in `emulator.cpp`, on tensors that are on the CPU.

use std::cell::Cell;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use candle_core::{CpuStorage, DType, Device, InplaceOp1, Layout, Result};

use super::launch::{Arg, Launcher, Locked, Processor};
use super::storage::{read, span, values_mut};

struct Emulator(PathBuf);

impl Processor {
    pub(super) fn emulated() -> Self {
        let program =
            std::env::var_os("NNUE_CUDA_EMULATOR").expect("`.ci/run cuda` builds the emulator");
        Self {
            device: Device::Cpu,
            launcher: Some(Arc::new(Emulator(program.into()))),
        }
    }
}

fn array(letter: u8, bytes: &[u8]) -> Vec<u8> {
    [&[letter][..], &(bytes.len() as u64).to_ne_bytes(), bytes].concat()
}

fn encode(arg: Arg<'_>) -> Result<Vec<u8>> {
    if let Arg::In(tensor) | Arg::Out(tensor) = arg {
        span(tensor.layout())?;
    }
    Ok(match arg {
        Arg::In(tensor) if tensor.dtype() == DType::U32 => {
            array(b'U', cast_slice(&tensor.to_vec1::<u32>()?))
        }
        Arg::In(tensor) => read(tensor, |values| array(b'F', cast_slice(values)))?,
        Arg::Out(tensor) => read(tensor, |values| array(b'W', cast_slice(values)))?,
        Arg::Locked(Locked::Host(values)) => array(
            b'W',
            cast_slice(&values.iter().map(Cell::get).collect::<Vec<_>>()),
        ),
        #[cfg(feature = "cuda")]
        Arg::Locked(Locked::Cuda(_)) => unreachable!("the tensors are on the CPU"),
        Arg::Null => b"0".into(),
        Arg::U32(number) => [&b"u"[..], &number.to_ne_bytes()].concat(),
        Arg::F32(number) => [&b"f"[..], &number.to_ne_bytes()].concat(),
    })
}

struct Fill<'a>(&'a [u8]);

impl InplaceOp1 for Fill<'_> {
    fn name(&self) -> &'static str {
        "fill"
    }

    fn cpu_fwd(&self, storage: &mut CpuStorage, layout: &Layout) -> Result<()> {
        cast_slice_mut(&mut values_mut(storage)?[span(layout)?]).copy_from_slice(self.0);
        Ok(())
    }
}

impl Launcher for Emulator {
    fn launch(&self, kernel: &'static str, threads: usize, args: &[Arg<'_>]) -> Result<()> {
        let mut input = [&b"l"[..], &(threads as u64).to_ne_bytes()].concat();
        for &arg in args {
            input.extend(encode(arg)?);
        }
        let mut child = Command::new(&self.0)
            .arg(kernel)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let sent = child.stdin.take().unwrap().write_all(&input);
        let output = child.wait_with_output()?;
        assert!(output.status.success() && sent.is_ok(), "{kernel} failed");

        let mut rest = &output.stdout[..];
        let mut next = |floats: usize| rest.split_off(..floats * size_of::<f32>()).unwrap();
        for arg in args {
            if let Arg::Out(tensor) = arg {
                tensor.inplace_op1(&Fill(next(tensor.elem_count())))?;
            } else if let Arg::Locked(Locked::Host(values)) = arg {
                for (value, bytes) in values.iter().zip(next(values.len()).as_chunks().0) {
                    value.set(f32::from_ne_bytes(*bytes));
                }
            }
        }
        Ok(())
    }
}
