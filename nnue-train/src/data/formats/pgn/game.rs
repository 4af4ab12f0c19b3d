//! Playing through one game.

use std::ops::ControlFlow;

use pgn_reader::{Outcome, RawComment, RawTag, SanPlus, Visitor};
use shakmaty::{CastlingMode, Chess, Position as _, PositionError, Setup};

use super::comment::Remarks;
use super::forfeit;
use crate::data::chess::{parse_fen, ply_of};
use crate::data::error::Fault;
use crate::data::{Count, Entry, GameResult, NO_SCORE};
use crate::text::pgn::find_move;
use crate::text::quote;

/// A game as it was written. Its entries have neither scores nor results yet.
#[derive(Default)]
pub(super) struct Game {
    pub(super) opening_remarks: Remarks,
    pub(super) moves: Vec<(Entry, Remarks)>,
    pub(super) outcome: Option<Outcome>,
    pub(super) forfeit: Option<Count>,
}

#[derive(Default)]
pub(super) struct Player {
    /// What the tags say. It is known even if the moves then fail, as after an illegal one.
    pub(super) forfeit: Option<Count>,
}

#[derive(Default)]
pub(super) struct Tags {
    setup: Setup,
    chess960: bool,
}

pub(super) struct Playing {
    chess: Chess,
    ply: u16,
    game: Game,
    /// Those since the last move.
    last_comments: String,
}

type Parsed = Result<Game, String>;

fn or_stop<T>(result: Result<T, String>) -> ControlFlow<Parsed, T> {
    result.map_or_else(
        |cause| ControlFlow::Break(Err(cause)),
        ControlFlow::Continue,
    )
}

impl Visitor for Player {
    type Tags = Tags;
    type Movetext = Playing;
    type Output = Parsed;

    fn begin_tags(&mut self) -> ControlFlow<Parsed, Tags> {
        ControlFlow::Continue(Tags::default())
    }

    fn tag(&mut self, tags: &mut Tags, name: &[u8], value: RawTag<'_>) -> ControlFlow<Parsed> {
        let value = value.decode_utf8_lossy();
        match name.trim_ascii().to_ascii_lowercase().as_slice() {
            b"fen" => tags.setup = or_stop(parse_fen(&value))?,
            b"termination" | b"terminationdetails" => {
                self.forfeit = forfeit::told_by(&value).or(self.forfeit);
            }
            b"variant" => {
                let variant = value.trim().to_ascii_lowercase();
                tags.chess960 = variant.contains("960") || variant.contains("fischer");
                let standard = ["", "standard", "chess", "normal", "from position"];
                if !tags.chess960 && !standard.contains(&variant.as_str()) {
                    return or_stop(Err(format!("the variant {} is not chess", quote(&value))));
                }
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }

    fn begin_movetext(&mut self, Tags { setup, chess960 }: Tags) -> ControlFlow<Parsed, Playing> {
        let mode = if chess960 {
            CastlingMode::Chess960
        } else {
            CastlingMode::detect(&setup)
        };
        let ply = ply_of(&setup);
        let chess = setup
            .position::<Chess>(mode)
            .or_else(PositionError::ignore_invalid_castling_rights)
            .or_else(PositionError::ignore_invalid_ep_square)
            .or_else(PositionError::ignore_impossible_check)
            .or_else(PositionError::ignore_too_much_material)
            .map_err(|error| error.to_string());
        let chess = or_stop(chess)?;
        if chess.board().occupied().count() > 32 {
            return or_stop(Err(Fault::TooManyPieces.to_string()));
        }
        ControlFlow::Continue(Playing {
            chess,
            ply,
            game: Game::default(),
            last_comments: String::new(),
        })
    }

    fn san(&mut self, playing: &mut Playing, san: SanPlus) -> ControlFlow<Parsed> {
        let Playing {
            chess,
            ply,
            game,
            last_comments,
        } = playing;
        if game.outcome.is_some() {
            return or_stop(Err(format!("the move {san} comes after the result")));
        }
        let played = find_move(san.san, chess).and_then(|mv| {
            Some((
                mv,
                Entry::from_any_chess(chess, Some(mv), NO_SCORE, *ply, GameResult::Draw)?,
            ))
        });
        let (mv, entry) = or_stop(played.ok_or_else(|| {
            let dots = chess.turn().fold_wb(".", "...");
            format!(
                "the move {}{dots} {san} is illegal or ambiguous",
                chess.fullmoves()
            )
        }))?;
        game.moves.push((entry, Remarks::default()));
        chess.play_unchecked(mv);
        *ply = ply.saturating_add(1);
        last_comments.clear();
        ControlFlow::Continue(())
    }

    fn comment(&mut self, playing: &mut Playing, comment: RawComment<'_>) -> ControlFlow<Parsed> {
        let comment = String::from_utf8_lossy(comment.as_bytes());
        playing.last_comments.extend([&comment, " "]);
        match playing.game.moves.last_mut() {
            Some((_, remarks)) => remarks.add(&comment),
            None => playing.game.opening_remarks.add(&comment),
        }
        ControlFlow::Continue(())
    }

    fn outcome(&mut self, playing: &mut Playing, outcome: Outcome) -> ControlFlow<Parsed> {
        playing.game.outcome = Some(outcome);
        ControlFlow::Continue(())
    }

    fn end_game(&mut self, playing: Playing) -> Parsed {
        Ok(Game {
            // Runners tag a lost connection as abandonment, and say more in the comment.
            forfeit: forfeit::told_by(&playing.last_comments).or(self.forfeit),
            ..playing.game
        })
    }
}
