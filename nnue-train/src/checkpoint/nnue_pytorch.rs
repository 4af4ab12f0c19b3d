//! nnue-pytorch's checkpoints. They say little about themselves and their layout has changed over
//! the years, so the net is inferred from the tensors' names and shapes.

use std::collections::BTreeMap;

use nnue_core::Generation;
use nnue_core::features::{Block, FeatureSet, PieceBlock};

use super::error::Cause;
use crate::features::{Features, meanings};
use crate::model::{ActivationConstants, Blueprint, FloatNet, FloatTensor, Param};

type Named = BTreeMap<String, FloatTensor>;

const SINGLE_BLOCKS: [&str; 5] = [
    "HalfKP",
    "HalfKA",
    "HalfKAv2",
    "HalfKAv2_hm",
    "Full_Threats",
];
const WEIGHTS: [Param; 4] = [
    Param::InputWeight,
    Param::Fc0Weight,
    Param::Fc1Weight,
    Param::OutputWeight,
];
/// A bucket of `HalfKAv2_hm` as it is trained since July 2026, with a plane for each king.
const UNMERGED_BUCKET_ROWS: usize = 768;
const KING_BUCKETS: usize = 32;

/// Takes a net out of `named`, leaving the tensors that are no part of it.
///
/// `hints` are feature sets to try before the single blocks.
pub(super) fn take_net(named: &mut Named, hints: &[&Features]) -> Result<FloatNet, Cause> {
    let example = named.keys().next().ok_or(Cause::NoTensors)?.clone();
    let has_recent_names = named.keys().any(|name| name.contains("factorized_linear"));
    let mut tensors = BTreeMap::new();
    for &param in Param::STACKED {
        tensors.extend(take(named, param.classic_name()).map(|tensor| (param, tensor)));
    }
    let joined = join_blocks(named, &mut tensors)?;
    if let Some(missing) = Param::all(2, false)
        .iter()
        .find(|param| !tensors.contains_key(param))
    {
        return Err(Cause::NotANet {
            missing: missing.name(),
            example,
        });
    }

    let columns = tensors[&Param::InputBias].values().len();
    let table = tensors.get_mut(&Param::InputWeight).expect("checked above");
    // Until April 2021 the table was transposed.
    if matches!(*table.shape(), [first, rows] if first == columns && rows != columns) {
        *table = transposed(table);
    }
    let rows = table.shape().first().copied().unwrap_or(0);
    let features = joined.map_or_else(|| features_with(rows, hints), Ok)?;
    let blueprint = with_trained_gains(blueprint_of(&tensors, &features)?, has_recent_names);

    // The common fc0 had no bias before generation E.
    for &param in blueprint.params().iter().filter(|param| param.is_common()) {
        tensors
            .entry(param)
            .or_insert_with(|| FloatTensor::zeros(blueprint.shape(param)));
    }
    let (used, unused): (BTreeMap<_, _>, _) = tensors
        .into_iter()
        .partition(|(param, _)| blueprint.params().contains(param));
    named.extend(
        unused
            .into_iter()
            .map(|(param, tensor)| (param.classic_name().into(), tensor)),
    );
    Ok(FloatNet::from_tensors(blueprint, used)?)
}

/// Removes the tensor that the earliest layout would have called `classic_name`.
fn take(named: &mut Named, classic_name: &str) -> Option<FloatTensor> {
    let shortened = |name: &str| {
        // `torch.compile` adds `_orig_mod`.
        let parts = name
            .split('.')
            .filter(|part| !matches!(*part, "_orig_mod" | "model" | "layer_stacks" | "linear"));
        parts
            .collect::<Vec<_>>()
            .join(".")
            .replace(".factorized_linear", "_fact")
    };
    let name = named
        .keys()
        .find(|name| shortened(name) == classic_name)?
        .clone();
    named.remove(&name)
}

fn transposed(matrix: &FloatTensor) -> FloatTensor {
    let (rows, columns) = (matrix.shape()[0], matrix.shape()[1]);
    let values =
        (0..rows * columns).map(|index| matrix.values()[index % rows * columns + index / rows]);
    FloatTensor::new(vec![columns, rows], values.collect())
}

