//! Text input, as people save it.
//!
//! Everything that reads text goes through here, so compression, a byte-order mark, UTF-16, any
//! line ending, blank lines, `#` comments and odd spaces are dealt with once.
//!
//! ```
//! use nnue_train::text::Lines;
//!
//! let mut lines = Lines::new("\u{feff}# openings\r\n\r\ne2e4\u{a0}e7e5 \r\n".as_bytes(), "book");
//! let line = lines.next_line()?.unwrap();
//! assert_eq!((line.number(), line.text()), (3, "e2e4 e7e5"));
//! assert!(lines.next_line()?.is_none());
//! # Ok::<(), nnue_train::text::Error>(())
//! ```

mod columns;
pub mod pgn;
mod utf8;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use crate::unpack::{self, Compression};

pub use crate::show::{escape, input_name, path_name, quote};
pub(crate) use columns::POSITION_COLUMNS;
pub use columns::{epd_operand, is_header};
pub(crate) use utf8::Utf8;

/// The longest line that is read, in bytes of UTF-8.
pub const MAX_LINE_BYTES: usize = 1 << 20;

/// [`Lines::next_raw_part`] cuts a line at the first space beyond this.
const PART_BYTES: usize = 1 << 16;

/// A text input that could not be read. The message names the input and the line.
#[derive(Debug, thiserror::Error)]
#[error("{name}{}: {cause}", .line.map(|line| format!(", line {line}")).unwrap_or_default())]
pub struct Error {
    pub(crate) name: String,
    pub(crate) line: Option<u64>,
    pub(crate) cause: Cause,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error("{0}")]
    Io(io::Error),
    #[error("the line is longer than the limit of {MAX_LINE_BYTES} bytes")]
    TooLong,
    #[error("this is binary data, not text")]
    Binary,
    #[error("the line is not valid UTF-8; save the file as UTF-8 or UTF-16")]
    Encoding,
}

/// A line that holds something: trimmed, without its comment, and with only plain spaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line<'a> {
    number: u64,
    text: &'a str,
}

impl<'a> Line<'a> {
    /// The line's number in the file, from 1.
    pub fn number(self) -> u64 {
        self.number
    }

    /// The cleaned text, which is never empty.
    pub fn text(self) -> &'a str {
        self.text
    }
}

/// A line as it is in the file, or a part of a long one.
pub(crate) struct RawPart<'a> {
    pub(crate) number: u64,
    pub(crate) bytes: &'a [u8],
    pub(crate) line_goes_on: bool,
}

/// Reads the lines of a text input, leaving out blank ones and comments.
///
/// A comment starts with a `#` at the start of a line or after a space, outside double quotes.
pub struct Lines<R> {
    input: BufReader<Utf8<R>>,
    name: String,
    number: u64,
    after_carriage_return: bool,
    line_goes_on: bool,
    skips_header: bool,
    /// What a tab becomes.
    tab: char,
    bytes: Vec<u8>,
    text: String,
}

impl Lines<Box<dyn Read + Send>> {
    /// Opens a file, or standard input for `-`, as [`open`] does.
    ///
    /// # Errors
    /// If the file cannot be opened.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self::new(open(&path)?, input_name(path.as_ref())))
    }
}

impl<R: Read> Lines<R> {
    /// Reads from `input`, which error messages call `name`.
    pub fn new(input: R, name: impl Into<String>) -> Self {
        Self {
            input: BufReader::with_capacity(1 << 16, Utf8::new(input)),
            name: name.into(),
            number: 0,
            after_carriage_return: false,
            line_goes_on: false,
            skips_header: false,
            tab: ' ',
            bytes: Vec::new(),
            text: String::new(),
        }
    }

    /// Leaves out the first line if it [names columns](is_header).
    #[must_use]
    pub fn without_header(self) -> Self {
        Self {
            skips_header: true,
            ..self
        }
    }

