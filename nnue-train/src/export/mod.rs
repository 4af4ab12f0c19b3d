//! Between float nets and nnue-core's integer tensors.
//!
//! ```
//! use nnue_core::{Board, Generation, Network};
//! use nnue_train::export;
//! use nnue_train::model::{Blueprint, FloatNet};
//!
//! let net = FloatNet::initial(Blueprint::stockfish(Generation::E, "HalfKAv2_hm^".parse()?, 16)?, 7);
//! let file = export::quantize(&net)?.tensors().to_bytes();
//!
//! let board = Board::from_fen("4k3/8/8/8/8/8/8/R3K3 w")?;
//! let integer = export::score(&Network::from_bytes(&file)?, &board);
//! let float = net.evaluate(&[board])?[0] * net.blueprint().score_scale();
//! assert!((integer - float).abs() < 20.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod dequantize;
mod quantize;
mod range;
mod stats;

pub use dequantize::dequantize;
pub use quantize::{Quantized, quantize};
pub use range::{Clamped, OutOfRange};
pub use stats::{ErrorStats, Summary, score};
