//! What a search does to its board and its evaluator, and nothing else: the loop that `bench` times.

use std::hint::black_box;
use std::io::Read;

use anyhow::{Context, ensure};
use nnue_core::{Board, Evaluation, Evaluator, MoveError};
use nnue_train::text::Lines;
use shakmaty::{Chess, Move, Position};

use super::built_in::BuiltInWalk;
use crate::engine::Game;
use crate::positions::{Step, Walk, after_null_move, legal_move, read_lines_while};

const MAX_PLIES: usize = Evaluator::DEFAULT_MAX_PLIES;

/// Walks whose moves have been parsed and found legal.
pub(crate) struct Replay {
    trees: Vec<Tree>,
}

struct Tree {
    root: Chess,
    board: Board,
    steps: Vec<Step<Move>>,
    /// The position after each null move. An engine copies its position and flips the turn, but
    /// shakmaty would check the whole position again, so the replay copies one of these.
    after_passes: Vec<Chess>,
}

impl Replay {
    pub(crate) fn read(lines: Lines<impl Read>) -> anyhow::Result<Self> {
        let mut trees = Vec::new();
        read_lines_while(lines, |line| {
            trees.push(Tree::new(&line.parse()?)?);
            Ok(true)
        })?;
        Ok(Self { trees })
    }

    pub(crate) fn built_in(walk: BuiltInWalk) -> anyhow::Result<Self> {
        Self::read(Lines::new(walk.text().as_slice(), walk.to_string()))
    }

    pub(crate) fn evaluations(&self) -> usize {
        self.steps().filter(|&step| step == Step::Evaluate).count()
    }

    /// Without the null moves.
    pub(crate) fn moves(&self) -> impl Iterator<Item = Move> {
        self.steps().filter_map(|step| match step {
            Step::Play(mv) => Some(mv),
            _ => None,
        })
    }

    fn steps(&self) -> impl Iterator<Item = Step<Move>> {
        self.trees.iter().flat_map(|tree| &tree.steps).copied()
    }

    /// One pass, which reports each evaluation. Without `EVALUATE`, only the engine's own board moves.
    ///
    /// The evaluator hears of one step at a time, as it would from an engine.
    #[inline(never)]
    pub(crate) fn run<const EVALUATE: bool>(
        &self,
        evaluator: &mut Evaluator,
        mut report: impl FnMut(Evaluation),
    ) -> Result<(), MoveError> {
        let mut positions = vec![Chess::new(); MAX_PLIES + 1];
        for tree in &self.trees {
            let (mut ply, mut passes) = (0, 0);
            positions[0].clone_from(&tree.root);
            if EVALUATE {
                evaluator.reset(&tree.board);
            }
            for &step in &tree.steps {
                match step {
                    Step::Play(mv) => {
                        let [parent, child] = &mut positions[ply..ply + 2] else {
                            unreachable!()
                        };
                        child.clone_from(parent);
                        child.play_unchecked(mv);
                        black_box(child);
                        ply += 1;
                        if EVALUATE {
                            evaluator.push(mv.into())?;
                        }
                    }
                    Step::Pass => {
                        ply += 1;
                        positions[ply].clone_from(&tree.after_passes[passes]);
                        black_box(&positions[ply]);
                        passes += 1;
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
                    Step::Evaluate if EVALUATE => report(evaluator.evaluate()),
                    Step::Evaluate => {}
                }
            }
        }
        Ok(())
    }
}

impl Tree {
    fn new(walk: &Walk) -> anyhow::Result<Self> {
        let root = Game::try_from(&walk.start)?.position().clone();
        let (mut position, mut earlier) = (root.clone(), Vec::new());
        let (mut steps, mut after_passes) = (Vec::with_capacity(walk.steps.len()), Vec::new());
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
                    after_passes.push(position.clone());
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
        Ok(Self {
            board: Board::try_from(&root)?,
            root,
            steps,
            after_passes,
        })
    }
}
