//! A run in a checkpoint: the optimizer's tensors, and one note in JSON for everything else.
//!
//! The checkpoint's net is always the one to export. Where that is not the one that takes the
//! steps, the latter is among the state.

use std::collections::BTreeMap;
use std::path::Path;

use super::average::Average;
use super::record::Record;
use super::state::{Weights, take_tensor};
use super::{Clock, Epoch, Error, Settings, lightning};
use crate::checkpoint::{self, Checkpoint};
use crate::model::{Blueprint, FloatNet, FloatTensor, Param};

const NOTE: &str = "run";
const FAST: &str = "fast";
const AVERAGE: &str = "average";
/// No run gets this far, and counting on from here cannot overflow.
const MAX_COUNT: u64 = 1 << 62;

/// A run that was saved, for [`Run::resume`](super::Run::resume).
#[derive(Debug)]
pub struct Saved {
    pub(super) weights: Weights,
    pub(super) average: Option<Average>,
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

    /// Every epoch so far, from number 0.
    pub fn history(&self) -> &[Epoch] {
        &self.record.history
    }

    /// Its net, as the next step would find it.
    pub fn net(&self) -> &FloatNet {
        &self.weights.net
    }
}

/// Takes our own checkpoints, and nnue-pytorch's `.ckpt` files. Those hold no data files, and no
/// settings but those of the optimizer and its schedule.
impl TryFrom<Checkpoint> for Saved {
    type Error = Error;

    fn try_from(checkpoint: Checkpoint) -> Result<Self, Error> {
        let saved = if checkpoint.notes.contains_key(lightning::STEPS_NOTE) {
            lightning::read(checkpoint)
        } else {
            read(checkpoint)
        }?;
        let Clock {
            steps,
            steps_in_epoch,
            positions,
            ..
        } = saved.record.clock;
        if [
            steps,
            steps_in_epoch,
            positions,
            saved.record.optimizer_steps,
        ]
        .iter()
        .any(|&count| count > MAX_COUNT)
        {
            return Err(Error::BadRun("it counts impossibly many steps".into()));
        }
        Ok(saved)
    }
}

fn read(checkpoint: Checkpoint) -> Result<Saved, Error> {
    let Checkpoint {
        net,
        mut state,
        notes,
        ..
    } = checkpoint;
    let record = Record::from_json(notes.get(NOTE).ok_or(Error::NoRun)?)?;
    let mut average = None;
    if record.averaged_epochs > 0 {
        average = Some(Average {
            mean: take_net(&mut state, net.blueprint(), AVERAGE)?,
            count: record.averaged_epochs,
        });
    }
    let has_fast = state.contains_key(&slot_name(net.blueprint(), Param::InputWeight, FAST));
    let net = if has_fast || record.settings.optimizer.is_ranger_lite() {
        take_net(&mut state, net.blueprint(), FAST)?
    } else {
        net
    };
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
    Ok(Saved {
        weights: Weights { net, state },
        average,
        record,
    })
}

fn take_net(
    state: &mut BTreeMap<String, FloatTensor>,
    blueprint: &Blueprint,
    slot: &str,
) -> Result<FloatNet, Error> {
    let take = |&param: &Param| {
        let shape = blueprint.shape(param);
        let values = take_tensor(state, &slot_name(blueprint, param, slot), &shape)?;
        Ok((param, FloatTensor::new(shape, values)))
    };
    let tensors = blueprint.params().iter().map(take);
    let tensors = tensors.collect::<Result<_, Error>>()?;
    Ok(FloatNet::from_tensors(blueprint.clone(), tensors)?)
}

fn slot_name(blueprint: &Blueprint, param: Param, slot: &str) -> String {
    format!("{}.{slot}", blueprint.name(param))
}

/// `result` is the net to export, if that is not the one in `weights`.
pub(super) fn save(
    path: &Path,
    weights: &Weights,
    result: Option<&FloatNet>,
    average: Option<&Average>,
    record: &Record,
) -> Result<(), Error> {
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
    let others = [
        result.map(|_| (FAST, net)),
        average.map(|average| (AVERAGE, &average.mean)),
    ];
    for (slot, other) in others.into_iter().flatten() {
        for (param, tensor) in other.iter() {
            let name = slot_name(net.blueprint(), param, slot);
            state.push(checkpoint::NamedTensor::new(
                name,
                tensor.shape(),
                tensor.values(),
            ));
        }
    }
    Ok(checkpoint::save(
        path,
        result.unwrap_or(net),
        &state,
        &BTreeMap::from([(NOTE.into(), record.to_json()?)]),
    )?)
}
