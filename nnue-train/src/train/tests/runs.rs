//! Whole runs: resuming, and several ranks. The ranks are threads here; `.ci/steps/mpi.sh` uses MPI.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier, Mutex};
use std::time::Instant;

use tempfile::TempDir;

use super::{entries, relative_distance, small_net};
use crate::checkpoint::{self, Checkpoint};
use crate::data::{Loader, LoaderBuilder, SkipRules, Writer};
use crate::train::cluster::Transport;
use crate::train::{
    Cluster, Compute, Epoch, Error, Event, Optimizer, Outcome, Resources, Run, Saved, Schedule,
    Settings, Stretch, Trainer,
};

/// Three epochs of seven steps, on data in a new folder.
pub(super) fn short_run() -> (TempDir, Settings) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("games.bin");
    let mut writer = Writer::create(&path, None, [""; 0]).unwrap();
    for entry in entries(40, 3) {
        writer.write(&entry).unwrap();
    }
    writer.commit().unwrap();
    let settings = Settings {
        data: vec![path],
        max_epochs: 3,
        epoch_size: 7 * 64,
        batch_size: 64,
        shuffle_buffer: 300,
        skipping: SkipRules::none().random(1),
        validation_split: 0.2,
        lr_schedule: Schedule::Cosine,
        end_lambda: 0.6,
        ..Settings::default()
    };
    (folder, settings)
}

pub(super) fn open(folder: &Path) -> Result<Saved, Error> {
    let features = Some(small_net(16).blueprint().features().clone());
    checkpoint::Options::default()
        .features(features)
        .open(folder.join("last.safetensors"))
        .unwrap()
        .try_into()
}

pub(super) fn train_until(mut run: Run, last_step: u64) -> Outcome {
    let stop = AtomicBool::new(false);
    let is_last_rank = run.resources().cluster.rank() + 1 == run.resources().cluster.ranks();
    let watch = |event: Event<'_>| {
        stop.fetch_or(
            is_last_rank && matches!(event, Event::Step { clock, .. } if clock.steps == last_step),
            Ordering::Relaxed,
        );
        Ok(())
    };
    run.train(&stop, watch).unwrap()
}

/// The last checkpoint of a run that stops after each of `stops`.
pub(super) fn checkpoint_after(
    settings: &Settings,
    compute: Compute,
    ranks: usize,
    stops: &[u64],
) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    for (leg, &stop) in stops.iter().chain(&[u64::MAX]).enumerate() {
        on_ranks(ranks, |cluster| {
            let resources = Resources::new(folder.path())
                .with_compute(compute)
                .with_cluster(cluster);
            let run = match leg {
                0 => Run::start(small_net(16), settings.clone(), resources),
                _ => Run::resume(open(folder.path()).unwrap(), settings.clone(), resources),
            };
            let expected = if stop == u64::MAX {
                Outcome::Finished
            } else {
                Outcome::Stopped
            };
            assert_eq!(train_until(run.unwrap(), stop), expected);
        });
    }
    std::fs::read(folder.path().join("last.safetensors")).unwrap()
}

#[test]
fn stopping_and_resuming_changes_no_bit() {
    let (_data, settings) = short_run();
    for (optimizer, compute, ranks) in [
        (Optimizer::Ranger21, Compute::Fast, 1),
        (Optimizer::AdamW, Compute::Fast, 1),
        (Optimizer::Ranger, Compute::Fast, 3),
        (Optimizer::Ranger21, Compute::Candle, 1),
    ] {
        let settings = Settings {
            optimizer,
            ..settings.clone()
        };
        let unbroken = checkpoint_after(&settings, compute, ranks, &[]);
        assert!(
            checkpoint_after(&settings, compute, ranks, &[3, 7, 8]) == unbroken,
            "{optimizer:?}, {compute:?}"
        );
    }
}

