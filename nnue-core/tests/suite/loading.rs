//! From a path, from bytes, into a buffer and in place: all give the same net.

use std::fs;

use nnue_core::{
    Backend, Board, Evaluator, Generation, LoadError, Loader, MemoryError, Network,
    format::{Compression, Tensors},
};
use nnue_testkit::{
    Output,
    games::{self, Root},
    nets::{self, Placed, Style},
    plain, shapes,
};

/// A buffer need not be zeroed.
const DIRT: u8 = 0xA5;

/// Checks every bucket from scratch, and a short walk.
pub(crate) fn assert_evaluates_as(network: &Network<'_>, tensors: &Tensors) {
    assert_eq!(network.architecture(), tensors.architecture());
    for position in games::every_piece_count(1).iter().step_by(3) {
        let output = Output::from(network.evaluate(&position.to_board()));
        assert_eq!(
            output,
            plain::evaluate(tensors, position),
            "{network:?} {position}"
        );
    }
    assert_follows_a_walk(&mut Evaluator::new(network, &Board::start()), tensors);
}

fn assert_follows_a_walk(evaluator: &mut Evaluator<'_>, tensors: &Tensors) {
    let (walk, mut outputs) = (games::walk(Root::PawnRace, 8, 0.5, 1), Vec::new());
    walk.replay(evaluator, |output| outputs.push(output));
    let positions = walk.evaluated_positions();
    let expected: Vec<_> = positions
        .iter()
        .map(|position| plain::evaluate(tensors, position))
        .collect();
    assert_eq!(outputs, expected, "{:?}", evaluator.network());
}

fn every_shape() -> impl Iterator<Item = (Tensors, Loader)> {
    shapes::all(16)
        .into_iter()
        .map(|shape| (nets::random(shape, Style::Lively, 1), nets::loader(&shape)))
}

fn small_net() -> Tensors {
    nets::random(shapes::stockfish(Generation::E, 16), Style::Lively, 1)
}

#[test]
fn from_a_path() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ein Netz für Schach.nnue");
    for (tensors, loader) in every_shape() {
        fs::write(&path, tensors.to_bytes()).unwrap();
        let network = loader.open(&path).unwrap();
        assert_evaluates_as(&network, &tensors);
        assert_eq!(network.description(), tensors.description());
        assert_eq!(loader.open_tensors(&path).unwrap(), tensors);
    }
}

#[test]
fn into_a_buffer_of_exactly_the_length_asked_for() {
    for (tensors, loader) in every_shape() {
        let file = tensors.to_bytes();
        let mut buffer = vec![DIRT; loader.buffer_len(&file).unwrap()];
        let network = loader.load_into(&file, &mut buffer).unwrap();
        drop(file);
        assert_evaluates_as(&network, &tensors);

        let mut buffer = vec![DIRT; Evaluator::buffer_len(&network, 8)];
        assert_follows_a_walk(
            &mut Evaluator::in_buffer(&network, &Board::start(), 8, &mut buffer).unwrap(),
            &tensors,
        );
    }
}

#[test]
fn in_place_on_every_back_end() {
    let wider = [Generation::C, Generation::G].map(|generation| shapes::stockfish(generation, 80));
    for architecture in shapes::all(16).into_iter().chain(wider) {
        let tensors = nets::random(architecture, Style::Lively, 1);
        let file = Placed::new(&tensors.to_aligned_bytes(), 0);
        let loader = nets::loader(&architecture);
        assert_evaluates_as(&loader.in_place(&file).unwrap(), &tensors);
        assert_evaluates_as(&loader.load(&file).unwrap(), &tensors);
        for backend in Backend::available() {
            let mut buffer = vec![DIRT; loader.in_place_buffer_len(&file).unwrap()];
            assert_evaluates_as(
                &loader
                    .backend(backend)
                    .in_place_into(&file, &mut buffer)
                    .unwrap(),
                &tensors,
            );
        }
    }
}

#[test]
fn in_place_leaves_the_first_layer_out_of_the_buffer() {
    let file = Placed::new(
        &nets::random(shapes::stockfish(Generation::G, 16), Style::Lively, 1).to_aligned_bytes(),
        0,
    );
    assert!(Loader::new().in_place_buffer_len(&file).unwrap() < file.len() / 20);
}

