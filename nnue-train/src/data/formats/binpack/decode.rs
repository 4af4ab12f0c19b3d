//! Decoding chains, where a loader spends most of its time.

use super::{CHAIN_HEAD_BYTES, index_width, stem, unfold};
use crate::data::chess::{Job, Move, MoveKind, Select, run_fastest};
use crate::data::error::Fault;
use crate::data::formats::field;
use crate::data::sink::Sink;

/// Gives `sink` the entries of the chain that `bytes` starts with, and returns the chain's size.
#[inline]
pub(in crate::data) fn decode_chain(bytes: &[u8], sink: &mut impl Sink) -> Result<usize, Fault> {
    run_fastest(Chain { bytes, sink })
}

struct Chain<'a, S> {
    bytes: &'a [u8],
    sink: &'a mut S,
}

impl<S: Sink> Job for Chain<'_, S> {
    type Output = Result<usize, Fault>;

    #[inline(always)]
    fn run(self, select: impl Select) -> Self::Output {
        let (head, text) = self
            .bytes
            .split_first_chunk::<CHAIN_HEAD_BYTES>()
            .ok_or(Fault::ChainCutShort)?;
        let mut entry = stem::decode(&field(head, 0))?;
        let count = u16::from_be_bytes(field(head, stem::BYTES));
        if count > 0 && !entry.position.can_play(entry.mv) {
            return Err(Fault::StemMove);
        }
        self.sink.begin_chain(&entry);
        self.sink.push(&entry);

        let mut used = 0;
        let mut position = entry.position;
        if count > 0 {
            position.play(entry.mv);
        }
        let mut sides = position.sides();
        for _ in 0..count {
            let mut bits = Bits::at(text, used);
            entry.position = position;
            let from = select.nth(sides.us, bits.index(sides.us.0.count_ones())?);
            if let Some(targets) = position.normal_targets(from, sides) {
                let to = select.nth(targets, bits.index(targets.0.count_ones())?);
                entry.mv = Move::new(MoveKind::Normal, from, to, 0);
                if !position.can_complete(entry.mv) {
                    return Err(Fault::Unplayable);
                }
                sides = position.play_normal(from, to, sides);
            } else {
                let moves = position.moves_from(from);
                entry.mv = moves.get(bits.index(moves.len())?, select);
                if !position.can_complete(entry.mv) {
                    return Err(Fault::Unplayable);
                }
                position.play(entry.mv);
                sides = position.sides();
            }
            entry.score = unfold(bits.score()?).wrapping_sub(entry.score);
            entry.ply = entry.ply.saturating_add(1);
            entry.result = -entry.result;
            used = bits.used;
            if used > 8 * text.len() {
                return Err(Fault::ChainCutShort);
            }
            self.sink.push(&entry);
        }
        self.sink.end_chain(&entry);
        Ok(CHAIN_HEAD_BYTES + used.div_ceil(8))
    }
}

/// The next 57 or more bits of move text, highest first. One entry takes at most 30.
struct Bits {
    window: u64,
    used: usize,
}

impl Bits {
    /// Past the end of `text` the bits are zero.
    #[inline(always)]
    fn at(text: &[u8], used: usize) -> Self {
        let rest = &text[used / 8..];
        let bytes = if let Some(bytes) = rest.first_chunk() {
            *bytes
        } else {
            padded(rest)
        };
        Self {
            window: u64::from_be_bytes(bytes) << (used % 8),
            used,
        }
    }

    /// Reads a choice among `count` things.
    #[inline(always)]
    fn index(&mut self, count: u32) -> Result<u32, Fault> {
        let width = index_width(count);
        let index = (self.window >> 32 << width >> 32) as u32;
        self.window <<= width;
        self.used += width as usize;
        if index < count {
            Ok(index)
        } else {
            Err(Fault::Index)
        }
    }

    /// Reads up to four groups of a continuation bit and four value bits, lowest group first.
    #[inline(always)]
    fn score(&mut self) -> Result<u16, Fault> {
        const CONTINUATION_BITS: u64 = 1 << 63 | 1 << 58 | 1 << 53 | 1 << 48;
        let window = self.window;
        let last_group = (!window & CONTINUATION_BITS).leading_zeros();
        if last_group == u64::BITS {
            return Err(Fault::Score);
        }
        let width = last_group + 5;
        self.used += width as usize;
        let groups = window & !(u64::MAX >> width);
        Ok(
            (groups >> 59 & 0xf
                | groups >> 50 & 0xf0
                | groups >> 41 & 0xf00
                | groups >> 32 & 0xf000) as u16,
        )
    }
}

#[cold]
fn padded(rest: &[u8]) -> [u8; 8] {
    let mut bytes = [0; 8];
    bytes[..rest.len()].copy_from_slice(rest);
    bytes
}

#[cfg(test)]
mod tests {
    use nnue_testkit::games::{self, Root};

    use super::super::{Encoder, HEADER_BYTES};
    use super::*;
    use crate::data::chess::Portable;
    use crate::data::{Entry, GameResult, Stats};

    /// Where PDEP is fast, no other test reaches this decoder.
    #[test]
    fn the_portable_decoder_reads_whole_games() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut encoder, mut chunk) = (Encoder::default(), Vec::new());
        let (mut written, mut stats) = (Vec::new(), Stats::default());
        for seed in 0..200 {
            for ((chess, mv), ply) in games::game(Root::Standard, 200, seed).into_iter().zip(0..) {
                let score = rng.i16(..) >> rng.u8(..16);
                let entry =
                    Entry::from_chess(&chess, Some(mv), score, ply, GameResult::Draw).unwrap();
                encoder.push(&entry, &mut chunk).unwrap();
                stats.add(&entry);
                written.push(entry);
            }
        }
        encoder.close_chunk(&mut chunk);
        let moves = stats.moves;
        assert!(
            moves.castling > 0 && moves.en_passant > 0 && moves.promotion > 0,
            "{moves:?}"
        );

        let (mut bytes, mut read, mut chains) = (&chunk[HEADER_BYTES..], Vec::new(), 0);
        while !bytes.is_empty() {
            let chain = Chain {
                bytes,
                sink: &mut read,
            };
            bytes = &bytes[chain.run(Portable).unwrap()..];
            chains += 1;
        }
        assert_eq!(chains, 200);
        assert!(read == written);
    }
}
