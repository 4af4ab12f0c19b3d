//! `train`: from data files to a net.

mod budget;
mod data_paths;
mod flags;
mod machine;
mod metrics;
mod net;
mod recipe;
mod report;
mod self_test;
mod values;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use indicatif::HumanCount;
use nnue_train::checkpoint::Checkpoint;
use nnue_train::export::quantize;
use nnue_train::model::{Blueprint, FloatNet};
use nnue_train::net::Preset;
use nnue_train::train::{Error, Outcome, Recipe, Resources, Run, Saved, Settings, Stretch};

use self::budget::best;
use self::budget::choices::Choices;
use self::budget::forecast::{self, Forecast};
use self::budget::plan::{DATA_FOR_KING_SQUARES, Facts, Plan, Trial};
use self::flags::SettingFlags;
use self::machine::MachineFlags;
use self::net::NetFlags;
use self::report::Reporter;
use crate::error::UsageError;
use crate::flags::{BulletFile, ExportArgs, ReadArgs};
use crate::interrupt;
use crate::net::warn_of_clamping;
use crate::output::{note, warning};

/// nnue-pytorch's scripts look for a file of this name.
const FINISHED_MARK: &str = "training_finished";

#[derive(clap::Args)]
// A flag that is added to a published recipe replaces the recipe's own.
#[command(allow_negative_numbers = true, args_override_self = true)]
pub(crate) struct Args {
    /// Training data, in any format that `data convert` reads
    #[arg(required_unless_present_any = ["resume_from_checkpoint", "self_test"])]
    data: Vec<PathBuf>,

    /// Choose the net and settings that suit the data and this time, such as 10m or 2h, and export the best epoch. Flags that are given win
    #[arg(long, value_name = "TIME", value_parser = budget::parse, conflicts_with = "max_time")]
    budget: Option<Duration>,

    /// The folder for last.safetensors, last.nnue, metrics.csv and loss.svg
    /// [default: that of --resume-from-checkpoint, or else logs]
    #[arg(long, short = 'o', value_name = "DIR")]
    default_root_dir: Option<PathBuf>,

    /// Go on with a saved run. It keeps its data and settings, except those that are given
    #[arg(long, value_name = "FILE", conflicts_with = "resume_from_model")]
    resume_from_checkpoint: Option<PathBuf>,

    /// Start a new run from the weights of any checkpoint or net
    #[arg(long, value_name = "FILE")]
    resume_from_model: Option<PathBuf>,

    /// Replace another run that the folder holds
    #[arg(long)]
    overwrite: bool,

    /// Begin no new epoch after this long
    #[arg(long, value_name = "DD:HH:MM:SS", value_parser = values::duration)]
    max_time: Option<Duration>,

    #[command(flatten)]
    net: NetFlags,
    #[command(flatten)]
    settings: SettingFlags,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    export: ExportArgs,
}

/// What a run starts from.
#[allow(clippy::large_enum_variant, reason = "there is only ever one value")]
enum Origin {
    Net(FloatNet),
    Run(Saved),
}

impl Origin {
    fn blueprint(&self) -> &Blueprint {
        match self {
            Self::Net(net) => net.blueprint(),
            Self::Run(saved) => saved.net().blueprint(),
        }
    }
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    args.machine.start_threads()?;
    if args.machine.self_test {
        // The flags insist on data, which the test does not read.
        let (net, settings) = args.new_net(&["random games".into()], &Choices::default())?;
        return self_test::run(&net, &settings, args.machine.device);
    }
    let (started, folder) = (Instant::now(), args.folder());
    let resources = args
        .machine
        .resources(&folder, machine::cluster()?)
        .with_read_options(args.read.options())
        .with_max_time(args.max_time);
    let is_leader = resources.cluster().is_leader();
    let checkpoint = resources.last_checkpoint();

    let (origin, settings, resources) = prepare(args, resources, started)?;
    let blueprint = origin.blueprint().clone();
    if is_leader {
        args.export.check(blueprint.architecture())?;
        args.check_folder(&checkpoint, &blueprint)?;
        args.machine.notice();
        introduce(&origin, &settings, &resources);
    }
    let mut run = match origin {
        Origin::Net(net) => Run::start(net, settings.clone(), resources),
        Origin::Run(saved) => Run::resume(saved, settings.clone(), resources),
    }?;

