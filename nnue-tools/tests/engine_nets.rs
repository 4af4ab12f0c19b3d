//! Bullet nets with hidden layers, as engines ship them.

mod common;

use std::fs;
use std::io::Write;

use common::nets::{Nets, random};
use common::{Printed, nnue_tools};
use nnue_core::format::{Tensors, WeightsMut};
use nnue_testkit::{games, plain, shapes, walk};
use snapbox::cmd::Command;

const SHAPE: &str =
    "hidden=32,mirrored,layers=16:dual/32:crelu,output-buckets=2,pawn-pairs,header=64";
const DATA: &str = "fen 4k3/8/8/8/8/8/4P3/4K3 w - - 0 1\nmove e2e4\nscore 9\nply 0\nresult 0\ne\n";

/// A folder with `net.bin`, `net.spec` and `positions.fen`, and the outputs for those positions.
fn prepared() -> (Nets, String) {
    let (nets, tensors, positions) = (
        Nets::new(),
        random(&shapes::bullet(SHAPE)),
        games::positions(20, 1),
    );
    let mut file = tensors.to_bytes();
    file[..8].copy_from_slice(b"CBNF\x01\0\x0A\0");
    nets.file("net.bin", file);
    nets.file("net.spec", SHAPE.replace(',', "\n"));
    nets.file("positions.fen", walk::lines(&positions));
    let outputs = positions
        .iter()
        .map(|position| plain::evaluate(&tensors, position));
    (nets, walk::lines(outputs))
}

fn run(nets: &Nets, words: &str) -> Command {
    nnue_tools()
        .current_dir(nets.path(""))
        .args(words.split(' '))
}

fn eval(nets: &Nets, net: &str, description: &str) -> Command {
    run(
        nets,
        &format!("eval --raw --input positions.fen --net {net} --bullet {description}"),
    )
}

