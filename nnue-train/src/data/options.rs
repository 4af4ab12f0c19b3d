//! How to read, and what to do about damage.

use std::fmt;
use std::sync::Arc;

use super::error::Loss;
use super::{Error, ErrorKind, Format, PAWN_VALUE};

/// How to read training data.
#[derive(Clone)]
pub struct ReadOptions {
    pub(super) format: Option<Format>,
    pub(super) pawn_value: u16,
    on_corrupt: Option<Report>,
}

type Report = Arc<dyn Fn(&Error) + Send + Sync>;

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            format: None,
            pawn_value: PAWN_VALUE,
            on_corrupt: None,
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

    /// The score of one pawn, by which PGN's scores are multiplied. [`PAWN_VALUE`] by default.
    #[must_use]
    pub fn pawn_value(mut self, value: u16) -> Self {
        self.pawn_value = value;
        self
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
            .field("on_corrupt", &self.skips_corrupt())
            .finish()
    }
}
