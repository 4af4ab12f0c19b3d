//! What the workspace's tests, fuzz targets and benchmarks share.
//!
//! ```
//! use nnue_core::Generation;
//! use nnue_testkit::{Output, games, nets, plain, shapes};
//!
//! let tensors = nets::random(shapes::stockfish(Generation::E, 32), nets::Style::Lively, 1);
//! let network = nets::load(&tensors);
//! for position in games::positions(10, 1) {
//!     let output = Output::from(network.evaluate(&position.to_board()));
//!     assert_eq!(output, plain::evaluate(&tensors, &position));
//! }
//! ```

#![expect(
    clippy::missing_panics_doc,
    reason = "any function here fails the calling test by panicking"
)]

pub mod fixtures;
pub mod games;
pub mod nets;
pub mod plain;
mod position;
pub mod shapes;
pub mod shogi;
pub mod walk;

use std::fmt;

pub use position::Position;

/// A net's two raw outputs. It prints as a line of `nnue-tools eval --raw`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Output {
    /// The part that bypasses the dense layers; 0 for generation A and bullet nets.
    pub psqt: i32,
    /// The output of the layers.
    pub positional: i32,
}

impl From<nnue_core::Evaluation> for Output {
    fn from(evaluation: nnue_core::Evaluation) -> Self {
        Self {
            psqt: evaluation.psqt(),
            positional: evaluation.positional(),
        }
    }
}

impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.psqt, self.positional)
    }
}
