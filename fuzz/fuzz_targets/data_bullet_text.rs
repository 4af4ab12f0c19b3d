//! Training data in bullet's text form.
#![no_main]

use nnue_fuzz::{data, seed};
use nnue_train::data::Format;

libfuzzer_sys::fuzz_target!(init: seed("data_bullet_text", data::seeds(Format::BulletText)), |bytes: &[u8]| {
    data::check(bytes, Format::BulletText);
});
