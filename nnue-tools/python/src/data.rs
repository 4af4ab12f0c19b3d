//! Training data: entry by entry, and as batches of arrays.

use std::collections::VecDeque;
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::{io, iter};

use nnue_core::Color;
use nnue_core::features::FeatureSet;
use nnue_train::data::{self, NO_SCORE, ReadOptions, ResultScale, SkipRules, Split, View};
use numpy::ndarray::{ArrayView, IntoDimension};
use numpy::{Element, PyArray};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::background::{Background, interruptible};
use crate::convert::{blame, choose, exception, parse};
use crate::network::Network;

/// Entries that a reader's thread hands over at a time.
const READ_AHEAD: usize = 1024;

/// A labelled position. Its score and result are for the side to move.
#[pyclass(module = "nnue", frozen, eq, hash)]
#[derive(PartialEq, Hash)]
pub(crate) struct Entry(pub(crate) data::Entry);

#[pymethods]
impl Entry {
    /// The position.
    #[getter]
    fn fen(&self) -> String {
        self.0.fen()
    }

    /// The best or played move as UCI text, if one is recorded.
    #[getter]
    fn best_move(&self) -> Option<String> {
        self.0.best_move().map(|mv| mv.to_string())
    }

    /// The score in its engine's units, unless the entry is marked as having none.
    #[getter]
    fn score(&self) -> Option<i16> {
        Some(self.0.score()).filter(|&score| score != NO_SCORE)
    }

    /// Half-moves since the start of the game.
    #[getter]
    fn ply(&self) -> u16 {
        self.0.ply()
    }

    /// 1 for a win, 0 for a draw and -1 for a loss.
    #[getter]
    fn result(&self) -> i8 {
        self.0.result() as i8
    }

    fn __repr__(&self) -> String {
        format!("Entry({})", self.fen())
    }
}

/// The entries of one file of training data, in any format, in the file's order.
#[pyclass(module = "nnue", frozen)]
pub(crate) struct Reader {
    chunks: Background<Vec<Result<data::Entry, data::Error>>>,
    ready: Mutex<VecDeque<Result<data::Entry, data::Error>>>,
}

#[pymethods]
impl Reader {
    #[new]
    #[pyo3(signature = (path, **options))]
    fn new(py: Python<'_>, path: PathBuf, options: Option<&Bound<'_, PyDict>>) -> PyResult<Self> {
        let (options, paths) = (read_options(options)?, [path.clone()]);
        let reader = interruptible(py, move || data::Reader::open(path, &options))?;
        let mut reader = reader.map_err(|error| opening_error(error, &paths))?;
        let chunks =
            iter::repeat_with(move || reader.by_ref().take(READ_AHEAD).collect::<Vec<_>>());
        Ok(Self {
            chunks: Background::new(chunks.take_while(|chunk| !chunk.is_empty()))?,
            ready: Mutex::default(),
        })
    }

    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Entry>> {
        // Not held while waiting, when another thread can have the GIL.
        let ready = || self.ready.lock().unwrap_or_else(PoisonError::into_inner);
        if ready().is_empty() {
            let chunk = self.chunks.next(py)?;
            ready().extend(chunk.unwrap_or_default());
        }
        let entry = ready().pop_front();
        Ok(entry.transpose().map_err(exception)?.map(Entry))
    }
}

/// Shuffled batches from files of training data, made on several threads.
///
/// `features` is the name of a feature set, or a Network that has it.
#[pyclass(module = "nnue", frozen)]
pub(crate) struct Loader {
    batches: Background<Result<data::Batch, data::Error>>,
    /// The number of rows in the first layer, which every index is below.
    #[pyo3(get)]
    rows: usize,
}

#[pymethods]
impl Loader {
    #[new]
    #[pyo3(signature = (
        files, features, *, batch_size = 16384, shuffle_buffer = None, seed = 0, cyclic = false, skip = None,
        held_out = 0.0, validation = false, shard = None, threads = None, **options
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keyword arguments")]
    fn new(
        files: &Bound<'_, PyAny>,
        features: &Bound<'_, PyAny>,
        batch_size: usize,
        shuffle_buffer: Option<usize>,
        seed: u64,
        cyclic: bool,
        skip: Option<&Bound<'_, PyAny>>,
        held_out: f64,
        validation: bool,
        shard: Option<(usize, usize)>,
        threads: Option<usize>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Self> {
        let py = files.py();
        // The numpy crate would import it on first use, and panic if that were interrupted.
        py.import("numpy")?;
        let files: Vec<PathBuf> = match files.extract() {
            Ok(file) => vec![file],
            Err(_) => (files.try_iter()?.map(|file| file?.extract())).collect::<PyResult<_>>()?,
        };
        let features: FeatureSet = match features.cast::<Network>() {
            Ok(network) => *network.get().inner.architecture().features(),
            Err(_) => parse(&features.extract::<String>()?)?,
        };
        let (index, count) = shard.unwrap_or((0, 1));
        let mut builder = data::Loader::builder(&files)
            .features(features)
            .batch_size(batch_size)
            .seed(seed)
            .cyclic(cyclic)
            .skip(skip.map_or(Ok(SkipRules::default()), skip_rules)?)
            .shard(index, count)
            .read_options(read_options(options)?);
        if validation && held_out == 0.0 {
            let cause = "validation=True needs held_out=, the share of games to load";
            return Err(PyValueError::new_err(cause));
        }
        if validation {
            builder = builder.split(Split::Validation(held_out));
        } else if held_out != 0.0 {
            builder = builder.split(Split::Training(held_out));
        }
        if let Some(entries) = shuffle_buffer {
            builder = builder.shuffle_buffer(entries);
        }
        if let Some(threads) = threads {
            builder = builder.threads(threads);
        }
        let loader = interruptible(py, || builder.build())?;
        let loader = loader.map_err(|error| opening_error(error, &files))?;
        // Labels are made on first use, which had better be off Python's thread.
        let batches = loader.inspect(|batch| _ = batch.as_ref().map(data::Batch::scores));
        Ok(Self {
            batches: Background::new(batches)?,
            rows: features.rows(),
        })
    }

    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let Some(batch) = self.batches.next(py)? else {
            return Ok(None);
        };
        let memory = Bound::new(py, BatchMemory(batch.map_err(exception)?))?;
        let (len, width) = (memory.get().0.len(), memory.get().0.width());
        let arrays = (
            lend(&memory, |batch| batch.indices(Color::White), [len, width])?,
            lend(&memory, |batch| batch.indices(Color::Black), [len, width])?,
            lend(&memory, data::Batch::white_to_move, len)?,
            lend(&memory, data::Batch::scores, len)?,
            lend(&memory, data::Batch::outcomes, len)?,
            lend(&memory, data::Batch::piece_counts, len)?,
        );
        py.import("nnue")?.call_method1("Batch", arrays).map(Some)
    }
}

