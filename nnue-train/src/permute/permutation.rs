//! An order of neurons: checking it, storing it, and applying it to a net.

use std::io::{self, Write};
use std::path::Path;

use nnue_core::Architecture;
use nnue_core::format::{Tensors, WeightsMut};
use rayon::prelude::*;

use super::{Error, neurons, npy};

/// Half of the largest width that a net can have, rounded up.
const MAX_LEN: usize = 1 << 14;

/// An order of a net's pair products: new place `j` takes old neuron `self.as_slice()[j]`.
///
/// ```
/// use nnue_core::{Architecture, Generation, format::Tensors};
/// use nnue_train::permute::Permutation;
///
/// let mut tensors = Tensors::new(Architecture::stockfish(Generation::E, Generation::E.features(), 16)?);
/// tensors.biases_mut()[5] = 99;
/// Permutation::new(vec![5, 2, 7, 0, 3, 6, 1, 4])?.apply(&mut tensors)?;
/// assert_eq!(tensors.biases()[0], 99);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Permutation(pub(super) Vec<usize>);

impl Permutation {
    /// Checks an order.
    ///
    /// # Errors
    /// Unless it holds each index below its length once.
    pub fn new(order: Vec<usize>) -> Result<Self, Error> {
        check(order.iter().map(|&index| index as i64))?;
        Ok(Self(order))
    }

    /// The order that changes nothing.
    pub fn identity(neurons: usize) -> Self {
        Self((0..neurons).collect())
    }

    /// Reads a `.npy` list of 64-bit or 32-bit integers. `-` is standard input.
    ///
    /// # Errors
    /// If the file cannot be read or is not a permutation.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let mut file = npy::Reader::open(path)?;
        let (&[len @ 1..=MAX_LEN], "<i8" | "<i4") = (file.shape(), file.element()) else {
            return Err(file.mismatch(&format!(
                "a permutation: a list of 1 to {MAX_LEN} integers (<i8 or <i4)"
            )));
        };
        let is_wide = file.element() == "<i8";
        let mut bytes = vec![0; len * if is_wide { 8 } else { 4 }];
        file.read(&mut bytes)?;
        file.finish()?;
        let order: Vec<i64> = if is_wide {
            bytes
                .as_chunks()
                .0
                .iter()
                .map(|&index| i64::from_le_bytes(index))
                .collect()
        } else {
            bytes
                .as_chunks()
                .0
                .iter()
                .map(|&index| i32::from_le_bytes(index).into())
                .collect()
        };
        check(order.iter().copied()).map_err(|error| Error::file(path, error))?;
        Ok(Self(
            order.into_iter().map(|index| index as usize).collect(),
        ))
    }

    /// Writes the file that [`Self::open`] and nnue-pytorch read.
    ///
    /// # Errors
    /// If writing fails.
    pub fn write(&self, mut output: impl Write) -> io::Result<()> {
        npy::write_header(&mut output, "<i8", &[self.0.len()])?;
        self.0
            .iter()
            .try_for_each(|&index| output.write_all(&(index as i64).to_le_bytes()))
    }

    /// For each new place, the old neuron.
    pub fn as_slice(&self) -> &[usize] {
        &self.0
    }

    /// Checks that it can be [applied](Self::apply) to such a net.
    ///
    /// # Errors
    /// If the net cannot be permuted or has another width.
    pub fn check(&self, architecture: &Architecture) -> Result<(), Error> {
        self.of_length(neurons(architecture)?).map(drop)
    }

    /// Reorders the first layer's columns and fc0's inputs. Every evaluation stays the same.
    ///
    /// # Errors
    /// If the net cannot be permuted or has another width. It is then unchanged.
    pub fn apply(&self, tensors: &mut Tensors) -> Result<(), Error> {
        let architecture = *tensors.architecture();
        let order = self.of_length(neurons(&architecture)?)?;
        // A row's halves are the two factors of each product, or in fc0 the two perspectives.
        // Either way, both take the same order.
        reorder_runs(order, tensors.biases_mut());
        for block in 0..architecture.features().blocks().len() {
            reorder(order, tensors.weights_mut(block));
        }
        for dense in tensors.layer_mut(architecture.head().layers()[0].name()) {
            dense.row_values_mut().for_each(|row| reorder(order, row));
        }
        Ok(())
    }

    pub(super) fn of_length(&self, expected: usize) -> Result<&[usize], Error> {
        if self.0.len() == expected {
            Ok(&self.0)
        } else {
            Err(Error::Length {
                found: self.0.len(),
                expected,
            })
        }
    }
}

fn check(order: impl ExactSizeIterator<Item = i64>) -> Result<(), Error> {
    let len = order.len();
    let mut places = vec![None; len];
    for (place, index) in order.enumerate() {
        let known = usize::try_from(index)
            .ok()
            .and_then(|index| places.get_mut(index));
        if let Some(first) = known
            .ok_or(Error::OutOfRange { place, index, len })?
            .replace(place)
        {
            return Err(Error::Repeated {
                first,
                second: place,
                index: index as usize,
            });
        }
    }
    Ok(())
}

fn reorder(order: &[usize], values: WeightsMut<'_>) {
    match values {
        WeightsMut::I8(values) => reorder_runs(order, values),
        WeightsMut::I16(values) => reorder_runs(order, values),
        WeightsMut::I32(values) => reorder_runs(order, values),
        WeightsMut::F32(values) => reorder_runs(order, values),
        _ => unreachable!("nnue-core has only these types of number"),
    }
}

/// Reorders each run of `order.len()` values.
fn reorder_runs<T: Copy + Send>(order: &[usize], values: &mut [T]) {
    values
        .par_chunks_exact_mut(order.len())
        .with_min_len(64)
        .for_each_init(Vec::new, |old, run| {
            old.clear();
            old.extend_from_slice(run);
            for (value, &index) in run.iter_mut().zip(order) {
                *value = old[index];
            }
        });
}
