//! The loader: order, resuming, splitting and failing.

use std::collections::HashSet;
use std::path::PathBuf;

use nnue_core::Color;
use nnue_core::features::FeatureSet;
use nnue_train::data::{
    Batch, Compression, Entry, ErrorKind, Format, GameResult, Loader, LoaderBuilder, NO_SCORE,
    SkipRules, Split,
};

use crate::support::{
    Folder, assert_says, chunked, compress, encode, entries, multiset, play, scored, skipping,
};

/// Files that seek and files that do not, and the entries in them.
fn mixed_files(folder: &Folder) -> (Vec<PathBuf>, Vec<Entry>) {
    let parts = [entries(40, 1), entries(10, 2), entries(4, 3), entries(3, 4)];
    let zipped = zstd::encode_all(&chunked(&parts[1], 2)[..], 1).unwrap();
    let files = vec![
        folder.file("a.binpack", chunked(&parts[0], 3)),
        folder.file("b.binpack.zst", zipped),
        folder.file("c.bin", encode(&parts[2], Format::Bin)),
        folder.file(
            "d.plain.gz",
            compress(&parts[3], Format::Plain, Compression::Gzip),
        ),
        folder.file("empty.bin", ""),
    ];
    (files, parts.concat())
}

fn batches(settings: LoaderBuilder, count: usize) -> Vec<Batch> {
    settings
        .build()
        .unwrap()
        .take(count)
        .map(Result::unwrap)
        .collect()
}

fn one_pass(settings: LoaderBuilder) -> Vec<Entry> {
    let batches = batches(settings.skip(SkipRules::none()), usize::MAX);
    batches.iter().flat_map(Batch::entries).copied().collect()
}

#[test]
fn one_pass_gives_every_scored_entry_once() {
    let folder = Folder::new();
    let (files, all) = mixed_files(&folder);
    for buffer in [0, 1000, 1 << 20] {
        let loaded = one_pass(
            Loader::builder(&files)
                .batch_size(64)
                .shuffle_buffer(buffer),
        );
        assert!(multiset(&loaded) == multiset(&scored(&all)));
        let in_order = loaded
            .windows(2)
            .filter(|pair| pair[1].ply() == pair[0].ply() + 1)
            .count();
        assert!(in_order < loaded.len() / 20);
    }
}

#[test]
fn batches_depend_on_the_seed_and_not_on_the_threads() {
    let folder = Folder::new();
    let settings = Loader::builder(mixed_files(&folder).0)
        .batch_size(32)
        .shuffle_buffer(100)
        .cyclic(true);
    let expected = batches(settings.clone().threads(1), 40);
    assert!(expected.iter().all(|batch| batch.len() == 32));
    for threads in [2, 7] {
        assert!(batches(settings.clone().threads(threads), 40) == expected);
    }
    assert!(batches(settings.seed(1), 1)[0] != expected[0]);
}

#[test]
fn resuming_at_any_batch_is_like_not_stopping() {
    let folder = Folder::new();
    let files = mixed_files(&folder).0;
    for (buffer, cyclic) in [(1500, true), (1 << 20, true), (1500, false)] {
        let settings = Loader::builder(&files)
            .skip(SkipRules::fixed().random(1))
            .batch_size(500)
            .shuffle_buffer(buffer)
            .cyclic(cyclic);
        let expected = batches(settings.clone(), 30);
        let mut saved = serde_json::to_string(&settings.clone().build().unwrap().state()).unwrap();
        for (index, expected) in expected
            .iter()
            .map(Some)
            .chain((!cyclic).then_some(None))
            .enumerate()
        {
            let state = serde_json::from_str(&saved).unwrap();
            let mut loader = settings
                .clone()
                .threads(1 + index % 3)
                .resume(state)
                .build()
                .unwrap();
            assert!(
                loader.next().transpose().unwrap().as_ref() == expected,
                "batch {index}"
            );
            saved = serde_json::to_string(&loader.state()).unwrap();
        }
    }
    let state = Loader::builder(&files).build().unwrap().state();
    let error = Loader::builder(&files[1..])
        .resume(state)
        .build()
        .err()
        .unwrap();
    assert_says(&error, &["other files"]);
}

