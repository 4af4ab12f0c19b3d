//! The lines and the quotes that positions come in.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, ensure};
use nnue_train::text::Lines;

/// Calls `visit` with each line of a file, or of standard input for `-`.
///
/// A first line of column names is left out. Errors, those of `visit` too, name the file and the
/// line. A file without lines is an error.
pub(crate) fn for_each_line(
    path: &Path,
    mut visit: impl FnMut(&str) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    read_lines_while(Lines::open(path)?, |line| visit(line).map(|()| true))
}

/// As [`for_each_line`], for an input that is open already. It stops once `visit` returns false.
pub(crate) fn read_lines_while(
    lines: Lines<impl Read>,
    mut visit: impl FnMut(&str) -> anyhow::Result<bool>,
) -> anyhow::Result<()> {
    let mut lines = lines.without_header();
    let name = lines.name().to_owned();
    let mut is_empty = true;
    while let Some(line) = lines.next_line()? {
        if !visit(line.text()).with_context(|| format!("{name}, line {}", line.number()))? {
            return Ok(());
        }
        is_empty = false;
    }
    ensure!(!is_empty, "{name}: there is no position in it");
    Ok(())
}

/// Removes white space and a pair of quotes around `text`.
pub(crate) fn unquote(text: &str) -> &str {
    let text = text.trim();
    [('"', '"'), ('\'', '\''), ('`', '`'), ('“', '”'), ('‘', '’')]
        .into_iter()
        .find_map(|(open, close)| {
            let inner = text.strip_prefix(open)?.strip_suffix(close)?;
            Some(inner.trim())
        })
        .unwrap_or(text)
}
