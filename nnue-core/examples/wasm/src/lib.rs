//! The npm package's module, under the name and in the place that it had in version 0.1.0.

#![no_std]

extern crate nnue_wasm;
