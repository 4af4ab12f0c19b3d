//! Where one game ends and the next begins.

use super::spelling::{self, Tag};
use super::{GameText, MAX_GAME_BYTES};
use crate::text::quote;

const RESULTS: [&str; 4] = ["1-0", "0-1", "1/2-1/2", "*"];
/// A game has each of these once, so a second one is of the next game.
const SINGLE_TAGS: [&str; 10] = [
    "Event", "Site", "Date", "Round", "White", "Black", "Result", "FEN", "SetUp", "Variant",
];

/// Takes a text token by token, and gathers games.
#[derive(Debug, Default)]
pub(super) struct Cutter {
    game: Option<Game>,
    finished: Option<GameText>,
    mode: Mode,
    line: u64,
    is_at_line_start: bool,
    is_after_blank_line: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Mode {
    #[default]
    Tokens,
    Comment,
    SkippedLine,
    /// Before the first game, up to a tag or the line's end.
    Title,
}

#[derive(Debug, Default)]
struct Game {
    line: u64,
    /// The last paragraph of tags, and those before it.
    tags: Tags,
    earlier_tags: Tags,
    moves: String,
    stage: Stage,
    open_variations: u32,
    problem: Option<String>,
}

#[derive(Debug, Default)]
struct Tags {
    line: u64,
    text: String,
    /// A bit for each of [`SINGLE_TAGS`].
    seen: u16,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Stage {
    #[default]
    Tags,
    Moves,
    Ended,
}

impl Cutter {
    pub(super) fn begin_line(&mut self, number: u64, text: &str) {
        let text = text.trim_start();
        (self.line, self.is_at_line_start) = (number, true);
        self.is_after_blank_line |= text.is_empty();
        // A comment that is never closed spoils only its own game.
        if self.mode == Mode::Comment && Tag::at_start_of(text).is_none() {
            return;
        }
        let is_title =
            self.game.is_none() && !text.starts_with(['[', '{']) && !text.starts_with("1.");
        let is_remark = text.starts_with('%') || text.starts_with("# ");
        self.mode = if is_remark || is_title && text.starts_with(['#', ';']) {
            Mode::SkippedLine
        } else if is_title {
            Mode::Title
        } else {
            Mode::Tokens
        };
    }

    /// Takes the start of `text`, which is not empty, and returns how much.
    pub(super) fn take(&mut self, text: &str) -> usize {
        match self.mode {
            Mode::SkippedLine => text.len(),
            Mode::Title if Tag::at_start_of(text).is_some() => {
                self.mode = Mode::Tokens;
                0
            }
            Mode::Title => text
                .match_indices('[')
                .map(|(at, _)| at)
                .find(|&at| at > 0)
                .unwrap_or(text.len()),
            Mode::Comment => {
                let end = text.find('}').map(|end| end + 1);
                if end.is_some() {
                    self.mode = Mode::Tokens;
                }
                self.copy(&text[..end.unwrap_or(text.len())])
            }
            Mode::Tokens if text.starts_with([' ', '\n']) => 1,
            Mode::Tokens => {
                let length = self.token(text);
                (self.is_at_line_start, self.is_after_blank_line) = (false, false);
                length
            }
        }
    }

    /// The game that the last token showed to be over.
    pub(super) fn take_finished(&mut self) -> Option<GameText> {
        self.finished.take()
    }

    pub(super) fn take_last(&mut self) -> Option<GameText> {
        self.game.take().map(Game::into_text)
    }

    fn token(&mut self, text: &str) -> usize {
        match text.as_bytes()[0] {
            b'[' => return self.tag(text),
            b';' => self.mode = Mode::SkippedLine,
            b'{' => self.mode = Mode::Comment,
            bracket @ (b'(' | b')') => {
                if let Some(game) = self.game.as_mut().filter(|game| game.stage != Stage::Ended) {
                    let step = if bracket == b'(' { 1 } else { -1 };
                    game.open_variations = game.open_variations.saturating_add_signed(step);
                }
            }
            b'$' => return self.copy(&text[..=count_leading(&text[1..], u8::is_ascii_digit)]),
            b'}' => {}
            _ => return self.word(text),
        }
        if self.mode == Mode::SkippedLine {
            1
        } else {
            self.copy(&text[..1])
        }
    }

    fn copy(&mut self, text: &str) -> usize {
        if let Some(game) = &mut self.game {
            game.push(text);
        }
        text.len()
    }

    fn begin_game(&mut self) -> &mut Game {
        self.finished = self.take_last();
        self.game.insert(Game {
            line: self.line,
            ..Game::default()
        })
    }

