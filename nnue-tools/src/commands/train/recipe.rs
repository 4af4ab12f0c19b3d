//! The choice of recipe, and the flags that nnue-pytorch gained in 2026.

use nnue_train::model::Blueprint;
use nnue_train::train::{Optimizer, Recipe, Schedule, Settings};

use super::flags::{Choice, OPTIMIZERS, one_of, only_with, overlay};
use crate::error::UsageError;
use crate::flags::count;

const RECIPES: &[Choice<Recipe>] = &[
    (
        "classic",
        Recipe::Classic,
        "nnue-pytorch before its changes of 2026",
    ),
    ("2026", Recipe::July2026, "nnue-pytorch of July 2026"),
];

#[derive(clap::Args)]
#[command(next_help_heading = "Recipe")]
pub(super) struct RecipeFlags {
    /// Whose defaults and meanings the flags have [default: the resumed run's; else 2026 if a flag is given that only it has; else classic]
    #[arg(long, value_name = "NAME", value_parser = one_of(RECIPES), ignore_case = true)]
    pub(super) recipe: Option<Recipe>,

    /// Scale the whole gradient down to at most this length; 0 does not [default: 0; 2026: 2]
    #[arg(long, value_name = "X")]
    gradient_clip: Option<f64>,

    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    ranger_lite: RangerLiteFlags,
    #[command(flatten)]
    labels: LabelFlags,
}

impl RecipeFlags {
    /// Whether any flag was typed that nnue-pytorch has had only since 2026.
    pub(super) fn has_newer_flags(&self) -> bool {
        self.run != RunFlags::default()
            || self.ranger_lite != RangerLiteFlags::default()
            || self.labels != LabelFlags::default()
    }

    /// Follows `--recipe` and `--optimizer-name`, on which the other flags depend.
    pub(super) fn choose(&self, mut settings: Settings) -> Settings {
        if let Some(recipe) = self.recipe.filter(|&it| it != settings.recipe()) {
            settings = settings.with_defaults_of(recipe);
        }
        // Both forms go by one name, which must not turn one into the other.
        let is_kept = |it: &Optimizer| it.is_ranger_lite() && settings.optimizer().is_ranger_lite();
        match self.run.optimizer_name.filter(|it| !is_kept(it)) {
            Some(optimizer) => settings.with_optimizer(optimizer),
            None => settings,
        }
    }

    pub(super) fn over(&self, mut settings: Settings) -> Result<Settings, UsageError> {
        overlay!(self, settings, { gradient_clip => with_gradient_clip, });
        settings = self.ranger_lite.over(self.run.over(settings))?;
        self.labels.over(settings)
    }

    /// A bullet net's quantization cannot be simulated, so for one that is no recipe's default.
    pub(super) fn fit_to(&self, net: &Blueprint, settings: Settings) -> Settings {
        if net.architecture().bullet_spec().is_none() {
            return settings;
        }
        settings
            .with_use_fake_weight_quantization(self.run.use_fake_weight_quantization)
            .with_use_fake_act_quantization(self.run.use_fake_act_quantization)
    }
}

/// Says so if averaging was asked for, but the run ends before it would begin.
pub(super) fn unused_averaging(settings: &Settings) -> Option<String> {
    let (first, epochs) = (settings.swa_start_epoch()?, settings.max_epochs());
    (first >= epochs).then(|| {
        format!(
            "nothing is averaged: --swa-start-epoch {first} counts from 0, and the run has {epochs} epoch(s)"
        )
    })
}

