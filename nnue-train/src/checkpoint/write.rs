//! Writing checkpoints.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use super::contents::{NamedTensor, STATE_PREFIX};
use super::header::Header;
use super::{safetensors, torch};
use crate::model::FloatNet;
use crate::output::AtomicFile;

/// Saves our own checkpoint: the file is whole, or an earlier one is left as it was.
///
/// `state` and `notes` are for whatever else a trainer needs to resume. Equal arguments give equal files.
///
/// # Errors
/// If the file cannot be written, or a shape in `state` does not fit its values.
pub fn save(
    path: impl AsRef<Path>,
    net: &FloatNet,
    state: &[NamedTensor],
    notes: &BTreeMap<String, String>,
) -> io::Result<()> {
    let mut file = AtomicFile::create(path)?;
    write_safetensors(&mut file, net, state, notes)?;
    file.commit()
}

/// Writes what [`save`] puts in its file.
///
/// # Errors
/// As [`save`].
pub fn write_safetensors(
    output: impl Write,
    net: &FloatNet,
    state: &[NamedTensor],
    notes: &BTreeMap<String, String>,
) -> io::Result<()> {
    let state = state.iter().map(|tensor| NamedTensor {
        name: format!("{STATE_PREFIX}{}", tensor.name),
        ..*tensor
    });
    let tensors: Vec<_> = named_tensors(net).chain(state).collect();
    safetensors::write(output, &tensors, &Header::new(net.blueprint(), notes).0)
}

/// Writes a `.pt` file: a state dictionary, with our metadata under the key `nnue_metadata`.
///
/// # Errors
/// If writing fails.
pub fn write_pt(
    output: impl Write,
    net: &FloatNet,
    notes: &BTreeMap<String, String>,
) -> io::Result<()> {
    torch::write(
        output,
        &named_tensors(net).collect::<Vec<_>>(),
        &Header::new(net.blueprint(), notes).0,
    )
}

fn named_tensors(net: &FloatNet) -> impl Iterator<Item = NamedTensor<'_>> {
    net.iter().map(|(param, tensor)| {
        NamedTensor::new(net.blueprint().name(param), tensor.shape(), tensor.values())
    })
}
