//! Cuts PGN into games, so that each has a line number and a damaged one spoils no other.

use std::io::Read;

use pgn_reader::{SanPlus, Visitor};

use super::{Error, Lines, quote};

const MAX_GAME_BYTES: usize = 4 << 20;
const RESULTS: [&str; 4] = ["1-0", "0-1", "1/2-1/2", "*"];

/// The games of a PGN text. Anything before the first that has no move in it is a title.
#[derive(Debug)]
pub struct Games<R> {
    lines: Lines<R>,
    /// The next game, of which one line has been read.
    held: Option<GameText>,
}

/// One game, not yet parsed.
#[derive(Debug)]
pub struct GameText {
    line: u64,
    /// Stops growing past the limit.
    text: String,
}

impl<R: Read> Games<R> {
    /// Reads games from these lines.
    pub fn new(lines: Lines<R>) -> Self {
        Self { lines, held: None }
    }

    /// The input's name.
    pub fn name(&self) -> &str {
        self.lines.name()
    }

    /// The next game, or `None` at the end.
    ///
    /// # Errors
    /// If the input cannot be read as text.
    pub fn next_game(&mut self) -> Result<Option<GameText>, Error> {
        let mut game = self.held.take();
        let mut in_moves = game.as_ref().is_some_and(|game| !is_tag(&game.text));
        let mut in_comment = game
            .as_ref()
            .is_some_and(|game| ends_in_comment(&game.text, false) && in_moves);
        // Raw lines, because names are often in Latin-1 and `#` is no comment within a line.
        while let Some((number, line)) = self.lines.next_raw_line()? {
            let line = in_ascii(&String::from_utf8_lossy(line));
            let line = line.trim();
            if line.is_empty() || line.starts_with('%') || line.starts_with("# ") {
                continue;
            }
            let (is_tag, is_first_move) = (is_tag(line), line.starts_with("1."));
            let starts_a_game = game.as_ref().is_none_or(|game| {
                in_moves && (is_tag || !in_comment && game.may_end_before(line))
            });
            if starts_a_game && (is_tag || is_first_move) {
                let next = GameText {
                    line: number,
                    text: format!("{line}\n"),
                };
                if game.is_some() {
                    self.held = Some(next);
                    break;
                }
                game = Some(next);
            } else if let Some(game) = &mut game {
                if game.text.len() <= MAX_GAME_BYTES {
                    game.text.extend([line, "\n"]);
                }
            } else {
                continue;
            }
            in_moves |= !is_tag;
            in_comment = !is_tag && ends_in_comment(line, in_comment);
        }
        Ok(game)
    }
}

impl GameText {
    /// The number of its first line.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Parses it. The error is the cause, in words.
    ///
    /// # Errors
    /// If it is too long, or has a word that is no part of a game.
    pub fn visit<V: Visitor>(&self, visitor: &mut V) -> Result<Option<V::Output>, String> {
        if self.text.len() > MAX_GAME_BYTES {
            return Err(format!(
                "the game is longer than the limit of {MAX_GAME_BYTES} bytes"
            ));
        }
        // The parser would skip such a word, and go on with a game that was never played.
        if let Some(word) = stray_word(&self.text) {
            return Err(format!(
                "{} is not a move in English algebraic notation",
                quote(word)
            ));
        }
        pgn_reader::Reader::build(self.text.as_bytes())
            .set_supported_tag_line_length(4096)
            .finish()
            .read_game(visitor)
            .map_err(|error| error.to_string())
    }

    /// Whether a line that begins with `1.` belongs to another game, which has no tags.
    fn may_end_before(&self, line: &str) -> bool {
        let is_for_black = line.starts_with("1..") || line.starts_with("1. .");
        let last_word = self.text.split_whitespace().next_back().unwrap_or_default();
        !is_for_black && (self.text.starts_with("1.") || RESULTS.contains(&last_word))
    }
}

fn is_tag(line: &str) -> bool {
    line.starts_with('[') && !line.starts_with("[%") && line.contains('"')
}

fn ends_in_comment(line: &str, starts_in_one: bool) -> bool {
    line.rfind(['{', '}'])
        .map_or(starts_in_one, |place| line[place..].starts_with('{'))
}

/// Respells what typesetting does to moves.
fn in_ascii(line: &str) -> String {
    let mut ascii = String::with_capacity(line.len());
    for c in line.chars() {
        match c {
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
            '\u{feff}' | '\u{1a}' => ascii.push(' '),
            _ if c.is_whitespace() => ascii.push(' '),
            _ => ascii.push(c),
        }
    }
    ascii
}

/// The first word of the main line, before its result, that is neither a move nor an annotation.
fn stray_word(mut text: &str) -> Option<&str> {
    let ends_a_word = |c: char| c.is_whitespace() || "{}();$".contains(c);
    let mut depth = 0_u32;
    while let Some(first) = text.chars().next() {
        let after = |end: &str| Some(text.split_once(end)?.1);
        text = match first {
            '{' => after("}")?,
            ';' => after("\n")?,
            '[' => {
                let line = text.lines().next()?;
                // Moves may follow a tag on its line.
                &text[line.rfind("\"]").map_or(line.len(), |end| end + 2)..]
            }
            _ if ends_a_word(first) => {
                depth = (depth + u32::from(first == '(')).saturating_sub((first == ')').into());
                &text[first.len_utf8()..]
            }
            _ => {
                let (word, rest) = text.split_at(text.find(ends_a_word).unwrap_or(text.len()));
                if depth == 0 && RESULTS.contains(&word) {
                    return None;
                }
                if depth == 0 && !is_move_or_annotation(word) {
                    return Some(word);
                }
                rest
            }
        };
    }
    None
}

fn is_move_or_annotation(word: &str) -> bool {
    let is_mark = |c: char| "!?+#=/-±∓⩲⩱∞".contains(c);
    let word = word.trim_end_matches("e.p.").trim_end_matches(is_mark);
    let word = word.rsplit_once('.').map_or(
        word,
        |(number, rest)| {
            if is_number(number) { rest } else { word }
        },
    );
    is_number(word) || matches!(word, "0-0" | "0-0-0") || word.parse::<SanPlus>().is_ok()
}

/// A move number, the number of a `$` annotation, or nothing.
fn is_number(word: &str) -> bool {
    word.chars().all(|c| c.is_ascii_digit() || c == '.')
}
