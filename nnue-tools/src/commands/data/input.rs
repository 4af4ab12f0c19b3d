//! Reading the files named on the command line.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use nnue_train::data::{Entry, Error, Format, Reader};
use nnue_train::text::input_name;

use crate::flags::ReadArgs;
use crate::output::warning;
use crate::progress::{Progress, Unit};

/// Entries between updates of a progress bar.
pub(super) const PROGRESS_STEP: u64 = 1 << 14;

/// Checks what each file is, so that a wrong one is found before any work. Pipes cannot be
/// looked at without being used up, and are left out.
pub(super) fn identify(read: &ReadArgs, paths: &[PathBuf]) -> Result<(), Error> {
    // Damage is dealt with when the file is read.
    let options = read.format.options().skip_corrupt(|_| {});
    let mut files = paths.iter().filter(|path| !is_pipe(path));
    files.try_for_each(|path| Reader::open(path, &options).map(drop))
}

/// Visits the entries of each file in turn, and returns their number, which is never zero.
pub(super) fn for_each(
    read: &ReadArgs,
    paths: &[PathBuf],
    mut visit: impl FnMut(Entry) -> anyhow::Result<()>,
) -> anyhow::Result<u64> {
    identify(read, paths)?;
    let progress = Progress::new("reading", Unit::Bytes, total_size(paths));
    let (mut count, mut bytes_before) = (0, 0);
    for path in paths {
        let count_before = count;
        let mut reader = Reader::open(path, &read.options())?;
        while let Some(entry) = reader.next() {
            visit(entry?)?;
            count += 1;
            if count % PROGRESS_STEP == 0 {
                progress.set_position(bytes_before + reader.bytes_read());
            }
        }
        bytes_before += reader.bytes_read();
        if count == count_before {
            let complaint = no_entries(path, &reader);
            read.format.report_games();
            ensure!(paths.len() > 1, complaint);
            warning!("{complaint}");
        }
    }
    ensure!(count > 0, "none of the files holds an entry");
    read.report_total();
    Ok(count)
}

pub(super) fn no_entries(path: &Path, reader: &Reader<'_>) -> String {
    let reason = match reader.format() {
        _ if reader.bytes_read() == 0 => "the file is empty",
        Format::Pgn => "there are no finished games with moves in it, or none that is kept",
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
