//! Everything that decides what a run computes. Checkpoints hold a copy.

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Error;
use crate::data::SkipRules;

/// The largest batch. Its accumulators are all in memory at once.
const MAX_BATCH_SIZE: usize = 1 << 20;
/// The most positions that are held in memory for validation.
const MAX_VALIDATION_SIZE: usize = 1 << 26;

/// How the distance between the net's score and its target is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Loss {
    /// nnue-pytorch's current loss: a power of the distance between expected results, under a
    /// model with wins, draws and losses.
    Wdl,
    /// The squared distance between sigmoids.
    Mse,
    /// The cross-entropy of sigmoids, less its least possible value.
    CrossEntropy,
}

/// How gradients become steps. Every one of them updates every weight at every step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Optimizer {
    /// Adam.
    Adam,
    /// Adam with decoupled weight decay.
    AdamW,
    /// Rectified Adam with look-ahead, which nnue-pytorch used until mid 2025.
    Ranger,
    /// Ranger21, as nnue-pytorch configures it.
    Ranger21,
}

/// How the learning rate falls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Schedule {
    /// By [a factor](Settings::with_gamma), every [few epochs](Settings::with_lr_step_epochs).
    Step,
    /// Along half a cosine wave, to [a final rate](Settings::with_final_lr) at the end of the run.
    Cosine,
    /// Up to [the rate](Settings::with_lr), which is its peak, and down again, along two half
    /// cosine waves in [a number of steps](Settings::with_one_cycle_steps).
    #[serde(rename = "one-cycle")]
    OneCycle,
}

