//! Reads what `train` leaves behind.

use std::fs;
use std::path::Path;

/// One column of `metrics.csv`, without its empty cells.
pub(crate) fn metric(run: &Path, name: &str) -> Vec<f64> {
    let text = fs::read_to_string(run.join("metrics.csv")).unwrap();
    let mut rows = text.lines().map(|line| line.split(','));
    let column = rows
        .next()
        .unwrap()
        .position(|heading| heading == name)
        .unwrap();
    rows.filter_map(|mut row| row.nth(column).unwrap().parse().ok())
        .collect()
}

/// The mean distance of the export from the float model, as the command printed it.
pub(crate) fn mean_distance(output: &str) -> f64 {
    let (_, rest) = output.split_once("float model: mean ").unwrap();
    rest.split(',').next().unwrap().parse().unwrap()
}