#[test]
fn a_resumed_run_says_what_it_cannot_carry_over() {
    let (folder, settings) = short_run();
    train_until(
        Run::start(
            small_net(16),
            settings.clone(),
            Resources::new(folder.path()),
        )
        .unwrap(),
        2,
    );
    let restarts = |settings| {
        let run = Run::resume(
            open(folder.path()).unwrap(),
            settings,
            Resources::new(folder.path()),
        )
        .unwrap();
        assert_eq!(run.clock().steps, 2);
        run.restarts().join("; ")
    };
    assert_eq!(
        restarts(Settings {
            lr: 0.1,
            batch_size: 10,
            ..settings.clone()
        }),
        ""
    );
    assert!(
        restarts(Settings {
            optimizer: Optimizer::Adam,
            ..settings.clone()
        })
        .contains("without moments")
    );
    assert!(
        restarts(Settings {
            data: vec![settings.data[0].clone(); 2],
            ..settings
        })
        .contains("files have changed")
    );
}

#[test]
fn a_frugal_loader_gives_the_same_batches_and_places() {
    let (_data, settings) = short_run();
    let stream = |builder: LoaderBuilder, batches| {
        let mut loader = builder.build().unwrap();
        let next = || Some((loader.next()?.unwrap(), loader.state()));
        std::iter::from_fn(next).take(batches).collect::<Vec<_>>()
    };
    // Many copies make windows of several parts. Those that hold two passes differ in length.
    for (copies, buffer, batch_size, cyclic) in [
        (1, 0, 64, true),
        (1, 300, 64, true),
        (1, 300, 64, false),
        (1, 10_000, 64, true),
        (40, 140_000, 5000, true),
    ] {
        let builder = Loader::builder(settings.data.iter().cycle().take(copies))
            .skip(settings.skipping)
            .batch_size(batch_size)
            .shuffle_buffer(buffer)
            .cyclic(cyclic);
        let expected = stream(builder.clone(), 100);
        assert!(stream(builder.clone().frugal(), 100) == expected);
        for stop in [2, 4, 16] {
            let resumed = builder.clone().frugal().resume(expected[stop].1.clone());
            assert!(stream(resumed, 99 - stop) == expected[stop + 1..]);
        }
    }
}

#[test]
fn a_frugal_loader_finishes_its_window_before_it_reports_damage() {
    let (_data, settings) = short_run();
    let games = std::fs::read(&settings.data[0]).unwrap();
    std::fs::write(&settings.data[0], [games.repeat(60), vec![0; 7]].concat()).unwrap();
    let builder = Loader::builder(&settings.data)
        .skip(SkipRules::none())
        .batch_size(1000)
        .shuffle_buffer(games.len());
    let stream = |builder: LoaderBuilder| -> Vec<_> {
        let batches = builder.build().unwrap();
        batches
            .map(|batch| batch.map_err(|error| error.to_string()))
            .collect()
    };
    let expected = stream(builder.clone());
    assert!(expected.len() > 66 && expected[expected.len() - 1].is_err());
    assert!(stream(builder.frugal()) == expected);
}

#[test]
fn the_size_of_the_data_is_estimated_from_its_start() {
    let (folder, settings) = short_run();
    let count = entries(40, 3).len() as f64;
    for copies in [1, 100] {
        let settings = Settings {
            data: vec![settings.data[0].clone(); copies],
            ..settings.clone()
        };
        let found = Resources::new(folder.path()).positions_in_a_pass(&settings);
        // Half are skipped, and a fifth held out.
        let share = found.unwrap() as f64 / count / copies as f64;
        assert!((share - 0.4).abs() < 0.03, "{share}");
    }
}

#[test]
fn ranks_agree_on_a_deadline_that_has_passed_and_on_the_best_epoch() {
    let (folder, settings) = short_run();
    let settings = Settings {
        max_epochs: 1000,
        ..settings
    };
    let ends = on_ranks(2, |cluster| {
        let resources = Resources::new(folder.path())
            .with_cluster(cluster)
            .with_deadline(Instant::now(), Stretch::Both)
            .keeping_best(None);
        let mut run = Run::start(small_net(16), settings.clone(), resources).unwrap();
        let outcome = run.train(&AtomicBool::new(false), |_| Ok(())).unwrap();
        (outcome, run.clock(), run.resources().best_epoch().unwrap())
    });
    assert_eq!(ends[0], ends[1]);
    let (outcome, clock, best) = ends[0];
    assert_eq!((outcome, clock.epochs), (Outcome::Finished, 1));
    let saved = open(folder.path()).unwrap();
    let losses = saved.history().iter().filter_map(Epoch::validation_loss);
    assert_eq!(best.validation_loss, losses.reduce(f32::min));
}

