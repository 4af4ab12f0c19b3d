//! Where a net's bytes come from: memory, or a file that is read a piece at a time.

use core::ops::Range;

use super::{LoadError, Part};

/// Every range that is asked for lies within [`Self::len`].
pub(crate) trait Source {
    fn len(&self) -> usize;

    fn get(&mut self, range: Range<usize>) -> Result<&[u8], LoadError>;

    fn copy_to(&mut self, offset: usize, bytes: &mut [u8]) -> Result<(), LoadError> {
        bytes.copy_from_slice(self.get(offset..offset + bytes.len())?);
        Ok(())
    }
}

impl Source for &[u8] {
    fn len(&self) -> usize {
        <[u8]>::len(self)
    }

    fn get(&mut self, range: Range<usize>) -> Result<&[u8], LoadError> {
        Ok(&self[range])
    }
}

/// Goes through a source from its start, and names the part in which it ends too early.
pub(super) struct Reader<'a> {
    pub(super) source: &'a mut dyn Source,
    pub(super) offset: usize,
}

impl<'a> Reader<'a> {
    pub(super) fn new(source: &'a mut dyn Source) -> Self {
        Self { source, offset: 0 }
    }

    pub(super) fn skip(&mut self, len: usize, part: Part) -> Result<Range<usize>, LoadError> {
        let needed = self.offset as u64 + len as u64;
        if needed > self.source.len() as u64 {
            return Err(LoadError::Truncated {
                offset: self.source.len(),
                part,
                needed,
            });
        }
        self.offset += len;
        Ok(self.offset - len..self.offset)
    }

    pub(super) fn word(&mut self, part: Part) -> Result<u32, LoadError> {
        let range = self.skip(size_of::<u32>(), part)?;
        Ok(u32::from_le(bytemuck::pod_read_unaligned(
            self.source.get(range)?,
        )))
    }
}

/// How much of a long tensor is asked for at once: little enough to stay in the cache.
pub(super) const CHUNK: usize = 1 << 18;
