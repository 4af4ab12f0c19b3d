//! PyTorch's container: a ZIP archive of one pickle and a file for each tensor's storage.

mod index;
mod pickle;
mod write;

use std::io::{Read, Seek};

use zip::ZipArchive;

use super::contents::{Contents, STATE_PREFIX};
use super::error::Cause;
use super::floats::Precision;
use super::header::Header;
use crate::model::FloatTensor;
use index::{Index, View};
use pickle::Pickle;
pub(super) use write::write;

const MAX_PICKLE_BYTES: u64 = 1 << 25;
const LIGHTNING_PREFIX: &str = "lightning.";

/// Reads the floating-point tensors that are `wanted` from an archive of `length` bytes.
pub(super) fn read(
    input: impl Read + Seek,
    length: u64,
    wanted: impl Fn(&str) -> bool,
) -> Result<Contents, Cause> {
    let mut archive = Archive::new(input, length)?;
    if archive
        .small_file("byteorder")?
        .is_some_and(|order| order != b"little")
    {
        return Err(Cause::BigEndian);
    }
    let bytes = archive.small_file("data.pkl")?.ok_or(Cause::OtherArchive)?;
    let pickle = Pickle::parse(&bytes).map_err(|error| Cause::Pickle(error.to_string()))?;
    let index = Index::new(&pickle).map_err(|error| Cause::Pickle(error.to_string()))?;

    let mut contents = Contents {
        header: Header(
            index
                .header
                .iter()
                .map(|(&key, &value)| (key.into(), value.into()))
                .collect(),
        ),
        feature_name: index.feature_name.map(String::from),
        ..Contents::default()
    };
    for (key, value) in index.progress {
        contents
            .header
            .add_note(&format!("{LIGHTNING_PREFIX}{key}"), &value.to_string());
    }
    // Ranger21 saves a running maximum that its updates, as nnue-pytorch sets them up, never use.
    let optimizer = (index.optimizer.into_iter())
        .filter(|(name, _)| !name.ends_with(".max_variance_ma"))
        .map(|(name, view)| (format!("{STATE_PREFIX}{LIGHTNING_PREFIX}{name}"), view));
    for (name, view) in index.tensors.into_iter().chain(optimizer) {
        if let Some(precision) = precision(view.class).filter(|_| wanted(&name)) {
            let values = view.gather(archive.storage(&name, &view, precision)?);
            contents
                .tensors
                .insert(name, FloatTensor::new(view.shape, values));
        }
    }
    Ok(contents)
}

fn precision(storage_class: &str) -> Option<Precision> {
    match storage_class {
        "HalfStorage" => Some(Precision::F16),
        "BFloat16Storage" => Some(Precision::Bf16),
        "FloatStorage" => Some(Precision::F32),
        "DoubleStorage" => Some(Precision::F64),
        _ => None,
    }
}

struct Archive<R> {
    zip: ZipArchive<R>,
    /// The top-level folder, whose name is arbitrary, and its slash.
    folder: String,
    /// How many more bytes of storage may be read.
    allowance: u64,
}

impl<R: Read + Seek> Archive<R> {
    fn new(input: R, length: u64) -> Result<Self, Cause> {
        let zip = ZipArchive::new(input).map_err(|error| Cause::Zip(length, error))?;
        let folder = zip.file_names().flatten().find_map(|name| {
            let folder = name.strip_suffix("data.pkl")?;
            (folder.find('/') == Some(folder.len().checked_sub(1)?)).then(|| folder.to_owned())
        });
        // Tensors may share a storage, but not so often that a small file could fill memory.
        Ok(Self {
            folder: folder.ok_or(Cause::OtherArchive)?,
            zip,
            allowance: length.saturating_mul(16),
        })
    }

    fn small_file(&mut self, name: &str) -> Result<Option<Vec<u8>>, Cause> {
        let path = [&self.folder, name].concat();
        let Some(number) = self.zip.index_for_name(&path) else {
            return Ok(None);
        };
        let failed = |cause: &dyn ToString| Cause::Member(path.clone(), cause.to_string());
        let file = self.zip.by_index(number).map_err(|error| failed(&error))?;
        if file.size() > MAX_PICKLE_BYTES {
            return Err(failed(&format_args!(
                "larger than the limit of {MAX_PICKLE_BYTES} bytes"
            )));
        }
        let mut bytes = Vec::new();
        file.take(MAX_PICKLE_BYTES)
            .read_to_end(&mut bytes)
            .map_err(|error| failed(&error))?;
        Ok(Some(bytes))
    }

    fn storage(
        &mut self,
        tensor: &str,
        view: &View,
        precision: Precision,
    ) -> Result<Vec<f32>, Cause> {
        let failed = |cause: &dyn ToString| Cause::Storage(tensor.into(), cause.to_string());
        let path = format!("{}data/{}", self.folder, view.key);
        let mut file = self.zip.by_name(&path).map_err(|error| failed(&error))?;
        let (found, expected) = (
            file.size(),
            (view.stored as u64).saturating_mul(precision.bytes()),
        );
        if found != expected {
            return Err(failed(&format_args!(
                "it has {found} bytes instead of {expected}"
            )));
        }
        self.allowance = (self.allowance.checked_sub(found))
            .ok_or_else(|| failed(&"the tensors claim far more data than the file holds"))?;
        let values = precision
            .read(&mut file, view.stored)
            .map_err(|error| failed(&error))?;
        // The checksum is compared only on reading past the end.
        file.read(&mut [0])
            .map(|_| values)
            .map_err(|error| failed(&error))
    }
}
