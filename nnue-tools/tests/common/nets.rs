//! Small seeded random nets in a temporary folder.

use std::path::PathBuf;

use nnue_core::format::Tensors;
use nnue_core::{Architecture, Generation};
use nnue_testkit::nets::{self, Style};
use nnue_testkit::shapes;
use tempfile::TempDir;

pub(crate) struct Nets(TempDir);

impl Nets {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    pub(crate) fn stockfish(&self, generation: Generation) -> PathBuf {
        let tensors = random(&shapes::stockfish(generation, 32));
        self.file(&format!("{generation}.nnue"), tensors.to_bytes())
    }
}

pub(crate) fn random(architecture: &Architecture) -> Tensors {
    nets::random(*architecture, Style::Lively, 1)
}
