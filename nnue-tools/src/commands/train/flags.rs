//! The flags that become a run's [`Settings`]. Each is optional, so that a resumed run keeps its
//! own value wherever none is given.

use std::path::PathBuf;

use clap::builder::{BoolishValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use nnue_train::train::{Loss, Optimizer, Recipe, Schedule, Settings};

use super::recipe::RecipeFlags;
use crate::error::UsageError;
use crate::flags::{SkipArgs, count};

const LOSSES: &[Choice<Loss>] = &[
    ("wdl", Loss::Wdl, "nnue-pytorch's loss"),
    ("mse", Loss::Mse, "Squared error of sigmoids"),
    (
        "cross-entropy",
        Loss::CrossEntropy,
        "Cross-entropy of sigmoids",
    ),
];
pub(super) const OPTIMIZERS: &[Choice<Optimizer>] = &[
    (
        "ranger21",
        Optimizer::Ranger21,
        "As nnue-pytorch configures it",
    ),
    (
        "rangerlite",
        Optimizer::RangerLite,
        "That of the 2026 recipe",
    ),
    (
        "ranger",
        Optimizer::Ranger,
        "Rectified Adam with look-ahead",
    ),
    ("adam", Optimizer::Adam, "The quickest on short runs"),
    ("adamw", Optimizer::AdamW, "Adam with --weight-decay"),
];
const SCHEDULES: &[Choice<Schedule>] = &[
    (
        "step",
        Schedule::Step,
        "Times --gamma, every --lr-step-epochs",
    ),
    (
        "cosine",
        Schedule::Cosine,
        "Down to --final-lr along half a cosine wave",
    ),
    (
        "one-cycle",
        Schedule::OneCycle,
        "Up to --lr and down again, in --one-cycle-steps",
    ),
];

/// A name, what it stands for, and its help.
pub(super) type Choice<T> = (&'static str, T, &'static str);

pub(super) fn one_of<T: Copy + Send + Sync>(
    choices: &'static [Choice<T>],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(
        choices
            .iter()
            .map(|&(name, _, help)| PossibleValue::new(name).help(help)),
    )
    .try_map(|given| {
        let choice = choices
            .iter()
            .find(|(name, ..)| name.eq_ignore_ascii_case(&given));
        choice
            .map(|&(_, value, _)| value)
            .ok_or("there is no such choice")
    })
}

/// Passes each of these fields that was given to its setter.
macro_rules! overlay {
    ($flags:expr, $settings:ident, { $($field:ident => $setter:ident,)* }) => {
        $(if let Some(value) = $flags.$field {
            $settings = $settings.$setter(value.into());
        })*
    };
}

/// Refuses the first of these fields that was given, unless `applies`.
macro_rules! only_with {
    ($choice:literal, $applies:expr, $flags:expr, $($field:ident),*) => {
        $(if $flags.$field.is_some() && !$applies {
            let flag = stringify!($field).replace('_', "-");
            return Err(UsageError(format!("--{flag} applies only to {}", $choice)));
        })*
    };
}

pub(super) use {only_with, overlay};

#[derive(clap::Args)]
pub(super) struct SettingFlags {
    #[command(flatten)]
    pub(super) length: LengthFlags,
    #[command(flatten)]
    loss: LossFlags,
    #[command(flatten)]
    optimizer: OptimizerFlags,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    skip: SkipArgs,
    #[command(flatten)]
    pub(super) recipe: RecipeFlags,
}

impl SettingFlags {
    /// What a new run starts from: the defaults of the recipe that the flags point to.
    pub(super) fn defaults(&self, net_is_newer: bool) -> Settings {
        // nnue-pytorch has no `--lr-schedule`, so a cycle that is asked for with it is ours.
        let has_their_cycle =
            self.optimizer.one_cycle_steps.is_some() && self.optimizer.lr_schedule.is_none();
        let is_newer = net_is_newer
            || has_their_cycle
            || self.recipe.has_newer_flags()
            || self.skip.has_newer_flags();
        let implied = if is_newer {
            Recipe::July2026
        } else {
            Recipe::Classic
        };
        Settings::default().with_defaults_of(self.recipe.recipe.unwrap_or(implied))
    }

