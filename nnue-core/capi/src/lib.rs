//! nnue-core for C and C++. The header, `include/nnue.h`, is generated from this crate, and
//! states the rules for errors, pointers and threads.

#![allow(unsafe_code)]
#![expect(
    clippy::missing_safety_doc,
    reason = "the top of the header has the rules, which are the same for every call"
)]

mod arguments;
mod evaluation;
mod evaluator;
mod network;
mod probe;
mod status;

pub use crate::{arguments::*, evaluation::*, evaluator::*, network::*, probe::*, status::*};

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn nnue_version() -> *const std::ffi::c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
