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
        let mut words = split(text, std::path::MAIN_SEPARATOR)
            .context("a quote is not closed")?
            .into_iter();
        let path = words.next().context("the command is empty")?.into();
        Ok(Self {
            path,
            arguments: words.collect(),
        })
    }
}

/// A backslash escapes, except where it separates the parts of a path.
fn split(text: &str, path_separator: char) -> Option<Vec<String>> {
    if path_separator != '\\' {
        return shlex::split(text);
    }
    // No argument can hold a NUL, so it is free to stand in for the backslash.
    let words = shlex::split(&text.replace('\\', "\0"))?;
    Some(words.iter().map(|word| word.replace('\0', "\\")).collect())
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn backslashes_stay_where_paths_have_them() {
        let words = split(r#"C:\tools\sf.exe "\\host\my nets\" 'a\b'"#, '\\').unwrap();
        assert_eq!(words, [r"C:\tools\sf.exe", r"\\host\my nets\", r"a\b"]);
        assert_eq!(split(r"my\ engine --x", '/').unwrap(), ["my engine", "--x"]);
    }
}
