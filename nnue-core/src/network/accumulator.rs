use core::fmt;

use bytemuck::Zeroable;

use super::{
    Evaluation, Network,
    fresh::{Forward, RowBuffer},
};
use crate::{
    Board, Color, MemoryError,
    features::Row,
    kernels::{self, Change, RowAddress, Rows, Sums},
    simd::{Job, Simd},
    storage::{Arena, Slab},
};

/// One perspective's first-layer sums, for engines that keep their own stack.
///
/// An [`Evaluator`](crate::Evaluator) is simpler and faster. With this type you decide what is
/// computed when, from the rows that the network's [`FeatureSet`](crate::features::FeatureSet) names.
///
/// ```
/// use nnue_core::{Accumulator, Board, Color};
/// # let network = nnue_core::Loader::new().bullet(nnue_core::BulletSpec::new()).load(&[1; 24704])?;
///
/// let (before, mut after) = (Board::start(), Board::start());
/// after.play("e2e4".parse()?)?;
/// let [white, black] = Color::ALL.map(|perspective| {
///     let (mut parent, mut child) = (Accumulator::new(&network), Accumulator::new(&network));
///     parent.refresh(&before, perspective);
///     let (mut removed, mut added) = (Vec::new(), Vec::new());
///     let features = network.architecture().features();
///     features.changed_rows(&before, &after, perspective, |row| removed.push(row), |row| added.push(row));
///     child.update_from(&parent, &removed, &added);
///     child
/// });
/// assert_eq!(Accumulator::evaluate(&white, &black, &after), network.evaluate(&after));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Accumulator<'a> {
    network: &'a Network<'a>,
    sums: Slab<'a, i16>,
    perspective: Option<Color>,
}

/// Rows that are removed, and rows that are added, in one pass.
const BATCH: usize = 32;

impl<'a> Accumulator<'a> {
    /// The sums of no rows at all: the network's biases.
    ///
    /// # Panics
    /// If the system is out of memory.
    #[cfg(feature = "alloc")]
    pub fn new(network: &'a Network<'a>) -> Self {
        Self::in_arena(network, Arena::Heap).unwrap_or_else(|error| panic!("{error}"))
    }

    /// The length of the buffer that [`Self::in_buffer`] needs, at any alignment.
    pub fn buffer_len(network: &Network<'_>) -> usize {
        Arena::measure(|arena| arena.take::<i16>(network.transformer.biases().len()))
    }

    /// The network's biases, in your buffer.
    ///
    /// # Errors
    /// If the buffer is shorter than [`Self::buffer_len`].
    pub fn in_buffer(network: &'a Network<'a>, buffer: &'a mut [u8]) -> Result<Self, MemoryError> {
        Self::in_arena(network, Arena::buffer(buffer, Self::buffer_len(network))?)
    }

    fn in_arena(network: &'a Network<'a>, mut arena: Arena<'a>) -> Result<Self, MemoryError> {
        let biases = network.transformer.biases();
        let mut sums = arena.take(biases.len())?;
        sums.copy_from_slice(biases);
        Ok(Self {
            network,
            sums,
            perspective: None,
        })
    }

    /// The sums, without the PSQT part.
    pub fn values(&self) -> &[i16] {
        &self.sums[..self.network.architecture.width()]
    }

    /// Whose sums these are. [`Self::refresh`] sets it and [`Self::update_from`] hands it on; sums
    /// that were built up from the biases row by row have none.
    pub fn perspective(&self) -> Option<Color> {
        self.perspective
    }

    /// Computes the sums for a board from scratch.
    pub fn refresh(&mut self, board: &Board, perspective: Color) {
        let mut rows = RowBuffer::new();
        let change = rows.activate(self.network, board, perspective);
        self.apply(Some(self.network.transformer.biases()), &change);
        self.perspective = Some(perspective);
    }

    /// Adds a row.
    ///
    /// # Panics
    /// If the network has no such row.
    pub fn add(&mut self, row: Row) {
        self.apply_rows(None, &[], &[row]);
    }

