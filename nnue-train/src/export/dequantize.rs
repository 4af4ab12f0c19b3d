//! From integers to floats.

use nnue_core::format::{Dense, Tensors, Weights};

use crate::model::{Blueprint, FloatNet, Margins, Param};

/// The float net that quantizes to `tensors`, without factorizers and with a common fc0 of zeros.
///
/// That is exact for every integer below 2²² in magnitude, which real nets stay far within.
pub fn dequantize(tensors: &Tensors) -> FloatNet {
    let mut blueprint = Blueprint::from(*tensors.architecture());
    blueprint.margins = Margins::of(tensors);
    let mut net = FloatNet::zeros(blueprint.clone());
    let (set, l1, columns) = (
        blueprint.features().set(),
        blueprint.l1(),
        blueprint.columns(),
    );
    let (table, scale) = (
        net.values_mut(Param::InputWeight),
        blueprint.scale(Param::InputWeight),
    );
    for block in 0..set.blocks().len() {
        let rows = table[set.block_rows(block).start * columns..].chunks_mut(columns);
        let integers = tensors.weights(block);
        for (index, row) in rows.take(set.block_rows(block).len()).enumerate() {
            divide(integers, index * l1, scale, &mut row[..l1]);
        }
    }
    for (index, row) in table.chunks_mut(columns).enumerate() {
        let first = index * (columns - l1);
        divide(
            Weights::I32(tensors.psqt()),
            first,
            blueprint.psqt_scale(),
            &mut row[l1..],
        );
    }
    divide(
        Weights::I16(tensors.biases()),
        0,
        scale,
        net.values_mut(Param::InputBias),
    );

    for layer in blueprint.head().layers() {
        let ([weights, biases], parts) = (Param::of(layer.name()), || tensors.layer(layer.name()));
        let rows = net.values_mut(weights).chunks_mut(layer.inputs());
        for (numbers, row) in parts().flat_map(Dense::row_values).zip(rows) {
            divide(numbers, 0, blueprint.scale(weights), row);
        }
        let mut rest = net.values_mut(biases);
        for part in parts() {
            divide(part.bias_values(), 0, blueprint.scale(biases), rest);
            rest = &mut rest[part.row_values().len()..];
        }
    }
    net
}

/// Fills `values` with the numbers from `first` on, as far as both go.
fn divide(numbers: Weights<'_>, first: usize, scale: f32, values: &mut [f32]) {
    fn each<T: Copy + Into<f64>>(numbers: &[T], scale: f32, values: &mut [f32]) {
        for (value, &number) in values.iter_mut().zip(numbers) {
            *value = number.into() as f32 / scale;
        }
    }
    match numbers {
        Weights::I8(numbers) => each(&numbers[first..], scale, values),
        Weights::I16(numbers) => each(&numbers[first..], scale, values),
        Weights::I32(numbers) => each(&numbers[first..], scale, values),
        Weights::F32(numbers) => each(&numbers[first..], scale, values),
        _ => unreachable!("nnue-core has only these types of number"),
    }
}
