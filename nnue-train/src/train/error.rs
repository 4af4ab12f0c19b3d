//! Why training cannot start or go on.

use std::io;

use crate::{data, model};

/// Why training cannot start or go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range.
    #[error("{name} is {value}; it must be {rule}")]
    #[non_exhaustive]
    Setting {
        /// Its flag, without the dashes.
        name: &'static str,
        /// Its value.
        value: String,
        /// What is allowed.
        rule: &'static str,
    },
    /// The loss or a weight has become infinite or NaN. Nothing has been saved since.
    #[error("{what} is not finite at step {step}")]
    #[non_exhaustive]
    NotFinite {
        /// The loss, the validation loss or a tensor.
        what: String,
        /// The step, counted from 1.
        step: u64,
    },
    /// A batch has no positions.
    #[error("a batch is empty")]
    EmptyBatch,
    /// The checkpoint holds only a net.
    #[error("it holds a net, but no run to resume")]
    NoRun,
    /// The checkpoint's record of its run cannot be used, for this reason.
    #[error("its saved run cannot be resumed: {0}")]
    BadRun(String),
    /// The fast path cannot train this net.
    #[error("only the candle path can train {0}")]
    Unsupported(String),
    /// Quantization cannot be simulated for this net.
    #[error("quantization is simulated only for Stockfish's kind of net, and not for {0}")]
    NoSimulation(String),
    /// The [operations](super::ops) were used in a way that they cannot be, for this reason.
    #[error("{0}")]
    Misuse(&'static str),
    /// The processes of a cluster do not have the same of this.
    #[error("the ranks have different {0}")]
    RanksDiffer(&'static str),
    /// MPI cannot be used, for this reason.
    #[error("cannot use MPI: {0}")]
    Mpi(&'static str),
    /// The system has no memory for the table's gradient or a batch's accumulators.
    #[error("there is not enough memory for this net and batch size")]
    Memory(#[source] io::Error),
    /// The data cannot be read.
    #[error(transparent)]
    Data(#[from] data::Error),
    /// The net cannot be built.
    #[error(transparent)]
    Model(#[from] model::Error),
    /// candle failed.
    #[error(transparent)]
    Candle(#[from] candle_core::Error),
    /// A file cannot be written, or the callback failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}
