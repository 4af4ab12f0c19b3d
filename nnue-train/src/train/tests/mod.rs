//! Tests that span the module: the two paths against each other, and whole runs.

mod conformance_recipe;
mod engines;
mod made_up;
mod paths;
mod recipe;
mod runs;

use nnue_core::architecture::Family;
use nnue_core::{Architecture, Generation};
use nnue_testkit::games::{self, Root};
use nnue_testkit::shapes;
use shakmaty::Position;

use crate::data::{Entry, GameResult};
use crate::features::Features;
use crate::model::{Blueprint, FloatNet};

/// Positions of random games, scored by a rule that a net can learn and does not start with.
fn entries(games: u64, every: usize) -> Vec<Entry> {
    let game = |seed: u64| {
        let plies = games::game(Root::Standard, 240, seed)
            .into_iter()
            .enumerate()
            .step_by(every);
        plies.map(move |(ply, (chess, _))| {
            let worth = |side| 150 * chess.board().by_color(side).count() as i16;
            let winner = [
                None,
                Some(shakmaty::Color::White),
                Some(shakmaty::Color::Black),
            ][seed as usize % 3];
            let (score, result) = (
                worth(chess.turn()) - worth(!chess.turn()) + 60,
                GameResult::for_side(chess.turn(), winner),
            );
            Entry::from_chess(&chess, None, score, ply as u16, result).unwrap()
        })
    };
    (0..games).flat_map(game).collect()
}

fn factorized(architecture: &Architecture) -> Blueprint {
    match *architecture.family() {
        Family::Stockfish(design, scale) => {
            let features = Features::from(*architecture.features()).factorized();
            Blueprint::of_design(design, features, architecture.width())
                .and_then(|net| net.with_ft_scale(scale))
        }
        Family::Bullet(spec) => Blueprint::bullet(spec, true),
        other => unimplemented!("{other:?}"),
    }
    .unwrap()
}

/// Generation E's layers on a table of few rows, which is quick to update.
fn small_net(width: usize) -> FloatNet {
    let architecture = shapes::user_sets(width).remove(0);
    assert_eq!(architecture.generation(), Some(Generation::E));
    FloatNet::initial(factorized(&architecture), 7)
}

/// The largest difference, as a share of the largest magnitude.
fn relative_distance(ours: &[f32], theirs: &[f32]) -> f32 {
    assert_eq!(ours.len(), theirs.len());
    assert!(ours.iter().chain(theirs).all(|value| value.is_finite()));
    let largest = theirs
        .iter()
        .fold(f32::MIN_POSITIVE, |largest, value| value.abs().max(largest));
    ours.iter()
        .zip(theirs)
        .fold(0.0, |distance: f32, (a, b)| distance.max((a - b).abs()))
        / largest
}
