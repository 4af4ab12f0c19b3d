//! `serialize` and `cross-check` against nnue-pytorch's files, the official nets and Stockfish.

mod common;
mod float_nets;

use std::{fs, io};

use common::Printed;
use float_nets::Folder;
use nnue_testkit::fixtures;
use sha2::{Digest, Sha256};

fn sha256(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

fn with_tiny_checkpoints() -> Folder {
    let folder = Folder::empty();
    let packed = fs::File::open(fixtures::path("data/tiny.ckpt.gz")).unwrap();
    let mut unpacked = fs::File::create(folder.path("tiny.ckpt")).unwrap();
    io::copy(&mut flate2::read::GzDecoder::new(packed), &mut unpacked).unwrap();
    fs::copy(fixtures::path("data/tiny.pt"), folder.path("tiny.pt")).unwrap();
    folder
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn exports_equal_nnue_pytorchs_byte_for_byte() {
    let folder = with_tiny_checkpoints();
    folder.write_order("order.npy", &[5, 2, 7, 0, 3, 6, 1, 4]);
    folder.run("serialize tiny.ckpt ours.safetensors");
    folder.run("serialize tiny.pt ours.pt");
    let expected = fs::read(fixtures::path("data/tiny.nnue")).unwrap();
    let description = nnue_core::Loader::new()
        .inspect(&expected)
        .unwrap()
        .description();
    for source in ["tiny.ckpt", "tiny.pt", "ours.safetensors", "ours.pt"] {
        for (flags, hash) in [
            ("", sha256(&expected).as_str()),
            (
                "--ft_compression none",
                "c31e4dca3e6493e7979dbd1594b9c49471279f0212617bb905243c04685fc919",
            ),
            (
                "--ft_perm order.npy",
                "eded1c007d0af891d5089a7bebae5abc23fa1e3d895bfbaf9faa4a9ba177a899",
            ),
        ] {
            let command = folder.command(&format!(
                "serialize {source} out.nnue --ft-scale 255 {flags}"
            ));
            command
                .args(["--description", str::from_utf8(description).unwrap()])
                .assert()
                .success();
            assert_eq!(sha256(&folder.read("out.nnue")), hash, "{source} {flags}");
        }
    }
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn the_default_export_has_the_scale_that_stockfish_needs() {
    let folder = with_tiny_checkpoints();
    for source in ["tiny.ckpt", "tiny.pt"] {
        assert!(
            folder
                .run(&format!("serialize {source} out.nnue"))
                .out()
                .contains("scale 127")
        );
        let command = folder.command(&format!(
            "cross-check --checkpoint {source} --net out.nnue --count 200 --json --data"
        ));
        let report = command
            .arg(fixtures::path("data/tiny.float.txt"))
            .assert()
            .success()
            .json();
        assert_eq!(
            format!("{:.0}", report["mean_error"].as_f64().unwrap()),
            "13"
        );
    }
}

#[test]
#[ignore = "needs NNUE_NETS and NNUE_FIXTURES"]
fn official_nets_are_rewritten_exactly_and_survive_floats() {
    for (name, _) in fixtures::official_nets() {
        let (folder, net) = (Folder::empty(), fixtures::net(name));
        for target in ["copy.nnue", "float.safetensors"] {
            folder
                .command("serialize")
                .arg(&net)
                .arg(target)
                .assert()
                .success()
                .stderr_eq("");
        }
        assert!(
            folder.read("copy.nnue") == fs::read(&net).unwrap(),
            "{name}"
        );

        folder
            .run("serialize float.safetensors back.nnue")
            .stderr_eq("");
        for (input, golden) in [("positions.fen", "positions"), ("stress.walk", "stress")] {
            let command = folder
                .command("eval --raw --net back.nnue --input")
                .arg(fixtures::path(&format!("golden/{input}")));
            let expected = fixtures::text(&format!("golden/{name}.{golden}.txt"));
            assert!(
                command.assert().success().out() == expected,
                "{name} on {input}"
            );
        }
    }
}

#[test]
#[ignore = "needs NNUE_NETS, NNUE_FIXTURES and Debian's stockfish"]
fn stockfish_evaluates_an_export_as_we_do() {
    let folder = Folder::empty();
    // Not the net that it has built in, so that ignoring `EvalFile` would show.
    folder
        .command("serialize --generation E")
        .arg(fixtures::net("sf15"))
        .arg("net.safetensors")
        .assert()
        .success();
    let command = folder.command(
        "cross-check --checkpoint net.safetensors --engine /usr/games/stockfish --json --data",
    );
    let report = command
        .arg(fixtures::path("data/small.binpack"))
        .assert()
        .success()
        .json();
    assert_eq!(report["engine_agrees"], 100);
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn engines_nets_come_back_byte_for_byte() {
    let names = [fixtures::engines(""), fixtures::engines("random/")].concat();
    assert_eq!(names.len(), 17);
    for name in names {
        let (folder, spec) = (
            Folder::empty(),
            fixtures::text(&format!("engines/{name}/net.spec")),
        );
        folder.write("net.bin", fixtures::engine_net(&name));
        folder.write("net.spec", &spec);
        folder.write("positions.fen", fixtures::text("engines/positions.fen"));
        folder.run("serialize net.bin net.nnue --bullet @net.spec");

        let expected = fixtures::text(&format!("engines/{name}/expected.txt"));
        let values = folder
            .run("eval --raw --input positions.fen --net net.nnue --in-place")
            .out();
        assert_eq!(values.lines().count(), expected.lines().count());
        for (value, expected) in values.lines().zip(expected.lines()) {
            assert!(
                expected == "?" || value == format!("0 {expected}"),
                "{name}"
            );
        }

        // Floats lose what lies between their integers.
        if spec.contains("floats") {
            continue;
        }
        folder.run("serialize net.nnue back.bin");
        folder.assert_same("net.bin", "back.bin");

        let has_relations = spec.contains("threats") && !spec.contains("relations-first");
        let order = if spec.contains("packed") {
            "input-major"
        } else {
            "packed"
        };
        let layout = format!("order={order},leb128,header=0,relations-first={has_relations}");
        folder.write("other.spec", format!("{spec}\n{layout}"));
        folder.run(&format!("serialize net.nnue other.bin --layout {layout}"));
        folder.run("serialize other.bin other.nnue --bullet @other.spec");
        folder.run("serialize other.nnue again.bin");
        folder.assert_same("other.bin", "again.bin");

        // Another layout has its own header and padding.
        folder.run("serialize other.nnue back.bin --bullet @net.spec");
        let (first, last) = (folder.read("net.bin"), folder.read("back.bin"));
        let tensors = if spec.contains("header") { 64 } else { 0 }..first.len() - 63;
        assert!(first[tensors.clone()] == last[tensors], "{name}");
    }
}
