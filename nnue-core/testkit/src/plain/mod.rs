//! The evaluation written for reading: the oracle that nnue-core is tested against.
//!
//! It takes a net's integers from [`Tensors`] and nothing else from nnue-core: no board, index
//! formula, bucket rule, description of a head or kernel. Sums wrap and never saturate.

mod described;
mod rows;

use nnue_core::{
    FtScale, Layer,
    architecture::Family,
    format::{Dense, Tensors, Weights},
};
use shakmaty::Color;

pub use self::rows::active_rows;
use self::rows::block_rows;
use crate::{Output, Position};

/// Evaluates from scratch, for the side to move.
pub fn evaluate(net: &Tensors, position: &Position) -> Output {
    if let Some(spec) = net.architecture().bullet_spec() {
        return Output {
            psqt: 0,
            positional: described::evaluate(net, spec, position),
        };
    }
    let pieces = position.board.occupied().count();
    let (bucket, has_psqt) = match generation(net) {
        "A" => (0, false),
        "Slim" => ((pieces - 1) / 8, false),
        _ => ((pieces - 1) / 4, true),
    };
    let positional = layer_stack(net, bucket, &activations(net, position));
    if !has_psqt {
        return Output {
            psqt: 0,
            positional,
        };
    }
    let psqt_sum = |perspective| {
        let rows = active_rows(net.architecture(), position, perspective);
        wrapping_sum(rows.into_iter().map(|row| net.psqt()[8 * row + bucket]))
    };
    Output {
        psqt: psqt_sum(position.turn).wrapping_sub(psqt_sum(!position.turn)) / 2,
        positional,
    }
}

fn generation(net: &Tensors) -> &'static str {
    match net.architecture().family() {
        Family::Stockfish(design, _) => design.name(),
        other => unimplemented!("{other:?}"),
    }
}

/// One perspective's biases plus the weights of its active rows.
pub fn accumulator(net: &Tensors, position: &Position, perspective: Color) -> Vec<i16> {
    let mut sums = net.biases().to_vec();
    let width = sums.len();
    for (block, rows) in block_rows(net.architecture(), position, perspective)
        .iter()
        .enumerate()
    {
        let weights = net.weights(block);
        for row in rows {
            for (column, sum) in sums.iter_mut().enumerate() {
                *sum = sum.wrapping_add(match weights {
                    Weights::I16(weights) => weights[row * width + column],
                    Weights::I8(weights) => weights[row * width + column].into(),
                    other => unimplemented!("{other:?}"),
                });
            }
        }
    }
    sums
}

/// The inputs of a Stockfish net's first dense layer: the side to move's, then the other side's.
pub fn activations(net: &Tensors, position: &Position) -> Vec<i32> {
    let architecture = net.architecture();
    let (ceiling, shift) = match architecture.ft_scale() {
        Some(FtScale::S255) => (255, 9),
        _ => (127, 7),
    };
    let transform = |perspective| {
        let sums = accumulator(net, position, perspective);
        let clipped: Vec<i32> = sums
            .iter()
            .map(|&sum| i32::from(sum).clamp(0, ceiling))
            .collect();
        if matches!(generation(net), "A" | "B" | "C" | "Taper") {
            return clipped;
        }
        let (first, second) = clipped.split_at(clipped.len() / 2);
        first
            .iter()
            .zip(second)
            .map(|(a, b)| (a * b) >> shift)
            .collect()
    };
    [transform(position.turn), transform(!position.turn)].concat()
}

fn layer_stack(net: &Tensors, bucket: usize, x: &[i32]) -> i32 {
    let fc1 = |inputs: &[i32]| dense(net.dense(bucket, Layer::Fc1), inputs);
    let fc2 = |inputs: &[i32]| dense(net.dense(bucket, Layer::Fc2), inputs)[0];
    let y = dense(net.dense(bucket, Layer::Fc0), x);
    let skip = || y[15].wrapping_mul(9600) / 8128;
    match generation(net) {
        "A" | "B" | "C" | "Twin" => fc2(&lin(&fc1(&lin(&y, 6)), 6)),
        "D" => fc2(&lin(&fc1(&lin(&y[..15], 6)), 6)).wrapping_add(skip()),
        "E" | "F" => {
            let z = fc1(&[sqr(&y[..15], 6), lin(&y[..15], 6)].concat());
            fc2(&lin(&z, 6)).wrapping_add(skip())
        }
        "G" => {
            let u = [sqr(&y, 7), lin(&y, 7)].concat();
            let z = fc1(&u);
            let sum = fc2(&[u, sqr(&z, 6), lin(&z, 6)].concat());
            (i64::from(sum.wrapping_add(y[30]).wrapping_sub(y[31])) * 9600 / 16384) as i32
        }
        "Slim" => {
            let z = fc1(&[sqr(&y[..11], 6), lin(&y[..11], 6)].concat());
            fc2(&lin(&z, 6)).wrapping_add(y[11].wrapping_mul(9600) / 8128)
        }
        "Taper" => {
            let z = fc1(&lin(&y, 7));
            let sum = fc2(&[lin(&y, 7), sqr(&z, 6), lin(&z, 6)].concat());
            (i64::from(sum.wrapping_add(y[18]).wrapping_sub(y[19])) * 9600 / 16384) as i32
        }
        other => unimplemented!("generation {other}"),
    }
}

fn dense(layer: &Dense, inputs: &[i32]) -> Vec<i32> {
    let output = |(row, bias): (&[i8], &i32)| {
        assert_eq!(row.len(), inputs.len());
        let products = row
            .iter()
            .zip(inputs)
            .map(|(&weight, input)| i32::from(weight) * input);
        bias.wrapping_add(wrapping_sum(products))
    };
    layer.rows().zip(layer.biases()).map(output).collect()
}

fn lin(values: &[i32], shift: u32) -> Vec<i32> {
    values
        .iter()
        .map(|value| (value >> shift).clamp(0, 127))
        .collect()
}

/// Negative values are not clipped first.
fn sqr(values: &[i32], shift: u32) -> Vec<i32> {
    let square = |&value| (i64::from(value).pow(2) >> (2 * shift + 7)).min(127) as i32;
    values.iter().map(square).collect()
}

fn wrapping_sum(values: impl Iterator<Item = i32>) -> i32 {
    values.fold(0, i32::wrapping_add)
}
