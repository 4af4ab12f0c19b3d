//! A loaded net: its weights laid out for the kernels.

mod accumulator;
mod evaluation;
mod fresh;
mod head;
mod loader;
#[cfg(feature = "std")]
mod open;
mod rows;
mod transformer;
mod worth;

use core::fmt;

use self::head::Head;
#[cfg(feature = "std")]
pub use self::open::OpenError;
pub use self::{accumulator::Accumulator, evaluation::Evaluation, loader::Loader};
pub(crate) use self::{
    head::Portion,
    rows::{PieceSlots, RelationSlots},
    transformer::Transformer,
};
use crate::{Architecture, Backend, Board, Release, simd::Cpu, storage::Slab};

/// A net, ready to evaluate. It never changes, so any number of threads can share it.
///
/// The lifetime is that of the buffer or file that it borrows; one that owns its memory is
/// `Network<'static>`. [`Loader`] has the other ways to load one, and the overrides.
///
/// ```no_run
/// use nnue_core::{Board, Network};
///
/// let network = Network::open("nn-1c0000000000.nnue")?;
/// println!("{} centipawns", network.evaluate(&Board::start()).centipawns());
/// # Ok::<(), nnue_core::OpenError>(())
/// ```
pub struct Network<'a> {
    architecture: Architecture,
    description: Slab<'a, u8>,
    release: Option<Release>,
    /// By the number of pieces.
    buckets: [u8; crate::board::MAX_PIECES + 1],
    pub(crate) cpu: Cpu,
    pub(crate) transformer: Transformer<'a>,
    pub(crate) head: Head<'a>,
}

static_assertions::assert_impl_all!(Network<'static>: Send, Sync);

impl Network<'static> {
    /// Loads a Stockfish net of any generation, or a self-describing net, from a file.
    ///
    /// # Errors
    /// If the file cannot be read or is not a whole, supported net.
    #[cfg(feature = "std")]
    pub fn open(path: impl AsRef<std::path::Path>) -> Result<Self, OpenError> {
        Loader::new().open(path)
    }

    /// Loads a Stockfish net of any generation, or a self-describing net, from bytes at any alignment.
    ///
    /// # Errors
    /// If they are not a whole, supported net.
    #[cfg(feature = "alloc")]
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, crate::LoadError> {
        Loader::new().load(bytes)
    }
}

impl Network<'_> {
    /// The net's shape.
    #[inline(always)]
    pub fn architecture(&self) -> &Architecture {
        &self.architecture
    }

    /// The free text in the net's file, which need not be UTF-8.
    pub fn description(&self) -> &[u8] {
        &self.description
    }

    /// The instruction set that it evaluates with.
    pub fn backend(&self) -> Backend {
        self.cpu.backend()
    }

    /// The value that counts as one pawn on this board; 100 for a bullet net.
    ///
    /// An engine divides its search's score by this to print it.
    pub fn pawn_value(&self, board: &Board) -> f64 {
        self.evaluation(board, [0; 2], 0).pawn_value()
    }

    #[inline(always)]
    pub(crate) fn bucket(&self, board: &Board) -> usize {
        self.buckets[board.piece_count()].into()
    }

    /// `psqt` holds the sums for the board's bucket, the side to move's first.
    #[inline(always)]
    pub(crate) fn evaluation(
        &self,
        board: &Board,
        [us, them]: [i32; 2],
        positional: i32,
    ) -> Evaluation {
        let psqt = if self.architecture.psqt_columns() == 0 {
            0
        } else {
            us.wrapping_sub(them) / 2
        };
        Evaluation {
            psqt,
            positional,
            release: self.release,
            material: board.material() as u16,
        }
    }
}

impl fmt::Debug for Network<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Network({}, {})", self.architecture, self.backend())
    }
}
