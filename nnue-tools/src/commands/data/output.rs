//! The `IN… OUT` arguments of the commands that write data.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{bail, ensure};
use nnue_train::data::{Compression, Entry, ErrorKind, Format, Writer};
use nnue_train::output::AtomicFile;
use nnue_train::text::path_name;

use super::input::{self, is_pipe};
use super::unchanged::Unchanged;
use crate::error::UsageError;
use crate::flags::{OutputFormatArgs, ReadArgs};
use crate::output::{Stdout, entries, note, warning};

#[derive(clap::Args)]
pub(super) struct FileArgs {
    /// IN... OUT: the files to read, and last the file to write; `-` is standard input or output
    #[arg(value_name = "FILES", required = true)]
    files: Vec<PathBuf>,

    /// The file to write, in place of OUT. Needed to replace a file that could be taken for one more input
    #[arg(short, long, alias = "out", value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    format: OutputFormatArgs,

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

    /// Visits the entries of the inputs, and returns their number, which is never zero.
    pub(super) fn for_each(
        &self,
        visit: impl FnMut(Entry) -> anyhow::Result<()>,
    ) -> anyhow::Result<u64> {
        input::for_each(&self.read, self.paths()?.0, visit)
    }

    /// Checks the inputs and starts the output, which may not replace `also_read` either.
    pub(super) fn create(&self, also_read: Option<&Path>) -> anyhow::Result<Output> {
        self.create_unless(also_read, |inputs, _| inputs.len() > 1)
    }

    /// The same for a conversion, where even two files of one kind suggest a mistake.
    pub(super) fn create_converted(&self) -> anyhow::Result<Output> {
        let kind = |path: &Path| (Format::from_path(path), Compression::from_path(path));
        self.create_unless(None, |inputs, last| match inputs {
            [input] => !is_pipe(input) && kind(input) == kind(last),
            _ => true,
        })
    }

    /// Keeps the last file if it could come from a pattern such as `*.binpack`, with the output forgotten.
    fn create_unless(
        &self,
        also_read: Option<&Path>,
        is_like_a_pattern: impl Fn(&[PathBuf], &Path) -> bool,
    ) -> anyhow::Result<Output> {
        let (inputs, path) = self.paths()?;
        input::identify(&self.read, inputs)?;
        let read = inputs.iter().map(PathBuf::as_path).chain(also_read);
        let output = Output::create(path, self.format.to, read)?;
        let holds_data = !is_pipe(path) && path.metadata().is_ok_and(|file| file.len() > 0);
        if self.output.is_none() && holds_data && is_like_a_pattern(inputs, path) {
            output.unchanging()
        } else {
            Ok(output)
        }
    }
}

fn refusal(path: &Path) -> anyhow::Error {
    let name = path_name(path);
    UsageError(format!(
        "{name} holds other data, and may be meant as an input; name the output last, or write `-o {name}` to replace it"
    ))
    .into()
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
    /// Lets a command be run again, but not replace anything else.
    Unchanged(Writer<Unchanged>),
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
            let is_text = matches!(format, Format::Plain | Format::BulletText);
            if !is_text && std::io::stdout().is_terminal() {
                bail!(UsageError(format!(
                    "--to {format} writes binary data; pipe it or name a file"
                )));
            }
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

    /// Makes it fail unless the file holds exactly this output already.
    fn unchanging(self) -> anyhow::Result<Self> {
        let file = Unchanged::open(&self.path).map_err(|_| refusal(&self.path))?;
        let (name, compression) = (path_name(&self.path), Compression::from_path(&self.path));
        let writer = Writer::new(file, &name, self.format(), compression)?;
        Ok(Self {
            target: Target::Unchanged(writer),
            ..self
        })
    }

    fn format(&self) -> Format {
        match &self.target {
            Target::File(writer) => writer.format(),
            Target::Stdout(writer) => writer.format(),
            Target::Unchanged(writer) => writer.format(),
        }
    }

    pub(super) fn write(&mut self, entry: &Entry) -> anyhow::Result<()> {
        self.given += 1;
        self.without_move += u64::from(entry.best_move().is_none());
        match &mut self.target {
            Target::File(writer) => Ok(writer.write(entry)?),
            Target::Stdout(writer) => Ok(writer.write(entry)?),
            Target::Unchanged(writer) => writer.write(entry).map_err(|error| match error.kind() {
                ErrorKind::Io => refusal(&self.path),
                _ => error.into(),
            }),
        }
    }

    /// Completes the output, and says what is in it.
    pub(super) fn commit(self) -> anyhow::Result<()> {
        let written = match &self.target {
            Target::File(writer) => writer.written(),
            Target::Stdout(writer) => writer.written(),
            Target::Unchanged(writer) => writer.written(),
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
        let (name, count) = (path_name(&self.path), entries(written));
        let summary = match self.target {
            Target::File(writer) => {
                writer.commit()?;
                format!("wrote {count} to {name}")
            }
            Target::Stdout(writer) => {
                writer.finish()?;
                format!("wrote {count} to standard output")
            }
            Target::Unchanged(writer) => {
                let is_same = writer.finish().is_ok_and(|mut file| file.is_complete());
                if !is_same {
                    return Err(refusal(&self.path));
                }
                format!("{name} is up to date, with {count}")
            }
        };
        if written < self.given {
            note!(
                "left out {} without a score, which bullet's formats cannot mark",
                entries(self.given - written)
            );
        }
        note!("{summary}");
        Ok(())
    }
}
