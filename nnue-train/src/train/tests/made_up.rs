//! A generation that is only a row of data works in every part.

use std::collections::BTreeMap;

use nnue_core::architecture::Family;
use nnue_core::{Architecture, LoadError, Loader};
use nnue_testkit::{games, nets, plain, shapes};

use super::paths::lively;
use super::{entries, factorized};
use crate::checkpoint::{self, Checkpoint, Options};
use crate::export::{dequantize, quantize};
use crate::model::FloatNet;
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
    (0..12).for_each(|_| _ = trainer.step(data).unwrap());
    let after = trainer.loss(held_out).unwrap();
    assert!(after < 0.8 * before, "{architecture}: {before} to {after}");
    trainer.into_net().unwrap()
}

#[test]
fn a_made_up_generation_trains_exports_loads_and_evaluates() {
    let positions = games::every_piece_count(1);
    let boards: Vec<_> = positions.iter().map(|it| it.to_board()).collect();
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

#[test]
fn a_head_without_a_kernel_is_written_and_read_but_never_evaluated() {
    let boards: Vec<_> = games::every_piece_count(1)
        .iter()
        .map(|it| it.to_board())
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
