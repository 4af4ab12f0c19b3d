//! From integers to floats.

use nnue_core::Layer;
use nnue_core::format::{Tensors, Weights};

use crate::model::{Blueprint, FloatNet, OUTPUT_SCALE, Param};

/// The float net that quantizes to `tensors`, without factorizers and with a common fc0 of zeros.
///
/// That is exact for every integer below 2²² in magnitude, which real nets stay far within.
pub fn dequantize(tensors: &Tensors) -> FloatNet {
    let blueprint = Blueprint::from(*tensors.architecture());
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
        match tensors.weights(block) {
            Weights::I16(integers) => divide_rows(integers.chunks(l1), scale, rows),
            Weights::I8(integers) => divide_rows(integers.chunks(l1), scale, rows),
            _ => unreachable!("nnue-core has only these types of weight"),
        }
    }
    if columns > l1 {
        divide_rows(
            tensors.psqt().chunks(columns - l1),
            OUTPUT_SCALE,
            table[l1..].chunks_mut(columns),
        );
    }

    fill(&mut net, Param::InputBias, tensors.biases());
    if blueprint.architecture().bullet_spec().is_some() {
        fill(&mut net, Param::OutputWeight, tensors.output_weights());
        fill(&mut net, Param::OutputBias, tensors.output_biases());
    } else {
        for &layer in Layer::ALL {
            let [weights, biases] = Param::of(layer);
            let stacks = || (0..blueprint.stacks()).map(|stack| tensors.dense(stack, layer));
            fill(
                &mut net,
                weights,
                stacks().flat_map(|dense| dense.rows().flatten()),
            );
            fill(
                &mut net,
                biases,
                stacks().flat_map(nnue_core::format::Dense::biases),
            );
        }
    }
    net
}

fn fill<'a, T: Copy + Into<i32> + 'a>(
    net: &mut FloatNet,
    param: Param,
    integers: impl IntoIterator<Item = &'a T>,
) {
    let scale = net.blueprint().scale(param);
    divide(integers, scale, net.values_mut(param));
}

fn divide_rows<'a, T: Copy + Into<i32> + 'a>(
    integers: impl Iterator<Item = &'a [T]>,
    scale: f32,
    rows: impl Iterator<Item = &'a mut [f32]>,
) {
    integers
        .zip(rows)
        .for_each(|(integers, row)| divide(integers, scale, row));
}

fn divide<'a, T: Copy + Into<i32> + 'a>(
    integers: impl IntoIterator<Item = &'a T>,
    scale: f32,
    values: &mut [f32],
) {
    for (value, &integer) in values.iter_mut().zip(integers) {
        *value = integer.into() as f32 / scale;
    }
}
