//! The flags that say how to read and write training data.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use nnue_train::data::{Format, PAWN_VALUE, ReadOptions};

use crate::output::{counted, warning};

/// How many problems are described one by one.
pub(crate) const MAX_REPORTS: u64 = 20;

const HEADING: &str = "Reading data";

/// How to read training data.
#[derive(clap::Args)]
pub(crate) struct ReadArgs {
    #[command(flatten)]
    pub(crate) format: DataFormatArgs,

    /// Go on after a damaged chunk, record or game, and report what was dropped
    #[arg(long, help_heading = HEADING)]
    skip_corrupt: bool,

    #[arg(skip)]
    dropped: Arc<AtomicU64>,
}

#[derive(clap::Args)]
pub(crate) struct DataFormatArgs {
    /// The format of the input, whatever its extension
    #[arg(long, alias = "from", ignore_case = true, value_parser = format_parser(|_| true), help_heading = HEADING)]
    format: Option<Format>,

    /// The score that a pawn in a PGN comment becomes
    #[arg(long, value_name = "SCORE", default_value_t = PAWN_VALUE, value_parser = clap::value_parser!(u16).range(1..), help_heading = HEADING)]
    pawn_value: u16,
}

#[derive(clap::Args)]
pub(crate) struct OutputFormatArgs {
    /// The format of the output, whatever its extension
    #[arg(long, value_name = "FORMAT", ignore_case = true, value_parser = format_parser(|format| format != Format::Pgn))]
    pub(crate) to: Option<Format>,
}

fn format_parser(offers: fn(Format) -> bool) -> impl TypedValueParser<Value = Format> {
    let formats = Format::ALL.iter().copied().filter(|&format| offers(format));
    PossibleValuesParser::new(formats.map(Format::name)).try_map(|name| name.parse::<Format>())
}

impl DataFormatArgs {
    pub(crate) fn options(&self) -> ReadOptions {
        let options = ReadOptions::default().pawn_value(self.pawn_value);
        match self.format {
            Some(format) => options.format(format),
            None => options,
        }
    }
}

impl ReadArgs {
    /// Options that warn of what they skip.
    pub(crate) fn options(&self) -> ReadOptions {
        if !self.skip_corrupt {
            return self.format.options();
        }
        let dropped = self.dropped.clone();
        self.format.options().skip_corrupt(move |error| {
            match (dropped.fetch_add(1, Relaxed), error.dropped()) {
                (MAX_REPORTS, _) => warning!("further damage is skipped without being listed"),
                (..MAX_REPORTS, Some(loss)) => warning!("{error}; dropped {loss}"),
                _ => {}
            }
        })
    }

    /// Whether the user has said what format the data has.
    pub(crate) fn names_format(&self) -> bool {
        self.format.format.is_some()
    }

    pub(crate) fn report_total(&self) {
        let dropped = self.dropped.load(Relaxed);
        if dropped > 1 {
            warning!(
                "dropped {} in all",
                counted(dropped, "damaged part", "damaged parts")
            );
        }
    }
}
