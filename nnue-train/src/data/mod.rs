//! Training data: labelled positions, their file formats, and a loader that feeds a trainer.
//!
//! - [`Reader`] and [`Writer`] stream [`Entry`]s in any [`Format`], compressed or not.
//! - [`SkipRules`] say which entries are not worth training on.
//! - [`Loader`] mixes, skips and shuffles on several threads, and gives [`Batch`]es of feature rows.
//! - [`Shuffler`], [`Interleaved`] and [`Stats`] work on files of any size.
//!
//! ```no_run
//! use nnue_train::data::{ReadOptions, Reader, Writer};
//!
//! let mut writer = Writer::create("games.binpack", None, ["games.pgn.gz"])?;
//! for entry in Reader::open("games.pgn.gz", &ReadOptions::default())? {
//!     writer.write(&entry?)?;
//! }
//! writer.commit()?;
//! # Ok::<(), nnue_train::data::Error>(())
//! ```

mod block;
mod census;
mod chess;
mod entry;
mod error;
mod format;
mod formats;
mod games;
mod input;
mod loader;
mod mix;
mod options;
mod placeholder;
mod random;
mod reader;
mod shuffle;
mod sink;
mod skip;
pub(crate) mod skip_curves;
mod sniff;
mod stats;
mod stream;
mod summary;
mod survey;
mod writer;

pub(crate) use census::entries_kept;
pub use entry::{Entry, GameResult, MATE_SCORE, NO_SCORE, PAWN_VALUE};
pub use error::{Error, ErrorKind};
pub use format::Format;
pub use games::Split;
pub(crate) use loader::{ActiveRows, RowFinder};
pub use loader::{Batch, Loader, LoaderBuilder, LoaderState};
pub use mix::Interleaved;
pub(crate) use options::Labelling;
pub use options::{ReadOptions, ResultScale, View};
pub use placeholder::Placeholders;
pub(crate) use random::normal;
pub use reader::Reader;
pub use shuffle::Shuffler;
pub use skip::{Filter, SkipRules};
pub use stats::{Moves, Results, ScoreBin, Stats};
pub use summary::{Count, Summary};
pub use writer::Writer;

pub use crate::unpack::Compression;
