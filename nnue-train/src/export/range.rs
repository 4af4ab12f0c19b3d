//! Values that do not fit their integers.

use std::fmt;

/// A value that its integer type cannot hold.
#[derive(Clone, Debug, PartialEq)]
pub struct OutOfRange {
    pub(super) tensor: &'static str,
    pub(super) index: Vec<usize>,
    pub(super) value: f32,
    pub(super) scale: f32,
    /// The integer that it goes beyond.
    pub(super) limit: i32,
    pub(super) integer_type: &'static str,
}

impl OutOfRange {
    /// The tensor's name in checkpoints.
    pub fn tensor(&self) -> &str {
        self.tensor
    }

    /// The value's place in each dimension of the tensor.
    pub fn index(&self) -> &[usize] {
        &self.index
    }

    /// The value, with any virtual rows or common part added in. It may not be finite.
    pub fn value(&self) -> f32 {
        self.value
    }

    /// The limit that it goes beyond, in the same units.
    pub fn limit(&self) -> f32 {
        self.limit as f32 / self.scale
    }
}

impl fmt::Display for OutOfRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            tensor,
            index,
            value,
            scale,
            limit,
            integer_type,
        } = self;
        if !value.is_finite() {
            return write!(f, "{tensor}{index:?} is {value}, not a finite number");
        }
        let float_limit = self.limit();
        write!(
            f,
            "{tensor}{index:?} is {value:?}, beyond the limit of {float_limit:?} "
        )?;
        write!(f, "({limit} as {integer_type} at scale {scale})")
    }
}

impl std::error::Error for OutOfRange {}

/// The weights of one dense layer that were clamped to ±127.
#[derive(Clone, Debug, PartialEq)]
pub struct Clamped {
    pub(super) count: usize,
    pub(super) largest: OutOfRange,
}

impl Clamped {
    /// How many they are.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The one of the largest magnitude.
    pub fn largest(&self) -> &OutOfRange {
        &self.largest
    }
}
