//! A folder with small checkpoints in it, in which commands run.

#![allow(dead_code, reason = "each test target uses its own part")]

use std::collections::BTreeMap;
use std::fs;

use nnue_core::Generation;
use nnue_testkit::nets::{self, Style};
use nnue_train::model::{Blueprint, FloatNet};
use nnue_train::{checkpoint, export};
use snapbox::cmd::{Command, OutputAssert};
use tempfile::TempDir;

use crate::common::nnue_tools;

pub(crate) fn random_net(blueprint: &Blueprint) -> FloatNet {
    let tensors = nets::random(*blueprint.architecture(), Style::Lively, 1);
    export::dequantize(&tensors)
        .with_features(blueprint.features())
        .unwrap()
}

pub(crate) fn stockfish(generation: Generation, features: &str) -> FloatNet {
    random_net(&Blueprint::stockfish(generation, features.parse().unwrap(), 16).unwrap())
}

pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Holds `e.safetensors`, a factorized net of generation E.
    pub(crate) fn new() -> Self {
        Self::empty().with("e.safetensors", &stockfish(Generation::E, "HalfKAv2_hm^"))
    }

    pub(crate) fn with(self, name: &str, net: &FloatNet) -> Self {
        checkpoint::save(self.path(name), net, &[], &BTreeMap::new()).unwrap();
        self
    }

    pub(crate) fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    /// The binary, with the words of `line` as its arguments.
    pub(crate) fn command(&self, line: &str) -> Command {
        nnue_tools()
            .current_dir(self.0.path())
            .args(line.split_whitespace())
    }

    #[track_caller]
    pub(crate) fn run(&self, line: &str) -> OutputAssert {
        self.command(line).assert().success()
    }

    /// Runs a command that must fail with `status` and leave no file behind.
    #[track_caller]
    pub(crate) fn fail(&self, status: i32, line: &str) -> OutputAssert {
        let before = self.names();
        let output = self.command(line).assert().code(status);
        assert_eq!(self.names(), before);
        output
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    /// Writes a `.npy` file, valid as a permutation or not.
    pub(crate) fn write_order(&self, name: &str, order: &[i64]) {
        let header = format!(
            "{{'descr': '<i8', 'fortran_order': False, 'shape': ({},), }}",
            order.len()
        );
        let mut bytes = [
            b"\x93NUMPY\x01\0\x76\0",
            format!("{header:117}\n").as_bytes(),
        ]
        .concat();
        bytes.extend(order.iter().flat_map(|index| index.to_le_bytes()));
        self.write(name, bytes);
    }

    #[track_caller]
    pub(crate) fn assert_same(&self, first: &str, second: &str) {
        assert!(
            self.read(first) == self.read(second),
            "{first} and {second} differ"
        );
    }

    pub(crate) fn names(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}
