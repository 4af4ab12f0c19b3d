//! Other engines' nets against those engines' own outputs. See docs/testing.md for how to run these.

use nnue_core::{Accumulator, BulletSpec, Color, Evaluator, Loader};
use nnue_testkit::{Position, fixtures, games, plain, walk};

/// The positions, each with the engine's evaluation. An engine's `?` leaves one out.
fn expected(folder: &str) -> Vec<(Position, i32)> {
    let (fens, values) = (
        fixtures::text("engines/positions.fen"),
        fixtures::text(&format!("{folder}/expected.txt")),
    );
    assert_eq!((fens.lines().count(), values.lines().count()), (300, 300));
    let known = fens
        .lines()
        .zip(values.lines())
        .filter(|&(_, value)| value != "?");
    known
        .map(|(fen, value)| (Position::from_fen(fen), value.parse().unwrap()))
        .collect()
}

fn check(name: &str) {
    let folder = format!("engines/{name}");
    let (text, file, expected) = (
        fixtures::text(&format!("{folder}/net.spec")),
        fixtures::engine_net(name),
        expected(&folder),
    );
    let loader = Loader::new().bullet(text.parse::<BulletSpec>().unwrap());

    // This is what entitles the plain evaluator to judge the walks, and the random nets of other tests.
    let tensors = loader.tensors(&file).unwrap();
    for (position, value) in &expected {
        assert_eq!(
            plain::evaluate(&tensors, position).positional,
            *value,
            "plainly: {position}"
        );
    }
    let walks = games::walks(&games::Root::ALL, 20, 1);
    let walked = walks.iter().flat_map(walk::Walk::evaluated_positions);
    let walked: Vec<_> = walked
        .map(|position| plain::evaluate(&tensors, &position))
        .collect();

    for backend in fixtures::backends() {
        let network = loader.backend(backend).load(&file).unwrap();
        let mut previous = nnue_core::Board::start();
        let mut evaluator = Evaluator::new(&network, &previous);
        let mut sums = Color::ALL.map(|side| {
            let mut sums = Accumulator::new(&network);
            sums.refresh(&previous, side);
            sums
        });
        for (position, value) in &expected {
            let board = position.to_board();
            evaluator.reset(&board);
            for (sums, side) in sums.iter_mut().zip(Color::ALL) {
                let (mut removed, mut added) = (Vec::new(), Vec::new());
                let features = network.architecture().features();
                features.changed_rows(
                    &previous,
                    &board,
                    side,
                    |row| removed.push(row),
                    |row| added.push(row),
                );
                let parent = std::mem::replace(sums, Accumulator::new(&network));
                sums.update_from(&parent, &removed, &added);
            }
            let updated = Accumulator::evaluate(&sums[0], &sums[1], &board);
            let values = [network.evaluate(&board), evaluator.evaluate(), updated]
                .map(nnue_core::Evaluation::value);
            assert_eq!(values, [*value; 3], "{backend}: {position}");
            previous = board;
        }
        assert_eq!(walk::replay(&network, &walks), walked, "{backend}");
    }

    check_suggestion(&text, &file);
    if !text.contains("floats") {
        assert!(tensors.to_bytes() == file);
    }
    if fixtures::find_path(&format!("{folder}/expected-f32.txt")).is_some() {
        check_floats(&folder, &text, &file, &expected);
    }
}

/// A wrong description gets one suggestion, which agrees with the right one as far as it goes.
fn check_suggestion(text: &str, file: &[u8]) {
    let wrong = Loader::new().bullet("hidden=16".parse().unwrap());
    let message = wrong.inspect(file).unwrap_err().to_string();
    let suggestion = message
        .split("; ")
        .find_map(|part| part.strip_prefix("it would fit "));
    let suggestion = suggestion
        .filter(|text| !text.contains(", or"))
        .expect(&message);
    let right = text.parse::<BulletSpec>().unwrap().to_string();
    for known in suggestion
        .split(',')
        .filter(|setting| !setting.contains('?'))
    {
        assert!(
            right.split(',').any(|setting| setting == known),
            "{known} in {message}"
        );
    }
    for key in [
        "layers",
        "floats",
        "tail=int",
        "threats",
        "pawn-pairs",
        "merged-kings",
        "header",
        "king-buckets",
        "dual",
        "swiglu",
    ] {
        assert_eq!(
            suggestion.contains(key),
            right.contains(key),
            "{key} in {message}"
        );
    }
}

/// A scale that is a power of two shows the float before it, to its last bit if it is 1/4 or more.
fn check_floats(folder: &str, text: &str, file: &[u8], positions: &[(Position, i32)]) {
    const BITS: i32 = 25;
    let scaled = |text: &str| {
        let (digits, exponent) = text.split_once('p').unwrap();
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let mantissa = i64::from_str_radix(&(whole.replace("0x", "") + fraction), 16).unwrap();
        let exponent = exponent.parse::<i32>().unwrap() - 4 * fraction.len() as i32;
        (mantissa as f64 * 2_f64.powi(exponent + BITS)) as i32
    };
    let floats = fixtures::text(&format!("{folder}/expected-f32.txt"));
    let expected: Vec<i32> = floats.lines().map(scaled).collect();
    let spec = text.parse::<BulletSpec>().unwrap().with_scale(1 << BITS);
    for backend in fixtures::backends() {
        let network = Loader::new()
            .bullet(spec)
            .backend(backend)
            .load(file)
            .unwrap();
        let values = positions
            .iter()
            .map(|(position, _)| network.evaluate(&position.to_board()).value());
        assert_eq!(values.collect::<Vec<_>>(), expected, "{backend}");
    }
}

macro_rules! nets {
    ($($test:ident: $name:literal,)*) => {$(
        #[test]
        #[ignore = "needs the fixtures"]
        fn $test() {
            check($name);
        }
    )*};
}

nets! {
    trained_akimbo_buckets: "akimbo-buckets",
    trained_akimbo_mirrored: "akimbo-mirrored",
    trained_alexandria_multilayer: "alexandria-multilayer",
    trained_alexandria_untransposed: "alexandria-untransposed",
    trained_astra_multilayer: "astra-multilayer",
    trained_leorik_king_buckets: "leorik-king-buckets",
    trained_quanticade_multilayer_raw: "quanticade-multilayer-raw",
    trained_sssimpler_multilayer_int: "sssimpler-multilayer-int",
    trained_stormphrax_header: "stormphrax-header",
    trained_svart_crelu: "svart-crelu",
    random_alexandria: "random/alexandria",
    random_horsie: "random/horsie",
    random_obsidian: "random/obsidian",
    random_plentychess: "random/plentychess",
    random_reckless: "random/reckless",
    random_stormphrax: "random/stormphrax",
    random_viridithas: "random/viridithas",
}
