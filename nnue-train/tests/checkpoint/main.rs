//! Our checkpoints, nnue-pytorch's layouts, and damaged files.

mod damage;
mod layouts;
#[path = "../nets/mod.rs"]
mod nets;
mod own;
mod released;

use std::io::Cursor;

use nnue_train::checkpoint::{self, Checkpoint, Options};
use nnue_train::model::FloatNet;

fn both_formats(net: &FloatNet) -> [Vec<u8>; 2] {
    let (mut safetensors, mut pt) = (Vec::new(), Vec::new());
    let notes = [("note".into(), "é\n\"".into())].into();
    checkpoint::write_safetensors(&mut safetensors, net, &[], &notes).unwrap();
    checkpoint::write_pt(&mut pt, net, &notes).unwrap();
    [safetensors, pt]
}

fn read_as(bytes: &[u8], features: Option<&str>) -> Result<Checkpoint, String> {
    let options = Options::default().features(features.map(|name| name.parse().unwrap()));
    options
        .read(Cursor::new(bytes), "file")
        .map_err(|error| error.to_string())
}

#[track_caller]
fn refused(bytes: &[u8], expected: &str) {
    let error = read_as(bytes, None).unwrap_err();
    assert!(
        error.starts_with("file: ") && error.contains(expected),
        "{error}"
    );
}
