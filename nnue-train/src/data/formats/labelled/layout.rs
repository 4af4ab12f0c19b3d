//! What the columns mean, from their names and from the first rows.

use shakmaty::Color;
use shakmaty::uci::UciMove;

use super::row::{Row, split};
use crate::data::chess::{Move, Position, ply_of};
use crate::data::formats::score::{Score, Size, from_full_range};
use crate::data::{Entry, ErrorKind, GameResult, NO_SCORE, ReadOptions, ResultScale, View};
use crate::text::{POSITION_COLUMNS, quote};

const CENTIPAWN_NAMES: [&str; 3] = ["cp", "ce", "centipawns"];
const SCORE_NAMES: [&str; 9] = [
    "score",
    "scores",
    "eval",
    "evals",
    "evaluation",
    "value",
    "cp",
    "ce",
    "centipawns",
];
const RESULT_NAMES: [&str; 6] = ["result", "results", "res", "wdl", "wld", "outcome"];
const MOVE_NAMES: [&str; 4] = ["move", "bestmove", "bm", "uci"];
const VIEW_NAMES: [&str; 3] = ["white", "stm", "mover"];
/// Few positions are this many pawns from even.
const RARE_PAWNS: f64 = 30.0;

pub(super) struct Layout {
    score: Option<Column>,
    result: Column,
    mv: Option<usize>,
    unit: Unit,
    /// `None` if the rows fit several, and 1 is taken for a win.
    scale: Option<ResultScale>,
    pawn_value: u16,
}

#[derive(Clone, Copy)]
struct Column {
    index: usize,
    view: View,
}

#[derive(Clone, Copy, PartialEq)]
enum Unit {
    Pawns,
    Centipawns,
    AsWritten,
}

/// A result as it is written.
#[derive(Clone, Copy, PartialEq)]
enum Label {
    Winner(Option<Color>),
    Number(f64),
}

/// The words of each column's name, without the FEN's column.
struct Names(Vec<Vec<String>>);

impl Layout {
    /// `rows` is not empty.
    pub(super) fn find(
        header: Option<&str>,
        rows: &[Row],
        options: &ReadOptions,
    ) -> Result<Self, (ErrorKind, String)> {
        let is_epd = rows[0].is_epd;
        let names = Names::of(if is_epd {
            "ce_stm,result_white"
        } else {
            header.unwrap_or_default()
        });
        let values = |index: usize| rows.iter().map(move |row| row.field(index));
        // Most, so that a damaged row is blamed on its own line.
        let holds = |index: usize, fits: &dyn Fn(&str) -> bool| {
            10 * values(index).filter(|value| fits(value)).count() >= 6 * rows.len()
        };
        let columns = 0..rows[0].fields.len();
        let is_bracketed = |&index: &usize| holds(index, &|value| value.starts_with('['));
        let bracketed = columns.clone().find(is_bracketed);
        let labels = |index: usize| values(index).filter_map(Label::parse);
        // The last of equals, since a score of 0 or 1 looks like a result.
        let likeliest = (columns.clone())
            .filter(|&index| !names.covers(index) || labels(index).any(Label::is_winner))
            .max_by_key(|&index| labels(index).count());
        let result = (names.find(&RESULT_NAMES).or(bracketed))
            .or(likeliest.filter(|&index| {
                Some(index) != names.find(&SCORE_NAMES)
                    && holds(index, &|value| Label::parse(value).is_some())
            }))
            .ok_or((
                ErrorKind::WrongFormat,
                format!(
                    "the positions have no results, which training data needs{}",
                    if names.0.is_empty() {
                        ""
                    } else {
                        "; a column of them must be named `result`"
                    }
                ),
            ))?;
        let is_score = |&index: &usize| {
            index != result
                && !names.covers(index)
                && holds(index, &|value| parse_score(value).is_some())
        };
        let score = match (
            names.find(&SCORE_NAMES).or(names.find(&["pawns"])),
            &columns.clone().filter(is_score).collect::<Vec<_>>()[..],
        ) {
            (Some(index), _) | (None, &[index]) => Some(index),
            (None, []) => None,
            _ => {
                let cause = "several columns could be the score; name the columns in a first line, such as `fen,score,ply,result`";
                return Err((ErrorKind::WrongFormat, cause.into()));
            }
        };
        let is_move = |&index: &usize| holds(index, &|value| value.parse::<UciMove>().is_ok());
        let mv = names
            .find(&MOVE_NAMES)
            .filter(is_move)
            .or(columns.clone().find(is_move));

        let usual_view = bracketed.map(|_| View::White);
        let names_winners = labels(result).all(Label::is_winner);
        let result_view = (options.results.or(names.view(result)).or(usual_view))
            .or(names_winners.then_some(View::White));
        let score_view = score.map_or(Some(View::White), |index| {
            options.scores.or(names.view(index)).or(usual_view)
        });
        let (Some(score_view), Some(result_view)) = (score_view, result_view) else {
            let what = match (score_view, result_view) {
                (None, None) => "the scores and the results",
                (None, _) => "the scores",
                _ => "the results",
            };
            let cause =
                format!("nothing says whether {what} are for White or for the side to move");
            return Err((ErrorKind::Ambiguous, cause));
        };

        let unit = score.map_or(Ok(Unit::AsWritten), |index| Unit::of(index, &names, rows))?;
        let is_usual = bracketed.is_some() || names_winners;
        Ok(Self {
            score: score.map(|index| Column {
                index,
                view: score_view,
            }),
            result: Column {
                index: result,
                view: result_view,
            },
            mv,
            unit,
            scale: (options
                .result_scale
                .or_else(|| labels(result).find_map(Label::scale)))
            .or(is_usual.then_some(ResultScale::ZeroToOne)),
            pawn_value: options.pawn_value,
        })
    }

