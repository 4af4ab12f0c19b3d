//! Many positions at once, on several threads.

use std::num::NonZero;
use std::{panic, thread};

use anyhow::Context;
use nnue_core::{Board, Evaluation, Evaluator, Network};
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::convert::{Position, blame, exception, wrong_type};

/// Positions for each thread between two looks at Ctrl-C.
const MAX_SHARE: usize = 4096;
/// Fewer do not repay starting a thread.
const MIN_SHARE: usize = 256;
const MAX_THREADS: usize = 1024;

pub(crate) type Field = fn(Evaluation) -> i32;

pub(crate) fn evaluate(
    network: &Network<'_>,
    positions: &Bound<'_, PyAny>,
    field: Field,
    threads: Option<NonZero<usize>>,
) -> PyResult<Vec<i32>> {
    if positions.is_instance_of::<PyString>() {
        return Err(wrong_type(
            positions,
            "a list or other iterable of positions",
        ));
    }
    let threads = threads.or_else(|| thread::available_parallelism().ok());
    let threads = threads.map_or(1, NonZero::get).min(MAX_THREADS);
    let (py, mut positions) = (positions.py(), positions.try_iter()?.fuse());
    let (mut values, mut evaluators) = (Vec::new(), Vec::new());
    loop {
        let first = values.len();
        let round = positions.by_ref().take(threads * MAX_SHARE);
        let round = round.zip(first..).map(|(position, index)| {
            let position = Position::new(&position?);
            position.map_err(|error| blame(py, format_args!("positions[{index}]"), error))
        });
        let round = round.collect::<PyResult<Vec<_>>>()?;
        py.check_signals()?;
        if round.is_empty() {
            return Ok(values);
        }
        let share = round.len().div_ceil(threads).max(MIN_SHARE);
        while evaluators.len() < round.len().div_ceil(share) {
            // Its refresh cache makes it quicker than evaluating from scratch.
            let evaluator = Evaluator::with_max_plies(network, &Board::start(), 0);
            evaluators.push(evaluator.map_err(exception)?);
        }
        let shares = round.chunks(share).zip((first..).step_by(share));
        let jobs = shares
            .zip(&mut evaluators)
            .map(|((positions, first), evaluator)| {
                move || evaluate_share(evaluator, positions, first, field)
            });
        for share in py.detach(|| run_together(jobs))? {
            values.extend(share.map_err(exception)?);
        }
    }
}

fn evaluate_share(
    evaluator: &mut Evaluator<'_>,
    positions: &[Position],
    first: usize,
    field: Field,
) -> anyhow::Result<Vec<i32>> {
    let evaluate = |(position, index): (&Position, usize)| {
        let board = position.board();
        evaluator.reset(&board.with_context(|| format!("positions[{index}]"))?);
        Ok(field(evaluator.evaluate()))
    };
    positions.iter().zip(first..).map(evaluate).collect()
}

/// Starts threads each time, since those of a pool would be missing after `multiprocessing` forks.
fn run_together<T: Send>(
    mut jobs: impl Iterator<Item = impl FnOnce() -> T + Send>,
) -> PyResult<Vec<T>> {
    thread::scope(|scope| {
        let own = jobs.next();
        let others = jobs.map(|job| thread::Builder::new().spawn_scoped(scope, job));
        let others = others.collect::<Result<Vec<_>, _>>()?.into_iter();
        let others = others.map(|other| {
            other
                .join()
                .unwrap_or_else(|cause| panic::resume_unwind(cause))
        });
        Ok(own.map(|job| job()).into_iter().chain(others).collect())
    })
}
