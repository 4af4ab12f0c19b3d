use alloc::{format, vec, vec::Vec};

use super::{
    Compression, LoadError, MAX_DESCRIPTION, NetFile, Section, Weights, WeightsMut,
    label::Label,
    layout::{DensePlace, HeadLayout},
    numbers::Numbers,
};
use crate::{
    Architecture, BulletSpec, Layer, Release,
    architecture::{Coding, Number},
    simd::Cpu,
};

/// All of a net's numbers in file order, to read, change and write.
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
    /// What a bullet net's description skips at the start of its file.
    pub(super) header: Vec<u8>,
    pub(super) padding: Padding,
    compression: Compression,
    biases: Vec<i16>,
    /// For each block.
    weights: Vec<Numbers>,
    psqt: Vec<i32>,
    /// In file order.
    pub(super) dense: Vec<Dense>,
}

/// What followed the tensors in the raw file that a bullet net came from, if it came from one.
#[derive(Clone, Default, Eq)]
pub(super) struct Padding(pub(super) Option<Vec<u8>>);

/// It is no part of the net.
impl PartialEq for Padding {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Tensors {
    /// A net of zeros, with the compression that its shape's release reads and a description that
    /// records its generation, feature set and scale.
    pub fn new(architecture: Architecture) -> Self {
        let weights = architecture.features().blocks().iter().map(|block| {
            let number = if block.has_pieces() {
                Number::I16
            } else {
                Number::I8
            };
            Numbers::zeros(number, block.rows() * architecture.width())
        });
        let form = architecture.bullet_spec().map(|spec| spec.file);
        let places = HeadLayout::of(&architecture).places();
        Self {
            architecture,
            description: Label::text(&architecture)
                .map(|label| format!("Made with nnue-tools {label}").into())
                .unwrap_or_default(),
            header: vec![0; form.map_or(0, |form| form.header)],
            padding: Padding::default(),
            compression: usual_compression(&architecture),
            biases: vec![0; architecture.width()],
            weights: weights.collect(),
            psqt: vec![0; architecture.features().rows() * architecture.psqt_columns()],
            dense: places.map(Dense::zeros).collect(),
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
        net.header = file.margins.header.to_vec();
        net.padding = Padding(Some(file.margins.padding.to_vec()));
        if !file.is_self_describing {
            net.compression = file.compression();
        }
        let source = &mut { file.bytes };
        for (section, stored) in file.sections() {
            let part = section.part(architecture);
            match section {
                Section::Biases => stored.decode(source, cpu, part, &mut net.biases),
                Section::Weights(block) => match net.weights[block].values_mut() {
                    WeightsMut::I8(weights) => stored.decode(source, cpu, part, weights),
                    WeightsMut::I16(weights) if file.stored_width() != architecture.width() => {
                        let rows = weights.chunks_exact_mut(architecture.width());
                        stored.decode_rows(source, cpu, part, file.stored_width(), rows)
                    }
                    WeightsMut::I16(weights) => stored.decode(source, cpu, part, weights),
                    WeightsMut::I32(_) | WeightsMut::F32(_) => unreachable!("no block has these"),
                },
                Section::Psqt(_) => {
                    let values = net.psqt_range(&section);
                    stored.decode(source, cpu, part, &mut net.psqt[values])
                }
            }?;
        }
        let mut room = vec![0; file.head_room()];
        let head = file.with_plain_head(&mut room)?.head;
        net.dense.iter_mut().for_each(|dense| dense.read(head));
        Ok(net)
    }

    /// The net's shape.
    pub fn architecture(&self) -> &Architecture {
        &self.architecture
    }

    /// Gives a bullet net the raw layout of `spec`. A header of another length becomes zeros.
    ///
    /// # Errors
    /// Unless `spec` describes this very net, apart from the settings of
    /// [`BulletSpec::with_layout`].
    pub fn set_layout(&mut self, spec: BulletSpec) -> Result<(), LoadError> {
        let own = self.architecture.bullet_spec();
        let own = own
            .filter(|own| spec.is_same_net(own))
            .ok_or(LoadError::OtherNet)?;
        if own.file == spec.file {
            return Ok(());
        }
        self.architecture = Architecture::bullet(spec.with_hidden(self.architecture.width()))?;
        if self.header.len() != spec.file.header {
            self.header = vec![0; spec.file.header];
        }
        self.padding = Padding::default();
        self.compression = usual_compression(&self.architecture);
        let places = HeadLayout::of(&self.architecture).places();
        for (dense, place) in self.dense.iter_mut().zip(places) {
            dense.place = place;
        }
        Ok(())
    }

    /// The header and the padding of a bullet net's raw file, if it was read from a file.
    pub fn raw_margins(&self) -> Option<[&[u8]; 2]> {
        let padding = self
            .architecture
            .bullet_spec()
            .and(self.padding.0.as_ref())?;
        Some([&self.header, padding])
    }

    /// Gives a bullet net those [margins](Self::raw_margins) that its description has room for.
    pub fn set_raw_margins(&mut self, header: &[u8], padding: &[u8]) {
        if header.len() == self.header.len() {
            self.header = header.to_vec();
        }
        if padding.len() < super::bullet::PADDING {
            self.padding = Padding(Some(padding.to_vec()));
        }
    }

    /// The free text of a `.nnue` or self-describing file.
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

    /// Sets how the first layer is stored. A bullet file follows its description instead.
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
        self.weights[block].values()
    }

