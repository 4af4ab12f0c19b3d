//! NNUE evaluation.
