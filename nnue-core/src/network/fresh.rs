//! Evaluation without an evaluator. It works through the columns in pieces that fit on the stack.

use bytemuck::Zeroable;

use super::{Evaluation, Network, PieceSlots, Portion, RelationSlots};
use crate::{
    Board, Color,
    kernels::{self, BLOCK, Change, Inputs, PSQT_LANES, Sums},
    simd::{Job, Simd},
};

/// Columns of each half that are transformed at a time.
const CHUNK: usize = 256;
const CHUNK_STORAGE: (usize, usize) = Inputs::lens(2 * CHUNK);

/// Room for all the rows that a board can activate.
pub(super) struct RowBuffer(PieceSlots, RelationSlots);

impl RowBuffer {
    pub(super) fn new() -> Self {
        Self(Zeroable::zeroed(), Zeroable::zeroed())
    }

    /// The change from an empty board to this one.
    #[inline(always)]
    pub(super) fn activate(
        &mut self,
        network: &Network<'_>,
        board: &Board,
        perspective: Color,
    ) -> Change<'_> {
        let added = network
            .transformer
            .rows
            .active(board, perspective, &mut self.0, &mut self.1);
        Change {
            added,
            ..Change::default()
        }
    }
}

impl Network<'_> {
    /// Evaluates one position from scratch. It allocates nothing and uses a few KiB of stack.
    ///
    /// In a search, an [`Evaluator`](crate::Evaluator) is several times as fast.
    pub fn evaluate(&self, board: &Board) -> Evaluation {
        self.cpu.run(Forward {
            network: self,
            board,
            accumulators: None,
            record: None,
        })
    }

    /// Writes the first dense layer's inputs in the file's order, the side to move's first.
    ///
    /// # Panics
    /// For a single-layer net, or unless `inputs` has as many elements as that layer has inputs.
    pub fn activations(&self, board: &Board, inputs: &mut [u8]) {
        assert!(
            self.head.transform().is_some(),
            "a single-layer net has no hidden layers"
        );
        assert_eq!(
            inputs.len(),
            self.head.input_bytes(),
            "the slice must hold exactly fc0's inputs"
        );
        self.cpu.run(Forward {
            network: self,
            board,
            accumulators: None,
            record: Some(inputs),
        });
    }
}

/// The whole net, from given accumulators (the side to move's first) or else from scratch.
pub(super) struct Forward<'a> {
    pub(super) network: &'a Network<'a>,
    pub(super) board: &'a Board,
    pub(super) accumulators: Option<[&'a [i16]; 2]>,
    /// Where to keep the inputs, in the file's order.
    pub(super) record: Option<&'a mut [u8]>,
}

impl Job for Forward<'_> {
    type Output = Evaluation;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> Evaluation {
        #[repr(align(64))]
        struct Aligned<T>(T);

        let Self { network, board, .. } = self;
        let (table, head) = (network.transformer.table(), &network.head);
        let mut chunk = Aligned([0; 2 * CHUNK + PSQT_LANES]);
        let (mut bytes, mut nonzero) = (Aligned([0; CHUNK_STORAGE.0]), [0; CHUNK_STORAGE.1]);
        let (mut psqt, mut partial, mut positional) = ([0; 2], Default::default(), None);
        let (bucket, mut rows) = (network.bucket(board), None);
        for (side, perspective) in [board.side_to_move(), !board.side_to_move()]
            .into_iter()
            .enumerate()
        {
            let (from, change) = if let Some(accumulators) = self.accumulators {
                (accumulators[side], Change::default())
            } else {
                let rows = rows.get_or_insert_with(RowBuffer::new);
                (
                    network.transformer.biases(),
                    rows.activate(network, board, perspective),
                )
            };
            for first in (0..table.width / 2).step_by(CHUNK) {
                let columns = first..(first + CHUNK).min(table.width / 2);
                for (half, start) in [0, table.width / 2].into_iter().enumerate() {
                    let sums = Sums::copy(from, &mut chunk.0[half * columns.len()..]);
                    kernels::pass(
                        simd,
                        table,
                        sums,
                        &change,
                        start + columns.start..start + columns.end,
                    );
                }
                psqt[side] = kernels::psqt_of(&chunk.0, 2 * columns.len(), bucket);
                let portion = Portion {
                    side,
                    first,
                    sums: [&chunk.0[..2 * columns.len()]],
                };
                let inputs = Inputs::new(&mut bytes.0, &mut nonzero);
                positional = head.feed(simd, bucket, portion, inputs, &mut partial);
                if let (Some(record), Some(transform)) = (&mut self.record, head.transform()) {
                    let record = &mut record[side * head.input_bytes() / 2..];
                    let mut blocks = bytes.0.chunks_exact(BLOCK);
                    transform.for_each_block(S::LANES, table.width, columns, |place| {
                        record[place..][..BLOCK].copy_from_slice(blocks.next().unwrap_or_default());
                    });
                }
            }
        }
        network.evaluation(board, psqt, positional.unwrap_or_default())
    }
}
