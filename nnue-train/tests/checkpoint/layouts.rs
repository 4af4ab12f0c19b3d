//! nnue-pytorch's layouts, from which the net's shape has to be inferred.

use std::collections::{BTreeMap, HashMap};

use nnue_core::Generation;
use nnue_train::model::{FloatNet, FloatTensor, Param};
use safetensors::Dtype;
use safetensors::tensor::TensorView;

use crate::nets::{blueprints, random_net, stockfish};
use crate::{read_as, refused};

type Named = BTreeMap<String, FloatTensor>;

fn named(net: &FloatNet, rename: impl Fn(&str) -> String) -> Named {
    net.iter()
        .map(|(param, tensor)| (rename(net.blueprint().name(param)), tensor.clone()))
        .collect()
}

/// A file without our metadata, written by the safetensors crate.
fn foreign(tensors: &Named) -> Vec<u8> {
    let views = tensors.iter().map(|(name, tensor)| {
        (
            name,
            TensorView::new(
                Dtype::F32,
                tensor.shape().into(),
                bytemuck::cast_slice(tensor.values()),
            )
            .unwrap(),
        )
    });
    safetensors::serialize(views, Some(HashMap::from([("format".into(), "pt".into())]))).unwrap()
}

#[track_caller]
fn assert_same_weights(read: &FloatNet, net: &FloatNet) {
    assert_eq!(
        read.blueprint().architecture(),
        net.blueprint().architecture()
    );
    assert_eq!(read.blueprint().features(), net.blueprint().features());
    assert!(read.iter().eq(net.iter()), "{}", net.blueprint());
}

#[test]
fn generation_and_features_are_inferred_under_old_and_new_names() {
    let old = |name: &str| {
        name.replace("model.", "")
            .replace(".factorized_linear", "_fact")
            .replace(".linear", "")
    };
    let compiled = |name: &str| name.replace("model.", "model._orig_mod.");
    for net in blueprints().into_iter().take(6).map(random_net) {
        for tensors in [named(&net, old), named(&net, compiled)] {
            assert_same_weights(read_as(&foreign(&tensors), None).unwrap().net(), &net);
        }
    }
}

#[test]
fn the_earliest_layouts_are_read() {
    let classic = random_net(stockfish(Generation::A, "HalfKP"));
    let mut tensors = named(&classic, str::to_owned);
    let table = classic.tensor(Param::InputWeight).values();
    let transposed = (0..16).flat_map(|column| table.iter().skip(column).step_by(16).copied());
    tensors.insert(
        "input.weight".into(),
        FloatTensor::new(vec![16, 41024], transposed.collect()),
    );
    assert_same_weights(read_as(&foreign(&tensors), None).unwrap().net(), &classic);

    let mut net = random_net(stockfish(Generation::C, "HalfKAv2_hm"));
    net.values_mut(Param::CommonBias).fill(0.0);
    let mut tensors = named(&net, str::to_owned);
    tensors.remove(net.blueprint().name(Param::CommonBias));
    tensors.insert("model.gate".into(), FloatTensor::zeros(vec![1]));
    let checkpoint = read_as(&foreign(&tensors), None).unwrap();
    assert_same_weights(checkpoint.net(), &net);
    assert_eq!(checkpoint.unused(), ["model.gate"]);
}

#[test]
fn a_tensor_for_each_block_is_joined_and_its_king_planes_merged() {
    let net = random_net(stockfish(
        Generation::G,
        "Full_Threats+PP_3Wide+HalfKAv2_hm^",
    ));
    let mut tensors = named(&net, str::to_owned);
    let table = tensors.remove("model.input.weight").unwrap().into_values();
    let rows = |first: usize, count: usize| table[first * 24..][..count * 24].to_vec();
    let unmerged = (0..32 * 768).flat_map(|row| {
        let (bucket, plane, square) = (row / 768, row % 768 / 64, row % 64);
        let is_king_square = square == 8 * (7 - bucket / 4) + 7 - bucket % 4;
        let can_occur = plane < 10 || (plane == 10) == is_king_square;
        if can_occur {
            rows(64368 + 704 * bucket + 64 * plane.min(10) + square, 1)
        } else {
            vec![99.0; 24]
        }
    });
    for (name, values) in [
        ("0.weight", rows(0, 59808)),
        ("1.weight", rows(59808, 4560)),
        ("2.weight", unmerged.collect()),
        ("2.virtual_weight", rows(64368 + 22528, 768)),
    ] {
        tensors.insert(
            format!("model.input.features.{name}"),
            FloatTensor::new(vec![values.len() / 24, 24], values),
        );
    }
    assert_eq!(read_as(&foreign(&tensors), None).unwrap().net(), &net);
}

#[test]
fn features_name_what_cannot_be_inferred_and_check_the_rest() {
    let net = random_net(stockfish(Generation::E, "HalfKAv2_hm^+PP_3Wide"));
    let composed = foreign(&named(&net, str::to_owned));
    refused(&composed, "27856 rows, as no single block has");
    assert_same_weights(
        read_as(&composed, Some("HalfKAv2_hm^+PP_3Wide"))
            .unwrap()
            .net(),
        &net,
    );
    assert!(
        read_as(&composed, Some("HalfKP"))
            .unwrap_err()
            .contains("27856 rows, but HalfKP has 41024")
    );

    let single = foreign(&named(
        &random_net(stockfish(Generation::E, "HalfKAv2_hm")),
        str::to_owned,
    ));
    assert_eq!(
        read_as(&single, Some("HalfKAv2_hm^"))
            .unwrap()
            .net()
            .blueprint()
            .features()
            .rows(),
        23296
    );
    assert!(
        read_as(&single, Some("HalfKP^"))
            .unwrap_err()
            .contains("holds HalfKAv2_hm with L1 = 16")
    );
}

#[test]
fn tensors_of_other_shapes_are_refused() {
    let tensors = named(
        &random_net(stockfish(Generation::E, "HalfKAv2_hm")),
        str::to_owned,
    );
    for name in tensors.keys() {
        for shape in [
            vec![],
            vec![0],
            vec![3],
            vec![24, 0],
            vec![5, 7],
            vec![2, 2, 2],
        ] {
            let mut tensors = tensors.clone();
            tensors.insert(name.clone(), FloatTensor::zeros(shape));
            refused(&foreign(&tensors), "");
        }
    }
    refused(
        &foreign(&[("conv.weight".into(), FloatTensor::zeros(vec![2]))].into()),
        "no tensor model.input.weight",
    );
}
