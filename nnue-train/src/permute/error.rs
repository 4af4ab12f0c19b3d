use std::path::Path;

use super::Activations;
use crate::data;
use crate::text::{escape, input_name};

/// Why activations or a permutation could not be made, read or used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A net of this shape has no pair products.
    #[error(
        "only nets of generation D and later, and bullet nets with layers, can be permuted, and this one is {0}"
    )]
    Architecture(String),
    /// A permutation was made for another width.
    #[error("the permutation has {found} entries, but a width of {} needs {expected}", 2 * expected)]
    #[allow(missing_docs)]
    #[non_exhaustive]
    Length { found: usize, expected: usize },
    /// An entry of a permutation names no neuron.
    #[error("entry {place} is {index}, but a permutation of {len} holds 0 to {}", len - 1)]
    #[allow(missing_docs)]
    #[non_exhaustive]
    OutOfRange {
        place: usize,
        index: i64,
        len: usize,
    },
    /// Two entries of a permutation name the same neuron.
    #[error("entries {first} and {second} are both {index}; a permutation holds each index once")]
    #[allow(missing_docs)]
    #[non_exhaustive]
    Repeated {
        first: usize,
        second: usize,
        index: usize,
    },
    /// The activations would be empty or beyond the limits of [`Activations`].
    #[error(
        "{positions} positions at a width of {width} cannot be used: the limits are 1 to {} positions, \
         a width that is a multiple of 8 up to {}, and {} GiB at one bit a value",
        Activations::MAX_POSITIONS,
        Activations::MAX_WIDTH,
        Activations::MAX_BYTES >> 30
    )]
    #[allow(missing_docs)]
    #[non_exhaustive]
    Size { positions: u64, width: u64 },
    /// Every position of the data is in check.
    #[error("every position of the data is in check")]
    NoPositions,
    /// The training data could not be read.
    #[error(transparent)]
    Data(#[from] data::Error),
    /// A `.npy` file could not be read, or holds something else.
    #[error("{name}: {cause}")]
    #[allow(missing_docs)]
    #[non_exhaustive]
    File { name: String, cause: String },
}

impl Error {
    pub(super) fn file(path: &Path, cause: impl std::fmt::Display) -> Self {
        Self::File {
            name: input_name(path),
            cause: escape(&cause.to_string()),
        }
    }
}
