//! One dense layer of a head, as data.

use core::fmt;

const MAX_OUTPUTS: usize = 1024;

/// The name of a dense layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layer {
    /// The first hidden layer, which reads the transformed accumulators.
    Fc0,
    /// The second hidden layer.
    Fc1,
    /// The last layer, which gives the one output. A single-layer net has no other.
    Fc2,
}

impl Layer {
    /// In the order they run.
    pub const ALL: &[Self] = &[Self::Fc0, Self::Fc1, Self::Fc2];
}

/// What is done to accumulators, or to a hidden layer's sums, before the next layer reads them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Activation {
    /// Clipped to between 0 and a ceiling, which in a bullet net is `QA`.
    Crelu,
    /// Clipped, then squared.
    Screlu,
    /// For accumulators: clipped, then each value of the first half times its like in the second.
    Pairwise,
    /// For hidden layers: every sum squared and then clipped, followed by every sum clipped.
    SquaredAndCrelu,
    /// For hidden layers: the same two halves, the other way round. A description calls it `dual`.
    CreluAndSquared,
    /// For hidden layers: `x · clamp(x + 3, 0, 6) / 6`.
    Swish,
    /// For hidden layers: the [`Self::Swish`] of each sum of the first half, times its like in the second.
    Swiglu,
}

impl Activation {
    pub(super) const fn name(self) -> &'static str {
        match self {
            Self::Crelu => "crelu",
            Self::Screlu => "screlu",
            Self::Pairwise => "pairwise",
            Self::SquaredAndCrelu => "squared+crelu",
            Self::CreluAndSquared => "dual",
            Self::Swish => "swish",
            Self::Swiglu => "swiglu",
        }
    }
}

impl fmt::Display for Activation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The type of a tensor's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Number {
    /// `i8`.
    I8,
    /// `i16`.
    I16,
    /// `i32`.
    I32,
    /// `f32`.
    F32,
}

impl Number {
    /// The bytes of one value.
    pub const fn size(self) -> usize {
        match self {
            Self::I8 => 1,
            Self::I16 => 2,
            Self::I32 | Self::F32 => 4,
        }
    }
}

/// Sums of a hidden layer that are added to the net's output as they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Bypass {
    /// The last sum, which then has no activation.
    Last,
    /// The last but one less the last. Both keep their activations.
    Difference,
}

/// How a hidden layer's activations reach the output layer, past the layer between.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Skip {
    /// As further inputs, before those from the layer between.
    Concat,
    /// As further inputs, after those. A description calls it `concat`.
    Append,
    /// Added to the activations of the layer between, which must be as many.
    Add,
}

/// A layer whose every sum is a bias plus a weight times each input.
///
/// Its name, its inputs and its weights' scale follow from its place in a net, so ask the layers of
/// [`Architecture::head`](super::Architecture::head) for those.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DenseLayer {
    outputs: usize,
    scale: i32,
    weights: Number,
    biases: Number,
    activation: Option<Activation>,
    bypass: Option<Bypass>,
    skip: Option<Skip>,
    name: Layer,
    inputs: usize,
    input_one: i32,
}

impl DenseLayer {
    /// A last layer, with `i8` weights and an `i32` bias. A sum of `scale` stands for 1.0.
    pub const fn output(scale: i32) -> Self {
        Self {
            outputs: 1,
            scale,
            weights: Number::I8,
            biases: Number::I32,
            activation: None,
            bypass: None,
            skip: None,
            name: Layer::Fc2,
            inputs: 0,
            input_one: 1,
        }
    }

    /// Likewise a hidden layer, of up to 1024 outputs.
    pub const fn hidden(outputs: usize, scale: i32, activation: Activation) -> Self {
        Self {
            outputs,
            activation: Some(activation),
            ..Self::output(scale)
        }
    }

