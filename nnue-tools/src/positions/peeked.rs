//! An input whose kind shows only in its contents.

use std::io::{Cursor, Read};
use std::path::Path;

use anyhow::Context;
use nnue_train::data::{Format, ReadOptions, Reader};
use nnue_train::text::{self, Lines};

/// More than a reader looks at, and whole records of any format.
const HEAD_BYTES: u64 = 5120;

/// An input, unpacked, whose start has been looked at. So it may be a pipe.
pub(crate) struct Peeked {
    name: String,
    stream: Box<dyn Read + Send>,
    format: Option<Format>,
}

impl Peeked {
    pub(crate) fn open(path: &Path) -> anyhow::Result<Self> {
        let (name, mut stream, mut head) = (text::input_name(path), text::open(path)?, Vec::new());
        (stream.by_ref().take(HEAD_BYTES).read_to_end(&mut head)).with_context(|| name.clone())?;
        let reader = Reader::new(&head[..], "", &ReadOptions::default());
        let format = reader
            .ok()
            .filter(|_| !head.is_empty())
            .map(|reader| reader.format());
        let stream = Box::new(Cursor::new(head).chain(stream));
        Ok(Self {
            name,
            stream,
            format,
        })
    }

    /// The format of training data that it looks like.
    pub(crate) fn format(&self) -> Option<Format> {
        self.format
    }

    pub(crate) fn into_lines(self) -> Lines<impl Read> {
        Lines::new(self.stream, self.name)
    }

    pub(crate) fn into_reader(self, options: &ReadOptions) -> anyhow::Result<Reader<'static>> {
        Ok(Reader::new(self.stream, &self.name, options)?)
    }
}
