//! The lightweight shogi value network, in `f32`. It needs the `shogi` feature, and neither `std`
//! nor a heap.
//!
//! ```
//! use nnue_core::shogi::{Evaluator, Network, Board, Weights};
//!
//! // Tensors by their PyTorch names, from a file or from flash. These are all 0.5.
//! let halves = [0.5; 1000];
//! let weights = Weights::new(|name| {
//!     let shape: &[usize] = match name {
//!         "l1_1.weight" => &[29, 2],
//!         "l1_2.weight" => &[58, 2],
//!         "l2_1.weight" => &[1, 2, 9, 1],
//!         "l2_2.weight" => &[1, 2, 1, 9],
//!         "l3.weight" => &[1, 18],
//!         "l4.weight" => &[1, 1],
//!         _ => &[1],
//!     };
//!     Some((shape, &halves[..shape.iter().product()]))
//! })?;
//! let mut buffer = vec![0; Network::buffer_len(&weights)];
//! let network = Network::in_buffer(&weights, &mut buffer)?; // or `Network::new`, on the heap
//!
//! let mut stack = [0; 4096];
//! let mut evaluator = Evaluator::in_buffer(&network, &Board::start(), 3, &mut stack)?;
//! evaluator.push("7g7f".parse()?)?;
//! let (incremental, fresh) = (evaluator.evaluate(), network.evaluate(evaluator.board()));
//! assert!((incremental.logit() - fresh.logit()).abs() < 1e-4);
//! evaluator.pop()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bag;
mod board;
mod check;
mod embedding;
mod evaluator;
mod fold;
mod moves;
mod network;
mod piece;
mod sfen;
mod weights;

pub use self::{
    board::{Board, BoardError},
    embedding::Embedder,
    evaluator::Evaluator,
    moves::{Move, MoveError, ParseMoveError},
    network::{Evaluation, LoadError, Network},
    piece::{Color, Piece, Role, Square},
    sfen::SfenError,
    weights::{Sizes, TensorError, Weights},
};