    pub(super) fn assumes_scale(&self) -> bool {
        self.scale.is_none()
    }

    pub(super) fn entry(&self, row: &Row) -> Result<Entry, String> {
        let position = Position::from_loose_setup(&row.setup).map_err(|fault| fault.to_string())?;
        let mv = match self.mv.map(|index| row.field(index)) {
            None | Some("") => Move::NONE,
            Some(text) => (text.parse().ok().and_then(|uci| position.interpret(uci)))
                .filter(|&mv| mv == Move::NONE || position.is_legal(mv))
                .ok_or_else(|| format!("the move {} is illegal", quote(text)))?,
        };
        Ok(Entry {
            position,
            mv,
            score: self
                .score
                .map_or(Ok(NO_SCORE), |column| self.score(row, column))?,
            ply: ply_of(&row.setup),
            result: self.result(row)?,
            has_ply: false,
        })
    }

    fn score(&self, row: &Row, Column { index, view }: Column) -> Result<i16, String> {
        let (text, is_opponents) = (row.field(index), view.is_opponents(row.setup.turn));
        if text.is_empty() {
            return Ok(NO_SCORE);
        }
        let expected = |what: &str| format!("the score {} is not {what}", quote(text));
        let mut score = parse_score(text).ok_or_else(|| expected("a number"))?;
        if let Size::Pawns(number) | Size::Centipawns(number) = score.size {
            score.size = match self.unit {
                Unit::Pawns => Size::Pawns(number),
                Unit::Centipawns => Size::Centipawns(number),
                Unit::AsWritten if number.fract() == 0.0 && number <= i16::MAX.into() => {
                    return Ok(from_full_range(
                        number as i16,
                        is_opponents != score.is_negative,
                    ));
                }
                Unit::AsWritten => return Err(expected("a 16-bit whole number")),
            };
        }
        Ok(score.units(is_opponents, self.pawn_value))
    }

    fn result(&self, row: &Row) -> Result<GameResult, String> {
        let (text, turn) = (row.field(self.result.index), row.setup.turn);
        let numbers = self.scale.unwrap_or(ResultScale::ZeroToOne).numbers();
        let result = match Label::parse(text) {
            Some(Label::Winner(winner)) => return Ok(GameResult::for_side(turn, winner)),
            label => {
                (numbers
                    .into_iter()
                    .zip([GameResult::Loss, GameResult::Draw, GameResult::Win]))
                .find_map(|(number, result)| {
                    (label == Some(Label::Number(number))).then_some(result)
                })
            }
        };
        let [loss, draw, win] = numbers;
        let result = result
            .ok_or_else(|| format!("the result {} is not {loss}, {draw} or {win}", quote(text)))?;
        Ok(if self.result.view.is_opponents(turn) {
            -result
        } else {
            result
        })
    }
}

