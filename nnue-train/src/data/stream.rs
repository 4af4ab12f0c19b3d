//! The uncompressed bytes of an input, and looking ahead in them.

use std::io::{self, Read};
use std::sync::Arc;

use super::Error;
use super::error::Location;
use crate::unpack::{Damaged, Stream};

/// `offset` is that of the chunk or records being read.
pub(super) fn read_error(name: &str, offset: u64, error: &io::Error) -> Error {
    if Damaged::is_cause_of(error) {
        Error::corrupt(name, Location::Unpacked { offset }, error)
    } else {
        Error::io(name, error)
    }
}

/// A stream that can be looked ahead in. It grows only with bytes that really arrive, so a length
/// that a file merely claims allocates nothing.
pub(super) struct Buffer<'a> {
    stream: Stream<'a>,
    name: Arc<str>,
    bytes: Vec<u8>,
    start: usize,
    offset: u64,
}

impl<'a> Buffer<'a> {
    /// `offset` is where in its file `stream` starts.
    pub(super) fn new(stream: Stream<'a>, name: Arc<str>, offset: u64) -> Self {
        Self {
            stream,
            name,
            bytes: Vec::new(),
            start: 0,
            offset,
        }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// Where the next byte is in the uncompressed file.
    pub(super) fn offset(&self) -> u64 {
        self.offset
    }

    /// The next `count` bytes, or fewer at the end.
    pub(super) fn peek(&mut self, count: usize) -> Result<&[u8], Error> {
        let missing = count.saturating_sub(self.bytes.len() - self.start);
        if missing > 0 {
            if 2 * self.start >= self.bytes.len() {
                self.bytes.drain(..std::mem::take(&mut self.start));
            }
            let read = self
                .stream
                .by_ref()
                .take(missing as u64)
                .read_to_end(&mut self.bytes);
            read.map_err(|error| read_error(&self.name, self.offset, &error))?;
        }
        let available = &self.bytes[self.start..];
        Ok(&available[..count.min(available.len())])
    }

    /// Passes over bytes that have been peeked at.
    pub(super) fn discard(&mut self, count: usize) {
        self.start += count;
        self.offset += count as u64;
    }

    /// Removes bytes that have been peeked at.
    pub(super) fn take(&mut self, count: usize) -> Vec<u8> {
        self.discard(count);
        self.bytes[self.start - count..self.start].to_vec()
    }
}
