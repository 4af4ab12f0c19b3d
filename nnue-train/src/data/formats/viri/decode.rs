//! Decoding one game.

use shakmaty::Square;

use super::{HEADER_BYTES, MAX_PLIES, UNSCORED, WORD_BYTES, unpack_move};
use crate::data::chess::{Job, Move, MoveKind, Select, run_fastest};
use crate::data::error::Fault;
use crate::data::formats::marlin;
use crate::data::formats::score::from_full_range;
use crate::data::sink::Sink;
use crate::data::{Entry, NO_SCORE};

/// Gives `sink` the entries of the game that `bytes` starts with, and returns the game's size.
#[inline]
pub(in crate::data) fn decode_game(bytes: &[u8], sink: &mut impl Sink) -> Result<usize, Fault> {
    run_fastest(Game { bytes, sink })
}

struct Game<'a, S> {
    bytes: &'a [u8],
    sink: &'a mut S,
}

impl<S: Sink> Job for Game<'_, S> {
    type Output = Result<usize, Fault>;

    #[inline(always)]
    fn run(self, _: impl Select) -> Self::Output {
        let (header, text) = self
            .bytes
            .split_at_checked(HEADER_BYTES)
            .ok_or(Fault::GameCutShort)?;
        let mut entry = Entry {
            has_ply: true,
            ..marlin::decode(header)?
        };
        let (mut position, mut ply, mut result) = (entry.position, entry.ply, entry.result);
        let mut sides = position.sides();
        let words = text.as_chunks::<WORD_BYTES>().0;
        for (count, &word) in words.iter().take(MAX_PLIES + 1).enumerate() {
            let word = u32::from_le_bytes(word);
            if word == 0 {
                if count > 0 {
                    self.sink.end_chain(&entry);
                }
                return Ok(HEADER_BYTES + (count + 1) * WORD_BYTES);
            }
            let (bits, score) = (word as u16, (word >> 16) as i16);
            let (from, to) = (Square::new(word & 63), Square::new(word >> 6 & 63));
            entry = Entry {
                position,
                mv: Move::new(MoveKind::Normal, from, to, 0),
                score: match score {
                    UNSCORED => NO_SCORE,
                    _ => from_full_range(score, position.turn.is_black()),
                },
                ply,
                result,
                has_ply: true,
            };
            if bits >> 12 == 0
                && sides.us.contains(from)
                && position
                    .normal_targets(from, sides)
                    .is_some_and(|targets| targets.contains(to))
                && position.can_complete(entry.mv)
            {
                position.end_chess960_rights(from, to);
                sides = position.play_normal(from, to, sides);
            } else {
                entry.mv = unpack_move(bits);
                if !position.can_play(entry.mv) {
                    return Err(Fault::GameMove);
                }
                position.play(entry.mv);
                sides = position.sides();
            }
            if count == 0 {
                self.sink.begin_chain(&entry);
            }
            self.sink.push(&entry);
            (ply, result) = (ply.saturating_add(1), -result);
        }
        Err(if words.len() > MAX_PLIES {
            Fault::GameTooLong
        } else {
            Fault::GameCutShort
        })
    }
}
