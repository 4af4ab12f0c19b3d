//! Scores, and following moves.

use pyo3::exceptions::{PyIndexError, PyMemoryError};
use pyo3::prelude::*;

use crate::convert::{board, exception, optional_move};
use crate::network::Network;

/// What a net says about a position, for the side to move.
#[pyclass(module = "nnue", frozen, eq, hash)]
#[derive(PartialEq, Hash)]
pub(crate) struct Evaluation(pub(crate) nnue_core::Evaluation);

#[pymethods]
impl Evaluation {
    /// The raw output of the piece-square part; 0 if the net has none.
    #[getter]
    fn psqt(&self) -> i32 {
        self.0.psqt()
    }

    /// The raw output of the dense layers.
    #[getter]
    fn positional(&self) -> i32 {
        self.0.positional()
    }

    /// Both together, in the units of the net's engine.
    #[getter]
    fn value(&self) -> i32 {
        self.0.value()
    }

    /// The value in hundredths of a pawn.
    #[getter]
    fn centipawns(&self) -> i32 {
        self.0.centipawns()
    }

    fn __repr__(&self) -> String {
        let (psqt, positional) = (self.psqt(), self.positional());
        let (value, centipawns) = (self.value(), self.centipawns());
        format!(
            "Evaluation(psqt={psqt}, positional={positional}, value={value}, centipawns={centipawns})"
        )
    }
}

/// Follows a game or a search, and evaluates by what the moves have changed. Make one per thread.
#[pyclass(module = "nnue")]
pub(crate) struct Evaluator(nnue_core::Evaluator<'static>);

#[pymethods]
impl Evaluator {
    #[new]
    #[pyo3(signature = (network, position = None, *, max_plies = 1024))]
    fn new(
        network: &Network,
        position: Option<&Bound<'_, PyAny>>,
        max_plies: u16,
    ) -> PyResult<Self> {
        let root = position.map_or(Ok(nnue_core::Board::start()), board)?;
        nnue_core::Evaluator::shared(network.inner.clone(), &root, max_plies.into())
            .map(Self)
            .map_err(|error| PyMemoryError::new_err(error.to_string()))
    }

    /// Plays a chess.Move or UCI text, which may be the null move. Legality is not checked.
    #[pyo3(signature = (mv, /))]
    fn push(&mut self, mv: &Bound<'_, PyAny>) -> PyResult<()> {
        match optional_move(mv)? {
            Some(mv) => self.0.push(mv).map_err(exception),
            None => self.0.push_null().map_err(exception),
        }
    }

    /// Takes back the last move.
    fn pop(&mut self) -> PyResult<()> {
        (self.0.pop()).map_err(|error| PyIndexError::new_err(error.to_string()))
    }

    /// Evaluates the current position.
    fn evaluate(&mut self) -> Evaluation {
        Evaluation(self.0.evaluate())
    }

    /// Starts again from another position.
    fn reset(&mut self, position: &Bound<'_, PyAny>) -> PyResult<()> {
        self.0.reset(&board(position)?);
        Ok(())
    }

    /// The number of moves that have been pushed and not popped.
    #[getter]
    fn ply(&self) -> usize {
        self.0.ply()
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.0)
    }
}