    let mut reporter = None;
    if is_leader {
        fs::create_dir_all(&folder)
            .with_context(|| format!("cannot make the folder {}", folder.display()))?;
        // If it is there and cannot be removed, neither can anything be written.
        let _ = fs::remove_file(folder.join(FINISHED_MARK));
        describe_data(&run, &settings);
        // Doubts about the data are of most use before the hours are spent.
        args.read.format.report_games_with(run.skips_forfeits());
        reporter = Some(Reporter::new(
            folder.clone(),
            &blueprint,
            &settings,
            run.clock(),
            warn_of_length(args, &run, &settings),
        ));
    }
    let outcome = run.train(interrupt::watch()?, |event| {
        reporter
            .as_mut()
            .map_or(Ok(()), |reporter| reporter.show(event))
    });
    if let (Err(_), Some(steps), true) = (&outcome, run.saved_at(), is_leader) {
        note!("{} is intact, from step {steps}", checkpoint.display());
    }
    let (outcome, clock) = (outcome?, run.clock());

    let traffic = run.resources().cluster().bytes_exchanged();
    let best = best::earlier_net(&run, outcome)?;
    let trained = run.finish()?;
    let net = best.as_ref().unwrap_or(trained.net());
    let Some(reporter) = reporter else {
        return Ok(());
    };
    reporter.finish(clock, traffic);
    if outcome != Outcome::Finished {
        let why = if outcome == Outcome::OutOfTime {
            "time is up"
        } else {
            "stopped"
        };
        note!(
            "{why} at step {}; go on with --resume-from-checkpoint {}{}",
            clock.steps(),
            checkpoint.display(),
            args.budget.map_or("", |_| " and a new --budget")
        );
    }
    if outcome == Outcome::Stopped {
        interrupt::exit();
    }
    let quantized = quantize(net)?;
    quantized.clamped().iter().for_each(warn_of_clamping);
    let target = folder.join("last.nnue");
    let data = [settings.data(), settings.validation_data()].concat();
    let path = args.export.write_trained(
        args.bullet_file(&blueprint),
        quantized.into_tensors(),
        &target,
        &data,
    )?;
    nnue_train::output::write(folder.join(FINISHED_MARK), "")?;
    report::show_export(net, &path, trained.sample())
}

impl Args {
    fn folder(&self) -> PathBuf {
        let of_checkpoint = self.resume_from_checkpoint.as_deref().map(folder_of);
        self.default_root_dir
            .as_deref()
            .or(of_checkpoint)
            .unwrap_or(Path::new("logs"))
            .into()
    }

    /// A net that `--budget` may have chosen has to load without flags.
    fn bullet_file(&self, net: &Blueprint) -> BulletFile {
        match self.budget {
            Some(_) => BulletFile::SelfDescribing,
            None => BulletFile::of_run(net.architecture()),
        }
    }

    fn check_data(&self) -> anyhow::Result<()> {
        if self.data.iter().any(|path| path == Path::new("-")) {
            bail!(UsageError(
                "training reads its data many times over, so it cannot come from standard input"
                    .into()
            ));
        }
        Ok(())
    }

    fn origin(&self, choices: &Choices) -> anyhow::Result<(Origin, Settings)> {
        self.check_data()?;
        if let Some(path) = &self.resume_from_checkpoint {
            let saved = self.open_run(path)?;
            let kept = data_paths::found_again(&saved, folder_of(path));
            let settings = self.settings.over(kept, &self.data)?;
            let settings = (self.settings.recipe).fit_to(saved.net().blueprint(), settings);
            return Ok((Origin::Run(saved), data_paths::absolute(settings)));
        }
        let (net, settings) = self.new_net(&self.data, choices)?;
        Ok((Origin::Net(net), settings))
    }

    fn defaults(&self) -> Settings {
        self.settings.defaults(self.net.has_newer_flags())
    }

    fn new_net(&self, data: &[PathBuf], choices: &Choices) -> anyhow::Result<(FloatNet, Settings)> {
        let defaults = self.defaults();
        let settings = choices.settle(&self.settings, data, defaults.clone())?;
        let net = match &self.resume_from_model {
            Some(path) => self.net.open(path)?,
            None => FloatNet::initial(
                self.net
                    .blueprint(settings.recipe(), choices.preset, choices.width)?,
                settings.seed(),
            ),
        };
        let defaults = defaults.with_loss(settings.loss());
        let defaults = defaults.in_units_of(net.blueprint());
        let settings = choices.settle(&self.settings, data, defaults)?;
        let settings = self.settings.recipe.fit_to(net.blueprint(), settings);
        Ok((net, data_paths::absolute(settings)))
    }

