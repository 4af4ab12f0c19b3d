//! Net files: from bytes to tensors and back.
//!
//! To evaluate, [`Network`](crate::Network) is all you need. This module is for tools that look
//! into nets, change them or write them.

mod bullet;
mod coding;
mod described;
mod error;
mod file;
mod fits;
mod floats;
mod foreign;
mod header;
mod label;
mod layout;
mod leb128;
#[cfg(feature = "alloc")]
mod numbers;
mod source;
mod stockfish;
#[cfg(feature = "alloc")]
mod tensors;
#[cfg(feature = "alloc")]
mod write;

#[cfg(feature = "std")]
pub(crate) use self::{
    described::is_self_describing,
    stockfish::{Outline, check_version},
};
pub use self::{
    error::{LoadError, Part},
    file::NetFile,
    fits::Fits,
    foreign::Foreign,
    header::Header,
};
pub(crate) use self::{
    file::{Encoding, Stored, StoredDense},
    layout::Section,
    leb128::Value,
    source::Source,
};
#[cfg(feature = "alloc")]
pub use self::{
    numbers::{Weights, WeightsMut},
    tensors::{Dense, Tensors},
};
use crate::{BulletSpec, FtScale, Generation, architecture::Design, features::FeatureSet};

const MAX_DESCRIPTION: usize = 1 << 20;

/// How a `.nnue` file stores its first layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compression {
    /// As plain integers, which Stockfish reads up to 15.1 and which can be used in place.
    None,
    /// As LEB128, which Stockfish reads from 16 on.
    Leb128,
}

/// What the caller knows and a file cannot tell.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Overrides {
    pub(crate) generation: Option<Generation>,
    /// One more that a file may have.
    pub(crate) design: Option<&'static Design>,
    pub(crate) ft_scale: Option<FtScale>,
    pub(crate) features: Option<FeatureSet>,
    pub(crate) bullet: Option<BulletSpec>,
}

impl Overrides {
    /// Every design that is known, the caller's first and then from the newest to the oldest.
    fn designs(&self) -> impl Iterator<Item = &'static Design> + Clone + use<> {
        let generations = Generation::ALL.iter().rev();
        (self.design.into_iter()).chain(generations.map(|generation| generation.design()))
    }
}

/// Uses a result where it lies.
///
/// An architecture takes more than a kilobyte, and so does each move of one, on a stack that may be
/// a microcontroller's. For the same reason, each step of loading keeps a frame of its own.
pub(crate) fn borrowed<T>(
    result: &Result<T, impl Copy + Into<LoadError>>,
) -> Result<&T, LoadError> {
    result.as_ref().map_err(|&error| error.into())
}

pub(crate) fn parse<'a>(bytes: &'a [u8], overrides: &Overrides) -> Result<NetFile<'a>, LoadError> {
    let is_self_describing = described::is_self_describing(bytes);
    let is_for_stockfish = overrides.generation.is_some() || overrides.ft_scale.is_some();
    match (
        overrides.bullet.as_ref(),
        is_self_describing,
        is_for_stockfish,
    ) {
        (None, false, _) => stockfish::parse(bytes, overrides),
        (Some(spec), false, false) => bullet::parse(bytes, spec),
        (spec, true, false) => described::parse(bytes, spec),
        (.., true) => Err(crate::ArchitectureError::Bullet(
            "a generation or a transformer scale has no place",
        )
        .into()),
    }
}
