//! `serialize`, end to end.

mod common;
mod float_nets;

use std::fmt::Write;

use common::Printed;
use float_nets::{Folder, random_net, stockfish};
use nnue_core::format::{Compression, Tensors};
use nnue_core::{FtScale, Generation, Loader};
use nnue_train::checkpoint::Checkpoint;
use nnue_train::model::{Blueprint, Param};
use sha2::{Digest, Sha256};

fn tensors(folder: &Folder, name: &str) -> Tensors {
    Loader::new().tensors(&folder.read(name)).unwrap()
}

/// Training data of one short game.
fn write_data(folder: &Folder) {
    let (mut board, mut text) = (nnue_core::Board::start(), String::new());
    for mv in "e2e4 d7d5 e4d5 d8d5 b1c3 d5a5 d2d4 g8f6 g1f3 c8f5 f1c4 e7e6".split(' ') {
        board.play(mv.parse().unwrap()).unwrap();
        writeln!(text, "{board} | 0 | 0.5").unwrap();
    }
    folder.write("data.txt", text);
}

#[test]
fn every_route_leads_to_the_same_net() {
    let folder = Folder::new();
    folder
        .run("serialize e.safetensors direct.nnue")
        .stderr_eq("")
        .stdout_eq(
            "Wrote direct.nnue: HalfKAv2_hm with L1 = 16 (generation E), transformer scale 127\n",
        );
    for (source, between) in [
        ("e.safetensors", "a.pt"),
        ("direct.nnue", "b.pt"),
        ("direct.nnue", "c.safetensors"),
        ("direct.nnue", "d.nnue"),
    ] {
        folder.run(&format!("serialize {source} {between}"));
        folder.run(&format!("serialize {between} again.nnue"));
        folder.assert_same("again.nnue", "direct.nnue");
        folder
            .command("serialize - piped.nnue")
            .stdin(folder.read(between))
            .assert()
            .success();
        folder.assert_same("piped.nnue", "direct.nnue");
    }
    folder.run("serialize a.pt back.safetensors");
    folder.assert_same("back.safetensors", "e.safetensors");
}

#[test]
fn the_scale_is_recorded_and_kept() {
    let folder = Folder::new();
    folder
        .run("serialize e.safetensors a.nnue --ft-scale 255")
        .says(&["no Stockfish release"]);
    for step in ["a.nnue b.safetensors", "b.safetensors c.pt", "c.pt d.nnue"] {
        folder.run(&format!("serialize {step}"));
    }
    assert_eq!(
        tensors(&folder, "d.nnue").architecture().ft_scale(),
        Some(FtScale::S255)
    );
    folder.assert_same("a.nnue", "d.nnue");

    let unlabelled = folder.run("serialize a.nnue plain.nnue --description mine");
    unlabelled.says(&["does not record its scale", "--ft-scale 255"]);
    assert_eq!(tensors(&folder, "plain.nnue").description(), b"mine");
    // Once the scale has been given, it is not lost again.
    folder.run("serialize plain.nnue told.safetensors --ft_scale 255");
    folder.run("serialize told.safetensors told.nnue");
    let mut expected = tensors(&folder, "a.nnue");
    let description = [b"mine. ", expected.description()].concat();
    expected.set_description(&description).unwrap();
    assert_eq!(tensors(&folder, "told.nnue"), expected);
}

#[test]
fn a_description_survives_a_checkpoint() {
    let folder = Folder::new();
    folder.run("serialize e.safetensors a.nnue --description café");
    folder.run("serialize a.nnue b.pt");
    folder.run("serialize b.pt c.nnue");
    assert_eq!(tensors(&folder, "c.nnue").description(), "café".as_bytes());
}

#[test]
fn sets_and_generations_that_no_header_tells_are_recognised_again() {
    for (generation, features) in [
        (Generation::D, "HalfKAv2_hm"),
        (Generation::A, "HalfKA^"),
        (Generation::E, "HalfKP^+HalfKA"),
    ] {
        let net = stockfish(generation, features);
        let folder = Folder::empty().with("net.safetensors", &net);
        folder.run("serialize net.safetensors net.nnue --description mine");
        assert_eq!(
            tensors(&folder, "net.nnue").architecture(),
            net.blueprint().architecture()
        );
    }
}

#[test]
fn compression_follows_the_release_then_the_source_then_the_flag() {
    let folder = Folder::new().with("d.safetensors", &stockfish(Generation::D, "HalfKAv2_hm"));
    for (arguments, expected) in [
        ("d.safetensors out.nnue", Compression::None),
        ("e.safetensors out.nnue", Compression::Leb128),
        (
            "e.safetensors out.nnue --ft_compression none",
            Compression::None,
        ),
        (
            "d.safetensors out.nnue --ft-compression leb128",
            Compression::Leb128,
        ),
    ] {
        folder.run(&format!("serialize {arguments}"));
        folder.run("serialize out.nnue copy.nnue");
        assert_eq!(
            tensors(&folder, "copy.nnue").compression(),
            expected,
            "{arguments}"
        );
    }
}

