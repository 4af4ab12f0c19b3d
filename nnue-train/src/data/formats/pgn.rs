//! Games in PGN, with the mover's score in a comment after each move: `e4 {+0.31/14 0.52s}`.

use std::io::Read;
use std::ops::ControlFlow;

use pgn_reader::{Outcome, RawComment, RawTag, SanPlus, Visitor};
use shakmaty::{CastlingMode, Chess, Color, Position as _, PositionError, Setup};

use super::Parser;
use crate::data::chess::{parse_fen, ply_of};
use crate::data::error::{Fault, Location, Loss};
use crate::data::{Entry, Error, GameResult, MATE_SCORE, NO_SCORE};
use crate::text::pgn::Games;
use crate::text::{Lines, quote};

/// Scores from here up stand for mates, the longest of which is this far below `MATE_SCORE`.
const MAX_MATE_PLIES: i16 = 1000;

pub(in crate::data) struct PgnParser<R> {
    games: Games<R>,
    scores: Scores,
    games_read: u64,
    entries: std::vec::IntoIter<Entry>,
}

impl<R: Read> PgnParser<R> {
    pub(in crate::data) fn new(lines: Lines<R>, pawn_value: u16) -> Self {
        Self {
            games: Games::new(lines),
            scores: Scores {
                pawn_value: pawn_value.into(),
            },
            games_read: 0,
            entries: Vec::new().into_iter(),
        }
    }
}

impl<R: Read + Send> Parser for PgnParser<R> {
    fn next_entry(&mut self) -> Result<Option<Entry>, Error> {
        while self.entries.len() == 0 {
            let Some(game) = self.games.next_game()? else {
                return Ok(None);
            };
            self.games_read += 1;
            let at = Location::Game {
                number: self.games_read,
                line: game.line(),
            };
            self.entries = game
                .visit(&mut self.scores)
                .and_then(|entries| entries.unwrap_or(Ok(Vec::new())))
                .map_err(|cause| Error::corrupt(self.games.name(), at, cause).losing(Loss::Game))?
                .into_iter();
        }
        Ok(self.entries.next())
    }
}

struct Scores {
    pawn_value: f64,
}

struct Tags {
    setup: Setup,
    chess960: bool,
}

struct Game {
    chess: Chess,
    ply: u16,
    /// One for each move; `None` where the formats cannot hold it.
    entries: Vec<Option<Entry>>,
    outcome: Option<Outcome>,
}

type Parsed = Result<Vec<Entry>, String>;

fn or_stop<T>(result: Result<T, String>) -> ControlFlow<Parsed, T> {
    result.map_or_else(
        |cause| ControlFlow::Break(Err(cause)),
        ControlFlow::Continue,
    )
}

impl Visitor for Scores {
    type Tags = Tags;
    type Movetext = Game;
    type Output = Parsed;

    fn begin_tags(&mut self) -> ControlFlow<Parsed, Tags> {
        ControlFlow::Continue(Tags {
            setup: Setup::default(),
            chess960: false,
        })
    }

    fn tag(&mut self, tags: &mut Tags, name: &[u8], value: RawTag<'_>) -> ControlFlow<Parsed> {
        let (name, value) = (name.trim_ascii(), value.decode_utf8_lossy());
        if name.eq_ignore_ascii_case(b"FEN") {
            tags.setup = or_stop(parse_fen(&value))?;
        } else if name.eq_ignore_ascii_case(b"Variant") {
            let variant = value.trim().to_ascii_lowercase();
            tags.chess960 = variant.contains("960") || variant.contains("fischer");
            let standard = ["", "standard", "chess", "normal", "from position"];
            if !tags.chess960 && !standard.contains(&variant.as_str()) {
                return ControlFlow::Break(Err(format!(
                    "the variant {} is not chess",
                    quote(&value)
                )));
            }
        }
        ControlFlow::Continue(())
    }

