//! The shogi network against PyTorch's outputs.

use nnue_core::shogi::{Board, Embedder, Evaluator};
use nnue_testkit::{fixtures, shogi::Tensors};

/// Reads just this file's header, which spares builds for other targets a JSON parser.
fn tensors() -> Tensors {
    let file = std::fs::read(fixtures::path("shogi/lite.safetensors")).unwrap();
    let (len, rest) = file.split_first_chunk().unwrap();
    let (header, data) = rest.split_at(u64::from_le_bytes(*len) as usize);
    let entries = str::from_utf8(header)
        .unwrap()
        .split("},")
        .filter(|entry| entry.contains("F32"));
    let read = |entry: &str| {
        let [shape, offsets] = [1, 3].map(|part| {
            let list = entry.split(['[', ']']).nth(part).unwrap();
            list.split(',')
                .map(|number| number.parse().unwrap())
                .collect::<Vec<usize>>()
        });
        let values = data[offsets[0]..offsets[1]]
            .as_chunks()
            .0
            .iter()
            .map(|&value| f32::from_le_bytes(value));
        (
            entry.split('"').nth(1).unwrap().to_owned(),
            (shape, values.collect()),
        )
    };
    Tensors(entries.map(read).collect())
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn every_backend_gives_pytorchs_outputs() {
    let expected = fixtures::text("shogi/expected.tsv");
    assert_eq!(expected.lines().skip(1).count(), 300);
    for network in tensors().load_on_every_backend() {
        let (mut embedder, mut worst) = (Embedder::new(&network), 0.0_f64);
        for row in expected.lines().skip(1) {
            let fields: Vec<_> = row.split('\t').collect();
            let position: Board = fields[0].parse().unwrap();
            let [value, sum, weighted_sum] =
                [2, 3, 4].map(|field| fields[field].parse::<f64>().unwrap());
            assert_eq!(position.is_in_check(), fields[1] == "1", "{row}");
            for found in [
                network.evaluate(&position),
                Evaluator::with_max_plies(&network, &position, 0)
                    .unwrap()
                    .evaluate(),
            ] {
                let distance = (f64::from(found.logit()) - value).abs();
                assert!(distance <= 1e-4, "{network:?} gives {found:?}: {row}");
                worst = worst.max(distance);
            }
            let embedding = embedder
                .embed(&position)
                .iter()
                .map(|&value| f64::from(value));
            let weighted = embedding
                .clone()
                .zip(0..)
                .map(|(value, index)| value * f64::from(index % 97));
            for (found, expected) in [
                (embedding.sum::<f64>(), sum),
                (weighted.sum(), weighted_sum),
            ] {
                assert!(
                    (found - expected).abs() <= (1e-4 * expected.abs()).max(0.05),
                    "{network:?} gives {found}: {row}"
                );
            }
        }
        println!("{network:?}: the largest distance is {worst:.1e}");
    }
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn incremental_stays_with_fresh_on_pytorchs_weights() {
    let (network, mut worst) = (tensors().load(), 0.0_f32);
    for seed in 0..8 {
        let mut evaluator = Evaluator::with_max_plies(&network, &Board::start(), 1000).unwrap();
        for ply in nnue_testkit::shogi::game(1000, seed) {
            evaluator.push(ply.mv()).unwrap();
            let distance =
                (evaluator.evaluate().logit() - network.evaluate(&ply.board()).logit()).abs();
            assert!(distance < 1e-4, "{}", ply.sfen());
            worst = worst.max(distance);
        }
    }
    println!("the largest distance is {worst:.1e}");
}
