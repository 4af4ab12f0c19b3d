//! The float network that is trained: its shape, its weights, and its forward pass in candle.
//!
//! ```
//! use nnue_core::{Board, Generation};
//! use nnue_train::model::{Blueprint, FloatNet};
//!
//! let blueprint = Blueprint::stockfish(Generation::E, "HalfKAv2_hm^".parse()?, 16)?;
//! let net = FloatNet::initial(blueprint, 42);
//!
//! // Before any training, a net counts material.
//! let queen_up = Board::from_fen("4k3/8/8/8/8/8/8/3QK3 w")?;
//! let score = net.evaluate(&[queen_up])?[0] * net.blueprint().score_scale();
//! assert!((2300.0..2800.0).contains(&score));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod blueprint;
mod forward;
mod initial;
mod margins;
mod net;
mod param;
mod simulation;
mod tensor;

pub(crate) use blueprint::ActivationConstants;
pub use blueprint::Blueprint;
pub use forward::{Inputs, Model};
pub(crate) use margins::Margins;
pub use net::FloatNet;
pub use param::Param;
pub(crate) use simulation::{FLOOR_SLACK, Grid, OutputRounding, Simulation};
pub use tensor::FloatTensor;

/// Why a float net cannot be made or run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The settings do not make a network.
    #[error(transparent)]
    Architecture(#[from] nnue_core::ArchitectureError),
    /// The tensor of this name is missing.
    #[error("there is no tensor {0}")]
    Missing(&'static str),
    /// A tensor has the wrong shape.
    #[error("tensor {name} has shape {found:?}, but {net} needs {expected:?}")]
    #[non_exhaustive]
    Shape {
        /// The tensor's name.
        name: &'static str,
        /// The net that it is meant for.
        net: String,
        /// The shape that it has.
        found: Vec<usize>,
        /// The shape that it should have.
        expected: Vec<usize>,
    },
    /// A net cannot be given another feature set.
    #[error(
        "it holds {holds}, whose features cannot become {wanted}: the only possible change is to add ^"
    )]
    #[non_exhaustive]
    Features {
        /// The net.
        holds: String,
        /// The set that was asked for.
        wanted: String,
    },
    /// A net of this shape cannot be trained.
    #[error(
        "{0} has an integer tail, which can be evaluated and converted, but not trained: training needs tail=float"
    )]
    IntegerTail(String),
    /// candle failed, for example for want of memory on the device.
    #[error(transparent)]
    Candle(#[from] candle_core::Error),
}
