//! Standing in for an output file that may not be changed.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;

/// Writes nothing, and fails at the first byte that a file does not hold already.
pub(super) struct Unchanged(BufReader<File>);

impl Unchanged {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(BufReader::with_capacity(1 << 16, File::open(path)?)))
    }

    /// Whether the file holds no more than was given.
    pub(super) fn is_complete(&mut self) -> bool {
        self.0.fill_buf().is_ok_and(<[u8]>::is_empty)
    }
}

impl Write for Unchanged {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let held = self.0.fill_buf()?;
        let count = held.len().min(bytes.len());
        if held[..count] != bytes[..count] || (count == 0 && !bytes.is_empty()) {
            return Err(io::Error::other("the file holds something else"));
        }
        self.0.consume(count);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
