//! The `IN… OUT` arguments of the commands that write data.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use nnue_train::data::{Compression, Entry, Format, Writer};
use nnue_train::output::AtomicFile;
use nnue_train::text::path_name;

use super::entries;
use super::input::{ReadArgs, format_parser};
use crate::cli::UsageError;
use crate::output::{Stdout, note, warning};

#[derive(clap::Args)]
pub(super) struct FileArgs {
    /// The files to read, and last the file to write; `-` is standard input or output
    #[arg(value_name = "FILES", required = true)]
    files: Vec<PathBuf>,

    /// The file to write, if it is not the last of FILES
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// The format of the output, whatever its extension
    #[arg(long, value_name = "FORMAT", value_parser = format_parser())]
    to: Option<Format>,

    #[command(flatten)]
    pub(super) read: ReadArgs,
}

impl FileArgs {
    /// The inputs and the output.
    pub(super) fn paths(&self) -> Result<(&[PathBuf], &Path), UsageError> {
        match (&self.output, &self.files[..]) {
            (Some(output), inputs) => Ok((inputs, output)),
            (None, [inputs @ .., output]) if !inputs.is_empty() => Ok((inputs, output)),
            _ => Err(UsageError(
                "name the files to read, and then the file to write".into(),
            )),
        }
    }

    /// Checks the inputs and starts the output, which may not replace `also_read` either.
    pub(super) fn create(&self, also_read: Option<&Path>) -> anyhow::Result<Output> {
        let (inputs, path) = self.paths()?;
        self.read.identify(inputs)?;
        let read = inputs.iter().map(PathBuf::as_path).chain(also_read);
        let output = Output::create(path, self.to, read)?;
        if self.output.is_none() && inputs.len() > 1 && path.is_file() {
            // `*.binpack` with the output forgotten would destroy the last file.
            let name = path_name(path);
            return Err(UsageError(format!(
                "{name} exists, and may be meant as an input; to replace it, write `-o {name}`"
            ))
            .into());
        }
        Ok(output)
    }
}

pub(super) struct Output {
    target: Target,
    path: PathBuf,
    given: u64,
    without_move: u64,
}

enum Target {
    File(Writer<AtomicFile>),
    Stdout(Writer<Stdout>),
}

impl Output {
    /// Starts a file that is none of `inputs`, or standard output for `-`.
    pub(super) fn create(
        path: &Path,
        format: Option<Format>,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> anyhow::Result<Self> {
        let target = if path == Path::new("-") {
            let format =
                format.ok_or_else(|| UsageError("standard output needs --to FORMAT".into()))?;
            Target::Stdout(Writer::new(
                Stdout,
                "standard output",
                format,
                Compression::None,
            )?)
        } else {
            Target::File(Writer::create(path, format, inputs)?)
        };
        Ok(Self {
            target,
            path: path.into(),
            given: 0,
            without_move: 0,
        })
    }

    fn format(&self) -> Format {
        match &self.target {
            Target::File(writer) => writer.format(),
            Target::Stdout(writer) => writer.format(),
        }
    }

    pub(super) fn write(&mut self, entry: &Entry) -> anyhow::Result<()> {
        self.given += 1;
        self.without_move += u64::from(entry.best_move().is_none());
        match &mut self.target {
            Target::File(writer) => Ok(writer.write(entry)?),
            Target::Stdout(writer) => Ok(writer.write(entry)?),
        }
    }

    /// Completes the output, and says what is in it.
    pub(super) fn commit(self) -> anyhow::Result<()> {
        let written = match &self.target {
            Target::File(writer) => writer.written(),
            Target::Stdout(writer) => writer.written(),
        };
        ensure!(self.given > 0, "there are no entries to write");
        ensure!(
            written > 0,
            "no entry has a score, and bullet's formats cannot mark that"
        );
        if self.without_move > 0 && self.format().keeps_games() {
            warning!(
                "no move is known for {}; those from bullet's formats have no true ply either, \
                 and need --no-wld-fen-skipping and no --early-fen-skipping in training",
                entries(self.without_move)
            );
        }
        let name = match self.target {
            Target::File(writer) => writer.commit().map(|()| path_name(&self.path))?,
            Target::Stdout(writer) => writer.finish().map(|_| "standard output".into())?,
        };
        if written < self.given {
            note!(
                "left out {} without a score, which bullet's formats cannot mark",
                entries(self.given - written)
            );
        }
        note!("wrote {} to {name}", entries(written));
        Ok(())
    }
}
