//! Training for NNUE networks.
