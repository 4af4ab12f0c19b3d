//! The `data` commands, as a user runs them.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::{Printed, nnue_tools};
use nnue_core::Generation;
use nnue_testkit::games::{self, Root};
use nnue_testkit::nets::{self, Style};
use nnue_testkit::shapes;
use nnue_train::data::{Entry, GameResult, NO_SCORE, ReadOptions, Reader, Writer};
use snapbox::cmd::{Command, OutputAssert};

/// A folder with `games.binpack` in it.
struct Folder {
    folder: tempfile::TempDir,
    entries: Vec<Entry>,
}

impl Folder {
    fn new() -> Self {
        let games =
            (0..20).flat_map(|seed| games::game(Root::Standard, 100, seed).into_iter().zip(0..));
        let entries = games.map(|((chess, mv), ply)| {
            let score = if ply == 7 {
                NO_SCORE
            } else {
                3 * ply as i16 - 120
            };
            Entry::from_chess(&chess, Some(mv), score, ply, GameResult::Draw).unwrap()
        });
        let new = Self {
            folder: tempfile::tempdir().unwrap(),
            entries: entries.collect(),
        };
        let mut writer = Writer::create(new.path("games.binpack"), None, None::<&Path>).unwrap();
        new.entries
            .iter()
            .try_for_each(|entry| writer.write(entry))
            .unwrap();
        writer.commit().unwrap();
        new
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn read(&self, name: &str) -> Vec<Entry> {
        Reader::open(self.path(name), &ReadOptions::default())
            .unwrap()
            .map(Result::unwrap)
            .collect()
    }

    fn command(&self, line: &str) -> Command {
        nnue_tools()
            .current_dir(self.folder.path())
            .arg("data")
            .args(line.split(' '))
    }

    fn run(&self, line: &str) -> OutputAssert {
        self.command(line).assert()
    }

    fn file_count(&self) -> usize {
        fs::read_dir(self.folder.path()).unwrap().count()
    }
}

#[test]
fn conversions_lead_back_to_the_same_bytes() {
    let folder = Folder::new();
    folder.run("convert games.binpack a.plain.gz").success();
    folder.run("convert a.plain.gz -o b.bin.zst").success();
    let piped = folder
        .command("convert - - --to binpack")
        .stdin(folder.bytes("b.bin.zst"))
        .assert()
        .success();
    assert!(piped.get_output().stdout == folder.bytes("games.binpack"));
    folder
        .run("convert games.binpack c.bullet")
        .success()
        .says(&["left out 20 entries without a score"]);
}

#[test]
fn nothing_is_replaced_by_accident() {
    let folder = Folder::new();
    folder.run("convert games.binpack a.bin").success();
    folder
        .run("convert games.binpack games.binpack a.bin")
        .code(2);
    folder
        .run("convert games.binpack ./games.binpack")
        .code(1)
        .says(&["also an input"]);
    folder.run("convert games.binpack").code(2);
}

#[test]
fn a_forgotten_output_costs_no_input() {
    let folder = Folder::new();
    let games = folder.bytes("games.binpack");
    folder
        .run("filter games.binpack quiet.binpack --no-chance-skipping")
        .success();
    // Other bytes, more bytes and fewer bytes than `convert` would write.
    for held in [
        folder.bytes("quiet.binpack"),
        games.repeat(2),
        games[..100].to_vec(),
    ] {
        fs::write(folder.path("b.binpack"), &held).unwrap();
        for command in [
            "convert",
            "convert --to plain",
            "filter --no-skipping quiet.binpack",
            "shuffle quiet.binpack",
        ] {
            folder
                .run(&format!("{command} games.binpack b.binpack"))
                .code(2)
                .says(&["-o b.binpack"]);
            assert!(folder.bytes("b.binpack") == held);
        }
    }
    assert_eq!(folder.file_count(), 3);
    folder.run("convert games.binpack -o b.binpack").success();
    assert!(folder.bytes("b.binpack") == games);
}

#[test]
fn a_command_can_be_run_again() {
    let folder = Folder::new();
    for line in [
        "convert games.binpack a.binpack",
        "convert games.binpack a.binpack b.bin.gz",
        "convert games.binpack a.binpack c.plain.zst",
        "shuffle games.binpack a.binpack d.binpack",
    ] {
        folder.run(line).success().says(&["wrote"]);
        folder.run(line).success().says(&["up to date"]);
    }
    // Trying other flags on one input is no mistake.
    folder
        .run("shuffle games.binpack d.binpack --seed 1")
        .success()
        .says(&["wrote"]);
    // Neither another kind of file nor an empty one is taken for an input.
    fs::write(folder.path("e.binpack"), "").unwrap();
    for name in ["b.bin.gz", "e.binpack"] {
        folder
            .run(&format!("convert games.binpack {name}"))
            .success();
        assert!(folder.read(name) == folder.entries);
    }
}

#[test]
fn bad_input_leaves_no_output() {
    let folder = Folder::new();
    let whole = folder.bytes("games.binpack");
    fs::write(
        folder.path("cut.binpack"),
        [&whole[..], &whole[..100]].concat(),
    )
    .unwrap();
    fs::write(
        folder.path("text.bin"),
        "fen 4k3/8/8/8/8/8/8/4K3 w - - 0 1\n",
    )
    .unwrap();
    fs::write(folder.path("empty.bin"), "").unwrap();
    let place = format!("cut.binpack, chunk at offset {}: truncated", whole.len());
    for command in ["convert", "filter", "shuffle", "shuffle --interleave"] {
        folder
            .run(&format!("{command} cut.binpack out.bin"))
            .code(1)
            .says(&[&place, "--skip-corrupt"]);
        folder
            .run(&format!("{command} games.binpack text.bin out.bin"))
            .code(1)
            .says(&["text.bin: this is .plain text"]);
        folder
            .run(&format!("{command} empty.bin out.bin"))
            .code(1)
            .says(&["empty.bin"]);
    }
    folder
        .run("filter games.binpack out.bin --no-skipping --early_fen_skipping 999")
        .code(1)
        .says(&["reject everything"]);
    assert_eq!(folder.file_count(), 4);

    folder
        .run("convert cut.binpack out.bin --skip-corrupt")
        .success()
        .says(&[&place, "dropped 100 bytes"]);
    assert!(folder.read("out.bin") == folder.entries);
}

#[test]
fn check_reports_every_problem_of_every_file() {
    let folder = Folder::new();
    folder.run("convert games.binpack bad.bin").success();
    let mut bytes = folder.bytes("bad.bin");
    bytes[40..80].fill(0);
    // The fourth record's move becomes a8 to a1.
    bytes[120 + 34..][..2].copy_from_slice(&(56_u16 << 6).to_le_bytes());
    fs::write(folder.path("bad.bin"), bytes).unwrap();

    folder.run("check games.binpack").success();
    let run = folder
        .run("check bad.bin missing.bin games.binpack")
        .code(1);
    run.says(&[
        "bad.bin, record 2 at offset 40",
        "the move a8a1",
        "2 files failed",
    ]);
    assert!(
        run.out().starts_with("bad.bin: 2 problems") && run.out().contains("games.binpack: ok")
    );
}

#[test]
fn stats_count_and_draw() {
    let folder = Folder::new();
    let json = folder
        .run("stats games.binpack games.binpack --json")
        .success()
        .json();
    assert_eq!(
        [&json["entries"], &json["games"], &json["no_score"]],
        [2 * folder.entries.len(), 40, 40]
    );

    let text = "4k3/8/8/8/8/8/4P3/4K3 w | 150 | 1.0\n4k3/8/8/8/8/8/4P3/4K3 b | 99 | 0.5\n4k3/8/8/8/8/8/8/4K3 w | 0 | 0.5";
    folder
        .command("stats -")
        .stdin(text)
        .assert()
        .success()
        .stdout_eq(snapbox::str![[r"
Entries               3
Games                 3
Chains                3
Mean ply            0.3
Without a score       0   0.0%
In check              0   0.0%
Captures              0   0.0%
None of the three     3 100.0%

Result for the side to move
            draw      2  66.7% ████████████████████████████████████████
             win      1  33.3% ████████████████████

Score for the side to move
   -100 to    99      2  66.7% ████████████████████████████████████████
    100 to   299      1  33.3% ████████████████████

Pieces
               2      1  33.3% ████████████████████
               3      2  66.7% ████████████████████████████████████████

"]]);
}

#[test]
fn filter_drops_or_marks() {
    let folder = Folder::new();
    let keeps = |entry: &Entry| {
        entry.score() != NO_SCORE && entry.ply() > 4 && !entry.is_check() && !entry.is_capture()
    };
    let flags = "--random-fen-skipping 0 --no-wld-fen-skipping --no-piece-count-skipping";
    folder
        .run(&format!(
            "filter games.binpack a.bin {flags} --early-fen-skipping 4"
        ))
        .success();
    assert!(
        folder
            .read("a.bin")
            .iter()
            .eq(folder.entries.iter().filter(|entry| keeps(entry)))
    );

    folder
        .run("filter games.binpack b.bin --no-chance-skipping --early-fen-skipping 4 --mark")
        .success();
    let marked = folder.entries.iter().map(|entry| {
        if keeps(entry) {
            *entry
        } else {
            entry.with_score(NO_SCORE)
        }
    });
    assert!(folder.read("b.bin").into_iter().eq(marked));
}

#[test]
fn shuffle_keeps_every_entry_and_follows_its_seed() {
    let folder = Folder::new();
    // More than a mebibyte of entries.
    fs::write(
        folder.path("many.binpack"),
        folder.bytes("games.binpack").repeat(12),
    )
    .unwrap();
    for (name, seed) in [("a.bin", 1), ("b.bin", 1), ("c.bin", 2)] {
        folder
            .run(&format!(
                "shuffle many.binpack games.binpack {name} --memory 1M --seed {seed}"
            ))
            .success();
    }
    assert!(
        folder.bytes("a.bin") == folder.bytes("b.bin")
            && folder.bytes("a.bin") != folder.bytes("c.bin")
    );
    let sorted = |mut entries: Vec<Entry>| {
        entries.sort_by_cached_key(|entry| format!("{entry:?}"));
        entries
    };
    assert!(sorted(folder.read("a.bin")) == sorted(folder.entries.repeat(13)));
    assert_eq!(folder.file_count(), 5);
}

#[test]
fn rescore_gives_the_nets_values_and_keeps_marks() {
    let folder = Folder::new();
    let tensors = nets::random(shapes::stockfish(Generation::G, 32), Style::Lively, 1);
    fs::write(folder.path("net.nnue"), tensors.to_bytes()).unwrap();
    let network = nets::load(&tensors);
    for (flags, all) in [("--threads 2", false), ("--all", true)] {
        folder
            .run(&format!(
                "rescore games.binpack out.binpack --net net.nnue {flags}"
            ))
            .success();
        let expected = folder.entries.iter().map(|entry| match entry.score() {
            NO_SCORE if !all => *entry,
            _ => entry.with_score(network.evaluate(&entry.board()).value() as i16),
        });
        assert!(folder.read("out.binpack").into_iter().eq(expected));
    }
    folder
        .run("rescore games.binpack net.nnue --to bin --net net.nnue")
        .code(1)
        .says(&["also an input"]);
}
