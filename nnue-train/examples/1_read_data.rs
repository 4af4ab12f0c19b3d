//! Reads training data: entry by entry, and then as the shuffled batches that a trainer takes.
//!
//!     cargo run --release -p nnue-train --example 1_read_data [-- FILE]

use std::error::Error;

use nnue_core::Color;
use nnue_core::features::PieceBlock;
use nnue_train::data::{Loader, ReadOptions, Reader, SkipRules};

/// A few model-labelled games, from `nnue-tools data generate`.
const GAMES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/games.binpack");

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).unwrap_or(GAMES.into());

    // A reader takes any format, and gives the entries in the file's order.
    for entry in Reader::open(&path, &ReadOptions::default())?.take(3) {
        let entry = entry?;
        println!("{}: {}, {:?}", entry.fen(), entry.score(), entry.result());
    }

    // A loader skips checks and captures, shuffles, and finds the first layer's active rows.
    let loader = Loader::builder([&path])
        .features(PieceBlock::HALF_KA_V2_HM)
        .skip(SkipRules::fixed())
        .batch_size(4096)
        .build()?;
    for batch in loader.take(2) {
        let batch = batch?;
        println!("a batch of {} entries, of which the first has", batch.len());
        println!(
            "  score {} and outcome {}",
            batch.scores()[0],
            batch.outcomes()[0]
        );
        println!(
            "  White's rows {:?}",
            &batch.indices(Color::White)[..batch.width()]
        );
    }
    Ok(())
}
