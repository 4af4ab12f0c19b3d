//! Everything that decides what a run computes. Checkpoints hold a copy.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Recipe;
use crate::data::SkipRules;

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
    /// nnue-pytorch's default in 2026: two momenta that take turns, look-ahead, and weight decay by
    /// layer. Its slow weights are the ones that are validated and exported.
    RangerLite,
    /// The same with one ordinary momentum.
    #[serde(rename = "rangerlite-without-pnm")]
    RangerLiteWithoutPnm,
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
        /// those of [`Recipe::Classic`], except that validation is on. With serde, a missing setting has its default.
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
    /// How epochs are rounded, and how λ moves. [`Settings::with_defaults_of`] sets the rest of a recipe.
    recipe, with_recipe: Recipe = Recipe::Classic;
    /// The length of the run.
    max_epochs, with_max_epochs: u32 = 800;
    /// The positions in an epoch, after skipping. The [`Recipe`] rounds it to whole batches.
    epoch_size, with_epoch_size: u64 = 100_000_000;
    /// The positions in a step, over all ranks.
    batch_size, with_batch_size: usize = 16384;
    /// Decides the order of the data and what is skipped at random.
    seed, with_seed: u64 = 42;

    /// The form of the loss.
    loss, with_loss: Loss = Loss::Wdl;
    /// The weight of scores, as against game results, in the first epoch.
    start_lambda, with_start_lambda: f32 = 1.0;
    /// What that weight approaches at the end of the run. The classic recipe validates with it.
    end_lambda, with_end_lambda: f32 = 1.0;
    /// The steps over which λ moves, a little at each; 0 is the whole run, and has no cycle.
    lambda_schedule_steps, with_lambda_schedule_steps: u64 = 0;
    /// The height of a wave that is added to λ over those steps.
    lambda_cycle_delta, with_lambda_cycle_delta: f64 = 0.0;
    /// The share of them in which the wave rises.
    lambda_cycle_warmup_pct, with_lambda_cycle_warmup_pct: f64 = 0.3;
    /// Whether λ's noise follows the wave too.
    lambda_cycle_jitter, with_lambda_cycle_jitter: bool = false;
    /// The deviation of the noise that each position adds to λ.
    jitter_lambda_sample, with_jitter_lambda_sample: f64 = 0.0;
    /// The deviation of the noise that each batch adds to λ.
    jitter_lambda_batch, with_jitter_lambda_batch: f64 = 0.0;
    /// The correlation of a batch's noise with that of the batch before.
    jitter_decay_lambda_batch, with_jitter_decay_lambda_batch: f64 = 0.0;
    /// Whether a mate or tablebase score becomes `base + scale · decay^plies`.
    mate_remap, with_mate_remap: bool = false;
    /// That `base`.
    tb_remap_base, with_tb_remap_base: f32 = 4000.0;
    /// That `scale`.
    tb_remap_scale, with_tb_remap_scale: f32 = 4000.0;
    /// That `decay`.
    tb_remap_decay, with_tb_remap_decay: f32 = 0.85;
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

    /// Whether the forward pass rounds the weights as export will. Only for Stockfish's kind of net.
    use_fake_weight_quantization, with_use_fake_weight_quantization: bool = false;
    /// Whether it rounds activations and the output as the evaluator will. Likewise.
    use_fake_act_quantization, with_use_fake_act_quantization: bool = false;

    /// The optimizer.
    optimizer, with_optimizer: Optimizer = Optimizer::Ranger21;
    /// The share of a weight that a step takes away, over the rate ([`Optimizer::AdamW`]).
    weight_decay, with_weight_decay: f64 = 0.01;
    /// The greatest length of the whole gradient, beyond which it is scaled down; 0 is no limit.
    gradient_clip, with_gradient_clip: f64 = 0.0;
    /// How hard the resting momentum pushes against the other ([`Optimizer::RangerLite`]).
    pnm_momentum, with_pnm_momentum: f64 = 1.0;
    /// The steps between merges of the fast and the slow weights ([`Optimizer::RangerLite`]).
    lookahead_steps, with_lookahead_steps: u32 = 5;
    /// The fast weights' share in a merge ([`Optimizer::RangerLite`]).
    lookahead_alpha, with_lookahead_alpha: f64 = 0.5;
    /// The decay of the transformer's rows ([`Optimizer::RangerLite`]). A step takes away this
    /// share times the rate, over the root mean square of all recent gradients.
    ft_weight_decay, with_ft_weight_decay: f64 = 0.0;
    /// The same for the weights that all stacks' fc0 have in common.
    factorized_weight_decay, with_factorized_weight_decay: f64 = 0.0;
    /// The same for the stacks' own weights.
    dense_weight_decay, with_dense_weight_decay: f64 = 0.0;
    /// The result is the mean of the weights at the end of this epoch, counted from 0, and of all later ones.
    swa_start_epoch, with_swa_start_epoch: Option<u32> = None;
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
    /// In place of a fixed set, each validation draws this many fresh positions from the validation
    /// files, or else from the training data.
    validation_draws, with_validation_draws: u64 = 0;
    /// The epochs between validations. The last epoch always has one.
    check_val_every_n_epoch, with_check_val_every_n_epoch: u32 = 1;
    /// Keeps a numbered checkpoint every this many epochs; 0 keeps none.
    network_save_period, with_network_save_period: u32 = 20;
    /// Keeps only this many of the newest numbered checkpoints.
    save_top_k, with_save_top_k: Option<u32> = None;
    /// Whether the last checkpoint is saved after every epoch, or only when the run stops.
    save_last_network, with_save_last_network: bool = true;
}

impl Settings {
    /// See [`with_recipe`](Self::with_recipe).
    pub fn recipe(&self) -> Recipe {
        self.recipe
    }

    /// See [`with_lambda_schedule_steps`](Self::with_lambda_schedule_steps).
    pub fn lambda_schedule_steps(&self) -> u64 {
        self.lambda_schedule_steps
    }

    /// See [`with_validation_draws`](Self::with_validation_draws).
    pub fn validation_draws(&self) -> u64 {
        self.validation_draws
    }

    /// See [`with_swa_start_epoch`](Self::with_swa_start_epoch).
    pub fn swa_start_epoch(&self) -> Option<u32> {
        self.swa_start_epoch
    }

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
        let batch_size = self.batch_size.max(1) as u64;
        match self.recipe {
            Recipe::Classic => self.epoch_size.div_ceil(batch_size),
            Recipe::July2026 => (self.epoch_size / batch_size).max(1),
        }
    }

    /// The steps of the whole run.
    pub fn total_steps(&self) -> u64 {
        self.steps_per_epoch()
            .saturating_mul(self.max_epochs.into())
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
    fn an_epoch_is_rounded_to_whole_batches() {
        assert_eq!(Settings::default().steps_per_epoch(), 6104);
        let newer = Settings::default().with_recipe(Recipe::July2026);
        assert_eq!(newer.steps_per_epoch(), 6103);
        assert_eq!(newer.with_epoch_size(1).steps_per_epoch(), 1);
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
