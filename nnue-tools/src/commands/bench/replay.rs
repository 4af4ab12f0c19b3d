//! The timed loop: what a search does to its board and its evaluator, and nothing else.

use std::hint::black_box;
use std::path::Path;

use anyhow::{Context, ensure};
use nnue_core::{Board, Evaluator};
use shakmaty::{Chess, Move, Position};

use crate::engine::Game;
use crate::positions::{Step, Walk, after_null_move, for_each_line, legal_move};

const MAX_PLIES: usize = Evaluator::DEFAULT_MAX_PLIES;

/// Walks whose moves have been parsed and found legal.
pub(super) struct Replay {
    trees: Vec<Tree>,
}

struct Tree {
    root: Chess,
    steps: Vec<Step<Move>>,
}

impl Replay {
    pub(super) fn read(path: &Path) -> anyhow::Result<Self> {
        let mut trees = Vec::new();
        for_each_line(path, |line| {
            trees.push(Tree::new(&line.parse()?)?);
            Ok(())
        })?;
        Ok(Self { trees })
    }

    pub(super) fn count(&self, wanted: impl Fn(&Step<Move>) -> bool) -> usize {
        self.trees
            .iter()
            .flat_map(|tree| &tree.steps)
            .filter(|step| wanted(step))
            .count()
    }

    /// One pass, which returns the sum of all `psqt + positional`. Without `EVALUATE`, only the
    /// board moves.
    ///
    /// The evaluator hears of one step at a time, as it would from an engine.
    #[inline(never)]
    pub(super) fn run<const EVALUATE: bool>(
        &self,
        evaluator: &mut Evaluator,
    ) -> anyhow::Result<i64> {
        let mut positions = vec![Chess::new(); MAX_PLIES + 1];
        let mut checksum = 0;
        for Tree { root, steps } in &self.trees {
            let mut ply = 0;
            positions[0].clone_from(root);
            if EVALUATE {
                evaluator.reset(&Board::try_from(root)?);
            }
            for &step in steps {
                match step {
                    Step::Play(mv) => {
                        positions[ply + 1] = positions[ply].clone();
                        ply += 1;
                        positions[ply].play_unchecked(mv);
                        black_box(&positions[ply]);
                        if EVALUATE {
                            evaluator.push(mv.into())?;
                        }
                    }
                    Step::Pass => {
                        positions[ply + 1] = after_null_move(&positions[ply])?;
                        ply += 1;
                        black_box(&positions[ply]);
                        if EVALUATE {
                            evaluator.push_null()?;
                        }
                    }
                    Step::TakeBack => {
                        ply -= 1;
                        if EVALUATE {
                            evaluator.pop()?;
                        }
                    }
                    Step::Evaluate if EVALUATE => {
                        let evaluation = evaluator.evaluate();
                        checksum +=
                            i64::from(evaluation.psqt()) + i64::from(evaluation.positional());
                    }
                    Step::Evaluate => {}
                }
            }
        }
        Ok(checksum)
    }
}

impl Tree {
    fn new(walk: &Walk) -> anyhow::Result<Self> {
        let root = Game::try_from(&walk.start)?.position().clone();
        let (mut position, mut earlier) = (root.clone(), Vec::new());
        let mut steps = Vec::with_capacity(walk.steps.len());
        walk.for_each_step(|step| {
            if matches!(step, Step::Play(_) | Step::Pass) {
                ensure!(
                    earlier.len() < MAX_PLIES,
                    "the walk is more than {MAX_PLIES} plies deep"
                );
                earlier.push(position.clone());
            }
            steps.push(match step {
                Step::Play(mv) => {
                    let mv = legal_move(&position, mv)?;
                    position.play_unchecked(mv);
                    Step::Play(mv)
                }
                Step::Pass => {
                    position = after_null_move(&position)?;
                    Step::Pass
                }
                Step::TakeBack => {
                    position = earlier.pop().context("there is no move to take back")?;
                    Step::TakeBack
                }
                Step::Evaluate => Step::Evaluate,
            });
            Ok(())
        })?;
        Ok(Self { root, steps })
    }
}
