//! A walk through a game tree: `POSITION | STEPS`.

use std::str::FromStr;

use anyhow::{Context, ensure};
use shakmaty::uci::UciMove;

use super::start::{Start, parse_move};
use super::text::unquote;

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
