//! Random numbers that depend on a place in the data.

use std::f64::consts::TAU;

use super::Entry;

/// A generator that depends on all of `parts` and nothing else.
pub(super) fn seeded(parts: &[u64]) -> fastrand::Rng {
    let mix = |seed: u64, part: &u64| fastrand::Rng::with_seed(seed ^ part).u64(..);
    fastrand::Rng::with_seed(parts.iter().fold(0, mix))
}

/// A standard normal number that depends on all of `parts` and nothing else.
pub(crate) fn normal(parts: &[u64]) -> f64 {
    let mut rng = seeded(parts);
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos()
}

impl Entry {
    /// A standard normal number for this entry, the same wherever in a batch it stands.
    pub(crate) fn normal(&self, seeds: [u64; 2]) -> f64 {
        let labels = u64::from(self.score.cast_unsigned()) << 16 | u64::from(self.ply);
        let squares = self.position.placement.occupied().0;
        normal(&[seeds[0], seeds[1], squares, labels])
    }
}
