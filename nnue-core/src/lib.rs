//! NNUE evaluation for chess engines: any Stockfish net from 12 to 19, or a bullet net, bit for
//! bit, on any CPU, with or without an operating system.
//!
//! ```no_run
//! use nnue_core::{Board, Evaluator, Network};
//!
//! let network = Network::open("nn-1c0000000000.nnue")?; // shared by all threads
//! let mut evaluator = Evaluator::new(&network, &Board::start()); // one per thread
//! evaluator.push("e2e4".parse()?)?; // records the move and computes nothing
//! println!("{} centipawns for Black", evaluator.evaluate().centipawns());
//! evaluator.pop()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! - [`Network`] is a loaded net, and evaluates single positions. [`Loader`] loads bullet nets, and
//!   loads without a heap or in place.
//! - [`Evaluator`] follows a search. [`Accumulator`] is for engines that keep their own stack.
//! - [`Board`] and [`Move`] are filled from whatever board the engine has.
//! - [`architecture`], [`features`] and [`mod@format`] are for trainers and tools.
//!
//! # Cargo features
//!
//! | Feature | Adds |
//! |---|---|
//! | none | Everything that works in a buffer of yours. On x86-64 the back end is still chosen at run time. |
//! | `alloc` | Networks and evaluators on the heap, and writing files. |
//! | `std` (default) | Loading from a path, huge pages on Linux, and run-time detection on Arm. |
//! | `builtin-net` | `Network::builtin` and `BUILTIN_NET`: a 2 MB net, so that nothing need be downloaded. |
//! | `shakmaty` | Conversions from the types of shakmaty 0.30. That crate is under the GPL. |
//! | `shogi` | The `shogi` module: a small value network for shogi. |

#![no_std]
#![allow(
    clippy::needless_range_loop,
    reason = "loops with constant bounds unroll into registers; iterators over arrays often do not"
)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

pub mod architecture;
mod board;
#[cfg(feature = "builtin-net")]
mod builtin;
mod evaluator;
pub mod features;
pub mod format;
mod kernels;
mod network;
#[cfg(feature = "shogi")]
pub mod shogi;
mod simd;
mod storage;

#[cfg(feature = "builtin-net")]
pub use crate::builtin::BUILTIN_NET;
#[cfg(feature = "std")]
pub use crate::network::OpenError;
pub use crate::{
    architecture::{
        Activation, Architecture, ArchitectureError, BulletSpec, FtScale, Generation, Layer,
        Release,
    },
    board::{
        Board, BoardError, Color, FenError, Move, MoveError, ParseMoveError, Piece, Role, Square,
    },
    evaluator::Evaluator,
    format::LoadError,
    network::{Accumulator, Evaluation, Loader, Network},
    simd::{Backend, UnknownBackend},
    storage::MemoryError,
};
