//! Joining entries into games.

use super::{MAX_PLIES, UNSCORED, WORD_BYTES, pack_move};
use crate::data::formats::marlin;
use crate::data::{Entry, NO_SCORE};

#[derive(Default)]
pub(in crate::data) struct Encoder {
    /// What the next entry must be like to continue the game, if one is open.
    expected: Option<Entry>,
    plies: usize,
}

impl Encoder {
    /// Refuses a move that could not be read back.
    pub(in crate::data) fn push(&mut self, entry: &Entry, out: &mut Vec<u8>) -> Result<(), String> {
        let successor = entry.successor().ok_or_else(|| {
            format!(
                "the move {} is illegal in {}",
                entry.mv.to_uci(),
                entry.fen()
            )
        })?;
        if self.plies == MAX_PLIES
            || !self
                .expected
                .is_some_and(|expected| entry.continues_as(&expected))
        {
            self.close_game(out);
            marlin::encode(&entry.with_score(0), out);
        }
        let score = if entry.score == NO_SCORE {
            UNSCORED
        } else {
            marlin::score_for_white(entry)
        };
        out.extend(pack_move(entry.mv).to_le_bytes());
        out.extend(score.to_le_bytes());
        self.plies += 1;
        self.expected = Some(successor);
        Ok(())
    }

    pub(in crate::data) fn close_game(&mut self, out: &mut Vec<u8>) {
        if std::mem::take(self).expected.is_some() {
            out.extend([0; WORD_BYTES]);
        }
    }
}
