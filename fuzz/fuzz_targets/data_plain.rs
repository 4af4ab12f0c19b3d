//! Training data in `.plain`.
#![no_main]

use nnue_fuzz::{data, seed};
use nnue_train::data::Format;

libfuzzer_sys::fuzz_target!(init: seed("data_plain", data::seeds(Format::Plain)), |bytes: &[u8]| {
    data::check(bytes, Format::Plain);
});
