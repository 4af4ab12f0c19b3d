//! Games, tables and books as users have them, and what the commands say about them.

mod common;

use std::fs;
use std::io::Write;

use common::{Printed, nnue_tools};
use nnue_train::data::{Entry, ReadOptions, Reader};
use snapbox::cmd::{Command, OutputAssert};

const ENDING: &str = "4k3/8/8/8/8/8/4P3/R3K3 w - -";

struct Folder(tempfile::TempDir);

impl Folder {
    fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(name), contents).unwrap();
        Self(folder)
    }

    fn command(&self, line: &str) -> Command {
        nnue_tools()
            .current_dir(self.0.path())
            .args(line.split(' '))
    }

    fn run(&self, line: &str) -> OutputAssert {
        self.command(line).assert()
    }

    fn read(&self, name: &str) -> Vec<Entry> {
        let reader = Reader::open(self.0.path().join(name), &ReadOptions::default());
        reader.unwrap().map(Result::unwrap).collect()
    }

    fn scores(&self, name: &str) -> Vec<i16> {
        self.read(name).iter().map(Entry::score).collect()
    }
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_command_accounts_for_the_games() {
    let games = "1. e4 {+0.50/9} e5 {cp=-20} 1-0\n1. d4 *\n[Termination \"time forfeit\"] 1. c4 {+0.25/9} 0-1";
    let folder = Folder::with("a.pgn", games);
    for command in [
        "convert a.pgn -o b.bin",
        "stats a.pgn",
        "check a.pgn",
        "filter a.pgn -o b.bin --no-skipping",
        "shuffle a.pgn -o b.bin --memory 1M",
        "shuffle a.pgn -o b.bin --interleave",
    ] {
        folder.run(&format!("data {command}")).success().says(&[
            "a.pgn: read 3 games, giving 3 entries, 1 of them without a score",
            "dropped 1 game: 1 unfinished",
            "kept 1 game: 1 forfeited on time",
            "--skip-forfeits",
            "such as `{cp=-20}` in the game at line 1",
        ]);
    }
    (folder
        .run("data convert a.pgn -o b.bin --skip-forfeits")
        .success())
    .says(&["dropped 2 games: 1 unfinished, 1 forfeited on time"]);
    assert_eq!(folder.scores("b.bin"), [104, 32002]);
}

#[test]
fn an_ambiguous_file_is_met_with_the_flag_that_settles_it() {
    let folder = Folder::with("a.pgn", "1. e4 {+2.00/9} e5 {+2.00/9} 2. d4 {+3.00/9} 1-0");
    folder
        .run("data convert a.pgn b.bin")
        .success()
        .says(&["--scores white"]);
    let settled = folder
        .run("data convert a.pgn b.bin --scores white")
        .success();
    assert!(!settled.err().contains("warning"));
    assert_eq!(folder.scores("b.bin"), [416, -416, 624]);

    let folder = Folder::with("a.csv", "4k3/8/8/8/8/8/4P3/R3K3 b - - 0 1,900,1\n");
    for command in ["data convert a.csv b.txt", "data check a.csv"] {
        folder
            .run(command)
            .code(1)
            .says(&["a.csv", "--scores and --results"]);
    }
    let convert = "data convert a.csv - --to bullet-text --scores white --results mover";
    folder.run(convert).success().says(&["--draw-value"]);
    let line = folder
        .run(&format!("{convert} --draw-value 1"))
        .success()
        .out();
    assert!(line.ends_with("| 900 | 0.5\n"), "{line}");
}

