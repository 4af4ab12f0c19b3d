//! The `genfens` command: random openings for a testing framework.

use std::path::Path;
use std::str::FromStr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Context, bail};
use nnue_train::text::quote;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use shakmaty::fen::Fen;
use shakmaty::{Chess, EnPassantMode};

use super::info::info;
use super::options::Options;
use crate::engine::{Game, Limits, Searcher, Table};
use crate::openings::{self, Openings, book};

const RANDOM_PLIES: u8 = 8;
const RANDOM_PLIES_AFTER_BOOK: u8 = 4;
/// An opening that a search of this many nodes finds this lopsided is drawn again.
const JUDGING_NODES: u64 = 500;
const MAX_CENTIPAWNS: i32 = 200;
/// After these, a book's lopsided position is taken to be meant so.
const ATTEMPTS: usize = 10;

/// Takes `N [seed S] [book None|FILE] [plies P]`.
pub(super) fn run(options: &Options, arguments: &str, stop: &AtomicBool) -> anyhow::Result<()> {
    let mut words = arguments.split_whitespace();
    let count: u64 = number("genfens", words.next())?;
    let (mut seed, mut file, mut plies) = (0_i128, None, None);
    while let Some(word) = words.next() {
        match word {
            "seed" => seed = number(word, words.next())?,
            "plies" => plies = Some(number(word, words.next())?),
            "book" => {
                let name = words.next().context("`book` needs a file, or None")?;
                file = Some(Path::new(name)).filter(|_| !name.eq_ignore_ascii_case("none"));
            }
            _ => info(&format!("ignoring {}", quote(word)))?,
        }
    }
    let (starts, usual_plies) = match file {
        Some(path) if path == Path::new("-") => bail!("standard input carries the commands"),
        Some(path) => (book::read(path)?, RANDOM_PLIES_AFTER_BOOK),
        None if options.chess960 => (openings::chess960_starts(), RANDOM_PLIES),
        None => (vec![Chess::new()], RANDOM_PLIES),
    };
    let rng = &mut ChaCha8Rng::seed_from_u64(seed as u64);
    let openings = Openings::new(starts, plies.unwrap_or(usual_plies).into(), rng);

    let mut searcher = Searcher::new(&options.judge, Table::new(1)?.into());
    let limits = &Limits {
        nodes: Some(JUDGING_NODES),
        ..Limits::default()
    };
    let mut is_balanced = |game: &Game| {
        let score = searcher.search_alone(game, limits, stop).score;
        options.judge.centipawns(score, game.position()).abs() <= MAX_CENTIPAWNS
    };
    for number in (0..count).take_while(|_| !stop.load(Relaxed)) {
        let balanced = (0..ATTEMPTS)
            .map(|_| openings.open(number, rng))
            .find(&mut is_balanced);
        let game = balanced.unwrap_or_else(|| openings.open(number, rng));
        let fen = Fen::from_position(game.position(), EnPassantMode::Legal);
        info(&format!("genfens {fen}"))?;
    }
    Ok(())
}

fn number<T: FromStr>(name: &str, text: Option<&str>) -> anyhow::Result<T> {
    let text = text.with_context(|| format!("`{name}` needs a number"))?;
    let number = text.parse().ok();
    number.with_context(|| {
        format!(
            "`{name}` needs a whole number in range, not {}",
            quote(text)
        )
    })
}
