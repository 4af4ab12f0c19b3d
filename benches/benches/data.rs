//! Decoding `.binpack` and viriformat against the crates `sfbinpack` and `viriformat`, and the
//! loader on one thread and on two.
//!
//! The data is `data/small.binpack` under `NNUE_FIXTURES`. Without that it is random games, which
//! are good for trying the benchmark but not for figures.

use std::hint::black_box;
use std::path::{Path, PathBuf};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use nnue_core::features::PieceBlock;
use nnue_testkit::games::{self, Root};
use nnue_train::data::{
    Compression, Entry, Format, GameResult, Loader, ReadOptions, Reader, SkipRules, Writer,
};
use sfbinpack::{ChunkReader, CompressedTrainingDataEntryReader};

const BATCH_SIZE: usize = 16384;

fn data() -> Vec<u8> {
    if let Some(folder) = std::env::var_os("NNUE_FIXTURES") {
        let path = PathBuf::from(folder).join("data/small.binpack");
        return std::fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    }
    eprintln!("NNUE_FIXTURES is not set: using random games");
    let mut writer = Writer::new(Vec::new(), "games", Format::Binpack, Compression::None).unwrap();
    for seed in 0..500 {
        for ((chess, mv), ply) in games::game(Root::Standard, 200, seed).into_iter().zip(0..) {
            let entry = Entry::from_chess(&chess, Some(mv), ply as i16 % 50, ply, GameResult::Draw);
            writer.write(&entry.unwrap()).unwrap();
        }
    }
    writer.finish().unwrap()
}

fn ours(bytes: &[u8]) -> impl Iterator<Item = Entry> {
    Reader::new(bytes, "data", &ReadOptions::default())
        .unwrap()
        .map(Result::unwrap)
}

fn theirs(bytes: &[u8]) -> impl Iterator<Item = sfbinpack::TrainingDataEntry> {
    let mut reader = CompressedTrainingDataEntryReader::from_slice(bytes).unwrap();
    std::iter::from_fn(move || reader.has_next().then(|| reader.next()))
}

/// Checks that both libraries decode the same entries, and counts them.
fn count_agreeing(bytes: &[u8]) -> u64 {
    // The libraries derive the move number differently.
    let position = |fen: String| fen.rsplit_once(' ').unwrap().0.to_owned();
    let ours = ours(bytes).map(|it| (position(it.fen()), it.score(), it.ply(), it.result() as i16));
    let theirs =
        theirs(bytes).map(|it| (position(it.pos.fen().unwrap()), it.score, it.ply, it.result));
    let mut count = 0;
    assert!(ours.inspect(|_| count += 1).eq(theirs));
    count
}

fn decode(criterion: &mut Criterion) {
    let bytes = data();
    let mut group = criterion.benchmark_group("decode");
    group.throughput(Throughput::Elements(count_agreeing(&bytes)));
    group.bench_function("nnue-train", |bencher| {
        bencher.iter(|| ours(&bytes).map(black_box).count());
    });
    group.bench_function("sfbinpack", |bencher| {
        bencher.iter(|| theirs(&bytes).map(black_box).count());
    });
    // Its lowest level, which is handed the payload of the file's one chunk.
    group.bench_function("sfbinpack-chunk", |bencher| {
        bencher.iter(|| {
            let (payload, mut reader) = (&bytes[8..], ChunkReader::default());
            while reader.has_next(payload) {
                black_box(reader.next(payload));
            }
        });
    });
}

/// The same games in viriformat. Each side gives every position, with its score.
fn decode_viri(criterion: &mut Criterion) {
    let mut writer = Writer::new(Vec::new(), "games", Format::Viri, Compression::None).unwrap();
    ours(&data()).for_each(|entry| writer.write(&entry).unwrap());
    let (count, bytes) = (writer.written(), writer.finish().unwrap());
    let theirs = || {
        let (mut rest, mut moves, mut count) = (&bytes[..], Vec::new(), 0);
        while !rest.is_empty() {
            let game = viriformat::dataformat::Game::deserialise_from(&mut rest, moves).unwrap();
            game.visit_positions(|board, score| {
                black_box((board, score));
                count += 1;
            });
            moves = game.into_move_buffer();
        }
        count
    };
    assert_eq!([ours(&bytes).count() as u64, theirs()], [count; 2]);

    let mut group = criterion.benchmark_group("decode-viri");
    group.throughput(Throughput::Elements(count));
    group.bench_function("nnue-train", |bencher| {
        bencher.iter(|| ours(&bytes).map(black_box).count());
    });
    group.bench_function("viriformat", |bencher| bencher.iter(theirs));
}

/// One pass from start to end, so that nothing is loaded ahead while the clock is stopped.
fn one_pass(file: &Path, rules: SkipRules, threads: usize) -> usize {
    let settings = Loader::builder([file])
        .features(PieceBlock::HALF_KA_V2_HM)
        .batch_size(BATCH_SIZE);
    let loader = settings.skip(rules).threads(threads).build().unwrap();
    loader.map(|batch| black_box(batch.unwrap()).len()).sum()
}

fn load(criterion: &mut Criterion) {
    const COPIES: usize = 25;
    let bytes = data();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("data.binpack");
    std::fs::write(&file, bytes.repeat(COPIES)).unwrap();

    let mut group = criterion.benchmark_group("load");
    group
        .sample_size(10)
        .throughput(Throughput::Elements((COPIES * ours(&bytes).count()) as u64));
    for (name, rules) in [
        ("no-skipping", SkipRules::none()),
        ("default-skipping", SkipRules::default()),
    ] {
        for threads in [1, 2] {
            group.bench_function(format!("{name}/{threads}"), |bencher| {
                bencher.iter(|| one_pass(&file, rules, threads));
            });
        }
    }
}

criterion_group!(benches, decode, decode_viri, load);
criterion_main!(benches);
