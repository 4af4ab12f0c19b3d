//! Everything that follows the accumulators, as data.

use super::{
    Activation, ArchitectureError, BulletSpec, DenseLayer, FtScale, Layer, MAX_BUCKETS, Number,
    Skip, Tail,
};
use crate::board::MAX_PIECES;

const MAX_LAYERS: usize = Layer::ALL.len();
/// The PSQT values of each row, one for each bucket.
pub(crate) const PSQT_COLUMNS: usize = 8;
/// The largest activation that an `i8` weight is multiplied by.
const BYTE_CEILING: i16 = 127;

/// Which integer stands for 1.0 in a head's activations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unit {
    /// The largest one: 127 or 255.
    Ceiling,
    /// The power of two that they stop just short of: 128 or 256.
    PowerOfTwo,
}

/// The integers of some activations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Levels {
    ceiling: i16,
    one: i16,
}

impl Levels {
    const fn new(ceiling: i16, unit: Unit) -> Self {
        let one = ceiling + matches!(unit, Unit::PowerOfTwo) as i16;
        Self { ceiling, one }
    }

    /// Values are clipped to between 0 and this.
    pub const fn ceiling(self) -> i16 {
        self.ceiling
    }

    /// The integer that stands for 1.0.
    pub const fn one(self) -> i16 {
        self.one
    }
}

/// What turns a net's two accumulators into its output.
///
/// 1. The [transform](Self::transform) activates the side to move's accumulator, then the other's.
/// 2. The number of pieces chooses a [bucket](Self::bucket), which has its own weights for each of
///    the [layers](Self::layers). Each layer reads the activations of the one before.
/// 3. The last layer's sum and any [bypasses](DenseLayer::bypasses), brought to the
///    [output's scale](Self::output_scale), are `positional`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Head {
    transform: Activation,
    unit: Unit,
    accumulators: Levels,
    hidden: Levels,
    layers: [DenseLayer; MAX_LAYERS],
    /// As given, so it may exceed the room for them.
    layer_count: usize,
    buckets: usize,
    /// The first bucket starts at this many pieces.
    fewest_pieces: usize,
    /// By the number of pieces, where they are not shared evenly.
    bucket_table: Option<[u8; MAX_PIECES + 1]>,
    /// Where it does not follow from the levels.
    pair_shift: Option<u32>,
    tail: Option<Tail>,
    /// As bits, so that heads can be compared.
    tail_multiplier: u32,
    has_psqt: bool,
    output_scale: i32,
    score_scale: i32,
}

impl Head {
    /// A head in Stockfish's units, with one bucket and no PSQT. It takes one to three layers.
    pub const fn new(
        transform: Activation,
        scale: FtScale,
        unit: Unit,
        layers: &[DenseLayer],
    ) -> Self {
        let mut head = Self {
            transform,
            unit,
            accumulators: Levels::new(scale.value(), unit),
            hidden: Levels::new(BYTE_CEILING, unit),
            layers: [DenseLayer::output(1); MAX_LAYERS],
            layer_count: layers.len(),
            buckets: 1,
            fewest_pieces: 1,
            bucket_table: None,
            pair_shift: None,
            tail: None,
            tail_multiplier: 0,
            has_psqt: false,
            output_scale: 16 * 600,
            score_scale: 600,
        };
        let mut index = 0;
        while index < layers.len() && index < MAX_LAYERS {
            head.layers[index] = layers[index];
            index += 1;
        }
        head
    }

    pub(super) fn of_bullet(spec: &BulletSpec) -> Self {
        let (qa, qb) = (i64::from(spec.qa()), i64::from(spec.qb()));
        let new = |layers: &[_]| Self::new(spec.activation(), FtScale::S255, Unit::Ceiling, layers);
        let head = if let Some([first, second]) = spec.layers {
            let (number, [second_one, output_one]) = (spec.tail.number(), spec.tail.sum_ones());
            let (divisor, shift) = (qa * qa * qb, spec.shift);
            let fc0 = DenseLayer::hidden(first.0, (divisor >> shift) as i32, first.1);
            let sums = second.0 << u8::from(second.1 == Activation::Swiglu);
            let multiplier = if spec.tail != Tail::Float {
                1.0 / Tail::Int14.bias_one() as f32
            } else if spec.floored_divisor {
                1.0 / fc0.scale() as f32
            } else {
                (1 << shift) as f32 / divisor as f32
            };
            Self {
                pair_shift: Some(shift),
                tail: Some(spec.tail),
                tail_multiplier: multiplier.to_bits(),
                ..new(&[
                    (spec.skip.map_or(fc0, |skip| fc0.with_skip(skip)))
                        .with_numbers(Number::I8, number),
                    DenseLayer::hidden(sums, second_one, second.1).with_numbers(number, number),
                    DenseLayer::output(output_one).with_numbers(number, number),
                ])
            }
        } else {
            new(&[DenseLayer::output((qa * qb) as i32).with_numbers(Number::I16, Number::I16)])
        };
        Self {
            accumulators: Levels::new(spec.qa(), Unit::Ceiling),
            buckets: spec.output_buckets(),
            fewest_pieces: 2,
            bucket_table: spec.bucket_table,
            output_scale: spec.scale(),
            score_scale: spec.scale(),
            ..head
        }
    }

    /// Shares the piece counts evenly among up to 32 buckets.
    #[must_use]
    pub const fn with_buckets(self, buckets: usize) -> Self {
        Self {
            buckets,
            bucket_table: None,
            ..self
        }
    }

    /// Gives each row of the first layer a PSQT value for each bucket, of which there must be 8.
    #[must_use]
    pub const fn with_psqt(self) -> Self {
        Self {
            has_psqt: true,
            ..self
        }
    }

