//! Bullet nets, from the text of their descriptions.

use nnue_core::{
    BulletSpec, Layer,
    format::{Tensors, Weights},
};

use super::{accumulator, wrapping_sum};
use crate::Position;

/// A description's settings, as it prints them.
pub(super) struct Settings(String);

impl Settings {
    pub(super) fn of(spec: &BulletSpec) -> Self {
        Self(spec.to_string())
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.0.split(',').any(|setting| setting == name)
    }

    pub(super) fn text(&self, key: &str) -> Option<&str> {
        let value = |setting| str::strip_prefix(setting, key)?.strip_prefix('=');
        self.0.split(',').find_map(value)
    }

    pub(super) fn table(&self, key: &str) -> Option<Vec<usize>> {
        let entries = self.text(key)?.split('/');
        Some(
            entries
                .map(|entry| entry.parse().expect("a number"))
                .collect(),
        )
    }

    fn number(&self, key: &str) -> i64 {
        self.table(key).expect("a setting that is always printed")[0] as i64
    }
}

pub(super) fn evaluate(net: &Tensors, spec: &BulletSpec, position: &Position) -> i32 {
    let (settings, pieces) = (Settings::of(spec), position.board.occupied().count());
    let bucket = match settings.table("bucket-table") {
        Some(table) => table[pieces],
        None => (pieces - 2) / 32_usize.div_ceil(spec.output_buckets()),
    };
    let clipped = [position.turn, !position.turn].map(|side| {
        let sums = accumulator(net, position, side).into_iter();
        sums.map(|sum| i32::from(sum.clamp(0, spec.qa())))
            .collect::<Vec<_>>()
    });
    let Some(tail) = settings.text("tail") else {
        return single_layer(net, &settings, bucket, &clipped.concat());
    };
    let shift = settings.number("shift");
    let products = clipped.iter().flat_map(|values| {
        let (first, second) = values.split_at(values.len() / 2);
        first.iter().zip(second).map(|(a, b)| (a * b) >> shift)
    });
    let inputs: Vec<i32> = products.collect();
    let layers = [Layer::Fc0, Layer::Fc1, Layer::Fc2].map(|layer| outputs(net, layer, bucket));
    let sums: Vec<i32> = layers[0].iter().map(|output| output.dot(&inputs)).collect();
    if tail == "float" {
        float_tail(&settings, &layers, &sums)
    } else {
        integer_tail(&settings, tail, &layers, &sums)
    }
}

fn single_layer(net: &Tensors, settings: &Settings, bucket: usize, inputs: &[i32]) -> i32 {
    let weights = &net.output_weights()[bucket * inputs.len()..];
    let is_squared = settings.has("activation=screlu");
    let products = (inputs.iter().zip(weights)).map(|(input, &weight)| {
        input
            .pow(if is_squared { 2 } else { 1 })
            .wrapping_mul(weight.into())
    });
    let (qa, qb) = (settings.number("qa"), settings.number("qb"));
    let sum = i64::from(wrapping_sum(products)) / if is_squared { qa } else { 1 };
    let bias = i64::from(net.output_biases()[bucket]);
    ((sum + bias) * settings.number("scale") / (qa * qb)) as i32
}

/// One output of a dense layer. An `f64` holds every type of number exactly.
struct Output {
    bias: f64,
    weights: Vec<f64>,
}

impl Output {
    fn dot(&self, inputs: &[i32]) -> i32 {
        assert_eq!(self.weights.len(), inputs.len());
        wrapping_sum(
            (inputs.iter().zip(&self.weights))
                .map(|(input, &weight)| input.wrapping_mul(weight as i32)),
        )
    }
}

fn outputs(net: &Tensors, layer: Layer, bucket: usize) -> Vec<Output> {
    let values = |numbers: Weights<'_>| -> Vec<f64> {
        match numbers {
            Weights::I8(values) => values.iter().map(|&value| value.into()).collect(),
            Weights::I32(values) => values.iter().map(|&value| value.into()).collect(),
            Weights::F32(values) => values.iter().map(|&value| value.into()).collect(),
            other => unimplemented!("{other:?}"),
        }
    };
    let dense = net.dense(0, layer);
    let count = dense.row_values().len() / net.architecture().buckets();
    let all = values(dense.bias_values())
        .into_iter()
        .zip(dense.row_values());
    let output = |(bias, row)| Output {
        bias,
        weights: values(row),
    };
    all.skip(bucket * count).take(count).map(output).collect()
}

