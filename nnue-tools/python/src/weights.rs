//! A net's tensors as numpy arrays.

use nnue_core::format::{Dense, Tensors, Weights};
use numpy::PyArray1;
use pyo3::exceptions::PyNotImplementedError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

pub(crate) fn arrays<'py>(py: Python<'py>, tensors: &Tensors) -> PyResult<Bound<'py, PyDict>> {
    let (architecture, arrays) = (tensors.architecture(), PyDict::new(py));
    let (features, buckets) = (architecture.features(), architecture.buckets());
    // Joining blocks of `i8` and of `i16` gives `i16`.
    let add = |name: &str, parts: Vec<Weights<'_>>, shape: &[usize]| {
        let parts = parts.into_iter().map(|part| array(py, part));
        let parts = parts.collect::<PyResult<Vec<_>>>()?;
        let joined = py.import("numpy")?.call_method1("concatenate", (parts,))?;
        arrays.set_item(name, joined.call_method1("reshape", (shape,))?)
    };
    let (rows, width) = (features.rows(), architecture.width());
    let blocks = (0..features.blocks().len()).map(|block| tensors.weights(block));
    add("ft.weight", blocks.collect(), &[rows, width])?;
    add("ft.bias", vec![Weights::I16(tensors.biases())], &[width])?;
    let psqt = vec![Weights::I32(tensors.psqt())];
    add("psqt", psqt, &[rows, architecture.psqt_columns()])?;
    for layer in architecture.head().layers() {
        let name = format!("{:?}", layer.name()).to_lowercase();
        let shape = [buckets, layer.outputs(), layer.inputs()];
        let weights = tensors.layer(layer.name()).flat_map(Dense::row_values);
        add(&format!("{name}.weight"), weights.collect(), &shape)?;
        let biases = tensors.layer(layer.name()).map(Dense::bias_values);
        add(&format!("{name}.bias"), biases.collect(), &shape[..2])?;
    }
    Ok(arrays)
}

fn array<'py>(py: Python<'py>, values: Weights<'_>) -> PyResult<Bound<'py, PyAny>> {
    Ok(match values {
        Weights::I8(values) => PyArray1::from_slice(py, values).into_any(),
        Weights::I16(values) => PyArray1::from_slice(py, values).into_any(),
        Weights::I32(values) => PyArray1::from_slice(py, values).into_any(),
        Weights::F32(values) => PyArray1::from_slice(py, values).into_any(),
        _ => return Err(PyNotImplementedError::new_err("numpy lacks a layer's type")),
    })
}
