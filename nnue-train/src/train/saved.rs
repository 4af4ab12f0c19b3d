//! A run in a checkpoint: the optimizer's tensors, and one note in JSON for everything else.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::state::Weights;
use super::{Clock, Epoch, Error, Settings, lightning};
use crate::checkpoint::{self, Checkpoint};
use crate::data::LoaderState;
use crate::model::{Blueprint, FloatNet, FloatTensor, Param};

const NOTE: &str = "run";
const VERSION: u32 = 1;
/// No run gets this far, and counting on from here cannot overflow.
const MAX_COUNT: u64 = 1 << 62;

/// All that a run needs besides tensors. It has no times in it, so equal runs give equal files.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Record {
    pub(super) settings: Settings,
    pub(super) clock: Clock,
    pub(super) optimizer_steps: u64,
    /// The bits of the error and the weight summed so far in this epoch.
    pub(super) tally: [u64; 2],
    pub(super) history: Vec<Epoch>,
    /// Each rank's place in the data.
    pub(super) places: Vec<LoaderState>,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    run: T,
}

/// A run that was saved, for [`Run::resume`](super::Run::resume).
#[derive(Debug)]
pub struct Saved {
    pub(super) weights: Weights,
    pub(super) record: Record,
}

impl Saved {
    /// The settings that the run had.
    pub fn settings(&self) -> &Settings {
        &self.record.settings
    }

    /// How far it had come.
    pub fn clock(&self) -> Clock {
        self.record.clock
    }

    /// Its net.
    pub fn net(&self) -> &FloatNet {
        &self.weights.net
    }
}

/// Takes our own checkpoints, and nnue-pytorch's `.ckpt` files. Those hold no data files, and no
/// settings but the learning rate.
impl TryFrom<Checkpoint> for Saved {
    type Error = Error;

    fn try_from(checkpoint: Checkpoint) -> Result<Self, Error> {
        let (weights, record) = if checkpoint.notes.contains_key(lightning::STEPS_NOTE) {
            lightning::read(checkpoint)
        } else {
            read(checkpoint)
        }?;
        let Clock {
            steps,
            steps_in_epoch,
            positions,
            ..
        } = record.clock;
        if [steps, steps_in_epoch, positions, record.optimizer_steps]
            .iter()
            .any(|&count| count > MAX_COUNT)
        {
            return Err(Error::BadRun("it counts impossibly many steps".into()));
        }
        Ok(Self { weights, record })
    }
}

fn read(checkpoint: Checkpoint) -> Result<(Weights, Record), Error> {
    let Checkpoint {
        net,
        mut state,
        notes,
        ..
    } = checkpoint;
    let record = read_record(notes.get(NOTE).ok_or(Error::NoRun)?)?;
    let (blueprint, names) = (net.blueprint(), record.settings.optimizer.slot_names());
    let take_slots = |&param: &Param| {
        let shape = blueprint.shape(param);
        Ok((
            param,
            names.try_map(|slot| {
                take_tensor(&mut state, &slot_name(blueprint, param, slot), &shape)
            })?,
        ))
    };
    let state = blueprint
        .params()
        .iter()
        .map(take_slots)
        .collect::<Result<_, Error>>()?;
    Ok((Weights { net, state }, record))
}

pub(super) fn take_tensor(
    state: &mut BTreeMap<String, FloatTensor>,
    name: &str,
    shape: &[usize],
) -> Result<Vec<f32>, Error> {
    let tensor = state.remove(name).filter(|tensor| tensor.shape() == shape);
    tensor.map(FloatTensor::into_values).ok_or_else(|| {
        Error::BadRun(format!(
            "the tensor {name} is missing or has the wrong shape"
        ))
    })
}

fn read_record(note: &str) -> Result<Record, Error> {
    let malformed = |error: serde_json::Error| Error::BadRun(error.to_string());
    let Versioned { version, run } =
        serde_json::from_str::<Versioned<serde_json::Value>>(note).map_err(malformed)?;
    if version != VERSION {
        return Err(Error::BadRun(format!(
            "it has version {version}, and this program reads version {VERSION}"
        )));
    }
    Record::deserialize(run).map_err(malformed)
}

fn slot_name(blueprint: &Blueprint, param: Param, slot: &str) -> String {
    format!("{}.{slot}", blueprint.name(param))
}

pub(super) fn save(path: &Path, weights: &Weights, record: &Record) -> Result<(), Error> {
    let (net, optimizer) = (&weights.net, record.settings.optimizer);
    let mut state = Vec::new();
    for (&param, slots) in &weights.state {
        for (slot, values) in optimizer.slot_names().iter().zip(slots.iter()) {
            state.push(checkpoint::NamedTensor::new(
                slot_name(net.blueprint(), param, slot),
                net.tensor(param).shape(),
                &values[..],
            ));
        }
    }
    let note = serde_json::to_string(&Versioned {
        version: VERSION,
        run: record,
    })
    .map_err(std::io::Error::from)?;
    Ok(checkpoint::save(
        path,
        net,
        &state,
        &BTreeMap::from([(NOTE.into(), note)]),
    )?)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Users hold checkpoints with such notes. A change of names or meaning needs a new [`VERSION`].
    #[test]
    fn a_record_of_version_1_loses_nothing() {
        let note = include_str!("tests/run-v1.json");
        let written = serde_json::to_string(&Versioned {
            version: VERSION,
            run: read_record(note).unwrap(),
        });
        let tree = |text: &str| serde_json::from_str::<serde_json::Value>(text).unwrap();
        assert_eq!(tree(&written.unwrap()), tree(note));
    }
}
