//! Random numbers that depend on a place in the data.

/// A generator that depends on all of `parts` and nothing else.
pub(super) fn seeded(parts: &[u64]) -> fastrand::Rng {
    let mix = |seed: u64, part: &u64| fastrand::Rng::with_seed(seed ^ part).u64(..);
    fastrand::Rng::with_seed(parts.iter().fold(0, mix))
}
