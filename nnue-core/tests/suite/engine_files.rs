//! The files of bullet nets with hidden layers, put together here value by value.

use nnue_core::{
    Layer, LoadError, Loader,
    format::{Tensors, Weights, WeightsMut},
};
use nnue_testkit::{
    nets::{self, Placed, Style},
    shapes,
};

use crate::loading::assert_evaluates_as;

const BUCKETS: usize = 3;
const SHAPE: &str = "layers=6:dual/5:swiglu,output-buckets=3,pawn-pairs,scale=16777216";

#[derive(Clone, Copy)]
enum Value {
    I8(i8),
    I16(i16),
    F32(f32),
}

fn values(weights: Weights<'_>) -> Vec<Value> {
    match weights {
        Weights::I8(values) => values.iter().copied().map(Value::I8).collect(),
        Weights::I16(values) => values.iter().copied().map(Value::I16).collect(),
        Weights::F32(values) => values.iter().copied().map(Value::F32).collect(),
        other => unimplemented!("{other:?}"),
    }
}

/// A layer's weights in the order that the settings name, and then its biases.
fn dense_values(net: &Tensors, layer: Layer, settings: &str) -> Vec<Value> {
    let dense = net.dense(0, layer);
    let outputs = dense.row_values().len() / BUCKETS;
    let mut keyed = Vec::new();
    for (row, weights) in dense.row_values().enumerate() {
        let (bucket, output) = (row / outputs, row % outputs);
        for (input, value) in values(weights).into_iter().enumerate() {
            let key = match settings
                .split(',')
                .find_map(|setting| setting.strip_prefix("order="))
            {
                Some("untransposed") => [input, bucket, output, 0],
                Some("packed") if layer == Layer::Fc0 => [bucket, input / 4, output, input % 4],
                Some("input-major" | "packed") => [bucket, input, output, 0],
                _ => [bucket, output, input, 0],
            };
            keyed.push((key, value));
        }
    }
    keyed.sort_by_key(|&(key, _)| key);
    keyed
        .into_iter()
        .map(|(_, value)| value)
        .chain(values(dense.bias_values()))
        .collect()
}

fn leb128(mut value: i64, last: std::ops::Range<i64>, file: &mut Vec<u8>) {
    while !last.contains(&value) {
        file.push(value as u8 | 0x80);
        value >>= 7;
    }
    file.push(value as u8 & 0x7F);
}

/// A random net with these settings, and its file without padding.
fn net_and_file(settings: &str) -> (Tensors, Vec<u8>) {
    let net = nets::random(
        shapes::bullet(&format!("hidden=32,{SHAPE},{settings}")),
        Style::Lively,
        1,
    );
    let blocks = if settings.contains("relations-first") {
        [1, 0]
    } else {
        [0, 1]
    };
    let first = [
        net.weights(blocks[0]),
        net.weights(blocks[1]),
        Weights::I16(net.biases()),
    ];
    let first = first
        .into_iter()
        .flat_map(values)
        .map(|value| (value, 255.0));
    let dense = Layer::ALL
        .iter()
        .flat_map(|&layer| dense_values(&net, layer, settings));
    let mut file = vec![
        0;
        if settings.contains("header=10") {
            10
        } else {
            0
        }
    ];
    let (is_leb128, is_floats) = (settings.contains("leb128"), settings.contains("floats"));
    for (value, factor) in first.chain(dense.map(|value| (value, 64.0))) {
        match value {
            Value::F32(value) if is_leb128 => leb128(value.to_bits().into(), 0..128, &mut file),
            Value::I16(value) if is_leb128 => leb128(value.into(), -64..64, &mut file),
            Value::I8(value) if is_leb128 => leb128(value.into(), -64..64, &mut file),
            Value::I16(value) if is_floats => {
                file.extend((f32::from(value) / factor).to_le_bytes());
            }
            Value::I8(value) if is_floats => file.extend((f32::from(value) / factor).to_le_bytes()),
            Value::F32(value) => file.extend(value.to_le_bytes()),
            Value::I16(value) => file.extend(value.to_le_bytes()),
            Value::I8(value) => file.extend(value.to_le_bytes()),
        }
    }
    (net, file)
}

