//! Following a search.

use core::fmt;

use super::{Board, Color, Evaluation, Move, MoveError, Network, board::Change};
use crate::{
    MemoryError,
    kernels::shogi::LineSums,
    simd::{Job, Simd},
    storage::{Arena, Slab},
};

/// A stack of positions, each with the sums before the first ReLU for both sides to move.
///
/// A move changes a copy of its parent's sums, so taking it back restores them exactly.
pub struct Evaluator<'a> {
    network: &'a Network<'a>,
    boards: Slab<'a, Board>,
    /// By ply, table and viewer.
    sums: Slab<'a, [LineSums; 2]>,
    inputs: Slab<'a, LineSums>,
    top: usize,
}

static_assertions::assert_impl_all!(Evaluator<'static>: Send);

impl<'a> Evaluator<'a> {
    /// How many plies [`Self::new`] makes room for.
    pub const DEFAULT_MAX_PLIES: usize = 512;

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
        Self::reserve(network, board, max_plies, &mut Arena::Heap)
            .map(|evaluator| evaluator.at(board))
    }

    /// The length of the buffer that [`Self::in_buffer`] needs, at any alignment.
    pub fn buffer_len(network: &Network<'_>, max_plies: usize) -> usize {
        Arena::measure(|arena| {
            Evaluator::reserve(network, &Board::start(), max_plies, arena).is_ok()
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
        let mut arena = Arena::buffer(buffer, Self::buffer_len(network, max_plies))?;
        Self::reserve(network, board, max_plies, &mut arena).map(|evaluator| evaluator.at(board))
    }

    fn reserve(
        network: &'a Network<'a>,
        filler: &Board,
        max_plies: usize,
        arena: &mut Arena<'a>,
    ) -> Result<Self, MemoryError> {
        let (plies, tables) = (max_plies.saturating_add(1), network.folded.len());
        Ok(Self {
            network,
            sums: arena.take(plies.saturating_mul(tables))?,
            boards: arena.take_filled(plies, *filler)?,
            inputs: arena.take(tables)?,
            top: 0,
        })
    }

    fn at(mut self, board: &Board) -> Self {
        self.reset(board);
        self
    }

    /// The network that it evaluates with.
    pub fn network(&self) -> &'a Network<'a> {
        self.network
    }

    /// The current position.
    #[inline]
    pub fn board(&self) -> &Board {
        &self.boards[self.top]
    }

    /// The number of moves and null moves since the root.
    pub const fn ply(&self) -> usize {
        self.top
    }

    /// Starts again from a new root.
    pub fn reset(&mut self, board: &Board) {
        (self.top, self.boards[0]) = (0, *board);
        self.network.cpu.run(Refresh(self));
    }

    /// Plays a move, as [`Board::play`] does, and updates the sums.
    ///
    /// # Errors
    /// If the move does not fit the position, or the stack is full. Nothing has then changed.
    pub fn push(&mut self, mv: Move) -> Result<(), MoveError> {
        self.check_room()?;
        let change = self.board().change(mv)?;
        self.network.cpu.run(Push(self, Some(&change)));
        Ok(())
    }

    /// Passes the turn.
    ///
    /// # Errors
    /// If the stack is full.
    pub fn push_null(&mut self) -> Result<(), MoveError> {
        self.check_room()?;
        self.network.cpu.run(Push(self, None));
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
        self.network.cpu.run(Evaluate(self))
    }

    fn check_room(&self) -> Result<(), MoveError> {
        if self.top + 1 < self.boards.len() {
            Ok(())
        } else {
            Err(MoveError::TooDeep(self.top))
        }
    }
}

impl fmt::Debug for Evaluator<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Evaluator({} at ply {})", self.board(), self.top)
    }
}

struct Refresh<'e, 'a>(&'e mut Evaluator<'a>);

impl Job for Refresh<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Evaluator {
            network,
            boards,
            sums,
            ..
        } = self.0;
        for (table, sums) in network.folded.iter().zip(sums.iter_mut()) {
            for viewer in Color::ALL {
                sums[viewer as usize] = table.sum(simd, &boards[0], viewer);
            }
        }
    }
}

/// A move, or with no change a null move.
struct Push<'e, 'a>(&'e mut Evaluator<'a>, Option<&'e Change>);

impl Job for Push<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(
            Evaluator {
                network,
                boards,
                sums,
                top,
                ..
            },
            change,
        ) = self;
        let [before, after, ..] = &mut boards[*top..] else {
            unreachable!("there is room")
        };
        *after = *before;
        match change {
            Some(change) => after.apply(change),
            None => after.play_null(),
        }
        let (parents, children) =
            sums[*top * network.folded.len()..].split_at_mut(network.folded.len());
        for ((table, parent), child) in network.folded.iter().zip(parents).zip(children) {
            for viewer in Color::ALL {
                let sums = &mut child[viewer as usize];
                *sums = parent[viewer as usize];
                if let Some(change) = change {
                    table.update(simd, sums, [before, after], change, viewer);
                }
            }
        }
        *top += 1;
    }
}

struct Evaluate<'e, 'a>(&'e mut Evaluator<'a>);

impl Job for Evaluate<'_, '_> {
    type Output = Evaluation;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Evaluation {
        let Evaluator {
            network,
            boards,
            sums,
            inputs,
            top,
        } = self.0;
        let (board, sums) = (&boards[*top], &sums[*top * network.folded.len()..]);
        for ((table, sums), inputs) in network.folded.iter().zip(sums).zip(inputs.iter_mut()) {
            let mut activated = sums[board.side_to_move() as usize];
            table.activate(simd, &mut activated, board);
            *inputs = activated;
        }
        network.finish(simd, inputs)
    }
}
