//! A net, and what can be asked of it.

use std::borrow::Cow;
use std::io;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use nnue_core::{Accumulator, BulletSpec, Color};
use nnue_tools::binding::{self, Diagram};
use nnue_train::net::{Shape, Source};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::background::interruptible;
use crate::convert::{blame, board, choose, exception, parse};
use crate::evaluator::Evaluation;
use crate::many::{self, Field};

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// A net, from its file or from the name of a fetched one, such as sf17.1. Threads can share it.
///
/// `bullet` describes another engine's net. `generation` and `ft_scale` say what a .nnue file cannot.
#[pyclass(module = "nnue", frozen)]
pub(crate) struct Network {
    pub(crate) inner: Arc<nnue_core::Network<'static>>,
    /// For `weights`: the net itself has them in its kernels' order, and the file may change.
    file: Cow<'static, [u8]>,
    loader: nnue_core::Loader,
}

impl Network {
    fn load(py: Python<'_>, source: Source, shape: &Shape) -> PyResult<Self> {
        // The numpy crate would import it on first use, and panic if that were interrupted.
        py.import("numpy")?;
        let (loader, is_described) = (shape.loader(), shape.has_bullet());
        let load = move || -> anyhow::Result<(Self, Option<String>)> {
            let file = source.read(&loader)?;
            let inner = Arc::new(loader.load(&file).with_context(|| source.to_string())?);
            let doubt = is_described
                .then(|| binding::misdescription(&source, &inner, || loader.tensors(&file).ok()));
            Ok((
                Self {
                    inner,
                    file,
                    loader,
                },
                doubt.flatten(),
            ))
        };
        let (network, doubt) = interruptible(py, load)?.map_err(exception)?;
        if let Some(message) = doubt {
            py.import("warnings")?.call_method1("warn", (message,))?;
        }
        Ok(network)
    }
}

#[pymethods]
impl Network {
    #[new]
    #[pyo3(signature = (path, *, bullet = None, generation = None, ft_scale = None))]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        bullet: Option<&Bound<'_, PyAny>>,
        generation: Option<&str>,
        ft_scale: Option<i64>,
    ) -> PyResult<Self> {
        let shape = Shape::new()
            .bullet(bullet.map(description).transpose()?)
            .generation(generation.map(parse).transpose()?)
            .ft_scale(ft_scale.map(|it| parse(&it.to_string())).transpose()?);
        Self::load(py, binding::source(&path).map_err(exception)?, &shape)
    }

    /// The small net that comes with the package.
    #[staticmethod]
    fn builtin(py: Python<'_>) -> PyResult<Self> {
        Self::load(py, Source::BuiltIn, &Shape::new())
    }

    /// The free text in the net's file.
    #[getter]
    fn description(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(self.inner.description())
    }

    /// For each block of input features, by name, its first row and the row after its last.
    #[getter]
    fn blocks(&self) -> Vec<(&'static str, usize, usize)> {
        let features = self.inner.architecture().features();
        let blocks = features.blocks().iter().enumerate();
        let blocks = blocks.map(|(index, block)| (block.name(), features.block_rows(index)));
        blocks
            .map(|(name, rows)| (name, rows.start, rows.end))
            .collect()
    }

    /// Evaluates one position from scratch.
    fn evaluate(&self, position: &Bound<'_, PyAny>) -> PyResult<Evaluation> {
        Ok(Evaluation(self.inner.evaluate(&board(position)?)))
    }

    /// One field of each position's evaluation, on all cores and without the GIL.
    #[pyo3(signature = (positions, *, field = "value", threads = None))]
    fn evaluate_many<'py>(
        &self,
        positions: &Bound<'py, PyAny>,
        field: &str,
        threads: Option<NonZero<usize>>,
    ) -> PyResult<Array<'py, i32>> {
        let fields: [(_, Field); _] = [
            ("value", nnue_core::Evaluation::value),
            ("centipawns", nnue_core::Evaluation::centipawns),
            ("psqt", nnue_core::Evaluation::psqt),
            ("positional", nnue_core::Evaluation::positional),
        ];
        let values = many::evaluate(&self.inner, positions, choose(field, &fields)?, threads)?;
        Ok(PyArray1::from_vec(positions.py(), values))
    }

    /// The first layer's rows that a position activates, as White sees it and as Black does.
    fn active_features<'py>(
        &self,
        position: &Bound<'py, PyAny>,
    ) -> PyResult<(Array<'py, i32>, Array<'py, i32>)> {
        let (board, features) = (board(position)?, self.inner.architecture().features());
        let rows = Color::ALL.map(|perspective| {
            let mut rows = Vec::new();
            features.active_rows(&board, perspective, |row| rows.push(row.index() as i32));
            PyArray1::from_vec(position.py(), rows)
        });
        Ok(rows.into())
    }

    /// The first layer's sums for a position: White's and Black's.
    fn accumulators<'py>(
        &self,
        position: &Bound<'py, PyAny>,
    ) -> PyResult<(Array<'py, i16>, Array<'py, i16>)> {
        let (board, mut accumulator) = (board(position)?, Accumulator::new(&self.inner));
        let sums = Color::ALL.map(|perspective| {
            accumulator.refresh(&board, perspective);
            PyArray1::from_slice(position.py(), accumulator.values())
        });
        Ok(sums.into())
    }

    /// By how many pawns White's score would fall without each piece, from a1 to h8.
    ///
    /// Empty squares and kings have NaN.
    fn piece_worths<'py>(&self, position: &Bound<'py, PyAny>) -> PyResult<Array<'py, f64>> {
        let worths = self.inner.piece_worths(&board(position)?);
        let worths = worths.map(|worth| worth.unwrap_or(f64::NAN));
        Ok(PyArray1::from_slice(position.py(), &worths))
    }

    /// The board with its score and each piece's worth, to print or to show in a notebook.
    fn explain(&self, position: &Bound<'_, PyAny>) -> PyResult<Explanation> {
        let board = board(position)?;
        let diagram = Diagram::new(&self.inner, &board);
        Ok(Explanation {
            text: diagram.to_string(),
            svg: diagram.svg().to_string(),
        })
    }

    /// A copy of the net's numbers, by name, in the types that it computes with.
    fn weights<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let tensors = py.detach(|| self.loader.tensors(&self.file));
        crate::weights::arrays(py, &tensors.map_err(exception)?)
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.inner)
    }
}

/// What `bullet=` gives: a description, `@FILE`, or a path object.
fn description(given: &Bound<'_, PyAny>) -> PyResult<BulletSpec> {
    let text = if given.is_instance_of::<PyString>() {
        given.extract()
    } else {
        (given.extract::<PathBuf>()).map(|path| format!("@{}", path.display()))
    };
    let text = text.map_err(|error| blame(given.py(), "bullet", error))?;
    let description = binding::description(&text).context("bullet");
    description.map_err(|error| {
        let file = text.strip_prefix('@').map(Path::new);
        match file.and_then(|file| file.metadata().err()) {
            Some(cause) => io::Error::new(cause.kind(), format!("{error:#}")).into(),
            None => exception(error),
        }
    })
}

/// A board with its score and each piece's worth. It prints as text, and a notebook draws it.
#[pyclass(module = "nnue", frozen)]
pub(crate) struct Explanation {
    text: String,
    /// The picture, as an SVG document.
    #[pyo3(get)]
    svg: String,
}

#[pymethods]
impl Explanation {
    fn __repr__(&self) -> &str {
        &self.text
    }

    fn _repr_svg_(&self) -> &str {
        &self.svg
    }
}
