//! The safetensors container. The crate checks the header; the data is streamed here, because the
//! crate wants the whole file in memory.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom, Write};

use ::safetensors::Dtype;
use ::safetensors::tensor::{Metadata, TensorInfo};

use super::contents::{Contents, NamedTensor};
use super::error::Cause;
use super::floats::{self, Precision};
use super::header::Header;
use crate::model::FloatTensor;

const MAX_HEADER_BYTES: u64 = 1 << 25;

/// Reads the floating-point tensors that are `wanted` from a file of `length` bytes.
pub(super) fn read(
    mut input: impl Read + Seek,
    length: u64,
    wanted: impl Fn(&str) -> bool,
) -> Result<Contents, Cause> {
    let (metadata, data_start) = read_header(&mut input, length)?;
    let mut contents = Contents {
        header: Header(
            metadata
                .metadata()
                .iter()
                .flatten()
                .map(|(k, v)| (k.clone(), v.clone()))
                .collect(),
        ),
        ..Contents::default()
    };
    for (name, info) in metadata.tensors() {
        if let Some(precision) = precision(info.dtype).filter(|_| wanted(&name)) {
            input.seek(SeekFrom::Start(data_start + info.data_offsets.0 as u64))?;
            let values = precision.read(&mut input, info.shape.iter().product())?;
            contents
                .tensors
                .insert(name, FloatTensor::new(info.shape.clone(), values));
        }
    }
    Ok(contents)
}

/// The header and where the data starts, once it is certain that the data fills the file.
fn read_header(input: &mut impl Read, length: u64) -> Result<(Metadata, u64), Cause> {
    let mut prefix = [0; 8];
    input.read_exact(&mut prefix)?;
    let header_bytes = u64::from_le_bytes(prefix);
    if header_bytes > MAX_HEADER_BYTES {
        return Err(Cause::HugeHeader {
            claimed: header_bytes,
            limit: MAX_HEADER_BYTES,
        });
    }
    let data_start = 8 + header_bytes;
    if data_start > length {
        return Err(Cause::Truncated(length, "the header".into()));
    }
    let mut header = vec![0; header_bytes as usize];
    input.read_exact(&mut header)?;
    let metadata: Metadata = serde_json::from_slice(&header).map_err(Cause::Json)?;

    let available = length - data_start;
    let cut = metadata
        .tensors()
        .into_iter()
        .filter(|(_, info)| info.data_offsets.1 as u64 > available);
    if let Some((name, _)) = cut.min_by_key(|(_, info)| info.data_offsets) {
        return Err(Cause::Truncated(length, format!("tensor {name:?}")));
    }
    match metadata.data_len() as u64 {
        used if used < available => Err(Cause::Trailing(data_start + used)),
        _ => Ok((metadata, data_start)),
    }
}

fn precision(dtype: Dtype) -> Option<Precision> {
    match dtype {
        Dtype::F16 => Some(Precision::F16),
        Dtype::BF16 => Some(Precision::Bf16),
        Dtype::F32 => Some(Precision::F32),
        Dtype::F64 => Some(Precision::F64),
        _ => None,
    }
}

pub(super) fn write(
    mut output: impl Write,
    tensors: &[NamedTensor],
    header: &BTreeMap<String, String>,
) -> io::Result<()> {
    let mut end = 0;
    let infos = tensors.iter().map(
        |NamedTensor {
             name,
             shape,
             values,
         }| {
            let start = end;
            end += size_of_val(*values);
            let info = TensorInfo {
                dtype: Dtype::F32,
                shape: shape.to_vec(),
                data_offsets: (start, end),
            };
            (name.clone(), info)
        },
    );
    let metadata = Metadata::new(None, infos.collect()).map_err(io::Error::other)?;
    // The crate would keep our entries in a hash map, and equal nets would give different files.
    let mut json = serde_json::to_value(metadata)?;
    json["__metadata__"] = serde_json::to_value(header)?;
    let mut json = serde_json::to_vec(&json)?;
    json.resize(json.len().next_multiple_of(8), b' ');

    output.write_all(&(json.len() as u64).to_le_bytes())?;
    output.write_all(&json)?;
    tensors
        .iter()
        .try_for_each(|tensor| floats::write(&mut output, tensor.values))
}