/// What a batch's arrays keep alive.
#[pyclass(module = "nnue", frozen)]
struct BatchMemory(data::Batch);

#[allow(unsafe_code, reason = "there is no safe way to lend memory to numpy")]
fn lend<'py, T: Element, Shape: IntoDimension>(
    memory: &Bound<'py, BatchMemory>,
    part: fn(&data::Batch) -> &[T],
    shape: Shape,
) -> PyResult<Bound<'py, PyArray<T, Shape::Dim>>> {
    let view = ArrayView::from_shape(shape.into_dimension(), part(&memory.get().0));
    // SAFETY: a batch's arrays are on the heap and never move, and `memory` becomes the numpy
    // array's base, so it lives as long. Python may write to them: any bits are valid numbers, and
    // Rust does not read them again.
    Ok(unsafe { PyArray::borrow_from_array(&view.map_err(exception)?, memory.clone().into_any()) })
}

/// The library's error does not keep the system's, by which Python would tell a missing file.
fn opening_error(error: data::Error, files: &[PathBuf]) -> PyErr {
    match files.iter().find_map(|file| file.metadata().err()) {
        Some(cause) if error.to_string().ends_with(&cause.to_string()) => {
            io::Error::new(cause.kind(), error).into()
        }
        _ => exception(error),
    }
}

/// Applies each item of `changes` to `settings`. An error names its key.
fn changed<T>(
    settings: T,
    changes: &Bound<'_, PyDict>,
    change: fn(T, &str, &Bound<'_, PyAny>) -> PyResult<T>,
) -> PyResult<T> {
    changes
        .iter()
        .try_fold(settings, |settings, (name, value)| {
            change(settings, &name.to_string(), &value)
                .map_err(|error| blame(name.py(), &name, error))
        })
}

fn read_options(given: Option<&Bound<'_, PyDict>>) -> PyResult<ReadOptions> {
    let Some(given) = given else {
        return Ok(ReadOptions::default());
    };
    changed(ReadOptions::default(), given, |options, name, value| {
        let text = || value.extract::<String>();
        let view = || choose(&text()?, &[("mover", View::Mover), ("white", View::White)]);
        Ok(match name {
            "format" => options.format(parse(&text()?)?),
            "pawn_value" => options.pawn_value(value.extract::<NonZero<u16>>()?.get()),
            "scores" => options.scores(view()?),
            "results" => options.results(view()?),
            "draw_value" => {
                let scales = [
                    ("0", ResultScale::MinusOneToOne),
                    ("0.5", ResultScale::ZeroToOne),
                    ("1", ResultScale::ZeroToTwo),
                ];
                options.result_scale(choose(&value.extract::<f64>()?.to_string(), &scales)?)
            }
            "skip_forfeits" => options.skip_forfeits(value.extract()?),
            _ => {
                return Err(PyTypeError::new_err("unexpected keyword argument"));
            }
        })
    })
}

/// The name of a set of rules, or a dictionary of changes to the default ones.
fn skip_rules(given: &Bound<'_, PyAny>) -> PyResult<SkipRules> {
    let Ok(changes) = given.cast::<PyDict>() else {
        let sets = [
            ("default", SkipRules::default()),
            ("fixed", SkipRules::fixed()),
            ("none", SkipRules::none()),
        ];
        return choose(&given.to_string(), &sets);
    };
    changed(SkipRules::default(), changes, |rules, name, value| {
        Ok(match name {
            "early_ply" => rules.early_ply(value.extract()?),
            "random" => rules.random(value.extract()?),
            "smart" => rules.smart(value.extract()?),
            "wld" => rules.wld(value.extract()?),
            "simple_eval" => rules.simple_eval(value.extract()?),
            "piece_count" => rules.piece_count(value.extract()?),
            "piece_count_spline" => rules.piece_count_spline(value.extract()?),
            "placeholders" => rules.placeholders(value.extract()?),
            "soft_early_ply" => rules.soft_early_ply(value.extract()?),
            "ply_points" => rules.ply_points(value.extract()?),
            _ => {
                return Err(PyValueError::new_err("there is no such skip rule"));
            }
        })
    })
}
