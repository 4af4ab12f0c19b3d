//! Training data in bzip2, xz and ZIP.
#![no_main]

use nnue_fuzz::{data, seed};
use nnue_train::data::Format;

const ARCHIVES: [&[u8]; 5] = [
    include_bytes!("../../nnue-train/tests/data/archives/games.bz2"),
    include_bytes!("../../nnue-train/tests/data/archives/games.xz"),
    include_bytes!("../../nnue-train/tests/data/archives/macos.zip"),
    include_bytes!("../../nnue-train/tests/data/archives/stored64.zip"),
    include_bytes!("../../nnue-train/tests/data/archives/streamed64.zip"),
];

libfuzzer_sys::fuzz_target!(init: seed("data_archive", ARCHIVES), |bytes: &[u8]| {
    data::check(bytes, Format::Pgn);
});
