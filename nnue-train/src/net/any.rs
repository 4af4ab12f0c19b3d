//! A net that has been read, as floats or as integers.

use std::collections::BTreeMap;

use nnue_core::format::Tensors;
use nnue_core::{Architecture, LoadError, Loader};

use super::error::Error;
use super::shape::Shape;
use crate::checkpoint::Checkpoint;
use crate::export::{Clamped, dequantize, quantize};
use crate::features::Features;
use crate::model::{Blueprint, FloatNet};

/// The note in which a checkpoint keeps the description of the `.nnue` that it was made from.
const DESCRIPTION_NOTE: &str = "description";

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "a program holds few nets")]
pub(super) enum Weights {
    Float(Checkpoint),
    Integer(Tensors),
}

/// A net from a checkpoint, a `.nnue` or a bullet file. [`Source::open`](super::Source::open) reads one.
#[derive(Debug)]
pub struct AnyNet {
    /// What errors call it.
    name: String,
    weights: Weights,
    features: Option<Features>,
}

impl AnyNet {
    pub(super) fn new(name: String, mut weights: Weights, shape: &Shape) -> Result<Self, Error> {
        if let Some(scale) = shape.ft_scale
            && let Weights::Float(checkpoint) = weights
        {
            weights = Weights::Float(checkpoint.with_export_scale(scale).map_err(Error::new)?);
        }
        // What describes itself loads under any layout of its raw file.
        match (shape.bullet, &mut weights) {
            (Some(spec), Weights::Integer(tensors)) => {
                tensors.set_layout(spec).map_err(Error::new)?;
            }
            (Some(spec), Weights::Float(checkpoint)) => checkpoint.net.adopt_layout(spec),
            (None, _) => {}
        }
        match &weights {
            Weights::Float(checkpoint) => shape.check(checkpoint.net().blueprint()),
            Weights::Integer(tensors) => shape.check(&Blueprint::from(*tensors.architecture())),
        }?;
        Ok(Self {
            name,
            weights,
            features: shape.features.clone(),
        })
    }

    /// Its shape as integers.
    pub fn architecture(&self) -> &Architecture {
        match &self.weights {
            Weights::Float(checkpoint) => checkpoint.net().blueprint().architecture(),
            Weights::Integer(tensors) => tensors.architecture(),
        }
    }

    /// The checkpoint that it came from, without a trainer's state; `None` if it came as integers.
    pub fn checkpoint(&self) -> Option<&Checkpoint> {
        match &self.weights {
            Weights::Float(checkpoint) => Some(checkpoint),
            Weights::Integer(_) => None,
        }
    }

    /// The integers that it came as; `None` if it came from a checkpoint.
    pub fn tensors(&self) -> Option<&Tensors> {
        match &self.weights {
            Weights::Float(_) => None,
            Weights::Integer(tensors) => Some(tensors),
        }
    }

    /// The notes to [save](crate::checkpoint::save) with its floats. They carry the text for a
    /// `.nnue`'s header: `description`, or else the net's own.
    pub fn notes(&self, description: Option<&str>) -> BTreeMap<String, String> {
        let description = description.map(String::from).or_else(|| self.description());
        let description = description.map(|text| (DESCRIPTION_NOTE.to_owned(), text));
        description.into_iter().collect()
    }

    fn description(&self) -> Option<String> {
        match &self.weights {
            Weights::Float(checkpoint) => checkpoint.notes().get(DESCRIPTION_NOTE).cloned(),
            Weights::Integer(tensors) => {
                let (architecture, text) = (tensors.architecture(), tensors.description());
                let is_kept = architecture.generation().is_some()
                    || architecture.bullet_spec().is_some() && !text.is_empty();
                is_kept.then(|| String::from_utf8_lossy(text).into())
            }
        }
    }

    /// Its weights as floats, to train on. Integers are divided by their scales.
    ///
    /// # Errors
    /// As [`FloatNet::with_features`] if it was opened with features.
    pub fn into_float(self) -> Result<FloatNet, Error> {
        match (self.weights, &self.features) {
            (Weights::Float(checkpoint), _) => Ok(checkpoint.into_net()),
            (Weights::Integer(tensors), None) => Ok(dequantize(&tensors)),
            (Weights::Integer(tensors), Some(features)) => dequantize(&tensors)
                .with_features(features)
                .map_err(|cause| Error::new(cause).in_file(&self.name)),
        }
    }

    /// Its weights as integers, to evaluate or write. Floats are quantized, and `on_clamped` hears
    /// of each layer whose weights had to be clamped.
    ///
    /// # Errors
    /// As [`quantize`].
    pub fn into_tensors(self, on_clamped: impl FnMut(&Clamped)) -> Result<Tensors, Error> {
        let description = self.description();
        let quantized = match self.weights {
            Weights::Integer(tensors) => return Ok(tensors),
            Weights::Float(checkpoint) => quantize(checkpoint.net()),
        };
        let quantized = quantized.map_err(|cause| Error::new(cause).in_file(&self.name))?;
        quantized.clamped().iter().for_each(on_clamped);
        let mut tensors = quantized.into_tensors();
        description
            .map_or(Ok(()), |text| restore_description(&mut tensors, &text))
            .map_err(|cause| Error::new(cause).in_file(&self.name))?;
        Ok(tensors)
    }
}

/// Puts `description` first, and keeps the default one only if the net needs it to be recognised.
fn restore_description(tensors: &mut Tensors, description: &str) -> Result<(), LoadError> {
    let default = tensors.description().to_vec();
    tensors.set_description(description.as_bytes())?;
    let is_recognised = default.is_empty()
        || Loader::new()
            .inspect(&tensors.to_bytes())
            .is_ok_and(|file| file.architecture() == tensors.architecture());
    if is_recognised {
        return Ok(());
    }
    tensors.set_description(&[description.as_bytes(), b". ", &default].concat())
}