fn float_tail(settings: &Settings, [fc0, fc1, fc2]: &[Vec<Output>; 3], sums: &[i32]) -> i32 {
    let (divisor, shift) = (
        settings.number("qa").pow(2) * settings.number("qb"),
        settings.number("shift"),
    );
    let multiplier = if settings.has("floored-divisor") {
        1.0 / (divisor >> shift) as f32
    } else {
        (1 << shift) as f32 / divisor as f32
    };
    let names: Vec<&str> = settings
        .text("layers")
        .expect("a tail's layers")
        .split([':', '/'])
        .collect();
    let first = (sums.iter().zip(fc0))
        .map(|(&sum, output)| (sum as f32).mul_add(multiplier, output.bias as f32));
    let hidden = activate(names[1], &first.collect::<Vec<_>>());
    let second = fc1.iter().map(|output| {
        assert_eq!(output.weights.len(), hidden.len());
        let terms = hidden.iter().zip(&output.weights);
        terms.fold(output.bias as f32, |sum, (input, &weight)| {
            input.mul_add(weight as f32, sum)
        })
    });
    let mut last = activate(names[3], &second.collect::<Vec<_>>());
    match settings.text("skip") {
        Some("concat") => last.extend(&hidden),
        Some("add") => last
            .iter_mut()
            .zip(&hidden)
            .for_each(|(value, skipping)| *value += skipping),
        _ => {}
    }
    assert_eq!(fc2[0].weights.len(), last.len());
    let mut lanes = vec![0_f32; 16];
    for (place, (value, &weight)) in last.iter().zip(&fc2[0].weights).enumerate() {
        lanes[place % 16] = value.mul_add(weight as f32, lanes[place % 16]);
    }
    while lanes.len() > 1 {
        let (low, high) = lanes.split_at(lanes.len() / 2);
        lanes = low.iter().zip(high).map(|(low, high)| low + high).collect();
    }
    ((lanes[0] + fc2[0].bias as f32) * settings.number("scale") as f32) as i32
}

fn activate(name: &str, sums: &[f32]) -> Vec<f32> {
    let clip = |sum: f32| sum.clamp(0.0, 1.0);
    let swish = |sum: f32| sum * (sum + 3.0).clamp(0.0, 6.0) * (1.0 / 6.0);
    let each = || sums.iter().copied();
    match name {
        "crelu" => each().map(clip).collect(),
        "screlu" => each().map(|sum| clip(sum) * clip(sum)).collect(),
        "dual" => each()
            .chain(each().map(|sum| sum * sum))
            .map(clip)
            .collect(),
        "swish" => each().map(swish).collect(),
        "swiglu" => each()
            .zip(&sums[sums.len() / 2..])
            .map(|(sum, gate)| swish(sum) * gate)
            .collect(),
        other => unimplemented!("{other}"),
    }
}

fn integer_tail(
    settings: &Settings,
    tail: &str,
    [fc0, fc1, fc2]: &[Vec<Output>; 3],
    sums: &[i32],
) -> i32 {
    let activate = |(sum, output): (&i32, &Output)| {
        let shifted = |bits: u32| (sum >> bits).wrapping_add(output.bias as i32);
        let square = |sum: i32| sum.wrapping_mul(sum);
        match tail {
            "int6" => (shifted(8).clamp(0, 64) << 6, square(shifted(8)).min(4096)),
            "int12" => (
                shifted(2).clamp(0, 4096) << 6,
                square(shifted(2)).min(1 << 24) >> 6,
            ),
            "int14" => (
                shifted(0).clamp(0, 16384) << 5,
                square(shifted(0).clamp(-16384, 16384)) >> 9,
            ),
            other => unimplemented!("{other}"),
        }
    };
    let (plain, squares): (Vec<_>, Vec<_>) = sums.iter().zip(fc0).map(activate).unzip();
    let fine = [plain, squares].concat();
    let hidden: Vec<i32> = fine
        .iter()
        .map(|value| value >> if tail == "int12" { 6 } else { 0 })
        .collect();
    let last = fc1.iter().enumerate().map(|(place, output)| {
        let sum = (output.dot(&hidden) >> if tail == "int14" { 7 } else { 0 })
            .wrapping_add(output.bias as i32);
        sum.clamp(0, 1 << 18)
            + if settings.has("skip=add") {
                fine[place]
            } else {
                0
            }
    });
    let sum = fc2[0]
        .dot(&last.collect::<Vec<_>>())
        .wrapping_add(fc2[0].bias as i32);
    (i64::from(sum) * settings.number("scale") / (1 << 24)) as i32
}
