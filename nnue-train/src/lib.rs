//! Training for NNUE networks.

pub mod checkpoint;
pub mod data;
pub mod export;
pub mod features;
pub mod model;
pub mod output;
pub mod permute;
pub mod text;
pub mod train;
