//! `nnue._native`, the compiled part of the Python package. `nnue/_native.pyi` has its types.

#![cfg(feature = "module")]
#![allow(
    clippy::doc_markdown,
    clippy::needless_pass_by_value,
    reason = "these are Python's docstrings, and PyO3 hands arguments over by value"
)]

mod background;
mod convert;
mod data;
mod evaluator;
mod many;
mod network;
mod weights;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::io::Write;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        data::{Entry, Loader, Reader},
        evaluator::{Evaluation, Evaluator},
        network::{Explanation, Network},
    };

    /// Carries out a command line of nnue-tools, which takes over the process.
    #[pyfunction]
    fn run(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        let status = py.detach(|| nnue_tools::run(arguments));
        // A Rust program does this as it ends, and as there, a failure has nowhere to go.
        let _ = std::io::stdout().flush();
        status
    }
}
