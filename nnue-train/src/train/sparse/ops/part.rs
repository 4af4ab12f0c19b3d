//! The first layer's operation, on one part of a batch.

use std::fmt;
use std::sync::{Arc, Weak};

use candle_core::{
    CpuStorage, CudaStorage, CustomOp1, Layout, Result, Shape, Storage, Tensor, bail,
};
use nnue_core::Activation;

use crate::data::Entry;
use crate::model::Blueprint;

/// What the operation gives of each accumulator.
#[derive(Clone, Copy)]
pub(super) struct View {
    /// The first column that it reads.
    pub(super) first: usize,
    /// Its number of outputs.
    pub(super) width: usize,
    /// Whether it applies the net's activation. Otherwise it copies the columns.
    pub(super) activates: bool,
}

/// A part's accumulators on some device: two for each position, its mover's first.
pub(super) trait Accumulators: Send + Sync {
    /// `[accumulators][width]`.
    fn forward(&self, view: View) -> Result<Storage>;

    /// Adds to the accumulators' gradient, given that of the result of `forward`.
    fn backward(&self, view: View, slopes: &Tensor) -> Result<()>;
}

/// Positions of a batch that have the same output bucket.
///
/// Its tensors have a row for each of [`entries`](Self::entries), with the mover's values before the
/// other side's. Their backward pass adds to the gradient that the [`FirstLayer`](super::FirstLayer)
/// keeps, and so must run while the part exists.
pub struct Part<'a> {
    pub(super) blueprint: &'a Blueprint,
    pub(super) table: &'a Tensor,
    pub(super) entries: &'a [Entry],
    pub(super) bucket: usize,
    pub(super) accumulators: Arc<dyn Accumulators>,
}

impl Part<'_> {
    /// Its positions, which are not in the batch's order.
    pub fn entries(&self) -> &[Entry] {
        self.entries
    }

    /// Their [`Blueprint::bucket`].
    pub fn bucket(&self) -> usize {
        self.bucket
    }

    /// The accumulators, without PSQT columns: `[positions][2 · L1]`.
    ///
    /// # Errors
    /// If the device fails.
    pub fn sums(&self) -> Result<Tensor> {
        self.view(0, self.blueprint.l1(), false)
    }

    /// The accumulators after the blueprint's activation: `[positions][2 · L1]`, or half as wide if
    /// it is pairwise. This is much faster than candle's own `clamp` on [`sums`](Self::sums).
    ///
    /// # Errors
    /// If the device fails.
    pub fn activated(&self) -> Result<Tensor> {
        let is_pairwise = self.blueprint.head().transform() == Activation::Pairwise;
        self.view(0, self.blueprint.l1() >> usize::from(is_pairwise), true)
    }

    /// The bucket's PSQT sums, if the net has any: `[positions][2]`.
    ///
    /// # Errors
    /// If the device fails.
    pub fn psqt(&self) -> Result<Option<Tensor>> {
        let l1 = self.blueprint.l1();
        (self.blueprint.columns() > l1)
            .then(|| self.view(l1 + self.bucket, 1, false))
            .transpose()
    }

    fn view(&self, first: usize, width: usize, activates: bool) -> Result<Tensor> {
        self.table.apply_op1(SparseLayer {
            accumulators: Arc::downgrade(&self.accumulators),
            shape: (self.entries.len(), 2 * width).into(),
            view: View {
                first,
                width,
                activates,
            },
        })
    }
}

impl fmt::Debug for Part<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Part")
            .field("positions", &self.entries.len())
            .field("bucket", &self.bucket)
            .finish_non_exhaustive()
    }
}

/// An operation on the table. It reads the rows from the copy that was gathered for the whole batch.
struct SparseLayer {
    accumulators: Weak<dyn Accumulators>,
    view: View,
    shape: Shape,
}

impl SparseLayer {
    fn accumulators(&self) -> Result<Arc<dyn Accumulators>> {
        match self.accumulators.upgrade() {
            Some(accumulators) => Ok(accumulators),
            None => bail!("a part's backward pass must run inside `FirstLayer::run`"),
        }
    }
}

impl CustomOp1 for SparseLayer {
    fn name(&self) -> &'static str {
        "nnue-first-layer"
    }

    fn cpu_fwd(&self, _: &CpuStorage, _: &Layout) -> Result<(CpuStorage, Shape)> {
        match self.accumulators()?.forward(self.view)? {
            Storage::Cpu(outputs) => Ok((outputs, self.shape.clone())),
            _ => bail!("the accumulators are not on the CPU"),
        }
    }

    fn cuda_fwd(&self, _: &CudaStorage, _: &Layout) -> Result<(CudaStorage, Shape)> {
        match self.accumulators()?.forward(self.view)? {
            Storage::Cuda(outputs) => Ok((outputs, self.shape.clone())),
            _ => bail!("the accumulators are not on a CUDA device"),
        }
    }

    /// candle's gradients are dense, and it would make three copies of the table's for every part.
    /// So it gets none, and the layer keeps the gradient.
    fn bwd(&self, _: &Tensor, _: &Tensor, slopes: &Tensor) -> Result<Option<Tensor>> {
        self.accumulators()?.backward(self.view, slopes)?;
        Ok(None)
    }
}
