//! Reading one input from start to end.

use std::fmt;
use std::io::Read;
use std::path::Path;

use super::block::{Block, Blocks};
use super::input::{ByteCount, Input};
use super::{Entry, Error, Format, ReadOptions};
use crate::text;

/// The entries of one input in any format, compressed or not. It ends after its first error.
///
/// ```
/// use nnue_train::data::{Format, ReadOptions, Reader};
///
/// let text = "8/8/4k3/8/8/4K3/4P3/8 b - - 0 1 | 120 | 0.5";
/// let mut reader = Reader::new(text.as_bytes(), "endings", &ReadOptions::default())?;
/// assert_eq!(reader.format(), Format::BulletText);
/// assert_eq!(reader.next().unwrap()?.score(), -120);
/// # Ok::<(), nnue_train::data::Error>(())
/// ```
pub struct Reader<'a> {
    /// `None` after the end or an error.
    blocks: Option<Blocks<'a>>,
    block: Option<Block>,
    cursor: usize,
    /// The rest of the current chain starts at `delivered`.
    chain: Vec<Entry>,
    delivered: usize,
    format: Format,
    bytes_read: ByteCount,
    options: ReadOptions,
}

impl<'a> Reader<'a> {
    /// Opens a file, or standard input for `-`.
    ///
    /// # Errors
    /// If it cannot be opened, or is plainly not in the format that it claims.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        let name = text::input_name(path.as_ref());
        let input = text::open_input(path.as_ref()).map_err(|error| Error::io(&name, error))?;
        Self::new(input, &name, options)
    }

    /// Reads from `input`, which errors call `name`. The format is that of `options`, else that of
    /// the extension of `name`, else what the contents look like.
    ///
    /// # Errors
    /// If reading fails, or the contents are plainly not in that format.
    pub fn new(
        input: impl Read + Send + 'a,
        name: &str,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let Input {
            stream,
            format,
            bytes_read,
            ..
        } = Input::identify(Box::new(input), name, options)?;
        Ok(Self {
            blocks: Some(Blocks::new(stream, name.into(), format, 0, options)),
            block: None,
            cursor: 0,
            chain: Vec::new(),
            delivered: 0,
            format,
            bytes_read,
            options: options.clone(),
        })
    }

    /// The format being read.
    pub fn format(&self) -> Format {
        self.format
    }

    /// How much of the input has been taken in, before decompression. For showing progress.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.get()
    }

    /// Decodes the next chain, which is empty at the end.
    fn next_chain(&mut self) -> Result<(), Error> {
        self.chain.clear();
        self.delivered = 0;
        while let Some(blocks) = &mut self.blocks {
            match self
                .block
                .as_ref()
                .map(|block| block.step(&mut self.cursor, &mut self.chain))
            {
                // A game may have no moves.
                Some(Ok(true)) if self.chain.is_empty() => {}
                Some(Ok(true)) => break,
                Some(Err(error)) => self.options.tolerate(error)?,
                Some(Ok(false)) | None => {
                    (self.block, self.cursor) = (blocks.next()?, 0);
                    match &self.block {
                        None => self.blocks = None,
                        // A damaged chunk is dropped whole, so it is tried out before it is used.
                        Some(block) if block.is_chunk() && self.options.skips_corrupt() => {
                            if !block.decode(&mut (), &self.options)? {
                                self.block = None;
                            }
                        }
                        Some(_) => {}
                    }
                }
            }
        }
        Ok(())
    }
}

impl Iterator for Reader<'_> {
    type Item = Result<Entry, Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.delivered == self.chain.len()
            && let Err(error) = self.next_chain()
        {
            self.chain.clear();
            self.blocks = None;
            return Some(Err(error));
        }
        let entry = self.chain.get(self.delivered)?;
        self.delivered += 1;
        Some(Ok(*entry))
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("format", &self.format)
            .finish_non_exhaustive()
    }
}
