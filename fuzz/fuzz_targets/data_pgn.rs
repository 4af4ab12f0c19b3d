//! Training data in PGN.
#![no_main]

use nnue_fuzz::{data, seed};
use nnue_train::data::Format;

const GAMES: [&str; 4] = [
    "[Termination \"time forfeit\"] 1. e2-e4 {31/9 3ms} g8f6 {-M2/9} 0-1[Event \"a\"]\n\n[Event \"b\"]",
    "1. 5254 {[%eval #-3]} e5 {d=9, wv=0.31} 2. Ng1f3 {+0.30 17/28 583} 1-01. d4 *",
    "[Event \"?\"]\n\n1. e4 {book} a6 {-0.5/9 1s} 2. e5 (2. d4) d5 {+M3/20} 3. exd6 $1 1-0\n",
    "[Variant \"Chess960\"]\n[FEN \"1r2k3/7P/8/8/8/8/8/1R2K3 b Bb - 0 9\"]\n9... O-O-O h8=N 0-1\n",
];

libfuzzer_sys::fuzz_target!(init: seed("data_pgn", GAMES), |bytes: &[u8]| {
    data::check(bytes, Format::Pgn);
});
