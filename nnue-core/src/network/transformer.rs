//! The first layer: its weights in memory, and where each block's lie.

use super::rows::{BlockPlace, RowIndex};
use crate::{
    Architecture, LoadError, MemoryError,
    architecture::WIDTH_STEP,
    features::MAX_BLOCKS,
    format::{Encoding, NetFile, Section, Source},
    kernels::{self, Layout, PSQT_LANES, RowAddress, Table},
    simd::{Cpu, Job, Simd},
    storage::{ALIGNMENT, Arena, Slab},
};

pub(crate) struct Transformer<'a> {
    /// The width, padded with columns of zeros where a bullet net needs it.
    width: usize,
    decoded: Slab<'a, u8>,
    /// The file, if the rows are used where they lie.
    in_place: Option<&'a [u8]>,
    places: [BlockPlace; MAX_BLOCKS],
    layout: Layout,
    /// The accumulator of an empty board.
    biases: Slab<'a, i16>,
    pub(crate) rows: RowIndex<'a>,
}

impl<'a> Transformer<'a> {
    /// Reserves memory and decides what goes where.
    pub(super) fn plan(
        file: &NetFile<'_>,
        in_place: Option<&'a [u8]>,
        arena: &mut Arena<'a>,
    ) -> Result<Self, MemoryError> {
        let architecture = file.architecture();
        let width = architecture.width().next_multiple_of(WIDTH_STEP);
        let mut places = [BlockPlace::default(); MAX_BLOCKS];
        let mut len = 0;
        for (section, stored) in file
            .sections()
            .filter(|(section, _)| *section != Section::Biases)
        {
            let start = if in_place.is_some() {
                stored.offset
            } else {
                len
            };
            let stride = row_len(&section, architecture, width);
            match &section {
                Section::Biases => {}
                Section::Weights(block) => {
                    places[*block] = BlockPlace {
                        first: RowAddress::new(start, 0),
                        stride: RowAddress::new(stride, 0),
                    };
                }
                Section::Psqt(blocks) => {
                    for block in blocks.clone() {
                        let rows_before = architecture.features().block_rows(block).start
                            - section.rows(architecture).start;
                        let place = &mut places[block];
                        place.first =
                            RowAddress::new(place.first.weights(), start + rows_before * stride);
                        place.stride = RowAddress::new(place.stride.weights(), stride);
                    }
                }
            }
            len += (section.rows(architecture).len() * stride).next_multiple_of(ALIGNMENT);
        }
        Ok(Self {
            width,
            decoded: arena.take(if in_place.is_some() { 0 } else { len })?,
            in_place,
            places,
            layout: Layout::Plain,
            biases: arena.take_filled(
                (width + PSQT_LANES).next_multiple_of(ALIGNMENT / size_of::<i16>()),
                0,
            )?,
            rows: RowIndex::new(architecture.features(), places, arena)?,
        })
    }

    pub(super) fn fill(
        &mut self,
        file: &NetFile<'_>,
        source: &mut dyn Source,
        cpu: Cpu,
    ) -> Result<(), LoadError> {
        let architecture = file.architecture();
        for (section, stored) in file.sections() {
            let part = section.part(architecture);
            let start = match &section {
                Section::Biases => {
                    stored.decode(source, cpu, part, &mut self.biases[..architecture.width()])?;
                    continue;
                }
                _ if self.in_place.is_some() => continue,
                Section::Weights(block) => self.places[*block].first.weights(),
                Section::Psqt(blocks) => self.places[blocks.start].first.psqt(),
            };
            let stride = row_len(&section, architecture, self.width);
            let bytes = &mut self.decoded[start..][..section.rows(architecture).len() * stride];
            match section.value_size(architecture) {
                1 => {
                    let weights = bytemuck::cast_slice_mut(bytes);
                    stored.decode::<i8>(source, cpu, part, weights)?;
                    self.layout = cpu.run(Arrange(weights, self.width));
                }
                4 => stored.decode::<i32>(source, cpu, part, bytemuck::cast_slice_mut(bytes))?,
                _ if self.width == architecture.width() => {
                    stored.decode::<i16>(source, cpu, part, bytemuck::cast_slice_mut(bytes))?;
                }
                _ => {
                    let weights = bytemuck::cast_slice_mut::<u8, i16>(bytes);
                    weights.fill(0);
                    let rows = weights.chunks_exact_mut(self.width);
                    let rows = rows.map(|row| &mut row[..architecture.width()]);
                    stored.decode_rows(source, cpu, part, file.stored_width(), rows)?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn table(&self) -> Table<'_> {
        Table {
            bytes: self.in_place.unwrap_or(&self.decoded),
            width: self.width,
            layout: self.layout,
        }
    }

    #[inline(always)]
    pub(crate) fn width(&self) -> usize {
        self.width
    }

    /// A whole accumulator, in whole cache lines.
    #[inline(always)]
    pub(crate) fn biases(&self) -> &[i16] {
        &self.biases
    }

    /// In the order of the feature set's blocks.
    #[inline(always)]
    pub(crate) fn places(&self) -> &[BlockPlace; MAX_BLOCKS] {
        &self.places
    }
}

/// Gives rows of this width the layout that suits the instruction set.
struct Arrange<'a>(&'a mut [i8], usize);

impl Job for Arrange<'_> {
    type Output = Layout;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Layout {
        let Self(weights, width) = self;
        // A pass may begin at the middle of a row.
        if S::PAIRS_COLUMNS && (width / 2).is_multiple_of(S::BYTES) {
            kernels::pair_columns(simd, weights);
            Layout::Paired
        } else {
            Layout::Plain
        }
    }
}

/// The bytes of one row in memory.
fn row_len(section: &Section, architecture: &Architecture, width: usize) -> usize {
    let columns = if matches!(section, Section::Psqt(_)) {
        architecture.psqt_columns()
    } else {
        width
    };
    columns * section.value_size(architecture)
}

/// Why these bytes cannot serve as the table, if they cannot.
pub(super) fn check_in_place(file: &NetFile<'_>) -> Result<(), LoadError> {
    let mut tables = file
        .sections()
        .filter(|(section, _)| *section != Section::Biases)
        .map(|(_, stored)| stored);
    let first = tables.next().unwrap_or_default();
    let reason = if file.head_room() != 0 {
        "its description has floats or leb128, so its weights must be decoded; rewrite it as a self-describing file"
    } else if first.encoding != Encoding::Raw
        || tables.any(|stored| stored.encoding != Encoding::Raw)
    {
        "its weights are compressed; rewrite it as an aligned file"
    } else if cfg!(target_endian = "big") {
        "this CPU is big-endian"
    } else if !file.stored_width().is_multiple_of(WIDTH_STEP) {
        "its width is not a multiple of 16; rewrite it as a self-describing file"
    } else if file.bytes[first.offset..]
        .as_ptr()
        .addr()
        .is_multiple_of(ALIGNMENT)
    {
        return Ok(());
    } else if first.offset.is_multiple_of(ALIGNMENT) {
        "its bytes are not aligned to 64 in memory"
    } else if file.architecture().bullet_spec().is_some() {
        "the length of its header is not a multiple of 64; rewrite it as a self-describing file"
    } else {
        "its weights are not aligned to 64 bytes in the file; rewrite it as an aligned file"
    };
    Err(LoadError::NotInPlace(reason))
}
