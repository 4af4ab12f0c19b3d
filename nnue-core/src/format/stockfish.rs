//! Reads the structure of a `.nnue` file.

use super::{
    DenseSize, Foreign, Header, LoadError, MAX_DESCRIPTION, NetFile, Overrides, Part, Section,
    Stored, file::MAX_SECTIONS, header::is_version, leb128,
};
use crate::{Architecture, Generation};

struct Reader<'a> {
    file: &'a [u8],
    offset: usize,
}

impl<'a> Reader<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.file[self.offset..]
    }

    fn take(&mut self, len: usize, part: Part) -> Result<&'a [u8], LoadError> {
        let needed = self.offset as u64 + len as u64;
        let bytes = self.rest().get(..len).ok_or(LoadError::Truncated {
            offset: self.file.len(),
            part,
            needed,
        })?;
        self.offset += len;
        Ok(bytes)
    }

    fn word(&mut self, part: Part) -> Result<u32, LoadError> {
        self.take(size_of::<u32>(), part)
            .map(|bytes| u32::from_le(bytemuck::pod_read_unaligned(bytes)))
    }

    fn at_compressed(&self) -> bool {
        self.rest().starts_with(leb128::MAGIC)
    }

    fn raw(&mut self, len: usize, part: Part) -> Result<Stored<'a>, LoadError> {
        Ok(Stored {
            offset: self.offset,
            bytes: self.take(len, part)?,
            compressed: false,
        })
    }

    fn compressed(&mut self, values: usize, part: Part) -> Result<Stored<'a>, LoadError> {
        self.take(leb128::MAGIC.len(), part)?;
        let len = self.word(part)? as usize;
        let stored = Stored {
            compressed: true,
            ..self.raw(len, part)?
        };
        // This keeps what a file can make us allocate in proportion to its size.
        if len < values {
            return Err(too_few_values(stored, part));
        }
        Ok(stored)
    }
}

fn too_few_values(stored: Stored<'_>, part: Part) -> LoadError {
    LoadError::Corrupt {
        offset: stored.offset,
        part,
        cause: "the compressed data holds too few values",
    }
}

/// Refuses what is not a `.nnue` file, from its first [`Foreign::PREFIX`] bytes or more.
pub(crate) fn check_version(bytes: &[u8]) -> Result<(), LoadError> {
    let mut reader = Reader {
        file: bytes,
        offset: 0,
    };
    let version = reader.word(Part::Header);
    let starts_a_version =
        |generation: &Generation| generation.shape().version.to_le_bytes().starts_with(bytes);
    match (version, Foreign::recognize(bytes)) {
        (Ok(version), _) if is_version(version) => Ok(()),
        (Err(cut), _) if !bytes.is_empty() && Generation::ALL.iter().any(starts_a_version) => {
            Err(cut)
        }
        (_, Some(foreign)) => Err(LoadError::Foreign(foreign)),
        (version, None) => Err(LoadError::UnknownVersion(
            version?,
            reader.word(Part::Header).ok(),
        )),
    }
}

pub(super) fn parse<'a>(file: &'a [u8], overrides: &Overrides) -> Result<NetFile<'a>, LoadError> {
    check_version(file)?;
    let mut reader = Reader { file, offset: 0 };
    let (version, file_hash) = (reader.word(Part::Header)?, reader.word(Part::Header)?);
    let description_len = reader.word(Part::Header)? as usize;
    if description_len > MAX_DESCRIPTION {
        return Err(LoadError::DescriptionTooLong(description_len));
    }
    let description = reader.take(description_len, Part::Description)?;
    let header = Header {
        version,
        file_hash,
        transformer_hash: reader.word(Part::Header)?,
    };
    let (architecture, may_be_d) = header.identify(description, overrides)?;

    let sections = read_transformer(&mut reader, &architecture)?;
    let head = read_stacks(&mut reader, &architecture, header)?;
    if !reader.rest().is_empty() {
        return Err(LoadError::TrailingData {
            offset: reader.offset,
            len: reader.rest().len(),
        });
    }
    let mut net = NetFile {
        architecture,
        description,
        sections,
        head,
    };
    if may_be_d && !uses_squares(&net) {
        let older = Architecture::stockfish(
            Generation::D,
            *architecture.features(),
            architecture.width(),
        )?;
        net.architecture = architecture
            .ft_scale()
            .map_or(Ok(older), |scale| older.with_ft_scale(scale))?;
    }
    Ok(net)
}

fn read_transformer<'a>(
    reader: &mut Reader<'a>,
    architecture: &Architecture,
) -> Result<[Stored<'a>; MAX_SECTIONS], LoadError> {
    let mut stored = [Stored::default(); MAX_SECTIONS];
    let mut shared_rest = None;
    for (section, stored) in Section::all(architecture).zip(&mut stored) {
        let (len, part) = (section.len(architecture), section.part(architecture));
        let value_size = section.value_size(architecture);
        let is_threats_18 =
            architecture.features().is_stockfish_18() && section == Section::Weights(0);
        *stored = if let Some(rest) = shared_rest.take() {
            rest
        } else if is_threats_18 && reader.at_compressed() {
            // The forerunners of Stockfish 18's net have threats and pieces in one compressed tensor.
            let shared = reader.compressed(len + Section::Weights(1).len(architecture), part)?;
            let split = leb128::span_of(shared.bytes, len).ok_or(too_few_values(shared, part))?;
            shared_rest = Some(Stored {
                bytes: &shared.bytes[split..],
                offset: shared.offset + split,
                ..shared
            });
            Stored {
                bytes: &shared.bytes[..split],
                ..shared
            }
        } else if value_size > 1 && reader.at_compressed() {
            reader.compressed(len, part)?
        } else {
            if is_threats_18 {
                refuse_later_threats(reader, architecture.width())?;
            }
            reader.raw(len * value_size, part)?
        };
    }
    Ok(stored)
}

/// Development nets after Stockfish 18 kept its header, but have fewer threat rows.
fn refuse_later_threats(reader: &Reader<'_>, width: usize) -> Result<(), LoadError> {
    let ends_after = |&rows: &usize| {
        reader
            .rest()
            .get(rows * width..)
            .is_some_and(|rest| rest.starts_with(leb128::MAGIC))
    };
    [66864, 60144]
        .into_iter()
        .find(ends_after)
        .map_or(Ok(()), |rows| Err(LoadError::UnsupportedThreats(rows)))
}

fn read_stacks<'a>(
    reader: &mut Reader<'a>,
    architecture: &Architecture,
    header: Header,
) -> Result<&'a [u8], LoadError> {
    let start = reader.offset;
    let generation = architecture
        .generation()
        .ok_or(LoadError::UnknownArchitecture(header))?;
    for bucket in 0..architecture.buckets() {
        let (offset, part) = (reader.offset, Part::Stack(bucket));
        if reader.word(part)? != header.stack_hash() {
            return Err(LoadError::Corrupt {
                offset,
                part,
                cause: "its hash is not the one in the header",
            });
        }
        reader.take(
            DenseSize::stack_bytes(generation, architecture.width()) - size_of::<u32>(),
            part,
        )?;
    }
    Ok(&reader.file[start..reader.offset])
}

/// D and E have the same header and length, but D's fc1 has only half as many inputs.
fn uses_squares(net: &NetFile<'_>) -> bool {
    net.stacks().any(|[_, fc1, _]| {
        fc1.rows().any(|row| {
            row[fc1.size.inputs / 2..fc1.size.inputs]
                .iter()
                .any(|&weight| weight != 0)
        })
    })
}
