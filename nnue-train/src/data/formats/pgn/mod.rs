//! Games in PGN, with a score in a comment after each move: `e4 {+0.31/14 0.52s}`.

mod comment;
mod forfeit;
mod game;

use std::io::Read;

use pgn_reader::Outcome;
use shakmaty::Color;

use self::comment::is_whole;
use self::game::{Game, Player};
use super::Parser;
use super::score::{Score, Size};
use crate::data::error::{Location, Loss};
use crate::data::summary::Recorder;
use crate::data::{Count, Entry, Error, GameResult, NO_SCORE, ReadOptions, View};
use crate::text::Lines;
use crate::text::pgn::{GameText, Games};

pub(in crate::data) struct PgnParser<R> {
    games: Games<R>,
    options: ReadOptions,
    recorder: Recorder,
    /// Of the last game that showed one.
    dialect: Dialect,
    games_read: u64,
    entries: std::vec::IntoIter<Entry>,
}

#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    /// Pawns, and `+M5` for a mate in five plies.
    Cutechess,
    /// Whole centipawns, and `M3` for a mate in three moves.
    CChessCli,
}

impl<R: Read> PgnParser<R> {
    pub(in crate::data) fn new(lines: Lines<R>, options: &ReadOptions) -> Self {
        Self {
            recorder: options.recorder(lines.name()),
            games: Games::new(lines),
            options: options.clone(),
            dialect: Dialect::Cutechess,
            games_read: 0,
            entries: Vec::new().into_iter(),
        }
    }

    fn entries_of(&mut self, text: &GameText) -> Result<Vec<Entry>, String> {
        let mut player = Player::default();
        let game = text
            .visit(&mut player)?
            .unwrap_or_else(|| Ok(Game::default()));
        let dropped_as = match game {
            Err(cause) => player
                .forfeit
                .filter(|_| self.options.skips_forfeits)
                .ok_or(cause)?,
            Ok(game) => match (game.outcome, game.forfeit) {
                _ if game.moves.is_empty() => Count::WithoutMoves,
                (None, _) => return Err("truncated: the moves do not end with a result".into()),
                (Some(Outcome::Unknown), _) => Count::Unfinished,
                (_, Some(forfeit)) if self.options.skips_forfeits => forfeit,
                (Some(Outcome::Known(outcome)), _) => {
                    return Ok(self.label(game, outcome.winner(), text.line()));
                }
            },
        };
        self.recorder.add(dropped_as, 1);
        Ok(Vec::new())
    }

    fn label(&mut self, game: Game, winner: Option<Color>, line: u64) -> Vec<Entry> {
        let searches = game.moves.iter().filter_map(|(_, remarks)| remarks.search);
        let shown = Dialect::shown_by(
            searches
                .filter(|(_, view)| view.is_none())
                .map(|(score, _)| score),
        );
        self.dialect = shown.unwrap_or(self.dialect);
        let usual_view = self.options.scores.unwrap_or(View::Mover);
        let mut evaluation = game.opening_remarks.after;
        let mut entries = Vec::with_capacity(game.moves.len());
        for (entry, remarks) in game.moves {
            let turn = entry.position.turn;
            let search = remarks.search.and_then(|(score, view)| match view {
                Some(view) => Some((score, view)),
                None => Some((self.dialect.interpret(score)?, usual_view)),
            });
            let score = search.or(evaluation.map(|score| (score, View::White)));
            evaluation = remarks.after;
            entries.push(Entry {
                score: score.map_or(NO_SCORE, |(score, view)| {
                    score.units(view.is_opponents(turn), self.options.pawn_value)
                }),
                result: GameResult::for_side(turn, winner),
                ..entry
            });
            if let Some(comment) = remarks.into_unread() {
                self.recorder.add_unread_score(line, comment);
            }
        }
        let unscored = entries.iter().filter(|entry| entry.score == NO_SCORE);
        self.recorder.add(Count::Entries, entries.len());
        self.recorder.add(Count::Unscored, unscored.count());
        if let Some(forfeit) = game.forfeit {
            self.recorder.add(forfeit, 1);
        }
        if shown.is_some() && is_contradictory(&entries, self.options.pawn_value) {
            self.recorder.add(Count::Contradictory, 1);
        }
        entries
    }
}

impl<R: Read + Send> Parser for PgnParser<R> {
    fn next_entry(&mut self) -> Result<Option<Entry>, Error> {
        while self.entries.len() == 0 {
            let Some(game) = self.games.next_game()? else {
                return Ok(None);
            };
            self.games_read += 1;
            self.recorder.add(Count::Games, 1);
            let entries = self.entries_of(&game).map_err(|cause| {
                self.recorder.add(Count::Damaged, 1);
                let at = Location::Game {
                    number: self.games_read,
                    line: game.line(),
                };
                Error::corrupt(self.games.name(), at, cause).losing(Loss::Game)
            });
            self.entries = entries?.into_iter();
        }
        Ok(self.entries.next())
    }
}

impl Dialect {
    /// `-M3` is in both, and a lone `1/2` may be the offer of a draw.
    fn shown_by(scores: impl Iterator<Item = Score>) -> Option<Self> {
        let mut shown = None;
        for score in scores {
            match score.size {
                Size::Pawns(_) => return Some(Self::Cutechess),
                Size::PliesToMate(_) if score.is_negative => {}
                Size::PliesToMate(_) if score.is_signed => return Some(Self::Cutechess),
                Size::Centipawns(1.0) | Size::MovesToMate(_) => {}
                Size::PliesToMate(_) | Size::Centipawns(_) => shown = Some(Self::CChessCli),
            }
        }
        shown
    }

    fn interpret(self, score: Score) -> Option<Score> {
        match (self, score.size) {
            (Self::Cutechess, _) if is_whole(score) => None,
            (Self::CChessCli, Size::PliesToMate(moves)) => Some(Score {
                size: Size::MovesToMate(moves),
                ..score
            }),
            _ => Some(score),
        }
    }
}

/// Whether, move after move, both players claim to be a pawn ahead, or both a pawn behind.
fn is_contradictory(entries: &[Entry], pawn_value: u16) -> bool {
    let is_clear =
        |entry: &Entry| entry.score != NO_SCORE && entry.score.unsigned_abs() >= pawn_value;
    let (mut agreeing, mut contradicting) = (0, 0);
    for pair in entries.windows(2).filter(|pair| pair.iter().all(is_clear)) {
        if (pair[0].score > 0) == (pair[1].score > 0) {
            contradicting += 1;
        } else {
            agreeing += 1;
        }
    }
    contradicting >= 2 && contradicting > 3 * agreeing
}
