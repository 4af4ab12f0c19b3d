//! `train`: from data files to a net.

mod args;
mod budget;
mod data_paths;
mod flags;
mod length;
mod machine;
mod metrics;
mod net;
mod recipe;
mod report;
mod self_test;
mod values;

use std::fs;
use std::time::Instant;

use anyhow::Context;
use indicatif::HumanCount;
use nnue_train::export::quantize;
use nnue_train::train::{Outcome, Resources, Run, Settings};

pub(crate) use self::args::Args;
use self::args::Origin;
use self::budget::best;
use self::budget::choices::Choices;
use self::length::{prepare, warn_of_length};
use self::report::Reporter;
use crate::interrupt;
use crate::net::warn_of_clamping;
use crate::output::{note, warning};

/// nnue-pytorch's scripts look for a file of this name.
const FINISHED_MARK: &str = "training_finished";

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