fn features_with(rows: usize, hints: &[&Features]) -> Result<Features, Cause> {
    let hinted = hints
        .iter()
        .flat_map(|&hint| [hint.clone(), Features::from(*hint.set())]);
    let single = SINGLE_BLOCKS
        .iter()
        .filter_map(|name| name.parse::<Features>().ok());
    let mut candidates = hinted
        .chain(single)
        .flat_map(|features| [features.clone(), features.factorized()]);
    candidates
        .find(|features| features.rows() == rows)
        .or_else(|| partly_factorized(rows, hints.last()?))
        .ok_or_else(|| match hints.last() {
            Some(&wanted) => Cause::OtherRows {
                rows,
                wanted: Box::new(wanted.clone()),
            },
            None => Cause::UnknownRows(rows),
        })
}

/// The wanted set with only some of its factorizers, if just one choice has so many rows.
fn partly_factorized(rows: usize, wanted: &Features) -> Option<Features> {
    let mut fitting = (0..1_usize << wanted.set().blocks().len())
        .map(|marks| Features::new(*wanted.set(), |block| marks >> block & 1 == 1))
        .filter(|features| features.rows() == rows && wanted.extends(features));
    let first = fitting.next()?;
    fitting
        .all(|other| other.extends(&first) && first.extends(&other))
        .then_some(first)
}

fn blueprint_of(
    tensors: &BTreeMap<Param, FloatTensor>,
    features: &Features,
) -> Result<Blueprint, Cause> {
    // Of nnue-pytorch's models, only generation A has one stack, and only it has no PSQT columns.
    let stacks = tensors[&Param::OutputBias].values().len();
    let l1 = tensors[&Param::InputBias]
        .values()
        .len()
        .saturating_sub(if stacks > 1 { stacks } else { 0 });
    // E and F have the same layers, so the generation that was released with these features goes first.
    let mut generations = Generation::ALL.to_vec();
    generations.sort_by_key(|generation| generation.features() != *features.set());
    let fits = |blueprint: &Blueprint| {
        (WEIGHTS.iter()).all(|&param| tensors[&param].shape() == blueprint.shape(param))
    };
    for generation in generations {
        let blueprint = Blueprint::stockfish(generation, features.clone(), l1)?;
        if fits(&blueprint) {
            return Ok(blueprint);
        }
    }
    let widths =
        [Param::Fc0Bias, Param::Fc1Bias].map(|bias| tensors[&bias].values().len() / stacks.max(1));
    let newest = Blueprint::stockfish(Generation::G, features.clone(), l1)?;
    if let Some(blueprint) = newest.with_hidden_widths(widths).ok().filter(fits) {
        return Ok(blueprint);
    }
    Err(Cause::UnknownLayers(
        WEIGHTS
            .iter()
            .map(|param| tensors[param].shape().into())
            .collect(),
    ))
}

/// Generations D to F were trained with these gains whatever the transformer's scale.
fn with_trained_gains(blueprint: Blueprint, has_recent_names: bool) -> Blueprint {
    if !matches!(
        blueprint.architecture().generation(),
        Some(Generation::D | Generation::E | Generation::F)
    ) {
        return blueprint;
    }
    let square_gain = if has_recent_names {
        255.0 / 256.0
    } else {
        127.0 / 128.0
    };
    let activations = ActivationConstants {
        pair_gain: 127.0 / 128.0,
        square_gain,
        ..blueprint.activations()
    };
    blueprint.with_activations(activations)
}