    /// `settings`, with whatever was given in place of its own values.
    pub(super) fn over(
        &self,
        mut settings: Settings,
        data: &[PathBuf],
    ) -> Result<Settings, UsageError> {
        if !data.is_empty() {
            settings = settings.with_data(data.into());
        } else if settings.data().is_empty() {
            return Err(UsageError(
                "the checkpoint names no data files; give them as DATA".into(),
            ));
        }
        settings = self.recipe.choose(settings);
        overlay!(self.length, settings, {
            max_epochs => with_max_epochs,
            epoch_size => with_epoch_size,
            batch_size => with_batch_size,
            seed => with_seed,
            network_save_period => with_network_save_period,
            save_last_network => with_save_last_network,
        });
        settings = self.loss.over(settings)?;
        settings = self.optimizer.over(settings)?;
        settings = self.data.over(settings)?;
        settings = self.recipe.over(settings)?;
        let skipping = self.skip.over(settings.skipping(), settings.recipe());
        settings = settings.with_skipping(skipping);
        settings
            .check()
            .map_err(|error| UsageError(error.to_string()))?;
        Ok(settings)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Run")]
pub(super) struct LengthFlags {
    /// The number of epochs [default: 800]
    #[arg(long, value_name = "N", value_parser = count::<u32>)]
    pub(super) max_epochs: Option<u32>,

    /// The positions in an epoch, after skipping [default: 100M]
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    pub(super) epoch_size: Option<u64>,

    /// The positions in a step, over all ranks [default: 16384]
    #[arg(long, value_name = "N", value_parser = count::<usize>)]
    pub(super) batch_size: Option<usize>,

    /// Decides the first weights and the order of the data [default: 42]
    #[arg(long, value_name = "SEED")]
    seed: Option<u64>,

    /// Keep epoch-N.safetensors every this many epochs; 0 keeps none [default: 20]
    #[arg(long, value_name = "EPOCHS", value_parser = count::<u32>)]
    network_save_period: Option<u32>,

    /// Save last.safetensors after every epoch, and not only when the run stops [default: true]
    #[arg(long, value_name = "BOOL", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    save_last_network: Option<bool>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Loss")]
struct LossFlags {
    /// The form of the loss [default: wdl]
    #[arg(long, value_name = "NAME", value_parser = one_of(LOSSES), ignore_case = true)]
    loss: Option<Loss>,

    /// 1 trains on scores alone, 0 on game results alone [default: 1]
    #[arg(long, value_name = "X")]
    lambda: Option<f32>,

    /// Lambda in the first epoch; it overrides --lambda
    #[arg(long, value_name = "X", requires = "end_lambda")]
    start_lambda: Option<f32>,

    /// What lambda approaches at the end of the run
    #[arg(long, value_name = "X", requires = "start_lambda")]
    end_lambda: Option<f32>,

    /// The sigmoid's scale for the net's score [default: 340 for wdl, otherwise 361]
    #[arg(long, value_name = "X")]
    in_scaling: Option<f32>,

    /// The sigmoid's scale for the data's score [default: 380 for wdl, otherwise 361]
    #[arg(long, value_name = "X")]
    out_scaling: Option<f32>,

    /// wdl: the net's score at which a win is as likely as not [default: 270]
    #[arg(long, value_name = "X")]
    in_offset: Option<f32>,

    /// wdl: the same for the data's score [default: 270]
    #[arg(long, value_name = "X")]
    out_offset: Option<f32>,

    /// wdl: the power of the error [default: 2.5]
    #[arg(long, value_name = "X")]
    pow_exp: Option<f32>,

    /// wdl: the extra cost of an overestimate [default: 0]
    #[arg(long, value_name = "X")]
    qp_asymmetry: Option<f32>,

    /// wdl: extra weight for clear but not decisive advantages [default: 0]
    #[arg(long, value_name = "X")]
    w1: Option<f32>,

    /// wdl: how narrowly --w1 picks them out [default: 0.5]
    #[arg(long, value_name = "X")]
    w2: Option<f32>,
}

impl LossFlags {
    fn over(&self, mut settings: Settings) -> Result<Settings, UsageError> {
        overlay!(self, settings, {
            loss => with_loss,
            lambda => with_start_lambda,
            lambda => with_end_lambda,
            start_lambda => with_start_lambda,
            end_lambda => with_end_lambda,
            in_scaling => with_in_scaling,
            out_scaling => with_out_scaling,
            in_offset => with_in_offset,
            out_offset => with_out_offset,
            pow_exp => with_pow_exp,
            qp_asymmetry => with_qp_asymmetry,
            w1 => with_w1,
            w2 => with_w2,
        });
        only_with!(
            "--loss wdl",
            settings.loss() == Loss::Wdl,
            self,
            in_offset,
            out_offset,
            pow_exp,
            qp_asymmetry,
            w1,
            w2
        );
        Ok(settings)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Optimizer")]
struct OptimizerFlags {
    /// How gradients become steps [default: ranger21; 2026: rangerlite]
    #[arg(long, value_name = "NAME", value_parser = one_of(OPTIMIZERS), ignore_case = true, conflicts_with = "optimizer_name")]
    optimizer: Option<Optimizer>,

    /// The learning rate at the start of the run, or at the peak of a cycle [default: 8.75e-4]
    #[arg(long, value_name = "X")]
    lr: Option<f64>,

    /// How the rate falls [default: step]
    #[arg(long, alias = "schedule", value_name = "NAME", value_parser = one_of(SCHEDULES), ignore_case = true)]
    lr_schedule: Option<Schedule>,

    /// step: the factor [default: 0.992]
    #[arg(long, value_name = "X")]
    gamma: Option<f64>,

    /// step: the epochs between falls [default: 1]
    #[arg(long, value_name = "N", value_parser = count::<u32>)]
    lr_step_epochs: Option<u32>,

    /// cosine: the rate at the end [default: 0]
    #[arg(long, value_name = "X")]
    final_lr: Option<f64>,

    /// The steps over which the rate first rises [default: 0]
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    warmup_steps: Option<u64>,

    /// one-cycle: its length; more than 0 also chooses this schedule [default: the whole run]
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    one_cycle_steps: Option<u64>,

    /// one-cycle: the share of it in which the rate rises [default: 0.2]
    #[arg(long, value_name = "SHARE")]
    one_cycle_warmup_pct: Option<f64>,

    /// one-cycle: the peak rate over the first [default: 25]
    #[arg(long, value_name = "X")]
    one_cycle_start_div: Option<f64>,

    /// one-cycle: the first rate over the last [default: 50]
    #[arg(long, value_name = "X")]
    one_cycle_final_div: Option<f64>,

    /// adamw: the decay of every weight, as a multiple of the rate [default: 0.01]
    #[arg(long, value_name = "X")]
    weight_decay: Option<f64>,
}

impl OptimizerFlags {
    fn over(&self, mut settings: Settings) -> Result<Settings, UsageError> {
        let has_cycle = self.one_cycle_steps.is_some_and(|steps| steps > 0);
        if has_cycle {
            settings = settings.with_lr_schedule(Schedule::OneCycle);
        }
        overlay!(self, settings, {
            optimizer => with_optimizer,
            lr => with_lr,
            lr_schedule => with_lr_schedule,
            gamma => with_gamma,
            lr_step_epochs => with_lr_step_epochs,
            final_lr => with_final_lr,
            warmup_steps => with_warmup_steps,
            one_cycle_steps => with_one_cycle_steps,
            one_cycle_warmup_pct => with_one_cycle_warmup_pct,
            one_cycle_start_div => with_one_cycle_start_div,
            one_cycle_final_div => with_one_cycle_final_div,
            weight_decay => with_weight_decay,
        });
        let is_cycle = settings.lr_schedule() == Schedule::OneCycle;
        only_with!(
            "--lr-schedule one-cycle",
            is_cycle || !has_cycle,
            self,
            one_cycle_steps
        );
        only_with!(
            "--lr-schedule one-cycle",
            is_cycle,
            self,
            one_cycle_warmup_pct,
            one_cycle_start_div,
            one_cycle_final_div
        );
        only_with!(
            "--lr-schedule step",
            settings.lr_schedule() == Schedule::Step,
            self,
            gamma,
            lr_step_epochs
        );
        only_with!(
            "--lr-schedule cosine",
            settings.lr_schedule() == Schedule::Cosine,
            self,
            final_lr
        );
        only_with!(
            "--optimizer adamw",
            settings.optimizer() == Optimizer::AdamW,
            self,
            weight_decay
        );
        Ok(settings)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Validation and shuffling")]
struct DataFlags {
    /// Validate on these files, and not on games held out of DATA
    #[arg(long, alias = "validation-datasets", value_name = "FILE", num_args = 1.., conflicts_with = "validation_split")]
    validation_data: Vec<PathBuf>,

    /// The share of DATA's games that is held out [default: 0.05]
    #[arg(long, value_name = "SHARE")]
    validation_split: Option<f64>,

    /// The most positions to validate on; 0 turns validation off. 2026: draw this many afresh each time, unless --validation-split is given [default: 32768 held out]
    #[arg(long, value_name = "N", value_parser = count::<usize>)]
    validation_size: Option<usize>,

    /// The positions that are shuffled together [default: 1048576]
    #[arg(long, value_name = "N", value_parser = count::<usize>)]
    shuffle_buffer: Option<usize>,
}

impl DataFlags {
    fn over(&self, mut settings: Settings) -> Result<Settings, UsageError> {
        overlay!(self, settings, {
            validation_split => with_validation_split,
            validation_size => with_validation_size,
            shuffle_buffer => with_shuffle_buffer,
        });
        match self.validation_size {
            Some(draws)
                if settings.recipe() != Recipe::Classic && self.validation_split.is_none() =>
            {
                settings = settings
                    .with_validation_size(0)
                    .with_validation_draws(draws as u64);
            }
            Some(_) => settings = settings.with_validation_draws(0),
            None => {}
        }
        if !self.validation_data.is_empty() || self.validation_split.is_some() {
            settings = settings.with_validation_data(self.validation_data.clone());
        }
        let names_a_set = (!self.validation_data.is_empty() && settings.validation_draws() == 0)
            || self.validation_split.is_some_and(|share| share > 0.0);
        if names_a_set && settings.validation_size() == 0 {
            return Err(UsageError(
                "--validation-size is 0, so there is no validation to choose data for".into(),
            ));
        }
        Ok(settings)
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[derive(Parser)]
    struct Line {
        #[command(flatten)]
        flags: SettingFlags,
    }

    fn settings(flags: &str) -> Settings {
        let line = Line::parse_from(["train"].into_iter().chain(flags.split_whitespace()));
        line.flags
            .over(line.flags.defaults(false), &["a.bin".into()])
            .unwrap()
    }

    #[test]
    fn the_switch_or_else_the_newer_flags_decide_what_a_flag_means() {
        for (flags, is_newer) in [
            ("", false),
            ("--optimizer rangerlite --gradient-clip 1", false),
            ("--lr-schedule one-cycle --one-cycle-steps 9", false),
            ("--recipe classic --swa-start-epoch 9", false),
            ("--recipe 2026", true),
            ("--one-cycle-steps 9", true),
            ("--optimizer-name ranger21", true),
            ("--ply-x1 1", true),
        ] {
            let settings = settings(&format!("{flags} --pc-y1 3 --validation-size 500"));
            let rules = settings.skipping();
            let found = (
                (
                    rules.piece_count_weights(),
                    rules.piece_count_spline_weights(),
                ),
                (settings.validation_size(), settings.validation_draws()),
            );
            let expected = if is_newer {
                ((None, Some([0.0, 3.0, 1.0, 1.0, 0.75])), (0, 500))
            } else {
                ((Some([3.0, 2.0, 1.0]), None), (500, 0))
            };
            assert_eq!(found, expected, "{flags}");
        }
    }

    #[test]
    fn a_resumed_run_keeps_its_recipe_whatever_flags_are_added() {
        for recipe in [Recipe::Classic, Recipe::July2026] {
            let saved = settings("")
                .with_defaults_of(recipe)
                .with_optimizer(Optimizer::Adam);
            let line = Line::parse_from(["train", "--swa-start-epoch=9"]);
            assert_eq!(
                line.flags.over(saved.clone(), &[]).unwrap(),
                saved.with_swa_start_epoch(Some(9))
            );
        }
    }

    #[test]
    fn a_cycle_is_chosen_by_name_or_by_its_length() {
        let cycle = settings("").with_lr_schedule(Schedule::OneCycle);
        assert_eq!(settings("--lr-schedule one-cycle"), cycle);
        assert_eq!(
            settings("--one-cycle-steps 2k").lr_schedule(),
            Schedule::OneCycle
        );
        assert_eq!(
            settings("--one-cycle-steps 0").lr_schedule(),
            Schedule::Step
        );
    }

    #[test]
    fn the_defaults_are_those_of_version_0_1() {
        let spelt_out = "--max-epochs 800 --epoch-size 100M --batch-size 16384 --seed 42 \
            --network-save-period 20 --save-last-network true --loss wdl --lambda 1 \
            --in-offset 270 --out-offset 270 --pow-exp 2.5 --qp-asymmetry 0 --w1 0 --w2 0.5 \
            --optimizer ranger21 --lr 8.75e-4 --lr-schedule step --gamma 0.992 --lr-step-epochs 1 \
            --warmup-steps 0 --validation-split 0.05 --validation-size 32768 \
            --shuffle-buffer 1048576 --early-fen-skipping=-1 --random-fen-skipping 3 \
            --simple-eval-skipping=-1 --pc-y1 1 --pc-y2 2 --pc-y3 1";
        for (choice, defaults) in [
            ("", spelt_out),
            ("--lr-schedule cosine", "--final-lr 0"),
            ("--optimizer adamw", "--weight-decay 0.01"),
        ] {
            assert_eq!(settings(choice), settings(&format!("{choice} {defaults}")));
        }
        assert_eq!(settings(""), settings("--smart-fen-skipping"));
        for rule in ["smart-fen", "wld-fen", "piece-count"] {
            assert_ne!(settings(""), settings(&format!("--no-{rule}-skipping")));
        }
    }
}
