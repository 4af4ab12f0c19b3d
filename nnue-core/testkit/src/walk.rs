//! Search trees as text, one root a line: `FEN | e2e4 = 0000 = < <`.
//!
//! The tokens are moves, `0000` for a null move, `<` to take one back and `=` to evaluate. A line
//! with only a FEN is one evaluation.

use std::fmt;

use nnue_core::{Evaluator, Network};
use shakmaty::{Move, uci::UciMove};

use crate::{Output, Position};

/// One token of a walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Plays a move.
    Move(Move),
    /// Passes the turn.
    Null,
    /// Takes back the last move or null move.
    Back,
    /// Evaluates.
    Evaluate,
}

/// A root and the steps taken from it. It prints as its line.
#[derive(Clone, PartialEq, Eq)]
pub struct Walk {
    /// The root.
    pub fen: String,
    /// The steps, in order.
    pub steps: Vec<Step>,
}

impl Walk {
    /// Reads one line.
    pub fn parse(line: &str) -> Self {
        let (fen, tokens) = line.split_once('|').unwrap_or((line, "="));
        let mut line = Line::from_fen(fen);
        let steps = tokens.split_whitespace().map(|token| {
            let step = match token {
                "=" => Step::Evaluate,
                "<" => Step::Back,
                "0000" => Step::Null,
                _ => Step::Move(line.current().read_move(token)),
            };
            line.take(step);
            step
        });
        Self {
            fen: fen.trim().to_owned(),
            steps: steps.collect(),
        }
    }

    /// The position that the walk starts from.
    pub fn root(&self) -> Position {
        Position::from_fen(&self.fen)
    }

    /// The position at each `=`.
    pub fn evaluated_positions(&self) -> Vec<Position> {
        let mut line = Line::from_fen(&self.fen);
        let evaluated = self.steps.iter().filter_map(|&step| {
            line.take(step);
            (step == Step::Evaluate).then(|| line.current().clone())
        });
        evaluated.collect()
    }

    /// Resets the evaluator to the root and takes the steps, reporting each evaluation.
    pub fn replay(&self, evaluator: &mut Evaluator<'_>, mut report: impl FnMut(Output)) {
        evaluator.reset(&self.root().to_board());
        for (place, &step) in self.steps.iter().enumerate() {
            let taken = match step {
                Step::Move(mv) => evaluator.push(mv.into()),
                Step::Null => evaluator.push_null(),
                Step::Back => evaluator.pop(),
                Step::Evaluate => {
                    report(evaluator.evaluate().into());
                    Ok(())
                }
            };
            taken.unwrap_or_else(|error| panic!("{error}, at step {place} of {self}"));
        }
    }
}

/// Reads a file's worth of lines.
pub fn parse(text: &str) -> Vec<Walk> {
    text.lines().map(Walk::parse).collect()
}

/// The evaluations of all the walks, made incrementally by one evaluator.
pub fn replay(network: &Network<'_>, walks: &[Walk]) -> Vec<Output> {
    let mut evaluator = Evaluator::new(network, &nnue_core::Board::start());
    let mut outputs = Vec::new();
    for walk in walks {
        walk.replay(&mut evaluator, |output| outputs.push(output));
    }
    outputs
}

/// One line of text for each item: a walk file, a FEN file or the expected `--raw` output.
pub fn lines(items: impl IntoIterator<Item = impl fmt::Display>) -> String {
    items
        .into_iter()
        .map(|item| item.to_string() + "\n")
        .collect()
}

/// The positions from a root to the current one.
pub struct Line(Vec<Position>);

impl Line {
    /// A line without moves.
    pub fn from_fen(fen: &str) -> Self {
        Self(vec![Position::from_fen(fen)])
    }

    /// The last position.
    pub fn current(&self) -> &Position {
        self.0.last().expect("no take-back at the root")
    }

    /// Follows a step.
    pub fn take(&mut self, step: Step) {
        match step {
            Step::Move(mv) => self.0.push(self.current().after(mv)),
            Step::Null => self.0.push(self.current().after_null()),
            Step::Back => drop(self.0.pop()),
            Step::Evaluate => {}
        }
    }
}

impl fmt::Display for Walk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} |", self.fen)?;
        self.steps.iter().try_for_each(|step| match *step {
            Step::Move(mv) => write!(f, " {}", UciMove::from_chess960(mv)),
            Step::Null => f.write_str(" 0000"),
            Step::Back => f.write_str(" <"),
            Step::Evaluate => f.write_str(" ="),
        })
    }
}

impl fmt::Debug for Walk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
