//! Training data in marlinformat.
#![no_main]

use nnue_fuzz::{data, seed};
use nnue_train::data::Format;

libfuzzer_sys::fuzz_target!(init: seed("data_marlin", data::seeds(Format::Marlin)), |bytes: &[u8]| {
    data::check(bytes, Format::Marlin);
});