#[test]
fn placeholders_do_not_become_labels_where_nothing_would_show_them() {
    let folder = Folder::with("a.pgn", "1. e4 {+2.00/9} e5 {0.00/9} 2. d4 {+3.00/9} 1-0");
    for command in [
        "convert",
        "filter --no-skipping",
        "shuffle --memory 1M",
        "shuffle --interleave",
    ] {
        for output in ["b.bullet", "b.marlin"] {
            folder
                .run(&format!("data {command} a.pgn -o {output}"))
                .success()
                .says(&["1 entry for a placeholder"]);
            let scores = folder.scores(output);
            assert!(scores.len() == 2 && !scores.contains(&0), "{command}");
        }
    }
    folder.run("data convert a.pgn b.viri").success();
    assert_eq!(folder.scores("b.viri"), [416, 0, 624]);
}

#[test]
fn books_may_be_compressed_and_keep_their_clocks() {
    let generate =
        "data generate a.bin --material --depth 1 --games 1 --max-plies 2 --random-plies 0 --book";
    for book in [
        format!("EPD\n{ENDING} id \"fmvn 3\"; hmvc 90; fmvn 60;\n"),
        format!("fen,games\n\"{ENDING} 90 60\",12\n"),
        "[FEN \"4k3/8/8/8/8/8/4P3/R3K3 w - - 90 60\"]\n".into(),
    ] {
        let folder = Folder::with("book", gzip(&book));
        for name in ["book", "-"] {
            folder
                .command(&format!("{generate} {name}"))
                .stdin(gzip(&book))
                .assert()
                .success();
            let first = folder.read("a.bin")[0];
            assert_eq!((first.fen(), first.ply()), (format!("{ENDING} 90 60"), 118));
        }
    }
}

#[test]
fn eval_reads_a_compressed_list_under_a_header() {
    let folder = Folder::with("a.epd.gz", gzip(&format!("FEN\n{ENDING}\nstartpos\n")));
    let typed = folder
        .command("eval --raw")
        .args([ENDING, "startpos"])
        .assert()
        .success();
    assert_eq!(
        folder.run("eval --raw --input a.epd.gz").success().out(),
        typed.out()
    );
}

#[test]
fn an_illegal_move_is_played_with_a_warning() {
    let eval = |text: &str| {
        nnue_tools()
            .args(["eval", "--raw", text])
            .assert()
            .success()
    };
    let played = eval("startpos moves e2e5");
    played.says(&["warning: e2e5 is not a legal move"]);
    assert_eq!(
        played.out(),
        eval("rnbqkbnr/pppppppp/8/4P3/8/8/PPPP1PPP/RNBQKBNR b").out()
    );
    eval("startpos | e2e4 < b1b3 =").says(&["b1b3"]);
    assert_eq!(eval("startpos moves e2e4 | e7e5 < 0000 d2d4 =").err(), "");
}

#[test]
fn generated_chess960_keeps_its_castling_where_the_format_can() {
    let folder = Folder::with(
        "book.epd",
        "1r2k3/pppppppp/8/8/8/8/PPPPPPPP/1R2K3 w Bb - 0 1",
    );
    let generate =
        "data generate --material --depth 1 --positions 60 --max-plies 6 --book book.epd";
    folder.run(&format!("{generate} a.viri")).success();
    assert!(folder.read("a.viri").iter().any(Entry::is_chess960));
    let loss = ["cannot hold Chess960 castling", ".viri"];
    folder
        .run(&format!("{generate} a.binpack"))
        .success()
        .says(&loss);
    assert_eq!(
        [folder.read("a.viri").len(), folder.read("a.binpack").len()],
        [60; 2]
    );
    folder
        .run("data convert a.viri b.plain")
        .success()
        .says(&loss);
    folder.run("data convert a.viri b.marlin").success();
    folder
        .run("data convert b.marlin c.viri")
        .code(1)
        .says(&["no entry has a move"]);
}

#[test]
fn train_takes_the_flags_of_published_recipes() {
    let train = "train a.viri --smart-fen-skipping --progress_bar_refresh_rate 20";
    let stopped = Folder::with("a.viri", "").run(train).code(1);
    stopped.says(&["--progress-bar-refresh-rate does nothing", "no entries"]);
}
