//! What all commands share: usage errors, completions and closed pipes.

mod common;

use std::process::Command;

use common::{BINARY, Printed, nnue_tools};

#[test]
fn bad_usage_exits_with_2() {
    nnue_tools()
        .assert()
        .code(2)
        .stdout_eq("")
        .says(&["Usage:"]);
    let misspelt = nnue_tools().arg("completion").assert().code(2);
    misspelt.says(&["completions"]);
}

#[test]
fn completions_exist_for_every_shell() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = nnue_tools().args(["completions", shell]).assert().success();
        assert!(script.out().contains("nnue-tools"), "{shell}");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = Command::new(BINARY);
    let output = command
        .args(["completions", "bash"])
        .stdout(writer)
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(0));
    assert_eq!(output.stderr, b"");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let full = std::fs::File::create("/dev/full").unwrap();
    let mut command = Command::new(BINARY);
    let output = command
        .args(["completions", "bash"])
        .stdout(full)
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(output.stderr.starts_with(b"error: standard output: "));
}
