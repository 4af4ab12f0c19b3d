//! What a search asks of its evaluator, kept as the steps of a walk.

use std::collections::HashSet;

use shakmaty::Move;
use shakmaty::zobrist::Zobrist64;

use crate::positions::{MAX_STEPS_IN_A_LINE, Step};

/// The start of one search.
///
/// A position's evaluation is recorded only the first time. This engine evaluates it again at each
/// visit, but stronger ones keep the value in their table, and a walk stands for their work.
pub(crate) struct Recording {
    steps: Vec<Step<Move>>,
    evaluated: HashSet<Zobrist64>,
    max_evaluations: usize,
}

impl Recording {
    pub(crate) fn new(max_evaluations: usize) -> Self {
        Self {
            steps: Vec::new(),
            evaluated: HashSet::new(),
            max_evaluations,
        }
    }

    /// The steps up to the last evaluation.
    pub(crate) fn steps(&self) -> &[Step<Move>] {
        let last = self.steps.iter().rposition(|&step| step == Step::Evaluate);
        &self.steps[..last.map_or(0, |last| last + 1)]
    }

    /// Notes a move, or a null move for `None`.
    pub(super) fn push(&mut self, mv: Option<Move>) {
        self.add(mv.map_or(Step::Pass, Step::Play));
    }

    pub(super) fn pop(&mut self) {
        self.add(Step::TakeBack);
    }

    pub(super) fn evaluate(&mut self, key: Zobrist64) {
        if !self.is_full() && self.evaluated.insert(key) {
            self.steps.push(Step::Evaluate);
        }
    }

    fn add(&mut self, step: Step<Move>) {
        if !self.is_full() {
            self.steps.push(step);
        }
    }

    fn is_full(&self) -> bool {
        self.evaluated.len() == self.max_evaluations || self.steps.len() == MAX_STEPS_IN_A_LINE
    }
}
