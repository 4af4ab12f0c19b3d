//! Training for NNUE networks.

pub mod output;
pub mod text;
