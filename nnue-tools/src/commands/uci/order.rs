//! The arguments of `go`. A GUI waits for a move whatever it has sent, so nothing here is an error.

use std::time::Duration;

use nnue_train::text::quote;
use shakmaty::{Chess, Color, Position};

use crate::engine::{Clock, Limits, MAX_DEPTH};
use crate::positions::legal_move;

/// The time for a move when a limit was meant, but none can be used.
const FALLBACK_TIME: Duration = Duration::from_millis(200);
const KEYWORDS: [&str; 12] = [
    "binc",
    "btime",
    "depth",
    "infinite",
    "mate",
    "movestogo",
    "movetime",
    "nodes",
    "ponder",
    "searchmoves",
    "winc",
    "wtime",
];

#[derive(Default)]
pub(super) struct Order {
    pub(super) limits: Limits,
    /// The move is not given before `stop`.
    pub(super) is_endless: bool,
    /// The move is not given before `stop` or `ponderhit`.
    pub(super) ponders: bool,
    /// What was skipped or assumed, for the GUI's log.
    pub(super) remarks: Vec<String>,
}

impl Order {
    pub(super) fn parse(arguments: &str, position: &Chess, overhead: Duration) -> Self {
        let mut order = Self::default();
        let Self {
            limits,
            is_endless,
            ponders,
            remarks,
        } = &mut order;
        let (mut remaining, mut increment, mut moves_to_go) = (None, None, None);
        let mut means_a_limit = false;
        let arguments = arguments.to_ascii_lowercase();
        let mut words = arguments.split_whitespace().peekable();
        while let Some(word) = words.next() {
            let mut value = || words.next_if(|word| !KEYWORDS.contains(word));
            let mut number = || {
                let number = value().and_then(whole_number);
                if number.is_none() {
                    remarks.push(format!("ignoring `{word}`, which needs a number"));
                }
                number
            };
            let plies = |number: u64| number.min(MAX_DEPTH.into()) as u8;
            match (word, position.turn()) {
                ("depth", _) => limits.depth = number().map(plies),
                ("nodes", _) => limits.nodes = number(),
                ("mate", _) => limits.mate = number().map(plies).map(i32::from),
                ("movetime", _) => limits.move_time = number().map(Duration::from_millis),
                ("movestogo", _) => moves_to_go = number().and_then(|moves| moves.try_into().ok()),
                ("wtime", Color::White) | ("btime", Color::Black) => remaining = number(),
                ("winc", Color::White) | ("binc", Color::Black) => increment = number(),
                ("wtime" | "btime" | "winc" | "binc", _) => _ = number(),
                ("infinite", _) => *is_endless = true,
                ("ponder", _) => *ponders = true,
                ("searchmoves", _) => {
                    while let Some(text) = value() {
                        // A misspelt limit ends up here too.
                        means_a_limit |= whole_number(text).is_some();
                        match text
                            .parse()
                            .ok()
                            .and_then(|mv| legal_move(position, mv).ok())
                        {
                            Some(mv) => limits.root_moves.push(mv),
                            None => remarks.push(format!(
                                "ignoring {}, which is not a legal move",
                                quote(text)
                            )),
                        }
                    }
                }
                _ => remarks.push(format!("ignoring {}", quote(word))),
            }
            means_a_limit |= !matches!(word, "infinite" | "ponder" | "searchmoves");
        }
        limits.clock = remaining.map(|remaining| Clock {
            remaining: Duration::from_millis(remaining).saturating_sub(overhead),
            increment: Duration::from_millis(increment.unwrap_or(0)),
            moves_to_go: moves_to_go.filter(|&moves| moves > 0),
        });
        order.ensure_an_end(means_a_limit);
        order
    }

    fn ensure_an_end(&mut self, means_a_limit: bool) {
        let limits = &mut self.limits;
        let has_limit = limits.depth.is_some()
            || limits.nodes.is_some()
            || limits.move_time.is_some()
            || limits.clock.is_some();
        if !has_limit && !self.is_endless {
            if let Some(moves) = limits.mate {
                // There may be no such mate. Twice its plies, and some more, outweigh the reductions.
                limits.depth = Some((4 * moves + 4).min(MAX_DEPTH.into()) as u8);
            } else if means_a_limit {
                limits.move_time = Some(FALLBACK_TIME);
                self.remarks.push(format!(
                    "no limit applies, so searching for {FALLBACK_TIME:?}"
                ));
            } else {
                self.is_endless = true;
            }
        }
        limits.ends_at_mate = !self.is_endless;
    }
}

/// Scripts send fractions, and a clock that has run out may be negative.
fn whole_number(text: &str) -> Option<u64> {
    let number = text.parse::<f64>().ok().filter(|number| number.is_finite());
    number.map(|number| number as u64)
}
