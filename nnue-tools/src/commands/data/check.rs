//! `nnue-tools data check`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::ensure;
use nnue_train::data::{Entry, ReadOptions, Reader};
use nnue_train::text::input_name;

use super::input::{PROGRESS_STEP, no_entries, total_size};
use crate::error::describe;
use crate::flags::{DataFormatArgs, MAX_REPORTS};
use crate::output::{counted, entries, note, outln};
use crate::progress::{Progress, Unit};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The files to check
    #[arg(required = true)]
    files: Vec<PathBuf>,

    /// Checking always goes on after damage, and still fails
    #[arg(long, hide = true)]
    skip_corrupt: bool,

    #[command(flatten)]
    format: DataFormatArgs,
}

/// Counts the problems of one file, and prints the first few.
#[derive(Clone, Default)]
struct Problems(Arc<AtomicU64>);

impl Problems {
    fn report(&self, problem: impl std::fmt::Display) {
        match self.0.fetch_add(1, Relaxed) {
            ..MAX_REPORTS => note!("{problem}"),
            MAX_REPORTS => note!("further problems of this file are only counted"),
            _ => {}
        }
    }
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let mut failed = 0;
    for path in &args.files {
        let problems = Problems::default();
        let count = check(path, args.format.options(), &problems);
        args.format.report_games();
        let verdict = match problems.0.load(Relaxed) {
            0 => format!("ok, {}", entries(count)),
            found => {
                failed += 1;
                format!(
                    "{}; {} can be read",
                    counted(found, "problem", "problems"),
                    entries(count)
                )
            }
        };
        outln!("{}: {verdict}", input_name(path))?;
    }
    ensure!(
        failed == 0,
        "{} failed the check",
        counted(failed, "file", "files")
    );
    Ok(())
}

/// Returns the number of entries that can be read.
fn check(path: &Path, options: ReadOptions, problems: &Problems) -> u64 {
    let damage = problems.clone();
    let options = options.skip_corrupt(move |error| damage.report(error));
    let Ok(mut reader) = Reader::open(path, &options).map_err(|error| problems.report(error))
    else {
        return 0;
    };
    let progress = Progress::new(&input_name(path), Unit::Bytes, total_size(&[path.into()]));
    let mut count = 0;
    while let Some(entry) = reader.next() {
        let Ok(entry) = entry.map_err(|error| problems.report(describe(&error.into()))) else {
            break;
        };
        count += 1;
        if !entry.is_legal() {
            problems.report(format_args!(
                "{}, entry {count}: {}",
                input_name(path),
                illegality(&entry)
            ));
        }
        if count % PROGRESS_STEP == 0 {
            progress.set_position(reader.bytes_read());
        }
    }
    if count == 0 && problems.0.load(Relaxed) == 0 {
        problems.report(no_entries(path, &reader));
    }
    count
}

fn illegality(entry: &Entry) -> String {
    match entry.best_move() {
        Some(mv) => format!("the move {mv} or its position is illegal: {}", entry.fen()),
        None => format!("the side that has just moved is in check: {}", entry.fen()),
    }
}