    /// The activation of the accumulators.
    pub const fn transform(&self) -> Activation {
        self.transform
    }

    /// The integers of the clipped accumulators. Their `one` is the scale of the first layer's table.
    pub const fn accumulator_levels(&self) -> Levels {
        self.accumulators
    }

    /// The integers of pair products and, unless there is a [tail](Self::tail), of the hidden layers' activations.
    pub const fn hidden_levels(&self) -> Levels {
        self.hidden
    }

    /// By how many bits an [`Activation::Pairwise`] product is shifted down, to fit those.
    pub const fn pair_shift(&self) -> u32 {
        match self.pair_shift {
            Some(shift) => shift,
            None => 2 * (self.accumulators.ceiling.ilog2() + 1) - (self.hidden.ceiling.ilog2() + 1),
        }
    }

    /// The arithmetic after fc0, in a bullet net that has hidden layers.
    pub const fn tail(&self) -> Option<Tail> {
        self.tail
    }

    /// What 1 in fc0's integer sums stands for, if there is a [tail](Self::tail). A [`Tail::Float`]
    /// multiplies them by this.
    pub const fn tail_multiplier(&self) -> f32 {
        f32::from_bits(self.tail_multiplier)
    }

    /// The dense layers in the order they run. All but the last are called hidden.
    pub fn layers(&self) -> &[DenseLayer] {
        &self.layers[..self.layer_count.min(MAX_LAYERS)]
    }

    /// The layer of this name, if there is one.
    pub fn layer(&self, name: Layer) -> Option<&DenseLayer> {
        self.layers().iter().find(|layer| layer.name() == name)
    }

    /// The number of buckets.
    pub const fn buckets(&self) -> usize {
        self.buckets
    }

    /// The bucket for a board with this many pieces, kings included.
    #[inline]
    pub fn bucket(&self, piece_count: usize) -> usize {
        if let Some(table) = &self.bucket_table {
            return table[piece_count.min(MAX_PIECES)].into();
        }
        let counts_each = MAX_PIECES.div_ceil(self.buckets);
        (piece_count.saturating_sub(self.fewest_pieces) / counts_each).min(self.buckets - 1)
    }

    /// The PSQT values that each row has: 8 or 0.
    #[inline(always)]
    pub const fn psqt_columns(&self) -> usize {
        if self.has_psqt { PSQT_COLUMNS } else { 0 }
    }

    /// The `psqt` or `positional` that stands for 1.0: 9600, or a bullet net's `scale`.
    pub const fn output_scale(&self) -> i32 {
        self.output_scale
    }

    /// The [value](crate::Evaluation::value) that stands for 1.0: 600, or a bullet net's `scale`.
    pub const fn score_scale(&self) -> i32 {
        self.score_scale
    }

    /// The scale given to [`Self::new`].
    pub(super) fn ft_scale(&self) -> FtScale {
        if self.accumulators.ceiling == FtScale::S255.value() {
            FtScale::S255
        } else {
            FtScale::S127
        }
    }

    pub(super) const fn with_ft_scale(self, scale: FtScale) -> Self {
        Self {
            accumulators: Levels::new(scale.value(), self.unit),
            ..self
        }
    }

    /// It must have two hidden layers, and be connected again.
    pub(super) fn with_hidden_widths(mut self, widths: [usize; 2]) -> Self {
        for (layer, outputs) in self.layers.iter_mut().zip(widths) {
            *layer = layer.with_outputs(outputs);
        }
        self
    }

    /// Checks the head, and tells each layer what it reads from accumulators of this width.
    pub(super) fn connected(mut self, width: usize) -> Result<Self, ArchitectureError> {
        self.check().map_err(ArchitectureError::Head)?;
        let (mut inputs, mut input_one) = match self.transform {
            Activation::Pairwise => (width, self.hidden.one.into()),
            _ => (2 * width, self.accumulators.one.into()),
        };
        let ones = self
            .tail
            .map_or([self.hidden.one.into(); 2], Tail::activation_ones);
        let (output, hidden) = self.layers[..self.layer_count]
            .split_last_mut()
            .expect("checked above");
        let (mut joined, mut added) = (0, None);
        for ((layer, &name), one) in hidden.iter_mut().zip(Layer::ALL).zip(ones) {
            layer.connect(name, inputs, input_one);
            (inputs, input_one) = (layer.activations(), one);
            match layer.skip() {
                Some(Skip::Concat | Skip::Append) => joined += inputs,
                Some(Skip::Add) => added = Some(inputs),
                None => {}
            }
        }
        if added.is_some_and(|added| added != inputs) {
            return Err(ArchitectureError::Head(
                "a skip that adds needs as many activations as it meets",
            ));
        }
        output.connect(Layer::Fc2, joined + inputs, input_one);
        Ok(self)
    }

    fn check(&self) -> Result<(), &'static str> {
        if !(1..=MAX_LAYERS).contains(&self.layer_count) {
            return Err("there must be 1 to 3 layers");
        }
        if !(1..=MAX_BUCKETS).contains(&self.buckets) {
            return Err("there must be 1 to 32 buckets");
        }
        if self.has_psqt && self.buckets != PSQT_COLUMNS {
            return Err("PSQT needs 8 buckets");
        }
        if !matches!(
            self.transform,
            Activation::Crelu | Activation::Screlu | Activation::Pairwise
        ) {
            return Err("the transform must be crelu, screlu or pairwise");
        }
        let mut from_the_end = self.layers().iter().rev().enumerate();
        from_the_end.try_for_each(|(layers_after, layer)| layer.check(layers_after))
    }
}
