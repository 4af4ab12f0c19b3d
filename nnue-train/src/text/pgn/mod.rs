//! Cuts PGN into games, so that each has a line number and a damaged one spoils no other.

mod cutter;
mod spelling;

use std::io::Read;

use pgn_reader::Visitor;
use shakmaty::san::San;
use shakmaty::uci::UciMove;
use shakmaty::{Chess, Move, Role, Square};

use self::cutter::Cutter;
use super::{Error, Lines};

const MAX_GAME_BYTES: usize = 4 << 20;
const MAX_TAG_BYTES: usize = 4096;

/// The games of a PGN text, wherever its lines break. Lines before the first game are a title.
#[derive(Debug)]
pub struct Games<R> {
    lines: Lines<R>,
    /// The current line, or a stretch of a long one.
    text: String,
    used: usize,
    line_goes_on: bool,
    cutter: Cutter,
}

/// One game, not yet parsed.
#[derive(Debug)]
pub struct GameText {
    line: u64,
    /// In the standard spelling, or else what is wrong with it.
    text: Result<String, String>,
}

impl<R: Read> Games<R> {
    /// Reads games from these lines.
    pub fn new(lines: Lines<R>) -> Self {
        Self {
            lines,
            text: String::new(),
            used: 0,
            line_goes_on: false,
            cutter: Cutter::default(),
        }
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
        while self.refill()? {
            self.used += self.cutter.take(&self.text[self.used..]);
            if let Some(game) = self.cutter.take_finished() {
                return Ok(Some(game));
            }
        }
        Ok(self.cutter.take_last())
    }

    /// Has the rest of the line at hand, or enough of it for any tag. Returns false at the end.
    fn refill(&mut self) -> Result<bool, Error> {
        while self.text.len() - self.used <= usize::from(self.line_goes_on) * MAX_TAG_BYTES {
            // Raw, because names are often in Latin-1 and `#` is no comment within a line.
            let Some(part) = self.lines.next_raw_part()? else {
                break;
            };
            self.text.drain(..std::mem::take(&mut self.used));
            spelling::push_in_ascii(&String::from_utf8_lossy(part.bytes), &mut self.text);
            if !part.line_goes_on {
                self.text.push('\n');
            }
            if !std::mem::replace(&mut self.line_goes_on, part.line_goes_on) {
                self.cutter.begin_line(part.number, &self.text);
            }
        }
        Ok(self.used < self.text.len())
    }
}

impl GameText {
    /// The number of its first line.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Parses it. The error is the cause, in words. [`find_move`] understands the moves.
    ///
    /// # Errors
    /// If it is too long, or has a word that is no part of a game.
    pub fn visit<V: Visitor>(&self, visitor: &mut V) -> Result<Option<V::Output>, String> {
        let text = self.text.as_ref().map_err(String::clone)?;
        pgn_reader::Reader::build(text.as_bytes())
            .set_supported_tag_line_length(MAX_TAG_BYTES)
            .finish()
            .read_game(visitor)
            .map_err(|error| error.to_string())
    }
}

/// The legal move that a word of a game means, in algebraic notation or in coordinates.
pub fn find_move(san: San, position: &Chess) -> Option<Move> {
    san.to_move(position).ok().or_else(|| {
        let San::Normal {
            role,
            file,
            rank,
            to,
            promotion,
            ..
        } = san
        else {
            return None;
        };
        let from = Square::from_coords(file?, rank?);
        let mv = UciMove::Normal {
            from,
            to,
            promotion,
        }
        .to_move(position)
        .ok()?;
        // Coordinates without a letter look like a pawn's move.
        (role == Role::Pawn || role == mv.role()).then_some(mv)
    })
}
