//! Games whose result says nothing about the board.

use crate::data::Count;

const PHRASES: [(Count, &[&str]); 4] = [
    (
        Count::Disconnections,
        &[
            "disconnect",
            "connection stall",
            "stalled connection",
            "engine crash",
            "white crashed",
            "black crashed",
            "lost connection",
            "connection lost",
        ],
    ),
    (
        Count::IllegalMoves,
        &["illegal move", "invalid move", "rules infraction"],
    ),
    (
        Count::TimeForfeits,
        &[
            "time forfeit",
            "forfeits on time",
            "loses on time",
            "lost on time",
            "wins on time",
            "won on time",
            "timeout",
            "time out",
            "out of time",
            "time loss",
            "exceeded the time",
            "time exceeded",
        ],
    ),
    (
        Count::Abandoned,
        &[
            "abandoned",
            "abandonment",
            "left the game",
            "by forfeit",
            "white forfeits",
            "black forfeits",
        ],
    ),
];

/// These tell of a forfeit only when they stand alone.
const WORDS: [(Count, &str); 5] = [
    (Count::TimeForfeits, "time"),
    (Count::Disconnections, "crash"),
    (Count::Abandoned, "forfeit"),
    (Count::Abandoned, "death"),
    (Count::Abandoned, "emergency"),
];

/// The forfeit that a `Termination` tag or a game's last comment tells of.
pub(super) fn told_by(text: &str) -> Option<Count> {
    let text = text
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .to_ascii_lowercase();
    if let Some(&(cause, _)) = WORDS.iter().find(|(_, word)| *word == text) {
        return Some(cause);
    }
    // A lone word before `won` is a player's name.
    let text = match text.split_once(' ') {
        Some((_, rest)) if rest.starts_with("won ") => rest,
        _ => &text,
    };
    let found = PHRASES
        .iter()
        .find(|(_, phrases)| phrases.iter().any(|&phrase| text.contains(phrase)));
    found.map(|&(cause, _)| cause)
}
