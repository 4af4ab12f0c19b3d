//! Where a decoder puts its entries.

use super::Entry;

/// Takes the entries of a block. They come in chains: runs that are known to be of one game.
pub(super) trait Sink {
    fn begin_chain(&mut self, _first: &Entry) {}
    fn push(&mut self, entry: &Entry);
    fn end_chain(&mut self, _last: &Entry) {}
}

impl Sink for Vec<Entry> {
    #[inline(always)]
    fn push(&mut self, entry: &Entry) {
        Vec::push(self, *entry);
    }
}

/// Only checks the entries.
impl Sink for () {
    fn push(&mut self, _: &Entry) {}
}
