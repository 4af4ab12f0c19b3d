//! Where games start.

pub(crate) mod book;

use std::collections::HashSet;

use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use shakmaty::{
    Bitboard, Board, CastlingMode, Chess, Color, File, Position, Rank, Role, Setup, Square,
};

use crate::engine::Game;

/// Random moves may end a game; then others are tried, this many times.
const ATTEMPTS: usize = 1000;

pub(crate) struct Openings {
    /// Never empty, without repeats, in the order of play.
    starts: Vec<Chess>,
    random_plies: u16,
}

impl Openings {
    pub(crate) fn new(mut starts: Vec<Chess>, random_plies: u16, rng: &mut impl Rng) -> Self {
        let mut seen = HashSet::new();
        starts.retain(|start| seen.insert(start.clone()));
        starts.shuffle(rng);
        Self {
            starts,
            random_plies,
        }
    }

    /// How many games can differ at all, if nothing is left to chance.
    pub(crate) fn distinct_games(&self) -> Option<u64> {
        (self.random_plies == 0).then_some(self.starts.len() as u64)
    }

    /// Roughly how many openings there are, at twenty moves a position.
    pub(crate) fn variety(&self) -> u64 {
        (self.starts.len() as u64).saturating_mul(20_u64.saturating_pow(self.random_plies.into()))
    }

    /// Every start is used once before any is used again.
    pub(crate) fn open(&self, game_number: u64, rng: &mut impl Rng) -> Game {
        let start = &self.starts[(game_number % self.starts.len() as u64) as usize];
        for _ in 0..ATTEMPTS {
            let mut game = Game::new(start.clone());
            for _ in 0..self.random_plies {
                if let Some(&mv) = game.position().legal_moves().choose(rng) {
                    game.play(mv);
                }
            }
            if game.outcome().is_none() {
                return game;
            }
        }
        // Every way out of this start seems to end the game, so the engine takes over at once.
        Game::new(start.clone())
    }
}

/// The 960 starting positions: bishops on opposite colours, and the king between the rooks.
pub(crate) fn chess960_starts() -> Vec<Chess> {
    (0..960).map(chess960_start).collect()
}

fn chess960_start(mut number: usize) -> Chess {
    let mut choose = |choices: usize| {
        let choice = number % choices;
        number /= choices;
        choice
    };
    let mut row = [None; 8];
    row[2 * choose(4) + 1] = Some(Role::Bishop);
    row[2 * choose(4)] = Some(Role::Bishop);
    let queen = choose(6);
    let knight_pairs = (0..5).flat_map(|first| (first + 1..5).map(move |second| (first, second)));
    let (first, second) = knight_pairs.collect::<Vec<_>>()[choose(10)];
    let order = [
        (queen, Role::Queen),
        (second, Role::Knight),
        (first, Role::Knight),
        (0, Role::Rook),
        (0, Role::King),
        (0, Role::Rook),
    ];
    for (nth_free, role) in order {
        *row.iter_mut()
            .filter(|square| square.is_none())
            .nth(nth_free)
            .expect("eight pieces, eight files") = Some(role);
    }

    let mut board = Board::empty();
    for (file, role) in File::ALL.into_iter().zip(row.into_iter().flatten()) {
        for color in Color::ALL {
            board.set_piece_at(Square::from_coords(file, color.backrank()), role.of(color));
            board.set_piece_at(
                Square::from_coords(file, color.relative_rank(Rank::Second)),
                color.pawn(),
            );
        }
    }
    let castling_rights: Bitboard = board.rooks();
    let setup = Setup {
        board,
        castling_rights,
        ..Setup::empty()
    };
    setup
        .position(CastlingMode::Chess960)
        .expect("a starting position is legal")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chess960_has_960_starts_with_the_usual_numbers() {
        let starts = chess960_starts();
        assert_eq!(starts.iter().collect::<HashSet<_>>().len(), 960);
        assert_eq!(starts[518].board(), Chess::new().board());
        assert!(starts[0].board().to_string().ends_with("/BBQNNRKR"));
    }
}
