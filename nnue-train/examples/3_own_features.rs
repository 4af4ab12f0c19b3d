//! Trains a net on a feature block of one's own, in a loop of one's own, and loads the result.
//!
//!     cargo run --release -p nnue-train --example 3_own_features [-- FILE]

use std::error::Error;

use nnue_core::features::{FeatureSet, Orientation, PieceBlock};
use nnue_core::{Board, Generation};
use nnue_train::data::{Loader, SkipRules};
use nnue_train::export;
use nnue_train::features::Features;
use nnue_train::model::{Blueprint, FloatNet};
use nnue_train::train::{Compute, Optimizer, Settings, Trainer};

/// A few model-labelled games, from `nnue-tools data generate`.
const GAMES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/games.binpack");

/// A row for each piece on each square, twice: with the own king on its back rank, and off it.
fn home_or_away() -> FeatureSet {
    // Any number will do. A file carries it, so that it cannot be loaded with other features.
    const WORD: u32 = 0x6A3D_91C7;
    let king_buckets = std::array::from_fn(|square| u8::from(square >= 8));
    PieceBlock::new("HomeOrAway", WORD, Orientation::KingOnLeft, king_buckets).into()
}

fn main() -> Result<(), Box<dyn Error>> {
    let data = std::env::args_os().nth(1).unwrap_or(GAMES.into());
    let loader = Loader::builder([data])
        .skip(SkipRules::fixed())
        .shuffle_buffer(20_000)
        .batch_size(1000)
        .cyclic(true)
        .build()?;

    // Factorizing adds rows that both buckets share. Export folds them in.
    let features = Features::from(home_or_away()).factorized();
    let net = FloatNet::initial(Blueprint::stockfish(Generation::E, features, 32)?, 1);
    let settings = Settings::default()
        .with_optimizer(Optimizer::Adam)
        .with_lr(3e-3);
    let mut trainer = Trainer::new(net, settings, Compute::Fast)?;
    for (step, batch) in (0..=80).zip(loader) {
        let loss = trainer.step(batch?.entries())?;
        if step % 20 == 0 {
            println!("step {step}: loss {loss:.5}");
        }
    }
    let file = export::quantize(&trainer.into_net()?)?.tensors().to_bytes();

    // The file cannot describe a block of your own, so the engine names it too.
    let network = nnue_core::Loader::new()
        .features(home_or_away())
        .load(&file)?;
    let board = Board::from_fen("rnb1kbnr/pppppppp/8/8/8/8/PPPPPPPP/RNBQKBNR w")?;
    println!("a queen up: {}", network.evaluate(&board).value());
    Ok(())
}
