//! The values that training starts from.

use nnue_core::Role;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Blueprint, FloatNet, Param};
use crate::features::{Meaning, meanings, piece_block};

/// Fills a net of zeros. Virtual rows, the common fc0 and the PSQT bias stay zero.
pub(super) fn fill(net: &mut FloatNet, seed: u64) {
    let blueprint = net.blueprint().clone();
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut draw = |values: &mut [f32], inputs: usize| {
        let bound = (inputs as f32).sqrt().recip();
        values.fill_with(|| bound * (2.0 * rng.random::<f32>() - 1.0));
    };

    let (features, l1) = (blueprint.features(), blueprint.l1());
    let table = net.values_mut(Param::InputWeight);
    for real in 0..features.set().rows() {
        draw(
            &mut table[features.table_row(real) * blueprint.columns()..][..l1],
            features.rows(),
        );
    }
    count_material(&blueprint, table);
    draw(&mut net.values_mut(Param::InputBias)[..l1], features.rows());

    let stacks = blueprint.stacks();
    for layer in blueprint.head().layers() {
        for param in Param::of(layer.name()) {
            if param != Param::OutputBias || stacks == 1 {
                let values = net.values_mut(param);
                let (first, others) = values.split_at_mut(values.len() / stacks);
                draw(first, layer.inputs());
                others
                    .chunks_mut(first.len())
                    .for_each(|stack| stack.copy_from_slice(first));
            }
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
