//! Training data in tables and lists of positions.
#![no_main]

use nnue_fuzz::{data, seed};
use nnue_train::data::Format;

const LISTS: [&str; 4] = [
    "4k3/8/8/8/8/8/4P3/4K3 w - - 0 1 [1.0] 30\n",
    "1r2k3/8/8/8/8/8/8/1R2K3 b Bb - hmvc 9; fmvn 60; ce -25; c9 \"1/2-1/2\";\n",
    "fen,move,white_eval,stm_result\n\"r3k3/8/8/8/8/8/8/4K3 b q - 0 1\",e8c8,#-3,2\n",
    "white_wdl;fen;stm_score\n0,5;4k3/8/8/8/8/8/4P3/4K3 b;-0,31\n",
];

libfuzzer_sys::fuzz_target!(init: seed("data_labelled", LISTS), |bytes: &[u8]| {
    data::check(bytes, Format::Labelled);
});
