//! The lazy accumulator stack.

mod network_ref;
mod pool;
mod update;

use core::fmt;

use self::{network_ref::NetworkRef, pool::Slot, update::Accumulators};
use crate::{
    Board, Evaluation, MemoryError, Move, MoveError, Network,
    kernels::{self, Inputs},
    network::Portion,
    simd::{Job, Simd, outlined},
    storage::{Arena, Slab, no_padding},
};

/// Follows a search move by move, and evaluates with as little work as it can. Make one per thread.
///
/// [`push`](Self::push) and [`pop`](Self::pop) only keep track of the board. All arithmetic happens in
/// [`evaluate`](Self::evaluate), so a node that is never evaluated costs next to nothing. Nothing
/// allocates after set-up.
///
/// ```
/// use nnue_core::{Board, Evaluator};
/// # let network = nnue_core::Loader::new().bullet(nnue_core::BulletSpec::new()).load(&[1; 24704])?;
///
/// let mut evaluator = Evaluator::new(&network, &Board::start());
/// evaluator.push("e2e4".parse()?)?;
/// evaluator.push("c7c5".parse()?)?;
/// assert_eq!(evaluator.evaluate(), network.evaluate(evaluator.board()));
/// evaluator.pop()?;
/// assert_eq!(evaluator.ply(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Evaluator<'a> {
    network: NetworkRef<'a>,
    plies: Slab<'a, Ply>,
    top: usize,
    accumulators: Accumulators<'a>,
    inputs: Slab<'a, u8>,
    nonzero: Slab<'a, u16>,
}

static_assertions::assert_impl_all!(Evaluator<'static>: Send);

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Ply {
    board: Board,
    /// Where each colour's accumulator is, if they are stored.
    slots: [Slot; 2],
    state: State,
    filler: [u8; FILLER],
}

const FILLER: usize = 128 - size_of::<Board>() - 2 * size_of::<Slot>() - size_of::<State>();

no_padding!(Ply {
    board: Board,
    slots: [Slot; 2],
    state: State,
    filler: [u8; FILLER]
});
no_padding!(enum State);

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// Nothing below this ply has been evaluated.
    Unvisited,
    /// One evaluation has passed through it.
    Visited,
    /// Its accumulators are in the pool.
    Stored,
}

impl<'a> Evaluator<'a> {
    /// How many plies [`Self::new`] makes room for.
    pub const DEFAULT_MAX_PLIES: usize = 256;

    /// An evaluator at the root of a search.
    ///
    /// # Panics
    /// If the system is out of memory.
    #[cfg(feature = "alloc")]
    pub fn new(network: &'a Network<'a>, board: &Board) -> Self {
        Self::with_max_plies(network, board, Self::DEFAULT_MAX_PLIES)
            .unwrap_or_else(|error| panic!("{error}"))
    }

    /// An evaluator with room for this many moves after the root.
    ///
    /// # Errors
    /// If the system does not have the memory.
    #[cfg(feature = "alloc")]
    pub fn with_max_plies(
        network: &'a Network<'a>,
        board: &Board,
        max_plies: usize,
    ) -> Result<Self, MemoryError> {
        Self::in_arena(
            NetworkRef::Borrowed(network),
            board,
            max_plies,
            &mut Arena::Heap,
        )
    }

    /// An evaluator that keeps its network alive, so that a search thread can own it while the
    /// engine remains free to load another net.
    ///
    /// ```
    /// use std::{sync::Arc, thread};
    /// use nnue_core::{Board, Evaluator};
    /// # let network = nnue_core::Loader::new().bullet(nnue_core::BulletSpec::new()).load(&[1; 24704])?;
    ///
    /// let expected = network.evaluate(&Board::start());
    /// let mut evaluator = Evaluator::shared(Arc::new(network), &Board::start(), 128)?;
    /// assert_eq!(thread::spawn(move || evaluator.evaluate()).join().unwrap(), expected);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the system does not have the memory.
    #[cfg(all(feature = "alloc", target_has_atomic = "ptr"))]
    pub fn shared(
        network: alloc::sync::Arc<Network<'a>>,
        board: &Board,
        max_plies: usize,
    ) -> Result<Self, MemoryError> {
        Self::in_arena(
            NetworkRef::Shared(network),
            board,
            max_plies,
            &mut Arena::Heap,
        )
    }

    /// The length of the buffer that [`Self::in_buffer`] needs, at any alignment.
    pub fn buffer_len(network: &Network<'_>, max_plies: usize) -> usize {
        Arena::measure(|arena| {
            Evaluator::in_arena(
                NetworkRef::Borrowed(network),
                &Board::EMPTY,
                max_plies,
                arena,
            )
            .is_ok()
        })
    }

    /// An evaluator in your buffer, with room for this many moves after the root.
    ///
    /// # Errors
    /// If the buffer is shorter than [`Self::buffer_len`].
    pub fn in_buffer(
        network: &'a Network<'a>,
        board: &Board,
        max_plies: usize,
        buffer: &'a mut [u8],
    ) -> Result<Self, MemoryError> {
        Self::in_arena(
            NetworkRef::Borrowed(network),
            board,
            max_plies,
            &mut Arena::buffer(buffer, Self::buffer_len(network, max_plies))?,
        )
    }

