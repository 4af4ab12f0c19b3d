//! A run that nnue-pytorch saved: its Ranger21 state, its epoch and its learning rate.

use std::collections::BTreeMap;
use std::str::FromStr;

use super::record::Record;
use super::state::{Slots, Weights, take_tensor};
use super::{Clock, Error, Optimizer, Settings};
use crate::checkpoint::Checkpoint;
use crate::model::Param;

/// The note that marks such a checkpoint.
pub(super) const STEPS_NOTE: &str = "lightning.global_step";

/// The optimizer knows the parameters only by their places in this order.
const ORDER: [Param; 10] = [
    Param::InputWeight,
    Param::InputBias,
    Param::CommonWeight,
    Param::CommonBias,
    Param::Fc0Weight,
    Param::Fc0Bias,
    Param::Fc1Weight,
    Param::Fc1Bias,
    Param::OutputWeight,
    Param::OutputBias,
];

pub(super) fn read(checkpoint: Checkpoint) -> Result<(Weights, Record), Error> {
    let Checkpoint {
        net,
        mut state,
        notes,
        ..
    } = checkpoint;
    if net.blueprint().params().len() != ORDER.len()
        || !state.contains_key("lightning.0.neg_grad_ma")
    {
        return Err(Error::BadRun(
            "of nnue-pytorch's optimizers, only Ranger21 is supported".into(),
        ));
    }
    let steps: u64 = number(&notes, STEPS_NOTE)?;
    let [latest, resting] = if steps.is_multiple_of(2) {
        ["neg_grad_ma", "grad_ma"]
    } else {
        ["grad_ma", "neg_grad_ma"]
    };
    let names = Slots {
        variance: "variance_ma",
        momentum: latest,
        resting: Some(resting),
        slow: Some("lookahead_params"),
    };
    let take_slots = |(place, param)| {
        let shape = net.blueprint().shape(param);
        Ok((
            param,
            names.try_map(|name| {
                take_tensor(&mut state, &format!("lightning.{place}.{name}"), &shape)
            })?,
        ))
    };
    let state = ORDER
        .into_iter()
        .enumerate()
        .map(take_slots)
        .collect::<Result<_, Error>>()?;
    let record = Record {
        settings: Settings {
            optimizer: Optimizer::Ranger21,
            lr: number(&notes, "lightning.base_lr")?,
            gamma: number(&notes, "lightning.gamma")?,
            ..Settings::default()
        },
        clock: Clock {
            epochs: number(&notes, "lightning.last_epoch")?,
            steps,
            ..Clock::default()
        },
        optimizer_steps: steps,
        ..Record::default()
    };
    Ok((Weights { net, state }, record))
}

fn number<T: FromStr>(notes: &BTreeMap<String, String>, name: &str) -> Result<T, Error> {
    let value = notes.get(name).and_then(|text| text.parse().ok());
    value.ok_or_else(|| Error::BadRun(format!("{name} is missing or out of range")))
}
