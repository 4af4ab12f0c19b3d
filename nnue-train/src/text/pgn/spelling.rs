//! The many ways to write a move or a tag, brought to the one that the parser knows.

use std::borrow::Cow;

use pgn_reader::SanPlus;
use shakmaty::uci::UciMove;

/// Appends `text`, undoing what typesetting does to moves.
pub(super) fn push_in_ascii(text: &str, ascii: &mut String) {
    for c in text.chars() {
        match c {
            ' '..='~' => ascii.push(c),
            '♔' | '♚' => ascii.push('K'),
            '♕' | '♛' => ascii.push('Q'),
            '♖' | '♜' => ascii.push('R'),
            '♗' | '♝' => ascii.push('B'),
            '♘' | '♞' => ascii.push('N'),
            '♙' | '♟' => {}
            '×' => ascii.push('x'),
            '‐'..='—' | '−' => ascii.push('-'),
            '½' => ascii.push_str("1/2"),
            '…' => ascii.push_str("..."),
            '\u{feff}' | '\u{200b}' | '\u{1a}' => ascii.push(' '),
            _ if c.is_whitespace() => ascii.push(' '),
            _ => ascii.push(c),
        }
    }
}

/// A move or an annotation as the parser reads it, or `None` if `word` is neither.
pub(super) fn standard(word: &str) -> Option<Cow<'_, str>> {
    let is_mark = |c: char| "!?+#=/-±∓⩲⩱∞".contains(c);
    let bare = word.trim_end_matches("e.p.").trim_end_matches(is_mark);
    let respelled = match bare {
        "0-0" | "o-o" => Some("O-O".into()),
        "0-0-0" | "o-o-o" => Some("O-O-O".into()),
        _ => coordinates(bare),
    };
    match respelled {
        Some(mv) => Some((mv + &word[bare.len()..]).into()),
        None => (bare.bytes().all(|byte| byte.is_ascii_digit()) || bare.parse::<SanPlus>().is_ok())
            .then_some(word.into()),
    }
}

/// Reads the likes of `e2e4`, `E2-E4`, `Ng1xf3`, `e7e8q`, and the ICCF's `5254`.
fn coordinates(word: &str) -> Option<String> {
    let (piece, squares) = match word.as_bytes() {
        // `B2c3` is a bishop's move from the second rank.
        [] | [_] | [_, _] | [_, _, _] | [b'B', b'1'..=b'8', b'a'..=b'h' | b'x', ..] => return None,
        digits @ [b'1'..=b'8', _, _, _, ..] => ("", from_digits(digits)?),
        [
            b'P' | b'N' | b'B' | b'R' | b'Q' | b'K',
            b'a'..=b'h' | b'A'..=b'H',
            ..,
        ] => (word[..1].trim_matches('P'), word[1..].to_ascii_lowercase()),
        _ => ("", word.to_ascii_lowercase()),
    };
    let squares = squares.replace(['-', 'x', ':', '='], "");
    let UciMove::Normal {
        from,
        to,
        promotion,
    } = squares.parse().ok()?
    else {
        return None;
    };
    let takes = if word.contains('x') { "x" } else { "" };
    Some(match promotion {
        Some(role) => format!("{piece}{from}{takes}{to}={}", role.upper_char()),
        None => format!("{piece}{from}{takes}{to}"),
    })
}

fn from_digits(digits: &[u8]) -> Option<String> {
    let alphabets = ["abcdefgh", "12345678", "abcdefgh", "12345678", "qrbn"];
    let letter = |(index, digit): (usize, &u8)| {
        alphabets
            .get(index)?
            .chars()
            .nth(digit.checked_sub(b'1')?.into())
    };
    digits.iter().enumerate().map(letter).collect()
}

/// A tag as it was written.
pub(super) struct Tag<'a> {
    pub(super) name: &'a str,
    value: &'a str,
    pub(super) length: usize,
}

impl<'a> Tag<'a> {
    /// The tag that `text` starts with. Quotes in its value need not be escaped.
    pub(super) fn at_start_of(text: &'a str) -> Option<Self> {
        let inner = text.strip_prefix('[')?;
        let (name, rest) = inner.split_at(inner.find(['"', '[', ']', '%'])?);
        let rest = rest.strip_prefix('"')?;
        rest.match_indices('"').find_map(|(end, _)| {
            let after = rest[end + 1..].trim_start().strip_prefix(']')?;
            let is_escaped =
                rest[..end].ends_with('\\') && !after.starts_with([' ', '\n', '[', '1']);
            (!is_escaped).then(|| Self {
                name: name.trim(),
                value: &rest[..end],
                length: text.len() - after.len(),
            })
        })
    }

    pub(super) fn standard(&self) -> String {
        let value = self.value.replace("\\\\", "\\").replace("\\\"", "\"");
        let value = value.replace('\\', "\\\\").replace('"', "\\\"");
        format!("[{} \"{value}\"]\n", self.name)
    }
}
