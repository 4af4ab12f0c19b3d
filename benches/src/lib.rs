//! What the benchmarks run: a search tree replayed on nnue-core or on a peer, as an engine would.

pub mod peer;

use nnue_core::{Board, Evaluator};
use nnue_testkit::{
    games,
    walk::{Step, Walk},
};
use shakmaty::{Chess, Position};

/// A walk with its root parsed beforehand.
pub struct Tree {
    root: Chess,
    steps: Vec<Step>,
}

impl From<&Walk> for Tree {
    fn from(walk: &Walk) -> Self {
        Self {
            root: games::chess(&walk.fen),
            steps: walk.steps.clone(),
        }
    }
}

/// An evaluation library as a search sees it. `line` runs from the root to the current position.
pub trait Follower {
    /// Starts at a new root.
    fn reset(&mut self, root: &Chess);
    /// Follows a move, or a null move.
    fn push(&mut self, mv: Option<shakmaty::Move>);
    /// Takes it back.
    fn pop(&mut self);
    /// The value of the line's last position.
    fn evaluate(&mut self, line: &[Chess]) -> i32;
}

/// Plays every move on a shakmaty position too, so that each library's time includes a board's upkeep.
///
/// # Panics
/// If a tree has a null move in check.
pub fn replay(follower: &mut impl Follower, trees: &[Tree], mut report: impl FnMut(i32)) {
    let mut line = Vec::with_capacity(Evaluator::DEFAULT_MAX_PLIES + 1);
    for tree in trees {
        line.clear();
        line.push(tree.root.clone());
        follower.reset(&tree.root);
        for &step in &tree.steps {
            let top = line.len() - 1;
            match step {
                Step::Move(mv) => {
                    line.extend_from_within(top..);
                    line[top + 1].play_unchecked(mv);
                    follower.push(Some(mv));
                }
                Step::Null => {
                    line.push(
                        line[top]
                            .clone()
                            .swap_turn()
                            .expect("no null move in check"),
                    );
                    follower.push(None);
                }
                Step::Back => {
                    line.pop();
                    follower.pop();
                }
                Step::Evaluate => report(follower.evaluate(&line)),
            }
        }
    }
}

/// Checks that two libraries do the same work. They may round the value differently, by 1.
///
/// # Panics
/// If they do not.
pub fn assert_agreement(ours: &mut impl Follower, theirs: &mut impl Follower, trees: &[Tree]) {
    let mut expected = Vec::new();
    replay(ours, trees, |value| expected.push(value));
    let mut expected = expected.into_iter();
    replay(theirs, trees, |value| {
        let expected = expected.next().expect("as many evaluations");
        assert!(
            value.abs_diff(expected) <= 1,
            "the peer gives {value} where nnue-core gives {expected}"
        );
    });
}

impl Follower for Evaluator<'_> {
    fn reset(&mut self, root: &Chess) {
        self.reset(&Board::try_from(root).expect("a legal position"));
    }

    #[inline]
    fn push(&mut self, mv: Option<shakmaty::Move>) {
        match mv {
            Some(mv) => self.push(mv.into()),
            None => self.push_null(),
        }
        .expect("a legal move");
    }

    #[inline]
    fn pop(&mut self) {
        self.pop().expect("a move to take back");
    }

    #[inline]
    fn evaluate(&mut self, _: &[Chess]) -> i32 {
        self.evaluate().value()
    }
}