#[test]
fn a_damaged_record_is_refused() {
    let (folder, settings) = short_run();
    train_until(
        Run::start(small_net(16), settings, Resources::new(folder.path())).unwrap(),
        1,
    );
    let refusal = |damage: fn(&mut Checkpoint)| {
        let options = checkpoint::Options::default()
            .features(Some(small_net(16).blueprint().features().clone()));
        let mut checkpoint = options
            .open(folder.path().join("last.safetensors"))
            .unwrap();
        damage(&mut checkpoint);
        Saved::try_from(checkpoint).unwrap_err().to_string()
    };
    assert!(refusal(|checkpoint| checkpoint.notes.clear()).contains("no run"));
    assert!(
        refusal(|checkpoint| _ = checkpoint.state.pop_last())
            .contains("output.linear.weight.variance is missing")
    );
    assert!(
        refusal(|checkpoint| _ = checkpoint
            .notes
            .insert("run".into(), r#"{"version":3,"run":0}"#.into()))
        .contains("version 3")
    );
}

#[test]
fn ranks_take_the_steps_of_one_process() {
    let data = entries(6, 1);
    let settings = Settings {
        optimizer: Optimizer::Ranger,
        lr: 1.0,
        w1: 2.0,
        ..Settings::default()
    };
    for compute in [Compute::Fast, Compute::Candle] {
        let train = |cluster: Cluster| {
            let mut trainer = Trainer::new(small_net(16), settings.clone(), compute).unwrap();
            for batch in data.chunks(250).take(4) {
                trainer
                    .step_with(&batch[cluster.share(batch.len())], &cluster)
                    .unwrap();
            }
            (
                trainer.loss_with(&data, &cluster).unwrap(),
                trainer.clock(),
                trainer.into_net().unwrap(),
            )
        };
        let ((loss, clock, net), ranks) = (train(Cluster::alone()), on_ranks(3, train));
        assert!(ranks.iter().all(|rank| *rank == ranks[0]));
        assert!((ranks[0].0 / loss - 1.0).abs() < 1e-5 && ranks[0].1 == clock);
        for (param, tensor) in net.iter() {
            assert!(
                relative_distance(ranks[0].2.tensor(param).values(), tensor.values()) < 1e-4,
                "{compute:?}: {param:?}"
            );
        }
    }
}

#[test]
fn ranks_that_start_from_different_weights_are_refused() {
    let (folder, settings) = short_run();
    on_ranks(2, |cluster| {
        let mut net = small_net(16);
        net.values_mut(crate::model::Param::OutputBias)[0] = cluster.rank() as f32;
        let run = Run::start(
            net,
            settings.clone(),
            Resources::new(folder.path()).with_cluster(cluster),
        );
        assert!(matches!(run, Err(Error::RanksDiffer("weights"))));
    });
}

/// Runs `work` on a thread for each rank.
fn on_ranks<T: Send>(ranks: usize, work: impl Fn(Cluster) -> T + Sync) -> Vec<T> {
    let shared = Arc::new((Barrier::new(ranks), Mutex::new(vec![Vec::new(); ranks])));
    std::thread::scope(|scope| {
        let start = |rank| {
            let (shared, work) = (shared.clone(), &work);
            scope.spawn(move || work(Cluster::new(rank, ranks, Threads { rank, shared })))
        };
        (0..ranks)
            .map(start)
            .collect::<Vec<_>>()
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    })
}

struct Threads {
    rank: usize,
    shared: Arc<(Barrier, Mutex<Vec<Vec<u8>>>)>,
}

impl Transport for Threads {
    fn sum(&self, values: &mut [f32]) {
        let parts = self.gather(bytemuck::cast_slice(values));
        values.fill(0.0);
        for part in parts {
            values
                .iter_mut()
                .zip(part.as_chunks().0)
                .for_each(|(sum, bytes)| *sum += f32::from_ne_bytes(*bytes));
        }
    }

    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let (barrier, parts) = &*self.shared;
        parts.lock().unwrap()[self.rank] = bytes.into();
        barrier.wait();
        let all = parts.lock().unwrap().clone();
        barrier.wait();
        all
    }
}