#[test]
fn every_order_and_coding_is_read_and_written() {
    for order in ["transposed", "untransposed", "input-major", "packed"] {
        for form in [
            "",
            "relations-first,header=10",
            "floats,header=10",
            "leb128,relations-first",
        ] {
            let (net, file) = net_and_file(&format!("order={order},{form}"));
            let (loader, written) = (nets::loader(net.architecture()), net.to_bytes());
            assert!(
                written.starts_with(&file) && written.len() - file.len() < 64,
                "{order} {form}"
            );
            for file in [&file, &written, &[&file, &[0; 63][..]].concat()] {
                let read = loader.tensors(file).unwrap();
                assert_eq!(read, net, "{order} {form}");
                assert!(read.to_bytes() == *file, "{order} {form}");
            }
            assert!(loader.inspect(&[&file, &[0; 64][..]].concat()).is_err());
            let mut buffer = vec![0xA5; loader.buffer_len(&file).unwrap()];
            assert_evaluates_as(&loader.load_into(&file, &mut buffer).unwrap(), &net);
        }
    }
}

#[test]
fn the_width_is_inferred() {
    for form in ["", "header=10", "floats"] {
        let (net, file) = net_and_file(form);
        let loader = Loader::new().bullet(format!("{SHAPE},{form}").parse().unwrap());
        assert_eq!(loader.tensors(&file).unwrap(), net);
    }
}

#[test]
fn a_header_is_written_back() {
    let (net, mut file) = net_and_file("header=10");
    file[..10].copy_from_slice(b"my engine!");
    assert!(
        nets::loader(net.architecture())
            .tensors(&file)
            .unwrap()
            .to_bytes()
            .starts_with(&file)
    );
}

#[test]
fn floats_are_rounded_half_away_from_zero() {
    let (net, mut file) = net_and_file("floats,qa=128");
    let floats = [0.5, -0.5, 2.5, 0.499, -1.499].map(|value: f32| (value / 128.0).to_le_bytes());
    file[..20].copy_from_slice(floats.as_flattened());
    let mut read = nets::loader(net.architecture()).tensors(&file).unwrap();
    assert!(matches!(
        read.weights_mut(0),
        WeightsMut::I16([1, -1, 3, 0, -1, ..])
    ));
}

#[test]
fn a_float_beyond_a_byte_wraps_in_fc0() {
    let (net, mut file) = net_and_file("floats");
    let first_weight = 4 * 32 * (net.architecture().features().rows() + 1);
    file[first_weight..][..4].copy_from_slice(&(198.0_f32 / 64.0).to_le_bytes());
    let read = nets::loader(net.architecture()).tensors(&file).unwrap();
    assert_eq!(read.dense(0, Layer::Fc0).rows().next().unwrap()[0], -58);
}

#[test]
fn damage_is_refused_with_its_place() {
    let refusal = |form: &str, damage: fn(&mut Vec<u8>)| {
        let (net, mut file) = net_and_file(form);
        let last = file.len() - 4;
        damage(&mut file);
        let error = nets::loader(net.architecture()).load(&file).unwrap_err();
        error.to_string().replace(&last.to_string(), "LAST")
    };
    let last_is_nan = |file: &mut Vec<u8>| file.last_chunk_mut::<4>().unwrap().fill(0xFF);
    for (message, expected) in [
        (
            refusal("", last_is_nan),
            "offset LAST, in the dense layer fc2: a float is beyond 10000 or not a number",
        ),
        (
            refusal("floats", |file| file[4..8].fill(0xFF)),
            "offset 4, in the transformer's Chess768 weights",
        ),
        (
            refusal("floats", |file| file[8..12].fill(0x47)),
            "too large for its integer type",
        ),
        (
            refusal("leb128", |file| file.truncate(1000)),
            "too few values",
        ),
        (
            refusal("leb128", |file| file.truncate(file.len() - 1)),
            "fc2: the compressed data holds too few",
        ),
        (
            refusal("leb128", |file| file.extend([1; 200])),
            "trailing data: 200 bytes",
        ),
    ] {
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn only_plain_and_aligned_files_are_used_in_place() {
    for (form, reason) in [
        ("floats", "floats"),
        ("leb128", "leb128"),
        ("header=10", "header"),
    ] {
        let (net, file) = net_and_file(form);
        let error = nets::loader(net.architecture())
            .in_place(&Placed::new(&file, 0))
            .unwrap_err();
        assert!(
            matches!(error, LoadError::NotInPlace(text) if text.contains(reason)),
            "{error}"
        );
    }
}
