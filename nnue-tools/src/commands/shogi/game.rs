//! A line of input: an SFEN, or what follows USI's `position`.

use std::str::FromStr;

use anyhow::Context;
use nnue_core::shogi::{Board, Move};
use nnue_train::text::quote;

use crate::positions::unquote;

pub(super) struct Game {
    /// The root, and the position after each move.
    pub(super) positions: Vec<Board>,
    pub(super) moves: Vec<Move>,
}

impl Game {
    pub(super) fn last(&self) -> &Board {
        &self.positions[self.moves.len()]
    }
}

impl FromStr for Game {
    type Err = anyhow::Error;

    fn from_str(line: &str) -> anyhow::Result<Self> {
        let mut words = unquote(line).split_whitespace().peekable();
        words.next_if_eq(&"position");
        words.next_if_eq(&"sfen");
        let root: Vec<_> = words.by_ref().take_while(|&word| word != "moves").collect();
        let mut position = match root[..] {
            ["startpos"] => Board::start(),
            ["startpos", ..] => anyhow::bail!("only `moves` can follow `startpos`"),
            _ => unquote(&root.join(" ")).parse()?,
        };
        let mut game = Self {
            positions: vec![position],
            moves: Vec::new(),
        };
        for (number, word) in (1..).zip(words) {
            let place = || format!("move {number}, {}", quote(word));
            let mv: Move = word.parse().with_context(place)?;
            position.play(mv).with_context(place)?;
            game.moves.push(mv);
            game.positions.push(position);
        }
        Ok(game)
    }
}
