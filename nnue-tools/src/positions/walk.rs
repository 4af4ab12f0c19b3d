//! A walk through a game tree: `POSITION | STEPS`.

use std::fmt;
use std::str::FromStr;

use anyhow::{Context, ensure};
use nnue_train::text::MAX_LINE_BYTES;
use shakmaty::fen::Fen;
use shakmaty::uci::UciMove;
use shakmaty::{Chess, EnPassantMode, Position, Rank};

use super::chess::{after_null_move, legal_move};
use super::start::{Start, parse_move};
use super::text::unquote;

/// A line with this many steps can always be read back: 128 bytes hold any FEN.
pub(crate) const MAX_STEPS_IN_A_LINE: usize = (MAX_LINE_BYTES - 128) / " e7e8q".len();

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step<Move> {
    Play(Move),
    /// `0000`, a null move.
    Pass,
    /// `<`
    TakeBack,
    /// `=`
    Evaluate,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Walk {
    pub(crate) start: Start,
    /// A position without a `|` has the single step [`Step::Evaluate`].
    pub(crate) steps: Vec<Step<UciMove>>,
}

impl Walk {
    /// Refuses the first move that the rules of chess forbid, if the walk starts from a legal position.
    pub(crate) fn check_legality(&self) -> anyhow::Result<()> {
        let typed = self.start.moves().iter().map(|&mv| {
            if mv.is_null() {
                Step::Pass
            } else {
                Step::Play(mv)
            }
        });
        let mut steps = typed
            .chain(self.steps.iter().copied())
            .filter(|&step| step != Step::Evaluate)
            .peekable();
        let Some(mut position) = steps.peek().and_then(|_| self.start.first_position().ok()) else {
            return Ok(());
        };
        let mut earlier = Vec::new();
        for step in steps {
            match step {
                Step::Play(mv) => {
                    let mv = legal_move(&position, mv)?;
                    earlier.push(position.clone());
                    position.play_unchecked(mv);
                }
                Step::Pass => {
                    let Ok(passed) = after_null_move(&position) else {
                        break;
                    };
                    earlier.push(std::mem::replace(&mut position, passed));
                }
                Step::TakeBack => position = earlier.pop().unwrap_or(position),
                Step::Evaluate => {}
            }
        }
        Ok(())
    }

    /// Calls `visit` with each step, and says in its errors which step it was.
    pub(crate) fn for_each_step(
        &self,
        mut visit: impl FnMut(Step<UciMove>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        (self.steps.iter().zip(1..)).try_for_each(|(&step, number)| {
            visit(step).with_context(|| match step {
                Step::Play(mv) => format!("step {number} ({mv})"),
                _ => format!("step {number}"),
            })
        })
    }
}

impl FromStr for Walk {
    type Err = anyhow::Error;

    fn from_str(line: &str) -> anyhow::Result<Self> {
        let line = unquote(line);
        let (start, steps) = split_at_bar(line).unwrap_or((line, "="));
        let start = start.parse()?;
        let steps: Vec<_> = (steps.split_whitespace().zip(1..))
            .map(|(word, number)| parse_step(word).with_context(|| format!("step {number}")))
            .collect::<anyhow::Result<_>>()?;
        ensure!(
            !steps.is_empty(),
            "no step follows the `|`; write `=` to evaluate"
        );
        Ok(Self { start, steps })
    }
}

/// Writes a walk in the one spelling that suits Chess960 too: the king castles onto its rook, and
/// castling rights from other than the standard squares are file letters.
pub(crate) fn walk_line(root: &Chess, steps: &[Step<shakmaty::Move>]) -> impl fmt::Display {
    fmt::from_fn(move |f| {
        write!(f, "{} |", root_fen(root))?;
        steps.iter().try_for_each(|&step| match step {
            Step::Play(mv) => write!(f, " {}", UciMove::from_chess960(mv)),
            Step::Pass => f.write_str(" 0000"),
            Step::TakeBack => f.write_str(" <"),
            Step::Evaluate => f.write_str(" ="),
        })
    })
}

fn root_fen(root: &Chess) -> String {
    let fen = Fen::from_position(root, EnPassantMode::Legal).to_string();
    let rooks = root.castles().castling_rights();
    if root.castles().mode().is_standard() || rooks.is_empty() {
        return fen;
    }
    let letters: String = (rooks.into_iter())
        .map(|rook| match rook.rank() {
            Rank::First => rook.file().upper_char(),
            _ => rook.file().char(),
        })
        .collect();
    let mut fields: Vec<&str> = fen.split(' ').collect();
    fields[2] = &letters;
    fields.join(" ")
}

/// Splits at the first `|` that is not inside the quotes of an EPD operation.
fn split_at_bar(line: &str) -> Option<(&str, &str)> {
    let (mut quoted, mut escaped) = (false, false);
    line.split_once(|c| {
        quoted ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        c == '|' && !quoted
    })
}

fn parse_step(word: &str) -> anyhow::Result<Step<UciMove>> {
    Ok(match word {
        "<" => Step::TakeBack,
        "=" => Step::Evaluate,
        "0000" => Step::Pass,
        _ => Step::Play(parse_move(word)?),
    })
}
