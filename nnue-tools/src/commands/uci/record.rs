//! `--record`: each search becomes a line of a walk file.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use nnue_train::output::AtomicFile;
use shakmaty::Chess;

use crate::engine::Recording;
use crate::error::UsageError;
use crate::flags::count_in;
use crate::output::warning;
use crate::positions::walk_line;

#[derive(clap::Args)]
#[command(next_help_heading = "Recording")]
pub(super) struct RecordArgs {
    /// Write the tree of each `go` to this file, as a walk for `bench` and `eval`
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,

    /// How many evaluations to record, from the start of each search
    #[arg(long, value_name = "N", default_value_t = 5000, requires = "record", value_parser = count_in::<u16>(1..=20_000))]
    record_evals: u16,
}

pub(super) struct Recorder {
    file: AtomicFile,
    max_evaluations: usize,
    /// The lines written, or the failure that spoilt the file.
    lines: io::Result<u64>,
}

impl Recorder {
    /// `None` if no recording was asked for.
    pub(super) fn create(args: &RecordArgs, net: Option<&Path>) -> anyhow::Result<Option<Self>> {
        let Some(path) = &args.record else {
            return Ok(None);
        };
        if path.as_os_str() == "-" {
            let cause = "--record needs a file; standard output carries the engine's answers";
            return Err(UsageError(cause.into()).into());
        }
        let inputs = net.into_iter().chain([Path::new("-")]);
        Ok(Some(Self {
            file: AtomicFile::create_sparing(path, inputs)?,
            max_evaluations: args.record_evals.into(),
            lines: Ok(0),
        }))
    }

    pub(super) fn start(&self) -> Recording {
        Recording::new(self.max_evaluations)
    }

    /// A search that evaluated nothing is left out.
    pub(super) fn add(&mut self, root: &Chess, recording: &Recording) {
        let steps = recording.steps();
        if let (Ok(lines), false) = (&self.lines, steps.is_empty()) {
            self.lines = writeln!(self.file, "{}", walk_line(root, steps)).map(|()| lines + 1);
        }
    }

    pub(super) fn finish(self) -> io::Result<()> {
        if self.lines? == 0 {
            let name = self.file.path().display();
            warning!("{name} was not written, since no `go` evaluated anything");
            return Ok(());
        }
        self.file.commit()
    }
}
