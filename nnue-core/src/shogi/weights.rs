//! The network's tensors as PyTorch names them, checked against each other.

use core::fmt;

use super::piece::SIDE;

/// The rows of the board embedding and of the hand embedding, each with its padding row.
const BOARD_ROWS: usize = 29;
const HAND_ROWS: usize = 58;

/// The sizes `(D, C, H)` of a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sizes {
    pub(super) embedding: usize,
    pub(super) channels: usize,
    pub(super) hidden: usize,
}

impl Sizes {
    pub(super) const MAX: Self = Self {
        embedding: 1024,
        channels: 64,
        hidden: 4096,
    };

    /// `D`: the channels of the embedding.
    pub const fn embedding(self) -> usize {
        self.embedding
    }

    /// `C`: the channels of each convolution.
    pub const fn channels(self) -> usize {
        self.channels
    }

    /// `H`: the outputs of the hidden layer.
    pub const fn hidden(self) -> usize {
        self.hidden
    }
}

impl fmt::Display for Sizes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "D = {}, C = {}, H = {}",
            self.embedding, self.channels, self.hidden
        )
    }
}

/// A convolution and the batch norm after it.
#[derive(Clone, Copy)]
pub(super) struct Convolution<'a> {
    /// `[C][D][9]`
    pub(super) kernel: &'a [f32],
    pub(super) gain: &'a [f32],
    pub(super) bias: &'a [f32],
    pub(super) mean: &'a [f32],
    pub(super) variance: &'a [f32],
}

/// A complete set of tensors with matching shapes and finite values, borrowed from anywhere.
#[derive(Clone, Copy)]
pub struct Weights<'a> {
    pub(super) sizes: Sizes,
    pub(super) pieces: &'a [f32],
    pub(super) hand: &'a [f32],
    /// The one with an output for each rank, then the one with an output for each file.
    pub(super) convolutions: [Convolution<'a>; 2],
    pub(super) hidden_matrix: &'a [f32],
    pub(super) hidden_biases: &'a [f32],
    pub(super) output_row: &'a [f32],
    pub(super) output_bias: f32,
}

impl<'a> Weights<'a> {
    /// Asks `find` for the shape and the row-major values of each tensor, by its name in PyTorch's
    /// state dictionary, such as `l1_1.weight`. The sizes are taken from the shapes.
    ///
    /// # Errors
    /// If a tensor is missing, has the wrong shape or holds an unusable value, or a size is beyond
    /// (1024, 64, 4096).
    pub fn new(
        find: impl Fn(&str) -> Option<(&'a [usize], &'a [f32])>,
    ) -> Result<Self, TensorError> {
        let find = |name| find(name).ok_or(Fault::Missing.of(name));
        let size = |name, axis: usize, limit| {
            let (shape, _) = find(name)?;
            let size = shape
                .get(axis)
                .copied()
                .filter(|size| (1..=limit).contains(size));
            let found = Shape::new(shape);
            size.ok_or(Fault::Size { found, axis, limit }.of(name))
        };
        let embedding = size("l1_1.weight", 1, Sizes::MAX.embedding)?;
        let channels = size("l2_1.weight", 0, Sizes::MAX.channels)?;
        let hidden = size("l3.weight", 0, Sizes::MAX.hidden)?;
        let take = |name, expected: &[usize]| check(name, find(name)?, expected);
        let convolution =
            |[kernel, gain, bias, mean, variance]: [&'static str; 5], files, ranks| {
                let convolution = Convolution {
                    kernel: take(kernel, &[channels, embedding, files, ranks])?,
                    gain: take(gain, &[channels])?,
                    bias: take(bias, &[channels])?,
                    mean: take(mean, &[channels])?,
                    variance: take(variance, &[channels])?,
                };
                match convolution
                    .variance
                    .iter()
                    .position(|&variance| variance < 0.0)
                {
                    Some(index) => Err(Fault::NegativeVariance(index).of(variance)),
                    None => Ok(convolution),
                }
            };
        Ok(Self {
            sizes: Sizes {
                embedding,
                channels,
                hidden,
            },
            pieces: take("l1_1.weight", &[BOARD_ROWS, embedding])?,
            hand: take("l1_2.weight", &[HAND_ROWS, embedding])?,
            convolutions: [
                convolution(
                    [
                        "l2_1.weight",
                        "bn2_1.weight",
                        "bn2_1.bias",
                        "bn2_1.running_mean",
                        "bn2_1.running_var",
                    ],
                    SIDE,
                    1,
                )?,
                convolution(
                    [
                        "l2_2.weight",
                        "bn2_2.weight",
                        "bn2_2.bias",
                        "bn2_2.running_mean",
                        "bn2_2.running_var",
                    ],
                    1,
                    SIDE,
                )?,
            ],
            hidden_matrix: take("l3.weight", &[hidden, 2 * SIDE * channels])?,
            hidden_biases: take("l3.bias", &[hidden])?,
            output_row: take("l4.weight", &[1, hidden])?,
            output_bias: take("l4.bias", &[1])?[0],
        })
    }
}

