//! Training data in `.binpack`.
#![no_main]

use nnue_fuzz::{data, seed};
use nnue_train::data::Format;

libfuzzer_sys::fuzz_target!(init: seed("data_binpack", data::seeds(Format::Binpack)), |bytes: &[u8]| {
    data::check(bytes, Format::Binpack);
});
