//! The floats inside candle's tensors.

use std::cell::RefCell;

use candle_core::{CpuStorage, InplaceOp1, Layout, Result, Storage, Tensor, bail};

/// Where a contiguous tensor lies in its storage.
pub(super) fn span(layout: &Layout) -> Result<std::ops::Range<usize>> {
    match layout.contiguous_offsets() {
        Some((start, end)) => Ok(start..end),
        None => bail!("expected a contiguous tensor, but got {layout:?}"),
    }
}

pub(super) fn values_mut(storage: &mut CpuStorage) -> Result<&mut Vec<f32>> {
    match storage {
        CpuStorage::F32(values) => Ok(values),
        _ => bail!("expected a tensor of f32"),
    }
}

/// Reads a tensor on the CPU, without a copy if it is contiguous.
pub(super) fn read<T>(tensor: &Tensor, visit: impl FnOnce(&[f32]) -> T) -> Result<T> {
    let tensor = tensor.contiguous()?;
    let (storage, layout) = tensor.storage_and_layout();
    match &*storage {
        Storage::Cpu(storage) => Ok(visit(&storage.as_slice()?[span(layout)?])),
        _ => bail!("expected a tensor on the CPU"),
    }
}

pub(super) fn download(tensor: &Tensor) -> Result<Vec<f32>> {
    tensor.flatten_all()?.to_vec1()
}

/// The values of a tensor that fills its storage and is not used again. On the CPU they are moved.
pub(super) fn take(tensor: &Tensor) -> Result<Vec<f32>> {
    struct Take(RefCell<Vec<f32>>);

    impl InplaceOp1 for Take {
        fn name(&self) -> &'static str {
            "nnue-take"
        }

        fn cpu_fwd(&self, storage: &mut CpuStorage, _: &Layout) -> Result<()> {
            self.0.replace(std::mem::take(values_mut(storage)?));
            Ok(())
        }
    }

    if !tensor.device().is_cpu() {
        return download(tensor);
    }
    let taken = Take(RefCell::default());
    tensor.inplace_op1(&taken)?;
    Ok(taken.0.into_inner())
}

/// The sum of tensors of one shape, in their order; `None` if there are none.
pub(super) fn total<'a>(mut terms: impl Iterator<Item = &'a Tensor>) -> Result<Option<Tensor>> {
    let first = terms.next().map(Tensor::detach);
    first
        .map(|first| terms.try_fold(first, |sum, term| sum + term.detach()))
        .transpose()
}
