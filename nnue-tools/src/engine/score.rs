//! Scores: the net's own units, for the side to move, with mates at both ends of the range.

pub(crate) type Score = i32;

/// The deepest iteration.
pub(crate) const MAX_DEPTH: u8 = 100;
/// The longest line searched, with extensions and captures.
pub(super) const MAX_PLY: usize = 128;

pub(super) const DRAW: Score = 0;
pub(super) const MATE: Score = 32_000;
pub(super) const INFINITE: Score = MATE + 1;
/// Evaluations are clamped to this, so that none reads as a mate.
pub(super) const MAX_EVALUATION: Score = 30_000;

pub(super) fn mated_at(ply: usize) -> Score {
    ply as Score - MATE
}

pub(super) fn is_mate(score: Score) -> bool {
    score.abs() > MAX_EVALUATION
}

/// Full moves until mate, negative if the side to move is the one mated.
pub(crate) fn moves_to_mate(score: Score) -> Option<i32> {
    is_mate(score).then(|| score.signum() * ((MATE - score.abs() + 1) / 2))
}

/// The same score with a mate, if it is one, `plies` closer.
pub(super) fn closer_by(score: Score, plies: i32) -> Score {
    if is_mate(score) {
        score + score.signum() * plies
    } else {
        score
    }
}