    fn begin_movetext(&mut self, Tags { setup, chess960 }: Tags) -> ControlFlow<Parsed, Game> {
        let mode = if chess960 {
            CastlingMode::Chess960
        } else {
            CastlingMode::detect(&setup)
        };
        let ply = ply_of(&setup);
        let chess = setup
            .position::<Chess>(mode)
            .or_else(PositionError::ignore_invalid_ep_square)
            .or_else(PositionError::ignore_impossible_check)
            .or_else(PositionError::ignore_too_much_material)
            .map_err(|error| error.to_string());
        let chess = or_stop(chess)?;
        if chess.board().occupied().count() > 32 {
            return ControlFlow::Break(Err(Fault::TooManyPieces.to_string()));
        }
        ControlFlow::Continue(Game {
            chess,
            ply,
            entries: Vec::new(),
            outcome: None,
        })
    }

    fn san(&mut self, game: &mut Game, san: SanPlus) -> ControlFlow<Parsed> {
        let name = |game: &Game| {
            format!(
                "{}{} {san}",
                game.chess.fullmoves(),
                game.chess.turn().fold_wb(".", "...")
            )
        };
        if game.outcome.is_some() {
            return ControlFlow::Break(Err(format!("the move {san} comes after the result")));
        }
        let mv = san.san.to_move(&game.chess);
        let mv =
            or_stop(mv.map_err(|_| format!("the move {} is illegal or ambiguous", name(game))))?;
        game.entries.push(Entry::from_chess(
            &game.chess,
            Some(mv),
            NO_SCORE,
            game.ply,
            GameResult::Draw,
        ));
        game.chess.play_unchecked(mv);
        game.ply = game.ply.saturating_add(1);
        ControlFlow::Continue(())
    }

    fn comment(&mut self, game: &mut Game, comment: RawComment<'_>) -> ControlFlow<Parsed> {
        if let Some(Some(entry)) = game.entries.last_mut()
            && entry.score == NO_SCORE
        {
            let comment = String::from_utf8_lossy(comment.as_bytes());
            let mut words = comment.split([' ', '\n', '\t', ',']);
            entry.score = words
                .find_map(|word| parse_score(word, self.pawn_value))
                .unwrap_or(NO_SCORE);
        }
        ControlFlow::Continue(())
    }

    fn outcome(&mut self, game: &mut Game, outcome: Outcome) -> ControlFlow<Parsed> {
        game.outcome = Some(outcome);
        ControlFlow::Continue(())
    }

    fn end_game(&mut self, game: Game) -> Parsed {
        let winner: Option<Color> = match game.outcome {
            Some(Outcome::Known(outcome)) => outcome.winner(),
            // An unfinished game has no result to learn from.
            Some(Outcome::Unknown) => return Ok(Vec::new()),
            None => return Err("truncated: the moves do not end with a result".into()),
        };
        let label = |entry: Entry| Entry {
            result: GameResult::for_side(entry.position.turn, winner),
            ..entry
        };
        Ok(game.entries.into_iter().flatten().map(label).collect())
    }
}

/// Reads `score/depth`, the score being pawns (`-1.25`) or plies to mate (`+M5`).
fn parse_score(word: &str, pawn_value: f64) -> Option<i16> {
    let (score, depth) = word.split_once('/')?;
    depth.parse::<u32>().ok()?;
    let sign = if score.starts_with('-') { -1 } else { 1 };
    let size = score.strip_prefix(['+', '-']).unwrap_or(score);
    if let Some(plies) = size.strip_prefix('M') {
        let plies = plies.parse::<u32>().ok()?.min(MAX_MATE_PLIES as u32);
        return Some(sign * (MATE_SCORE - plies as i16));
    }
    // Scores always have a point, which tells them from the likes of `1/2`.
    let pawns = size
        .parse::<f64>()
        .ok()
        .filter(|pawns| size.contains('.') && *pawns >= 0.0)?;
    Some(sign * ((pawns * pawn_value).round() as i16).min(MATE_SCORE - MAX_MATE_PLIES - 1))
}
