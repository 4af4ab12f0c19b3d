//! Reads the structure of a `.nnue` file.

use core::ops::Range;

use super::{
    Encoding, Foreign, Header, LoadError, MAX_DESCRIPTION, NetFile, Overrides, Part, Section,
    Source, Stored, borrowed,
    file::{MAX_SECTIONS, Margins},
    header::newer_net,
    layout::HeadLayout,
    leb128,
    source::{CHUNK, Reader},
};
use crate::{Architecture, architecture::Design};

impl Reader<'_> {
    /// Whether a compressed tensor starts this many bytes ahead.
    fn is_compressed(&mut self, ahead: usize) -> Result<bool, LoadError> {
        let start = self.offset.saturating_add(ahead);
        let end = start.saturating_add(leb128::MAGIC.len());
        Ok(end <= self.source.len() && self.source.get(start..end)? == leb128::MAGIC)
    }

    fn raw(&mut self, len: usize, part: Part) -> Result<Stored, LoadError> {
        Ok(Stored {
            offset: self.skip(len, part)?.start,
            len,
            encoding: Encoding::Raw,
        })
    }

    fn compressed(&mut self, values: usize, part: Part) -> Result<Stored, LoadError> {
        self.skip(leb128::MAGIC.len(), part)?;
        let len = self.word(part)? as usize;
        let offset = self.skip(len, part)?.start;
        // This keeps what a file can make us allocate in proportion to its size.
        if len < values {
            return Err(LoadError::Corrupt {
                offset,
                part,
                cause: leb128::TOO_FEW,
            });
        }
        Ok(Stored {
            offset,
            len,
            encoding: Encoding::Leb128,
        })
    }

    /// Cuts a compressed tensor in two after this many values.
    fn split(
        &mut self,
        whole: Stored,
        mut values: usize,
        part: Part,
    ) -> Result<[Stored; 2], LoadError> {
        let (mut offset, end) = (whole.offset, whole.offset + whole.len);
        while values > 0 {
            if offset == end {
                return Err(LoadError::Corrupt {
                    offset,
                    part,
                    cause: leb128::TOO_FEW,
                });
            }
            // No value is shorter than a byte, so this cannot overshoot.
            let bytes = self
                .source
                .get(offset..end.min(offset + values.min(CHUNK)))?;
            values -= bytes.iter().filter(|&&byte| leb128::is_last(byte)).count();
            offset += bytes.len();
        }
        Ok([
            Stored {
                len: offset - whole.offset,
                ..whole
            },
            Stored {
                offset,
                len: end - offset,
                ..whole
            },
        ])
    }
}

/// Refuses what is not a `.nnue` file, from its first [`Foreign::PREFIX`] bytes or more.
pub(crate) fn check_version(bytes: &[u8], overrides: &Overrides) -> Result<(), LoadError> {
    let mut source = bytes;
    let mut reader = Reader::new(&mut source);
    let version = reader.word(Part::Header);
    let mut known = overrides.designs().map(|design| design.version);
    match (version, Foreign::recognize(bytes)) {
        (Ok(version), _) if known.any(|known| known == version) => Ok(()),
        (Err(cut), _)
            if !bytes.is_empty() && known.any(|known| known.to_le_bytes().starts_with(bytes)) =>
        {
            Err(cut)
        }
        (_, Some(foreign)) => Err(LoadError::Foreign(foreign)),
        (version, None) => {
            let (version, hash) = (version?, reader.word(Part::Header).ok());
            let newer = transformer_hash(&mut reader).ok().and_then(newer_net);
            Err(newer.unwrap_or(LoadError::UnknownVersion { version, hash }))
        }
    }
}

/// From a reader that is at the description's length.
fn transformer_hash(reader: &mut Reader<'_>) -> Result<u32, LoadError> {
    let description_len = reader.word(Part::Header)?;
    reader.skip(description_len as usize, Part::Description)?;
    reader.word(Part::Header)
}

#[inline(never)]
pub(super) fn parse<'a>(bytes: &'a [u8], overrides: &Overrides) -> Result<NetFile<'a>, LoadError> {
    check_version(bytes, overrides)?;
    let outline = Outline::read(&mut { bytes }, overrides);
    let outline = borrowed(&outline)?;
    outline.with_parts(
        bytes,
        &bytes[outline.description.clone()],
        &bytes[outline.head.clone()],
    )
}

/// Where each part of a file lies.
pub(crate) struct Outline {
    architecture: Architecture,
    /// An older design with the same header and length, as D is to E.
    twin: Option<&'static Design>,
    pub(crate) description: Range<usize>,
    sections: [Stored; MAX_SECTIONS],
    pub(crate) head: Range<usize>,
}

