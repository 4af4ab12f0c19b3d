//! One line: a position, and the fields around it.

use std::num::NonZeroU32;

use shakmaty::Setup;

use crate::data::chess::parse_fen;
use crate::text::{epd_operand, quote};

pub(super) struct Row {
    pub(super) setup: Setup,
    /// All but the FEN. For EPD, the operands of `ce` and `c9`.
    pub(super) fields: Vec<String>,
    pub(super) is_epd: bool,
}

impl Row {
    pub(super) fn parse(line: &str) -> Result<Self, String> {
        let mut fields = split(line);
        let place = (fields
            .iter()
            .position(|field| field.matches('/').count() >= 7))
        .ok_or_else(|| format!("there is no FEN in {}", quote(line)))?;
        let field = fields.remove(place);
        let words: Vec<&str> = field.split_whitespace().collect();
        let start = words
            .iter()
            .position(|word| word.contains('/'))
            .unwrap_or(0);
        let end = start + fen_length(&words[start..]);
        let mut setup = parse_fen(&words[start..end].join(" "))?;

        if let Some(result) = epd_operand(line, "c9") {
            let counter = |opcode| epd_operand(line, opcode)?.parse::<u32>().ok();
            setup.halfmoves = counter("hmvc").unwrap_or(setup.halfmoves);
            setup.fullmoves = counter("fmvn")
                .and_then(NonZeroU32::new)
                .unwrap_or(setup.fullmoves);
            let score = epd_operand(line, "ce").unwrap_or_default();
            return Ok(Self {
                setup,
                fields: vec![score.into(), result.into()],
                is_epd: true,
            });
        }
        let others = words[..start].iter().chain(&words[end..]);
        fields.splice(place..place, others.map(|&word| word.into()));
        Ok(Self {
            setup,
            fields,
            is_epd: false,
        })
    }

    /// Empty if the line is too short.
    pub(super) fn field(&self, index: usize) -> &str {
        self.fields.get(index).map_or("", String::as_str)
    }
}

/// Splits at bars, or else at semicolons, or else at commas, and removes quotes. Beside another
/// separator, a comma is a decimal point.
pub(super) fn split(line: &str) -> Vec<String> {
    let outside_quotes = || line.split('"').step_by(2);
    let is_used = |separator: &char| outside_quotes().any(|part| part.contains(*separator));
    let separator = ['|', ';', ','].into_iter().find(is_used);
    let mut is_quoted = false;
    let fields = line.split(|c| {
        is_quoted ^= c == '"';
        Some(c) == separator && !is_quoted
    });
    fields
        .map(|field| field.replace('"', "").trim().replace(',', "."))
        .collect()
}

/// How many of the words are the FEN's.
fn fen_length(words: &[&str]) -> usize {
    let is_count = |index: usize| {
        words
            .get(index)
            .is_some_and(|word| word.parse::<u32>().is_ok())
    };
    let is_rights = |word: &&str| {
        word.bytes()
            .all(|byte| byte == b'-' || byte.is_ascii_alphabetic())
    };
    let is_square = |word: &&str| matches!(word.as_bytes(), b"-" | [b'a'..=b'h', b'3' | b'6']);
    if !words.get(2).is_some_and(is_rights) {
        words.len().min(2)
    } else if !words.get(3).is_some_and(is_square) {
        3
    } else if is_count(4) && is_count(5) {
        6
    } else {
        4
    }
}
