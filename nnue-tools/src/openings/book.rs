//! Opening books.

use std::io::Read;
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Context, ensure};
use nnue_train::data::Format;
use nnue_train::text::Lines;
use nnue_train::text::pgn::{Games, find_move};
use pgn_reader::{RawTag, SanPlus, Visitor};
use shakmaty::Chess;

use crate::engine::Game;
use crate::positions::{Peeked, Start, read_lines_while};

/// The last position of each game in a PGN, or else the position on each line.
pub(crate) fn read(path: &Path) -> anyhow::Result<Vec<Chess>> {
    let input = Peeked::open(path)?;
    if [Format::from_path(path), input.format()].contains(&Some(Format::Pgn)) {
        return read_pgn(input.into_lines());
    }
    let mut starts = Vec::new();
    read_lines_while(input.into_lines(), |line| {
        starts.push(unfinished(&Game::try_from(&line.parse::<Start>()?)?)?);
        Ok(true)
    })?;
    Ok(starts)
}

fn read_pgn(lines: Lines<impl Read>) -> anyhow::Result<Vec<Chess>> {
    let mut games = Games::new(lines);
    let mut starts = Vec::new();
    for number in 1.. {
        let Some(game) = games.next_game()? else {
            break;
        };
        let start = game
            .visit(&mut MainLine)
            .map_err(anyhow::Error::msg)
            .and_then(|start| start.unwrap_or(Ok(None)))
            .with_context(|| format!("{}, game {number} at line {}", games.name(), game.line()))?;
        starts.extend(start);
    }
    ensure!(
        !starts.is_empty(),
        "{}: there is no opening in it",
        games.name()
    );
    Ok(starts)
}

fn unfinished(game: &Game) -> anyhow::Result<Chess> {
    ensure!(game.outcome().is_none(), "the game is already over");
    Ok(game.position().clone())
}

/// Follows a game to its end. Text with neither a move nor a position, such as a title, gives `None`.
struct MainLine;

type Followed = anyhow::Result<Option<Chess>>;

fn or_stop(step: anyhow::Result<()>) -> ControlFlow<Followed> {
    step.map_or_else(
        |error| ControlFlow::Break(Err(error)),
        ControlFlow::Continue,
    )
}

impl Visitor for MainLine {
    type Tags = Option<Game>;
    type Movetext = Option<Game>;
    type Output = Followed;

    fn begin_tags(&mut self) -> ControlFlow<Followed, Option<Game>> {
        ControlFlow::Continue(None)
    }

    fn tag(
        &mut self,
        game: &mut Option<Game>,
        name: &[u8],
        value: RawTag<'_>,
    ) -> ControlFlow<Followed> {
        if name != b"FEN" {
            return ControlFlow::Continue(());
        }
        let start = value.decode_utf8_lossy().parse::<Start>();
        or_stop(
            start
                .and_then(|start| Game::try_from(&start))
                .map(|start| *game = Some(start)),
        )
    }

    fn begin_movetext(&mut self, game: Option<Game>) -> ControlFlow<Followed, Option<Game>> {
        ControlFlow::Continue(game)
    }

    fn san(&mut self, game: &mut Option<Game>, san: SanPlus) -> ControlFlow<Followed> {
        let game = game.get_or_insert_with(|| Game::new(Chess::new()));
        let mv = find_move(san.san, game.position())
            .with_context(|| format!("move {san} is illegal or ambiguous"));
        or_stop(mv.map(|mv| game.play(mv)))
    }

    fn end_game(&mut self, game: Option<Game>) -> Followed {
        game.as_ref().map(unfinished).transpose()
    }
}
