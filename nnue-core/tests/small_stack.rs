//! Loading and evaluating need little stack. `.ci/run stack` repeats this with no optimisation.

use std::thread;

use nnue_core::{Accumulator, Architecture, Backend, Color, Generation};
use nnue_testkit::{
    Output,
    games::{self, Root},
    nets::{self, Placed, Style},
    plain, shapes, walk,
};

fn check(architecture: &Architecture) {
    let tensors = nets::random(*architecture, Style::Lively, 1);
    let walks = games::walks(&[Root::Castling, Root::Queens], 6, 1);
    let positions = walks.iter().flat_map(walk::Walk::evaluated_positions);
    let expected: Vec<_> = positions
        .map(|position| plain::evaluate(&tensors, &position))
        .collect();
    let root = walks[1].root();
    let (board, expected_at_root) = (root.to_board(), plain::evaluate(&tensors, &root));

    let work = || {
        let (loader, aligned) = (
            nets::loader(architecture),
            Placed::new(&tensors.to_aligned_bytes(), 0),
        );
        let copied = loader.load(&tensors.to_bytes()).unwrap();
        let in_place =
            Backend::available().map(|backend| loader.backend(backend).in_place(&aligned).unwrap());
        for network in in_place.chain([copied]) {
            assert_eq!(walk::replay(&network, &walks), expected, "{network:?}");
            assert_eq!(Output::from(network.evaluate(&board)), expected_at_root);
            let [white, black] = Color::ALL.map(|side| {
                let mut sums = Accumulator::new(&network);
                sums.refresh(&board, side);
                sums
            });
            assert_eq!(
                Output::from(Accumulator::evaluate(&white, &black, &board)),
                expected_at_root
            );
        }
    };
    thread::scope(|scope| {
        let small = thread::Builder::new().stack_size(256 << 10);
        small.spawn_scoped(scope, work).unwrap();
    });
}

#[test]
fn every_shape() {
    shapes::all(16).iter().for_each(check);
}

#[test]
fn nets_as_large_as_the_official_ones() {
    check(&shapes::stockfish(Generation::G, 1024));
    check(&shapes::composed(Generation::E, "PP_3Wide", 3072));
}