#[test]
fn compression_does_nothing_for_a_checkpoint() {
    let folder = Folder::new();
    folder.run("serialize e.safetensors plain.pt");
    let output = folder.run("serialize e.safetensors flagged.pt --ft-compression=leb128");
    assert!(output.err().contains("does nothing"), "{}", output.err());
    folder.assert_same("plain.pt", "flagged.pt");
}

#[test]
fn an_aligned_net_is_used_in_place() {
    let folder = Folder::new();
    folder.run("serialize e.safetensors packed.nnue");
    folder.run("serialize packed.nnue aligned.nnue --align");
    let expected = folder.run("eval --raw --net packed.nnue startpos").out();
    folder
        .run("eval --raw --net aligned.nnue --in-place startpos")
        .stdout_eq(expected);
    folder.run("serialize aligned.nnue twice.nnue --align");
    folder.assert_same("aligned.nnue", "twice.nnue");
    folder.fail(
        2,
        "serialize packed.nnue x.nnue --align --ft-compression leb128",
    );
}

#[test]
fn out_sha_names_the_net_after_its_hash() {
    let folder = Folder::new();
    folder.run("serialize e.safetensors plain.nnue");
    let name = format!(
        "nn-{}.nnue",
        &format!("{:x}", Sha256::digest(folder.read("plain.nnue")))[..12]
    );
    std::fs::create_dir(folder.path("nets")).unwrap();
    for (target, written) in [("x.nnue", name.clone()), ("nets", format!("nets/{name}"))] {
        assert!(
            folder
                .run(&format!("serialize e.safetensors {target} --out-sha"))
                .out()
                .contains(&name)
        );
        folder.assert_same(&written, "plain.nnue");
    }
    assert_eq!(
        folder.names(),
        ["e.safetensors", "nets", &name, "plain.nnue"]
    );
}

#[test]
fn permuting_changes_the_file_and_no_evaluation() {
    let folder = Folder::new();
    folder.write_order("order.npy", &[5, 2, 7, 0, 3, 6, 1, 4]);
    write_data(&folder);
    folder.run("serialize e.safetensors plain.nnue");
    folder.run("serialize e.safetensors permuted.nnue --ft_perm order.npy");
    folder.run("serialize e.safetensors optimized.nnue --ft_optimize --ft_optimize_data data.txt --ft_optimize_count 12");
    let evaluate = |net| {
        folder
            .run(&format!("eval --raw --net {net} startpos"))
            .out()
    };
    for net in ["permuted.nnue", "optimized.nnue"] {
        assert_ne!(
            tensors(&folder, net).biases(),
            tensors(&folder, "plain.nnue").biases()
        );
        assert_eq!(evaluate(net), evaluate("plain.nnue"));
    }
}

#[test]
fn a_bad_permutation_is_refused() {
    let folder = Folder::new().with("a.safetensors", &stockfish(Generation::A, "HalfKP"));
    folder.write_order("short.npy", &[1, 0, 2, 3]);
    folder.write_order("repeated.npy", &[0, 1, 2, 3, 4, 5, 6, 6]);
    folder
        .fail(1, "serialize e.safetensors x.nnue --ft-perm short.npy")
        .says(&["short.npy", "4 entries", "needs 8"]);
    folder
        .fail(1, "serialize e.safetensors x.nnue --ft-perm repeated.npy")
        .says(&["repeated.npy", "both 6"]);
    folder
        .fail(1, "serialize a.safetensors x.nnue --ft-perm short.npy")
        .says(&["generation D and later"]);
    folder
        .fail(2, "serialize e.safetensors x.pt --ft-perm short.npy")
        .says(&["--ft-perm applies to a .nnue"]);
    folder
        .fail(2, "serialize e.safetensors x.nnue --ft-optimize")
        .says(&["--ft-optimize-data"]);
    folder
        .fail(
            1,
            "serialize e.safetensors x.nnue --ft-optimize --ft-optimize-data no.binpack",
        )
        .says(&["no.binpack"]);
}