/// Declares [`Settings`] from a list of fields, each with its setter, type and default.
macro_rules! settings {
    ($($(#[$doc:meta])* $field:ident, $setter:ident: $type:ty = $default:expr;)*) => {
        /// The settings of a run, named after the flags of `nnue-tools train`. The defaults are
        /// nnue-pytorch's, except that validation is on. With serde, a missing setting has its default.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(default, rename_all = "kebab-case")]
        pub struct Settings {
            $(pub(super) $field: $type,)*
        }

        impl Default for Settings {
            fn default() -> Self {
                Self { $($field: $default,)* }
            }
        }

        impl Settings {
            $(
                $(#[$doc])*
                #[doc = concat!("\n\nDefault: `", stringify!($default), "`.")]
                #[must_use]
                pub fn $setter(mut self, $field: $type) -> Self {
                    self.$field = $field;
                    self
                }
            )*
        }
    };
}

settings! {
    /// The length of the run.
    max_epochs, with_max_epochs: u32 = 800;
    /// The positions in an epoch, after skipping. It is rounded up to whole batches.
    epoch_size, with_epoch_size: u64 = 100_000_000;
    /// The positions in a step, over all ranks.
    batch_size, with_batch_size: usize = 16384;
    /// Decides the order of the data and what is skipped at random.
    seed, with_seed: u64 = 42;

    /// The form of the loss.
    loss, with_loss: Loss = Loss::Wdl;
    /// The weight of scores, as against game results, in the first epoch.
    start_lambda, with_start_lambda: f32 = 1.0;
    /// What that weight approaches at the end of the run. Validation always uses it.
    end_lambda, with_end_lambda: f32 = 1.0;
    /// Divides the net's score before the sigmoid. If `None`, 340 for [`Loss::Wdl`], otherwise 361.
    in_scaling, with_in_scaling: Option<f32> = None;
    /// Divides the data's score before the sigmoid. If `None`, 380 for [`Loss::Wdl`], otherwise 361.
    out_scaling, with_out_scaling: Option<f32> = None;
    /// The net's score at which a win is as likely as not ([`Loss::Wdl`]).
    in_offset, with_in_offset: f32 = 270.0;
    /// The same for the data's score ([`Loss::Wdl`]).
    out_offset, with_out_offset: f32 = 270.0;
    /// The power of the distance ([`Loss::Wdl`]).
    pow_exp, with_pow_exp: f32 = 2.5;
    /// The extra cost of an overestimate ([`Loss::Wdl`]).
    qp_asymmetry, with_qp_asymmetry: f32 = 0.0;
    /// How much more a position with a clear but not decisive advantage counts ([`Loss::Wdl`]).
    w1, with_w1: f32 = 0.0;
    /// How narrowly those positions are picked out ([`Loss::Wdl`]).
    w2, with_w2: f32 = 0.5;

    /// The optimizer.
    optimizer, with_optimizer: Optimizer = Optimizer::Ranger21;
    /// The share of a weight that a step takes away, over the rate ([`Optimizer::AdamW`]).
    weight_decay, with_weight_decay: f64 = 0.01;
    /// The learning rate at the start, or at the peak of [`Schedule::OneCycle`].
    lr, with_lr: f64 = 8.75e-4;
    /// How the rate falls.
    lr_schedule, with_lr_schedule: Schedule = Schedule::Step;
    /// The factor of [`Schedule::Step`].
    gamma, with_gamma: f64 = 0.992;
    /// The epochs between the falls of [`Schedule::Step`].
    lr_step_epochs, with_lr_step_epochs: u32 = 1;
    /// Where [`Schedule::Cosine`] ends.
    final_lr, with_final_lr: f64 = 0.0;
    /// The steps over which the rate first rises from nothing.
    warmup_steps, with_warmup_steps: u64 = 0;
    /// The length of [`Schedule::OneCycle`], after which the rate stays put; 0 is the whole run.
    one_cycle_steps, with_one_cycle_steps: u64 = 0;
    /// The share of the cycle in which the rate rises.
    one_cycle_warmup_pct, with_one_cycle_warmup_pct: f64 = 0.2;
    /// The cycle's peak rate over its first.
    one_cycle_start_div, with_one_cycle_start_div: f64 = 25.0;
    /// The cycle's first rate over its last.
    one_cycle_final_div, with_one_cycle_final_div: f64 = 50.0;

    /// The files to train on.
    data, with_data: Vec<PathBuf> = Vec::new();
    /// The files to validate on. Without any, some games of the training data are held out.
    validation_data, with_validation_data: Vec<PathBuf> = Vec::new();
    /// Which entries are left out.
    skipping, with_skipping: SkipRules = SkipRules::default();
    /// The entries that are shuffled together, on each rank.
    shuffle_buffer, with_shuffle_buffer: usize = 1 << 20;
    /// The share of games that is held out, unless validation has files of its own.
    validation_split, with_validation_split: f64 = 0.05;
    /// The most positions to validate on; 0 turns validation off.
    validation_size, with_validation_size: usize = 32768;
    /// Keeps a numbered checkpoint every this many epochs; 0 keeps none.
    network_save_period, with_network_save_period: u32 = 20;
    /// Whether the last checkpoint is saved after every epoch, or only when the run stops.
    save_last_network, with_save_last_network: bool = true;
}

impl Settings {
    /// See [`with_max_epochs`](Self::with_max_epochs).
    pub fn max_epochs(&self) -> u32 {
        self.max_epochs
    }

    /// See [`with_batch_size`](Self::with_batch_size).
    pub fn batch_size(&self) -> usize {
        self.batch_size
    }

    /// See [`with_seed`](Self::with_seed).
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// See [`with_loss`](Self::with_loss).
    pub fn loss(&self) -> Loss {
        self.loss
    }

    /// See [`with_optimizer`](Self::with_optimizer).
    pub fn optimizer(&self) -> Optimizer {
        self.optimizer
    }

    /// See [`with_lr_schedule`](Self::with_lr_schedule).
    pub fn lr_schedule(&self) -> Schedule {
        self.lr_schedule
    }

    /// See [`with_data`](Self::with_data).
    pub fn data(&self) -> &[PathBuf] {
        &self.data
    }

    /// See [`with_validation_data`](Self::with_validation_data).
    pub fn validation_data(&self) -> &[PathBuf] {
        &self.validation_data
    }

    /// See [`with_skipping`](Self::with_skipping).
    pub fn skipping(&self) -> SkipRules {
        self.skipping
    }

    /// See [`with_validation_split`](Self::with_validation_split).
    pub fn validation_split(&self) -> f64 {
        self.validation_split
    }

    /// See [`with_validation_size`](Self::with_validation_size).
    pub fn validation_size(&self) -> usize {
        self.validation_size
    }

    /// The batches in an epoch.
    pub fn steps_per_epoch(&self) -> u64 {
        self.epoch_size.div_ceil(self.batch_size.max(1) as u64)
    }

    /// The steps of the whole run.
    pub fn total_steps(&self) -> u64 {
        self.steps_per_epoch()
            .saturating_mul(self.max_epochs.into())
    }

    /// Checks that each setting is in range.
    ///
    /// # Errors
    /// Names the first that is not.
    pub fn check(&self) -> Result<(), Error> {
        const LARGEST: f64 = f32::MAX as f64;
        let positive = Range(f32::MIN_POSITIVE.into(), LARGEST, "above 0, and finite");
        let not_negative = Range(0.0, LARGEST, "0 or more, and finite");
        let fraction = Range(0.0, 1.0, "from 0 to 1");
        let count = Range(1.0, f64::INFINITY, "at least 1");

        if let Some(path) = self
            .data
            .iter()
            .chain(&self.validation_data)
            .find(|path| path.to_str().is_none())
        {
            return Err(Error::Setting {
                name: "a file's name",
                value: path.display().to_string(),
                rule: "Unicode",
            });
        }
        count.check("max-epochs", self.max_epochs)?;
        Range(1.0, 1e12, "from 1 to 10^12").check("epoch-size", self.epoch_size as f64)?;
        Range(1.0, MAX_BATCH_SIZE as f64, "from 1 to 1048576")
            .check("batch-size", self.batch_size as f64)?;
        fraction.check("lambda", self.start_lambda)?;
        fraction.check("end-lambda", self.end_lambda)?;
        positive.check("in-scaling", self.in_scaling.unwrap_or(1.0))?;
        positive.check("out-scaling", self.out_scaling.unwrap_or(1.0))?;
        not_negative.check("in-offset", self.in_offset)?;
        not_negative.check("out-offset", self.out_offset)?;
        Range(1.0, LARGEST, "at least 1, and finite").check("pow-exp", self.pow_exp)?;
        Range(-1.0, LARGEST, "at least -1, and finite").check("qp-asymmetry", self.qp_asymmetry)?;
        Range(-LARGEST, LARGEST, "finite").check("w1", self.w1)?;
        not_negative.check("w2", self.w2)?;
        not_negative.check("weight-decay", self.weight_decay)?;
        not_negative.check("lr", self.lr)?;
        positive.check("gamma", self.gamma)?;
        count.check("lr-step-epochs", self.lr_step_epochs)?;
        not_negative.check("final-lr", self.final_lr)?;
        fraction.check("one-cycle-warmup-pct", self.one_cycle_warmup_pct)?;
        positive.check("one-cycle-start-div", self.one_cycle_start_div)?;
        positive.check("one-cycle-final-div", self.one_cycle_final_div)?;
        Range(0.0, 0.5, "from 0 to 0.5").check("validation-split", self.validation_split)?;
        Range(0.0, MAX_VALIDATION_SIZE as f64, "at most 67108864")
            .check("validation-size", self.validation_size as f64)
    }

    /// The settings that differ from `earlier`, in words such as `lr: 0.001 -> 0.0005`.
    pub fn changes_from(&self, earlier: &Self) -> Vec<String> {
        let mut changes = Vec::new();
        // By way of text, so that an `f32` keeps its shortest form.
        let tree =
            |settings| serde_json::to_string(settings).and_then(|text| serde_json::from_str(&text));
        if let (Ok(from), Ok(to)) = (tree(earlier), tree(self)) {
            list_changes("", &from, &to, &mut changes);
        }
        changes
    }
}

/// The least and the greatest value, and the same in words.
struct Range(f64, f64, &'static str);

impl Range {
    fn check(
        &self,
        name: &'static str,
        value: impl Into<f64> + fmt::Display + Copy,
    ) -> Result<(), Error> {
        if (self.0..=self.1).contains(&value.into()) {
            return Ok(());
        }
        Err(Error::Setting {
            name,
            value: value.to_string(),
            rule: self.2,
        })
    }
}

fn list_changes(
    name: &str,
    from: &serde_json::Value,
    to: &serde_json::Value,
    changes: &mut Vec<String>,
) {
    if let (Some(from), Some(to)) = (from.as_object(), to.as_object()) {
        for (key, value) in to {
            let earlier = from.get(key).unwrap_or_default();
            list_changes(
                format!("{name} {key}").trim_start(),
                earlier,
                value,
                changes,
            );
        }
    } else if from != to {
        let show = |value: &serde_json::Value| match value {
            serde_json::Value::Null => "unset".to_owned(),
            serde_json::Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        changes.push(format!("{name}: {} -> {}", show(from), show(to)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_epoch_is_rounded_up_to_whole_batches() {
        assert_eq!(Settings::default().steps_per_epoch(), 6104);
    }

    #[test]
    fn values_out_of_range_are_named() {
        let refusal = |settings: Settings| settings.check().unwrap_err().to_string();
        assert_eq!(
            refusal(Settings {
                start_lambda: 1.1,
                ..Settings::default()
            }),
            "lambda is 1.1; it must be from 0 to 1"
        );
        assert!(
            refusal(Settings {
                lr: f64::NAN,
                ..Settings::default()
            })
            .starts_with("lr is NaN")
        );
        assert!(
            refusal(Settings {
                batch_size: 0,
                ..Settings::default()
            })
            .starts_with("batch-size is 0")
        );
    }

    #[test]
    fn changes_are_listed_by_flag() {
        let new = Settings {
            end_lambda: 0.7,
            optimizer: Optimizer::AdamW,
            in_scaling: Some(400.0),
            ..Settings::default()
        };
        let mut changes = new.changes_from(&Settings::default());
        changes.sort();
        assert_eq!(
            changes,
            [
                "end-lambda: 1.0 -> 0.7",
                "in-scaling: unset -> 400.0",
                "optimizer: ranger21 -> adamw"
            ]
        );
    }
}