impl Outline {
    /// The source must have passed [`check_version`].
    #[inline(never)]
    pub(crate) fn read(source: &mut dyn Source, overrides: &Overrides) -> Result<Self, LoadError> {
        let mut reader = Reader::new(source);
        let (version, file_hash) = (reader.word(Part::Header)?, reader.word(Part::Header)?);
        let description_len = reader.word(Part::Header)? as usize;
        if description_len > MAX_DESCRIPTION {
            return Err(LoadError::DescriptionTooLong(description_len));
        }
        let description = reader.skip(description_len, Part::Description)?;
        let header = Header {
            version,
            file_hash,
            transformer_hash: reader.word(Part::Header)?,
        };
        let identity = header.identify(reader.source.get(description.clone())?, overrides);
        let (architecture, twin) = borrowed(&identity)?;

        let sections = read_transformer(&mut reader, architecture)?;
        let head = read_stacks(&mut reader, architecture, header)?;
        match reader.source.len() - head.end {
            0 => Ok(Self {
                architecture: *architecture,
                twin: *twin,
                description,
                sections,
                head,
            }),
            len => Err(LoadError::TrailingData {
                offset: head.end,
                len,
            }),
        }
    }

    #[inline(never)]
    pub(crate) fn with_parts<'a>(
        &self,
        bytes: &'a [u8],
        description: &'a [u8],
        head: &'a [u8],
    ) -> Result<NetFile<'a>, LoadError> {
        let net = |architecture: &Architecture| NetFile {
            bytes,
            architecture: *architecture,
            description,
            sections: self.sections,
            head,
            is_self_describing: false,
            margins: Margins::default(),
        };
        let architecture = &self.architecture;
        if let Some(twin) = self.twin {
            let older = Architecture::new(twin, *architecture.features(), architecture.width())?;
            if !has_more_inputs(architecture, head, &older) {
                let scale = architecture.ft_scale();
                return Ok(net(
                    &scale.map_or(Ok(older), |scale| older.with_ft_scale(scale))?
                ));
            }
        }
        Ok(net(architecture))
    }
}

fn read_transformer(
    reader: &mut Reader<'_>,
    architecture: &Architecture,
) -> Result<[Stored; MAX_SECTIONS], LoadError> {
    let mut stored = [Stored::default(); MAX_SECTIONS];
    let mut shared_rest = None;
    for (section, stored) in Section::all(architecture).zip(&mut stored) {
        let (len, part) = (section.len(architecture), section.part(architecture));
        let value_size = section.value_size(architecture);
        let is_threats_18 =
            architecture.features().is_stockfish_18() && section == Section::Weights(0);
        *stored = if let Some(rest) = shared_rest.take() {
            rest
        } else if is_threats_18 && reader.is_compressed(0)? {
            // The forerunners of Stockfish 18's net have threats and pieces in one compressed tensor.
            let shared = reader.compressed(len + Section::Weights(1).len(architecture), part)?;
            let [threats, pieces] = reader.split(shared, len, part)?;
            shared_rest = Some(pieces);
            threats
        } else if value_size > 1 && reader.is_compressed(0)? {
            reader.compressed(len, part)?
        } else {
            // Development nets after Stockfish 18 kept its header, but have fewer threat rows.
            for rows in [66864, 60144] {
                if is_threats_18 && reader.is_compressed(rows * architecture.width())? {
                    return Err(LoadError::UnsupportedThreats(rows));
                }
            }
            reader.raw(len * value_size, part)?
        };
    }
    Ok(stored)
}

fn read_stacks(
    reader: &mut Reader<'_>,
    architecture: &Architecture,
    header: Header,
) -> Result<Range<usize>, LoadError> {
    let start = reader.offset;
    let layout = HeadLayout::of(architecture);
    for bucket in 0..layout.stacks {
        let (offset, part) = (reader.offset, Part::Stack(bucket));
        if reader.word(part)? != header.stack_hash() {
            return Err(LoadError::Corrupt {
                offset,
                part,
                cause: "its hash is not the one in the header",
            });
        }
        reader.skip(layout.stack_len() - size_of::<u32>(), part)?;
    }
    Ok(start..reader.offset)
}

/// Whether the net has a weight where its twin's rows have only padding.
fn has_more_inputs(own: &Architecture, head: &[u8], twin: &Architecture) -> bool {
    let places = HeadLayout::of(own).places();
    places
        .zip(HeadLayout::of(twin).places())
        .any(|(own, twin)| {
            (0..own.rows).any(|row| {
                let extra =
                    own.weight(row, twin.layer.inputs())..own.weight(row, own.layer.inputs());
                head[extra].iter().any(|&byte| byte != 0)
            })
        })
}
