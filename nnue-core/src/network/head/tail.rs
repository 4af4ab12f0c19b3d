//! The layers of a bullet net with hidden layers: the sparse fc0, then a tail of floats or integers.

use super::{BlockOrder, Partial};
use crate::{
    Architecture, MemoryError,
    format::NetFile,
    kernels::{
        self, BLOCK, FirstSums, Inputs, MAX_FC0_OUTPUTS, MIN_FC0_LANES, TailRow, TailShape,
        Transform,
    },
    simd::{Simd, outlined},
    storage::{Arena, Slab},
};

pub(super) struct Tail<'a> {
    pub(super) transform: Transform,
    shape: TailShape,
    width: usize,
    /// The outputs that one run of the sparse layer gives.
    lanes: usize,
    /// How many such runs fc0 takes.
    runs: usize,
    /// `[bucket][run][block][lanes][BLOCK]`, and one spare block.
    fc0: Slab<'a, i8>,
    /// Those of each bucket in turn.
    rows: Slab<'a, TailRow>,
}

impl<'a> Tail<'a> {
    pub(super) fn plan(
        architecture: &Architecture,
        transform: Transform,
        shape: TailShape,
        arena: &mut Arena<'a>,
    ) -> Result<Self, MemoryError> {
        let (width, buckets) = (architecture.width(), architecture.buckets());
        let outputs = architecture.head().layers()[0].outputs();
        let lanes = outputs.next_multiple_of(MIN_FC0_LANES).min(MAX_FC0_OUTPUTS);
        let runs = outputs.div_ceil(lanes);
        Ok(Self {
            transform,
            shape,
            width,
            lanes,
            runs,
            fc0: arena.take_filled((buckets * runs * width + BLOCK) * lanes, 0)?,
            rows: arena.take_filled(buckets * shape.rows(), TailRow::default())?,
        })
    }

    pub(super) fn fill(&mut self, file: &NetFile<'_>, vector_lanes: usize) {
        let Self {
            transform,
            shape,
            width,
            lanes,
            runs,
            ..
        } = *self;
        let (order, layers) = (
            BlockOrder {
                transform,
                vector_lanes,
                width,
            },
            file.architecture().head().layers(),
        );
        for (index, fc0) in self.fc0.chunks_exact_mut(width * lanes).enumerate() {
            let (stored, first) = (file.dense(index / runs, &layers[0]), index % runs * lanes);
            order.fill(
                fc0,
                lanes,
                0..lanes.min(layers[0].outputs() - first),
                stored,
                first,
            );
        }
        for (bucket, rows) in self.rows.chunks_exact_mut(shape.rows()).enumerate() {
            // A float is copied as its bits.
            let numbers = rows.as_flattened_mut();
            for (depth, layer) in layers.iter().enumerate() {
                let stored = file.dense(bucket, layer);
                let inputs = if depth == 0 { 0 } else { layer.inputs() };
                for output in 0..layer.outputs() {
                    numbers[shape.bias(layer.name(), output)] = stored.bias(output);
                    for input in 0..inputs {
                        numbers[shape.weight(layer.name(), output, input)] =
                            stored.weight(output, input);
                    }
                }
            }
        }
    }

    /// Adds to fc0's sums. Like [`Self::finish`], it is a function of its own, which leaves the
    /// other heads' code alone.
    #[inline(never)]
    pub(super) fn feed<S: Simd>(
        &self,
        simd: S,
        bucket: usize,
        first_input: usize,
        sums: &[&[i16]],
        mut inputs: Inputs<'_>,
        partial: &mut Partial,
    ) {
        outlined!(simd, {
            inputs.push(simd, self.transform, sums);
            for (run, partial) in partial[..self.runs].iter_mut().enumerate() {
                let weights = &self.fc0
                    [((bucket * self.runs + run) * self.width + first_input) * self.lanes..];
                if self.lanes == MIN_FC0_LANES {
                    kernels::add_listed_blocks::<S, MIN_FC0_LANES>(
                        simd,
                        &mut inputs,
                        weights,
                        partial,
                    );
                } else {
                    kernels::add_listed_blocks::<S, MAX_FC0_OUTPUTS>(
                        simd,
                        &mut inputs,
                        weights,
                        partial,
                    );
                }
            }
        });
    }

    /// The evaluation, once all inputs have been fed.
    #[inline(never)]
    pub(super) fn finish<S: Simd>(&self, simd: S, bucket: usize, partial: &Partial) -> i32 {
        let sums: &FirstSums = bytemuck::cast_ref(partial);
        let rows = &self.rows[bucket * self.shape.rows()..];
        outlined!(simd, self.shape.run(simd, rows, sums))
    }
}
