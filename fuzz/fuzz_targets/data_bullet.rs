//! Training data in bulletformat.
#![no_main]

use nnue_fuzz::{data, seed};
use nnue_train::data::Format;

libfuzzer_sys::fuzz_target!(init: seed("data_bullet", data::seeds(Format::Bullet)), |bytes: &[u8]| {
    data::check(bytes, Format::Bullet);
});
