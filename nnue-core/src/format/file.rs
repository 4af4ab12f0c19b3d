use super::{
    Compression, Header, LoadError, Part, Section, Source, Value, coding, described, floats,
    layout::{DensePlace, HeadLayout},
    leb128,
    source::CHUNK,
};
use crate::{
    Architecture, BulletSpec,
    architecture::{Coding, DenseLayer},
    features::MAX_BLOCKS,
    simd::Cpu,
};

/// Biases, and each block's weights and PSQT values.
pub(super) const MAX_SECTIONS: usize = 1 + 2 * MAX_BLOCKS;

/// A net's file whose structure has been checked, but whose weights have not been decoded.
///
/// [`Loader::inspect`](crate::Loader::inspect) makes one without allocating.
#[derive(Clone)]
pub struct NetFile<'a> {
    /// The whole file; or nothing, if its tensors are to be read from another source.
    pub(crate) bytes: &'a [u8],
    pub(super) architecture: Architecture,
    pub(super) description: &'a [u8],
    /// In the order of [`Section::all`].
    pub(super) sections: [Stored; MAX_SECTIONS],
    /// The dense layers. In a bullet file they run to its end, and may need [decoding](Self::with_plain_head).
    pub(super) head: &'a [u8],
    pub(super) is_self_describing: bool,
    #[cfg_attr(
        not(feature = "alloc"),
        allow(dead_code, reason = "only the writer needs them")
    )]
    pub(super) margins: Margins<'a>,
}

/// What a bullet net's raw file has around its tensors.
#[derive(Clone, Copy, Default)]
#[cfg_attr(
    not(feature = "alloc"),
    allow(dead_code, reason = "only the writer needs them")
)]
pub(super) struct Margins<'a> {
    pub(super) header: &'a [u8],
    pub(super) padding: &'a [u8],
}

/// Where a tensor lies in the file.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stored {
    pub(crate) offset: usize,
    pub(crate) len: usize,
    pub(crate) encoding: Encoding,
}

/// How a tensor's values are spelled.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Encoding {
    #[default]
    Raw,
    Leb128,
    /// As floats, to be multiplied by this.
    Floats(i16),
}

impl Stored {
    /// Fills each of `rows` from the start of a plain row of this many values.
    pub(crate) fn decode_rows<'a>(
        self,
        source: &mut dyn Source,
        cpu: Cpu,
        part: Part,
        stored_width: usize,
        rows: impl Iterator<Item = &'a mut [i16]>,
    ) -> Result<(), LoadError> {
        let offsets = (self.offset..).step_by(stored_width * size_of::<i16>());
        (rows.zip(offsets))
            .try_for_each(|(row, offset)| Self { offset, ..self }.decode(source, cpu, part, row))
    }

    /// Fills `values`, which the tensor must do exactly.
    pub(crate) fn decode<T: Value>(
        self,
        source: &mut dyn Source,
        cpu: Cpu,
        part: Part,
        mut values: &mut [T],
    ) -> Result<(), LoadError> {
        if let Encoding::Floats(factor) = self.encoding {
            for (value, offset) in values
                .iter_mut()
                .zip((self.offset..).step_by(size_of::<f32>()))
            {
                let bits = i32::from_le_slice(source.get(offset..offset + size_of::<f32>())?);
                *value =
                    floats::quantize(f32::from_bits(bits as u32), factor).map_err(|cause| {
                        LoadError::Corrupt {
                            offset,
                            part,
                            cause,
                        }
                    })?;
            }
            return Ok(());
        }
        if self.encoding == Encoding::Raw {
            let bytes = bytemuck::cast_slice_mut(values);
            source.copy_to(self.offset, bytes)?;
            if cfg!(target_endian = "big") {
                bytes
                    .chunks_exact_mut(size_of::<T>())
                    .for_each(<[u8]>::reverse);
            }
            return Ok(());
        }
        let (mut offset, end) = (self.offset, self.offset + self.len);
        while offset < end {
            // The chunk's last value may reach beyond it.
            let payload = source.get(offset..end.min(offset + CHUNK + leb128::LONGEST))?;
            let (read, written) = leb128::decode(cpu, payload, payload.len().min(CHUNK), values)
                .map_err(|(place, cause)| LoadError::Corrupt {
                    offset: offset + place,
                    part,
                    cause,
                })?;
            offset += read;
            values = &mut values[written..];
        }
        if values.is_empty() {
            Ok(())
        } else {
            Err(LoadError::Corrupt {
                offset,
                part,
                cause: leb128::TOO_FEW,
            })
        }
    }
}

