//! Our checkpoints, nnue-pytorch's layouts, and damaged files.

mod nets;

use std::collections::{BTreeMap, HashMap};
use std::io::{Cursor, Write};

use nets::{blueprints, bullet, random_net, stockfish};
use nnue_core::Generation;
use nnue_train::checkpoint::{self, Checkpoint, NamedTensor, Options};
use nnue_train::model::{Blueprint, FloatNet, FloatTensor, Param};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

type Named = BTreeMap<String, FloatTensor>;

fn both_formats(net: &FloatNet) -> [Vec<u8>; 2] {
    let (mut safetensors, mut pt) = (Vec::new(), Vec::new());
    let notes = [("note".into(), "é\n\"".into())].into();
    checkpoint::write_safetensors(&mut safetensors, net, &[], &notes).unwrap();
    checkpoint::write_pt(&mut pt, net, &notes).unwrap();
    [safetensors, pt]
}

fn read_as(bytes: &[u8], features: Option<&str>) -> Result<Checkpoint, String> {
    let options = Options::default().features(features.map(|name| name.parse().unwrap()));
    options
        .read(Cursor::new(bytes), "file")
        .map_err(|error| error.to_string())
}

#[track_caller]
fn refused(bytes: &[u8], expected: &str) {
    let error = read_as(bytes, None).unwrap_err();
    assert!(
        error.starts_with("file: ") && error.contains(expected),
        "{error}"
    );
}

fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let start = bytes
        .windows(old.len())
        .position(|window| window == old.as_bytes())
        .unwrap();
    [&bytes[..start], new.as_bytes(), &bytes[start + old.len()..]].concat()
}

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

fn archive(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(
            name,
            zip::write::SimpleFileOptions::default().large_file(true),
        )
        .unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn every_net_comes_back_from_both_formats() {
    for net in blueprints().into_iter().map(random_net) {
        for bytes in both_formats(&net) {
            let checkpoint = read_as(&bytes, None).unwrap();
            assert_eq!(checkpoint.net(), &net);
            assert_eq!(checkpoint.notes()["note"], "é\n\"");
            assert!(checkpoint.unused().is_empty() && checkpoint.state().is_empty());
        }
    }
}

#[test]
fn a_trainers_state_is_kept_apart_and_files_are_reproducible() {
    let folder = tempfile::tempdir().unwrap();
    let net = random_net(bullet("hidden=4", false));
    let [first, second] = ["first", "second"].map(|name| {
        let path = folder.path().join(name);
        checkpoint::save(
            &path,
            &net,
            &[NamedTensor::new("moment", &[1, 2], &[3.0, 4.0])],
            &BTreeMap::new(),
        )
        .unwrap();
        path
    });
    assert_eq!(
        Checkpoint::open(&first).unwrap().state()["moment"],
        FloatTensor::new(vec![1, 2], vec![3.0, 4.0])
    );
    assert!(
        Options::default()
            .without_state()
            .open(&first)
            .unwrap()
            .state()
            .is_empty()
    );
    assert_eq!(checkpoint::read_tensors(&first).unwrap().len(), 5);

    let bytes = std::fs::read(&first).unwrap();
    assert_eq!(bytes, std::fs::read(second).unwrap());
    assert_eq!(
        SafeTensors::deserialize(&bytes)
            .unwrap()
            .tensor("model.input.weight")
            .unwrap()
            .shape(),
        [768, 4]
    );

    // A failed save leaves the last good file, and nothing else.
    checkpoint::save(
        &first,
        &net,
        &[NamedTensor::new("moment", &[3], &[1.0])],
        &BTreeMap::new(),
    )
    .unwrap_err();
    assert_eq!(std::fs::read(&first).unwrap(), bytes);
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}

#[test]
fn a_users_block_is_read_back_when_it_is_named() {
    let net = random_net(Blueprint::stockfish(Generation::E, nets::own_features(), 16).unwrap());
    let [bytes, _] = both_formats(&net);
    refused(&bytes, "KingRank^");
    let options = Options::default().features(Some(nets::own_features()));
    assert_eq!(
        options.read(Cursor::new(bytes), "file").unwrap().net(),
        &net
    );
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

#[test]
fn a_file_cut_at_any_byte_is_refused() {
    for bytes in both_formats(&random_net(bullet("hidden=1", false))) {
        for length in 0..bytes.len() {
            refused(&bytes[..length], if length < 16 { "" } else { "truncated" });
        }
    }
}

#[test]
fn damage_is_named() {
    let [safetensors, mut pt] = both_formats(&random_net(bullet("hidden=4", false)));
    refused(
        &[&safetensors[..], b"x"].concat(),
        &format!("trailing data at offset {}", safetensors.len()),
    );
    refused(
        &safetensors[..safetensors.len() - 1],
        "within tensor \"model.layer_stacks.output.linear.bias\"",
    );
    refused(
        &[&[0xff; 4], &safetensors[4..]].concat(),
        "the header claims 4294967295 bytes",
    );
    refused(
        &replaced(
            &safetensors,
            r#""format_version":"1""#,
            r#""format_version":"2""#,
        ),
        "reads version 1",
    );
    refused(
        &replaced(&safetensors, "hidden=4", "hidden=8"),
        "has shape [768, 4]",
    );
    refused(
        &replaced(&safetensors, r#""pair_gain":"1""#, r#""pair_gain":"9""#),
        "pair_gain",
    );

    let middle = pt.len() / 2;
    pt[middle] ^= 1;
    refused(
        &pt,
        "the storage of tensor \"model.input.weight\": Invalid checksum",
    );
}

#[test]
fn other_files_are_called_what_they_are() {
    refused(b"", "an empty file, not a checkpoint");
    refused(b"<!DOCTYPE html>", "an HTML page");
    refused(
        b"\x1f\x8b\x08\0",
        "gzip archive, not a checkpoint; unpack it",
    );
    refused(b"\x80\x02\x8a\x0a\x6c\xfc\x9c", "PyTorch before 1.6");
    refused(
        &archive(&[("net.ckpt", b"")]),
        "ZIP archive without PyTorch's data.pkl",
    );
    refused(
        &archive(&[("a/data.pkl", b"}."), ("a/byteorder", b"big")]),
        "big-endian",
    );
}

#[test]
fn a_function_that_a_pickle_names_is_not_run() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("made").display().to_string();
    let argument = [
        b"X",
        &(path.len() as u32).to_le_bytes()[..],
        path.as_bytes(),
    ]
    .concat();
    let pickle = [b"\x80\x02cos\nmkdir\n", &argument[..], b"\x85R."].concat();
    refused(&archive(&[("any name/data.pkl", &pickle)]), "was not run");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_storage_must_be_there_and_as_long_as_it_claims() {
    let claiming = |length: &[u8]| {
        let start =
            b"}\x8c\x01wctorch._utils\n_rebuild_tensor_v2\n((Nctorch\nFloatStorage\n\x8c\x010N";
        [&start[..], length, b"tQK\0K\x01\x85K\x01\x85tRs."].concat()
    };
    let huge = claiming(b"\x8a\x06\0\0\0\0\0\x01");
    refused(
        &archive(&[("a/data.pkl", &huge), ("a/data/0", &[0; 4])]),
        "4 bytes instead of 4398046511104",
    );
    refused(
        &archive(&[("a/data.pkl", &claiming(b"K\x01"))]),
        "the storage of tensor \"w\"",
    );
    refused(
        &archive(&[("a/data.pkl", &claiming(b"K\x01")), ("a/data/0", &[0; 4])]),
        "not a net from nnue-pytorch",
    );
}
