//! Where a net's bytes come from: memory, or a file that is read a piece at a time.

use core::ops::Range;

use super::LoadError;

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

/// How much of a long tensor is asked for at once: little enough to stay in the cache.
pub(super) const CHUNK: usize = 1 << 18;