/// One bucket's part of a dense layer. Its values must be read as the types that the layer has.
#[derive(Clone, Copy)]
pub(crate) struct StoredDense<'a> {
    head: &'a [u8],
    place: DensePlace,
    first_row: usize,
}

impl StoredDense<'_> {
    pub(crate) fn bias<T: Value>(&self, output: usize) -> T {
        T::from_le_slice(&self.head[self.place.bias(self.first_row + output)..])
    }

    #[inline]
    pub(crate) fn weight<T: Value>(&self, output: usize, input: usize) -> T {
        T::from_le_slice(&self.head[self.place.weight(self.first_row + output, input)..])
    }
}

impl<'a> NetFile<'a> {
    /// The net's shape.
    pub fn architecture(&self) -> &Architecture {
        &self.architecture
    }

    /// The free text in the file, which need not be UTF-8. A raw bullet file has none.
    pub fn description(&self) -> &'a [u8] {
        self.description
    }

    /// The version and the hashes; `None` for a bullet net.
    pub fn header(&self) -> Option<Header> {
        Header::of(&self.architecture)
    }

    /// The version of the format, if this is a bullet net's self-describing file.
    pub fn self_describing_version(&self) -> Option<u32> {
        self.is_self_describing.then_some(described::VERSION)
    }

    /// Whether any of the first layer is compressed.
    pub fn compression(&self) -> Compression {
        if self
            .sections
            .iter()
            .any(|stored| stored.encoding == Encoding::Leb128)
        {
            Compression::Leb128
        } else {
            Compression::None
        }
    }

    pub(crate) fn sections(&self) -> impl Iterator<Item = (Section, Stored)> {
        Section::all(&self.architecture).zip(self.sections)
    }

    /// The values that each row of weights takes, which may be more than the net's width.
    pub(crate) fn stored_width(&self) -> usize {
        if self.is_self_describing {
            described::stored_width(&self.architecture)
        } else {
            self.architecture.width()
        }
    }

    fn coded_spec(&self) -> Option<&BulletSpec> {
        let spec = self.architecture.bullet_spec();
        spec.filter(|spec| spec.file.coding != Coding::Plain && !self.is_self_describing)
    }

    /// The room that [`Self::with_plain_head`] needs: none, unless the dense layers are coded.
    pub(crate) fn head_room(&self) -> usize {
        self.coded_spec()
            .map_or(0, |_| HeadLayout::of(&self.architecture).stack_len())
    }

    /// The same file with dense layers that can be read in any order.
    #[inline(never)]
    pub(crate) fn with_plain_head(&self, room: &'a mut [u8]) -> Result<Self, LoadError> {
        let Some(spec) = self.coded_spec() else {
            return Ok(Self { ..*self });
        };
        let (start, layout) = (
            self.bytes.len() - self.head.len(),
            HeadLayout::of(&self.architecture),
        );
        coding::read(
            self.bytes,
            start,
            layout,
            spec.file.coding,
            spec.qb(),
            |place, bytes| {
                room[place..][..bytes.len()].copy_from_slice(bytes);
            },
        )?;
        Ok(Self {
            head: room,
            ..*self
        })
    }

    /// `layer` must be one of this net's.
    pub(crate) fn dense(&self, bucket: usize, layer: &DenseLayer) -> StoredDense<'a> {
        let (place, first_row) = HeadLayout::of(&self.architecture)
            .find(bucket, layer)
            .expect("a layer of this net");
        StoredDense {
            head: self.head,
            place,
            first_row,
        }
    }
}

impl core::fmt::Debug for NetFile<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "NetFile({})", self.architecture)
    }
}