    /// Subtracts a row.
    ///
    /// # Panics
    /// If the network has no such row.
    pub fn subtract(&mut self, row: Row) {
        self.apply_rows(None, &[row], &[]);
    }

    /// Becomes `parent` with some rows removed and others added, in one pass.
    ///
    /// # Panics
    /// If `parent` belongs to another network, or the network has no such row.
    pub fn update_from(&mut self, parent: &Accumulator<'_>, removed: &[Row], added: &[Row]) {
        self.assert_same_network(parent);
        self.apply_rows(Some(&parent.sums), removed, added);
        self.perspective = parent.perspective;
    }

    /// Runs the rest of the network on both perspectives' sums for `board`.
    ///
    /// # Panics
    /// If the two belong to different networks, or either has the other's [perspective](Self::perspective).
    pub fn evaluate(white: &Self, black: &Self, board: &Board) -> Evaluation {
        white.assert_same_network(black);
        assert!(
            white.perspective != Some(Color::Black) && black.perspective != Some(Color::White),
            "the first accumulator must be White's and the second Black's"
        );
        let [us, them] = if board.side_to_move() == Color::White {
            [white, black]
        } else {
            [black, white]
        };
        let network = white.network;
        network.cpu.run(Forward {
            network,
            board,
            accumulators: Some([&us.sums, &them.sums]),
            record: None,
        })
    }

    fn assert_same_network(&self, other: &Accumulator<'_>) {
        assert!(
            core::ptr::addr_eq(self.network, other.network),
            "the accumulators belong to different networks"
        );
    }

    fn apply_rows(&mut self, mut from: Option<&[i16]>, removed: &[Row], added: &[Row]) {
        let (mut removed, mut added) = (removed.chunks(BATCH), added.chunks(BATCH));
        for _ in 0..removed.len().max(added.len()).max(1) {
            let (mut removed_rows, mut added_rows) = Zeroable::zeroed();
            let removed = self.locate(removed.next().unwrap_or_default(), &mut removed_rows);
            let added = self.locate(added.next().unwrap_or_default(), &mut added_rows);
            self.apply(from.take(), &Change { removed, added });
        }
    }

    /// Puts wide rows at the front of `addresses`, and narrow ones at the back.
    fn locate<'b>(&self, rows: &[Row], addresses: &'b mut [RowAddress; BATCH]) -> Rows<'b> {
        let features = self.network.architecture.features();
        let (mut wide, mut narrow) = (0, BATCH);
        for row in rows {
            let block = (0..features.blocks().len())
                .find(|&block| row.index() < features.block_rows(block).end);
            let block = block.unwrap_or_else(|| panic!("the network has no row {}", row.index()));
            let address = self.network.transformer.places()[block]
                .address((row.index() - features.block_rows(block).start) as u32);
            if features.blocks()[block].has_pieces() {
                addresses[wide] = address;
                wide += 1;
            } else {
                narrow -= 1;
                addresses[narrow] = address;
            }
        }
        Rows {
            wide: &addresses[..wide],
            narrow: &addresses[narrow..],
        }
    }

    fn apply(&mut self, from: Option<&[i16]>, change: &Change<'_>) {
        struct Apply<'a>(kernels::Table<'a>, Sums<'a>, &'a Change<'a>);
        impl Job for Apply<'_> {
            type Output = ();

            #[inline(always)]
            fn run<S: Simd>(self, simd: S) {
                let Self(table, sums, change) = self;
                kernels::pass(simd, table, sums, change, 0..table.width);
            }
        }
        let [sums] = match from {
            Some(from) => [Sums::copy(from, &mut self.sums)],
            None => Sums::within(&mut self.sums, self.network.transformer.width(), [[0, 0]]),
        };
        self.network
            .cpu
            .run(Apply(self.network.transformer.table(), sums, change));
    }
}

impl fmt::Debug for Accumulator<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Accumulator").field(&self.values()).finish()
    }
}
