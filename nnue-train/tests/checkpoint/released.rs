//! A file of each version of our formats still opens, and means what it meant.
//!
//! Release 0.1.0 wrote the files in `released/` and computed the values here. They never change: a
//! new version of a format adds its own. The nets' weights are a pattern, or trained for a few
//! steps on `games.binpack`, which is model-labelled.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use flate2::read::GzDecoder;
use nnue_core::{Board, Network};
use nnue_train::checkpoint::Checkpoint;
use nnue_train::data::{Entry, Loader, SkipRules};
use nnue_train::export;
use nnue_train::train::{Event, Resources, Run, Saved};

use crate::read_as;

fn stored(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    folder.join("tests/checkpoint/released").join(name)
}

fn contents(name: &str) -> Vec<u8> {
    let bytes = std::fs::read(stored(name)).unwrap();
    if stored(name).extension() != Some("gz".as_ref()) {
        return bytes;
    }
    let mut unpacked = Vec::new();
    GzDecoder::new(&bytes[..])
        .read_to_end(&mut unpacked)
        .unwrap();
    unpacked
}

fn board() -> Board {
    Board::from_fen("r1b1k2r/pp3ppp/2n5/3p4/8/2N2N2/PP3PPP/R2QKB1R b").unwrap()
}

#[track_caller]
fn assert_close(found: f32, released: f32) {
    assert!(
        (found / released - 1.0).abs() < 1e-4,
        "{found} was {released}"
    );
}

#[test]
fn checkpoints_of_version_1_give_the_same_scores_and_exports() {
    for (name, export, score) in [
        ("net-v1.safetensors.gz", "net-v1.nnue.gz", -0.160_556_94),
        ("run-v1.safetensors", "run-v1.bin", -0.061_887_31),
        ("run-v1.pt", "run-v1.bin", -0.061_887_31),
    ] {
        let checkpoint = read_as(&contents(name), None).unwrap();
        assert!(checkpoint.unused().is_empty());
        assert_close(checkpoint.net().evaluate(&[board()]).unwrap()[0], score);
        let quantized = export::quantize(checkpoint.net()).unwrap();
        assert!(quantized.tensors().to_bytes() == contents(export), "{name}");
    }
}

/// Only its label tells this net's transformer scale.
#[test]
fn a_net_with_a_label_of_version_1_gives_the_same_value() {
    let network = Network::from_bytes(&contents("net-v1.nnue.gz")).unwrap();
    assert_eq!(network.evaluate(&board()).value(), -103);
}

/// It was stopped in the middle of its second epoch.
#[test]
fn a_run_of_version_1_goes_on_as_it_would_have() {
    let checkpoint = Checkpoint::open(stored("run-v1.safetensors")).unwrap();
    let saved = Saved::try_from(checkpoint).unwrap();
    assert_eq!((saved.clock().epochs(), saved.clock().steps()), (1, 11));

    let folder = tempfile::tempdir().unwrap();
    let settings = saved.settings().clone();
    let settings = settings.with_data(vec![stored("games.binpack")]);
    let mut run = Run::resume(saved, settings, Resources::new(folder.path())).unwrap();
    assert!(run.restarts().is_empty());
    let mut losses = Vec::new();
    run.train(&AtomicBool::new(false), |event| {
        if let Event::Epoch([.., epoch]) = event {
            losses.extend(epoch.train_loss());
        }
        Ok(())
    })
    .unwrap();

    assert_eq!(losses.len(), 2);
    assert_close(losses[0], 0.109_218_06);
    assert_close(losses[1], 0.075_977_53);
    let net = run.finish().unwrap().into_net();
    assert_close(net.evaluate(&[board()]).unwrap()[0], -0.064_253_695);
}

/// It was saved in the second pass, with part of a shuffle buffer handed out.
#[test]
fn a_loader_state_of_version_1_goes_on_with_the_same_entries() {
    let state = contents("loader-v1.json");
    let mut loader = Loader::builder([stored("games.binpack")])
        .skip(SkipRules::fixed().random(1))
        .seed(7)
        .shuffle_buffer(100)
        .batch_size(8)
        .cyclic(true)
        .resume(serde_json::from_slice(&state).unwrap())
        .build()
        .unwrap();
    let mut scores_after = |skipped| -> Vec<_> {
        let batch = loader.nth(skipped).unwrap().unwrap();
        batch.entries().iter().map(Entry::score).collect()
    };
    assert_eq!(
        scores_after(0),
        [-3152, 263, 2365, 2422, 2130, -160, -49, 0]
    );
    assert_eq!(
        scores_after(100),
        [-2439, -2971, 1723, 135, -2462, -246, -1921, 2439]
    );
}
