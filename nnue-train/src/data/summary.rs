//! What a file of games held besides its entries.

use std::sync::Arc;

/// Something that a [`Summary`] counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Count {
    /// All games, whether they were kept or not.
    Games,
    /// The entries of the games that were kept.
    Entries,
    /// Those of them without a score.
    Unscored,
    /// Games dropped because they have no result.
    Unfinished,
    /// Games that gave no entry because they have no move.
    WithoutMoves,
    /// Games dropped because they could not be read.
    Damaged,
    /// Games that ended on time. This and the next three are the forfeits, which
    /// [`skip_forfeits`](super::ReadOptions::skip_forfeits) drops.
    TimeForfeits,
    /// Games that ended with a lost connection.
    Disconnections,
    /// Games that ended with an illegal move.
    IllegalMoves,
    /// Games that a player left.
    Abandoned,
    /// Moves whose comment looks like a score and was not understood.
    UnreadScores,
    /// Games in which the players' scores keep contradicting each other, as they do when they are
    /// read from the wrong [`View`](super::View).
    Contradictory,
    /// Rows of a table whose results were taken as 1 for a win and 0 for a loss, though no draw
    /// showed the [`ResultScale`](super::ResultScale).
    AssumedResults,
}

/// What was read from one input, what was dropped and what was not understood. See
/// [`ReadOptions::summarize`](super::ReadOptions::summarize).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    counts: [u64; Count::AssumedResults as usize + 1],
    unread_score: Option<(u64, String)>,
}

impl Summary {
    /// How many there were.
    pub fn count(&self, what: Count) -> u64 {
        self.counts[what as usize]
    }

    /// The first of the [`UnreadScores`](Count::UnreadScores): its game's line, and the comment.
    pub fn unread_score(&self) -> Option<(u64, &str)> {
        self.unread_score
            .as_ref()
            .map(|(line, comment)| (*line, comment.as_str()))
    }
}

pub(super) type Listener = Arc<dyn Fn(&str, &Summary) + Send + Sync>;

/// Keeps an input's summary, and hands it over however the reading ends.
pub(super) struct Recorder {
    name: String,
    summary: Summary,
    listener: Option<Listener>,
}

impl Recorder {
    pub(super) fn new(name: &str, listener: Option<Listener>) -> Self {
        Self {
            name: name.into(),
            summary: Summary::default(),
            listener,
        }
    }

    pub(super) fn add(&mut self, what: Count, count: usize) {
        self.summary.counts[what as usize] += count as u64;
    }

    pub(super) fn add_unread_score(&mut self, line: u64, comment: String) {
        self.add(Count::UnreadScores, 1);
        self.summary.unread_score.get_or_insert((line, comment));
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        if let Some(listener) = &self.listener
            && self.summary != Summary::default()
        {
            listener(&self.name, &self.summary);
        }
    }
}