#[test]
fn aligning_works_after_a_description_of_any_length_and_only_once() {
    let mut tensors = small_net();
    for len in 0..=64 {
        tensors.set_description(&vec![b'x'; len]).unwrap();
        let file = Placed::new(&tensors.to_aligned_bytes(), 0);
        assert_eq!(
            Loader::new()
                .in_place(&file)
                .unwrap()
                .description()
                .trim_ascii_end(),
            tensors.description()
        );
        assert!(Loader::new().tensors(&file).unwrap().to_aligned_bytes() == *file);
    }
}

#[test]
fn bytes_and_buffers_at_any_alignment() {
    let (mut tensors, loader) = (small_net(), Loader::new());
    for compression in [Compression::None, Compression::Leb128] {
        tensors.set_compression(compression);
        let file = tensors.to_bytes();
        for offset in [0, 1, 2, 3, 4, 8, 16, 31, 32, 63] {
            let file = Placed::new(&file, offset);
            assert_evaluates_as(&Network::from_bytes(&file).unwrap(), &tensors);

            let len = loader.buffer_len(&file).unwrap();
            let mut buffer = vec![DIRT; offset + len];
            let network = loader.load_into(&file, &mut buffer[offset..]).unwrap();
            let mut buffer = vec![DIRT; offset + Evaluator::buffer_len(&network, 8)];
            let evaluator =
                Evaluator::in_buffer(&network, &Board::start(), 8, &mut buffer[offset..]);
            assert_follows_a_walk(&mut evaluator.unwrap(), &tensors);
        }
    }
}

#[test]
fn in_place_refuses_with_the_reason() {
    let reason =
        |loader: Loader, file: &[u8], offset| match loader.in_place(&Placed::new(file, offset)) {
            Err(error @ LoadError::NotInPlace(_)) => error.to_string(),
            other => panic!("{other:?}"),
        };
    let mut tensors = small_net();
    assert!(reason(Loader::new(), &tensors.to_bytes(), 0).contains("compressed"));
    for offset in [1, 2, 32] {
        assert!(reason(Loader::new(), &tensors.to_aligned_bytes(), offset).contains("in memory"));
    }
    tensors.set_compression(Compression::None);
    tensors.set_description(b"odd").unwrap();
    assert!(reason(Loader::new(), &tensors.to_bytes(), 0).contains("aligned file"));

    let narrow = Tensors::new(shapes::bullet("hidden=24"));
    assert!(
        reason(
            nets::loader(narrow.architecture()),
            &narrow.to_aligned_bytes(),
            0
        )
        .contains("width")
    );
}

#[test]
fn a_short_buffer_is_refused_with_the_length_needed() {
    let assert_too_small = |error, len: usize| {
        let MemoryError::BufferTooSmall { needed, given, .. } = error else {
            panic!("{error}")
        };
        assert_eq!((needed, given), (len, len - 1));
    };
    let memory = |error| {
        if let LoadError::Memory(error) = error {
            error
        } else {
            panic!("{error}")
        }
    };
    let (loader, file) = (
        Loader::new(),
        Placed::new(&small_net().to_aligned_bytes(), 0),
    );

    let len = loader.buffer_len(&file).unwrap();
    assert_too_small(
        memory(loader.load_into(&file, &mut vec![0; len - 1]).unwrap_err()),
        len,
    );
    let len = loader.in_place_buffer_len(&file).unwrap();
    assert_too_small(
        memory(
            loader
                .in_place_into(&file, &mut vec![0; len - 1])
                .unwrap_err(),
        ),
        len,
    );

    let network = loader.load(&file).unwrap();
    let len = Evaluator::buffer_len(&network, 64);
    assert_too_small(
        Evaluator::in_buffer(&network, &Board::start(), 64, &mut vec![0; len - 1]).unwrap_err(),
        len,
    );
}

#[test]
fn an_absurd_number_of_plies_is_an_error() {
    let network = nets::load(&small_net());
    for plies in [usize::MAX, usize::MAX / 2, usize::MAX / 128] {
        assert!(Evaluator::with_max_plies(&network, &Board::start(), plies).is_err());
        assert!(Evaluator::in_buffer(&network, &Board::start(), plies, &mut [0; 4096]).is_err());
    }
}
