//! From training data to a `.nnue` file that Stockfish loads, with no Python and no GPU.
//!
//! | Module | Job |
//! |---|---|
//! | [`data`] | Reading, writing, filtering and loading training data |
//! | [`features`], [`model`] | Factorized feature sets, and the float net |
//! | [`train`] | Losses, optimizers, schedules and the loop |
//! | [`checkpoint`] | Float nets in files, nnue-pytorch's included |
//! | [`net`] | Opening a net in any form, and the shapes of known nets |
//! | [`export`], [`permute`] | Quantizing, and ordering neurons for faster evaluation |
//! | [`output`] | Files that appear only when they are whole |
//!
//! The library prints nothing; it reports progress through callbacks. The crates whose types are
//! in its signatures are re-exported, so that you can use the same versions.

#![warn(missing_debug_implementations)]

pub mod checkpoint;
pub mod data;
pub mod export;
pub mod features;
pub mod model;
pub mod net;
pub mod output;
pub mod permute;
// Shared with nnue-tools, which requires this exact version. It is no part of the stable API.
mod show;
#[doc(hidden)]
pub mod text;
pub mod train;
mod unpack;

pub use {candle_core, nnue_core, shakmaty};
