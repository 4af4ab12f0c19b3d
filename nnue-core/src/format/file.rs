use super::{
    Compression, DenseSize, Header, LoadError, Part, Section, Source, Value, leb128, source::CHUNK,
};
use crate::{Architecture, Layer, features::MAX_BLOCKS, simd::Cpu};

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
    /// The layer stacks, or a bullet net's output layer.
    pub(super) head: &'a [u8],
}

/// Where a tensor lies in the file.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stored {
    pub(crate) offset: usize,
    pub(crate) len: usize,
    pub(crate) compressed: bool,
}

impl Stored {
    /// Fills `values`, which the tensor must do exactly.
    pub(crate) fn decode<T: Value>(
        self,
        source: &mut dyn Source,
        cpu: Cpu,
        part: Part,
        mut values: &mut [T],
    ) -> Result<(), LoadError> {
        if !self.compressed {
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

/// A dense layer's bytes.
#[derive(Clone, Copy)]
pub(crate) struct StoredDense<'a> {
    pub(crate) size: DenseSize,
    bytes: &'a [u8],
}

impl<'a> StoredDense<'a> {
    pub(crate) fn biases(self) -> impl Iterator<Item = i32> + 'a {
        self.bytes
            .chunks_exact(size_of::<i32>())
            .take(self.size.outputs)
            .map(i32::from_le_slice)
    }

    /// Each output's weights, padding included.
    pub(crate) fn rows(self) -> impl Iterator<Item = &'a [i8]> + Clone {
        bytemuck::cast_slice(&self.bytes[self.size.outputs * size_of::<i32>()..])
            .chunks_exact(self.size.padded_inputs())
    }
}

impl<'a> NetFile<'a> {
    /// The net's shape.
    pub fn architecture(&self) -> &Architecture {
        &self.architecture
    }

    /// The free text in the file, which need not be UTF-8. A bullet net has none.
    pub fn description(&self) -> &'a [u8] {
        self.description
    }

    /// The version and the hashes; `None` for a bullet net.
    pub fn header(&self) -> Option<Header> {
        Header::of(&self.architecture)
    }

    /// Whether any of the first layer is compressed.
    pub fn compression(&self) -> Compression {
        if self.sections.iter().any(|stored| stored.compressed) {
            Compression::Leb128
        } else {
            Compression::None
        }
    }

    pub(crate) fn sections(&self) -> impl Iterator<Item = (Section, Stored)> {
        Section::all(&self.architecture).zip(self.sections)
    }

    /// The dense layers of each bucket; nothing for a bullet net.
    pub(crate) fn stacks(&self) -> impl Iterator<Item = [StoredDense<'a>; 3]> {
        let (head, width) = (self.head, self.architecture.width());
        self.architecture
            .generation()
            .into_iter()
            .flat_map(move |generation| {
                head.chunks_exact(DenseSize::stack_bytes(generation, width))
                    .map(move |stack| {
                        let mut rest = &stack[size_of::<u32>()..];
                        Layer::STACK.map(|layer| {
                            let size = DenseSize::of(generation, layer, width);
                            let bytes;
                            (bytes, rest) = rest.split_at(size.bytes());
                            StoredDense { size, bytes }
                        })
                    })
            })
    }

    /// One of a bullet net's output weights. The side to move's inputs come first.
    pub(crate) fn output_weight(&self, bucket: usize, input: usize) -> i16 {
        self.head_value(super::bullet::weight_place(
            &self.architecture,
            bucket,
            input,
        ))
    }

    pub(crate) fn output_bias(&self, bucket: usize) -> i16 {
        self.head_value(2 * self.architecture.width() * self.architecture.buckets() + bucket)
    }

    fn head_value(&self, place: usize) -> i16 {
        i16::from_le_slice(&self.head[place * size_of::<i16>()..])
    }
}

impl core::fmt::Debug for NetFile<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "NetFile({})", self.architecture)
    }
}
