//! Everything about a float net but its weights.

use std::fmt;
use std::ops::Range;

use nnue_core::{Architecture, Board, BulletSpec, FtScale, Generation, Layer};

use super::{Error, Param};
use crate::features::{Features, piece_block};

/// The score, in Stockfish's internal units, that an output of 1.0 stands for.
const SCORE_SCALE: f32 = 600.0;
/// The integer evaluator's outputs are in sixteenths of those units.
pub(crate) const OUTPUT_SCALE: f32 = 16.0 * SCORE_SCALE;

/// The constants of a float net's activations. They mimic the integer arithmetic, which divides by
/// powers of two where 1.0 is one less.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ActivationConstants {
    pub(crate) pair_gain: f32,
    pub(crate) square_gain: f32,
    pub(crate) input_ceiling: f32,
    pub(crate) hidden_ceiling: f32,
}

impl ActivationConstants {
    /// Those that match the integer evaluator.
    fn of(architecture: &Architecture) -> Self {
        const NEARLY_ONE: f32 = 127.0 / 128.0;
        let plain = Self {
            pair_gain: 1.0,
            square_gain: 1.0,
            input_ceiling: 1.0,
            hidden_ceiling: 1.0,
        };
        let is_127 = architecture.ft_scale() == Some(FtScale::S127);
        match architecture.generation() {
            Some(Generation::G) => Self {
                input_ceiling: if is_127 { NEARLY_ONE } else { 255.0 / 256.0 },
                hidden_ceiling: NEARLY_ONE,
                ..plain
            },
            Some(generation) if generation.multiplies_pairs() => Self {
                pair_gain: if is_127 { NEARLY_ONE } else { 1.0 },
                square_gain: NEARLY_ONE,
                ..plain
            },
            _ => plain,
        }
    }

    /// What the product of two accumulator values is multiplied by.
    pub(crate) fn pair_gain(self) -> f32 {
        self.pair_gain
    }

    /// What the square of a dense layer's output is multiplied by.
    pub(crate) fn square_gain(self) -> f32 {
        self.square_gain
    }

    /// Accumulator values are clipped to between 0 and this.
    pub(crate) fn input_ceiling(self) -> f32 {
        self.input_ceiling
    }

    /// The dense layers' activations are clipped to between 0 and this.
    pub(crate) fn hidden_ceiling(self) -> f32 {
        self.hidden_ceiling
    }
}

/// The shape of a float net: an [`Architecture`], its factorizers and the constants of its
/// activations.
#[derive(Clone, Debug, PartialEq)]
pub struct Blueprint {
    pub(super) architecture: Architecture,
    pub(super) features: Features,
    activations: ActivationConstants,
}

impl Blueprint {
    /// A generation's layers on any feature set, at the transformer scale that its release needs.
    ///
    /// # Errors
    /// As [`Architecture::stockfish`].
    pub fn stockfish(generation: Generation, features: Features, l1: usize) -> Result<Self, Error> {
        Ok(Self::new(
            &Architecture::stockfish(generation, *features.set(), l1)?,
            features,
        ))
    }

    /// A bullet net. A factorizer helps only if it has king buckets.
    ///
    /// # Errors
    /// As [`Architecture::bullet`].
    pub fn bullet(spec: BulletSpec, factorized: bool) -> Result<Self, Error> {
        let architecture = Architecture::bullet(spec)?;
        Ok(Self::new(
            &architecture,
            Features::new(*architecture.features(), |_| factorized),
        ))
    }

    fn new(architecture: &Architecture, features: Features) -> Self {
        Self {
            activations: ActivationConstants::of(architecture),
            architecture: *architecture,
            features,
        }
    }

    /// The same shape at another transformer scale, with activations that mimic the integer
    /// arithmetic at that scale. A net that is trained already should keep its activations: see
    /// [`FloatNet::with_export_scale`](super::FloatNet::with_export_scale).
    ///
    /// # Errors
    /// As [`Architecture::with_ft_scale`].
    pub fn with_ft_scale(self, scale: FtScale) -> Result<Self, Error> {
        Ok(Self::new(
            &self.architecture.with_ft_scale(scale)?,
            self.features,
        ))
    }

    pub(crate) fn with_activations(self, activations: ActivationConstants) -> Self {
        Self {
            activations,
            ..self
        }
    }

    /// What the net becomes at export.
    pub fn architecture(&self) -> &Architecture {
        &self.architecture
    }

    /// The inputs.
    pub fn features(&self) -> &Features {
        &self.features
    }

    /// The constants of the forward pass.
    pub(crate) fn activations(&self) -> ActivationConstants {
        self.activations
    }

    /// The width of one perspective's accumulator.
    pub(crate) fn l1(&self) -> usize {
        self.architecture.width()
    }

    /// The columns of the table: the accumulator's, and then any PSQT columns.
    pub fn columns(&self) -> usize {
        self.l1() + self.architecture.psqt_columns()
    }