/// Since July 2026 each block has its own tensor. Makes one table of them, and gives its features.
fn join_blocks(
    named: &mut Named,
    tensors: &mut BTreeMap<Param, FloatTensor>,
) -> Result<Option<Features>, Cause> {
    let take_block = |index| {
        let mut part = |name| take(named, &format!("input.features.{index}.{name}"));
        Some((part("weight")?, part("virtual_weight")))
    };
    let parts: Vec<_> = (0..).map_while(take_block).collect();
    if parts.is_empty() {
        return Ok(None);
    }
    let in_order = || {
        parts
            .iter()
            .flat_map(|(real, factors)| [real].into_iter().chain(factors))
    };
    let unknown = || Cause::UnknownBlocks(in_order().map(|part| part.shape().into()).collect());
    let columns = match *parts[0].0.shape() {
        [_, columns]
            if columns > 0 && in_order().all(|part| part.shape().get(1..) == Some(&[columns])) =>
        {
            columns
        }
        _ => return Err(unknown()),
    };
    let blocks: Option<Vec<_>> = parts
        .iter()
        .map(|(real, _)| block_with(real.shape()[0]))
        .collect();
    let set = blocks
        .and_then(|blocks| FeatureSet::new(&blocks).ok())
        .ok_or_else(unknown)?;
    let features = Features::new(set, |block| parts[block].1.is_some());

    let mut table = Vec::with_capacity(features.rows() * columns);
    for part in in_order() {
        append_block(part, columns, &mut table);
    }
    if table.len() != features.rows() * columns {
        return Err(unknown());
    }
    tensors.insert(
        Param::InputWeight,
        FloatTensor::new(vec![features.rows(), columns], table),
    );
    Ok(Some(features))
}

/// Adds a block's weights, or an optimizer's state for them, to a table with so many columns.
pub(crate) fn append_block(part: &FloatTensor, columns: usize, table: &mut Vec<f32>) {
    if part.shape() == [KING_BUCKETS * UNMERGED_BUCKET_ROWS, columns] {
        merge_king_planes(part.values(), columns, table);
    } else {
        table.extend_from_slice(part.values());
    }
}

/// The values that nnue-pytorch stores for such a net, with a plane for each king.
pub(crate) fn parameters_in_nnue_pytorch(net: &FloatNet) -> usize {
    let (blueprint, pieces) = (net.blueprint(), Block::Pieces(PieceBlock::HALF_KA_V2_HM));
    let is_unmerged = blueprint.features().set().blocks().contains(&pieces);
    let spare_rows =
        usize::from(is_unmerged) * (KING_BUCKETS * UNMERGED_BUCKET_ROWS - pieces.rows());
    let ours: usize = net.iter().map(|(_, tensor)| tensor.values().len()).sum();
    ours + spare_rows * blueprint.columns()
}

fn block_with(rows: usize) -> Option<Block> {
    let pieces = Block::Pieces(PieceBlock::HALF_KA_V2_HM);
    if rows == KING_BUCKETS * UNMERGED_BUCKET_ROWS {
        return Some(pieces);
    }
    [Block::Threats18, Block::Threats19, Block::PawnPairs, pieces]
        .into_iter()
        .find(|block| block.rows() == rows)
}

fn merge_king_planes(unmerged: &[f32], columns: usize, table: &mut Vec<f32>) {
    let meanings = meanings(&PieceBlock::HALF_KA_V2_HM);
    let buckets = unmerged.chunks(UNMERGED_BUCKET_ROWS * columns);
    for (bucket, meanings) in buckets.zip(meanings.chunks(meanings.len() / KING_BUCKETS)) {
        for meaning in meanings.iter().flatten() {
            table.extend_from_slice(&bucket[meaning.piece_square() * columns..][..columns]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(held: &str, wanted: &str) -> Option<String> {
        let rows = held.parse::<Features>().unwrap().rows();
        let features = features_with(rows, &[&wanted.parse().unwrap()]);
        features.ok().map(|features| features.to_string())
    }

    #[test]
    fn a_partly_factorized_set_is_found_unless_its_rows_are_ambiguous() {
        let held = "HalfKP^+HalfKA";
        assert_eq!(found(held, "HalfKP^+HalfKA^").as_deref(), Some(held));
        assert_eq!(found("HalfKA^+HalfKAv2", "HalfKA^+HalfKAv2^"), None);
    }
}
