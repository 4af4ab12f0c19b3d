//! The threaded, seeded loader.
//!
//! ```text
//! files → mix → blocks → [decode, skip] → feed → shuffle windows → [feature rows] → batches
//! ```
//!
//! One thread reads and fills windows, and the steps in brackets are tasks for the workers. Every
//! random choice is seeded from the place in the data that it is about, so neither timing nor the
//! number of threads can affect it, and a place is all that has to be saved.

mod batch;
mod builder;
mod carousel;
mod feed;
mod rows;
mod window;
mod workers;

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::thread::{self, JoinHandle};

use serde::{Deserialize, Serialize};

pub use batch::Batch;
pub use builder::LoaderBuilder;
pub(crate) use rows::{ActiveRows, RowFinder};

use super::mix::{Bookmark, Mix, Source};
use super::skip::Odds;
use super::{Entry, Error, survey};
use carousel::Carousel;
use feed::Feed;
use window::{Window, WindowStart, Windows};
use workers::{Spares, Task, Workers, cannot_start, thread_failed};

const STATE_VERSION: u32 = 1;

/// A loader's place in its data, to be saved with serde and given to [`LoaderBuilder::resume`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LoaderState {
    version: u32,
    window: WindowStart,
    /// The entries of that window that have been handed out.
    delivered: usize,
}

impl LoaderState {
    /// How many times the data had been read through when the current shuffle buffer was begun.
    pub fn passes(&self) -> u64 {
        self.window.bookmark.pass
    }

    /// Whether this state can be of these files, going by their sizes in order.
    pub fn fits(&self, files: impl IntoIterator<Item = impl AsRef<Path>>) -> bool {
        let sizes = files
            .into_iter()
            .map(|path| Some(std::fs::metadata(path).ok()?.len()));
        sizes.eq(self
            .window
            .bookmark
            .files
            .iter()
            .map(|file| Some(file.size)))
    }
}

/// Batches of shuffled entries from files of any format and size. It ends after its first error.
///
/// For one seed the batches are the same with any number of threads.
///
/// ```
/// use nnue_core::features::PieceBlock;
/// use nnue_train::data::{Loader, SkipRules};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("endings.txt");
/// std::fs::write(&path, "8/8/4k3/8/8/4K3/4P3/8 w - - 0 1 | 120 | 0.5")?;
/// let mut loader = Loader::builder([&path])
///     .features(PieceBlock::HALF_KA_V2_HM)
///     .skip(SkipRules::fixed())
///     .batch_size(4)
///     .cyclic(true)
///     .build()?;
/// let batch = loader.next().unwrap()?;
/// let [ours, theirs] = batch.rows(0);
/// assert_eq!((batch.len(), ours.len(), theirs.len()), (4, 3, 3));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Loader {
    workers: Arc<Workers>,
    finder: Option<Arc<RowFinder>>,
    spare_entries: Spares<Entry>,
    spare_rows: Spares<u32>,
    batch_size: usize,
    /// `None` once the last window or an error has come.
    filler: Option<Filler>,
    /// The window being cut into batches.
    window: Option<Arc<Window>>,
    /// Where its next batch starts. Before the first window, where to resume in that.
    cut: usize,
    /// Each batch with the state after it.
    ahead: VecDeque<Result<(Task<Batch>, LoaderState), Error>>,
    state: LoaderState,
}

impl Loader {
    /// Starts the settings of a loader for these files.
    pub fn builder(files: impl IntoIterator<Item = impl AsRef<Path>>) -> LoaderBuilder {
        LoaderBuilder::new(
            files
                .into_iter()
                .map(|path| path.as_ref().to_owned())
                .collect(),
        )
    }

    /// The place after the last batch that was handed out.
    pub fn state(&self) -> LoaderState {
        self.state.clone()
    }

