//! A few steps on a device, against the same steps on the CPU.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shakmaty::{Chess, Position};

use super::{Compute, Error, Settings, Trainer};
use crate::data::{Entry, GameResult};
use crate::model::{FloatNet, Param};

/// Enough for every optimizer to average with its slow weights once.
const STEPS: usize = 8;
/// Several jobs, with positions for every stack.
const BATCH: usize = 1024;
const PLIES_PER_GAME: u16 = 300;

/// How far a few steps on one device are from those on another.
///
/// ```
/// use nnue_train::model::{Blueprint, FloatNet};
/// use nnue_train::train::{Compute, SelfTest, Settings};
///
/// let net = FloatNet::initial(Blueprint::bullet("hidden=16".parse()?, false)?, 1);
/// let test = SelfTest::run(&net, &Settings::default(), [Compute::Candle, Compute::Fast])?;
/// assert!(test.passed(), "{test:?}");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct SelfTest {
    differences: Vec<(String, f64)>,
}

/// Named lists of numbers that two devices should agree on.
type Trace = Vec<(String, Vec<f32>)>;

impl SelfTest {
    /// The largest difference that passes. Rounding alone makes some: it puts a few neurons on the
    /// other side of a clip, and the optimizers magnify gradients that nearly cancel.
    pub const TOLERANCE: f64 = 0.02;

    /// Trains `net` for eight steps on each device in turn, on 1,024 positions of random games each.
    ///
    /// # Errors
    /// If either device cannot train it.
    pub fn run(net: &FloatNet, settings: &Settings, devices: [Compute; 2]) -> Result<Self, Error> {
        let start = |compute| Trainer::new(net.clone(), settings.clone(), compute);
        let tested = trace(start(devices[0])?)?;
        Ok(Self::of(tested, &trace(start(devices[1])?)?))
    }

    fn of(tested: Trace, expected: &Trace) -> Self {
        let compare = |((name, ours), (_, theirs)): ((_, Vec<_>), &(_, Vec<_>))| {
            (name, distance(&ours, theirs))
        };
        Self {
            differences: tested.into_iter().zip(expected).map(compare).collect(),
        }
    }

    /// For the losses, and for each tensor's movement and momentum: a name, and the length of the
    /// difference as a share of the second device's length.
    pub fn differences(&self) -> impl Iterator<Item = (&str, f64)> {
        self.differences
            .iter()
            .map(|(name, share)| (name.as_str(), *share))
    }

    /// Whether all are within the [`TOLERANCE`](Self::TOLERANCE).
    pub fn passed(&self) -> bool {
        self.differences()
            .all(|(_, share)| share <= Self::TOLERANCE)
    }
}

/// The optimizers' steps do not depend on the scale of the gradient, but their momenta do.
fn trace(mut trainer: Trainer) -> Result<Trace, Error> {
    let start = trainer.engine.weights()?.net.clone();
    let (entries, mut losses) = (random_entries(), Vec::new());
    for batch in entries.chunks(BATCH) {
        losses.push(trainer.step(batch)? as f32);
    }
    losses.push(trainer.loss(&entries[..BATCH])? as f32);

    let (blueprint, end) = (start.blueprint(), trainer.engine.weights()?);
    let mut trace = vec![("the losses".to_owned(), losses)];
    for (param, before) in start.iter() {
        // The PSQT bias cancels between the perspectives, so its gradient may be rounding alone.
        let count = match param {
            Param::InputBias => blueprint.l1(),
            _ => before.values().len(),
        };
        let pairs = end.net.tensor(param).values().iter().zip(before.values());
        let movement = pairs.take(count).map(|(new, old)| new - old).collect();
        let (name, momentum) = (blueprint.name(param), &end.state[&param].momentum[..count]);
        trace.push((format!("{name}, movement"), movement));
        trace.push((format!("{name}, momentum"), momentum.into()));
    }
    Ok(trace)
}

/// NaN if a value is.
fn distance(ours: &[f32], theirs: &[f32]) -> f64 {
    let (mut difference, mut length) = (0.0, f64::MIN_POSITIVE);
    for (&ours, &theirs) in ours.iter().zip(theirs) {
        difference += f64::from(ours - theirs).powi(2);
        length += f64::from(theirs).powi(2);
    }
    (difference / length).sqrt()
}

/// Scored by their count of pieces, with noise and a bonus for the mover that no net starts with.
fn random_entries() -> Vec<Entry> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let (mut entries, mut chess, mut ply) = (Vec::new(), Chess::new(), 0);
    while entries.len() < STEPS * BATCH {
        let moves = chess.legal_moves();
        let Some(&played) = moves.choose(&mut rng).filter(|_| ply < PLIES_PER_GAME) else {
            (chess, ply) = (Chess::new(), 0);
            continue;
        };
        let pieces = |side| chess.board().by_color(side).count() as i16;
        let score = 150 * (pieces(chess.turn()) - pieces(!chess.turn())) + rng.random_range(0..200);
        entries.extend(Entry::from_chess(
            &chess,
            None,
            score,
            ply,
            GameResult::Draw,
        ));
        chess.play_unchecked(played);
        ply += 1;
    }
    entries
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Blueprint;

    #[test]
    fn a_device_that_goes_wrong_fails() {
        let blueprint = Blueprint::bullet("hidden=16".parse().unwrap(), false).unwrap();
        let trace_at = |lr| {
            let (net, settings) = (FloatNet::initial(blueprint.clone(), 1), Settings::default());
            trace(Trainer::new(net, settings.with_lr(lr), Compute::Fast).unwrap()).unwrap()
        };
        let expected = trace_at(1e-3);
        assert!(SelfTest::of(expected.clone(), &expected).passed());
        assert!(!SelfTest::of(trace_at(1.1e-3), &expected).passed());
        let mut spoilt = expected.clone();
        spoilt[1].1[0] = f32::NAN;
        assert!(!SelfTest::of(spoilt, &expected).passed());
    }
}
