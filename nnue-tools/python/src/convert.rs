//! Python's positions and moves as the library's, and the library's errors as Python's.

use std::fmt::Display;
use std::io;
use std::str::FromStr;

use nnue_core::format::Foreign;
use nnue_core::{Board, Color, LoadError, Move, Role, Square};
use nnue_train::text::quote;
use nnue_train::{data, net};
use pyo3::exceptions::{PyOSError, PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyString;
use pyo3::{intern, pybacked::PyBackedStr};

use crate::data::Entry;

/// A position as taken from Python. Text is parsed later, when the GIL need not be held.
pub(crate) enum Position {
    Text(PyBackedStr),
    Board(anyhow::Result<Board>),
}

impl Position {
    pub(crate) fn new(position: &Bound<'_, PyAny>) -> PyResult<Self> {
        if position.is_instance_of::<PyString>() {
            return Ok(Self::Text(position.extract()?));
        }
        if let Ok(entry) = position.cast::<Entry>() {
            return Ok(Self::Board(Ok(entry.get().0.board())));
        }
        // By its attributes, so that python-chess need not be installed.
        let py = position.py();
        let turn = position.getattr_opt(intern!(py, "turn"))?;
        let sides = position.getattr_opt(intern!(py, "occupied_co"))?;
        let Some((turn, sides)) = turn.zip(sides) else {
            return Err(wrong_type(position, "a FEN, a chess.Board or an Entry"));
        };
        let squares = |role| position.getattr(role)?.extract::<u64>();
        let roles = [
            squares(intern!(py, "pawns"))?,
            squares(intern!(py, "knights"))?,
            squares(intern!(py, "bishops"))?,
            squares(intern!(py, "rooks"))?,
            squares(intern!(py, "queens"))?,
            squares(intern!(py, "kings"))?,
        ];
        let black = sides.get_item(0)?;
        let turn = Color::ALL[usize::from(!turn.is_truthy()?)];
        let board = Board::from_bitboards(roles, black.extract()?, turn);
        Ok(Self::Board(board.map_err(Into::into)))
    }

    pub(crate) fn board(&self) -> anyhow::Result<Board> {
        match self {
            // Python's `open` leaves a byte order mark on the first line.
            Self::Text(text) => nnue_tools::binding::board(text.trim_start_matches('\u{feff}')),
            Self::Board(Ok(board)) => Ok(*board),
            Self::Board(Err(error)) => Err(anyhow::anyhow!("{error}")),
        }
    }
}

pub(crate) fn board(position: &Bound<'_, PyAny>) -> PyResult<Board> {
    Position::new(position)?.board().map_err(exception)
}

/// A `chess.Move` or UCI text. `None` is the null move.
pub(crate) fn optional_move(mv: &Bound<'_, PyAny>) -> PyResult<Option<Move>> {
    if let Ok(text) = mv.cast::<PyString>() {
        let text = text.to_str()?.trim();
        return (text != "0000").then(|| parse(text)).transpose();
    }
    let py = mv.py();
    let Some(from) = mv.getattr_opt(intern!(py, "from_square"))? else {
        return Err(wrong_type(mv, "a chess.Move or UCI text"));
    };
    let square = |index: Bound<'_, PyAny>| {
        let square = index.extract().ok().and_then(Square::new);
        square.ok_or_else(|| exception(anyhow::anyhow!("there is no square {index}")))
    };
    let (from, to) = (
        square(from)?,
        square(mv.getattr(intern!(py, "to_square"))?)?,
    );
    if from == to && !mv.is_truthy()? {
        return Ok(None);
    }
    let Some(number) = (mv.getattr(intern!(py, "promotion"))?).extract::<Option<usize>>()? else {
        return Ok(Some(Move::new(from, to)));
    };
    let role = Role::ALL.get(number.wrapping_sub(1));
    let role = role.ok_or_else(|| exception(anyhow::anyhow!("there is no piece type {number}")))?;
    Ok(Some(Move::new(from, to).promoting_to(*role)))
}

pub(crate) fn parse<T: FromStr<Err: Display>>(text: &str) -> PyResult<T> {
    (text.parse()).map_err(|error| PyValueError::new_err(format!("{}: {error}", quote(text))))
}

/// The value that `name` stands for among `choices`.
pub(crate) fn choose<T: Copy>(name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let found = choices.iter().find(|(known, _)| *known == name);
    found.map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|&(known, _)| known).collect();
        PyValueError::new_err(format!(
            "{} is not one of {}",
            quote(name),
            names.join(", ")
        ))
    })
}

pub(crate) fn wrong_type(given: &Bound<'_, PyAny>, expected: &str) -> PyErr {
    let name = given.get_type().name();
    name.map_or_else(
        |error| error,
        |name| PyTypeError::new_err(format!("expected {expected}, not {name}")),
    )
}

/// Says which of several values a conversion has refused. Other errors stay as they are.
pub(crate) fn blame(py: Python<'_>, place: impl Display, error: PyErr) -> PyErr {
    let message = format!("{place}: {}", error.value(py));
    if error.is_instance_of::<PyTypeError>(py) {
        PyTypeError::new_err(message)
    } else if error.is_instance_of::<PyValueError>(py) {
        PyValueError::new_err(message)
    } else if error.is_instance_of::<PyOverflowError>(py) {
        PyOverflowError::new_err(message)
    } else {
        error
    }
}

/// An `OSError` if a file could not be read, and otherwise a `ValueError`.
pub(crate) fn exception(error: impl Into<anyhow::Error>) -> PyErr {
    let error = error.into();
    let net_error = error.downcast_ref::<net::Error>();
    let load_error = (net_error.and_then(net::Error::load_error)).or(error.downcast_ref());
    let hint = match (load_error, error.downcast_ref().map(data::Error::kind)) {
        (Some(LoadError::Foreign(Foreign::Bullet) | LoadError::UnknownVersion { .. }), _) => {
            " (bullet= describes such a net)"
        }
        (_, Some(data::ErrorKind::Ambiguous)) => " (scores= and results= settle it)",
        (_, Some(data::ErrorKind::Io)) => return PyOSError::new_err(error.to_string()),
        _ => "",
    };
    let message = format!("{error:#}{hint}");
    match net_error.and_then(net::Error::io_error) {
        Some(cause) => io::Error::new(cause.kind(), message).into(),
        None => PyValueError::new_err(message),
    }
}
