//! Every back end against the plain evaluator, fresh and incrementally.

use nnue_core::{
    Architecture, FtScale, Generation, Layer,
    features::{Block, Orientation, PieceBlock},
    format::{Compression, Tensors},
};
use nnue_testkit::{
    Output,
    games::{self, Root},
    nets::{self, Style},
    plain, shapes,
    walk::{self, Walk},
};

/// Below, at and past one register and one tile of every instruction set, with every kind of tail.
const WIDTHS: [usize; 16] = [
    16, 32, 48, 64, 80, 96, 112, 128, 208, 256, 272, 496, 528, 1024, 1040, 3072,
];

fn check(architecture: &Architecture, style: Style) {
    let seed = architecture.width() as u64;
    check_net(
        nets::random(*architecture, style, seed),
        &format!("{style:?}"),
    );
}

fn check_net(mut tensors: Tensors, weights: &str) {
    let architecture = *tensors.architecture();
    let seed = architecture.width() as u64;
    tensors.set_compression(Compression::None);
    let walks = games::walks(&[Root::Castling, Root::Queens, Root::Pawns], 8, seed);
    let walked: Vec<_> = walks.iter().flat_map(Walk::evaluated_positions).collect();
    let positions = [walked.as_slice(), &games::every_piece_count(seed)].concat();
    let expected: Vec<Output> = positions
        .iter()
        .map(|position| plain::evaluate(&tensors, position))
        .collect();

    for network in nets::load_on_every_backend(&tensors) {
        let case = format!("{architecture}, {weights}, {}", network.backend());
        for (position, &expected) in positions.iter().zip(&expected) {
            assert_eq!(
                Output::from(network.evaluate(&position.to_board())),
                expected,
                "{case}: {position}"
            );
        }
        assert_eq!(
            walk::replay(&network, &walks),
            expected[..walked.len()],
            "{case}: {walks:?}"
        );
    }
}

/// A generation's layers on few rows of both weight types, which makes wide nets cheap.
fn with_few_rows(generation: Generation, width: usize) -> Architecture {
    let pieces = Block::Pieces(PieceBlock::new(
        "Few",
        0x1357_9BDF,
        Orientation::KingOnLeft,
        [0; 64],
    ));
    let blocks = if generation >= Generation::F {
        &[Block::PawnPairs, pieces][..]
    } else {
        &[pieces]
    };
    shapes::of_blocks(generation, blocks, width)
}

#[test]
fn every_generation_at_several_widths() {
    for width in [16, 48, 80, 128, 208] {
        for &generation in Generation::ALL {
            check(&shapes::stockfish(generation, width), Style::Lively);
        }
    }
}

#[test]
fn every_shape_with_every_style_of_weights() {
    for architecture in shapes::all(16) {
        for style in Style::ALL {
            check(&architecture, style);
        }
    }
}

#[test]
fn every_width() {
    for width in WIDTHS {
        for &generation in Generation::ALL {
            check(&with_few_rows(generation, width), Style::Lively);
        }
    }
}

#[test]
fn wide_nets_with_wrapping_sums_and_saturated_activations() {
    for width in [80, 128, 272, 1024] {
        let rescaled = with_few_rows(Generation::E, width)
            .with_ft_scale(FtScale::S255)
            .unwrap();
        let shapes = Generation::ALL
            .iter()
            .map(|&generation| with_few_rows(generation, width));
        for architecture in shapes.chain([rescaled]) {
            for style in [Style::Extreme, Style::Saturated, Style::Arbitrary] {
                check(&architecture, style);
            }
        }
    }
}

/// Four products of 126 and 65 fit 16 bits, and four of 126 and 66 do not. E's bypass shows the sum.
#[test]
fn narrow_nets_on_both_sides_of_the_limit_for_16_bit_sums() {
    for weight in [65, 66, -65, -66] {
        let mut tensors = Tensors::new(with_few_rows(Generation::E, 128));
        tensors.biases_mut().fill(127);
        for fc0 in tensors.layer_mut(Layer::Fc0) {
            fc0.rows_mut().for_each(|row| row.fill(weight));
            fc0.biases_mut().fill(1000 - 128 * 126 * i32::from(weight));
        }
        check_net(tensors, &format!("fc0 all {weight}"));
    }
}

#[test]
fn the_widest_net() {
    for style in [Style::Lively, Style::Saturated] {
        check(&with_few_rows(Generation::B, 32752), style);
    }
}

#[test]
fn bullet_nets_of_any_width() {
    for hidden in [1, 7, 24, 48, 100, 256, 528] {
        for architecture in shapes::bullets(hidden) {
            for style in Style::ALL {
                check(&architecture, style);
            }
        }
    }
}

#[test]
fn engines_nets_at_several_widths() {
    for hidden in [48, 128, 528] {
        let is_small = |shape: &Architecture| shape.features().rows() * hidden < 10 << 20;
        for architecture in shapes::engines(hidden).into_iter().filter(is_small) {
            for style in [Style::Lively, Style::Saturated, Style::Extreme] {
                check(&architecture, style);
            }
        }
    }
}

#[test]
fn every_shift_with_its_largest_ceiling() {
    for shift in 0..=16 {
        let qa = ((128_u32 << shift) - 1).isqrt();
        let shape =
            format!("hidden=208,layers=16:dual/16:crelu,scale=16777216,shift={shift},qa={qa}");
        for style in [Style::Lively, Style::Extreme, Style::Saturated] {
            check(&shapes::bullet(&shape), style);
        }
    }
}

#[test]
fn activations_come_in_file_order() {
    for width in [16, 48, 128, 208] {
        for &generation in Generation::ALL {
            let tensors = nets::random(with_few_rows(generation, width), Style::Lively, 1);
            for network in nets::load_on_every_backend(&tensors) {
                for position in games::positions(4, 1) {
                    let expected = plain::activations(&tensors, &position);
                    let mut actual = vec![0; expected.len()];
                    network.activations(&position.to_board(), &mut actual);
                    let actual: Vec<i32> = actual.into_iter().map(i32::from).collect();
                    assert_eq!(
                        actual,
                        expected,
                        "{generation} {width} {}",
                        network.backend()
                    );
                }
            }
        }
    }
}
