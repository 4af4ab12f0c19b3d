//! How closely the built-in net follows the scores of games that it has never seen.

use nnue_core::Network;
use nnue_testkit::fixtures;
use nnue_train::data::{Entry, NO_SCORE, ReadOptions, Reader};

/// Ranks from 0; equal values share the mean of theirs.
fn ranks(values: &[i32]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable();
    let rank = |&value| {
        let below = sorted.partition_point(|&other| other < value);
        let up_to = sorted.partition_point(|&other| other <= value);
        (below + up_to - 1) as f64 / 2.0
    };
    values.iter().map(rank).collect()
}

/// Spearman's coefficient between a net's values and the recorded scores.
fn rank_correlation(network: &Network, entries: &[Entry]) -> f64 {
    let (values, scores): (Vec<_>, Vec<_>) = entries
        .iter()
        .map(|entry| {
            (
                network.evaluate(&entry.board()).value(),
                i32::from(entry.score()),
            )
        })
        .unzip();
    let (values, scores) = (ranks(&values), ranks(&scores));
    let mean = (entries.len() - 1) as f64 / 2.0;
    let covariance = |a: &[f64], b: &[f64]| -> f64 {
        a.iter().zip(b).map(|(a, b)| (a - mean) * (b - mean)).sum()
    };
    covariance(&values, &scores)
        / (covariance(&values, &values) * covariance(&scores, &scores)).sqrt()
}

#[test]
#[ignore = "needs NNUE_NETS and NNUE_FIXTURES"]
fn it_follows_recorded_scores_better_than_the_official_small_net() {
    for (file, quiet_entries) in [("sample.plain", 2239), ("small.binpack", 324_094)] {
        let reader = Reader::open(
            fixtures::path(&format!("data/{file}")),
            &ReadOptions::default(),
        );
        let entries: Vec<Entry> = (reader.unwrap().map(Result::unwrap))
            .filter(|entry| entry.score() != NO_SCORE && !entry.is_check() && !entry.is_capture())
            .collect();
        assert_eq!(entries.len(), quiet_entries);

        let ours = rank_correlation(&Network::builtin(), &entries);
        let [small, sf12, sf19] = ["sf17-small", "sf12", "sf19"]
            .map(|name| rank_correlation(&Network::open(fixtures::net(name)).unwrap(), &entries));
        println!(
            "{file}: built-in {ours:.3}, sf17-small {small:.3}, sf12 {sf12:.3}, sf19 {sf19:.3}"
        );
        assert!(ours > small, "{file}: {ours} against {small}");
    }
}