    /// The line read last. If tabs alone divide it, they become bars, in it and in all later lines,
    /// so that empty cells keep their places.
    pub(crate) fn adopt_tabs(&mut self) -> Result<&str, Error> {
        if self.bytes.trim_ascii().contains(&b'\t') && !self.text.contains(['|', ';', ',']) {
            self.tab = '|';
            clean(&self.bytes, self.tab, &mut self.text).map_err(|cause| self.error(cause))?;
        }
        Ok(self.text.trim())
    }

    /// The number of the line read last.
    pub(crate) fn number(&self) -> u64 {
        self.number
    }

    /// What error messages call this input.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The next line that holds something, or `None` at the end.
    ///
    /// # Errors
    /// If reading fails, or the line is not text or is longer than [`MAX_LINE_BYTES`].
    pub fn next_line(&mut self) -> Result<Option<Line<'_>>, Error> {
        match self.advance() {
            Ok(found) => Ok(found.then(|| Line {
                number: self.number,
                text: self.text.trim(),
            })),
            Err(cause) => Err(self.error(cause)),
        }
    }

    /// For formats with rules of their own, and lines of any length.
    pub(crate) fn next_raw_part(&mut self) -> Result<Option<RawPart<'_>>, Error> {
        match self.read_raw_line(PART_BYTES) {
            Ok(false) => Ok(None),
            Ok(true) if self.bytes.contains(&0) => Err(self.error(Cause::Binary)),
            Ok(true) => Ok(Some(RawPart {
                number: self.number,
                bytes: &self.bytes,
                line_goes_on: self.line_goes_on,
            })),
            Err(cause) => Err(self.error(cause)),
        }
    }

    fn error(&self, cause: Cause) -> Error {
        Error {
            name: self.name.clone(),
            line: Some(self.number),
            cause,
        }
    }

    fn advance(&mut self) -> Result<bool, Cause> {
        while self.read_raw_line(usize::MAX)? {
            clean(&self.bytes, self.tab, &mut self.text)?;
            let text = self.text.trim();
            if !(text.is_empty() || std::mem::take(&mut self.skips_header) && is_header(text)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Reads up to a line feed, a carriage return or both. Never waits for more than that, so it
    /// also suits interactive input. After `part_bytes`, it stops at a space too.
    fn read_raw_line(&mut self, part_bytes: usize) -> Result<bool, Cause> {
        self.bytes.clear();
        self.number += u64::from(!std::mem::take(&mut self.line_goes_on));
        loop {
            let buffer = match self.input.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                other => other.map_err(Cause::Io)?,
            };
            let Some(&first) = buffer.first() else {
                return Ok(!self.bytes.is_empty());
            };
            if std::mem::take(&mut self.after_carriage_return) && first == b'\n' {
                self.input.consume(1);
                continue;
            }
            let may_cut = self.bytes.len() >= part_bytes;
            let end = buffer
                .iter()
                .position(|&byte| byte == b'\n' || byte == b'\r' || may_cut && byte == b' ');
            let length = end.unwrap_or(buffer.len());
            if self.bytes.len() + length > MAX_LINE_BYTES {
                return Err(if self.bytes.contains(&0) {
                    Cause::Binary
                } else {
                    Cause::TooLong
                });
            }
            self.line_goes_on = end.is_some() && buffer[length] == b' ';
            self.bytes
                .extend_from_slice(&buffer[..length + usize::from(self.line_goes_on)]);
            self.after_carriage_return = end.is_some() && buffer[length] == b'\r';
            self.input.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}

impl<R> std::fmt::Debug for Lines<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Lines")
            .field("name", &self.name)
            .field("number", &self.number)
            .finish_non_exhaustive()
    }
}

/// Copies a line without its comment, turning odd spaces into plain ones.
fn clean(bytes: &[u8], tab: char, text: &mut String) -> Result<(), Cause> {
    text.clear();
    let is_plain = |byte: u8| (b' '..=b'~').contains(&byte) && byte != b'#';
    let mut quoted = false;
    for chunk in bytes.utf8_chunks() {
        if chunk
            .valid()
            .bytes()
            .fold(true, |plain, byte| plain & is_plain(byte))
        {
            text.push_str(chunk.valid());
        } else {
            for character in chunk.valid().chars() {
                quoted ^= character == '"';
                match character {
                    '#' if !quoted && (text.is_empty() || text.ends_with(' ')) => return Ok(()),
                    '\0' => return Err(Cause::Binary),
                    // Marks left by joining files, zero-width spaces, and the DOS end of file.
                    '\u{feff}' | '\u{200b}' | '\u{2060}' | '\u{1a}' => {}
                    '\u{2212}' => text.push('-'),
                    '\t' => text.push(tab),
                    space if space.is_whitespace() => text.push(' '),
                    other => text.push(other),
                }
            }
        }
        if !chunk.invalid().is_empty() {
            return Err(if bytes.contains(&0) {
                Cause::Binary
            } else {
                Cause::Encoding
            });
        }
    }
    Ok(())
}

/// Opens a file, or standard input for `-`, and unpacks it as it is read if it is gzip, zstd,
/// bzip2, xz or a ZIP of one file.
///
/// # Errors
/// If it cannot be opened.
pub fn open(path: impl AsRef<Path>) -> Result<Box<dyn Read + Send>, Error> {
    open_input(path.as_ref())
        .and_then(|input| unpack::peek(input, unpack::MAGIC_BYTES))
        .and_then(|(head, input)| Compression::of(&head).unpack(input))
        .map_err(|error| Error {
            name: input_name(path.as_ref()),
            line: None,
            cause: Cause::Io(error),
        })
}

/// Opens a file, or standard input for `-`, as it is.
pub(crate) fn open_input(path: &Path) -> io::Result<Box<dyn Read + Send>> {
    if path == Path::new("-") {
        Ok(Box::new(io::stdin()))
    } else if path.is_dir() {
        Err(io::Error::new(
            io::ErrorKind::IsADirectory,
            "this is a folder, not a file",
        ))
    } else {
        Ok(Box::new(File::open(path)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(input: impl Read) -> Result<Vec<(u64, String)>, String> {
        let mut lines = Lines::new(input, "in.txt");
        let mut all = Vec::new();
        while let Some(line) = lines.next_line().map_err(|error| error.to_string())? {
            all.push((line.number(), line.text().to_owned()));
        }
        Ok(all)
    }

    #[test]
    fn every_way_of_saving_reads_the_same() {
        let expected = Ok(vec![(1, "a b".to_owned()), (4, "Qh7#".to_owned())]);
        for ending in ["\n", "\r\n", "\r"] {
            for mark in ["", "\u{feff}"] {
                let text =
                    format!("{mark} a\u{a0}b\t\n\n# note\nQh7# # mate").replace('\n', ending);
                let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
                for bytes in [text.as_bytes(), &little, &big] {
                    for split in 0..bytes.len() {
                        assert_eq!(read(bytes[..split].chain(&bytes[split..])), expected);
                    }
                }
            }
        }
    }

    #[test]
    fn a_quoted_hash_starts_no_comment() {
        assert_eq!(
            read(&b"id \"game #3\"; # note"[..]),
            Ok(vec![(1, "id \"game #3\";".to_owned())])
        );
    }

    #[test]
    fn a_code_page_is_accepted_only_in_comments() {
        assert_eq!(read(&b"# caf\xe9\nx"[..]), Ok(vec![(2, "x".to_owned())]));
        let error = read(&b"x\ncaf\xe9"[..]).unwrap_err();
        assert!(
            error.starts_with("in.txt, line 2: the line is not valid UTF-8"),
            "{error}"
        );
    }

    #[test]
    fn endless_lines_are_refused() {
        assert!(
            read(io::repeat(b'x'))
                .unwrap_err()
                .contains("longer than the limit")
        );
        assert!(read(io::repeat(0)).unwrap_err().contains("binary data"));
    }
}