    /// As [`Self::weights`], to change.
    ///
    /// # Panics
    /// If there is no such block.
    pub fn weights_mut(&mut self, block: usize) -> WeightsMut<'_> {
        self.weights[block].values_mut()
    }

    /// The PSQT values of all blocks: `[rows][8]`, or none.
    pub fn psqt(&self) -> &[i32] {
        &self.psqt
    }

    /// As [`Self::psqt`], to change.
    pub fn psqt_mut(&mut self) -> &mut [i32] {
        &mut self.psqt
    }

    /// A dense layer of any net, in parts whose rows together are `[buckets · outputs]`. A Stockfish
    /// net has a part for each bucket, and a bullet net one for all. None, if it lacks the layer.
    pub fn layer(&self, layer: Layer) -> impl Iterator<Item = &Dense> {
        let parts = self.dense.iter();
        parts.filter(move |dense| dense.place.layer.name() == layer)
    }

    /// As [`Self::layer`], to change.
    pub fn layer_mut(&mut self, layer: Layer) -> impl Iterator<Item = &mut Dense> {
        let parts = self.dense.iter_mut();
        parts.filter(move |dense| dense.place.layer.name() == layer)
    }

    /// One bucket's part of a Stockfish net's layer.
    ///
    /// # Panics
    /// If [`Self::layer`] has no such part.
    pub fn dense(&self, bucket: usize, layer: Layer) -> &Dense {
        self.layer(layer).nth(bucket).expect("a layer of this net")
    }

    /// As [`Self::dense`], to change.
    ///
    /// # Panics
    /// If [`Self::layer`] has no such part.
    pub fn dense_mut(&mut self, bucket: usize, layer: Layer) -> &mut Dense {
        let mut parts = self.layer_mut(layer);
        parts.nth(bucket).expect("a layer of this net")
    }

    /// A single-layer bullet net's output weights, side to move first: `[buckets][2·width]`. Otherwise none.
    pub fn output_weights(&self) -> &[i16] {
        if self.is_single_layer() {
            self.dense[0].weights.typed(Number::I16)
        } else {
            &[]
        }
    }

    /// As [`Self::output_weights`], to change.
    pub fn output_weights_mut(&mut self) -> &mut [i16] {
        if self.is_single_layer() {
            self.dense[0].weights.typed_mut(Number::I16)
        } else {
            &mut []
        }
    }

    /// A single-layer bullet net's output biases: `[buckets]`. Otherwise none.
    pub fn output_biases(&self) -> &[i16] {
        if self.is_single_layer() {
            self.dense[0].biases.typed(Number::I16)
        } else {
            &[]
        }
    }

    /// As [`Self::output_biases`], to change.
    pub fn output_biases_mut(&mut self) -> &mut [i16] {
        if self.is_single_layer() {
            self.dense[0].biases.typed_mut(Number::I16)
        } else {
            &mut []
        }
    }