    /// The number of layer stacks, or of a bullet net's outputs.
    pub(crate) fn stacks(&self) -> usize {
        self.architecture.buckets()
    }

    /// The stack and the PSQT column that a board uses.
    pub fn bucket(&self, board: &Board) -> usize {
        self.architecture.bucket(board.piece_count())
    }

    /// The score that an output of 1.0 stands for: 600, or a bullet net's own scale.
    pub fn score_scale(&self) -> f32 {
        self.architecture
            .bullet_spec()
            .map_or(SCORE_SCALE, |spec| spec.scale() as f32)
    }

    /// The tensors that such a net has.
    pub fn params(&self) -> &'static [Param] {
        match self.architecture.generation() {
            None => Param::bullet(),
            Some(Generation::A) => Param::classic(),
            Some(_) => Param::STACKED,
        }
    }

    /// A tensor's name in checkpoints, which is nnue-pytorch's.
    pub fn name(&self, param: Param) -> &'static str {
        match self.architecture.generation() {
            Some(Generation::A) => param.classic_name(),
            _ => param.name(),
        }
    }

    /// The shape of one of [`params`](Self::params).
    pub fn shape(&self, param: Param) -> Vec<usize> {
        match param.layer().map(|layer| self.layer_size(layer)) {
            None if param.is_bias() => vec![self.columns()],
            None => vec![self.features.rows(), self.columns()],
            Some((inputs, outputs)) => {
                let rows = if param.is_common() {
                    outputs
                } else {
                    self.stacks() * outputs
                };
                if param.is_bias() {
                    vec![rows]
                } else {
                    vec![rows, inputs]
                }
            }
        }
    }

    /// The tensor that is added to every stack of `param`.
    pub(crate) fn common_part(&self, param: Param) -> Option<Param> {
        let common = match param {
            Param::Fc0Weight => Param::CommonWeight,
            Param::Fc0Bias => Param::CommonBias,
            _ => return None,
        };
        self.params().contains(&common).then_some(common)
    }

    /// The inputs and outputs of one stack's layer.
    pub(crate) fn layer_size(&self, layer: Layer) -> (usize, usize) {
        let generation = self.architecture.generation();
        generation.map_or((2 * self.l1(), 1), |generation| {
            generation.layer_size(layer, self.l1())
        })
    }

    /// What export multiplies a tensor by. The PSQT columns are apart: they have 9600.
    pub fn scale(&self, param: Param) -> f32 {
        if let Some(spec) = self.architecture.bullet_spec() {
            let (qa, qb) = (f32::from(spec.qa()), f32::from(spec.qb()));
            return match param {
                Param::OutputWeight => qb,
                Param::OutputBias => qa * qb,
                _ => qa,
            };
        }
        // Generation G's 1.0 is a power of two, which its integers stop just short of.
        let is_g = self.architecture.generation() == Some(Generation::G);
        let (weight, bias) = match (param.layer(), is_g) {
            (None, _) => {
                let ceiling = self.architecture.ft_scale().map_or(0, FtScale::value);
                return f32::from(ceiling + i16::from(is_g));
            }
            (Some(Layer::Fc1), true) => (64.0, 64.0 * 128.0),
            (Some(_), true) => (128.0, 128.0 * 128.0),
            (Some(Layer::Fc2), false) => (OUTPUT_SCALE / 127.0, OUTPUT_SCALE),
            (Some(_), false) => (64.0, 64.0 * 127.0),
        };
        if param.is_bias() { bias } else { weight }
    }

    /// The magnitude to which training should clip a tensor, where its integers are narrow enough
    /// to matter. fc0's limit is for its own and its common weights together.
    pub fn weight_limit(&self, param: Param) -> Option<f32> {
        let largest = match (self.architecture.bullet_spec(), param) {
            (None, Param::Fc0Weight | Param::Fc1Weight | Param::OutputWeight) => i16::from(i8::MAX),
            // Engines multiply these by an activation in 16 bits.
            (Some(spec), Param::OutputWeight) => i16::MAX / spec.qa(),
            (Some(_), Param::OutputBias) => i16::MAX,
            _ => return None,
        };
        Some(f32::from(largest) / self.scale(param))
    }

    /// The rows of the table whose accumulator columns are exported as `i8`.
    pub fn narrow_rows(&self) -> Vec<Range<usize>> {
        let relations = self
            .features
            .blocks()
            .filter(|(block, _)| piece_block(block).is_none());
        relations.map(|(_, rows)| rows).collect()
    }
}

/// Without factorizers, and with the activations that match the integer evaluator.
impl From<Architecture> for Blueprint {
    fn from(architecture: Architecture) -> Self {
        Self::new(&architecture, Features::from(*architecture.features()))
    }
}

impl fmt::Display for Blueprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} with L1 = {}", self.features, self.l1())?;
        match self.architecture.generation() {
            Some(generation) => write!(f, " (generation {generation})"),
            None => f.write_str(" (bullet)"),
        }
    }
}
