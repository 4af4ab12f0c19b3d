use alloc::{format, vec, vec::Vec};

use super::{
    Compression, DenseSize, LoadError, MAX_DESCRIPTION, NetFile, Section, StoredDense, label::Label,
};
use crate::{Architecture, Generation, Layer, simd::Cpu};

/// All of a net's integers in file order, to read, change and write.
///
/// ```
/// use nnue_core::{Architecture, Board, Generation, Layer, Network, format::Tensors};
///
/// let architecture = Architecture::stockfish(Generation::A, Generation::A.features(), 16)?;
/// let mut tensors = Tensors::new(architecture);
/// tensors.dense_mut(0, Layer::Fc2).biases_mut()[0] = 160;
///
/// let network = Network::from_bytes(&tensors.to_bytes())?;
/// assert_eq!(network.evaluate(&Board::start()).value(), 10);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Tensors {
    architecture: Architecture,
    description: Vec<u8>,
    compression: Compression,
    biases: Vec<i16>,
    /// For each block; only the one of its type has values.
    weights: Vec<(Vec<i16>, Vec<i8>)>,
    psqt: Vec<i32>,
    stacks: Vec<[Dense; 3]>,
    output_weights: Vec<i16>,
    output_biases: Vec<i16>,
}

/// A block's first-layer weights: `[rows][width]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weights<'a> {
    /// A piece block's.
    I16(&'a [i16]),
    /// Those of threats or pawn pairs.
    I8(&'a [i8]),
}

/// [`Weights`] that can be changed.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WeightsMut<'a> {
    /// A piece block's.
    I16(&'a mut [i16]),
    /// Those of threats or pawn pairs.
    I8(&'a mut [i8]),
}

impl Tensors {
    /// A net of zeros, with the compression that its shape's release reads and a description that
    /// records its generation, feature set and scale.
    pub fn new(architecture: Architecture) -> Self {
        let (width, buckets) = (architecture.width(), architecture.buckets());
        let generation = architecture.generation();
        let is_raw = generation.is_none_or(|generation| {
            generation < Generation::E || generation == Generation::E && width == 1024
        });
        let weights = architecture.features().blocks().iter().map(|block| {
            let len = block.rows() * width;
            if block.has_pieces() {
                (vec![0; len], Vec::new())
            } else {
                (Vec::new(), vec![0; len])
            }
        });
        let stack = |generation| {
            Layer::STACK.map(|layer| Dense::zeroed(DenseSize::of(generation, layer, width)))
        };
        let outputs = if generation.is_none() { buckets } else { 0 };
        Self {
            architecture,
            description: Label::text(&architecture)
                .map(|label| format!("Made with nnue-tools {label}").into())
                .unwrap_or_default(),
            compression: if is_raw {
                Compression::None
            } else {
                Compression::Leb128
            },
            biases: vec![0; width],
            weights: weights.collect(),
            psqt: vec![0; architecture.features().rows() * architecture.psqt_columns()],
            stacks: generation
                .map(|generation| vec![stack(generation); buckets])
                .unwrap_or_default(),
            output_weights: vec![0; outputs * 2 * width],
            output_biases: vec![0; outputs],
        }
    }

    /// Decodes a file.
    ///
    /// # Errors
    /// If compressed data is corrupt.
    pub fn decode(file: &NetFile<'_>) -> Result<Self, LoadError> {
        let (architecture, cpu) = (file.architecture(), Cpu::best());
        let mut net = Self::new(*architecture);
        net.description = file.description().to_vec();
        net.compression = file.compression();
        let source = &mut { file.bytes };
        for (section, stored) in file.sections() {
            let part = section.part(architecture);
            match section {
                Section::Biases => stored.decode(source, cpu, part, &mut net.biases),
                Section::Weights(block) => match net.weights_mut(block) {
                    WeightsMut::I16(weights) => stored.decode(source, cpu, part, weights),
                    WeightsMut::I8(weights) => stored.decode(source, cpu, part, weights),
                },
                Section::Psqt(_) => {
                    let values = net.psqt_range(&section);
                    stored.decode(source, cpu, part, &mut net.psqt[values])
                }
            }?;
        }
        net.stacks = file
            .stacks()
            .map(|stack| stack.map(Dense::decode))
            .collect();
        let inputs = 2 * architecture.width();
        for (place, weight) in net.output_weights.iter_mut().enumerate() {
            *weight = file.output_weight(place / inputs, place % inputs);
        }
        for (bucket, bias) in net.output_biases.iter_mut().enumerate() {
            *bias = file.output_bias(bucket);
        }
        Ok(net)
    }

    /// The net's shape.
    pub fn architecture(&self) -> &Architecture {
        &self.architecture
    }

    /// The free text of a `.nnue` file.
    pub fn description(&self) -> &[u8] {
        &self.description
    }

    /// Replaces the description. Where no release has this combination of generation and features,
    /// the writer appends the label that identifies them. Otherwise text without a label leaves the
    /// scale unrecorded, and a net at another scale than its release's must be loaded with
    /// [`Loader::ft_scale`](crate::Loader::ft_scale).
    ///
    /// # Errors
    /// If it leaves less than 1 KiB, for that label and for padding, below the limit of 1 MiB.
    pub fn set_description(&mut self, description: &[u8]) -> Result<(), LoadError> {
        if description.len() > MAX_DESCRIPTION - 1024 {
            return Err(LoadError::DescriptionTooLong(description.len()));
        }
        self.description = description.to_vec();
        Ok(())
    }

    /// How [`Self::to_bytes`] will store the first layer.
    pub fn compression(&self) -> Compression {
        self.compression
    }

    /// Sets how the first layer is stored. A bullet file is never compressed.
    pub fn set_compression(&mut self, compression: Compression) {
        self.compression = compression;
    }

    /// The first layer's biases: `[width]`.
    pub fn biases(&self) -> &[i16] {
        &self.biases
    }

    /// As [`Self::biases`], to change.
    pub fn biases_mut(&mut self) -> &mut [i16] {
        &mut self.biases
    }

    /// The weights of the block at this place in the feature set.
    ///
    /// # Panics
    /// If there is no such block.
    pub fn weights(&self, block: usize) -> Weights<'_> {
        let (wide, narrow) = &self.weights[block];
        if narrow.is_empty() {
            Weights::I16(wide)
        } else {
            Weights::I8(narrow)
        }
    }

    /// As [`Self::weights`], to change.
    ///
    /// # Panics
    /// If there is no such block.
    pub fn weights_mut(&mut self, block: usize) -> WeightsMut<'_> {
        let (wide, narrow) = &mut self.weights[block];
        if narrow.is_empty() {
            WeightsMut::I16(wide)
        } else {
            WeightsMut::I8(narrow)
        }
    }

    /// The PSQT values of all blocks: `[rows][8]`, or none.
    pub fn psqt(&self) -> &[i32] {
        &self.psqt
    }

    /// As [`Self::psqt`], to change.
    pub fn psqt_mut(&mut self) -> &mut [i32] {
        &mut self.psqt
    }

    /// A dense layer of a Stockfish net.
    ///
    /// # Panics
    /// If there is no such bucket, or this is a bullet net.
    pub fn dense(&self, bucket: usize, layer: Layer) -> &Dense {
        &self.stacks[bucket][layer as usize]
    }

    /// As [`Self::dense`], to change.
    ///
    /// # Panics
    /// If there is no such bucket, or this is a bullet net.
    pub fn dense_mut(&mut self, bucket: usize, layer: Layer) -> &mut Dense {
        &mut self.stacks[bucket][layer as usize]
    }

    /// A bullet net's output weights, side to move first: `[buckets][2·width]`. Otherwise none.
    pub fn output_weights(&self) -> &[i16] {
        &self.output_weights
    }

    /// As [`Self::output_weights`], to change.
    pub fn output_weights_mut(&mut self) -> &mut [i16] {
        &mut self.output_weights
    }

    /// A bullet net's output biases: `[buckets]`. Otherwise none.
    pub fn output_biases(&self) -> &[i16] {
        &self.output_biases
    }

    /// As [`Self::output_biases`], to change.
    pub fn output_biases_mut(&mut self) -> &mut [i16] {
        &mut self.output_biases
    }

    pub(super) fn psqt_range(&self, section: &Section) -> core::ops::Range<usize> {
        let (rows, columns) = (
            section.rows(&self.architecture),
            self.architecture.psqt_columns(),
        );
        rows.start * columns..rows.end * columns
    }
}

