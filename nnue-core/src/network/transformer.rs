//! The first layer: where each row lies, and which king squares share an accumulator.

use crate::{
    Architecture, Board, Color, LoadError, MemoryError, Square,
    architecture::WIDTH_STEP,
    features::{Block, FeatureSet, MAX_BLOCKS},
    format::{NetFile, Section, Stored},
    kernels::{PSQT_LANES, RowAddress, Table},
    simd::Cpu,
    storage::{ALIGNMENT, Arena, Slab},
};

/// Where a block's first row lies, and how far apart its rows are.
#[derive(Clone, Copy, Default)]
pub(crate) struct BlockPlace {
    weights: u32,
    weights_stride: u32,
    psqt: u32,
    /// Zero if the net has no PSQT: every row then adds the same bytes to sums that nobody reads.
    psqt_stride: u32,
}

impl BlockPlace {
    /// A row that does not exist gives an address that must not be used.
    #[inline(always)]
    pub(crate) fn address(self, row: u32) -> RowAddress {
        RowAddress {
            weights: self
                .weights
                .wrapping_add(row.wrapping_mul(self.weights_stride)),
            psqt: self.psqt.wrapping_add(row.wrapping_mul(self.psqt_stride)),
        }
    }
}

pub(crate) struct Transformer<'a> {
    /// The width, padded with columns of zeros where a bullet net needs it.
    width: usize,
    decoded: Slab<'a, u8>,
    /// The file, if the rows are used where they lie.
    in_place: Option<&'a [u8]>,
    places: [BlockPlace; MAX_BLOCKS],
    /// The accumulator of an empty board.
    biases: Slab<'a, i16>,
    /// For each perspective and king square. Squares with one number give pieces the same rows.
    king_classes: [[u8; 64]; 2],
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
                    (places[*block].weights, places[*block].weights_stride) =
                        (start as u32, stride as u32);
                }
                Section::Psqt(blocks) => {
                    for block in blocks.clone() {
                        let rows_before = architecture.features().block_rows(block).start
                            - section.rows(architecture).start;
                        (places[block].psqt, places[block].psqt_stride) =
                            ((start + rows_before * stride) as u32, stride as u32);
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
            biases: arena.take_filled(width + PSQT_LANES, 0)?,
            king_classes: Color::ALL
                .map(|perspective| king_classes(architecture.features(), perspective)),
        })
    }

    pub(super) fn fill(&mut self, file: &NetFile<'_>, cpu: Cpu) -> Result<(), LoadError> {
        let architecture = file.architecture();
        for (section, stored) in file.sections() {
            let part = section.part(architecture);
            let start = match &section {
                Section::Biases => {
                    stored.decode(cpu, part, &mut self.biases[..architecture.width()])?;
                    continue;
                }
                _ if self.in_place.is_some() => continue,
                Section::Weights(block) => self.places[*block].weights,
                Section::Psqt(blocks) => self.places[blocks.start].psqt,
            };
            let stride = row_len(&section, architecture, self.width);
            let bytes =
                &mut self.decoded[start as usize..][..section.rows(architecture).len() * stride];
            match section.value_size(architecture) {
                1 => stored.decode::<i8>(cpu, part, bytemuck::cast_slice_mut(bytes))?,
                4 => stored.decode::<i32>(cpu, part, bytemuck::cast_slice_mut(bytes))?,
                _ if self.width == architecture.width() => {
                    stored.decode::<i16>(cpu, part, bytemuck::cast_slice_mut(bytes))?;
                }
                _ => {
                    let rows =
                        bytemuck::cast_slice_mut::<u8, i16>(bytes).chunks_exact_mut(self.width);
                    for (row, bytes) in
                        rows.zip(stored.bytes.chunks_exact(2 * architecture.width()))
                    {
                        let (weights, padding) = row.split_at_mut(architecture.width());
                        Stored { bytes, ..stored }.decode(cpu, part, weights)?;
                        padding.fill(0);
                    }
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
        }
    }

    #[inline(always)]
    pub(crate) fn width(&self) -> usize {
        self.width
    }

    /// The length of an accumulator, in whole cache lines.
    #[inline(always)]
    pub(crate) fn accumulator_len(&self) -> usize {
        (self.width + PSQT_LANES).next_multiple_of(ALIGNMENT / size_of::<i16>())
    }

    #[inline(always)]
    pub(crate) fn biases(&self) -> &[i16] {
        &self.biases
    }

    /// In the order of the feature set's blocks.
    #[inline(always)]
    pub(crate) fn places(&self) -> &[BlockPlace; MAX_BLOCKS] {
        &self.places
    }

    #[inline(always)]
    pub(crate) fn king_class(&self, board: &Board, perspective: Color) -> usize {
        self.king_classes[perspective as usize][board.king(perspective).index()].into()
    }

    pub(crate) fn king_class_count(&self) -> usize {
        usize::from(
            self.king_classes
                .as_flattened()
                .iter()
                .copied()
                .max()
                .unwrap_or(0),
        ) + 1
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

fn king_classes(features: &FeatureSet, perspective: Color) -> [u8; 64] {
    let same_rows = |first: usize, second: usize| {
        let [first, second] = [first, second].map(|square| Square::wrapping(square as u32));
        features.blocks().iter().all(|block| match block {
            Block::Pieces(block) => {
                block.view(perspective, first) == block.view(perspective, second)
            }
            _ => true,
        })
    };
    let (mut classes, mut count) = ([0; 64], 0);
    for square in 0..64 {
        let twin = (0..square).find(|&earlier| same_rows(earlier, square));
        classes[square] = twin.map_or(count, |twin| classes[twin]);
        count += u8::from(twin.is_none());
    }
    classes
}

/// Why these bytes cannot serve as the table, if they cannot.
pub(super) fn check_in_place(file: &NetFile<'_>) -> Result<(), LoadError> {
    let mut tables = file
        .sections()
        .filter(|(section, _)| *section != Section::Biases)
        .map(|(_, stored)| stored);
    let first = tables.next().unwrap_or_default();
    let reason = if first.compressed || tables.any(|stored| stored.compressed) {
        "its weights are compressed; rewrite it with `nnue-tools serialize --align`"
    } else if cfg!(target_endian = "big") {
        "this CPU is big-endian"
    } else if !file.architecture().width().is_multiple_of(WIDTH_STEP) {
        "its width is not a multiple of 16"
    } else if first.bytes.as_ptr().addr().is_multiple_of(ALIGNMENT) {
        return Ok(());
    } else if first.offset.is_multiple_of(ALIGNMENT) {
        "its bytes are not aligned to 64 in memory"
    } else {
        "its weights are not aligned to 64 bytes in the file; rewrite it with `nnue-tools serialize --align`"
    };
    Err(LoadError::NotInPlace(reason))
}
