//! How to read, and what to do about damage.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use shakmaty::Color;

use super::error::Loss;
use super::summary::{Listener, Recorder};
use super::{Error, ErrorKind, Format, PAWN_VALUE, Summary};

/// Whose side a score or a result takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum View {
    /// More is better for the side to move.
    Mover,
    /// More is better for White.
    White,
}

impl View {
    pub(super) fn is_opponents(self, turn: Color) -> bool {
        self == Self::White && turn.is_black()
    }
}

/// The numbers that a table has for a loss, a draw and a win.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ResultScale {
    /// 0, 0.5 and 1.
    ZeroToOne,
    /// 0, 1 and 2.
    ZeroToTwo,
    /// −1, 0 and 1.
    MinusOneToOne,
}

impl ResultScale {
    pub(super) fn numbers(self) -> [f64; 3] {
        match self {
            Self::ZeroToOne => [0.0, 0.5, 1.0],
            Self::ZeroToTwo => [0.0, 1.0, 2.0],
            Self::MinusOneToOne => [-1.0, 0.0, 1.0],
        }
    }
}

/// The options that say what a text's labels mean. A run keeps them with its place in the data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct Labelling {
    scores: Option<View>,
    results: Option<View>,
    result_scale: Option<ResultScale>,
    pub(crate) skip_forfeits: bool,
}

impl Labelling {
    #[allow(
        clippy::trivially_copy_pass_by_ref,
        reason = "serde passes a reference"
    )]
    pub(crate) fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

/// How to read training data.
#[derive(Clone)]
pub struct ReadOptions {
    pub(super) format: Option<Format>,
    pub(super) pawn_value: u16,
    pub(super) scores: Option<View>,
    pub(super) results: Option<View>,
    pub(super) result_scale: Option<ResultScale>,
    pub(super) skips_forfeits: bool,
    on_corrupt: Option<Report>,
    on_summary: Option<Listener>,
}

type Report = Arc<dyn Fn(&Error) + Send + Sync>;

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            format: None,
            pawn_value: PAWN_VALUE,
            scores: None,
            results: None,
            result_scale: None,
            skips_forfeits: false,
            on_corrupt: None,
            on_summary: None,
        }
    }
}

impl ReadOptions {
    /// Names the format, whatever the extension is. The contents must still fit it.
    #[must_use]
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// The score of one pawn, for text that gives pawns or centipawns. [`PAWN_VALUE`] by default.
    #[must_use]
    pub fn pawn_value(mut self, value: u16) -> Self {
        self.pawn_value = value;
        self
    }

    /// Whose view the scores of a text are. By default PGN's are the mover's and those of bullet's
    /// text are White's. Comments that say whose they are, as `[%eval]` does, are read as they say.
    #[must_use]
    pub fn scores(mut self, view: View) -> Self {
        self.scores = Some(view);
        self
    }

    /// Whose view the results of labelled text are, if they are numbers.
    #[must_use]
    pub fn results(mut self, view: View) -> Self {
        self.results = Some(view);
        self
    }

    /// The numbers of a table's results. By default its first rows show them.
    #[must_use]
    pub fn result_scale(mut self, scale: ResultScale) -> Self {
        self.result_scale = Some(scale);
        self
    }

    /// Drops the games of a PGN that ended by time, disconnection, an illegal move or abandonment.
    #[must_use]
    pub fn skip_forfeits(mut self, skip: bool) -> Self {
        self.skips_forfeits = skip;
        self
    }

    /// Tells `listener` an input's name and what it held, each time that reading it stops. Only
    /// PGN, labelled text and viriformat have anything to tell.
    #[must_use]
    pub fn summarize(mut self, listener: impl Fn(&str, &Summary) + Send + Sync + 'static) -> Self {
        self.on_summary = Some(Arc::new(listener));
        self
    }

    pub(crate) fn labelling(&self) -> Labelling {
        Labelling {
            scores: self.scores,
            results: self.results,
            result_scale: self.result_scale,
            skip_forfeits: self.skips_forfeits,
        }
    }

    /// Takes from `earlier` whatever has not been set.
    pub(crate) fn inherit(&mut self, earlier: Labelling) {
        self.scores = self.scores.or(earlier.scores);
        self.results = self.results.or(earlier.results);
        self.result_scale = self.result_scale.or(earlier.result_scale);
        self.skips_forfeits |= earlier.skip_forfeits;
    }

    /// For a file that is read piece by piece, of which no reading sees the whole.
    pub(super) fn without_summaries(&self) -> Self {
        Self {
            on_summary: None,
            ..self.clone()
        }
    }

    pub(super) fn recorder(&self, name: &str) -> Recorder {
        Recorder::new(name, self.on_summary.clone())
    }

    /// Goes on after a damaged chunk, record, text entry or game, and tells `report` of each.
    #[must_use]
    pub fn skip_corrupt(mut self, report: impl Fn(&Error) + Send + Sync + 'static) -> Self {
        self.on_corrupt = Some(Arc::new(report));
        self
    }

    pub(super) fn skips_corrupt(&self) -> bool {
        self.on_corrupt.is_some()
    }

    /// For data that has been read before, whose damage is known.
    pub(super) fn without_reports(&self) -> Self {
        if self.skips_corrupt() {
            self.clone().skip_corrupt(|_| {})
        } else {
            self.clone()
        }
    }

    /// For a look at data that will be read again, and reported on then.
    pub(crate) fn silent(&self) -> Self {
        self.without_reports().without_summaries()
    }

    /// Reports an error that is to be skipped, or gives it back.
    pub(super) fn tolerate(&self, error: Error) -> Result<(), Error> {
        match &self.on_corrupt {
            Some(report) if error.kind() == ErrorKind::Corrupt => {
                report(&if error.dropped().is_some() {
                    error
                } else {
                    error.losing(Loss::Entry)
                });
                Ok(())
            }
            _ => Err(error),
        }
    }
}

impl fmt::Debug for ReadOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadOptions")
            .field("format", &self.format)
            .field("pawn_value", &self.pawn_value)
            .field("scores", &self.scores)
            .field("results", &self.results)
            .field("result_scale", &self.result_scale)
            .field("skips_forfeits", &self.skips_forfeits)
            .field("on_corrupt", &self.skips_corrupt())
            .finish_non_exhaustive()
    }
}
