//! `verify`, on a random net whose digests come from the plain evaluator.

mod common;

use std::sync::LazyLock;

use common::nets::{Nets, random};
use common::{Printed, nnue_tools};
use nnue_core::{Backend, Generation};
use nnue_testkit::fixtures::official_nets;
use nnue_testkit::{plain, shapes, walk};
use sha2::{Digest, Sha256};
use snapbox::cmd::Command;

struct Sample {
    net: Vec<u8>,
    hash: String,
    stress_digest: String,
}

static SAMPLE: LazyLock<Sample> = LazyLock::new(|| {
    let tensors = random(&shapes::stockfish(Generation::E, 32));
    let walks = walk::parse(
        &nnue_tools()
            .args(["walk", "stress"])
            .assert()
            .success()
            .out(),
    );
    let positions = walks.iter().flat_map(walk::Walk::evaluated_positions);
    let outputs = walk::lines(positions.map(|position| plain::evaluate(&tensors, &position)));
    let net = tensors.to_bytes();
    Sample {
        hash: format!("{:x}", Sha256::digest(&net))[..12].into(),
        net,
        stress_digest: format!("{:x}", Sha256::digest(outputs)),
    }
});

fn verify(cache: &Nets) -> Command {
    nnue_tools().arg("verify").env("NNUE_NETS", cache.path(""))
}

fn verify_against(cache: &Nets, digests: &str) -> Command {
    verify(cache)
        .arg("--digests")
        .arg(cache.file("digests.txt", digests))
}

#[test]
fn every_back_end_is_held_to_the_digest() {
    let Sample {
        net,
        hash,
        stress_digest,
    } = &*SAMPLE;
    let cache = Nets::new();
    cache.file(&format!("nn-{hash}.nnue"), net);
    let verdicts = |verdict: &str| {
        walk::lines(
            Backend::available().map(|backend| format!("{hash:14}{:14}{verdict}", backend.name())),
        )
    };

    let digests = format!(
        "\u{feff}# ours\r\nnnue-digests 1\r\n{hash}\tStress {}\r\nsf19 stress {stress_digest}",
        stress_digest.to_uppercase()
    );
    let run = verify_against(&cache, &digests).assert().success();
    assert!(
        run.out()
            .starts_with(&(verdicts("ok") + "exact: 1 net on ")),
        "{}",
        run.out()
    );
    run.says(&["not checked", "fetch sf19`"]);

    let digests = format!("nnue-digests 1\n{hash} stress {}", "0".repeat(64));
    let run = verify_against(&cache, &digests).assert().code(1);
    assert_eq!(run.out(), verdicts("DIFFERS on stress"));
    run.says(&["the outputs differ"]);
}

#[test]
fn nothing_checked_is_no_success() {
    let cache = Nets::new();
    let all: Vec<_> = official_nets().map(|(name, _)| name).collect();
    let all = all.join(" ");
    verify(&cache)
        .assert()
        .code(1)
        .says(&["no net to check", &format!("fetch {all}`")]);
    verify(&cache)
        .arg("sf19")
        .assert()
        .code(1)
        .says(&["fetch sf19"]);
    verify(&cache)
        .arg("0123456789ab")
        .assert()
        .code(1)
        .says(&["no digest for 0123456789ab"]);
}

#[test]
fn a_damaged_net_is_not_blamed_on_the_build() {
    let cache = Nets::new();
    let (name, hash) = official_nets().next().unwrap();
    cache.file(&format!("nn-{hash}.nnue"), &SAMPLE.net);
    let run = verify(&cache).arg(name).assert().code(1).stdout_eq("");
    run.says(&[hash, "does not match its hash"]);
}

#[test]
fn bad_digests_are_refused() {
    let (cache, digest) = (Nets::new(), "0".repeat(64));
    for (text, cause) in [
        ("", "does not start with `nnue-digests 1`"),
        ("nnue-digests 2", "does not start with"),
        ("nnue-digests 1", "no digest in it"),
        (
            "nnue-digests 1\nsf19 search",
            "line 2: `sf19 search` is not",
        ),
        ("nnue-digests 1\nsf19 search 12", "`12` is not a SHA-256"),
        (
            &format!("nnue-digests 1\nsf19 run {digest}"),
            "`run` is not a built-in walk",
        ),
        (
            &format!("nnue-digests 1\nsf99 search {digest}"),
            "`sf99` is neither",
        ),
    ] {
        verify_against(&cache, text)
            .assert()
            .code(1)
            .says(&["digests.txt", cause]);
    }
}
