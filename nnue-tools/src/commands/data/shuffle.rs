//! `nnue-tools data shuffle`.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use nnue_train::data::{Interleaved, Shuffler};
use nnue_train::text::path_name;

use super::input::{PROGRESS_STEP, is_pipe, total_size};
use super::output::{FileArgs, Output};
use crate::output::warning;
use crate::progress::{Progress, Unit};

#[derive(clap::Args)]
#[command(
    override_usage = "nnue-tools data shuffle [OPTIONS] IN... OUT",
    after_help = "Shuffling breaks up games, so a .binpack grows from about 2.4 to 34 bytes an \
                  entry. --interleave does not."
)]
pub(super) struct Args {
    #[command(flatten)]
    files: FileArgs,

    /// The most memory to hold entries in, such as 500M or 4G; the rest goes to temporary files
    #[arg(long, alias = "memory-limit", value_name = "SIZE", default_value = "1G", value_parser = parse_size)]
    memory: usize,

    /// The folder for temporary files, 35 bytes an entry [default: the output's]
    #[arg(long, value_name = "FOLDER")]
    temp_dir: Option<PathBuf>,

    /// Keep games whole, and only mix the files in pieces of about a megabyte
    #[arg(long, conflicts_with_all = ["memory", "temp_dir"])]
    interleave: bool,

    /// The seed of the order
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let mut output = args.files.create(None)?;
    if args.interleave {
        interleave(args, &mut output)?;
    } else {
        shuffle(args, &mut output)?;
    }
    output.commit()
}

fn shuffle(args: &Args, output: &mut Output) -> anyhow::Result<()> {
    let path = args.files.paths()?.1;
    let folder = args.temp_dir.clone().unwrap_or_else(|| folder_of(path));
    ensure!(folder.is_dir(), "{} is not a folder", path_name(&folder));
    let mut shuffler = Shuffler::new(args.memory, folder, args.seed)?;
    let count = args
        .files
        .for_each(|entry| Ok(shuffler.push(output.vet(entry))?))?;

    let progress = Progress::new("writing", Unit::Items("entries"), Some(count));
    let mut written = 0;
    shuffler.finish(|entry| {
        written += 1;
        if written % PROGRESS_STEP == 0 {
            progress.set_position(written);
        }
        output.write(entry)
    })
}

fn interleave(args: &Args, output: &mut Output) -> anyhow::Result<()> {
    let inputs = args.files.paths()?.0;
    let mut entries = Interleaved::open(inputs, &args.files.read.options(), args.seed)?;
    for path in inputs
        .iter()
        .filter(|path| path.metadata().is_ok_and(|file| file.len() == 0))
    {
        warning!("{}: the file is empty", path_name(path));
    }
    let progress = Progress::new("interleaving", Unit::Bytes, total_size(inputs));
    let mut written = 0;
    while let Some(entry) = entries.next() {
        let entry = output.vet(entry?);
        output.write(&entry)?;
        written += 1;
        if written % PROGRESS_STEP == 0 {
            progress.set_position(entries.bytes_read());
        }
    }
    args.files.read.report_total();
    Ok(())
}

/// The system's temporary folder is often in memory, so the output's is the better guess.
fn folder_of(output: &Path) -> PathBuf {
    if is_pipe(output) {
        std::env::temp_dir()
    } else {
        output.with_file_name(".")
    }
}

/// Reads sizes such as `512M`, `1.5GB` and `2GiB`, all in powers of 1024.
fn parse_size(text: &str) -> Result<usize, String> {
    let lower = text.to_ascii_lowercase();
    let number = lower.trim_end_matches(char::is_alphabetic);
    let unit = lower[number.len()..]
        .trim_end_matches('b')
        .trim_end_matches('i');
    let power = ["", "k", "m", "g", "t"]
        .iter()
        .position(|&known| known == unit);
    let (Some(power), Ok(number)) = (power, number.trim().parse::<f64>()) else {
        return Err("expected a size such as 500M or 4G".into());
    };
    match (number * 1024_f64.powi(power as i32)) as usize {
        ..Shuffler::MIN_MEMORY => Err("the least is 1M; a number without a unit is bytes".into()),
        bytes => Ok(bytes),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_as_people_write_them() {
        for text in ["1536M", "1.5G", "1.5 gb", "1.5GiB", "1610612736"] {
            assert_eq!(parse_size(text), Ok(3 << 29), "{text}");
        }
        for text in ["", "500", "-1G", "4X", "nan", "1,5G"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
