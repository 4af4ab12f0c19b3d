//! One game of the engine against itself.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use nnue_train::data::{Entry, GameResult};
use shakmaty::{Chess, KnownOutcome, Position};

use crate::engine::{Game, Limits, Score, Searcher};

/// A game is won once the score has favoured one side by the limit for this many plies in a row.
const DECISIVE_PLIES: i32 = 6;
/// The largest ply that a `.binpack` holds.
const MAX_RECORDED_PLY: u32 = 16_383;

pub(super) struct Rules {
    pub(super) limits: Limits,
    pub(super) eval_limit: Score,
    /// The game is drawn after this many searched plies.
    pub(super) max_plies: u16,
}

/// Plays `game` out and labels each position. Gives `None` if `stop` was set meanwhile.
pub(super) fn play(
    searcher: &mut Searcher,
    mut game: Game,
    rules: &Rules,
    stop: &AtomicBool,
) -> Option<Vec<Entry>> {
    // The game then depends on its opening alone, not on which thread played what before.
    searcher.new_game();
    let mut record = Vec::new();
    // Positive while White is far ahead, negative for Black.
    let mut streak: i32 = 0;
    let outcome = loop {
        if let Some(outcome) = game.outcome() {
            break outcome;
        }
        if streak.abs() >= DECISIVE_PLIES {
            break KnownOutcome::Decisive {
                winner: shakmaty::Color::from_white(streak > 0),
            };
        }
        if record.len() >= rules.max_plies.into() {
            break KnownOutcome::Draw;
        }
        let report = searcher.search_alone(&game, &rules.limits, stop);
        if stop.load(Relaxed) {
            return None;
        }
        let (mv, score) = (report.line[0], report.score);
        let leader = game.position().turn().fold_wb(score, -score).signum();
        streak = match score.abs() >= rules.eval_limit {
            true if streak.signum() == leader => streak + leader,
            true => leader,
            false => 0,
        };
        record.push((game.position().clone(), mv, score));
        game.play(mv);
    };
    let entries = record.iter().filter_map(|(position, mv, score)| {
        Entry::from_any_chess(
            position,
            Some(*mv),
            *score as i16,
            ply_of(position),
            GameResult::for_side(position.turn(), outcome.winner()),
        )
    });
    Some(entries.collect())
}

fn ply_of(position: &Chess) -> u16 {
    let ply = (position.fullmoves().get() - 1)
        .saturating_mul(2)
        .saturating_add(position.turn().fold_wb(0, 1));
    ply.min(MAX_RECORDED_PLY) as u16
}
