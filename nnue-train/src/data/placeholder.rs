//! Scores of 0 that stand for no score at all.

use super::{Entry, GameResult, NO_SCORE};

/// After a score beyond this, a decided game does not return to exactly 0.
const CLEAR_LEAD: u16 = 100;

/// Finds the zeros that some generators write for positions that they did not search.
///
/// Such a zero is in a decided game, and follows a clear lead or belongs to a capture. So it cannot
/// be found once the entries have lost their order and their moves, as in bullet's formats.
#[derive(Clone, Copy, Debug, Default)]
pub struct Placeholders {
    last_ply: u16,
    last_score: i16,
}

impl Placeholders {
    /// Whether the entry's score is a placeholder. It must be shown every entry, in order.
    pub fn is_placeholder(&mut self, entry: &Entry) -> bool {
        self.follows_a_lead(entry) || (is_suspect(entry) && entry.is_capture())
    }

    /// The same without the captures, which is nnue-pytorch's skip rule.
    #[inline(always)]
    pub(super) fn follows_a_lead(&mut self, entry: &Entry) -> bool {
        let is_later = entry.has_ply && entry.ply > self.last_ply;
        self.last_ply = entry.ply;
        let follows = is_suspect(entry) && is_later && self.last_score.unsigned_abs() > CLEAR_LEAD;
        if !follows && entry.score != NO_SCORE {
            self.last_score = entry.score;
        }
        follows
    }
}

#[inline(always)]
fn is_suspect(entry: &Entry) -> bool {
    entry.score == 0 && entry.result != GameResult::Draw
}
