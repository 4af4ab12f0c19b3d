//! Training: losses, optimizers, schedules and the loop, in one process or several.
//!
//! A [`Run`] goes from data files to a net, and can be stopped and resumed without changing a bit
//! of the result. A [`Trainer`] takes single steps on batches of your own.
//!
//! ```
//! use std::sync::atomic::AtomicBool;
//!
//! use nnue_core::Generation;
//! use nnue_train::model::{Blueprint, FloatNet};
//! use nnue_train::train::{Event, Resources, Run, Settings};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("endings.txt");
//! # std::fs::write(&path, "8/8/4k3/8/8/4K3/4P3/8 w - - 0 1 | 120 | 0.5")?;
//! let settings = Settings::default()
//!     .with_data(vec![path])
//!     .with_max_epochs(2)
//!     .with_epoch_size(64)
//!     .with_batch_size(16);
//!
//! let blueprint = Blueprint::stockfish(Generation::E, "HalfKAv2_hm^".parse()?, 16)?;
//! let net = FloatNet::initial(blueprint, settings.seed());
//! let mut run = Run::start(net, settings, Resources::new(folder.path()))?;
//! run.train(&AtomicBool::new(false), |event| {
//!     if let Event::Epoch([.., last]) = event {
//!         println!("epoch {}: loss {:?}", last.clock().epochs(), last.train_loss());
//!     }
//!     Ok(())
//! })?;
//! assert!(run.resources().last_checkpoint().exists());
//! let net = run.finish()?.into_net();
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod average;
mod candle;
mod clip;
mod cluster;
mod engine;
mod error;
mod feed;
mod lambda;
mod lightning;
mod loss;
#[cfg(feature = "mpi")]
mod mpi;
mod optimizer;
mod pace;
mod probe;
mod progress;
mod ranges;
mod recipe;
mod record;
mod resources;
mod run;
mod saved;
mod schedule;
mod self_test;
mod settings;
mod sparse;
mod state;
#[cfg(test)]
mod tests;
mod trainer;
mod units;
mod validation;

pub use cluster::Cluster;
pub use error::Error;
pub use pace::Stretch;
pub use progress::{Clock, Epoch, Event, Outcome};
pub use recipe::Recipe;
pub use resources::Resources;
pub use run::{Run, Trained};
pub use saved::Saved;
pub use self_test::SelfTest;
pub use settings::{Loss, Optimizer, Schedule, Settings};
pub use sparse::ops;
pub use trainer::{Compute, Trainer};
