//! Runs the binary as a user would.

#![allow(dead_code, reason = "each test target uses its own part")]

pub(crate) mod nets;

use snapbox::cmd::{Command, OutputAssert};

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_nnue-tools");

/// The binary, ready for arguments: `nnue_tools().args([…]).assert().success().stdout_eq(…)`.
pub(crate) fn nnue_tools() -> Command {
    Command::new(BINARY)
}

/// What a finished command printed.
pub(crate) trait Printed {
    fn out(&self) -> String;
    fn err(&self) -> String;

    fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out()).expect("standard output is JSON")
    }

    /// Checks that standard error mentions each of `parts`.
    #[track_caller]
    fn says(&self, parts: &[&str]) {
        let message = self.err();
        for part in parts {
            assert!(message.contains(part), "no {part:?} in {message:?}");
        }
    }
}

impl Printed for OutputAssert {
    fn out(&self) -> String {
        String::from_utf8_lossy(&self.get_output().stdout).into_owned()
    }

    fn err(&self) -> String {
        String::from_utf8_lossy(&self.get_output().stderr).into_owned()
    }
}