/// Numerical libraries write tables with exponents, as in `3.0e+01`.
fn parse_score(text: &str) -> Option<Score> {
    Score::parse(text).or_else(|| Score::parse(&text.parse::<f64>().ok()?.to_string()))
}

impl Unit {
    fn of(index: usize, names: &Names, rows: &[Row]) -> Result<Self, (ErrorKind, String)> {
        let numbers = || {
            rows.iter()
                .filter_map(|row| row.field(index).parse::<f64>().ok())
        };
        if names.says(index, &CENTIPAWN_NAMES) {
            Ok(Self::Centipawns)
        } else if names.says(index, &["pawns"]) {
            Ok(Self::Pawns)
        } else if numbers().all(|number| number.fract() == 0.0 || !number.is_finite()) {
            Ok(Self::AsWritten)
        } else if 3 * numbers()
            .filter(|number| number.abs() >= RARE_PAWNS)
            .count()
            > rows.len()
        {
            let cause = "the scores have fractions, but are large for pawns; name their column `cp` or `pawns` in a first line";
            Err((ErrorKind::WrongFormat, cause.into()))
        } else {
            Ok(Self::Pawns)
        }
    }
}

impl Label {
    fn is_winner(self) -> bool {
        matches!(self, Self::Winner(_))
    }

    fn parse(text: &str) -> Option<Self> {
        Some(match text.trim_matches(['[', ']']) {
            "1-0" => Self::Winner(Some(Color::White)),
            "0-1" => Self::Winner(Some(Color::Black)),
            "1/2-1/2" | "½-½" => Self::Winner(None),
            "1/2" => Self::Number(0.5),
            text => Self::Number(
                text.parse()
                    .ok()
                    .filter(|it| [-1.0, 0.0, 0.5, 1.0, 2.0].contains(it))?,
            ),
        })
    }

    /// The one scale that has this number.
    fn scale(self) -> Option<ResultScale> {
        match self {
            Self::Number(0.5) => Some(ResultScale::ZeroToOne),
            Self::Number(2.0) => Some(ResultScale::ZeroToTwo),
            Self::Number(-1.0) => Some(ResultScale::MinusOneToOne),
            _ => None,
        }
    }
}

impl Names {
    fn of(header: &str) -> Self {
        let header = header.to_ascii_lowercase();
        let mut names = split(&header);
        if names.len() == 1 {
            names = header.split_whitespace().map(String::from).collect();
        }
        let words = |name: &String| {
            name.split(|c: char| !c.is_alphanumeric())
                .map(String::from)
                .collect()
        };
        let mut names = Self(names.iter().map(words).collect());
        if let Some(index) = names.find(&POSITION_COLUMNS) {
            names.0.remove(index);
        }
        names
    }

    fn says(&self, index: usize, any_of: &[&str]) -> bool {
        self.0
            .get(index)
            .is_some_and(|words| words.iter().any(|word| any_of.contains(&word.as_str())))
    }

    /// Whether the header has a place for the column, whose meaning is then not guessed.
    fn covers(&self, index: usize) -> bool {
        index < self.0.len()
    }

    /// The column with the plainest such name: `eval` rather than `eval_depth`.
    fn find(&self, any_of: &[&str]) -> Option<usize> {
        let is_other = |word: &&String| {
            !word.is_empty()
                && ![any_of, &VIEW_NAMES]
                    .iter()
                    .any(|names| names.contains(&word.as_str()))
        };
        (0..self.0.len())
            .filter(|&index| self.says(index, any_of))
            .min_by_key(|&index| self.0[index].iter().filter(is_other).count())
    }

    fn view(&self, index: usize) -> Option<View> {
        if self.says(index, &["white"]) {
            Some(View::White)
        } else {
            self.says(index, &["stm", "mover"]).then_some(View::Mover)
        }
    }
}
