//! From floats to integers: coalesce, scale, round.

use std::ops::Range;

use nnue_core::architecture::DenseLayer;
use nnue_core::format::{Tensors, WeightsMut};
use rayon::prelude::*;

use super::{Clamped, OutOfRange};
use crate::model::{FloatNet, Param};

/// An exported net.
#[derive(Clone, Debug)]
pub struct Quantized {
    tensors: Tensors,
    clamped: Vec<Clamped>,
}

impl Quantized {
    /// The integers, with the default description and compression.
    pub fn tensors(&self) -> &Tensors {
        &self.tensors
    }

    /// The integers, without a copy.
    pub fn into_tensors(self) -> Tensors {
        self.tensors
    }

    /// An item for each dense layer that had weights clamped.
    pub fn clamped(&self) -> &[Clamped] {
        &self.clamped
    }
}

/// Adds the virtual rows and the common fc0 in, multiplies by each tensor's scale in `f32`, and
/// rounds half to even, all as nnue-pytorch does. Dense weights of 8 bits are clamped to ±127.
///
/// # Errors
/// With the first other value that is out of range, or the first that is not finite.
pub fn quantize(net: &FloatNet) -> Result<Quantized, OutOfRange> {
    let blueprint = net.blueprint();
    let (set, l1) = (blueprint.features().set(), blueprint.l1());
    let mut tensors = Tensors::new(*blueprint.architecture());
    blueprint.margins.restore(&mut tensors);
    let weights = Quantizer::new(net, Param::InputWeight);
    for block in 0..set.blocks().len() {
        let first_row = set.block_rows(block).start;
        match tensors.weights_mut(block) {
            WeightsMut::I16(integers) => weights.round_table(first_row, 0..l1, integers),
            WeightsMut::I8(integers) => weights.round_table(first_row, 0..l1, integers),
            _ => unreachable!("nnue-core has only these types of weight"),
        }?;
    }
    if blueprint.columns() > l1 {
        Quantizer {
            scale: blueprint.psqt_scale(),
            ..weights
        }
        .round_table(0, l1..blueprint.columns(), tensors.psqt_mut())?;
    }
    // The PSQT columns' bias cancels between the perspectives, and is left out.
    Quantizer::new(net, Param::InputBias).round_from(0, tensors.biases_mut())?;

    let mut clamped = Vec::new();
    for layer in blueprint.head().layers() {
        clamped.extend(quantize_layer(net, layer, &mut tensors)?);
    }
    Ok(Quantized { tensors, clamped })
}

fn quantize_layer(
    net: &FloatNet,
    layer: &DenseLayer,
    tensors: &mut Tensors,
) -> Result<Option<Clamped>, OutOfRange> {
    let [weights, biases] = Param::of(layer.name()).map(|param| Quantizer::new(net, param));
    let (mut clamped, mut row) = (Vec::new(), 0);
    for dense in tensors.layer_mut(layer.name()) {
        biases.store_from(row, dense.bias_values_mut())?;
        for numbers in dense.row_values_mut() {
            match numbers {
                WeightsMut::I8(integers) => {
                    weights.clamp_from(row * layer.inputs(), integers, &mut clamped)
                }
                other => weights.store_from(row * layer.inputs(), other),
            }?;
            row += 1;
        }
    }
    let largest = clamped
        .iter()
        .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    Ok(largest.map(|&(index, value, limit)| Clamped {
        count: clamped.len(),
        largest: weights.out_of_range(index, value, limit),
    }))
}

trait Integer: Copy + Send + Into<i32> + TryFrom<i64> {
    const MIN: Self;
    const MAX: Self;
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl Integer for $integer {
            const MIN: Self = Self::MIN;
            const MAX: Self = Self::MAX;
        }
    )*};
}

integers!(i8, i16, i32);

/// Rounds the values of one tensor.
#[derive(Clone, Copy)]
struct Quantizer<'a> {
    net: &'a FloatNet,
    param: Param,
    scale: f32,
    own: &'a [f32],
    /// What every stack has added to it; empty but for fc0.
    common: &'a [f32],
}

impl<'a> Quantizer<'a> {
    fn new(net: &'a FloatNet, param: Param) -> Self {
        let common = net
            .blueprint()
            .common_part(param)
            .map(|common| net.tensor(common).values());
        let (scale, own) = (net.blueprint().scale(param), net.tensor(param).values());
        Self {
            net,
            param,
            scale,
            own,
            common: common.unwrap_or_default(),
        }
    }

