//! The account that a command gives of the games it has read.

use std::sync::{Arc, Mutex, PoisonError};

use indicatif::HumanCount;
use nnue_train::data::{Count, Summary};
use nnue_train::text::quote;

use crate::output::{counted, entries, note, warning};

const DROPPED: [(Count, &str); 3] = [
    (Count::Unfinished, "unfinished"),
    (Count::WithoutMoves, "without moves"),
    (Count::Damaged, "damaged"),
];
const FORFEITS: [(Count, &str); 4] = [
    (Count::TimeForfeits, "forfeited on time"),
    (Count::Disconnections, "forfeited by disconnection"),
    (Count::IllegalMoves, "forfeited by an illegal move"),
    (Count::Abandoned, "abandoned"),
];
/// Engines do disagree, so fewer contradictory games than one in this many mean nothing.
const GAMES_PER_CONTRADICTION: u64 = 20;

/// For each input, the reading that went furthest: a file may be sampled before it is read.
#[derive(Clone, Default)]
pub(super) struct Summaries(Arc<Mutex<Vec<Input>>>);

struct Input {
    name: String,
    summary: Summary,
    is_reported: bool,
}

impl Summaries {
    pub(super) fn add(&self, name: &str, summary: &Summary) {
        let extent = |of: &Summary| of.count(Count::Games) + of.count(Count::AssumedResults);
        let new = Input {
            name: name.into(),
            summary: summary.clone(),
            is_reported: false,
        };
        let mut inputs = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match inputs.iter_mut().find(|input| input.name == name) {
            Some(input) if extent(summary) > extent(&input.summary) => *input = new,
            Some(_) => {}
            None => inputs.push(new),
        }
    }

    /// Prints what is new since the last time.
    pub(super) fn report(&self, skips_forfeits: bool) {
        let mut inputs = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        for input in inputs.iter_mut().filter(|input| !input.is_reported) {
            input.is_reported = true;
            input.count_games(skips_forfeits);
            input.warn_of_doubts();
        }
    }
}

impl Input {
    fn count_games(&self, skips_forfeits: bool) {
        let Self { name, summary, .. } = self;
        if summary.count(Count::Games) == 0 {
            return;
        }
        let unscored = match summary.count(Count::Unscored) {
            0 => String::new(),
            count => format!(", {} of them without a score", HumanCount(count)),
        };
        note!(
            "{name}: read {}, giving {}{unscored}",
            games(summary.count(Count::Games)),
            entries(summary.count(Count::Entries))
        );
        let (dropped_forfeits, kept_forfeits) =
            FORFEITS.split_at(if skips_forfeits { FORFEITS.len() } else { 0 });
        if let Some(dropped) = self.by_cause(&[&DROPPED, dropped_forfeits].concat()) {
            note!("{name}: dropped {dropped}");
        }
        if let Some(kept) = self.by_cause(kept_forfeits) {
            note!(
                "{name}: kept {kept}; such results may not reflect the board, and --skip-forfeits drops them"
            );
        }
    }

    /// As in `3 games: 2 unfinished, 1 damaged`.
    fn by_cause(&self, causes: &[(Count, &str)]) -> Option<String> {
        let counts = causes
            .iter()
            .map(|&(what, cause)| (self.summary.count(what), cause));
        let total: u64 = counts.clone().map(|(count, _)| count).sum();
        let parts: Vec<_> = (counts.filter(|&(count, _)| count > 0))
            .map(|(count, cause)| format!("{} {cause}", HumanCount(count)))
            .collect();
        (total > 0).then(|| format!("{}: {}", games(total), parts.join(", ")))
    }

    fn warn_of_doubts(&self) {
        let Self { name, summary, .. } = self;
        if let Some((line, comment)) = summary.unread_score() {
            warning!(
                "{name}: could not understand the score in {}, such as {} in the game at line {line}",
                counted(summary.count(Count::UnreadScores), "comment", "comments"),
                quote(&format!("{{{comment}}}"))
            );
        }
        let (contradictory, all) = (
            summary.count(Count::Contradictory),
            summary.count(Count::Games),
        );
        if contradictory > 0 && contradictory * GAMES_PER_CONTRADICTION >= all {
            warning!(
                "{name}: in {} of {} the two players' scores contradict each other; \
                 --scores white reads them as White's view, and --scores mover as the mover's",
                HumanCount(contradictory),
                games(all)
            );
        }
        if summary.count(Count::AssumedResults) > 0 {
            warning!(
                "{name}: the results are all 0 or 1, and were read as losses and wins; if either is a draw, give it as --draw-value"
            );
        }
    }
}

fn games(count: u64) -> String {
    counted(count, "game", "games")
}