    fn tag(&mut self, text: &str) -> usize {
        let Some(tag) = Tag::at_start_of(text) else {
            return self.broken_tag(text);
        };
        let is_this = |name: &&str| name.eq_ignore_ascii_case(tag.name);
        let bit = SINGLE_TAGS
            .iter()
            .position(is_this)
            .map_or(0, |index| 1 << index);
        let (line, starts_paragraph) = (self.line, self.is_after_blank_line);
        let game = match &mut self.game {
            Some(game) if game.stage == Stage::Tags => {
                if starts_paragraph {
                    game.end_paragraph();
                }
                if game.tags.seen & bit != 0 {
                    self.begin_game()
                } else if game.earlier_tags.seen & bit != 0 {
                    // The earlier paragraphs were a game without moves.
                    let tags = std::mem::take(&mut game.tags);
                    let game = self.begin_game();
                    if !tags.text.is_empty() {
                        game.line = tags.line;
                    }
                    game.tags = tags;
                    game
                } else {
                    game
                }
            }
            _ => self.begin_game(),
        };
        if game.tags.text.is_empty() {
            game.tags.line = line;
        }
        game.tags.seen |= bit;
        if game.size() <= MAX_GAME_BYTES {
            game.tags.text.push_str(&tag.standard());
        }
        tag.length
    }

    fn broken_tag(&mut self, text: &str) -> usize {
        let length = text[1..]
            .find(['[', ']', '\n'])
            .map_or(text.len(), |end| end + 1);
        let length = length + usize::from(text[length..].starts_with(']'));
        let game = match &mut self.game {
            Some(game) if game.stage != Stage::Ended => game,
            _ if text[..length].contains('"') => self.begin_game(),
            _ => return length,
        };
        game.complain(&text[..length], "is not a tag");
        length
    }

    fn word(&mut self, text: &str) -> usize {
        if text.starts_with("1.") && self.may_end_before(text) {
            self.begin_game();
        }
        let word = &text[..count_leading(text, |byte| !b" \n{}();$[".contains(byte))];
        let Some(game) = &mut self.game else {
            return word.len();
        };
        let is_in_main_line = game.open_variations == 0;
        if game.stage == Stage::Tags {
            game.stage = Stage::Moves;
        }
        // Files joined without a break put a move number straight after a result.
        let starts_word = |result: &&str| {
            word.strip_prefix(result)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with("1."))
        };
        if let Some(result) = RESULTS.into_iter().find(starts_word) {
            if is_in_main_line {
                game.stage = Stage::Ended;
            }
            game.push_word(result);
            return result.len();
        }
        let digits = count_leading(word, u8::is_ascii_digit);
        let dots = count_leading(&word[digits..], |&byte| byte == b'.');
        if dots > 0 {
            return digits + dots;
        }
        match spelling::standard(word) {
            Some(standard) if game.stage == Stage::Moves => game.push_word(&standard),
            // A year or a row of dashes, in the title of the next game.
            Some(_) if !word.starts_with(char::is_alphabetic) => {}
            Some(standard) => game.push_word(&standard),
            // The parser would skip such a word, and go on with a game that was never played.
            None if is_in_main_line && game.stage == Stage::Moves => {
                game.complain(word, "is not a move in English algebraic notation");
            }
            None => {}
        }
        word.len()
    }

    /// Whether `text`, which starts with `1.`, is of another game, which has no tags.
    fn may_end_before(&self, text: &str) -> bool {
        let is_for_black = text.starts_with("1..") || text.starts_with("1. .");
        self.game.as_ref().is_none_or(|game| {
            let has_tags = !game.tags.text.is_empty();
            !is_for_black && (game.stage == Stage::Ended || !has_tags && self.is_at_line_start)
        })
    }
}

impl Game {
    fn size(&self) -> usize {
        self.earlier_tags.text.len() + self.tags.text.len() + self.moves.len()
    }

    fn push(&mut self, text: &str) {
        if self.size() <= MAX_GAME_BYTES {
            self.moves.push_str(text);
        }
    }

    fn push_word(&mut self, word: &str) {
        for text in [" ", word, " "] {
            self.push(text);
        }
    }

    fn end_paragraph(&mut self) {
        let tags = std::mem::take(&mut self.tags);
        self.earlier_tags.text.push_str(&tags.text);
        self.earlier_tags.seen |= tags.seen;
    }

    fn complain(&mut self, text: &str, problem: &str) {
        self.problem
            .get_or_insert_with(|| format!("{} {problem}", quote(text)));
    }

    fn into_text(self) -> GameText {
        let text = match self.problem {
            Some(problem) => Err(problem),
            None if self.size() > MAX_GAME_BYTES => Err(format!(
                "the game is longer than the limit of {MAX_GAME_BYTES} bytes"
            )),
            None => Ok([&self.earlier_tags.text, &self.tags.text, &self.moves, "\n"].concat()),
        };
        GameText {
            line: self.line,
            text,
        }
    }
}

fn count_leading(text: &str, is_counted: impl Fn(&u8) -> bool) -> usize {
    text.bytes().take_while(is_counted).count()
}