    fn value(&self, index: usize) -> f32 {
        match index
            .checked_rem(self.common.len())
            .map(|index| self.common[index])
        {
            // Adding 0.0 would turn an imported −0.0 into other bytes.
            None | Some(0.0) => self.own[index],
            Some(common) => self.own[index] + common,
        }
    }

    #[inline]
    fn round<T: Integer>(&self, index: usize, value: f32) -> Result<T, OutOfRange> {
        let rounded = (value * self.scale).round_ties_even();
        match T::try_from(rounded as i64) {
            Ok(integer) if !rounded.is_nan() => Ok(integer),
            _ => Err(self.out_of_range(index, value, if value < 0.0 { T::MIN } else { T::MAX })),
        }
    }

    fn round_from<T: Integer>(&self, start: usize, integers: &mut [T]) -> Result<(), OutOfRange> {
        for (index, integer) in (start..).zip(integers) {
            *integer = self.round(index, self.value(index))?;
        }
        Ok(())
    }

    fn store_from(&self, start: usize, numbers: WeightsMut<'_>) -> Result<(), OutOfRange> {
        match numbers {
            WeightsMut::I8(integers) => self.round_from(start, integers),
            WeightsMut::I16(integers) => self.round_from(start, integers),
            WeightsMut::I32(integers) => self.round_from(start, integers),
            WeightsMut::F32(floats) => (start..).zip(floats).try_for_each(|(index, float)| {
                *float = self.value(index) * self.scale;
                if float.is_finite() {
                    Ok(())
                } else {
                    Err(self.out_of_range(index, *float, i32::MAX))
                }
            }),
            _ => unreachable!("nnue-core has only these types of number"),
        }
    }

    /// Lists the place, the value and the limit of each weight that does not fit.
    fn clamp_from(
        &self,
        start: usize,
        integers: &mut [i8],
        clamped: &mut Vec<(usize, f32, i8)>,
    ) -> Result<(), OutOfRange> {
        for (index, integer) in (start..).zip(integers) {
            let value = self.value(index);
            let rounded = (value * self.scale).round_ties_even();
            // An imported −128 is exactly that, and comes back unchanged.
            let is_imported = value.to_bits() == (f32::from(i8::MIN) / self.scale).to_bits();
            if rounded.abs() <= f32::from(i8::MAX) || is_imported {
                *integer = rounded as i8;
            } else if value.is_finite() {
                *integer = if value < 0.0 { -i8::MAX } else { i8::MAX };
                clamped.push((index, value, *integer));
            } else {
                return Err(self.out_of_range(index, value, i8::MAX));
            }
        }
        Ok(())
    }

    /// Coalesces and rounds some columns of the real rows from `first_row` on.
    fn round_table<T: Integer>(
        &self,
        first_row: usize,
        columns: Range<usize>,
        integers: &mut [T],
    ) -> Result<(), OutOfRange> {
        let (features, width) = (
            self.net.blueprint().features(),
            self.net.blueprint().columns(),
        );
        let round_row = |sums: &mut Vec<f32>, (row, integers): (usize, &mut [T])| {
            features.coalesce_row(self.own, first_row + row, columns.start, sums);
            let start = features.table_row(first_row + row) * width + columns.start;
            for (column, (integer, &sum)) in integers.iter_mut().zip(&*sums).enumerate() {
                *integer = self.round(start + column, sum)?;
            }
            Ok(())
        };
        let rows = integers.par_chunks_mut(columns.len()).enumerate();
        rows.map_init(|| vec![0.0; columns.len()], round_row)
            .find_map_first(Result::err)
            .map_or(Ok(()), Err)
    }

    #[cold]
    fn out_of_range<T: Integer>(&self, index: usize, value: f32, limit: T) -> OutOfRange {
        OutOfRange {
            tensor: self.net.blueprint().name(self.param),
            index: match *self.net.tensor(self.param).shape() {
                [_, columns] => vec![index / columns, index % columns],
                _ => vec![index],
            },
            value,
            scale: self.scale,
            limit: limit.into(),
            integer_type: std::any::type_name::<T>(),
        }
    }
}