/// What the flags with two meanings are taken for.
pub(super) fn meanings(settings: &Settings) -> String {
    let is_classic = settings.recipe() == Recipe::Classic;
    let name = if is_classic { "classic" } else { "2026" };
    let mut meanings = vec![
        match settings.lr_schedule() {
            Schedule::OneCycle => "--lr is the peak rate",
            _ => "--lr is the first rate",
        },
        if is_classic && settings.lambda_schedule_steps() == 0 {
            "lambda moves each epoch"
        } else {
            "lambda moves each step"
        },
    ];
    if settings.skipping().piece_count_spline_weights().is_some() {
        meanings.push("--pc-y0 to 4 shape a spline");
    } else if settings.skipping().balances_piece_counts() {
        meanings.push("--pc-y1 to 3 shape a parabola");
    }
    if settings.validation_draws() > 0 {
        meanings.push("--validation-size counts fresh positions");
    } else if settings.validation_size() > 0 {
        meanings.push("--validation-size caps a fixed set");
    }
    format!("following --recipe {name}: {}", meanings.join(", "))
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Recipe")]
#[expect(clippy::struct_excessive_bools, reason = "they are flags")]
struct RunFlags {
    /// The same as --optimizer, and chooses the 2026 recipe
    #[arg(long, value_name = "NAME", value_parser = one_of(OPTIMIZERS), ignore_case = true, hide_possible_values = true)]
    optimizer_name: Option<Optimizer>,

    /// The result is the mean of the weights after this epoch, counted from 0, and all later ones; -1 is off [default: -1]
    #[arg(long, value_name = "EPOCH", allow_negative_numbers = true)]
    swa_start_epoch: Option<i32>,

    /// Validate only every this many epochs, and after the last [default: 1]
    #[arg(long, value_name = "EPOCHS", value_parser = count::<u32>)]
    check_val_every_n_epoch: Option<u32>,

    /// Keep only this many of the newest epoch-N.safetensors; -1 keeps all [default: -1]
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    save_top_k: Option<i32>,

    /// Round the weights in the forward pass, as export will [default: in the 2026 recipe, for Stockfish's nets]
    #[arg(long)]
    use_fake_weight_quantization: bool,

    /// Do not
    #[arg(long, overrides_with = "use_fake_weight_quantization")]
    no_use_fake_weight_quantization: bool,

    /// Round the activations, as the evaluator will [default: in the 2026 recipe, for Stockfish's nets]
    #[arg(long)]
    use_fake_act_quantization: bool,

    /// Do not
    #[arg(long, overrides_with = "use_fake_act_quantization")]
    no_use_fake_act_quantization: bool,
}

impl RunFlags {
    fn over(&self, mut settings: Settings) -> Settings {
        overlay!(self, settings, { check_val_every_n_epoch => with_check_val_every_n_epoch, });
        if let Some(epoch) = self.swa_start_epoch {
            settings = settings.with_swa_start_epoch(epoch.try_into().ok());
        }
        if self.use_fake_weight_quantization || self.no_use_fake_weight_quantization {
            settings =
                settings.with_use_fake_weight_quantization(self.use_fake_weight_quantization);
        }
        if self.use_fake_act_quantization || self.no_use_fake_act_quantization {
            settings = settings.with_use_fake_act_quantization(self.use_fake_act_quantization);
        }
        if let Some(count) = self.save_top_k {
            settings = settings.with_save_top_k(count.try_into().ok());
        }
        settings
    }
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "RangerLite (2026)")]
struct RangerLiteFlags {
    /// How hard the resting momentum pushes against the other [default: 1]
    #[arg(long, value_name = "X")]
    pnm_momentum: Option<f64>,

    /// Use one ordinary momentum, and not two that take turns
    #[arg(long, conflicts_with = "pnm_momentum")]
    no_pnm_active: bool,

    /// The default, which a recipe may spell out
    #[arg(long, hide = true, overrides_with = "no_pnm_active")]
    pnm_active: bool,

    /// The steps between merges of the fast and the slow weights [default: 5]
    #[arg(long, value_name = "N", value_parser = count::<u32>)]
    lookahead_steps: Option<u32>,

    /// The fast weights' share in a merge [default: 0.5]
    #[arg(long, value_name = "SHARE")]
    lookahead_alpha: Option<f64>,

    /// The decay of the transformer's rows; thousands of times stronger than --weight-decay [default: 0]
    #[arg(long, value_name = "X")]
    ft_weight_decay: Option<f64>,

    /// The same for the part of fc0 that all stacks share [default: 0]
    #[arg(long, value_name = "X")]
    factorized_weight_decay: Option<f64>,

    /// The same for the stacks' own weights [default: 0]
    #[arg(long, value_name = "X")]
    dense_weight_decay: Option<f64>,
}

