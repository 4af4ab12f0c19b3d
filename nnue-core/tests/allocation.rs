//! What allocates, and when. The counter replaces the global allocator, so these tests have their
//! own binary.

use std::hint::black_box;

use allocation_counter::measure;
use nnue_core::{Accumulator, Board, Color, Evaluator, Generation, Loader, Network, features::Row};
use nnue_testkit::{
    games::{self, Root},
    nets::{self, Placed, Style},
    shapes,
    walk::Walk,
};

fn search(evaluator: &mut Evaluator<'_>, walks: &[Walk]) {
    for walk in walks {
        walk.replay(evaluator, |output| _ = black_box(output));
    }
    black_box(evaluator.evaluate().centipawns());
    evaluator.push("a1a1".parse().unwrap()).unwrap_err();
}

fn use_own_stack(network: &Network<'_>, [white, black]: &mut [Accumulator<'_>; 2]) {
    let board = Board::start();
    white.refresh(&board, Color::White);
    black.update_from(white, &[Row::new(1)], &[Row::new(2)]);
    black.refresh(&board, Color::Black);
    black_box((
        Accumulator::evaluate(white, black, &board),
        network.evaluate(&board),
    ));
}

#[test]
fn nothing_allocates_after_set_up() {
    let walks = games::walks(&Root::ALL, 60, 1);
    for architecture in shapes::all(16) {
        for network in nets::load_on_every_backend(&nets::random(architecture, Style::Lively, 1)) {
            let mut evaluator = Evaluator::new(&network, &Board::start());
            let mut accumulators = Color::ALL.map(|_| Accumulator::new(&network));
            let allocations = measure(|| {
                search(&mut evaluator, &walks);
                use_own_stack(&network, &mut accumulators);
            });
            assert_eq!(allocations.count_total, 0, "{network:?}");
        }
    }
}

#[test]
fn with_buffers_not_even_set_up_allocates() {
    let walks = games::walks(&Root::LEGAL, 10, 1);
    let (mut weights, mut stack) = (vec![0; 32 << 20], vec![0; 1 << 20]);
    for architecture in shapes::all(16) {
        let tensors = nets::random(architecture, Style::Lively, 1);
        let (file, aligned) = (
            tensors.to_bytes(),
            Placed::new(&tensors.to_aligned_bytes(), 0),
        );
        let loader = nets::loader(&architecture);
        let mut search_with = |network: &Network<'_>| {
            search(
                &mut Evaluator::in_buffer(network, &Board::start(), 16, &mut stack).unwrap(),
                &walks,
            );
        };
        let allocations = measure(|| {
            search_with(&loader.load_into(&file, &mut weights).unwrap());
            search_with(&loader.in_place_into(&aligned, &mut weights).unwrap());
        });
        assert_eq!(allocations.count_total, 0, "{architecture}");
    }
}

#[test]
fn nothing_is_sized_from_a_header_that_the_file_does_not_live_up_to() {
    let header = nnue_core::format::Header::of(&shapes::stockfish(Generation::E, 32752)).unwrap();
    for description_len in [0, 1 << 20, u32::MAX] {
        let words = [
            header.version(),
            header.file_hash(),
            description_len,
            header.transformer_hash(),
        ];
        // Three compressed tensors of one value each.
        let tensors = b"COMPRESSED_LEB128\x01\0\0\0\0".repeat(3);
        let file = [words.map(u32::to_le_bytes).concat(), tensors, vec![0; 5000]].concat();
        let allocations = measure(|| {
            Loader::new().load(&file).unwrap_err();
            Loader::new().tensors(&file).unwrap_err();
            Loader::new().buffer_len(&file).unwrap_err();
        });
        assert_eq!(allocations.count_total, 0);
    }
}

#[test]
fn the_counter_sees_the_librarys_allocations() {
    let network = nets::load(&nets::random(shapes::bullet("hidden=16"), Style::Lively, 1));
    let set_up = measure(|| drop(black_box(Evaluator::new(&network, &Board::start()))));
    assert!(set_up.count_total > 0);
    assert_eq!(set_up.bytes_current, 0, "an evaluator frees its memory");
}
