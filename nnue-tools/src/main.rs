//! Command-line tools for NNUE networks.

fn main() {}
