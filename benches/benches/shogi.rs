//! The shogi network beside the published AVX2 embedding routine. Each iteration is one position.

#![allow(missing_docs, reason = "criterion's macros make public functions")]

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use nnue_core::Backend;
use nnue_core::shogi::{Board, Embedder, Evaluator};
use nnue_testkit::shogi::{DEFAULT_SIZES, Ply, Tensors, game};

/// Enough positions that the branch predictor cannot learn them all.
const GAMES: u64 = 32;
const PLIES: usize = 200;

fn shogi(criterion: &mut Criterion) {
    let tensors = Tensors::random(DEFAULT_SIZES, 1);
    let plies: Vec<_> = (0..GAMES).flat_map(|seed| game(PLIES, seed)).collect();
    let positions: Vec<_> = plies.iter().map(Ply::board).collect();
    let moves: Vec<_> = plies.iter().map(Ply::mv).collect();
    let start = Board::start();

    #[cfg(target_arch = "x86_64")]
    baseline::bench(criterion, &tensors, &plies);

    // The first is the default. The rest differ from one of these only in integer instructions.
    let mut backends = vec![Backend::best()];
    for backend in [Backend::Avx2, Backend::Sse, Backend::Scalar] {
        if backend.is_available() && backend != Backend::best() {
            backends.push(backend);
        }
    }
    for backend in backends {
        let network = tensors.load().with_backend(backend).unwrap();
        criterion.bench_function(&format!("shogi/embedding/{backend}"), |bencher| {
            let (mut embedder, mut positions) = (Embedder::new(&network), positions.iter().cycle());
            bencher.iter(|| {
                black_box(embedder.embed(positions.next().unwrap()));
            });
        });
        criterion.bench_function(&format!("shogi/incremental/{backend}"), |bencher| {
            let (mut evaluator, mut moves) =
                (Evaluator::new(&network, &start), moves.iter().cycle());
            bencher.iter(|| {
                if evaluator.ply() == PLIES {
                    while evaluator.pop().is_ok() {}
                }
                evaluator.push(*moves.next().unwrap()).unwrap();
                evaluator.evaluate()
            });
        });
        criterion.bench_function(&format!("shogi/fresh/{backend}"), |bencher| {
            let mut positions = positions.iter().cycle();
            bencher.iter(|| network.evaluate(positions.next().unwrap()));
        });
    }
}

/// The published routine, from its description: zero the output, scatter each piece's row with
/// scalar stores, sum the hand rows with vectors, and add that sum to every square.
///
/// It has two advantages over our embedder: its width is a constant, and it is handed ready lists
/// of rows, so that it neither scans the board nor reads the hands.
#[cfg(target_arch = "x86_64")]
#[allow(
    unsafe_code,
    reason = "the routine is defined by its AVX2 instructions"
)]
mod baseline {
    use std::arch::x86_64::{
        _mm256_add_ps, _mm256_loadu_ps, _mm256_set1_ps, _mm256_setzero_ps, _mm256_storeu_ps,
    };

    use nnue_testkit::shogi::Inputs;

    use super::{Backend, Criterion, DEFAULT_SIZES, Ply, Tensors, black_box};

    const WIDTH: usize = DEFAULT_SIZES[0];
    type Row = [f32; WIDTH];

    #[repr(align(64))]
    struct Output([[f32; 81]; WIDTH]);

    pub(super) fn bench(criterion: &mut Criterion, tensors: &Tensors, plies: &[Ply]) {
        if !Backend::Avx2.is_available() {
            return;
        }
        let [board, hand] =
            ["l1_1.weight", "l1_2.weight"].map(|name| tensors.0[name].1.as_chunks().0);
        // SAFETY: the CPU has AVX2.
        let run =
            |inputs: &Inputs, output: &mut Output| unsafe { embed(board, hand, inputs, output) };
        let inputs: Vec<_> = plies.iter().map(Ply::inputs).collect();
        let mut output = Output([[0.0; _]; _]);
        for inputs in inputs.iter().step_by(37) {
            run(inputs, &mut output);
            let mut pairs = output
                .0
                .as_flattened()
                .iter()
                .zip(tensors.embedding(inputs));
            assert!(pairs.all(|(&found, expected)| (f64::from(found) - expected).abs() < 1e-4));
        }
        criterion.bench_function("shogi/embedding/baseline", |bencher| {
            let mut inputs = inputs.iter().cycle();
            bencher.iter(|| run(inputs.next().unwrap(), black_box(&mut output)));
        });
    }

    #[target_feature(enable = "avx2")]
    fn embed(board: &[Row], hand: &[Row], inputs: &Inputs, Output(planes): &mut Output) {
        planes.as_flattened_mut().fill(0.0);
        for &(square, row) in &inputs.board {
            for (plane, value) in planes.iter_mut().zip(board[row]) {
                plane[square] = value;
            }
        }
        let mut sums = [_mm256_setzero_ps(); WIDTH / 8];
        for &row in &inputs.hand {
            for (sum, values) in sums.iter_mut().zip(hand[row].as_chunks::<8>().0) {
                // SAFETY: the chunk has eight floats.
                *sum = _mm256_add_ps(*sum, unsafe { _mm256_loadu_ps(values.as_ptr()) });
            }
        }
        // SAFETY: both types are `WIDTH` floats.
        let bag: Row = unsafe { std::mem::transmute(sums) };
        for (plane, value) in planes.iter_mut().zip(bag) {
            for values in plane.as_chunks_mut::<8>().0 {
                let values = values.as_mut_ptr();
                // SAFETY: the chunk has eight floats.
                unsafe {
                    _mm256_storeu_ps(
                        values,
                        _mm256_add_ps(_mm256_loadu_ps(values), _mm256_set1_ps(value)),
                    );
                };
            }
            plane[80] += value;
        }
    }
}

criterion_group!(benches, shogi);
criterion_main!(benches);
