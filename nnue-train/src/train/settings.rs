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
    /// By a factor of `gamma` every `lr_step_epochs` epochs.
    Step,
    /// Along half a cosine wave, to `final_lr` at the end of the run.
    Cosine,
}

/// The settings of a run, named after the flags of `nnue-tools train`. The defaults are
/// nnue-pytorch's, except that validation is on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// The length of the run.
    pub max_epochs: u32,
    /// The positions in an epoch, after skipping. It is rounded up to whole batches.
    pub epoch_size: u64,
    /// The positions in a step, over all ranks.
    pub batch_size: usize,
    /// Decides the order of the data and what is skipped at random.
    pub seed: u64,

    /// The form of the loss.
    pub loss: Loss,
    /// The weight of scores, as against game results, in the first epoch.
    pub start_lambda: f32,
    /// What that weight approaches at the end of the run. Validation always uses it.
    pub end_lambda: f32,
    /// Divides the net's score before the sigmoid. By default 340 for [`Loss::Wdl`], otherwise 361.
    pub in_scaling: Option<f32>,
    /// Divides the data's score before the sigmoid. By default 380 for [`Loss::Wdl`], otherwise 361.
    pub out_scaling: Option<f32>,
    /// The net's score at which a win is as likely as not ([`Loss::Wdl`]).
    pub in_offset: f32,
    /// The same for the data's score ([`Loss::Wdl`]).
    pub out_offset: f32,
    /// The power of the distance ([`Loss::Wdl`]).
    pub pow_exp: f32,
    /// The extra cost of an overestimate ([`Loss::Wdl`]).
    pub qp_asymmetry: f32,
    /// How much more a position with a clear but not decisive advantage counts ([`Loss::Wdl`]).
    pub w1: f32,
    /// How narrowly those positions are picked out ([`Loss::Wdl`]).
    pub w2: f32,

    /// The optimizer.
    pub optimizer: Optimizer,
    /// The share of a weight that a step takes away, over the rate ([`Optimizer::AdamW`]).
    pub weight_decay: f64,
    /// The learning rate at the start.
    pub lr: f64,
    /// How the rate falls.
    pub lr_schedule: Schedule,
    /// The factor of [`Schedule::Step`].
    pub gamma: f64,
    /// The epochs between the falls of [`Schedule::Step`].
    pub lr_step_epochs: u32,
    /// Where [`Schedule::Cosine`] ends.
    pub final_lr: f64,
    /// The steps over which the rate first rises from nothing.
    pub warmup_steps: u64,

    /// The files to train on.
    pub data: Vec<PathBuf>,
    /// The files to validate on. Without any, some games of `data` are held out.
    pub validation_data: Vec<PathBuf>,
    /// Which entries are left out.
    pub skipping: SkipRules,
    /// The entries that are shuffled together, on each rank.
    pub shuffle_buffer: usize,
    /// The share of games that is held out, unless validation has files of its own.
    pub validation_split: f64,
    /// The most positions to validate on; 0 turns validation off.
    pub validation_size: usize,
    /// Keeps a numbered checkpoint every this many epochs; 0 keeps none.
    pub network_save_period: u32,
    /// Whether the last checkpoint is saved after every epoch, or only when the run stops.
    pub save_last_network: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            max_epochs: 800,
            epoch_size: 100_000_000,
            batch_size: 16384,
            seed: 42,
            loss: Loss::Wdl,
            start_lambda: 1.0,
            end_lambda: 1.0,
            in_scaling: None,
            out_scaling: None,
            in_offset: 270.0,
            out_offset: 270.0,
            pow_exp: 2.5,
            qp_asymmetry: 0.0,
            w1: 0.0,
            w2: 0.5,
            optimizer: Optimizer::Ranger21,
            weight_decay: 0.01,
            lr: 8.75e-4,
            lr_schedule: Schedule::Step,
            gamma: 0.992,
            lr_step_epochs: 1,
            final_lr: 0.0,
            warmup_steps: 0,
            data: Vec::new(),
            validation_data: Vec::new(),
            skipping: SkipRules::default(),
            shuffle_buffer: 1 << 20,
            validation_split: 0.05,
            validation_size: 32768,
            network_save_period: 20,
            save_last_network: true,
        }
    }
}

impl Settings {
    /// The batches in an epoch.
    pub fn steps_per_epoch(&self) -> u64 {
        self.epoch_size.div_ceil(self.batch_size.max(1) as u64)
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
        Range(0.0, 0.5, "from 0 to 0.5").check("validation-split", self.validation_split)?;
        Range(0.0, MAX_VALIDATION_SIZE as f64, "at most 67108864")
            .check("validation-size", self.validation_size as f64)
    }

    /// The settings that differ from `earlier`.
    pub fn changes_from(&self, earlier: &Self) -> Vec<Change> {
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

/// A setting that a resumed run has changed. It prints as `lr: 0.001 -> 0.0005`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change(String);

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

fn list_changes(
    name: &str,
    from: &serde_json::Value,
    to: &serde_json::Value,
    changes: &mut Vec<Change>,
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
        changes.push(Change(format!("{name}: {} -> {}", show(from), show(to))));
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
        let mut changes: Vec<_> = new
            .changes_from(&Settings::default())
            .iter()
            .map(Change::to_string)
            .collect();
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
