//! Another program, named on the command line.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::str::FromStr;

use anyhow::Context;

#[derive(Clone)]
pub(crate) struct Program {
    path: PathBuf,
    arguments: Vec<String>,
}

impl Program {
    /// Runs it directly, without a shell.
    pub(crate) fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        command.args(&self.arguments);
        command
    }
}

/// Reads the path of a file, or a program and its arguments with a shell's quoting.
impl FromStr for Program {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        if Path::new(text).is_file() {
            return Ok(Self {
                path: std::path::absolute(text)?,
                arguments: Vec::new(),
            });
        }
        let mut words = shlex::split(text)
            .context("a quote is not closed")?
            .into_iter();
        let path = words.next().context("the command is empty")?.into();
        Ok(Self {
            path,
            arguments: words.collect(),
        })
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(f)
    }
}
