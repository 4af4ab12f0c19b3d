//! Small random nets and boards.

#![allow(dead_code, reason = "each test target uses its own part")]

use nnue_core::features::{FeatureSet, Orientation, PieceBlock};
use nnue_core::{Board, FtScale, Generation};
use nnue_testkit::games;
use nnue_train::features::Features;
use nnue_train::model::{Blueprint, FloatNet, Param};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub(crate) fn stockfish(generation: Generation, features: &str) -> Blueprint {
    Blueprint::stockfish(generation, features.parse().unwrap(), 16).unwrap()
}

pub(crate) fn bullet(spec: &str, factorized: bool) -> Blueprint {
    Blueprint::bullet(spec.parse().unwrap(), factorized).unwrap()
}

/// Every generation as released, other scales and sets, and bullet's shapes.
pub(crate) fn blueprints() -> Vec<Blueprint> {
    let released = |&generation: &Generation| {
        Blueprint::stockfish(
            generation,
            Features::from(generation.features()).factorized(),
            16,
        )
        .unwrap()
    };
    let king_buckets = format!("{}2", "0/0/1/1/".repeat(7) + "2/2/2/");
    let others = [
        stockfish(Generation::E, "HalfKAv2_hm")
            .with_ft_scale(FtScale::S255)
            .unwrap(),
        stockfish(Generation::G, "HalfKAv2_hm^")
            .with_ft_scale(FtScale::S127)
            .unwrap(),
        stockfish(Generation::A, "HalfKA^"),
        stockfish(Generation::E, "HalfKP^+HalfKA"),
        stockfish(Generation::B, "HalfKAv2_hm^+PP_3Wide"),
        bullet("hidden=24,activation=crelu", false),
        bullet(
            &format!(
                "hidden=16,output-buckets=8,untransposed,mirrored,king-buckets={king_buckets}"
            ),
            true,
        ),
    ];
    Generation::ALL.iter().map(released).chain(others).collect()
}

/// A block that the library does not know by name.
pub(crate) fn own_features() -> Features {
    let ranks = std::array::from_fn(|square| square as u8 / 8);
    Features::from(FeatureSet::from(PieceBlock::new(
        "KingRank",
        0x51C3_77A0,
        Orientation::KingOnLeft,
        ranks,
    )))
    .factorized()
}

/// Every value is random, and so sized that most activations are neither 0 nor 1.
pub(crate) fn random_net(blueprint: Blueprint) -> FloatNet {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut net = FloatNet::initial(blueprint, 1);
    for (param, values) in net.iter_mut() {
        let range = match param {
            Param::InputWeight => -0.06..0.06,
            Param::InputBias => 0.3..0.9,
            Param::OutputWeight => -1.0..1.0,
            _ => -0.4..0.4,
        };
        values.fill_with(|| rng.random_range(range.clone()));
    }
    net
}

/// Boards of every bucket, from two bare kings up.
pub(crate) fn boards() -> Vec<Board> {
    let positions = games::every_piece_count(1)
        .into_iter()
        .chain(games::positions(60, 1));
    positions.map(|position| position.to_board()).collect()
}
