//! Opening a net in whatever form it has, and the shapes of known nets.
//!
//! A [`Source`] says where a net is, and a [`Shape`] what you know of it. [`Source::open`] takes a
//! `.nnue`, a bullet file or a checkpoint, and its [`AnyNet`] becomes floats or integers. A new net
//! starts from a [`Preset`].
//!
//! ```
//! use nnue_core::Board;
//! use nnue_train::checkpoint;
//! use nnue_train::model::FloatNet;
//! use nnue_train::net::{Preset, Shape, Source};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("last.safetensors");
//! let narrow = Shape::new().l1(Some(16));
//! let blueprint = "sf17".parse::<Preset>()?.blueprint(&narrow)?;
//! checkpoint::save(&path, &FloatNet::initial(blueprint, 1), &[], &Default::default())?;
//!
//! for source in [Source::File(path), Source::BuiltIn] {
//!     let tensors = source.open(&Shape::new())?.into_tensors(|_clamped| {})?;
//!     let loader = Shape::from(tensors.architecture()).loader();
//!     let queen_up = Board::from_fen("4k3/8/8/8/8/8/8/3QK3 w")?;
//!     assert!(loader.load(&tensors.to_bytes())?.evaluate(&queen_up).value() > 500);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod any;
mod error;
mod open;
mod preset;
mod shape;
mod unpack;

pub use any::AnyNet;
pub use error::Error;
pub use open::Source;
pub use preset::Preset;
pub use shape::Shape;
