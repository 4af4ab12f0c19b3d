//! Loading, refreshing, updating, the forward pass and whole searches, against nnue-rs.
//!
//! A benchmark is named `OPERATION/NET/LIBRARY`. docs/testing.md says what each one times.

use std::{fs, hint::black_box, path::Path, time::Duration};

use criterion::{Bencher, Criterion, SamplingMode, Throughput};
use nnue_benches::{
    Follower, Tree, assert_agreement,
    peer::{self, View},
    replay,
};
use nnue_core::{Accumulator, Board, Color, Evaluator, Loader, Network};
use nnue_rs::Board as _;
use nnue_testkit::{
    fixtures,
    games::{self, Root},
    nets::{self, Style},
    shapes,
    walk::{self, Step},
};
use shakmaty::{Chess, Move, Position, Role};

const SEARCH_WALK: &[u8] = include_bytes!("../../nnue-tools/walks/search.walk.zst");
const BULLET_NET: &str = "hidden=1024,output-buckets=8,mirrored";

/// A move, other than the king's, in both libraries' types.
struct Sample {
    mv: Move,
    positions: [Chess; 2],
    boards: [Board; 2],
}

struct Inputs {
    samples: Vec<Sample>,
    trees: Vec<Tree>,
    evaluations: usize,
}

impl Inputs {
    fn new() -> Self {
        let moves = (0..4).flat_map(|seed| games::game(Root::Standard, 80, seed));
        let samples = moves
            .filter(|(_, mv)| mv.role() != Role::King)
            .map(|(before, mv)| {
                let positions = [before.clone(), before.play(mv).unwrap()];
                let boards = positions
                    .each_ref()
                    .map(|position| position.try_into().unwrap());
                Sample {
                    mv,
                    positions,
                    boards,
                }
            });
        let text = zstd::decode_all(SEARCH_WALK).unwrap();
        let walks = walk::parse(str::from_utf8(&text).unwrap());
        let steps = walks.iter().flat_map(|walk| &walk.steps);
        Self {
            samples: samples.step_by(4).collect(),
            trees: walks.iter().map(Tree::from).collect(),
            evaluations: steps.filter(|&&step| step == Step::Evaluate).count(),
        }
    }
}

/// Runs the benchmarks of one library on one net.
struct Suite<'a> {
    criterion: &'a mut Criterion,
    inputs: &'a Inputs,
    name: String,
}

impl Suite<'_> {
    /// Times `operation` on the samples in turn, each with what was prepared for it.
    fn per_sample<T, R>(
        &mut self,
        group: &str,
        prepared: &[T],
        mut operation: impl FnMut(&Sample, &T) -> R,
    ) {
        let mut samples = self.inputs.samples.iter().zip(prepared).cycle();
        self.criterion
            .benchmark_group(group)
            .bench_function(&self.name, |bencher| {
                bencher.iter(|| {
                    samples
                        .next()
                        .map(|(sample, prepared)| operation(sample, prepared))
                });
            });
    }

    /// For what takes milliseconds.
    fn slow(&mut self, group: &str, elements: usize, routine: impl FnMut(&mut Bencher<'_>)) {
        let mut group = self.criterion.benchmark_group(group);
        group.sampling_mode(SamplingMode::Flat).sample_size(10);
        group
            .throughput(Throughput::Elements(elements as u64))
            .bench_function(&self.name, routine);
    }

    fn load<T>(&mut self, load: impl Fn() -> T) {
        self.slow("load", 1, |bencher| {
            bencher.iter_batched(|| (), |()| load(), criterion::BatchSize::PerIteration);
        });
    }

    fn walk(&mut self, follower: &mut impl Follower) {
        let inputs = self.inputs;
        self.slow("walk", inputs.evaluations, |bencher| {
            bencher.iter(|| replay(follower, &inputs.trees, |value| _ = black_box(value)));
        });
    }

    fn nnue_core(&mut self, network: &Network<'_>) {
        let refresh = |sums: &mut [Accumulator<'_>; 2], board: &Board| {
            for side in Color::ALL {
                sums[side as usize].refresh(board, side);
            }
        };
        let new = || Color::ALL.map(|_| Accumulator::new(network));
        let parents = self.inputs.samples.iter().map(|sample| {
            let mut sums = new();
            refresh(&mut sums, &sample.boards[0]);
            sums
        });
        let (parents, mut child) = (parents.collect::<Vec<_>>(), new());
        let (features, mut removed, mut added) =
            (network.architecture().features(), Vec::new(), Vec::new());

        self.per_sample("refresh", &parents, |sample, _| {
            refresh(&mut child, &sample.boards[0]);
        });
        self.per_sample(
            "update",
            &parents,
            |Sample {
                 boards: [before, after],
                 ..
             },
             parent| {
                for side in Color::ALL {
                    removed.clear();
                    added.clear();
                    features.changed_rows(
                        before,
                        after,
                        side,
                        |row| removed.push(row),
                        |row| added.push(row),
                    );
                    child[side as usize].update_from(&parent[side as usize], &removed, &added);
                }
            },
        );
        self.per_sample("forward", &parents, |sample, [white, black]| {
            Accumulator::evaluate(white, black, &sample.boards[0])
        });
        self.walk(&mut Evaluator::new(network, &Board::start()));
    }

    fn nnue_rs(&mut self, network: &nnue_rs::Network) {
        let parents = self
            .inputs
            .samples
            .iter()
            .map(|sample| network.accumulator(&View(&sample.positions[0])));
        let (parents, mut child) = (parents.collect::<Vec<_>>(), network.empty_accumulator());

        self.per_sample("refresh", &parents, |sample, _| {
            network.refresh(&View(&sample.positions[0]), &mut child);
        });
        self.per_sample("update", &parents, |sample, parent| {
            peer::update(
                network,
                sample.positions.each_ref(),
                sample.mv,
                parent,
                &mut child,
            );
        });
        self.per_sample("forward", &parents, |sample, sums| {
            network.evaluate_accumulator(sums, View(&sample.positions[0]).side_to_move())
        });
        self.walk(&mut peer::Stack::new(network));
    }
}

fn bench_net(criterion: &mut Criterion, inputs: &Inputs, name: &str, loader: &Loader, path: &Path) {
    let network = loader.open(path).unwrap();
    let mut suite = Suite {
        criterion,
        inputs,
        name: format!("{name}/nnue-core"),
    };
    suite.load(|| loader.open(path).unwrap());
    suite.nnue_core(&network);

    let open_peer = || nnue_rs::Network::from_file(&path.to_string_lossy());
    let Ok(peer) = open_peer() else {
        return eprintln!("nnue-rs does not load {name}");
    };
    let mut evaluator = Evaluator::new(&network, &Board::start());
    assert_agreement(
        &mut evaluator,
        &mut peer::Stack::new(&peer),
        &inputs.trees[..1],
    );
    suite.name = format!("{name}/nnue-rs");
    suite.load(|| open_peer().unwrap());
    suite.nnue_rs(&peer);
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    let inputs = Inputs::new();
    for (name, _) in fixtures::official_nets() {
        match fixtures::find_net(name) {
            Some(path) => bench_net(&mut criterion, &inputs, name, &Loader::new(), &path),
            None => eprintln!("skipping {name}: get it with `nnue-tools fetch {name}`"),
        }
    }
    let bullet = shapes::bullet(BULLET_NET);
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, nets::random(bullet, Style::Lively, 1).to_bytes()).unwrap();
    bench_net(
        &mut criterion,
        &inputs,
        "bullet",
        &nets::loader(&bullet),
        file.path(),
    );
    criterion.final_summary();
}