#[test]
fn a_description_in_a_file() {
    let (nets, expected) = prepared();
    let text = format!(
        "\u{feff}# My net\r\n\r\n{} # trained in May\r\n",
        SHAPE.replacen(',', "\r\n", 2)
    );
    nets.file("utf8.spec", &text);
    nets.file(
        "utf16.spec",
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    for name in ["@net.spec", "@utf8.spec", "@utf16.spec"] {
        assert_eq!(
            eval(&nets, "net.bin", name).assert().success().out(),
            expected,
            "{name}"
        );
    }

    nets.file("bad.spec", "# My net\n\nhidden=32\nskip=over\n");
    nets.file("empty.spec", "# nothing yet\n");
    for (name, cause) in [
        ("@bad.spec", "line 4"),
        ("@empty.spec", "no settings"),
        ("@missing.spec", "No such file"),
        ("net.spec", "put @ before"),
    ] {
        eval(&nets, "net.bin", name)
            .assert()
            .code(2)
            .says(&[name, cause]);
    }
}

#[test]
fn a_net_compressed_as_a_whole_or_after_its_header() {
    let (nets, expected) = prepared();
    let file = fs::read(nets.path("net.bin")).unwrap();
    let whole = zstd::encode_all(&file[..], 1).unwrap();
    let mut after_header = [&file[..64], &zstd::encode_all(&file[64..], 1).unwrap()].concat();
    after_header[6] |= 1;
    // Parallel compressors start with a skippable frame.
    let parallel = [&b"\x50\x2A\x4D\x18\x04\0\0\0size"[..], &whole].concat();
    let mut long = zstd::Encoder::new(Vec::new(), 1).unwrap();
    long.window_log(28).unwrap();
    long.write_all(&file).unwrap();
    for packed in [whole, after_header, parallel, long.finish().unwrap()] {
        nets.file("net.zst", &packed);
        assert_eq!(
            eval(&nets, "net.zst", "@net.spec").assert().success().out(),
            expected
        );
        let piped = eval(&nets, "-", "@net.spec").stdin(packed.clone());
        assert_eq!(piped.assert().success().out(), expected);
        run(&nets, "serialize net.zst copy.bin --bullet @net.spec")
            .assert()
            .success();
        assert!(fs::read(nets.path("copy.bin")).unwrap() == file);

        let mapped = eval(&nets, "net.zst", "@net.spec").arg("--in-place");
        mapped
            .assert()
            .code(1)
            .says(&["net.zst", "unpack it first"]);
        nets.file("cut.zst", &packed[..packed.len() / 2]);
        eval(&nets, "cut.zst", "@net.spec")
            .assert()
            .code(1)
            .says(&["cut.zst", "compressed data is truncated"]);
    }
}

#[test]
fn a_self_describing_file_needs_no_flags_and_gives_the_raw_one_back() {
    let (nets, expected) = prepared();
    let succeed = |words: &str| run(&nets, words).assert().success();
    let is_same =
        |one, other| fs::read(nets.path(one)).unwrap() == fs::read(nets.path(other)).unwrap();
    succeed("serialize net.bin net.nnue --bullet @net.spec --description mine");
    for flags in ["", " --in-place", " --bullet @net.spec"] {
        let words = format!("eval --raw --input positions.fen --net net.nnue{flags}");
        assert_eq!(succeed(&words).out(), expected);
    }
    let info = succeed("info net.nnue").out();
    for text in [
        "self-describing, version 1",
        "layers=16:dual/32:crelu",
        "mine",
    ] {
        assert!(info.contains(text), "{info}");
    }
    assert!(
        succeed("info net.nnue --json")
            .out()
            .contains("\"self_describing\": 1")
    );
    succeed("serialize net.nnue back.bin");
    succeed("serialize net.nnue again.nnue");
    assert!(is_same("back.bin", "net.bin") && is_same("again.nnue", "net.nnue"));

    let layout = "order=packed,relations-first,leb128";
    let other = SHAPE.replace("header=64", layout);
    succeed(&format!(
        "serialize net.bin packed.bin --bullet @net.spec --layout {layout}"
    ));
    assert_eq!(
        eval(&nets, "packed.bin", &other).assert().success().out(),
        expected
    );
    succeed(&format!(
        "serialize net.nnue described.bin --bullet {other}"
    ));
    assert!(is_same("described.bin", "packed.bin"));

    for (words, code, cause) in [
        (
            "eval startpos --net net.nnue --bullet mirrored",
            1,
            "description of its own",
        ),
        (
            "serialize net.nnue x.bin --layout qa=181",
            2,
            "settings of a layout",
        ),
        (
            "serialize net.nnue x.pt --layout leb128",
            2,
            "not to a checkpoint",
        ),
        (
            "serialize builtin x.nnue --layout leb128",
            2,
            "applies to a bullet net",
        ),
        (
            "serialize net.nnue x.nnue --ft-compression leb128",
            2,
            "never compressed",
        ),
    ] {
        run(&nets, words).assert().code(code).says(&[cause]);
    }
}

/// Counts material, with a pawn worth 400 at the default settings.
fn material_net() -> Vec<u8> {
    let mut net = Tensors::new(shapes::bullet(
        "hidden=16,output-buckets=2,activation=crelu",
    ));
    let WeightsMut::I16(weights) = net.weights_mut(0) else {
        panic!("piece rows are i16");
    };
    for (role, value) in [1, 3, 3, 5, 9].into_iter().enumerate() {
        for square in 0..64 {
            weights[16 * (64 * role + square)] = 5 * value;
        }
    }
    for bucket in net.output_weights_mut().chunks_exact_mut(32) {
        (bucket[0], bucket[16]) = (3264, -3264);
    }
    net.to_bytes()
}

#[test]
fn a_wrong_setting_gets_a_warning_beside_the_usual_output() {
    let nets = Nets::new();
    nets.file("net.bin", material_net());
    let described = |words: &str, mistake: &str| {
        let words = format!("{words} --bullet output-buckets=2,activation=crelu,{mistake}");
        run(&nets, &words)
            .stdin("uci\nisready\nquit\n")
            .assert()
            .success()
    };
    for words in [
        "eval startpos --json --net net.bin",
        "eval startpos --raw --in-place --net net.bin",
        "info net.bin --json",
        "uci --net net.bin",
        "serialize net.bin net.nnue",
    ] {
        assert_eq!(described(words, "").err(), "", "{words}");
        let warned = described(words, "untransposed");
        warned.says(&["warning: net.bin may not be", "wrong setting is order"]);
        assert!(!warned.out().contains("may not be"), "{words}");
    }
    let warned = described("info net.bin --json", "scale=4000");
    warned.says(&["a minor piece at 12000", "better with scale=400"]);
    assert_eq!(warned.json()["width"], 16);

    nets.file("zeros.bin", vec![0; material_net().len()]);
    described("info zeros.bin", "").says(&["a pawn at 0", "untrained"]);
}

#[test]
fn permuting_keeps_every_evaluation() {
    let (nets, expected) = prepared();
    let header = "{'descr': '<i8', 'fortran_order': False, 'shape': (16,), }";
    let mut order = [
        b"\x93NUMPY\x01\0\x76\0",
        format!("{header:117}\n").as_bytes(),
    ]
    .concat();
    order.extend((0..16_i64).flat_map(|place| (place * 5 % 16).to_le_bytes()));
    nets.file("order.npy", order);
    run(
        &nets,
        "serialize net.bin permuted.bin --bullet @net.spec --ft-perm order.npy",
    )
    .assert()
    .success();
    assert!(
        fs::read(nets.path("permuted.bin")).unwrap() != fs::read(nets.path("net.bin")).unwrap()
    );
    assert_eq!(
        eval(&nets, "permuted.bin", "@net.spec")
            .assert()
            .success()
            .out(),
        expected
    );
}

#[test]
fn a_checkpoint_gives_back_the_file_with_its_header_and_padding() {
    let (nets, _) = prepared();
    let padded = fs::read(nets.path("net.bin")).unwrap();
    let (bare, padding) = padded.split_at(padded.len() - 56);
    assert!(padding.starts_with(b"bullet"));
    for file in [&padded[..], bare, &[bare, &[0; 56]].concat()] {
        nets.file("source.bin", file);
        for words in [
            "serialize source.bin net.safetensors --bullet @net.spec",
            "serialize net.safetensors net.pt",
            "serialize net.pt copy.bin",
        ] {
            run(&nets, words).assert().success();
        }
        assert!(fs::read(nets.path("copy.bin")).unwrap() == file);
    }
}

#[test]
fn fine_tuning_keeps_the_header_also_when_resumed() {
    let (nets, _) = prepared();
    nets.file("data.plain", DATA);
    let read = |name| fs::read(nets.path(name)).unwrap();
    for words in [
        "train data.plain --resume-from-model net.bin --bullet @net.spec --max-epochs 1 \
            --epoch-size 4 --batch-size 4 --no-skipping --threads 1",
        "train --resume-from-checkpoint logs/last.safetensors --max-epochs 2 --threads 1",
    ] {
        run(&nets, words).assert().success();
        let (source, tuned) = (read("net.bin"), read("logs/last.bin"));
        assert_eq!(tuned[..64], source[..64], "{words}");
        assert!(tuned != source);
    }
}

#[test]
fn a_checkpoint_goes_with_its_net_in_any_layout_but_with_no_other_net() {
    let (nets, _) = prepared();
    let run = |words: &str| run(&nets, words).assert();
    let other = format!("{SHAPE},order=packed,leb128");
    run("serialize net.bin net.safetensors --bullet @net.spec").success();
    run("serialize net.bin other.bin --bullet @net.spec --layout header=64,order=packed,leb128")
        .success();
    run(&format!(
        "serialize net.safetensors copy.bin --bullet {other}"
    ))
    .success();
    assert!(fs::read(nets.path("copy.bin")).unwrap() == fs::read(nets.path("other.bin")).unwrap());

    let check = |net: &str| {
        run(&format!(
            "cross-check --checkpoint net.safetensors --data positions.fen --raw --net {net}"
        ))
    };
    let scores = check("net.bin").success().stderr_eq("").out();
    assert_eq!(
        check(&format!("other.bin --bullet {other}"))
            .success()
            .out(),
        scores
    );
    check(&format!("other.bin --bullet {other},qb=32"))
        .code(1)
        .says(&["it holds"]);
    run(&format!(
        "serialize net.bin scaled.nnue --bullet {SHAPE},scale=200"
    ))
    .success();
    for net in ["scaled.nnue", "builtin"] {
        check(net)
            .code(1)
            .says(&["another kind of net than the checkpoint"]);
    }
}

#[test]
fn an_integer_tail_is_converted_and_compared_but_not_trained() {
    let (nets, _) = prepared();
    let shape = "hidden=32,layers=16:dual/32:crelu,tail=int6,qb=128";
    let file = random(&shapes::bullet(shape)).to_bytes();
    nets.file("int.bin", &file);
    nets.file("data.plain", DATA);
    let as_floats = eval(&nets, "int.bin", &shape.replace("int6", "float"));
    as_floats.assert().code(1).says(&["needs tail=int6"]);
    let run = |words: &str| run(&nets, &format!("{words} --bullet {shape}")).assert();
    run("serialize int.bin int.safetensors").success();
    run("serialize int.safetensors copy.bin").success();
    assert!(fs::read(nets.path("copy.bin")).unwrap() == file);
    let report = run("cross-check --net int.bin --data positions.fen --json").success();
    assert!(report.json()["relative_error"].as_f64().unwrap() < 0.1);

    let cause = "has an integer tail, which can be evaluated and converted, but not trained";
    run("train data.plain").code(2).says(&[cause]);
    let tuning = run("train data.plain --resume-from-model int.bin");
    tuning.code(1).says(&["int.bin", cause]);
    assert!(!nets.path("logs").exists());
}
