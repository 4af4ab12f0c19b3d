//! How far an exported net is from its float model.

use nnue_core::{Board, Network};
use serde::Serialize;

/// A network's score for the side to move in the float model's units, without the final rounding.
pub fn score(network: &Network, board: &Board) -> f32 {
    let (evaluation, head) = (network.evaluate(board), network.architecture().head());
    let per_unit = head.output_scale() as f32 / head.score_scale() as f32;
    (evaluation.psqt() as f32 + evaluation.positional() as f32) / per_unit
}

/// The range and the averages of some values.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The smallest.
    pub min: f64,
    /// The largest.
    pub max: f64,
    /// Their mean.
    pub mean: f64,
    /// The mean of their magnitudes.
    pub mean_abs: f64,
}

impl Summary {
    fn of(values: &[f64]) -> Self {
        let count = values.len().max(1) as f64;
        Self {
            min: values.iter().copied().reduce(f64::min).unwrap_or(0.0),
            max: values.iter().copied().reduce(f64::max).unwrap_or(0.0),
            mean: values.iter().sum::<f64>() / count,
            mean_abs: values.iter().map(|value| value.abs()).sum::<f64>() / count,
        }
    }
}

/// Two sets of scores for the same positions, compared.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ErrorStats {
    /// The first set.
    pub reference: Summary,
    /// The second set.
    pub other: Summary,
    /// The second less the first. Its `mean_abs` is the mean distance.
    pub error: Summary,
    /// The root of the mean squared error.
    pub rms_error: f64,
    /// The largest distance. It is NaN if any score is.
    pub max_error: f64,
    /// The index of the position where that is.
    pub worst: usize,
    /// The mean distance over the first set's mean magnitude.
    pub relative_error: f64,
}

impl ErrorStats {
    /// Compares scores one by one.
    ///
    /// # Panics
    /// If there are not as many of each.
    pub fn new(reference: &[f32], other: &[f32]) -> Self {
        assert_eq!(
            reference.len(),
            other.len(),
            "scores for the same positions"
        );
        let [reference, other] = [reference, other]
            .map(|scores| scores.iter().copied().map(f64::from).collect::<Vec<_>>());
        let errors: Vec<_> = other
            .iter()
            .zip(&reference)
            .map(|(other, reference)| other - reference)
            .collect();
        let distances = errors.iter().map(|error| error.abs()).enumerate();
        let (worst, max_error) = distances
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or_default();
        let squares: Vec<_> = errors.iter().map(|error| error * error).collect();
        let (reference, error) = (Summary::of(&reference), Summary::of(&errors));
        Self {
            reference,
            other: Summary::of(&other),
            error,
            rms_error: Summary::of(&squares).mean.sqrt(),
            max_error,
            worst,
            relative_error: if error.mean_abs == 0.0 {
                0.0
            } else {
                error.mean_abs / reference.mean_abs
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_are_the_second_scores_less_the_first() {
        let stats = ErrorStats::new(&[10.0, -30.0, 20.0, 4.0], &[13.0, -34.0, 20.0, 4.0]);
        assert_eq!(
            stats.reference,
            Summary {
                min: -30.0,
                max: 20.0,
                mean: 1.0,
                mean_abs: 16.0
            }
        );
        assert_eq!(
            stats.error,
            Summary {
                min: -4.0,
                max: 3.0,
                mean: -0.25,
                mean_abs: 1.75
            }
        );
        assert_eq!(
            (stats.rms_error, stats.max_error, stats.worst),
            (2.5, 4.0, 1)
        );
    }

    #[test]
    fn a_nan_is_not_overlooked() {
        let stats = ErrorStats::new(&[1.0, -f32::NAN, 1.0], &[9.0, 0.0, 1.0]);
        assert!(stats.max_error.is_nan() && stats.worst == 1);
    }
}
