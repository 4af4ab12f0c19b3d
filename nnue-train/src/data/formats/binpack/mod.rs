//! `.binpack`: chunks of chains, each a whole entry (the stem) and then only moves and scores.
//! Inside a chunk everything is big-endian, highest bit first.

mod chunks;
mod decode;
mod encode;
pub(in crate::data) mod stem;

pub(in crate::data) use chunks::{next_chunk, seek_chunk};
pub(in crate::data) use decode::decode_chain;
pub(in crate::data) use encode::Encoder;

pub(in crate::data) const MAGIC: &[u8; 4] = b"BINP";
pub(in crate::data) const HEADER_BYTES: usize = 8;
/// A stem and the count of the entries that follow it.
const CHAIN_HEAD_BYTES: usize = stem::BYTES + 2;

/// Maps 0, −1, 1, −2, … to 0, 1, 2, 3, …
fn fold(value: i16) -> u16 {
    (value << 1 ^ value >> 15) as u16
}

#[inline(always)]
fn unfold(folded: u16) -> i16 {
    (folded >> 1) as i16 ^ -((folded & 1) as i16)
}

/// The bits that a choice among `count` things takes.
#[inline(always)]
fn index_width(count: u32) -> u32 {
    u32::BITS - count.saturating_sub(1).leading_zeros()
}
