//! Fitting a run to `--budget`, or warning of its length without one.

use std::time::{Duration, Instant};

use indicatif::HumanCount;
use nnue_train::net::Preset;
use nnue_train::train::{Recipe, Resources, Run, Settings, Stretch};

use super::args::{Args, Origin};
use super::budget::choices::Choices;
use super::budget::forecast::{self, Forecast};
use super::budget::plan::{DATA_FOR_KING_SQUARES, Facts, Plan, Trial};
use super::budget::{self, best};
use crate::output::{note, warning};

/// What the run starts from, and with `--budget`, resources that keep it to the time since `started`.
pub(super) fn prepare(
    args: &Args,
    mut resources: Resources,
    started: Instant,
) -> anyhow::Result<(Origin, Settings, Resources)> {
    let Some(budget) = args.budget else {
        let (origin, settings) = args.origin(&Choices::default())?;
        return Ok((origin, settings, resources));
    };
    let is_leader = resources.cluster().is_leader();
    let share = |(share, most): (f64, Duration)| budget.mul_f64(share).min(most);
    let training = budget.saturating_sub(share(budget::EXPORT));
    let choices = if args.resume_from_checkpoint.is_some() {
        Choices::default()
    } else {
        choose(args, &resources, training, share(budget::TRIAL))?
    };
    let (origin, settings) = args.origin(&choices)?;
    let held = match &origin {
        Origin::Run(saved) => best::held(&resources, saved, &settings),
        Origin::Net(_) if is_leader => {
            note!("--budget chose {}", choices.in_force(&settings));
            None
        }
        Origin::Net(_) => None,
    };
    if settings.has_comparable_validations() {
        resources = resources.keeping_best(held);
    } else if is_leader {
        note!(
            "lambda or the positions change between validations, so the last epoch is exported, and not the best"
        );
    }
    if let Some(stretch) = stretch(args) {
        resources = resources.with_deadline(started + training, stretch);
    }
    Ok((origin, settings, resources))
}

/// What the flags leave the run to change. `None` if they fix its length.
fn stretch(args: &Args) -> Option<Stretch> {
    let length = &args.settings.length;
    match (length.max_epochs, length.epoch_size) {
        (None, None) => Some(Stretch::Both),
        (Some(_), None) => Some(Stretch::EpochSize),
        (None, Some(_)) => Some(Stretch::MaxEpochs),
        (Some(_), Some(_)) => None,
    }
}

/// Looks at the data, times the machine, and plans a new run.
fn choose(
    args: &Args,
    resources: &Resources,
    training: Duration,
    trial_time: Duration,
) -> anyhow::Result<Choices> {
    args.check_data()?;
    let settings =
        Choices::of(false, &Plan::FIRST).settle(&args.settings, &args.data, args.defaults())?;
    let positions = resources.positions_in_a_pass(&settings)?;
    let (mut is_small, mut rows) = (false, None);
    if args.resume_from_model.is_none() && !args.net.has_width() {
        let small: Preset = "bullet".parse()?;
        // Some export flags ask for a Stockfish net.
        let may_be_small = !args.net.has_family()
            && settings.recipe() == Recipe::Classic
            && args.export.check(&small.architecture()).is_ok();
        is_small = may_be_small && positions < DATA_FOR_KING_SQUARES;
        let bullet = Choices::of(is_small, &Plan::FIRST).bullet();
        rows = Some(
            args.net
                .blueprint(settings.recipe(), bullet, None)?
                .features()
                .set()
                .rows(),
        );
    }
    let length = &args.settings.length;
    let facts = Facts {
        seconds: training.saturating_sub(2 * trial_time).as_secs_f64(),
        positions,
        rows,
        is_small,
        batch_size: length.batch_size,
        max_epochs: length.max_epochs,
        epoch_size: length.epoch_size,
    };
    let (plan, trial) = Plan::make(facts, |plan| -> anyhow::Result<_> {
        let (net, settings) = args.new_net(&args.data, &Choices::of(is_small, plan))?;
        args.export.check(net.blueprint().architecture())?;
        Ok(Trial {
            weights: net.iter().map(|(_, tensor)| tensor.values().len()).sum(),
            validation_size: settings.validation_size() + settings.validation_draws() as usize,
            speed: resources.measure_speed(net, &settings, trial_time)?,
        })
    })?;
    if resources.cluster().is_leader() {
        note!(
            "the data has about {} positions to train on, and this machine does {} a second",
            HumanCount(facts.positions),
            HumanCount(trial.speed as u64)
        );
        // With --max-epochs too, the whole run's forecast says more.
        if let (None, Some(size)) = (length.max_epochs, length.epoch_size)
            && let Some(text) = forecast::of_one_epoch(size, trial.speed, training)
        {
            warning!("{text}");
        }
    }
    Ok(Choices::of(is_small, &plan))
}

/// Warns of a run that passes over its data very often. Returns what will warn of a long one.
pub(super) fn warn_of_length(args: &Args, run: &Run, settings: &Settings) -> Option<Forecast> {
    if args.budget.is_some() {
        return stretch(args).is_none().then(|| Forecast::new(args.budget));
    }
    let positions = run.clock().at_end_of(settings).positions() - run.clock().positions();
    // Damage is for the run to report, if it gets that far.
    if let Ok(in_a_pass) = run.resources().positions_in_a_pass(settings)
        && let Some(text) = forecast::of_passes(positions, in_a_pass)
    {
        warning!("{text}");
    }
    Forecast::without_budget(args.max_time)
}
