//! A float net's weights.

use std::collections::BTreeMap;

use candle_core::Device;
use nnue_core::{Architecture, Board, BulletSpec, FtScale};

use super::{Blueprint, Error, FloatTensor, Inputs, Model, Param, Simulation, initial};
use crate::features::Features;

/// Keeps the rows that candle gathers for one batch to tens of megabytes.
const EVALUATION_BATCH: usize = 64;

/// A network in floating point: one plain tensor for each of its blueprint's parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct FloatNet {
    blueprint: Blueprint,
    tensors: BTreeMap<Param, FloatTensor>,
}

impl FloatNet {
    /// The values that training starts from, drawn as nnue-pytorch draws them unless the net has a
    /// [tail](nnue_core::architecture::Head::tail). A seed gives the same net on every machine.
    pub fn initial(blueprint: Blueprint, seed: u64) -> Self {
        let mut net = Self::zeros(blueprint);
        initial::fill(&mut net, seed);
        net
    }

    pub(crate) fn zeros(blueprint: Blueprint) -> Self {
        let zeros = |&param| (param, FloatTensor::zeros(blueprint.shape(param)));
        Self {
            tensors: blueprint.params().iter().map(zeros).collect(),
            blueprint,
        }
    }

    /// Takes the tensors that the blueprint calls for, and drops any others.
    ///
    /// # Errors
    /// If one is missing or has the wrong shape.
    pub fn from_tensors(
        blueprint: Blueprint,
        mut tensors: BTreeMap<Param, FloatTensor>,
    ) -> Result<Self, Error> {
        tensors.retain(|param, _| blueprint.params().contains(param));
        for &param in blueprint.params() {
            let (name, expected) = (blueprint.name(param), blueprint.shape(param));
            let found = tensors.get(&param).ok_or(Error::Missing(name))?.shape();
            if found != expected {
                return Err(Error::Shape {
                    name,
                    net: blueprint.to_string(),
                    found: found.into(),
                    expected,
                });
            }
        }
        Ok(Self { blueprint, tensors })
    }

    /// Its shape.
    pub fn blueprint(&self) -> &Blueprint {
        &self.blueprint
    }

    /// One tensor.
    ///
    /// # Panics
    /// If it is not among [`Blueprint::params`].
    pub fn tensor(&self, param: Param) -> &FloatTensor {
        &self.tensors[&param]
    }

    /// One tensor's values, to change.
    ///
    /// # Panics
    /// If it is not among [`Blueprint::params`].
    pub fn values_mut(&mut self, param: Param) -> &mut [f32] {
        self.tensors
            .get_mut(&param)
            .expect("a parameter of this net")
            .values_mut()
    }

    /// Every tensor, in the order of [`Blueprint::params`].
    pub fn iter(&self) -> impl Iterator<Item = (Param, &FloatTensor)> {
        self.tensors.iter().map(|(&param, tensor)| (param, tensor))
    }

    /// Every tensor, in the order of [`Blueprint::params`], without a copy.
    pub(crate) fn into_tensors(self) -> impl Iterator<Item = FloatTensor> {
        self.tensors.into_values()
    }

    /// Every tensor's values, to change.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (Param, &mut [f32])> {
        self.tensors
            .iter_mut()
            .map(|(&param, tensor)| (param, tensor.values_mut()))
    }

    /// The same function with more factorizers, whose rows are zero.
    ///
    /// # Errors
    /// If `features` differs from the net's in any other way.
    pub fn with_features(mut self, features: &Features) -> Result<Self, Error> {
        let held = self.blueprint.features();
        let named = self.blueprint.features_named(features);
        let features = named.unwrap_or_else(|| features.clone());
        if !features.extends(held) {
            return Err(Error::Features {
                holds: self.blueprint.to_string(),
                wanted: features.to_string(),
            });
        }
        if features != *held {
            let columns = self.blueprint.columns();
            let mut table = FloatTensor::zeros(vec![features.rows(), columns]);
            for ((_, from), (_, to)) in held.blocks().zip(features.blocks()) {
                let block = &self.tensor(Param::InputWeight).values()
                    [from.start * columns..from.end * columns];
                table.values_mut()[to.start * columns..][..block.len()].copy_from_slice(block);
            }
            self.tensors.insert(Param::InputWeight, table);
            self.blueprint.features = features;
        }
        Ok(self)
    }

    /// Takes the raw file's layout from `spec`, if that describes this net in all else.
    pub(crate) fn adopt_layout(&mut self, spec: BulletSpec) {
        let blueprint = &mut self.blueprint;
        let spec = spec.with_hidden(spec.hidden().unwrap_or(blueprint.l1()));
        if let Some(&own) = blueprint.architecture.bullet_spec()
            && own != spec
            && own.with_layout("") == spec.with_layout("")
            && let Ok(architecture) = Architecture::bullet(spec)
        {
            blueprint.architecture = architecture;
            blueprint.margins = blueprint.margins.with_usual_padding();
        }
    }

    /// The same function, to be exported at another transformer scale. Unlike
    /// [`Blueprint::with_ft_scale`], this changes no float output.
    ///
    /// # Errors
    /// If the architecture cannot have that scale.
    pub fn with_export_scale(mut self, scale: FtScale) -> Result<Self, Error> {
        self.blueprint.architecture = self.blueprint.architecture.with_ft_scale(scale)?;
        Ok(self)
    }

    /// The same weights, with a forward pass that rounds this.
    pub(crate) fn simulating(mut self, simulation: Simulation) -> Self {
        self.blueprint.simulation = simulation;
        self
    }

    /// The output for each board's side to move. Times [`Blueprint::score_scale`], it is the score.
    ///
    /// This copies the weights into a [`Model`], so pass all the boards at once.
    ///
    /// # Errors
    /// If candle fails.
    pub fn evaluate(&self, boards: &[Board]) -> Result<Vec<f32>, Error> {
        let model = Model::new(self, &Device::Cpu)?;
        let mut outputs = Vec::with_capacity(boards.len());
        for batch in boards.chunks(EVALUATION_BATCH) {
            let inputs = Inputs::new(&self.blueprint, batch, &Device::Cpu)?;
            outputs.extend(model.forward(&inputs)?.to_vec1::<f32>()?);
        }
        Ok(outputs)
    }
}
