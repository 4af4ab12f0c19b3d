//! A generation that is only a row of data works in every part.

use std::collections::BTreeMap;

use nnue_core::Activation::{Crelu, Pairwise, Screlu, SquaredAndCrelu};
use nnue_core::architecture::{Bypass, DenseLayer, Design, Family, Head, Number, Skip, Unit};
use nnue_core::format::Tensors;
use nnue_core::{Architecture, FtScale, LoadError, Loader, Release};
use nnue_testkit::{Position, games, nets, plain, shapes};

use super::paths::lively;
use super::{entries, factorized};
use crate::checkpoint::{self, Checkpoint, Options};
use crate::export::{dequantize, quantize};
use crate::model::{Blueprint, FloatNet};
use crate::train::{Compute, Optimizer, Settings, Trainer};

/// A net whose loss has fallen on games that it never saw.
fn trained(architecture: &Architecture) -> FloatNet {
    let data = entries(12, 2);
    let (held_out, data) = data.split_at(data.len() / 4);
    let settings = Settings {
        optimizer: Optimizer::Adam,
        lr: 2e-3,
        ..Settings::default()
    };
    let net = lively(&factorized(architecture));
    let mut trainer = Trainer::new(net, settings, Compute::Fast).unwrap();
    let before = trainer.loss(held_out).unwrap();
    (0..24).for_each(|_| _ = trainer.step(data).unwrap());
    let after = trainer.loss(held_out).unwrap();
    assert!(after < 0.8 * before, "{architecture}: {before} to {after}");
    trainer.into_net().unwrap()
}

#[test]
fn a_made_up_generation_trains_exports_loads_and_evaluates() {
    let positions = games::every_piece_count(1);
    let boards: Vec<_> = positions.iter().map(Position::to_board).collect();
    for architecture in shapes::made_up(32) {
        let net = trained(&architecture);
        let tensors = quantize(&net).unwrap().into_tensors();
        for network in nets::load_on_every_backend(&tensors) {
            assert_eq!(*network.architecture(), architecture);
            for (position, board) in positions.iter().zip(&boards) {
                assert_eq!(
                    plain::evaluate(&tensors, position),
                    network.evaluate(board).into()
                );
            }
        }

        // The float model is the oracle's function, but for rounding.
        let floats = net.evaluate(&boards).unwrap();
        let (mut error, mut size) = (0.0, 0.0);
        for (position, float) in positions.iter().zip(floats) {
            let output = plain::evaluate(&tensors, position);
            error += ((output.psqt + output.positional) as f32 / 9600.0 - float).abs();
            size += float.abs();
        }
        assert!(
            error < 0.08 * size,
            "{architecture}: off by {error} in {size}"
        );

        let error = Loader::new().load(&tensors.to_bytes()).unwrap_err();
        assert!(
            matches!(
                error,
                LoadError::UnknownVersion { .. } | LoadError::UnknownGeneration
            ),
            "{error}"
        );
    }
}

#[test]
fn a_checkpoint_of_a_made_up_generation_opens_only_with_its_design() {
    for architecture in shapes::made_up(16) {
        let Family::Stockfish(design, _) = *architecture.family() else {
            unreachable!()
        };
        let (net, folder) = (
            lively(&factorized(&architecture)),
            tempfile::tempdir().unwrap(),
        );
        let path = folder.path().join("net.safetensors");
        checkpoint::save(&path, &net, &[], &BTreeMap::new()).unwrap();
        assert!(*Options::default().design(design).open(&path).unwrap().net() == net);
        let error = Checkpoint::open(&path).unwrap_err().to_string();
        assert!(error.contains(design.name()), "{error}");
    }
}

/// Every combination of the settings that the kernels tell apart.
fn every_head() -> Vec<Head> {
    let wide = DenseLayer::output(255 * 64).with_numbers(Number::I16, Number::I16);
    let mut stacks = vec![vec![wide], vec![DenseLayer::output(9600)]];
    for [first, second, last] in [[8128, 8128, 9600], [16384, 8192, 16384]] {
        let hidden = |outputs, scale| {
            [Crelu, SquaredAndCrelu].into_iter().flat_map(move |it| {
                let layer = DenseLayer::hidden(outputs, scale, it);
                let bypassed = [Bypass::Last, Bypass::Difference].map(|it| layer.with_bypass(it));
                bypassed.into_iter().chain([layer])
            })
        };
        for fc0 in hidden(6, first).chain(hidden(20, first)) {
            for fc0 in [fc0, fc0.with_skip(Skip::Concat)] {
                let output = DenseLayer::output(last);
                stacks.extend(hidden(12, second).map(|fc1| vec![fc0, fc1, output]));
            }
        }
    }
    let mut heads = Vec::new();
    for transform in [Crelu, Screlu, Pairwise] {
        for scale in [FtScale::S127, FtScale::S255] {
            for unit in [Unit::Ceiling, Unit::PowerOfTwo] {
                let head = |layers: &Vec<_>| Head::new(transform, scale, unit, layers);
                heads.extend(stacks.iter().map(head));
            }
        }
    }
    heads
}

/// The float model follows a description step by step, while the evaluator picks a kernel for it.
#[test]
fn every_head_is_either_refused_or_evaluated_as_its_float_model() {
    let positions = games::every_piece_count(1);
    let boards: Vec<_> = positions.iter().map(Position::to_board).collect();
    let features = *shapes::user_sets(16)[0].features();
    let mut evaluated = 0;
    for head in every_head() {
        let design = Design::new("Any", 0x5117_0000, &[], Release::Sf18, head.with_buckets(2));
        let architecture = Architecture::new(Box::leak(design.into()), features, 16).unwrap();
        let loader = nets::loader(&architecture);
        let zeros = Tensors::new(architecture).to_aligned_bytes();
        if loader.buffer_len(&zeros) == Err(LoadError::NoKernel) {
            continue;
        }
        let net = lively(&Blueprint::from(architecture));
        let tensors = quantize(&net).unwrap().into_tensors();
        let network = loader.load(&tensors.to_bytes()).unwrap();
        let output = |board| network.evaluate(board).positional() as f32 / 9600.0;
        let integers: Vec<_> = boards.iter().map(output).collect();
        let floats = dequantize(&tensors).evaluate(&boards).unwrap();
        let distance = super::relative_distance(&integers, &floats);
        assert!(distance < 0.08, "off by {distance}: {head:?}");
        evaluated += 1;
    }
    // The rows of the table in docs/adding-an-architecture.md.
    assert_eq!(evaluated, 6 + 6 + 48 + 8);
}

#[test]
fn a_head_without_a_kernel_is_written_and_read_but_never_evaluated() {
    let boards: Vec<_> = games::every_piece_count(1)
        .iter()
        .map(Position::to_board)
        .collect();
    for architecture in shapes::without_kernels(32) {
        let net = trained(&architecture);
        let tensors = quantize(&net).unwrap().into_tensors();
        let (loader, bytes) = (nets::loader(&architecture), tensors.to_bytes());
        assert!(loader.tensors(&bytes).unwrap() == tensors);
        assert!(matches!(loader.load(&bytes), Err(LoadError::NoKernel)));
        assert!(matches!(
            loader.buffer_len(&bytes),
            Err(LoadError::NoKernel)
        ));

        let [before, after] = [net, dequantize(&tensors)].map(|net| net.evaluate(&boards).unwrap());
        let distance = super::relative_distance(&after, &before);
        assert!(distance < 0.08, "{architecture}: off by {distance}");
    }
}