    /// Sets the types of its weights and its biases.
    #[must_use]
    pub const fn with_numbers(self, weights: Number, biases: Number) -> Self {
        Self {
            weights,
            biases,
            ..self
        }
    }

    /// Adds some of its sums to the net's output.
    #[must_use]
    pub const fn with_bypass(mut self, bypass: Bypass) -> Self {
        self.bypass = Some(bypass);
        self
    }

    /// Lets the output layer read its activations too.
    #[must_use]
    pub const fn with_skip(mut self, skip: Skip) -> Self {
        self.skip = Some(skip);
        self
    }

    /// Its name.
    pub const fn name(&self) -> Layer {
        self.name
    }

    /// How many values it reads.
    pub const fn inputs(&self) -> usize {
        self.inputs
    }

    /// How many sums it has in each bucket.
    pub const fn outputs(&self) -> usize {
        self.outputs
    }

    /// The sum, and so the bias, that stands for 1.0.
    pub const fn scale(&self) -> i32 {
        self.scale
    }

    /// The weight that stands for 1.0.
    pub fn weight_scale(&self) -> f64 {
        f64::from(self.scale) / f64::from(self.input_one)
    }

    /// The type of its weights.
    pub const fn weight_number(&self) -> Number {
        self.weights
    }

    /// The type of its biases.
    pub const fn bias_number(&self) -> Number {
        self.biases
    }

    /// `None` for the last layer.
    pub const fn activation(&self) -> Option<Activation> {
        self.activation
    }

    /// How many of its sums, from the first on, have an activation.
    pub const fn activated(&self) -> usize {
        self.outputs - matches!(self.bypass, Some(Bypass::Last)) as usize
    }

    /// The place of each sum that is added to the net's output, and its sign: 1 or −1.
    pub fn bypasses(&self) -> impl Iterator<Item = (usize, i8)> + use<> {
        (self.outputs - self.bypass_signs().len()..).zip(self.bypass_signs().iter().copied())
    }

    /// How the output layer reads it, if there is a layer between.
    pub const fn skip(&self) -> Option<Skip> {
        self.skip
    }

    pub(crate) const fn bypass(&self) -> Option<Bypass> {
        self.bypass
    }

    /// How many values a hidden layer gives to the next.
    pub(crate) fn activations(&self) -> usize {
        match self.activation {
            Some(Activation::SquaredAndCrelu | Activation::CreluAndSquared) => 2 * self.activated(),
            Some(Activation::Swiglu) => self.activated() / 2,
            _ => self.activated(),
        }
    }

    fn bypass_signs(&self) -> &'static [i8] {
        match self.bypass {
            None => &[],
            Some(Bypass::Last) => &[1],
            Some(Bypass::Difference) => &[1, -1],
        }
    }

    pub(super) const fn with_outputs(self, outputs: usize) -> Self {
        Self { outputs, ..self }
    }

    pub(super) fn connect(&mut self, name: Layer, inputs: usize, input_one: i32) {
        (self.name, self.inputs, self.input_one) = (name, inputs, input_one);
    }

    pub(super) fn check(&self, layers_after: usize) -> Result<(), &'static str> {
        Err(if self.activation.is_some() != (layers_after > 0) {
            "the last layer must be an output layer, and the others hidden"
        } else if self.activation == Some(Activation::Pairwise) {
            "only accumulators are multiplied in pairs"
        } else if !(1..=MAX_OUTPUTS).contains(&self.outputs) {
            "a layer must have 1 to 1024 outputs"
        } else if self.activation == Some(Activation::Swiglu) && !self.activated().is_multiple_of(2)
        {
            "swiglu needs an even number of sums"
        } else if self.scale < 1 {
            "a layer's scale must be positive"
        } else if self.bypass.is_some() && self.outputs < 2 {
            "a bypass needs a hidden layer of 2 outputs or more"
        } else if self.skip.is_some() && layers_after < 2 {
            "a skip needs a hidden layer to pass"
        } else {
            return Ok(());
        })
    }
}
