//! Whole checkpoint files: the safetensors header, the ZIP archive and our metadata.

#![no_main]

use std::collections::BTreeMap;
use std::io::Cursor;

use libfuzzer_sys::fuzz_target;
use nnue_train::checkpoint::{self, Options};
use nnue_train::model::{Blueprint, FloatNet};

fn files(net: &FloatNet) -> [Vec<u8>; 2] {
    let (mut safetensors, mut pt) = (Vec::new(), Vec::new());
    checkpoint::write_safetensors(&mut safetensors, net, &[], &BTreeMap::new()).unwrap();
    checkpoint::write_pt(&mut pt, net, &BTreeMap::new()).unwrap();
    [safetensors, pt]
}

/// The smallest net there is.
fn seeds() -> [Vec<u8>; 2] {
    let blueprint = Blueprint::bullet("hidden=1".parse().unwrap(), false).unwrap();
    files(&FloatNet::initial(blueprint, 0))
}

fuzz_target!(init: nnue_fuzz::seed("checkpoint", seeds()), |bytes: &[u8]| {
    let read = |bytes| Options::default().read(Cursor::new(bytes), "fuzz");
    if let Ok(checkpoint) = read(bytes.to_vec()) {
        // Compared as bytes, because a weight may be NaN.
        let written = files(checkpoint.net());
        for file in written.clone() {
            assert!(files(read(file).unwrap().net()) == written);
        }
        let _ = nnue_train::export::quantize(checkpoint.net());
    }
});
