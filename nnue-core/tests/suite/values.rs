//! From raw outputs to the value and to centipawns, as each release computes them.

use nnue_core::{Board, Evaluation, Generation, Layer, Release, format::Tensors};
use nnue_testkit::{
    Position, games,
    nets::{self, Style},
    shapes,
};
use shakmaty::Role;

const RELEASES: [Release; 8] = [
    Release::Sf12,
    Release::Sf15_1,
    Release::Sf16,
    Release::Sf16_1,
    Release::Sf17,
    Release::Sf17_1,
    Release::Sf18,
    Release::Sf19,
];

fn value(release: Release, psqt: i32, positional: i32) -> i32 {
    if release <= Release::Sf16_1 {
        (psqt + positional) / 16
    } else {
        psqt / 16 + positional / 16
    }
}

fn centipawns(release: Release, value: i32, position: &Position) -> i32 {
    // Rust prints two decimals as C does: the nearest, and the even one of two.
    let printed = |pawn: f64| {
        format!("{:.2}", f64::from(value) / pawn)
            .replace('.', "")
            .parse()
            .unwrap()
    };
    let [c3, c2, c1, c0] = match release {
        Release::Sf12 => return printed(208.0),
        Release::Sf15_1 => return printed(361.0),
        Release::Sf16 => return printed(328.0),
        Release::Sf16_1 => return 100 * value / 356,
        Release::Sf17 => [
            -37.450_518_76,
            121.191_015_39,
            -132.787_835_73,
            420.705_766_92,
        ],
        Release::Sf17_1 => [
            -13.500_301_98,
            40.927_808_83,
            -36.827_535_45,
            386.830_040_70,
        ],
        Release::Sf18 => [
            -72.325_658_36,
            185.938_320_38,
            -144.588_621_93,
            416.449_504_46,
        ],
        Release::Sf19 => [
            -142.720_526_67,
            372.351_763_98,
            -340.710_735_72,
            415.234_902_12,
        ],
        other => unimplemented!("{other:?}"),
    };
    let worth = |(role, pawns)| position.board.by_role(role).count() * pawns;
    let material: usize = Role::ALL.into_iter().zip([1, 3, 3, 5, 9]).map(worth).sum();
    let m = material.clamp(17, 78) as f64 / 58.0;
    (100.0 * f64::from(value) / (((c3 * m + c2) * m + c1) * m + c0)).round() as i32
}

/// What a net that always gives this `positional` says of the starting position.
fn constant(positional: i32) -> Evaluation {
    let mut tensors = Tensors::new(shapes::composed(Generation::A, "PP_3Wide", 16));
    tensors.dense_mut(0, Layer::Fc2).biases_mut()[0] = positional;
    nets::load(&tensors).evaluate(&Board::start())
}

#[test]
fn every_release_scores_by_its_own_rule() {
    let network = nets::load(&nets::random(
        shapes::stockfish(Generation::E, 16),
        Style::Lively,
        1,
    ));
    for position in [games::positions(1500, 1), games::every_piece_count(1)].concat() {
        let evaluation = network.evaluate(&position.to_board());
        for release in RELEASES {
            let scored = evaluation.with_release(release);
            let value = value(release, evaluation.psqt(), evaluation.positional());
            assert_eq!(scored.value(), value, "{scored:?}");
            assert_eq!(
                scored.centipawns(),
                centipawns(release, value, &position),
                "{scored:?}"
            );
        }
    }
}

#[test]
fn known_scores() {
    // Eighths of a pawn lie halfway between two hundredths.
    assert_eq!(
        [26, 78, -26, -78].map(|value| constant(16 * value).centipawns()),
        [12, 38, -12, -38]
    );
    assert_eq!(
        [-123, 15, -15].map(|positional| constant(positional).value()),
        [-7, 0, 0]
    );
    // With all 78 points of material, a pawn is 370.22 in 17, 378.49 in 17.1, 382.37 in 18 and 283.33 in 19.
    let scores = RELEASES.map(|release| constant(16_000).with_release(release).centipawns());
    assert_eq!(scores, [481, 277, 305, 280, 270, 264, 262, 353]);
}

#[test]
fn a_net_scores_as_the_release_of_its_shape() {
    use Generation::{A, B, C, D, E, F, G};
    let known = [
        (A, 256, Release::Sf12),
        (B, 512, Release::Sf12),
        (C, 1024, Release::Sf12),
        (D, 1024, Release::Sf12),
        (E, 1024, Release::Sf15_1),
        (E, 1536, Release::Sf16),
        (E, 2560, Release::Sf16_1),
        (E, 3072, Release::Sf17_1),
        (E, 128, Release::Sf17_1),
        (F, 1024, Release::Sf18),
        (G, 1024, Release::Sf19),
    ];
    for (generation, width, release) in known {
        let network = nets::load(&Tensors::new(shapes::composed(
            generation, "PP_3Wide", width,
        )));
        let evaluation = network.evaluate(&Board::start());
        assert_eq!(
            evaluation,
            evaluation.with_release(release),
            "{generation} {width}"
        );
    }
}

#[test]
fn a_bullet_nets_output_is_already_its_score() {
    let network = nets::load(&nets::random(shapes::bullet("hidden=32"), Style::Lively, 1));
    let evaluation = network.evaluate(&Board::start());
    assert_ne!(evaluation.positional(), 0);
    assert_eq!(
        [evaluation.value(), evaluation.centipawns()],
        [evaluation.positional(); 2]
    );
    assert_eq!(evaluation.with_release(Release::Sf19), evaluation);
}

#[test]
fn the_largest_outputs_keep_their_sign() {
    for positional in [i32::MIN, i32::MAX] {
        for release in RELEASES {
            assert_eq!(
                constant(positional)
                    .with_release(release)
                    .centipawns()
                    .signum(),
                positional.signum()
            );
        }
    }
}
