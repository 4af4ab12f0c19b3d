//! The values that training starts from.

use nnue_core::Role;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Blueprint, FloatNet, Param};
use crate::features::{Meaning, meanings, piece_block};

/// For a net with a tail: the bound of the piece rows, and the biases of the accumulators and of
/// the hidden layers. They gave the lowest held-out loss in short runs.
const PIECE_BOUND: f32 = 0.02;
const INPUT_BIAS: f32 = 0.2;
const HIDDEN_BIAS: f32 = 0.25;

/// Fills a net of zeros. Every stack starts alike, and the common fc0 and the PSQT bias stay zero.
pub(super) fn fill(net: &mut FloatNet, seed: u64) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let draw = |values: &mut [f32], bound: f32| {
        values.fill_with(|| bound * (2.0 * rng.random::<f32>() - 1.0));
    };
    if net.blueprint().head().tail().is_some() {
        fill_for_tail(net, draw);
    } else {
        fill_as_nnue_pytorch(net, draw);
    }
    let blueprint = net.blueprint().clone();
    for layer in blueprint.head().layers() {
        for param in Param::of(layer.name()) {
            let values = net.values_mut(param);
            let (first, others) = values.split_at_mut(values.len() / blueprint.stacks());
            others
                .chunks_mut(first.len())
                .for_each(|stack| stack.copy_from_slice(first));
        }
    }
}

fn first_stack(net: &mut FloatNet, param: Param) -> &mut [f32] {
    let stacks = net.blueprint().stacks();
    let values = net.values_mut(param);
    values.split_at_mut(values.len() / stacks).0
}

fn bound_for(inputs: usize) -> f32 {
    (inputs as f32).sqrt().recip()
}

/// Virtual rows stay zero.
fn fill_as_nnue_pytorch(net: &mut FloatNet, mut draw: impl FnMut(&mut [f32], f32)) {
    let blueprint = net.blueprint().clone();
    let (features, l1) = (blueprint.features(), blueprint.l1());
    let (table, bound) = (
        net.values_mut(Param::InputWeight),
        bound_for(features.rows()),
    );
    for real in 0..features.set().rows() {
        draw(
            &mut table[features.table_row(real) * blueprint.columns()..][..l1],
            bound,
        );
    }
    count_material(&blueprint, table);
    draw(&mut net.values_mut(Param::InputBias)[..l1], bound);

    for layer in blueprint.head().layers() {
        for param in Param::of(layer.name()) {
            if param != Param::OutputBias || blueprint.stacks() == 1 {
                draw(first_stack(net, param), bound_for(layer.inputs()));
            }
        }
    }
}

/// With neither PSQT nor a bypass, all that is learnt must pass the pair products and both hidden
/// layers. So the products start well above their rounding, and no hidden sum starts clipped.
///
/// Only the piece rows that all king buckets share are drawn, if there are any: what is drawn for a
/// row that the data seldom activates stays as noise.
fn fill_for_tail(net: &mut FloatNet, mut draw: impl FnMut(&mut [f32], f32)) {
    let blueprint = net.blueprint().clone();
    let (features, columns) = (blueprint.features(), blueprint.columns());
    let (_, pieces) = features.blocks().next().expect("a piece block");
    let real_rows = features.set().block_rows(0).len();
    let first = if pieces.len() > real_rows {
        real_rows
    } else {
        0
    };
    let table = net.values_mut(Param::InputWeight);
    draw(
        &mut table[first * columns..pieces.end * columns],
        PIECE_BOUND,
    );
    net.values_mut(Param::InputBias).fill(INPUT_BIAS);

    for layer in blueprint.head().layers() {
        let [weight, bias] = Param::of(layer.name());
        draw(first_stack(net, weight), bound_for(layer.inputs()));
        if layer.activation().is_some() {
            first_stack(net, bias).fill(HIDDEN_BIAS);
        }
    }
}

/// Puts the pieces' values in the PSQT columns, each piece's in the first block that has it, so
/// that a composed set does not count material twice.
fn count_material(blueprint: &Blueprint, table: &mut [f32]) {
    let (l1, columns) = (blueprint.l1(), blueprint.columns());
    let mut counted = [false; 12];
    for (block, rows) in blueprint.features().blocks() {
        let Some(block) = piece_block(block) else {
            continue;
        };
        let counted_earlier = counted;
        for (row, meaning) in table[rows.start * columns..]
            .chunks_mut(columns)
            .zip(meanings(block))
        {
            let Some(meaning) = meaning else { continue };
            let piece = meaning.piece_square() / 64;
            if !counted_earlier[piece] {
                row[l1..].fill(value(meaning) / blueprint.score_scale());
                counted[piece] = true;
            }
        }
    }
}

fn value(meaning: Meaning) -> f32 {
    let value = match meaning.role {
        Role::Pawn => 126.0,
        Role::Knight => 781.0,
        Role::Bishop => 825.0,
        Role::Rook => 1276.0,
        Role::Queen => 2538.0,
        Role::King => return 0.0,
    };
    if meaning.is_own { value } else { -value }
}