impl fmt::Debug for Weights<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Weights({})", self.sizes)
    }
}

fn check<'a>(
    name: &'static str,
    (shape, values): (&[usize], &'a [f32]),
    expected: &[usize],
) -> Result<&'a [f32], TensorError> {
    if shape != expected {
        let [found, expected] = [shape, expected].map(Shape::new);
        return Err(Fault::Shape { found, expected }.of(name));
    }
    let (found, expected) = (values.len(), shape.iter().product());
    if found != expected {
        return Err(Fault::Length { found, expected }.of(name));
    }
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Fault::NotFinite(index).of(name)),
        None => Ok(values),
    }
}

/// A tensor's shape in a [`TensorError`]. It prints like `[29, 16]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Shape {
    /// As many as any tensor of this network has.
    sides: [usize; 4],
    rank: usize,
}

impl Shape {
    fn new(shape: &[usize]) -> Self {
        Self {
            sides: core::array::from_fn(|axis| shape.get(axis).copied().unwrap_or(0)),
            rank: shape.len(),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut list = f.debug_list();
        list.entries(self.sides.iter().take(self.rank));
        if self.rank > self.sides.len() {
            list.finish_non_exhaustive()
        } else {
            list.finish()
        }
    }
}

/// A tensor is missing, has the wrong shape or holds an unusable value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TensorError {
    name: &'static str,
    fault: Fault,
}

impl TensorError {
    /// The tensor's name, such as `l1_1.weight`.
    pub const fn name(&self) -> &'static str {
        self.name
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Fault {
    Missing,
    /// The axis that gives one of the sizes is absent, empty or longer than the limit.
    Size {
        found: Shape,
        axis: usize,
        limit: usize,
    },
    Shape {
        found: Shape,
        expected: Shape,
    },
    Length {
        found: usize,
        expected: usize,
    },
    NotFinite(usize),
    NegativeVariance(usize),
}

impl Fault {
    const fn of(self, name: &'static str) -> TensorError {
        TensorError { name, fault: self }
    }
}

impl fmt::Display for TensorError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Fault::NotFinite(index) | Fault::NegativeVariance(index) = self.fault {
            write!(f, "value {index} of ")?;
        }
        write!(f, "the tensor {} ", self.name)?;
        match self.fault {
            Fault::Missing => f.write_str("is missing"),
            Fault::Size { found, axis, limit } => write!(
                f,
                "has the shape {found}; its axis {axis} must be from 1 to {limit} long"
            ),
            Fault::Shape { found, expected } => write!(f, "has the shape {found}, not {expected}"),
            Fault::Length { found, expected } => {
                write!(f, "has {found} values, but its shape needs {expected}")
            }
            Fault::NotFinite(_) => f.write_str("is not finite"),
            Fault::NegativeVariance(_) => f.write_str("is a negative variance"),
        }
    }
}

impl core::error::Error for TensorError {}
