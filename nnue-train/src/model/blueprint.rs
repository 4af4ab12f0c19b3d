//! Everything about a float net but its weights.

use std::fmt;
use std::ops::Range;

use nnue_core::architecture::{DenseLayer, Design, Family, Head, Levels, Number, Tail};
use nnue_core::{Activation, Architecture, Board, BulletSpec, FtScale, Generation, Layer};

use super::{Error, Margins, Param, Simulation};
use crate::features::{Features, piece_block};

/// The constants of a float net's activations. They mimic the integer arithmetic, which divides by
/// powers of two where 1.0 is one less.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ActivationConstants {
    /// What the product of two accumulator values is multiplied by.
    pub(crate) pair_gain: f32,
    /// What the square of a dense layer's output is multiplied by.
    pub(crate) square_gain: f32,
    /// Accumulator values are clipped to between 0 and this.
    pub(crate) input_ceiling: f32,
    /// The dense layers' activations are clipped to between 0 and this.
    pub(crate) hidden_ceiling: f32,
}

impl ActivationConstants {
    /// Those that match the integer evaluator.
    fn of(architecture: &Architecture) -> Self {
        let head = architecture.head();
        let (inputs, hidden) = (head.accumulator_levels(), head.hidden_levels());
        let ceiling = |levels: Levels| f32::from(levels.ceiling()) / f32::from(levels.one());
        let mut constants = Self {
            pair_gain: 1.0,
            square_gain: 1.0,
            input_ceiling: ceiling(inputs),
            hidden_ceiling: ceiling(hidden),
        };
        if let Some(qb) = tail_weight_scale(architecture) {
            let sum_one =
                f64::from(inputs.one()).powi(2) * f64::from(qb) / f64::from(1 << head.pair_shift());
            constants.pair_gain = (sum_one * f64::from(head.tail_multiplier())) as f32;
            return constants;
        }
        let is_pairwise = head.transform() == Activation::Pairwise;
        if is_pairwise {
            let divisor = i32::from(hidden.one()) << head.pair_shift();
            let gain = f32::from(inputs.one()).powi(2) / divisor as f32;
            // At scale 255 that is 1.00002, which checkpoints have as 1.
            constants.pair_gain = gain.min(1.0);
        }
        let squares = |layer: &DenseLayer| layer.activation() == Some(Activation::SquaredAndCrelu);
        // Checkpoints of every pairwise net hold this gain, whether a layer uses it or not.
        if is_pairwise || head.layers().iter().any(squares) {
            constants.square_gain = f32::from(hidden.one()) / f32::from(hidden.ceiling() + 1);
        }
        constants
    }
}

/// The weight of fc0 that stands for 1.0, if a tail follows. Pair products then reach 1.0 at any shift.
fn tail_weight_scale(architecture: &Architecture) -> Option<f32> {
    let spec = architecture.head().tail().and(architecture.bullet_spec())?;
    Some(spec.qb().into())
}

/// The shape of a float net: an [`Architecture`], its factorizers and the constants of its
/// activations.
#[derive(Clone, Debug, PartialEq)]
pub struct Blueprint {
    pub(super) architecture: Architecture,
    pub(crate) margins: Margins,
    pub(super) features: Features,
    activations: ActivationConstants,
    /// Set only while a trainer holds the net.
    pub(super) simulation: Simulation,
}

impl Blueprint {
    /// A generation's layers on any feature set, at the transformer scale that its release needs.
    ///
    /// # Errors
    /// As [`Architecture::stockfish`].
    pub fn stockfish(generation: Generation, features: Features, l1: usize) -> Result<Self, Error> {
        Self::of_design(generation.design(), features, l1)
    }

