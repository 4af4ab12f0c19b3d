//! Reading the files named on the command line.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{anyhow, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use nnue_train::data::{Entry, Error, ErrorKind, Format, PAWN_VALUE, ReadOptions, Reader};
use nnue_train::text::input_name;

use super::counted;
use crate::output::warning;
use crate::progress::{Progress, Unit};

/// How many problems are described one by one.
pub(super) const MAX_REPORTS: u64 = 20;
/// Entries between updates of a progress bar.
pub(super) const PROGRESS_STEP: u64 = 1 << 14;

const HEADING: &str = "Reading data";

/// How to read training data.
#[derive(clap::Args, Clone)]
pub(crate) struct ReadArgs {
    #[command(flatten)]
    format: FormatArgs,

    /// Go on after a damaged chunk, record or game, and report what was dropped
    #[arg(long, help_heading = HEADING)]
    skip_corrupt: bool,

    #[arg(skip)]
    dropped: Arc<AtomicU64>,
}

#[derive(clap::Args, Clone)]
#[group(id = "DataFormatArgs")]
pub(super) struct FormatArgs {
    /// The format of the input, whatever its extension
    #[arg(long, visible_alias = "from", value_parser = format_parser(|_| true), help_heading = HEADING)]
    format: Option<Format>,

    /// The score that a pawn in a PGN comment becomes
    #[arg(long, value_name = "SCORE", default_value_t = PAWN_VALUE, value_parser = clap::value_parser!(u16).range(1..), help_heading = HEADING)]
    pawn_value: u16,
}

fn format_parser(offers: fn(Format) -> bool) -> impl TypedValueParser<Value = Format> {
    let formats = Format::ALL.iter().copied().filter(|&format| offers(format));
    PossibleValuesParser::new(formats.map(Format::name)).try_map(|name| name.parse::<Format>())
}

pub(super) fn output_format_parser() -> impl TypedValueParser<Value = Format> {
    format_parser(|format| format != Format::Pgn)
}

impl FormatArgs {
    pub(super) fn options(&self) -> ReadOptions {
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

    /// Checks what each file is, so that a wrong one is found before any work. Pipes cannot be
    /// looked at without being used up, and are left out.
    pub(super) fn identify(&self, paths: &[PathBuf]) -> Result<(), Error> {
        // Damage is dealt with when the file is read.
        let options = self.format.options().skip_corrupt(|_| {});
        let mut files = paths.iter().filter(|path| !is_pipe(path));
        files.try_for_each(|path| Reader::open(path, &options).map(drop))
    }

    /// Visits the entries of each file in turn, and returns their number, which is never zero.
    pub(super) fn for_each(
        &self,
        paths: &[PathBuf],
        mut visit: impl FnMut(Entry) -> anyhow::Result<()>,
    ) -> anyhow::Result<u64> {
        self.identify(paths)?;
        let progress = Progress::new("reading", Unit::Bytes, total_size(paths));
        let (mut count, mut bytes_before) = (0, 0);
        for path in paths {
            let count_before = count;
            let mut reader = Reader::open(path, &self.options())?;
            while let Some(entry) = reader.next() {
                visit(entry.map_err(with_advice)?)?;
                count += 1;
                if count % PROGRESS_STEP == 0 {
                    progress.set_position(bytes_before + reader.bytes_read());
                }
            }
            bytes_before += reader.bytes_read();
            if count == count_before {
                let complaint = no_entries(path, &reader);
                ensure!(paths.len() > 1, complaint);
                warning!("{complaint}");
            }
        }
        ensure!(count > 0, "none of the files holds an entry");
        self.report_total();
        Ok(count)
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

pub(crate) fn with_advice(error: Error) -> anyhow::Error {
    if error.kind() == ErrorKind::Corrupt {
        anyhow!("{error} (--skip-corrupt goes on after damage)")
    } else {
        error.into()
    }
}

pub(super) fn no_entries(path: &Path, reader: &Reader<'_>) -> String {
    let reason = match reader.format() {
        _ if reader.bytes_read() == 0 => "the file is empty",
        Format::Pgn => "there are no finished games in it",
        _ => "there are no entries in it",
    };
    format!("{}: {reason}", input_name(path))
}

pub(super) fn total_size(paths: &[PathBuf]) -> Option<u64> {
    let size = |path: &PathBuf| Some(path.metadata().ok().filter(|_| !is_pipe(path))?.len());
    paths.iter().map(size).sum()
}

pub(super) fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
        || path
            .metadata()
            .is_ok_and(|found| !found.is_file() && !found.is_dir())
}