    fn is_single_layer(&self) -> bool {
        self.architecture.bullet_spec().is_some() && self.architecture.head().tail().is_none()
    }

    pub(super) fn psqt_range(&self, section: &Section) -> core::ops::Range<usize> {
        let (rows, columns) = (
            section.rows(&self.architecture),
            self.architecture.psqt_columns(),
        );
        rows.start * columns..rows.end * columns
    }
}

fn usual_compression(architecture: &Architecture) -> Compression {
    let coding = architecture.bullet_spec().map(|spec| spec.file.coding);
    if Release::of(architecture).is_some_and(Release::reads_leb128)
        || coding == Some(Coding::Leb128)
    {
        Compression::Leb128
    } else {
        Compression::None
    }
}

impl core::fmt::Debug for Tensors {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Tensors({})", self.architecture)
    }
}

/// A part of a dense layer: for each output, a bias and a row of weights.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dense {
    place: DensePlace,
    biases: Numbers,
    /// Row by row. Padding is kept, since official nets have leftovers there.
    weights: Numbers,
}

impl Dense {
    fn zeros(place: DensePlace) -> Self {
        Self {
            place,
            biases: Numbers::zeros(place.layer.bias_number(), place.rows),
            weights: Numbers::zeros(place.layer.weight_number(), place.rows * place.row_len),
        }
    }

    fn read(&mut self, head: &[u8]) {
        self.biases.read(head, bias_offsets(&self.place));
        self.weights.read(head, weight_offsets(&self.place));
    }

    pub(super) fn write(&self, head: &mut [u8]) {
        self.biases.write(head, bias_offsets(&self.place));
        self.weights.write(head, weight_offsets(&self.place));
    }

    /// One for each output, of whatever type the layer has.
    pub fn bias_values(&self) -> Weights<'_> {
        self.biases.values()
    }

    /// As [`Self::bias_values`], to change.
    pub fn bias_values_mut(&mut self) -> WeightsMut<'_> {
        self.biases.values_mut()
    }

    /// For each output, its weight for each input, of whatever type the layer has.
    pub fn row_values(&self) -> impl ExactSizeIterator<Item = Weights<'_>> {
        self.weights
            .rows(self.place.row_len, self.place.layer.inputs())
    }

    /// As [`Self::row_values`], to change.
    pub fn row_values_mut(&mut self) -> impl ExactSizeIterator<Item = WeightsMut<'_>> {
        self.weights
            .rows_mut(self.place.row_len, self.place.layer.inputs())
    }

    /// One for each output.
    ///
    /// # Panics
    /// Unless they are `i32`, as in every [`Generation`](crate::Generation).
    pub fn biases(&self) -> &[i32] {
        self.biases.typed(Number::I32)
    }

    /// As [`Self::biases`], to change.
    pub fn biases_mut(&mut self) -> &mut [i32] {
        self.biases.typed_mut(Number::I32)
    }

    /// For each output, its weight for each input.
    ///
    /// # Panics
    /// Unless they are `i8`, as in every [`Generation`](crate::Generation).
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[i8]> {
        let rows = self
            .weights
            .typed(Number::I8)
            .chunks_exact(self.place.row_len);
        rows.map(|row| &row[..self.place.layer.inputs()])
    }

    /// As [`Self::rows`], to change.
    pub fn rows_mut(&mut self) -> impl ExactSizeIterator<Item = &mut [i8]> {
        let inputs = self.place.layer.inputs();
        let rows = self
            .weights
            .typed_mut(Number::I8)
            .chunks_exact_mut(self.place.row_len);
        rows.map(move |row| &mut row[..inputs])
    }
}

fn bias_offsets(place: &DensePlace) -> impl Iterator<Item = usize> {
    (0..place.rows).map(|row| place.bias(row))
}

fn weight_offsets(place: &DensePlace) -> impl Iterator<Item = usize> {
    (0..place.rows)
        .flat_map(move |row| (0..place.row_len).map(move |input| place.weight(row, input)))
}
