//! Writes seeded nets, inputs and the plain evaluator's outputs, for tests that are not in Rust.
//!
//! usage: write-cases FOLDER
//!
//! Each net gives `NAME.nnue` (or `NAME.bin`, with its description in `NAME.shape`), and
//! `NAME.positions.txt` and `NAME.trees.txt` for the inputs `positions.fen` and `trees.walk`.

use std::{env, fs, io, path::PathBuf};

use nnue_core::Generation;
use nnue_testkit::{
    games::{self, Root},
    nets::{self, Style},
    plain, shapes,
    walk::{Walk, lines},
};

/// Small enough for a microcontroller's flash.
const BULLET: &str = "hidden=256,output-buckets=8,activation=screlu,mirrored";
/// And no deeper than its RAM allows.
const MOVES: usize = 32;
/// Leaves columns over for every narrower vector.
const WIDTH: usize = 112;

fn main() -> io::Result<()> {
    let folder = env::args_os().nth(1).map(PathBuf::from);
    let folder = folder.ok_or_else(|| io::Error::other("usage: write-cases FOLDER"))?;
    fs::create_dir_all(&folder)?;

    let positions = games::positions(100, 1);
    let walks = (0..4).flat_map(|seed| games::walks(&Root::ALL, MOVES, seed));
    let walks: Vec<_> = walks.collect();
    let nodes: Vec<_> = walks.iter().flat_map(Walk::evaluated_positions).collect();
    fs::write(folder.join("positions.fen"), lines(&positions))?;
    fs::write(folder.join("trees.walk"), lines(&walks))?;

    let mut cases = vec![("bullet.bin".into(), shapes::bullet(BULLET), Style::Lively)];
    for (index, architecture) in shapes::engines(WIDTH).into_iter().enumerate() {
        cases.push((format!("engine-{index}.bin"), architecture, Style::Lively));
    }
    cases.push((
        "described.nnue".into(),
        shapes::engines(WIDTH)[1],
        Style::Lively,
    ));
    for generation in [Generation::A, Generation::E, Generation::G] {
        for style in Style::ALL {
            let file = format!("{generation:?}-{style:?}.nnue").to_lowercase();
            cases.push((file, shapes::stockfish(generation, WIDTH), style));
        }
    }
    for (file, architecture, style) in cases {
        let (path, tensors) = (
            folder.join::<String>(file),
            nets::random(architecture, style, 1),
        );
        match architecture.bullet_spec() {
            None => fs::write(&path, tensors.to_bytes())?,
            Some(_) if path.ends_with("described.nnue") => {
                fs::write(&path, tensors.to_self_describing_bytes())?;
            }
            Some(description) => {
                fs::write(&path, tensors.to_bytes())?;
                fs::write(path.with_extension("shape"), description.to_string())?;
            }
        }
        for (extension, inputs) in [("positions.txt", &positions), ("trees.txt", &nodes)] {
            let outputs = inputs.iter().map(|input| plain::evaluate(&tensors, input));
            fs::write(path.with_extension(extension), lines(outputs))?;
        }
    }
    Ok(())
}
