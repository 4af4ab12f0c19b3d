//! The network's tensors as PyTorch names them, checked against each other.

use core::fmt;

use super::piece::SIDE;
use crate::{Backend, MemoryError};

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
    /// The largest sizes.
    pub const MAX: Self = Self {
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
    pub(super) board: &'a [f32],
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
    /// [`Sizes::MAX`].
    pub fn new(find: impl Fn(&str) -> Option<(&'a [usize], &'a [f32])>) -> Result<Self, LoadError> {
        let find = |name| find(name).ok_or(LoadError::Missing(name));
        let size = |name, axis: usize, limit| {
            let (shape, _) = find(name)?;
            let size = shape
                .get(axis)
                .copied()
                .filter(|size| (1..=limit).contains(size));
            size.ok_or(LoadError::Size {
                name,
                found: Shape::new(shape),
                axis,
                limit,
            })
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
                    Some(index) => Err(LoadError::NegativeVariance {
                        name: variance,
                        index,
                    }),
                    None => Ok(convolution),
                }
            };
        Ok(Self {
            sizes: Sizes {
                embedding,
                channels,
                hidden,
            },
            board: take("l1_1.weight", &[BOARD_ROWS, embedding])?,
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

    /// The sizes that the shapes give.
    pub const fn sizes(&self) -> Sizes {
        self.sizes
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
) -> Result<&'a [f32], LoadError> {
    if shape != expected {
        return Err(LoadError::Shape {
            name,
            found: Shape::new(shape),
            expected: Shape::new(expected),
        });
    }
    let expected = shape.iter().product();
    if values.len() != expected {
        return Err(LoadError::Length {
            name,
            found: values.len(),
            expected,
        });
    }
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(LoadError::NotFinite { name, index }),
        None => Ok(values),
    }
}

/// A tensor's shape in a [`LoadError`]. It prints like `[29, 16]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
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

/// Why tensors make no network. `name` is always the tensor's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are described with their variants")]
pub enum LoadError {
    /// There is no tensor of this name.
    Missing(&'static str),
    /// The axis that gives one of the sizes is absent, empty or longer than the limit.
    #[non_exhaustive]
    Size {
        name: &'static str,
        found: Shape,
        axis: usize,
        limit: usize,
    },
    /// A shape does not fit the sizes.
    #[non_exhaustive]
    Shape {
        name: &'static str,
        found: Shape,
        expected: Shape,
    },
    /// The number of values does not fit the shape.
    #[non_exhaustive]
    Length {
        name: &'static str,
        found: usize,
        expected: usize,
    },
    /// The value at this flat index is infinite or not a number.
    #[non_exhaustive]
    NotFinite { name: &'static str, index: usize },
    /// The variance at this index is below zero.
    #[non_exhaustive]
    NegativeVariance { name: &'static str, index: usize },
    /// The weights are so large that their folded products overflow.
    Overflow,
    /// This CPU cannot run this back end.
    Backend(Backend),
    /// There is not enough memory.
    Memory(MemoryError),
}

impl From<MemoryError> for LoadError {
    fn from(error: MemoryError) -> Self {
        Self::Memory(error)
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing(name) => write!(f, "the tensor {name} is missing"),
            Self::Size { name, found, axis, limit } => {
                write!(f, "the tensor {name} has the shape {found}; its axis {axis} must be from 1 to {limit} long")
            }
            Self::Shape { name, found, expected } => write!(f, "the tensor {name} has the shape {found}, not {expected}"),
            Self::Length { name, found, expected } => write!(f, "the tensor {name} has {found} values, but its shape needs {expected}"),
            Self::NotFinite { name, index } => write!(f, "value {index} of the tensor {name} is not finite"),
            Self::NegativeVariance { name, index } => write!(f, "value {index} of the tensor {name} is a negative variance"),
            Self::Overflow => f.write_str("the weights of l1_1, l1_2, l2_1, l2_2 and their batch norms overflow f32 when multiplied"),
            Self::Backend(backend) => {
                write!(f, "this CPU cannot run {backend}; it can run")?;
                Backend::available().try_for_each(|backend| write!(f, " {backend}"))
            }
            Self::Memory(error) => error.fmt(f),
        }
    }
}

impl core::error::Error for LoadError {}
