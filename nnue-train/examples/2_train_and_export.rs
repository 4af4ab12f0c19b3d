//! Trains a small net of Stockfish's kind, writes it as a `.nnue` file, and evaluates with that.
//!
//!     cargo run --release -p nnue-train --example 2_train_and_export [-- FILE]

use std::error::Error;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use nnue_core::{Board, Generation, Network};
use nnue_train::data::SkipRules;
use nnue_train::model::{Blueprint, FloatNet};
use nnue_train::train::{Event, Optimizer, Resources, Run, Settings};
use nnue_train::{export, output};

/// A few model-labelled games, from `nnue-tools data generate`.
const GAMES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/games.binpack");

fn main() -> Result<(), Box<dyn Error>> {
    let data = std::env::args_os().nth(1).unwrap_or(GAMES.into());
    let folder = Path::new("target/example-net");
    std::fs::create_dir_all(folder)?;

    // The defaults are for billions of positions. These suit a few thousand.
    let settings = Settings::default()
        .with_data(vec![data.into()])
        .with_skipping(SkipRules::fixed())
        .with_shuffle_buffer(20_000)
        .with_max_epochs(4)
        .with_epoch_size(20_000)
        .with_batch_size(1000)
        .with_optimizer(Optimizer::Adam)
        .with_lr(3e-3);

    // Stockfish 16's layers, 32 neurons wide. The `^` shares what is learnt among king squares.
    let blueprint = Blueprint::stockfish(Generation::E, "HalfKAv2_hm^".parse()?, 32)?;
    let net = FloatNet::initial(blueprint, settings.seed());

    // A run holds some games out, and saves a checkpoint in the folder after each epoch.
    let mut run = Run::start(net, settings, Resources::new(folder))?;
    run.train(&AtomicBool::new(false), |event| {
        if let Event::Epoch([.., epoch]) = event
            && let Some((loss, held_out)) = epoch.train_loss().zip(epoch.validation_loss())
        {
            let number = epoch.clock().epochs();
            println!("epoch {number}: loss {loss:.5} ({held_out:.5} on held-out games)");
        }
        Ok(())
    })?;

    let path = folder.join("example.nnue");
    let quantized = export::quantize(run.finish()?.net())?;
    output::write(&path, quantized.tensors().to_bytes())?;
    println!("wrote {}", path.display());

    // From here on, an engine needs only nnue-core.
    let network = Network::open(&path)?;
    let board = Board::from_fen("rnb1kbnr/pppppppp/8/8/8/8/PPPPPPPP/RNBQKBNR w")?;
    println!("a queen up: {}", network.evaluate(&board).value());
    Ok(())
}
