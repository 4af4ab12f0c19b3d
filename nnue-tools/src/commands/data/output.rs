//! The `IN… OUT` arguments of the commands that write data.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{bail, ensure};
use nnue_train::data::{Compression, Entry, ErrorKind, Format, NO_SCORE, Placeholders, Writer};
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
    without_score: u64,
    chess960: u64,
    captures: u64,
    placeholders: Placeholders,
    placeholders_found: u64,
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
            without_score: 0,
            chess960: 0,
            captures: 0,
            placeholders: Placeholders::default(),
            placeholders_found: 0,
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

    /// Takes away a placeholder's score if the format would hide that it is one. It must be shown
    /// every entry in the order of its file, so before any skipping or shuffling.
    pub(super) fn vet(&mut self, entry: Entry) -> Entry {
        if self.format().keeps_games() || !self.placeholders.is_placeholder(&entry) {
            return entry;
        }
        self.placeholders_found += 1;
        entry.with_score(NO_SCORE)
    }

    pub(super) fn write(&mut self, entry: &Entry) -> anyhow::Result<()> {
        let is_scored = entry.score() != NO_SCORE;
        self.without_score += u64::from(!is_scored);
        self.captures += u64::from(is_scored && entry.is_capture());
        self.chess960 += u64::from(entry.is_chess960());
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

    /// The entries that the format has taken.
    pub(super) fn written(&self) -> u64 {
        match &self.target {
            Target::File(writer) => writer.written(),
            Target::Stdout(writer) => writer.written(),
            Target::Unchanged(writer) => writer.written(),
        }
    }

    /// Says what the format could not hold.
    fn report_losses(&self, written: u64) {
        let (format, left_out) = (self.format(), self.given - written);
        if self.placeholders_found > 0 {
            note!(
                "took the score of {} for a placeholder: 0 in a decided game, at a capture or after a clear lead",
                entries(self.placeholders_found)
            );
        }
        if !format.keeps_games() {
            if self.without_score > 0 {
                note!(
                    "left out {} without a score, which bullet's formats cannot mark",
                    entries(self.without_score)
                );
            }
            if self.captures > 0 {
                note!(
                    "the format has no moves, so training cannot skip the captures, {}; \
                     `data filter --no-chance-skipping` converts without them",
                    entries(self.captures)
                );
            }
        } else if self.without_move > 0 && format == Format::Viri {
            warning!(
                "left out {} without a move, which viriformat needs",
                entries(left_out)
            );
        } else if self.without_move > 0 {
            warning!(
                "no move is known for {}; those from bullet's formats have no true ply either, \
                 and need --no-wld-fen-skipping and no --early-fen-skipping in training",
                entries(self.without_move)
            );
        }
        if self.chess960 > 0 && !format.holds_chess960() {
            warning!(
                "the format {format} cannot hold Chess960 castling: cleared the rights of {}, and left out {} \
                 whose move castles; .viri keeps both",
                entries(self.chess960 - left_out),
                entries(left_out)
            );
        }
    }

    /// Completes the output, and says what is in it.
    pub(super) fn commit(self) -> anyhow::Result<()> {
        let written = self.written();
        ensure!(self.given > 0, "there are no entries to write");
        ensure!(
            written > 0 || self.format() != Format::Viri,
            "no entry has a move, which viriformat needs; marlinformat holds single positions"
        );
        ensure!(
            written > 0 || self.format().keeps_games(),
            "no entry has a score, and bullet's formats cannot mark that"
        );
        self.report_losses(written);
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
        note!("{summary}");
        Ok(())
    }
}