#[test]
fn bullet_files_go_to_and_from_checkpoints() {
    let spec = "hidden=8,output-buckets=2,mirrored";
    let net = random_net(&Blueprint::bullet(spec.parse().unwrap(), true).unwrap());
    let folder = Folder::new().with("b.safetensors", &net);
    folder
        .run("serialize b.safetensors quantised.bin")
        .says(&["--bullet hidden=8,output-buckets=2"]);
    folder.run(&format!(
        "serialize quantised.bin again.pt --bullet {spec} --features Chess768^"
    ));
    folder.run("serialize again.pt again.bin");
    folder.assert_same("again.bin", "quantised.bin");

    folder
        .fail(1, "serialize quantised.bin x.pt")
        .says(&["--bullet"]);
    folder
        .fail(1, "serialize e.safetensors x.bin")
        .says(&["does not have bullet's shape"]);
    folder
        .fail(1, "serialize b.safetensors x.bin --bullet hidden=8")
        .says(&["it holds hidden=8,output-buckets=2"]);
    folder.fail(2, "serialize b.safetensors x.bin --description text");
}

#[test]
fn flags_that_contradict_the_source_are_told_what_it_holds() {
    let folder = Folder::new();
    folder.run("serialize e.safetensors e.nnue --features HalfKAv2_hm^ --l1 16");
    for flag in [
        "--features HalfKP",
        "--l1 32",
        "--features HalfKAv2_hm",
        "--generation D",
    ] {
        let refusal = folder.fail(1, &format!("serialize e.safetensors x.nnue {flag}"));
        refusal.says(&[
            "e.safetensors",
            "holds HalfKAv2_hm^ with L1 = 16 (generation E)",
        ]);
    }
    folder
        .fail(1, "serialize e.nnue x.pt --features HalfKA")
        .says(&["e.nnue", "holds HalfKAv2_hm with L1 = 16"]);

    folder.run("serialize e.nnue wider.safetensors --features HalfKAv2_hm^");
    let net = Checkpoint::open(folder.path("wider.safetensors"))
        .unwrap()
        .into_net();
    assert_eq!(
        net.tensor(Param::InputWeight).values()[22528 * 24..],
        vec![0.0; 768 * 24]
    );
}

#[test]
fn weights_beyond_their_type_are_reported() {
    let mut net = stockfish(Generation::E, "HalfKAv2_hm");
    net.values_mut(Param::Fc1Weight)[1] = 3.0;
    let folder = Folder::empty().with("clamped.safetensors", &net);
    net.values_mut(Param::InputWeight)[25] = 300.0;
    let folder = folder.with("overflow.safetensors", &net);
    folder.run("serialize clamped.safetensors x.nnue").says(&[
        "clamped 1 weight",
        "l2.linear.weight[0, 1] is 3.0",
        "1.984375",
    ]);
    let refusal = folder.fail(1, "serialize overflow.safetensors y.nnue");
    refusal.says(&[
        "overflow.safetensors",
        "model.input.weight[1, 1] is 300.0",
        "32767",
    ]);
}

#[test]
fn bad_sources_and_targets_are_explained() {
    let folder = Folder::new();
    folder.write("cut.safetensors", &folder.read("e.safetensors")[..5000]);
    folder.write("page.ckpt", "<html>Not found</html>");
    folder.write("noise.pt", [0xfe; 100]);
    folder
        .fail(1, "serialize cut.safetensors x.nnue")
        .says(&["cut.safetensors", "truncated at offset 5000"]);
    folder
        .fail(1, "serialize page.ckpt x.nnue")
        .says(&["page.ckpt", "HTML page, not a checkpoint"]);
    folder
        .fail(1, "serialize noise.pt x.nnue")
        .says(&["noise.pt", "nor a PyTorch checkpoint"]);
    folder
        .fail(1, "serialize missing.ckpt x.nnue")
        .says(&["missing.ckpt"]);
    folder
        .fail(1, "serialize e.safetensors ./e.safetensors")
        .says(&["also an input"]);
    folder
        .fail(1, "serialize e.safetensors nowhere/x.nnue")
        .says(&["nowhere/x.nnue"]);
    folder
        .fail(2, "serialize e.safetensors x.ckpt")
        .says(&["can only be read"]);
    folder
        .fail(2, "serialize e.safetensors x.onnx")
        .says(&["must end in"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::new();
    for name in ["full.nnue", "full.pt", "full.safetensors"] {
        std::os::unix::fs::symlink("/dev/full", folder.path(name)).unwrap();
        folder
            .fail(1, &format!("serialize e.safetensors {name}"))
            .says(&[name, "No space left"]);
    }
}

#[test]
fn hardware_flags_are_accepted_with_a_notice() {
    let output =
        Folder::new().run("serialize e.safetensors x.nnue --device 0 --no-cupy --use_cupy");
    output.says(&[
        "--device does nothing",
        "--no-cupy does nothing",
        "--use-cupy does nothing",
    ]);
}