    fn in_arena(
        network: NetworkRef<'a>,
        board: &Board,
        max_plies: usize,
        arena: &mut Arena<'a>,
    ) -> Result<Self, MemoryError> {
        let plies = max_plies.saturating_add(1);
        let (inputs, nonzero) = Inputs::lens(network.head.input_bytes());
        Ok(Self {
            accumulators: Accumulators::new(&network.transformer, plies, arena)?,
            network,
            plies: arena.take_filled(
                plies,
                Ply {
                    board: *board,
                    slots: [Slot::default(); 2],
                    state: State::Unvisited,
                    filler: [0; _],
                },
            )?,
            top: 0,
            inputs: arena.take(inputs)?,
            nonzero: arena.take(nonzero)?,
        })
    }

    /// The network that it evaluates with.
    pub fn network(&self) -> &Network<'a> {
        &self.network
    }

    /// The current position.
    #[inline]
    pub fn board(&self) -> &Board {
        &self.plies[self.top].board
    }

    /// The number of moves and null moves since the root.
    #[inline]
    pub fn ply(&self) -> usize {
        self.top
    }

    /// Starts again from a new root. The refresh cache stays warm.
    pub fn reset(&mut self, board: &Board) {
        self.top = 0;
        (self.plies[0].board, self.plies[0].state) = (*board, State::Unvisited);
    }

    /// Plays a move. Its legality is the engine's business: only what would corrupt the board is refused.
    ///
    /// # Errors
    /// See [`MoveError`]. The evaluator is then unchanged.
    #[inline]
    pub fn push(&mut self, mv: Move) -> Result<(), MoveError> {
        self.push_with(|board, next| board.play_into(mv, next))
    }

    /// Passes the turn.
    ///
    /// # Errors
    /// If there is no room for another ply. The evaluator is then unchanged.
    #[inline]
    pub fn push_null(&mut self) -> Result<(), MoveError> {
        self.push_with(|board, next| {
            *next = *board;
            next.play_null();
            Ok(())
        })
    }

    #[inline(always)]
    fn push_with(
        &mut self,
        play: impl FnOnce(&Board, &mut Board) -> Result<(), MoveError>,
    ) -> Result<(), MoveError> {
        let Some([current, next]) = self.plies[self.top..].first_chunk_mut() else {
            return Err(MoveError::TooDeep(self.top));
        };
        play(&current.board, &mut next.board)?;
        next.state = State::Unvisited;
        self.top += 1;
        Ok(())
    }

    /// Takes back the last move or null move.
    ///
    /// # Errors
    /// At the root.
    #[inline]
    pub fn pop(&mut self) -> Result<(), MoveError> {
        self.top = self.top.checked_sub(1).ok_or(MoveError::AtRoot)?;
        Ok(())
    }

    /// Evaluates the current position.
    pub fn evaluate(&mut self) -> Evaluation {
        self.network.cpu.run(self)
    }
}

impl Job for &mut Evaluator<'_> {
    type Output = Evaluation;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Evaluation {
        let (network, top) = (&*self.network, self.top);
        let transformer = &network.transformer;
        let plies = &mut self.plies[..=top];
        if plies[top].state != State::Stored {
            let (mut base, fork) = plan(plies);
            if let Some(fork) = fork {
                let (accumulators, plies) = (&mut self.accumulators, &mut plies[..=fork]);
                outlined!(
                    simd,
                    accumulators.update(simd, transformer, plies, base, None)
                );
                base = Some(fork);
            }
            let accumulators = &mut self.accumulators;
            if let Some(output) = network.head.square_output()
                && network.architecture().psqt_columns() == 0
            {
                let board = &plies[top].board;
                let bucket = network.bucket(board);
                let weights =
                    output.square_weights(transformer.width(), bucket, board.side_to_move());
                if let Some(sum) =
                    accumulators.update(simd, transformer, plies, base, Some(weights))
                {
                    return network.evaluation(
                        &plies[top].board,
                        [0; 2],
                        output.finish(bucket, sum),
                    );
                }
            } else {
                accumulators.update(simd, transformer, plies, base, None);
            }
        }
        let Ply { board, slots, .. } = &plies[top];
        let (us, width, bucket) = (
            board.side_to_move(),
            transformer.width(),
            network.bucket(board),
        );
        let sums = [us, !us].map(|side| self.accumulators.pool.get(slots[side as usize]));
        let psqt = sums.map(|sums| kernels::psqt_of(sums, width, bucket));
        let portion = Portion {
            side: 0,
            first: 0,
            sums: sums.map(|sums| &sums[..width]),
        };
        let inputs = Inputs::new(&mut self.inputs, &mut self.nonzero);
        let positional = network
            .head
            .feed(simd, bucket, portion, inputs, &mut Default::default());
        network.evaluation(board, psqt, positional.unwrap_or_default())
    }
}

/// The last ply whose sums are stored, and a later one to store on the way to the top.
///
/// Plies that were never evaluated are jumped over in one pass. One is worth storing only where the
/// tree branches: at the deepest that an earlier evaluation has passed through too.
#[inline(always)]
fn plan(plies: &mut [Ply]) -> (Option<usize>, Option<usize>) {
    let (mut fork, top) = (None, plies.len() - 1);
    for (index, ply) in plies[..top].iter_mut().enumerate().rev() {
        match ply.state {
            State::Stored => return (Some(index), fork),
            State::Visited if fork.is_none() => fork = Some(index),
            _ => ply.state = State::Visited,
        }
    }
    (None, fork)
}

impl fmt::Debug for Evaluator<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Evaluator({} at ply {})", self.board(), self.top)
    }
}