#[test]
fn rows_are_the_feature_sets_with_the_side_to_move_first() {
    let folder = Folder::new();
    let file = folder.file("a.binpack", encode(&entries(4, 5), Format::Binpack));
    for name in [
        "HalfKP",
        "HalfKA",
        "HalfKAv2_hm",
        "HalfKP+HalfKA",
        "Full_Threats",
    ] {
        let features: FeatureSet = name.parse().unwrap();
        let batch = &batches(
            Loader::builder([&file])
                .features(features)
                .skip(SkipRules::none()),
            1,
        )[0];
        for (index, entry) in batch.entries().iter().enumerate() {
            let board = entry.board();
            let expected = [board.side_to_move(), !board.side_to_move()].map(|side| {
                let mut rows = Vec::new();
                features.active_rows(&board, side, |row| rows.push(row.index() as u32));
                rows
            });
            assert_eq!(batch.rows(index), expected);
        }
        assert_arrays_hold_the_entries(batch, &features);
    }
}

fn assert_arrays_hold_the_entries(batch: &Batch, features: &FeatureSet) {
    let (entries, width) = (batch.entries(), batch.width());
    let mut longest = 0;
    for side in [Color::White, Color::Black] {
        let mut expected = Vec::new();
        for (index, entry) in entries.iter().enumerate() {
            features.active_rows(&entry.board(), side, |row| {
                expected.push(row.index() as i32);
            });
            longest = longest.max(expected.len() - index * width);
            expected.resize((index + 1) * width, -1);
        }
        assert!(batch.indices(side) == expected);
    }
    assert_eq!(width, longest.next_multiple_of(32));

    let column = |value: fn(&Entry) -> f32| entries.iter().map(value).collect::<Vec<_>>();
    let is_white = |entry: &Entry| f32::from(entry.board().side_to_move() == Color::White);
    let outcome = |entry: &Entry| match entry.result() {
        GameResult::Win => 1.0,
        GameResult::Draw => 0.5,
        GameResult::Loss => 0.0,
    };
    assert_eq!(batch.white_to_move(), column(is_white));
    assert_eq!(batch.scores(), column(|entry| entry.score().into()));
    assert_eq!(batch.outcomes(), column(outcome));
    let counts = entries
        .iter()
        .map(|entry| entry.board().piece_count() as i32);
    assert_eq!(batch.piece_counts(), counts.collect::<Vec<_>>());
}

#[test]
fn a_batch_without_features_or_entries_has_no_rows() {
    let batch = Batch::new(entries(1, 5), None);
    assert_eq!((batch.width(), batch.rows(0)), (0, [&[][..]; 2]));
    assert!(batch.indices(Color::Black).is_empty());
    assert_eq!(batch.scores().len(), batch.len());
    for name in ["HalfKP", "Full_Threats"] {
        let empty = Batch::new(Vec::new(), Some(&name.parse().unwrap()));
        assert!(empty.indices(Color::White).is_empty() && empty.outcomes().is_empty());
    }
}

#[test]
fn splits_and_shards_divide_whole_games() {
    let folder = Folder::new();
    // Each entry's score is its game's number. Dropping captures breaks the games' chains.
    let all: Vec<_> = play(300, 6, |game| game as i16)
        .iter()
        .map(|it| it.entry)
        .filter(|it| !it.is_capture())
        .collect();
    for format in [Format::Binpack, Format::Bin, Format::Plain] {
        let settings = Loader::builder([folder.file(&format!("a.{format}"), encode(&all, format))]);
        let parts = [
            settings.clone().split(Split::Validation(0.1)).seed(9),
            settings.clone().split(Split::Training(0.1)).shard(0, 2),
            settings.clone().split(Split::Training(0.1)).shard(1, 2),
        ]
        .map(one_pass);
        assert!(multiset(&parts.concat()) == multiset(&all), "{format}");
        let games = parts.map(|part| part.iter().map(Entry::score).collect::<HashSet<_>>().len());
        assert_eq!(games.iter().sum::<usize>(), 300, "{format}");
        assert!(
            games[0].abs_diff(30) < 5 && games[1].abs_diff(games[2]) < 15,
            "{format}: {games:?}"
        );
    }
}