impl RangerLiteFlags {
    fn over(&self, mut settings: Settings) -> Result<Settings, UsageError> {
        only_with!(
            "--optimizer rangerlite",
            settings.optimizer().is_ranger_lite(),
            self,
            pnm_momentum,
            lookahead_steps,
            lookahead_alpha,
            ft_weight_decay,
            factorized_weight_decay,
            dense_weight_decay
        );
        overlay!(self, settings, {
            pnm_momentum => with_pnm_momentum,
            lookahead_steps => with_lookahead_steps,
            lookahead_alpha => with_lookahead_alpha,
            ft_weight_decay => with_ft_weight_decay,
            factorized_weight_decay => with_factorized_weight_decay,
            dense_weight_decay => with_dense_weight_decay,
        });
        let is_ranger_lite = settings.optimizer().is_ranger_lite();
        if self.no_pnm_active && !is_ranger_lite {
            let text = "--no-pnm-active applies only to --optimizer rangerlite";
            return Err(UsageError(text.into()));
        }
        Ok(if self.no_pnm_active {
            settings.with_optimizer(Optimizer::RangerLiteWithoutPnm)
        } else if self.pnm_active && is_ranger_lite {
            settings.with_optimizer(Optimizer::RangerLite)
        } else {
            settings
        })
    }
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Lambda and mate scores (2026)")]
struct LabelFlags {
    /// The steps over which lambda moves [default: the whole run]
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    lambda_schedule_steps: Option<u64>,

    /// The height of a wave that is added to lambda over those steps [default: 0]
    #[arg(long, value_name = "X")]
    lambda_cycle_delta: Option<f64>,

    /// The share of them in which the wave rises [default: 0.3]
    #[arg(long, value_name = "SHARE")]
    lambda_cycle_warmup_pct: Option<f64>,

    /// Let lambda's noise follow the wave
    #[arg(long)]
    lambda_cycle_jitter: bool,

    /// The deviation of the noise that each position adds to lambda [default: 0]
    #[arg(long, value_name = "X")]
    jitter_lambda_sample: Option<f64>,

    /// The same for each batch [default: 0]
    #[arg(long, value_name = "X")]
    jitter_lambda_batch: Option<f64>,

    /// The correlation of a batch's noise with the last one's [default: 0]
    #[arg(long, value_name = "X")]
    jitter_decay_lambda_batch: Option<f64>,

    /// A mate or tablebase score becomes base + scale * decay^plies; this is the base [default: 4000]
    #[arg(long, value_name = "X")]
    tb_remap_base: Option<f32>,

    /// The scale [default: 4000]
    #[arg(long, value_name = "X")]
    tb_remap_scale: Option<f32>,

    /// The decay [default: 0.85]
    #[arg(long, value_name = "X")]
    tb_remap_decay: Option<f32>,

    /// Leave those scores as they are
    #[arg(long, conflicts_with_all = ["tb_remap_base", "tb_remap_scale", "tb_remap_decay"])]
    no_mate_remap: bool,
}

impl LabelFlags {
    fn over(&self, mut settings: Settings) -> Result<Settings, UsageError> {
        overlay!(self, settings, {
            lambda_schedule_steps => with_lambda_schedule_steps,
            lambda_cycle_delta => with_lambda_cycle_delta,
            lambda_cycle_warmup_pct => with_lambda_cycle_warmup_pct,
            jitter_lambda_sample => with_jitter_lambda_sample,
            jitter_lambda_batch => with_jitter_lambda_batch,
            jitter_decay_lambda_batch => with_jitter_decay_lambda_batch,
            tb_remap_base => with_tb_remap_base,
            tb_remap_scale => with_tb_remap_scale,
            tb_remap_decay => with_tb_remap_decay,
        });
        let has_wave =
            self.lambda_cycle_jitter || self.lambda_cycle_delta.is_some_and(|it| it != 0.0);
        if has_wave && settings.lambda_schedule_steps() == 0 {
            let text = "lambda has a cycle only with --lambda-schedule-steps";
            return Err(UsageError(text.into()));
        }
        if self.lambda_cycle_jitter {
            settings = settings.with_lambda_cycle_jitter(true);
        }
        let remap = (self.tb_remap_base.or(self.tb_remap_scale)).or(self.tb_remap_decay);
        if self.no_mate_remap || remap.is_some() {
            settings = settings.with_mate_remap(remap.is_some());
        }
        Ok(settings)
    }
}
