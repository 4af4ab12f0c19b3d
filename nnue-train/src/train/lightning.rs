//! A run that nnue-pytorch saved, with Lightning or since: its optimizer, epoch and schedule.

use std::collections::BTreeMap;
use std::str::FromStr;

use super::record::Record;
use super::state::{Slots, Weights, take_tensor};
use super::{Clock, Error, Optimizer, Recipe, Saved, Schedule, Settings};
use crate::checkpoint::{Checkpoint, append_block};
use crate::model::{Blueprint, FloatTensor, Param};

/// The note that marks such a checkpoint.
pub(super) const STEPS_NOTE: &str = "lightning.global_step";

/// The optimizer knows the parameters only by their places: the table's parts, and then these.
const ORDER: [Param; 9] = [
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

type State = BTreeMap<String, FloatTensor>;

pub(super) fn read(checkpoint: Checkpoint) -> Result<Saved, Error> {
    let Checkpoint {
        mut net,
        mut state,
        notes,
        ..
    } = checkpoint;
    let (notes, blueprint) = (Notes(notes), net.blueprint().clone());
    let optimizer = optimizer(&state, &notes)?;
    if !(ORDER.iter()).all(|param| blueprint.params().contains(param)) {
        return Err(Error::BadRun(
            "nnue-pytorch's runs can be resumed only for nets with several layer stacks".into(),
        ));
    }
    let steps: u64 = notes.number("global_step")?;
    let has_two_momenta = optimizer.slot_names().resting.is_some();
    let [latest, resting] = if has_two_momenta && steps.is_multiple_of(2) {
        ["neg_grad_ma", "grad_ma"]
    } else {
        ["grad_ma", "neg_grad_ma"]
    };
    let names = Slots {
        variance: "variance_ma",
        momentum: latest,
        resting: has_two_momenta.then_some(resting),
        slow: Some("lookahead_params"),
    };
    let mut parts = 0;
    let table = names.try_map(|name| take_table(&mut state, &blueprint, name, &mut parts))?;
    let mut slots = BTreeMap::from([(Param::InputWeight, table)]);
    for (place, param) in (parts..).zip(ORDER) {
        let shape = blueprint.shape(param);
        let take = |name: &&str| take_tensor(&mut state, &tensor_name(place, name), &shape);
        slots.insert(param, names.try_map(take)?);
    }
    if optimizer.is_ranger_lite() {
        // It saves its slow weights as the net.
        for ((_, values), slots) in net.iter_mut().zip(slots.values_mut()) {
            (slots.slow.iter_mut()).for_each(|fast| fast.swap_with_slice(values));
        }
    }

    let variances = slots.values().flat_map(|slots| &slots.variance);
    let jitter = (state.get("lightning.jitter_buffer_value")).and_then(|it| it.values().first());
    let settings = notes.settings(optimizer)?;
    let epochs = match settings.recipe {
        Recipe::Classic => notes.number("last_epoch")?,
        Recipe::July2026 => notes.number::<u32>("epoch")?.saturating_add(1),
    };
    let record = Record {
        settings,
        clock: Clock {
            epochs,
            steps,
            ..Clock::default()
        },
        optimizer_steps: steps,
        variance_sum: variances.map(|&it| f64::from(it)).sum::<f64>().to_bits(),
        jitter: jitter.map_or(0, |&jitter| f64::from(jitter).to_bits()),
        ..Record::default()
    };
    Ok(Saved {
        weights: Weights { net, state: slots },
        average: None,
        record,
    })
}

fn tensor_name(place: usize, name: &str) -> String {
    format!("lightning.{place}.{name}")
}

fn optimizer(state: &State, notes: &Notes) -> Result<Optimizer, Error> {
    let has_two_momenta = state.contains_key(&tensor_name(0, "neg_grad_ma"));
    let has_state = state.keys().any(|key| key.starts_with(&tensor_name(0, "")));
    let cause = match (notes.has("is_swapped"), has_two_momenta) {
        (true, true) => return Ok(Optimizer::RangerLite),
        (true, false) => return Ok(Optimizer::RangerLiteWithoutPnm),
        (false, true) => return Ok(Optimizer::Ranger21),
        _ if has_state => {
            "of nnue-pytorch's optimizers, only Ranger21 and RangerLite are supported"
        }
        _ => "it has no optimizer state, which nnue-pytorch leaves out once it averages weights",
    };
    Err(Error::BadRun(cause.into()))
}

/// Joins one slot of the table from its `parts`: one, or one for each block and each factorizer.
fn take_table(
    state: &mut State,
    blueprint: &Blueprint,
    name: &str,
    parts: &mut usize,
) -> Result<Vec<f32>, Error> {
    let (shape, first) = (blueprint.shape(Param::InputWeight), tensor_name(0, name));
    if state.get(&first).is_some_and(|part| part.shape() == shape) {
        *parts = 1;
        return take_tensor(state, &first, &shape);
    }
    let length = shape.iter().product();
    let mut table = Vec::with_capacity(length);
    *parts = 0;
    while table.len() != length {
        let name = tensor_name(*parts, name);
        let part = state.remove(&name).filter(|part| {
            table.len() < length && part.shape().get(1..) == Some(&[blueprint.columns()])
        });
        let missing = || {
            Error::BadRun(format!(
                "the tensor {name} is missing or has the wrong shape"
            ))
        };
        append_block(&part.ok_or_else(missing)?, blueprint.columns(), &mut table);
        *parts += 1;
    }
    Ok(table)
}

struct Notes(BTreeMap<String, String>);

impl Notes {
    fn has(&self, name: &str) -> bool {
        self.0.contains_key(&format!("lightning.{name}"))
    }

    fn number<T: FromStr>(&self, name: &str) -> Result<T, Error> {
        let name = format!("lightning.{name}");
        let value = self.0.get(&name).and_then(|text| text.parse().ok());
        value.ok_or_else(|| Error::BadRun(format!("{name} is missing or out of range")))
    }

    fn settings(&self, optimizer: Optimizer) -> Result<Settings, Error> {
        let is_newer = ["own_loop", "is_swapped", "total_steps"].map(|mark| self.has(mark));
        let mut settings = Settings::default();
        if is_newer.contains(&true) {
            settings = settings.with_defaults_of(Recipe::July2026);
        }
        settings.optimizer = optimizer;
        if optimizer.is_ranger_lite() {
            settings.pnm_momentum = self.number("pnm_momentum")?;
            settings.ft_weight_decay = self.number("ft_weight_decay")?;
            settings.factorized_weight_decay = self.number("factorized_weight_decay")?;
            settings.dense_weight_decay = self.number("dense_weight_decay")?;
        }
        let first: f64 = self.number("base_lr")?;
        if !self.has("total_steps") {
            return Ok(settings.with_lr(first).with_gamma(self.number("gamma")?));
        }
        let (steps, peak): (u64, f64) = (self.number("total_steps")?, self.number("max_lr")?);
        let rising_steps = self.number::<f64>("peak_step")? + 1.0;
        Ok(Settings {
            lr: peak,
            lr_schedule: Schedule::OneCycle,
            one_cycle_steps: steps,
            one_cycle_warmup_pct: ratio(rising_steps, steps as f64),
            one_cycle_start_div: ratio(peak, first),
            one_cycle_final_div: ratio(first, self.number("min_lr")?),
            ..settings
        })
    }
}

/// Rounded to the number that was typed, so that typing it again is not a change.
fn ratio(dividend: f64, divisor: f64) -> f64 {
    let exact = dividend / divisor;
    format!("{exact:.12e}").parse().unwrap_or(exact)
}
