//! What goes into either container, and what comes out.

use std::collections::BTreeMap;

use super::header::Header;
use crate::model::FloatTensor;

/// Sets a trainer's tensors apart from the net's.
pub(super) const STATE_PREFIX: &str = "state.";

/// What either container holds.
#[derive(Debug, Default)]
pub(super) struct Contents {
    pub(super) tensors: BTreeMap<String, FloatTensor>,
    pub(super) header: Header,
    /// The name that a pickled module gives its feature set.
    pub(super) feature_name: Option<String>,
}

/// A tensor to write, whose values are borrowed.
#[derive(Clone)]
pub struct NamedTensor<'a> {
    pub(super) name: String,
    pub(super) shape: &'a [usize],
    pub(super) values: &'a [f32],
}

impl<'a> NamedTensor<'a> {
    /// Names `values`, which are in row-major order.
    pub fn new(name: impl Into<String>, shape: &'a [usize], values: &'a [f32]) -> Self {
        Self {
            name: name.into(),
            shape,
            values,
        }
    }
}

impl std::fmt::Debug for NamedTensor<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "NamedTensor({:?}, {:?})", self.name, self.shape)
    }
}