    fn open_run(&self, path: &Path) -> anyhow::Result<Saved> {
        let name = path.display().to_string();
        let mut checkpoint = Checkpoint::open(path)?;
        self.net
            .check_unchanged(checkpoint.net().blueprint())
            .context(name.clone())?;
        if let Some(scale) = self.net.shape.format.ft_scale {
            checkpoint = checkpoint.with_export_scale(scale).context(name.clone())?;
        }
        match Saved::try_from(checkpoint) {
            Err(error @ (Error::NoRun | Error::BadRun(_))) => {
                bail!("{name}: {error}; --resume-from-model starts a run from its weights")
            }
            saved => saved.context(name),
        }
    }

    /// Refuses to write over a run, unless it is the one being resumed.
    fn check_folder(&self, checkpoint: &Path, net: &Blueprint) -> anyhow::Result<()> {
        let place = |file: &Path| fs::canonicalize(folder_of(file)).ok();
        let is_resumed = self
            .resume_from_checkpoint
            .as_deref()
            .is_some_and(|from| place(from) == place(checkpoint));
        let earlier = [checkpoint.into(), checkpoint.with_extension("nnue")]
            .into_iter()
            .chain(
                self.bullet_file(net)
                    .raw_beside(checkpoint, net.architecture()),
            )
            .find(|file: &PathBuf| file.exists());
        if let Some(file) = earlier {
            ensure!(
                is_resumed || self.overwrite,
                "{} is from another run; go on with --resume-from-checkpoint, choose another --default-root-dir, or pass --overwrite",
                file.display()
            );
        }
        Ok(())
    }
}

/// What the run starts from, and with `--budget`, resources that keep it to the time since `started`.
fn prepare(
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
        Choices::of(None, &Plan::FIRST).settle(&args.settings, &args.data, args.defaults())?;
    let positions = resources.positions_in_a_pass(&settings)?;
    let (mut preset, mut rows) = (None, None);
    if args.resume_from_model.is_none() && !args.net.has_width() {
        let small: Preset = "bullet".parse()?;
        // Some export flags ask for a Stockfish net.
        let may_be_small = !args.net.has_family()
            && settings.recipe() == Recipe::Classic
            && args.export.check(&small.architecture()).is_ok();
        preset = (may_be_small && positions < DATA_FOR_KING_SQUARES).then_some(small);
        rows = Some(
            args.net
                .blueprint(settings.recipe(), preset, None)?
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
        batch_size: length.batch_size,
        max_epochs: length.max_epochs,
        epoch_size: length.epoch_size,
    };
    let (plan, trial) = Plan::make(facts, |plan| -> anyhow::Result<_> {
        let (net, settings) = args.new_net(&args.data, &Choices::of(preset, plan))?;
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
    Ok(Choices::of(preset, &plan))
}

/// Warns of a run that passes over its data very often. Returns what will warn of a long one.
fn warn_of_length(args: &Args, run: &Run, settings: &Settings) -> Option<Forecast> {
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

fn folder_of(file: &Path) -> &Path {
    file.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

fn introduce(origin: &Origin, settings: &Settings, resources: &Resources) {
    let ranks = match resources.cluster().ranks() {
        1 => String::new(),
        ranks => format!(" on each of {ranks} ranks"),
    };
    note!(
        "training {} with {} thread(s){ranks}",
        origin.blueprint(),
        rayon::current_num_threads()
    );
    note!("{}", recipe::meanings(settings));
    let doubts = [
        net::unreleased(origin.blueprint()),
        recipe::unused_averaging(settings),
    ];
    for text in doubts.into_iter().flatten() {
        warning!("{text}");
    }
    if let Origin::Run(saved) = origin {
        let clock = saved.clock();
        note!(
            "resuming at step {}, after {} epoch(s)",
            clock.steps(),
            clock.epochs()
        );
        for change in settings.changes_from(saved.settings()) {
            note!("changed {change}");
        }
        if clock.epochs() >= settings.max_epochs() {
            note!("the run is complete; raise --max-epochs to train on");
        }
    }
}

fn describe_data(run: &Run, settings: &Settings) {
    run.restarts().iter().for_each(|restart| note!("{restart}"));
    let positions = HumanCount(run.validation().len() as u64);
    if !run.validation().is_empty() {
        let source = if settings.validation_data().is_empty() {
            "held-out games"
        } else {
            "--validation-data"
        };
        note!("validating on {positions} positions from {source}");
    } else if settings.validation_draws() > 0 {
        let source = if settings.validation_data().is_empty() {
            "the training data"
        } else {
            "--validation-data"
        };
        let positions = HumanCount(settings.validation_draws());
        note!("each validation draws {positions} positions from {source}");
    } else if settings.validation_size() > 0 && settings.validation_split() > 0.0 {
        warning!("there are too few games to hold any out for validation");
    }
}
