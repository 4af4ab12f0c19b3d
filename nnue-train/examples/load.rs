//! Loads data files once, as a trainer would, and prints how fast that went.
//!
//!     cargo run --release -p nnue-train --example load -- THREADS none|default FILE...

use std::error::Error;
use std::time::Instant;

use nnue_core::features::PieceBlock;
use nnue_train::data::{Loader, SkipRules};

const USAGE: &str = "usage: load THREADS none|default FILE...";

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [threads, skipping, files @ ..] = &arguments[..] else {
        return Err(USAGE.into());
    };
    let rules = match skipping.as_str() {
        "none" => SkipRules::none(),
        "default" => SkipRules::default(),
        _ => return Err(USAGE.into()),
    };

    let start = Instant::now();
    let loader = Loader::builder(files)
        .features(PieceBlock::HALF_KA_V2_HM)
        .skip(rules)
        .threads(threads.parse()?)
        .build()?;
    let mut entries = 0;
    for batch in loader {
        entries += batch?.len();
    }
    let seconds = start.elapsed().as_secs_f64();
    println!(
        "{entries} entries in {seconds:.2} s: {:.2} million a second",
        entries as f64 / seconds / 1e6
    );
    Ok(())
}
