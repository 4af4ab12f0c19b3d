//! The flags that say how to read and write training data.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use nnue_train::data::{Format, PAWN_VALUE, ReadOptions, ResultScale, View};

use super::summaries::Summaries;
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

    /// The score that a pawn becomes, where text gives pawns or centipawns
    #[arg(long, value_name = "SCORE", default_value_t = PAWN_VALUE, value_parser = clap::value_parser!(u16).range(1..), help_heading = HEADING)]
    pawn_value: u16,

    /// Whose view the scores of a text are [default: mover in PGN, white in bullet's text]
    #[arg(long, value_name = "VIEW", ignore_case = true, help_heading = HEADING)]
    scores: Option<ViewArg>,

    /// Whose view the results of a table are, if they are numbers
    #[arg(long, value_name = "VIEW", ignore_case = true, help_heading = HEADING)]
    results: Option<ViewArg>,

    /// A draw's number among a table's results [default: what its first rows show]
    #[arg(long, value_name = "NUMBER", help_heading = HEADING)]
    draw_value: Option<DrawValue>,

    /// Drop games that ended by time, disconnection, an illegal move or abandonment
    #[arg(long, help_heading = HEADING)]
    skip_forfeits: bool,

    #[arg(skip)]
    summaries: Summaries,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ViewArg {
    #[value(aliases = ["stm", "side-to-move"])]
    Mover,
    White,
}

impl From<ViewArg> for View {
    fn from(view: ViewArg) -> Self {
        match view {
            ViewArg::Mover => Self::Mover,
            ViewArg::White => Self::White,
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DrawValue {
    #[value(name = "0")]
    Zero,
    #[value(name = "0.5")]
    Half,
    #[value(name = "1")]
    One,
}

impl From<DrawValue> for ResultScale {
    fn from(draw: DrawValue) -> Self {
        match draw {
            DrawValue::Zero => Self::MinusOneToOne,
            DrawValue::Half => Self::ZeroToOne,
            DrawValue::One => Self::ZeroToTwo,
        }
    }
}

#[derive(clap::Args)]
pub(crate) struct OutputFormatArgs {
    /// The format of the output, whatever its extension
    #[arg(long, value_name = "FORMAT", ignore_case = true, value_parser = format_parser(Format::is_writable))]
    pub(crate) to: Option<Format>,
}

fn format_parser(offers: fn(Format) -> bool) -> impl TypedValueParser<Value = Format> {
    let formats = Format::ALL.iter().copied().filter(|&format| offers(format));
    let value = |format: Format| PossibleValue::new(format.name()).aliases(format.aliases());
    PossibleValuesParser::new(formats.map(value)).try_map(|name| name.parse::<Format>())
}

impl DataFormatArgs {
    pub(crate) fn options(&self) -> ReadOptions {
        let summaries = self.summaries.clone();
        let mut options = ReadOptions::default()
            .pawn_value(self.pawn_value)
            .skip_forfeits(self.skip_forfeits)
            .summarize(move |name, summary| summaries.add(name, summary));
        if let Some(format) = self.format {
            options = options.format(format);
        }
        if let Some(view) = self.scores {
            options = options.scores(view.into());
        }
        if let Some(view) = self.results {
            options = options.results(view.into());
        }
        if let Some(draw) = self.draw_value {
            options = options.result_scale(draw.into());
        }
        options
    }

    /// Says what the files of games held, once their readers have ended.
    pub(crate) fn report_games(&self) {
        self.report_games_with(self.skip_forfeits);
    }

    /// The same for a run, which may have been told to skip forfeits before it was resumed.
    pub(crate) fn report_games_with(&self, skips_forfeits: bool) {
        self.summaries.report(skips_forfeits);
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

    /// Says what was read and what was dropped.
    pub(crate) fn report_total(&self) {
        self.format.report_games();
        let dropped = self.dropped.load(Relaxed);
        if dropped > 1 {
            warning!(
                "dropped {} in all",
                counted(dropped, "damaged part", "damaged parts")
            );
        }
    }
}
