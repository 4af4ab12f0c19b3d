//! The first layer and the optimizer's step as candle operations, for a head of your own.
//!
//! A [`FirstLayer`] cuts a batch into [`Part`]s, and gives each as tensors that candle can
//! differentiate. An [`Updater`] then steps the layer and your variables. Both run on the CPU and on
//! CUDA devices, but **have never run on a GPU**.
//!
//! ```
//! use nnue_train::candle_core::{DType, Device, Var};
//! use nnue_train::data::{Entry, GameResult};
//! use nnue_train::model::{Blueprint, FloatNet};
//! use nnue_train::train::Settings;
//! use nnue_train::train::ops::{FirstLayer, Updater};
//!
//! let net = FloatNet::initial(Blueprint::bullet("hidden=16".parse()?, false)?, 1);
//! let mut layer = FirstLayer::new(&net, &Device::Cpu)?;
//! let head = Var::zeros((32, 1), DType::F32, &Device::Cpu)?;
//! let mut updater = Updater::new(Settings::default(), &layer, [head.clone()])?;
//!
//! let batch = [Entry::from_chess(&shakmaty::Chess::new(), None, 300, 0, GameResult::Win).unwrap()];
//! let gradients = layer.run(&batch, |part| {
//!     let outputs = part.sums()?.tanh()?.matmul(&head)?;
//!     (outputs - 1.0)?.sqr()?.sum_all()?.backward()
//! })?;
//! updater.step(&mut layer, &gradients, 1e-3)?;
//! assert!(head.abs()?.sum_all()?.to_scalar::<f32>()? > 0.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! On the CPU the parts already run in parallel, so candle's own threads only cost time, and so
//! does its counting of the cores before every matrix product. To stop both, set
//! `RAYON_NUM_THREADS=1` and give rayon's pool its size in code.

mod cpu;
#[cfg(feature = "cuda")]
mod cuda;
#[cfg(test)]
mod emulator;
mod engine;
mod first_layer;
mod gpu;
mod launch;
mod part;
mod step;
mod storage;
#[cfg(test)]
mod tests;
mod updater;

pub(in crate::train) use engine::Operations;
pub use first_layer::FirstLayer;
pub(in crate::train) use launch::Processor;
pub use part::Part;
pub use updater::Updater;