#[test]
fn nothing_to_load_is_an_error_with_the_reason() {
    let folder = Folder::new();
    let game = entries(1, 7);
    let unscored: Vec<_> = game
        .iter()
        .map(|entry| entry.with_score(NO_SCORE))
        .collect();
    let of = |name, entries: &[Entry]| {
        Loader::builder([folder.file(name, encode(entries, Format::Binpack))]).cyclic(true)
    };
    for (settings, reason) in [
        (of("a.binpack", &[]), "a.binpack: there are no entries"),
        (of("b.binpack", &unscored), "have no score"),
        (
            of("c.binpack", &game).skip(SkipRules::none().early_ply(Some(999))),
            "early-fen-skipping",
        ),
        (
            of("d.binpack", &game).skip(SkipRules::none().random(u32::MAX)),
            "next to no chance",
        ),
        (
            of("e.binpack", &game).split(Split::Validation(0.0)),
            "too few games",
        ),
    ] {
        let error = settings.build().err().unwrap();
        assert_eq!(error.kind(), ErrorKind::NoEntries);
        assert_says(&error, &[reason]);
    }
}

#[test]
fn sizes_beyond_the_limits_are_refused() {
    let settings = Loader::builder(["never opened"]);
    for settings in [
        settings.clone().batch_size(0),
        settings.clone().batch_size(usize::MAX),
        settings.clone().shuffle_buffer(usize::MAX),
        settings.clone().threads(1 << 20),
        settings.clone().shard(2, 2),
        settings.split(Split::Training(f64::NAN)),
    ] {
        assert_eq!(settings.build().err().unwrap().kind(), ErrorKind::Settings);
    }
}

#[test]
fn an_error_on_a_thread_reaches_the_caller() {
    let folder = Folder::new();
    let good = chunked(&entries(20, 8), 1);
    let mut bad = good.clone();
    bad[8 + 28] |= 0xc0;
    // Far enough in that the first look at the file does not meet it.
    let file = folder.file("a.binpack", [good.clone(), bad].concat());
    let settings = Loader::builder([&file])
        .skip(SkipRules::none())
        .batch_size(100)
        .shuffle_buffer(0)
        .cyclic(true);
    let mut loader = settings.clone().build().unwrap();
    assert_says(
        &loader.find_map(Result::err).unwrap(),
        &[&format!("chunk at offset {}", good.len())],
    );
    assert!(loader.next().is_none());

    let (options, reports) = skipping();
    assert_eq!(batches(settings.read_options(options), 200).len(), 200);
    assert_eq!(reports.lock().unwrap().len(), 1);
}

#[test]
fn a_file_that_changes_while_loading_is_an_error() {
    let folder = Folder::new();
    let file = folder.file("a.bin", encode(&entries(3, 9), Format::Bin));
    let mut loader = Loader::builder([&file])
        .batch_size(8)
        .cyclic(true)
        .build()
        .unwrap();
    folder.file("a.bin", "");
    assert_says(
        &loader.find_map(Result::err).unwrap(),
        &["a.bin", "changed"],
    );
}

#[test]
fn dropping_a_loader_with_a_full_queue_ends_its_reading() {
    let folder = Folder::new();
    let file = folder.file("a.bin", encode(&entries(3, 9), Format::Bin));
    let (options, reports) = skipping();
    let mut loader = Loader::builder([file])
        .read_options(options)
        .batch_size(8)
        .shuffle_buffer(0)
        .cyclic(true)
        .build()
        .unwrap();
    loader.next().unwrap().unwrap();
    drop(loader);
    // Every thread holds the callback, and with it these reports.
    let released = (0..6000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(5));
        std::sync::Arc::strong_count(&reports) == 1
    });
    assert!(released);
}
