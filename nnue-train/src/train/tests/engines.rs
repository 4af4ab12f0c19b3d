//! Bullet nets with hidden layers, threats, pawn pairs or merged kings.

use std::collections::BTreeMap;

use nnue_core::format::WeightsMut;
use nnue_core::{Architecture, Layer};
use nnue_testkit::nets::{self, Style};
use nnue_testkit::{Position, games, shapes};

use super::paths::{assert_gradients_agree, lively};
use super::{entries, factorized};
use crate::checkpoint::{self, Checkpoint};
use crate::export::{self, ErrorStats, dequantize, quantize};
use crate::model::{Blueprint, FloatNet, Param};
use crate::train::{Compute, Optimizer, Settings, Trainer};

/// Every pair of activations with every skip, at sizes that do not fill their lines.
fn every_float_tail() -> Vec<Architecture> {
    let mut tails = Vec::new();
    for first in ["18:crelu", "18:screlu", "9:dual", "18:swish"] {
        for second in ["crelu", "screlu", "swiglu"] {
            for skip in ["", "skip=concat,", "skip=add,"] {
                let layers = format!("{skip}layers={first}/18:{second}");
                tails.push(shapes::bullet(&format!(
                    "hidden=32,output-buckets=2,{layers}"
                )));
            }
        }
    }
    tails
}

fn trainable(architectures: &[Architecture]) -> Vec<Blueprint> {
    let blueprints = architectures.iter().map(factorized);
    blueprints
        .filter(|it| it.check_trainable().is_ok())
        .collect()
}

fn adam(blueprint: &Blueprint) -> Settings {
    Settings::default()
        .in_units_of(blueprint)
        .with_optimizer(Optimizer::Adam)
}

/// The export's mean distance from the float model, as a share of the scores' own size.
fn export_error(net: &FloatNet) -> f64 {
    let positions = games::every_piece_count(1);
    let boards: Vec<_> = positions.iter().map(Position::to_board).collect();
    let quantized = quantize(net).unwrap();
    assert_eq!(quantized.clamped(), [], "{}", net.blueprint());
    let network = nets::load(quantized.tensors());
    let integers: Vec<_> = boards
        .iter()
        .map(|it| export::score(&network, it))
        .collect();
    let mut floats = net.evaluate(&boards).unwrap();
    for output in &mut floats {
        *output *= net.blueprint().score_scale();
    }
    ErrorStats::new(&floats, &integers).relative_error
}

#[test]
fn gradients_agree_for_every_head_and_input() {
    let batch = entries(3, 7);
    let blueprints = trainable(&[every_float_tail(), shapes::engines(16)].concat());
    assert_eq!(blueprints.len(), 36 + 8);
    for blueprint in blueprints {
        assert_gradients_agree(&blueprint, &adam(&blueprint), &batch);
    }
}

#[test]
fn gradients_agree_for_rows_that_get_a_spare_line() {
    for head in ["layers=4:dual/4:crelu", "activation=screlu"] {
        let blueprint = factorized(&shapes::bullet(&format!("hidden=512,{head}")));
        assert_gradients_agree(&blueprint, &adam(&blueprint), &entries(2, 9));
    }
}

#[test]
fn the_float_model_is_the_evaluators_function() {
    for architecture in [every_float_tail(), shapes::engines(32)].concat() {
        let tensors = quantize(&lively(&architecture.into()))
            .unwrap()
            .into_tensors();
        let error = export_error(&dequantize(&tensors));
        assert!(error < 0.05, "{architecture:?}: off by {error}");
    }
}

#[test]
fn a_checkpoint_of_an_import_exports_the_same_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("net.safetensors");
    for architecture in shapes::engines(16) {
        let mut tensors = nets::random(architecture, Style::Lively, 1);
        for dense in tensors.layer_mut(Layer::Fc0) {
            if let WeightsMut::F32(biases) = dense.bias_values_mut() {
                biases[..2].copy_from_slice(&[-0.0, 1e-42]);
            }
        }
        let net = dequantize(&tensors);
        let features = net.blueprint().features().factorized();
        let net = net.with_features(&features).unwrap();
        checkpoint::save(&path, &net, &[], &BTreeMap::new()).unwrap();
        let read = Checkpoint::open(&path).unwrap().into_net();
        assert!(read == net, "{architecture}");
        let bytes = quantize(&read).unwrap().tensors().to_bytes();
        assert!(bytes == tensors.to_bytes(), "{architecture}");
    }
}

#[test]
fn a_new_net_learns_at_any_scale_and_exports_what_it_learnt() {
    let data = entries(12, 2);
    let (held_out, data) = data.split_at(data.len() / 4);
    let kings = ["0/0/1/1"; 8].join("/");
    for settings in [
        "layers=16:dual/32:crelu,output-buckets=2".to_owned(),
        "layers=8:screlu/8:screlu,qa=362,shift=10,qb=32,scale=40000".to_owned(),
        format!(
            "layers=8:swish/8:swiglu,skip=add,scale=100,mirrored,merged-kings,pawn-pairs,king-buckets={kings}"
        ),
    ] {
        let blueprint = factorized(&shapes::bullet(&format!("hidden=64,{settings}")));
        let (net, adam) = (FloatNet::initial(blueprint.clone(), 1), adam(&blueprint));
        let mut trainer = Trainer::new(net, adam.with_lr(3e-3), Compute::Fast).unwrap();
        let before = trainer.loss(held_out).unwrap();
        (0..60).for_each(|_| _ = trainer.step(data).unwrap());
        let after = trainer.loss(held_out).unwrap();
        assert!(after < 0.6 * before, "{settings}: {before} to {after}");
        let error = export_error(&trainer.into_net().unwrap());
        assert!(error < 0.1, "{settings}: off by {error}");
    }
}

#[test]
fn clipping_keeps_every_tail_exportable() {
    for blueprint in trainable(&shapes::engines(16)) {
        let mut net = lively(&blueprint);
        for (_, values) in net.iter_mut() {
            for value in values {
                *value *= 1e30;
            }
        }
        let trainer = Trainer::new(net, adam(&blueprint), Compute::Fast).unwrap();
        let net = trainer.into_net().unwrap();
        assert_eq!(quantize(&net).unwrap().clamped(), [], "{blueprint}");
    }
    let net = factorized(&shapes::bullet(
        "hidden=16,layers=8:dual/8:crelu,shift=10,qb=128",
    ));
    assert_eq!(net.weight_limit(Param::Fc0Weight), Some(127.0 / 128.0));
    assert_eq!(net.weight_limit(Param::Fc1Weight), None);
}

#[test]
fn an_integer_tail_is_not_trained() {
    let blueprint = factorized(&shapes::bullet(
        "hidden=16,layers=16:dual/32:crelu,tail=int6,qb=128",
    ));
    for compute in [Compute::Fast, Compute::Candle] {
        let net = FloatNet::initial(blueprint.clone(), 1);
        let error = Trainer::new(net, Settings::default(), compute).unwrap_err();
        assert!(error.to_string().contains("needs tail=float"), "{error}");
    }
}
