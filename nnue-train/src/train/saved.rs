//! A run in a checkpoint: the optimizer's tensors, and one note in JSON for everything else.

use std::collections::BTreeMap;
use std::path::Path;

use super::record::Record;
use super::state::{Weights, take_tensor};
use super::{Clock, Error, Settings, lightning};
use crate::checkpoint::{self, Checkpoint};
use crate::model::{Blueprint, FloatNet, Param};

const NOTE: &str = "run";
/// No run gets this far, and counting on from here cannot overflow.
const MAX_COUNT: u64 = 1 << 62;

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

    /// Whether its place in the data fits these files, as far as their sizes tell.
    pub fn fits(&self, files: &[impl AsRef<Path>]) -> bool {
        self.record.places.iter().all(|place| place.fits(files))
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
    let record = Record::from_json(notes.get(NOTE).ok_or(Error::NoRun)?)?;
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
    Ok(checkpoint::save(
        path,
        net,
        &state,
        &BTreeMap::from([(NOTE.into(), record.to_json()?)]),
    )?)
}
