//! Scores as engines and people write them.

use crate::data::{MATE_SCORE, NO_SCORE};

/// Scores from here up stand for mates, the longest of which is this far below `MATE_SCORE`.
const MAX_MATE_PLIES: i16 = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Score {
    pub(super) is_signed: bool,
    pub(super) is_negative: bool,
    pub(super) size: Size,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Size {
    /// `0.31`
    Pawns(f64),
    /// `31`
    Centipawns(f64),
    /// `M5`
    PliesToMate(u32),
    /// `#3`
    MovesToMate(u32),
}

impl Score {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let size = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (is_signed, mut is_negative) = (size.len() < text.len(), text.starts_with('-'));
        let size = if let Some(count) = size.strip_prefix(['M', '#']) {
            is_negative |= count.starts_with('-');
            let count = count.parse::<i32>().ok()?.unsigned_abs();
            if size.starts_with('M') {
                Size::PliesToMate(count)
            } else {
                Size::MovesToMate(count)
            }
        } else if size
            .bytes()
            .all(|byte| byte.is_ascii_digit() || byte == b'.')
        {
            let number = size.parse().ok()?;
            if size.contains('.') {
                Size::Pawns(number)
            } else {
                Size::Centipawns(number)
            }
        } else {
            return None;
        };
        Some(Self {
            is_signed,
            is_negative,
            size,
        })
    }

    /// The score for the side to move, in units of which a pawn has `pawn_value`.
    pub(super) fn units(self, is_opponents: bool, pawn_value: u16) -> i16 {
        let is_losing = self.is_negative != is_opponents;
        let limited = |units: f64| (units.round() as i16).min(MATE_SCORE - MAX_MATE_PLIES - 1);
        let mate = |plies: u32| MATE_SCORE - plies.min(MAX_MATE_PLIES as u32) as i16;
        let size = match self.size {
            Size::Pawns(pawns) => limited(pawns * f64::from(pawn_value)),
            Size::Centipawns(count) => limited(count * f64::from(pawn_value) / 100.0),
            Size::PliesToMate(plies) => mate(plies),
            Size::MovesToMate(moves) => {
                mate(moves.saturating_mul(2).saturating_sub((!is_losing).into()))
            }
        };
        if is_losing { -size } else { size }
    }
}

/// A score of a format that uses all 16 bits, for the side to move and never [`NO_SCORE`].
#[inline(always)]
pub(super) fn from_full_range(score: i16, is_opponents: bool) -> i16 {
    let score = if is_opponents {
        score.saturating_neg()
    } else {
        score
    };
    score - i16::from(score == NO_SCORE)
}
