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
        ],
    ),
    (Count::IllegalMoves, &["illegal move", "rules infraction"]),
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
        ],
    ),
    (
        Count::Abandoned,
        &["abandoned", "abandonment", "left the game", "by forfeit"],
    ),
];

/// The forfeit that a `Termination` tag or a game's last comment tells of.
pub(super) fn told_by(text: &str) -> Option<Count> {
    let text = text
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .to_ascii_lowercase();
    // What comes before `won` is a player's name.
    let text = &text[text.find(" won ").unwrap_or(0)..];
    let found = PHRASES
        .iter()
        .find(|(_, phrases)| phrases.iter().any(|&phrase| text.contains(phrase)));
    found.map(|&(cause, _)| cause)
}
