//! Training data in viriformat.
#![no_main]

use nnue_fuzz::{data, seed};
use nnue_train::data::Format;

libfuzzer_sys::fuzz_target!(init: seed("data_viri", data::seeds(Format::Viri)), |bytes: &[u8]| {
    data::check(bytes, Format::Viri);
});
