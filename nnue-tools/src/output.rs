//! Results go to standard output, everything else to standard error.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{HumanCount, MultiProgress};

/// The progress bars on standard error, which make way for each note.
pub(crate) static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

static READER_HAS_LEFT: AtomicBool = AtomicBool::new(false);

/// Standard output, line-buffered. Wrap it in a `BufWriter` for bulk output.
///
/// It remembers a closed pipe, so that the program can end quietly for this pipe alone: a broken pipe to
/// a child process is still an error.
pub(crate) struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stdout().write(bytes).map_err(stdout_error)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush().map_err(stdout_error)
    }

    // Holds the lock throughout, so that lines from several threads do not mix.
    fn write_fmt(&mut self, text: fmt::Arguments<'_>) -> io::Result<()> {
        io::stdout().write_fmt(text).map_err(stdout_error)
    }
}

fn stdout_error(error: io::Error) -> io::Error {
    if error.kind() == io::ErrorKind::BrokenPipe {
        READER_HAS_LEFT.store(true, Ordering::Relaxed);
        return error;
    }
    io::Error::new(error.kind(), format!("standard output: {error}"))
}

/// Whether a write to standard output has met a closed pipe.
pub(crate) fn reader_has_left() -> bool {
    READER_HAS_LEFT.load(Ordering::Relaxed)
}

/// Prints a line of results. Like `println!`, but returns an `io::Result`.
macro_rules! outln {
    ($($format:tt)*) => {{
        use std::io::Write as _;
        writeln!($crate::output::Stdout, $($format)*)
    }};
}

/// Prints a line on standard error, above any progress bar, with control characters escaped.
macro_rules! note {
    ($($format:tt)*) => {
        $crate::output::write_note(&format!($($format)*))
    };
}

/// A [`note!`] that starts with `warning:`.
macro_rules! warning {
    ($($format:tt)*) => {
        $crate::output::note!("warning: {}", format_args!($($format)*))
    };
}

pub(crate) use {note, outln, warning};

pub(crate) fn write_note(text: &str) {
    BARS.suspend(|| {
        let mut stderr = io::stderr().lock();
        for line in text.lines() {
            // With standard error gone there is nowhere left to complain.
            let _ = stderr.write_all(format!("{}\n", Printable(line)).as_bytes());
        }
    });
}

/// Prints `value` as an indented JSON document.
pub(crate) fn json(value: &impl serde::Serialize) -> anyhow::Result<()> {
    Ok(outln!("{}", serde_json::to_string_pretty(value)?)?)
}

/// A count with its noun: `1 game`, `1,200 games`.
pub(crate) fn counted(count: u64, one: &str, several: &str) -> String {
    let noun = if count == 1 { one } else { several };
    format!("{} {noun}", HumanCount(count))
}

pub(crate) fn entries(count: u64) -> String {
    counted(count, "entry", "entries")
}

/// Displays text from a file or a user with control characters escaped, so that it can neither
/// steer the terminal nor break a line.
pub(crate) struct Printable<'a>(pub(crate) &'a str);

impl Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&nnue_train::text::escape(self.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_escaped() {
        let shown = Printable("é \x1b[2J\n\u{202e}\"").to_string();
        assert_eq!(shown, r#"é \u{1b}[2J\n\u{202e}""#);
    }
}
