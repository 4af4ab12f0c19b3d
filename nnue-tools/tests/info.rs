//! `info`, and what every command says about a bad net.

mod common;

use std::path::Path;

use common::nets::{Nets, random};
use common::{Printed, nnue_tools};
use nnue_core::{Backend, Generation};
use nnue_testkit::shapes;
use snapbox::cmd::Command;
use snapbox::file;

fn info(net: &Path) -> Command {
    nnue_tools().arg("info").arg(net)
}

fn small_net() -> Vec<u8> {
    random(&shapes::stockfish(Generation::E, 16)).to_bytes()
}

#[test]
fn a_net_is_described() {
    let nets = Nets::new();
    let mut tensors = random(&shapes::stockfish(Generation::G, 32));
    tensors.set_description(b"two\nlines \x1b[2J\xff").unwrap();
    let described = info(&nets.file("G.nnue", tensors.to_bytes()))
        .assert()
        .success()
        .stderr_eq("");
    // Snapshots read a backslash as a slash.
    described.stdout_eq(file!["snapshots/info.txt"]);
}

#[test]
fn json_gives_the_shape_and_the_back_ends() {
    let nets = Nets::new();
    let backends: Vec<&str> = Backend::available().map(Backend::name).collect();
    for &generation in Generation::ALL {
        let json = info(&nets.stockfish(generation))
            .arg("--json")
            .assert()
            .success()
            .json();
        assert_eq!(json["generation"], generation.to_string());
        assert_eq!(json["width"], 32);
        assert_eq!(json["backends"], serde_json::json!(backends));
    }
    let bullet = random(&shapes::bullet("hidden=48,output-buckets=8")).to_bytes();
    let command = info("-".as_ref()).args(["--json", "--bullet", "output-buckets=8"]);
    let json = command.stdin(bullet).assert().success().json();
    assert_eq!((&json["width"], &json["buckets"]), (&48.into(), &8.into()));
}

#[test]
fn a_name_that_belies_the_contents_gets_a_warning() {
    let nets = Nets::new();
    let misnamed = info(&nets.file("nn-0123456789ab.nnue", small_net()))
        .arg("--json")
        .assert()
        .success();
    let hash = misnamed.json()["sha256"].as_str().unwrap()[..12].to_owned();
    misnamed.says(&["warning", &hash, "not 0123456789ab"]);
    info(&nets.file(&format!("nn-{hash}.nnue"), small_net()))
        .assert()
        .success()
        .stderr_eq("");
}

#[test]
fn a_bad_net_is_named_with_the_cause() {
    let nets = Nets::new();
    let net = small_net();
    let patched = |at: usize, word: u32| [&net[..at], &word.to_le_bytes(), &net[at + 4..]].concat();
    let (cut, end) = (net.len() / 2, net.len().to_string());
    let cases: [(Vec<u8>, &[&str]); 12] = [
        (
            net[..cut].into(),
            &["truncated", &cut.to_string(), "while reading the"],
        ),
        ([&net[..], b"\n"].concat(), &["trailing data", &end]),
        (b"<!DOCTYPE html><html>".into(), &["HTML"]),
        (b"404: Not Found".into(), &["text"]),
        (
            b"version https://git-lfs.github.com/spec/v1\n".into(),
            &["git lfs pull"],
        ),
        (b"\x1f\x8b\x08\0\0\0\0\0".into(), &["gzip"]),
        (b"PK\x03\x04\0\0\0\0net.nnue".into(), &["ZIP"]),
        (
            b"PK\x03\x04\0\0\0\0archive/data.pkl".into(),
            &["PyTorch", "serialize"],
        ),
        (Vec::new(), &["empty"]),
        (
            patched(4, 0x1234_5678),
            &["unknown architecture", "12345678", "HalfKAv2_hm"],
        ),
        (patched(8, u32::MAX), &["description", "limit"]),
        (
            random(&shapes::bullet("hidden=32")).to_bytes(),
            &["bullet", "--bullet"],
        ),
    ];
    let refused = |path: &Path, cause: &[&str]| {
        for command in [
            &["info"][..],
            &["eval", "--net"],
            &["eval", "--in-place", "--net"],
        ] {
            let refusal = nnue_tools()
                .args(command)
                .arg(path)
                .assert()
                .code(1)
                .stdout_eq("");
            refusal.says(&["bad.nnue: "]);
            refusal.says(cause);
        }
    };
    for (bytes, cause) in cases {
        refused(&nets.file("bad.nnue", bytes), cause);
    }
    std::fs::remove_file(nets.path("bad.nnue")).unwrap();
    refused(&nets.path("bad.nnue"), &["os error 2"]);
    std::fs::create_dir(nets.path("bad.nnue")).unwrap();
    refused(&nets.path("bad.nnue"), &["folder"]);
}

#[test]
fn a_wrong_bullet_shape_is_answered_with_those_that_fit() {
    let nets = Nets::new();
    let bytes = random(&shapes::bullet("hidden=32")).to_bytes();
    let refusal = info(&nets.file("net.bin", &bytes))
        .args(["--bullet", "hidden=64"])
        .assert()
        .code(1);
    refusal.says(&["98752", &bytes.len().to_string(), "hidden=32"]);
}

#[test]
fn in_place_use_says_why_it_refuses() {
    let nets = Nets::new();
    let command = nnue_tools()
        .args(["eval", "--in-place", "--net"])
        .arg(nets.stockfish(Generation::G));
    command
        .assert()
        .code(1)
        .says(&["in place", "compressed", "serialize --align"]);
}
