//! `.plain`: a line for each field, and a line `e` after each entry.

use std::io::{Read, Write};

use shakmaty::uci::UciMove;

use super::Parser;
use crate::data::chess::{Move, Position, parse_fen};
use crate::data::error::{Location, Loss};
use crate::data::{Entry, Error, ErrorKind, GameResult};
use crate::text::{Line, Lines, quote};

pub(in crate::data) const KEYS: [&str; 5] = ["fen", "move", "score", "ply", "result"];

/// A cause and the line that it is about.
type Problem = (u64, String);

pub(in crate::data) struct PlainParser<R> {
    lines: Lines<R>,
    fields: Fields,
    /// An error was reported, and the rest of its entry is yet to be passed.
    recovering: bool,
}

/// The latest value of each key. An entry that leaves a key out repeats the value before it.
#[derive(Default)]
struct Fields {
    position: Option<Position>,
    mv: Option<UciMove>,
    score: Option<i16>,
    ply: Option<u16>,
    result: Option<GameResult>,
    /// Where the current entry gave each of [`KEYS`].
    lines: [Option<u64>; 5],
    unknown_key: Option<Problem>,
}

impl<R: Read> PlainParser<R> {
    pub(in crate::data) fn new(lines: Lines<R>) -> Self {
        Self {
            lines,
            fields: Fields::default(),
            recovering: false,
        }
    }

    fn fail(&mut self, (line, cause): Problem, inside_entry: bool) -> Error {
        self.fields = Fields::default();
        self.recovering = inside_entry;
        Error::corrupt(self.lines.name(), Location::Line(line), cause).losing(Loss::Entry)
    }
}

impl<R: Read + Send> Parser for PlainParser<R> {
    fn next_entry(&mut self) -> Result<Option<Entry>, Error> {
        loop {
            let line = match self.lines.next_line().map_err(Error::from) {
                Ok(Some(line)) => line,
                Ok(None) => break,
                Err(error) if error.kind() == ErrorKind::Corrupt => {
                    (self.fields, self.recovering) = (Fields::default(), true);
                    return Err(error);
                }
                Err(error) => return Err(error),
            };
            let is_end = line.text().eq_ignore_ascii_case("e");
            if self.recovering {
                self.recovering = !is_end;
            } else if is_end {
                let entry = self.fields.finish(line.number());
                return entry.map(Some).map_err(|problem| self.fail(problem, false));
            } else if let Err(cause) = self.fields.set(line) {
                let problem = (line.number(), cause);
                return Err(self.fail(problem, true));
            }
        }
        let Some(&line) = self.fields.lines.iter().flatten().min() else {
            return Ok(None);
        };
        Err(self.fail(
            (
                line,
                "truncated: the file ends before this entry's `e`".into(),
            ),
            false,
        ))
    }
}

impl Fields {
    fn set(&mut self, line: Line<'_>) -> Result<(), String> {
        let (key, value) = line.text().split_once(' ').unwrap_or((line.text(), ""));
        let value = value.trim_start();
        let Some(index) = KEYS
            .iter()
            .position(|known| known.eq_ignore_ascii_case(key))
        else {
            self.unknown_key = Some((line.number(), quote(key)));
            return Ok(());
        };
        if self.lines[index].replace(line.number()).is_some() {
            return Err(format!(
                "a second `{key}` in one entry; is an `e` line missing?"
            ));
        }
        let expected = |what: &str| format!("the {key} {} is not {what}", quote(value));
        match KEYS[index] {
            "fen" => {
                let position = Position::from_setup(&parse_fen(value)?);
                self.position = Some(position.map_err(|fault| fault.to_string())?);
            }
            "move" => self.mv = Some(parse_move(value).ok_or_else(|| expected("in UCI notation"))?),
            "score" => {
                let score = value
                    .parse()
                    .map_err(|_| expected("a whole number from -32768 to 32767"));
                self.score = Some(score?);
            }
            "ply" => {
                self.ply = Some(
                    value
                        .parse()
                        .map_err(|_| expected("a whole number from 0 to 65535"))?,
                );
            }
            _ => {
                let result = value.parse().ok().and_then(GameResult::from_sign);
                self.result = Some(result.ok_or_else(|| expected("-1, 0 or 1"))?);
            }
        }
        Ok(())
    }

    fn finish(&mut self, end_line: u64) -> Result<Entry, Problem> {
        let lines = std::mem::take(&mut self.lines);
        let left_out = lines.iter().position(Option::is_none);
        // Repeating the last value for a key that is merely misspelt would corrupt the data.
        if let (Some((line, key)), Some(index)) = (self.unknown_key.take(), left_out) {
            return Err((
                line,
                format!("unknown key {key} in an entry without `{}`", KEYS[index]),
            ));
        }
        let missing = |key: &str| (end_line, format!("the entry has no `{key}`"));
        let position = self.position.ok_or_else(|| missing("fen"))?;
        let uci = self.mv.ok_or_else(|| missing("move"))?;
        let ply = self.ply.ok_or_else(|| missing("ply"))?;
        let mv = position
            .interpret(uci)
            .filter(|&mv| mv == Move::NONE || position.is_legal(mv));
        Ok(Entry {
            position,
            mv: mv.ok_or_else(|| (lines[1].unwrap_or(end_line), illegal(uci, &position, ply)))?,
            score: self.score.ok_or_else(|| missing("score"))?,
            ply,
            result: self.result.ok_or_else(|| missing("result"))?,
            has_ply: true,
        })
    }
}

fn parse_move(text: &str) -> Option<UciMove> {
    match text.to_ascii_lowercase().as_str() {
        "a1a1" | "none" | "(none)" | "null" => Some(UciMove::Null),
        text => text.parse().ok(),
    }
}

fn illegal(mv: UciMove, position: &Position, ply: u16) -> String {
    format!("the move {mv} is illegal in {}", position.to_fen(ply))
}

/// Refuses an illegal move, which could not be read back.
pub(in crate::data) fn encode(entry: &Entry, out: &mut Vec<u8>) -> Result<(), String> {
    let Entry {
        position,
        mv,
        score,
        ply,
        result,
        ..
    } = *entry;
    if mv != Move::NONE && !position.is_legal(mv) {
        return Err(illegal(mv.to_uci(), &position, ply));
    }
    out.extend(b"fen ");
    position.to_fen(ply).append_ascii_to(out);
    let (mv, result) = (mv.to_uci(), result as i8);
    // Writing to a vector cannot fail.
    let _ = writeln!(
        out,
        "\nmove {mv}\nscore {score}\nply {ply}\nresult {result}\ne"
    );
    Ok(())
}
