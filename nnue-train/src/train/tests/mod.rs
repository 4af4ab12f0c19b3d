//! Tests that span the module: the paths against each other, and whole runs.

mod conformance_recipe;
mod engines;
mod made_up;
pub(super) mod paths;
mod recipe;
mod runs;

use candle_core::Device;
use nnue_core::architecture::Family;
use nnue_core::{Architecture, Generation};
use nnue_testkit::games::{self, Root};
use nnue_testkit::shapes;
use shakmaty::Position;

use super::candle::Candle;
use super::engine::Engine;
use super::state::Weights;
use super::{Compute, Error, Settings, Trainer};
use crate::data::{Entry, GameResult};
use crate::features::Features;
use crate::model::{Blueprint, FloatNet};

impl Trainer {
    /// The same trainer on another engine.
    pub(super) fn moved_to<E: Engine + 'static>(
        mut self,
        start: impl FnOnce(Weights) -> Result<E, Error>,
    ) -> Self {
        self.engine = Box::new(start(self.engine.weights().unwrap().into_owned()).unwrap());
        self
    }
}

/// The fast path, our candle operations, and last plain candle, which the others must agree with.
fn on_every_path(net: &FloatNet, settings: &Settings) -> [Trainer; 3] {
    let on = |compute| Trainer::new(net.clone(), settings.clone(), compute).unwrap();
    let plain = on(Compute::Fast).moved_to(|weights| Candle::new(weights, Device::Cpu));
    [on(Compute::Fast), on(Compute::Candle), plain]
}

/// Positions of random games, scored by a rule that a net can learn and does not start with.
pub(super) fn entries(games: u64, every: usize) -> Vec<Entry> {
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

pub(super) fn factorized(architecture: &Architecture) -> Blueprint {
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
pub(super) fn small_net(width: usize) -> FloatNet {
    let architecture = shapes::user_sets(width).remove(0);
    assert_eq!(architecture.generation(), Some(Generation::E));
    FloatNet::initial(factorized(&architecture), 7)
}

/// The largest difference, as a share of the largest magnitude.
pub(super) fn relative_distance(ours: &[f32], theirs: &[f32]) -> f32 {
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