impl core::fmt::Debug for Tensors {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Tensors({})", self.architecture)
    }
}

/// The integers of one dense layer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dense {
    size: DenseSize,
    biases: Vec<i32>,
    /// Padding is kept, since official nets have leftovers there.
    pub(super) padded_weights: Vec<i8>,
}

impl Dense {
    fn zeroed(size: DenseSize) -> Self {
        Self {
            size,
            biases: vec![0; size.outputs],
            padded_weights: vec![0; size.outputs * size.padded_inputs()],
        }
    }

    fn decode(stored: StoredDense<'_>) -> Self {
        Self {
            size: stored.size,
            biases: stored.biases().collect(),
            padded_weights: stored.rows().flatten().copied().collect(),
        }
    }

    /// One for each output.
    pub fn biases(&self) -> &[i32] {
        &self.biases
    }

    /// As [`Self::biases`], to change.
    pub fn biases_mut(&mut self) -> &mut [i32] {
        &mut self.biases
    }

    /// For each output, its weight for each input.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[i8]> {
        self.padded_weights
            .chunks_exact(self.size.padded_inputs())
            .map(|row| &row[..self.size.inputs])
    }

    /// As [`Self::rows`], to change.
    pub fn rows_mut(&mut self) -> impl ExactSizeIterator<Item = &mut [i8]> {
        let inputs = self.size.inputs;
        self.padded_weights
            .chunks_exact_mut(self.size.padded_inputs())
            .map(move |row| &mut row[..inputs])
    }
}