    /// Likewise for a design of your own.
    ///
    /// # Errors
    /// As [`Architecture::new`].
    pub fn of_design(
        design: &'static Design,
        features: Features,
        l1: usize,
    ) -> Result<Self, Error> {
        Ok(Self::new(
            &Architecture::new(design, *features.set(), l1)?,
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

    /// Whether a net of this shape can be trained.
    ///
    /// # Errors
    /// If it has an integer tail, whose sums no clipping of weights keeps from wrapping.
    pub fn check_trainable(&self) -> Result<(), Error> {
        match self.head().tail() {
            None | Some(Tail::Float) => Ok(()),
            Some(_) => Err(Error::IntegerTail(self.architecture.to_string())),
        }
    }

    fn new(architecture: &Architecture, features: Features) -> Self {
        Self {
            activations: ActivationConstants::of(architecture),
            simulation: Simulation::default(),
            architecture: *architecture,
            margins: Margins::default(),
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

    /// The same shape with other numbers of outputs in fc0 and fc1.
    ///
    /// # Errors
    /// As [`Architecture::with_hidden_widths`].
    pub fn with_hidden_widths(self, widths: [usize; 2]) -> Result<Self, Error> {
        Ok(Self {
            architecture: self.architecture.with_hidden_widths(widths)?,
            ..self
        })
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

    /// Everything after the accumulators.
    pub(crate) fn head(&self) -> &Head {
        self.architecture.head()
    }

    /// The inputs.
    pub fn features(&self) -> &Features {
        &self.features
    }

    /// Its inputs with the factorizers of `named`, if that names them. `Chess768` names those of any
    /// bullet net, since only the description can tell them.
    pub fn features_named(&self, named: &Features) -> Option<Features> {
        let (set, name) = (self.features.set(), named.set().to_string());
        let is_same = name == set.to_string();
        if self.architecture.bullet_spec().is_some() {
            (is_same || name == "Chess768").then(|| Features::new(*set, |_| named.is_factorized()))
        } else {
            is_same.then(|| named.clone())
        }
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
        self.head().score_scale() as f32
    }

    /// The tensors that such a net has.
    pub fn params(&self) -> &'static [Param] {
        Param::all(self.head().layers().len() - 1, self.stacks() > 1)
    }

    /// A tensor's name in checkpoints, which is nnue-pytorch's.
    pub fn name(&self, param: Param) -> &'static str {
        // It renamed them when nets with hidden layers got several stacks.
        if self.stacks() == 1 && self.head().layers().len() > 1 {
            param.classic_name()
        } else {
            param.name()
        }
    }

    /// The shape of one of [`params`](Self::params).
    pub fn shape(&self, param: Param) -> Vec<usize> {
        let stacks = if param.is_common() { 1 } else { self.stacks() };
        match (self.layer(param), param.is_bias()) {
            (None, true) => vec![self.columns()],
            (None, false) => vec![self.features.rows(), self.columns()],
            (Some(layer), true) => vec![stacks * layer.outputs()],
            (Some(layer), false) => vec![stacks * layer.outputs(), layer.inputs()],
        }
    }

    /// The dense layer that one of [`params`](Self::params) belongs to.
    fn layer(&self, param: Param) -> Option<&DenseLayer> {
        self.head().layer(param.layer()?)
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

    /// What export multiplies a tensor by. The PSQT columns are apart: they have the head's
    /// [output scale](Head::output_scale).
    pub fn scale(&self, param: Param) -> f32 {
        let Some(layer) = self.layer(param) else {
            return self.head().accumulator_levels().one().into();
        };
        let tail = self
            .head()
            .tail()
            .zip(tail_weight_scale(&self.architecture));
        match (tail.filter(|_| layer.name() == Layer::Fc0), param.is_bias()) {
            (Some((tail, _)), true) => tail.bias_one() as f32,
            (Some((_, weight_one)), false) => weight_one,
            (None, true) => layer.scale() as f32,
            (None, false) => layer.weight_scale() as f32,
        }
    }

    pub(crate) fn psqt_scale(&self) -> f32 {
        self.head().output_scale() as f32
    }

    /// The magnitude to which training should clip a tensor, where its integers are narrow enough
    /// to matter. fc0's limit is for its own and its common weights together.
    pub fn weight_limit(&self, param: Param) -> Option<f32> {
        let layer = self.layer(param).filter(|_| !param.is_common())?;
        let number = if param.is_bias() {
            layer.bias_number()
        } else {
            layer.weight_number()
        };
        let largest = match number {
            Number::I8 => i8::MAX.into(),
            Number::I16 if param.is_bias() => i16::MAX,
            // Engines multiply these by an activation in 16 bits.
            Number::I16 => i16::MAX / self.head().accumulator_levels().ceiling(),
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
        if self.head().tail().is_some() {
            self.architecture.fmt(f)?;
            let is_factorized = self.features.is_factorized();
            return f.write_str(if is_factorized {
                " with a factorizer"
            } else {
                ""
            });
        }
        write!(f, "{} with L1 = {}", self.features, self.l1())?;
        if let Some([l2, l3]) = self.architecture.own_hidden_widths() {
            write!(f, ", L2 = {l2}, L3 = {l3}")?;
        }
        match self.architecture.family() {
            Family::Stockfish(design, _) => write!(f, " (generation {})", design.name()),
            Family::Bullet(_) => f.write_str(" (bullet)"),
            _ => write!(f, " ({})", self.architecture),
        }
    }
}
