//! bullet's 32-byte records, which are relative to the side to move, and its text form, which is
//! relative to White.

use std::io::{Read, Write};

use shakmaty::{Bitboard, Color, Role};

use super::{Parser, field, pack_pieces, unpack_pieces};
use crate::data::chess::{Move, Placement, Position, parse_fen, ply_of};
use crate::data::error::{Fault, Location, Loss};
use crate::data::{Entry, Error, GameResult, ReadOptions, View};
use crate::text::{Lines, quote};

pub(in crate::data) const RECORD_BYTES: usize = 32;
const ENEMY: u8 = 8;

/// `record` is [`RECORD_BYTES`] long. The side to move becomes White.
pub(in crate::data) fn decode(record: &[u8]) -> Result<Entry, Fault> {
    if record.iter().all(|&byte| byte == 0) {
        return Err(Fault::Zeros);
    }
    let occupied = Bitboard(u64::from_le_bytes(field(record, 0)));
    let placement = unpack_pieces(occupied, field(record, 8), |_, code| {
        let role = Role::ALL
            .get(usize::from(code & !ENEMY))
            .ok_or(Fault::PieceType)?;
        Ok(role.of(Color::from_black(code & ENEMY != 0)))
    })?;
    let position = Position::new(placement, Color::White).validated()?;
    if field(record, 27) != king_squares(&placement) {
        return Err(Fault::KingSquares);
    }
    Ok(Entry {
        position,
        mv: Move::NONE,
        score: i16::from_le_bytes(field(record, 24)),
        ply: 0,
        result: GameResult::from_sign(record[26].wrapping_sub(1) as i8).ok_or(Fault::Result)?,
        has_ply: false,
    })
}

pub(in crate::data) fn encode(entry: &Entry, out: &mut Vec<u8>) {
    let Position {
        placement, turn, ..
    } = entry.position;
    let placement = if turn.is_white() {
        placement
    } else {
        placement.mirrored()
    };
    out.extend(placement.occupied().0.to_le_bytes());
    out.extend(pack_pieces(&placement, |_, piece| {
        piece.role as u8 - 1 + piece.color.fold_wb(0, ENEMY)
    }));
    out.extend(entry.score.to_le_bytes());
    out.push((entry.result as i8 + 1) as u8);
    out.extend(king_squares(&placement));
    out.extend([0; 3]);
}

/// Each king's square from its own side.
fn king_squares(placement: &Placement) -> [u8; 2] {
    [
        placement.king(Color::White) as u8,
        placement.king(Color::Black).flip_vertical() as u8,
    ]
}

/// Reads lines of `FEN | score | result`.
pub(in crate::data) struct TextParser<R> {
    lines: Lines<R>,
    scores: View,
    results: View,
}

impl<R: Read> TextParser<R> {
    pub(in crate::data) fn new(lines: Lines<R>, options: &ReadOptions) -> Self {
        Self {
            lines: lines.without_header(),
            scores: options.scores.unwrap_or(View::White),
            results: options.results.unwrap_or(View::White),
        }
    }
}

impl<R: Read + Send> Parser for TextParser<R> {
    fn next_entry(&mut self) -> Result<Option<Entry>, Error> {
        let Some(line) = self.lines.next_line()? else {
            return Ok(None);
        };
        let (at, entry) = (
            Location::Line(line.number()),
            parse_line(line.text(), self.scores, self.results),
        );
        entry
            .map(Some)
            .map_err(|cause| Error::corrupt(self.lines.name(), at, cause).losing(Loss::Entry))
    }
}

fn parse_line(line: &str, scores: View, results: View) -> Result<Entry, String> {
    let mut fields = line.trim_matches('"').split('|').map(str::trim);
    let [Some(fen), Some(score), Some(result), None] = [(); 4].map(|()| fields.next()) else {
        return Err(format!(
            "expected `FEN | score | result`, found {}",
            quote(line)
        ));
    };
    let setup = parse_fen(fen)?;
    let position = Position::from_loose_setup(&setup).map_err(|fault| fault.to_string())?;
    let sign = if scores.is_opponents(setup.turn) {
        -1
    } else {
        1
    };
    let own_score = score
        .parse::<i32>()
        .ok()
        .and_then(|score| i16::try_from(i64::from(score) * sign).ok())
        .ok_or_else(|| format!("the score {} is not a 16-bit whole number", quote(score)))?;
    let viewer = setup.turn ^ results.is_opponents(setup.turn);
    let winner = match result.trim_matches(['[', ']']) {
        "1-0" => Some(Color::White),
        "0-1" => Some(Color::Black),
        "1.0" | "1" | "1.00" => Some(viewer),
        "0.5" | "0.50" | "1/2" | "1/2-1/2" => None,
        "0.0" | "0" | "0.00" => Some(!viewer),
        _ => {
            return Err(format!(
                "the result {} is not 1.0, 0.5 or 0.0",
                quote(result)
            ));
        }
    };
    Ok(Entry {
        position,
        mv: Move::NONE,
        score: own_score,
        ply: ply_of(&setup),
        result: GameResult::for_side(setup.turn, winner),
        has_ply: false,
    })
}

pub(in crate::data) fn encode_text(entry: &Entry, out: &mut Vec<u8>) {
    let (score, result) = (i32::from(entry.score), entry.result);
    let (score, result) = entry
        .position
        .turn
        .fold_wb((score, result), (-score, -result));
    entry.position.to_fen(entry.ply).append_ascii_to(out);
    // Writing to a vector cannot fail.
    let _ = writeln!(out, " | {score} | {:.1}", result.target());
}
