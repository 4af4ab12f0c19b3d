//! Writing chains and chunks, with the same bytes as Stockfish's converter.

use super::{CHAIN_HEAD_BYTES, MAGIC, fold, index_width, stem};
use crate::data::Entry;

/// A chunk is closed before the first chain that would start beyond this.
const CHUNK_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(in crate::data) struct Encoder {
    payload: Vec<u8>,
    /// Unused low bits of the payload's last byte.
    spare_bits: u32,
    chain_start: usize,
    count: u16,
    /// What the next entry must be like to continue the chain, if it can be continued.
    expected: Option<Entry>,
}

impl Encoder {
    /// Adds an entry. Any chunk that this completes is appended to `out`.
    pub(in crate::data) fn push(&mut self, entry: &Entry, out: &mut Vec<u8>) -> Result<(), String> {
        // This also keeps a chain's count within its 16 bits.
        if entry.ply > stem::MAX_PLY {
            return Err(format!(
                "ply {} is above .binpack's limit of {}",
                entry.ply,
                stem::MAX_PLY
            ));
        }
        let Entry { position, mv, .. } = *entry;
        let successor = entry.successor();
        let moves = position.moves_from(mv.from());
        match (self.expected, moves.index_of(mv)) {
            (Some(expected), Some(index))
                if successor.is_some() && entry.continues_as(&expected) =>
            {
                let ours = position.us().0;
                let ours_below = ours & ((1 << mv.from() as u32) - 1);
                self.write(ours_below.count_ones(), index_width(ours.count_ones()));
                self.write(index, index_width(moves.len()));
                self.write_score(fold(entry.score.wrapping_add(expected.score)));
                self.count += 1;
                self.payload[self.chain_start + stem::BYTES..self.chain_start + CHAIN_HEAD_BYTES]
                    .copy_from_slice(&self.count.to_be_bytes());
            }
            _ => self.start_chain(entry, out),
        }
        self.expected = successor;
        Ok(())
    }

    /// Appends the chunk under way to `out`, if there is one.
    pub(in crate::data) fn close_chunk(&mut self, out: &mut Vec<u8>) {
        if !self.payload.is_empty() {
            out.extend(MAGIC);
            out.extend((self.payload.len() as u32).to_le_bytes());
            out.append(&mut self.payload);
        }
        self.expected = None;
    }

    fn start_chain(&mut self, entry: &Entry, out: &mut Vec<u8>) {
        if self.payload.len() >= CHUNK_BYTES {
            self.close_chunk(out);
        }
        (self.chain_start, self.count, self.spare_bits) = (self.payload.len(), 0, 0);
        stem::encode(entry, &mut self.payload);
        self.payload.extend([0; 2]);
    }

    fn write_score(&mut self, mut folded: u16) {
        while folded > 0xf {
            self.write(0x10 | u32::from(folded & 0xf), 5);
            folded >>= 4;
        }
        self.write(folded.into(), 5);
    }

    /// `width` is at most 8.
    fn write(&mut self, value: u32, width: u32) {
        let [high, low] = ((value << (8 + self.spare_bits - width)) as u16).to_be_bytes();
        if let Some(last) = self.payload.last_mut() {
            *last |= high;
        }
        if width > self.spare_bits {
            self.payload.push(low);
            self.spare_bits += 8;
        }
        self.spare_bits -= width;
    }
}