    fn start(settings: &LoaderBuilder) -> Result<Self, Error> {
        let sources = Source::all(&settings.files, &settings.options)?;
        let state = settings.state.clone().unwrap_or_else(|| LoaderState {
            version: STATE_VERSION,
            window: WindowStart {
                number: 0,
                bookmark: Bookmark::start(&sources, 0),
                taken: 0,
            },
            delivered: 0,
        });
        if state.version != STATE_VERSION {
            let version = state.version;
            return Err(Error::settings(format!(
                "the saved place in the data has the unknown version {version}"
            )));
        }
        if !state.fits(&settings.files) {
            return Err(Error::settings(
                "the saved place in the data is of other files: their number, order or sizes differ",
            ));
        }
        let mut odds = Odds::new(settings.rules)?;
        survey::fit(&mut odds, &sources, settings.selection, &settings.options)?;

        let mut mix = Mix::new(sources.into(), settings.seed, settings.options.clone());
        mix.go_to(state.window.bookmark.clone());
        let workers = Arc::new(Workers::new(settings.threads)?);
        let feed = Feed::new(mix, workers.clone(), odds, settings);
        let stop = Arc::new(AtomicBool::new(false));
        let mut windows = Windows::new(feed, state.window.clone(), settings, stop.clone());
        let cut = state
            .delivered
            .checked_next_multiple_of(settings.batch_size)
            .unwrap_or(usize::MAX);
        let (filler, cut) = if settings.frugal {
            let mut carousel = Carousel::new(windows, settings.batch_size, cut);
            (Filler::start(move || carousel.next(), stop)?, 0)
        } else {
            (Filler::start(move || windows.next(), stop)?, cut)
        };
        Ok(Self {
            workers,
            finder: settings.features.as_ref().map(RowFinder::new).map(Arc::new),
            spare_entries: Spares::new(),
            spare_rows: Spares::new(),
            batch_size: settings.batch_size,
            filler: Some(filler),
            window: None,
            cut,
            ahead: VecDeque::new(),
            state,
        })
    }

    /// Keeps the workers busy. Waits for a window only if there is no batch to hand out.
    fn start_batches(&mut self) {
        while self.ahead.len() < 2 * self.workers.threads() + 2 {
            let Some(window) = self.window.clone().filter(|window| self.cut < window.len()) else {
                if self.take_window() {
                    continue;
                }
                return;
            };
            let places = self.cut..window.len().min(self.cut + self.batch_size);
            self.cut = places.end;
            let state = LoaderState {
                version: STATE_VERSION,
                window: window.start.clone(),
                delivered: window.first + self.cut,
            };
            let (mut entries, rows) = (self.spare_entries.lend(), self.spare_rows.lend());
            let finder = self.finder.clone();
            let task = self.workers.start(move || {
                window.gather(places, &mut entries);
                Batch::with_rows(entries, ActiveRows::new(rows), finder.as_deref())
            });
            self.ahead.push_back(Ok((task, state)));
        }
    }

    fn take_window(&mut self) -> bool {
        if self.window.take().is_some() {
            self.cut = 0;
        }
        let Some(windows) = self
            .filler
            .as_ref()
            .and_then(|filler| filler.windows.as_ref())
        else {
            return false;
        };
        let received = if self.ahead.is_empty() {
            windows.recv().unwrap_or_else(|_| Err(thread_failed()))
        } else if let Ok(received) = windows.try_recv() {
            received
        } else {
            return false;
        };
        match received {
            Ok(window) => self.window = window.map(Arc::new),
            Err(error) => self.ahead.push_back(Err(error)),
        }
        if self.window.is_none() {
            self.filler = None;
        }
        self.window.is_some()
    }
}

impl Iterator for Loader {
    type Item = Result<Batch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.start_batches();
        let batch = self.ahead.pop_front()?.and_then(|(task, state)| {
            let batch = task.wait()?;
            self.state = state;
            Ok(batch)
        });
        if batch.is_err() {
            (self.filler, self.window) = (None, None);
            self.ahead.clear();
        }
        Some(batch)
    }
}

/// The thread that fills the next window while this one is used. Dropping it ends the thread.
struct Filler {
    windows: Option<Receiver<Result<Option<Window>, Error>>>,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Filler {
    fn start(
        mut next: impl FnMut() -> Result<Option<Window>, Error> + Send + 'static,
        stop: Arc<AtomicBool>,
    ) -> Result<Self, Error> {
        let (sender, receiver) = mpsc::sync_channel(0);
        let fill = move || {
            loop {
                let window = next();
                let is_last = !matches!(window, Ok(Some(_)));
                if sender.send(window).is_err() || is_last {
                    return;
                }
            }
        };
        let thread = thread::Builder::new()
            .name("loader".into())
            .spawn(fill)
            .map_err(cannot_start)?;
        Ok(Self {
            windows: Some(receiver),
            stop,
            thread: Some(thread),
        })
    }
}

impl Drop for Filler {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        self.windows = None;
        // A panic has been reported already, or no longer matters.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl std::fmt::Debug for Loader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Loader")
            .field("state", &self.state)
            .finish_non_exhaustive()
    }
}
