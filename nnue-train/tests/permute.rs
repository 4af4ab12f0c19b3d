//! Permutations and activations, against plain definitions and against damaged files.

use std::fs;

use nnue_core::{Board, Generation};
use nnue_testkit::nets::{self, Style};
use nnue_testkit::{Position, games, plain, shapes};
use nnue_train::permute::{Activations, Error, Permutation};
use rand::{SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

fn shuffled(len: usize) -> Permutation {
    let mut order: Vec<_> = (0..len).collect();
    order.shuffle(&mut ChaCha8Rng::seed_from_u64(1));
    Permutation::new(order).unwrap()
}

fn boards(positions: &[Position]) -> Vec<Board> {
    positions.iter().map(Position::to_board).collect()
}

/// A file as the format's description has it, independent of our writer.
fn npy(element: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{element}', 'fortran_order': False, 'shape': {shape}, }}");
    [
        b"\x93NUMPY\x01\x00\x76\x00",
        format!("{header:117}\n").as_bytes(),
        data,
    ]
    .concat()
}

fn list(order: &[i64]) -> Vec<u8> {
    let data: Vec<_> = order.iter().flat_map(|index| index.to_le_bytes()).collect();
    npy("<i8", &format!("({},)", order.len()), &data)
}

fn open<T>(bytes: &[u8], open: fn(std::path::PathBuf) -> Result<T, Error>) -> Result<T, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("array");
    fs::write(&path, bytes).unwrap();
    open(path).map_err(|error| error.to_string())
}

#[test]
fn a_permuted_net_evaluates_the_same_and_has_the_promised_zero_blocks() {
    let boards = boards(&games::positions(40, 1));
    for generation in [Generation::D, Generation::E, Generation::F, Generation::G] {
        let original = nets::random(shapes::stockfish(generation, 48), Style::Lively, 1);
        let (permutation, mut permuted) = (shuffled(24), original.clone());
        permutation.apply(&mut permuted).unwrap();
        assert_ne!(permuted.biases(), original.biases());
        assert_eq!(permuted.psqt(), original.psqt());

        let [original, permuted] = [&original, &permuted].map(nets::load);
        assert!(
            boards
                .iter()
                .all(|board| original.evaluate(board) == permuted.evaluate(board)),
            "{generation}"
        );
        let [before, after] = [original, permuted]
            .map(|network| Activations::gather(&network, &boards, |_| ()).unwrap());
        assert!(
            (before.zero_blocks_after(&permutation).unwrap() - after.zero_blocks()).abs() < 1e-9
        );
    }
}

#[test]
fn a_permutation_that_does_not_fit_changes_nothing() {
    for (architecture, expected) in [
        (
            shapes::stockfish(Generation::E, 32),
            "has 8 entries, but a width of 32 needs 16",
        ),
        (
            shapes::stockfish(Generation::C, 16),
            "generation D and later",
        ),
        (shapes::bullet("hidden=16"), "generation D and later"),
    ] {
        let original = nets::random(architecture, Style::Lively, 1);
        let mut tensors = original.clone();
        let error = shuffled(8).apply(&mut tensors).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
        assert_eq!(tensors, original);
    }
}

#[test]
fn the_activation_file_holds_the_plain_evaluators_zeros() {
    let tensors = nets::random(shapes::stockfish(Generation::E, 32), Style::Lively, 2);
    let positions = games::positions(301, 2);
    let zeros: Vec<u8> = positions
        .iter()
        .flat_map(|position| plain::activations(&tensors, position))
        .map(|value| (value == 0).into())
        .collect();
    let activations =
        Activations::gather(&nets::load(&tensors), &boards(&positions), |_| ()).unwrap();

    let mut file = Vec::new();
    activations.write(&mut file).unwrap();
    assert!(file.ends_with(&zeros) && (file.len() - zeros.len()).is_multiple_of(16));
    assert_eq!(open(&file, Activations::open).unwrap(), activations);
    assert_eq!(
        open(&npy("|b1", "(301, 32)", &zeros), Activations::open).unwrap(),
        activations
    );

    let share = |size: usize| {
        100.0 * zeros.chunks(size).filter(|run| !run.contains(&0)).count() as f64
            / (zeros.len() / size) as f64
    };
    assert!(share(4) > 0.0 && (activations.zero_blocks() - share(4)).abs() < 1e-9);
    assert!((activations.zero_inputs() - share(1)).abs() < 1e-9);
}

#[test]
fn permutations_are_read_at_both_integer_sizes() {
    let expected = Permutation::new(vec![2, 0, 1]).unwrap();
    let mut ours = Vec::new();
    expected.write(&mut ours).unwrap();
    for file in [
        ours,
        list(&[2, 0, 1]),
        npy("<i4", "(3,)", &[2, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0]),
    ] {
        assert_eq!(open(&file, Permutation::open).unwrap(), expected);
    }
}

#[test]
fn a_wrong_file_is_named_with_its_fault() {
    let permutations = [
        (Vec::new(), "empty"),
        (b"0 1 2 3\n".to_vec(), "not a NumPy"),
        (list(&[0, 2, 2]), "entries 1 and 2 are both 2"),
        (list(&[0, 2]), "entry 1 is 2"),
        (list(&[-1, 0]), "entry 0 is -1"),
        (list(&[]), "found <i8 of shape (0)"),
        ([list(&[0]), vec![0]].concat(), "trailing data at byte 136"),
        (npy("<f8", "(1,)", &[0; 8]), "found <f8"),
        (npy("|O", "(1,)", b"cos\nsystem\n"), "found |O"),
        (npy("|b1", "(1, 8)", &[0; 8]), "found |b1 of shape (1, 8)"),
        (npy("<i8", "(99999999999,)", &[]), "1 to 16384"),
        (npy("<i8", "(99999999999, 99999999999)", &[]), "too large"),
        (npy("<i8", &"(".repeat(50), &[]), "nested"),
        (
            b"\x93NUMPY\x02\x00\xff\xff\xff\xff".to_vec(),
            "claims 4294967295 bytes",
        ),
    ];
    let activations = [
        (list(&[0]), "expected activations"),
        (npy("|b1", "(0, 8)", &[]), "0 positions"),
        (npy("|b1", "(1, 12)", &[0; 12]), "multiple of 8"),
        (npy("|b1", "(16000000, 8192)", &[]), "4 GiB"),
        (npy("|b1", "(2, 8)", &[0; 9]), "truncated at byte 137"),
    ];
    let permutations = permutations
        .map(|(file, expected)| (open(&file, Permutation::open).unwrap_err(), expected));
    let activations =
        activations.map(|(file, expected)| (open(&file, Activations::open).unwrap_err(), expected));
    for (error, expected) in permutations.into_iter().chain(activations) {
        assert!(
            error.contains("array: ") && error.contains(expected),
            "{expected}: {error}"
        );
    }
}

#[test]
fn no_cut_or_changed_byte_passes_for_another_permutation() {
    let file = list(&[1, 0]);
    for place in 0..file.len() {
        assert!(
            open(&file[..place], Permutation::open).is_err(),
            "cut at {place}"
        );
        for byte in [0, b'9', b'(', b'-', b'\'', 0xff] {
            let mut changed = file.clone();
            changed[place] = byte;
            assert!(
                open(&changed, Permutation::open)
                    .ok()
                    .is_none_or(|read| read.as_slice() == [1, 0])
            );
        }
    }
}
