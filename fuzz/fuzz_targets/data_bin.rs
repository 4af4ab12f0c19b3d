//! Training data in `.bin`.
#![no_main]

use nnue_fuzz::{data, seed};
use nnue_train::data::Format;

libfuzzer_sys::fuzz_target!(init: seed("data_bin", data::seeds(Format::Bin)), |bytes: &[u8]| {
    data::check(bytes, Format::Bin);
});
