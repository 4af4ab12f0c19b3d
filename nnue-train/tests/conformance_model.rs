//! The float model against nnue-pytorch's outputs, and against the official nets' integers.

use std::{fs, io};

use nnue_core::{Board, FtScale, Loader, Network};
use nnue_testkit::fixtures;
use nnue_train::checkpoint::{Checkpoint, Options};
use nnue_train::export::{self, ErrorStats};

fn fixture(name: &str) -> Vec<u8> {
    fs::read(fixtures::path(name)).unwrap()
}

/// Each position of tiny.float.txt with nnue-pytorch's output.
fn expected() -> (Vec<Board>, Vec<f32>) {
    let text = fixtures::text("data/tiny.float.txt");
    let parse = |line: &str| {
        let fields: Vec<_> = line.split(" | ").collect();
        (
            Board::from_fen(fields[0]).unwrap(),
            fields[1].parse::<f32>().unwrap(),
        )
    };
    text.lines().map(parse).unzip()
}

fn read(bytes: Vec<u8>) -> Checkpoint {
    Options::default()
        .read(io::Cursor::new(bytes), "tiny")
        .unwrap()
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn the_float_model_gives_nnue_pytorchs_outputs() {
    let mut ckpt = Vec::new();
    io::copy(
        &mut flate2::read::GzDecoder::new(&fixture("data/tiny.ckpt.gz")[..]),
        &mut ckpt,
    )
    .unwrap();
    let (boards, outputs) = expected();
    assert_eq!(boards.len(), 200);
    let ckpt = read(ckpt);
    assert_eq!(ckpt.state()["lightning.0.grad_ma"].shape(), [23296, 24]);
    assert_eq!(
        (
            &*ckpt.notes()["lightning.global_step"],
            &*ckpt.notes()["lightning.base_lr"]
        ),
        ("10", "0.000875")
    );
    for checkpoint in [ckpt, read(fixture("data/tiny.pt"))] {
        assert!(checkpoint.unused().is_empty());
        let stats = ErrorStats::new(&outputs, &checkpoint.net().evaluate(&boards).unwrap());
        println!("largest distance {:e}", stats.max_error);
        assert!(stats.max_error < 1e-5, "{stats:?}");
    }
}

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn the_export_is_as_far_from_the_float_model_as_nnue_pytorchs() {
    let (boards, outputs) = expected();
    let net = read(fixture("data/tiny.pt"))
        .into_net()
        .with_export_scale(FtScale::S255)
        .unwrap();
    let network =
        Network::from_bytes(&export::quantize(&net).unwrap().tensors().to_bytes()).unwrap();
    let integer: Vec<_> = boards
        .iter()
        .map(|board| export::score(&network, board))
        .collect();
    let stats = ErrorStats::new(
        &outputs.iter().map(|y| 600.0 * y).collect::<Vec<_>>(),
        &integer,
    );
    assert_eq!(
        format!("{:.1} {:.1}", stats.error.mean_abs, stats.max_error),
        "9.7 32.1"
    );
}

/// No outputs of the float models of generations A to D, F and G are at hand, but the integers of
/// nets that were trained with them are.
#[test]
#[ignore = "needs NNUE_NETS and NNUE_FIXTURES"]
fn each_generations_float_model_agrees_with_its_official_net() {
    let (boards, _) = expected();
    for name in ["sf12", "sf14", "sf14.1", "sf15", "sf15.1", "sf18", "sf19"] {
        let bytes = fs::read(fixtures::net(name)).unwrap();
        let net = export::dequantize(&Loader::new().tensors(&bytes).unwrap());
        let float: Vec<_> = net
            .evaluate(&boards)
            .unwrap()
            .iter()
            .map(|y| 600.0 * y)
            .collect();
        let network = Network::from_bytes(&bytes).unwrap();
        let stats = ErrorStats::new(
            &float,
            &boards
                .iter()
                .map(|board| export::score(&network, board))
                .collect::<Vec<_>>(),
        );
        println!(
            "{}: mean distance {:.1}, relative {:.4}",
            net.blueprint(),
            stats.error.mean_abs,
            stats.relative_error
        );
        assert!(stats.relative_error < 0.025, "{name}: {stats:?}");
    }
}
