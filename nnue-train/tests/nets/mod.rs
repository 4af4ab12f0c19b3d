//! Small random nets and boards.

#![allow(dead_code, reason = "each test target uses its own part")]

use nnue_core::features::{FeatureSet, Orientation, PieceBlock};
use nnue_core::{Board, FtScale, Generation, Move};
use nnue_train::features::Features;
use nnue_train::model::{Blueprint, FloatNet, Param};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shakmaty::{CastlingMode, Chess, Position};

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

/// The moves of a random game that prefers captures, so that it passes through every bucket.
pub(crate) fn game(seed: u64) -> Vec<Move> {
    let (mut rng, mut position) = (ChaCha8Rng::seed_from_u64(seed), Chess::default());
    let play = || {
        let moves = position.legal_moves();
        let mv = *moves
            .choose_weighted(&mut rng, |mv| if mv.is_capture() { 8 } else { 1 })
            .ok()?;
        position.play_unchecked(mv);
        mv.to_uci(CastlingMode::Standard).to_string().parse().ok()
    };
    std::iter::from_fn(play).take(150).collect()
}

pub(crate) fn boards() -> Vec<Board> {
    let mut boards = vec![Board::from_fen("4k3/8/8/8/8/8/8/4K3 b").unwrap()];
    for seed in 0..2 {
        let mut board = Board::start();
        for (ply, mv) in game(seed).into_iter().enumerate() {
            board.play(mv).unwrap();
            boards.extend((ply % 3 == 0).then_some(board));
        }
    }
    boards
}
