//! `train`, end to end.

mod common;
mod train_budget;
mod training;

use std::fs;
use std::path::PathBuf;

use common::{Printed, nnue_tools};
use nnue_testkit::games::{self, Root};
use nnue_train::data::{Entry, GameResult, Writer};
use shakmaty::Position;
use snapbox::cmd::{Command, OutputAssert};
use tempfile::TempDir;
use training::{mean_distance, metric};

const SHORT: &str = "--epoch-size 1280 --batch-size 128 --no-skipping --shuffle-buffer 1000";
/// A net with few rows, which is quick to update.
const SMALL: &str = "--arch bullet --l1 16";

/// A folder with `games.bin` in it: random games, scored by the number of pieces.
struct Workshop(TempDir);

impl Workshop {
    fn new() -> Self {
        let workshop = Self(tempfile::tempdir().unwrap());
        let mut writer = Writer::create(workshop.path("games.bin"), None, [""; 0]).unwrap();
        for seed in 0..60 {
            for (ply, (chess, _)) in (0..).zip(games::game(Root::Standard, 120, seed)) {
                let worth = |side| 150 * chess.board().by_color(side).count() as i16;
                let score = worth(chess.turn()) - worth(!chess.turn());
                writer
                    .write(&Entry::from_chess(&chess, None, score, ply, GameResult::Draw).unwrap())
                    .unwrap();
            }
        }
        writer.commit().unwrap();
        workshop
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        nnue_tools()
            .current_dir(self.0.path())
            .args(line.split_whitespace())
    }

    /// A new, short run.
    fn train(&self, flags: &str) -> OutputAssert {
        self.command(&format!("train games.bin {SHORT} {flags}"))
            .assert()
    }

    fn resume(&self, run: &str, flags: &str) -> OutputAssert {
        self.command(&format!(
            "train --resume-from-checkpoint {run}/last.safetensors {flags}"
        ))
        .assert()
    }
}

#[test]
fn the_self_test_compares_two_devices_and_writes_nothing() {
    let shop = Workshop(tempfile::tempdir().unwrap());
    let test = |flags: &str| shop.command(&format!("train --self-test {flags}")).assert();
    for (flags, verdict) in [
        (
            "--arch sf17 --l1 16 --device candle",
            "--device candle agrees with cpu",
        ),
        (SMALL, "--device cpu agrees with candle"),
    ] {
        let output = test(flags).success().out();
        assert!(
            output.contains(verdict) && output.contains("input.weight, momentum"),
            "{output}"
        );
    }
    test("games.bin").code(2).says(&["cannot be used with"]);
    assert_eq!(fs::read_dir(shop.0.path()).unwrap().count(), 0);
}

#[test]
fn a_run_learns_and_leaves_its_files() {
    let shop = Workshop::new();
    let flags = "--default_root_dir a/b --arch sf17 --l1 16 --max_epochs 4 --optimizer adam --lr 5e-3 --network-save-period 3";
    let output = shop.train(flags).success();
    output.says(&[
        "HalfKAv2_hm^ with L1 = 16",
        "held-out games",
        "epoch 4/4: loss",
        "positions/s",
    ]);
    assert!(mean_distance(&output.out()) < 25.0, "{}", output.out());

    let run = shop.path("a/b");
    let mut files: Vec<_> = fs::read_dir(&run)
        .unwrap()
        .map(|file| file.unwrap().file_name())
        .collect();
    files.sort();
    assert_eq!(
        files,
        [
            "epoch-3.safetensors",
            "last.nnue",
            "last.safetensors",
            "loss.svg",
            "metrics.csv",
            "training_finished"
        ]
    );
    assert_eq!(
        metric(&run, "positions"),
        [0.0, 1280.0, 2560.0, 3840.0, 5120.0]
    );
    let losses = metric(&run, "val_loss");
    assert!(losses[4] < 0.95 * losses[0], "{losses:?}");
    assert!(
        String::from_utf8(shop.read("a/b/loss.svg"))
            .unwrap()
            .contains("validation")
    );
    shop.command("serialize a/b/last.safetensors again.nnue")
        .assert()
        .success();
    assert!(shop.read("again.nnue") == shop.read("a/b/last.nnue"));
}

#[test]
fn presets_and_overrides_choose_the_net() {
    let shop = Workshop::new();
    for (flags, expected) in [
        ("--arch sf12", "HalfKP 16x2-32-32-1 (generation A)"),
        (
            "--arch sf14.1 --features HalfKP+PP_3Wide",
            "HalfKP+PP_3Wide 16x2-8-32-1 (generation C)",
        ),
        ("--features Full_Threats^", "(generation F)"),
        (
            "--generation G --features PP_3Wide",
            "PP_3Wide 16x2-32-32-1 (generation G)",
        ),
        (
            "--bullet output-buckets=4,mirrored",
            "(768x1 -> 16)x2 -> 4 (bullet)",
        ),
    ] {
        let line = format!(
            "train games.bin --l1 16 --max-epochs 1 --epoch-size 1 --batch-size 8 --no-skipping --overwrite {flags}"
        );
        let output = shop.command(&line).assert().success().out();
        assert!(output.contains(expected), "{output}");
    }
}

/// Has `net.spec` describe a net with layers and king buckets.
fn describe_layers(shop: &Workshop, settings: &str) {
    let kings = ["0/0/1/1"; 8].join("/");
    let spec = format!(
        "hidden=32, mirrored, king-buckets={kings}\nlayers=8:dual/16:screlu, output-buckets=2\n{settings}"
    );
    fs::write(shop.path("net.spec"), spec).unwrap();
}

#[test]
fn a_net_with_layers_is_trained_resumed_and_written_twice() {
    let shop = Workshop::new();
    describe_layers(&shop, "merged-kings, pawn-pairs, skip=add, order=packed");
    let flags = "--bullet @net.spec --optimizer adam --lr 5e-3";
    let whole = shop.train(&format!("{flags} -o whole --max-epochs 4"));
    let whole = whole.success();
    whole.says(&["(704x2 + 4560 -> 32)x2", "with a factorizer"]);
    let losses = metric(&shop.path("whole"), "val_loss");
    assert!(losses[4] < 0.7 * losses[0], "{losses:?}");

    shop.train(&format!("{flags} -o parts --max-epochs 2"))
        .success();
    let export =
        "--description mine --ft-optimize --ft-optimize-data games.bin --ft-optimize-count 500";
    shop.resume(
        "parts",
        &format!("--max-epochs 4 --features Chess768^ {export}"),
    )
    .success();
    assert!(shop.read("parts/last.safetensors") == shop.read("whole/last.safetensors"));
    assert!(shop.read("parts/last.bin") != shop.read("whole/last.bin"));

    // Both files hold the net, and in one order of neurons.
    let succeed = |line: &str| shop.command(line).assert().success();
    succeed("serialize parts/last.nnue raw.bin");
    assert!(shop.read("raw.bin") == shop.read("parts/last.bin"));
    let compare = |net: &str| {
        let line = "cross-check --checkpoint whole/last.safetensors --data games.bin --json";
        succeed(&format!("{line} --net {net}")).json()
    };
    let report = compare("whole/last.nnue");
    assert!(report["relative_error"].as_f64().unwrap() < 0.1, "{report}");
    assert_eq!(compare("parts/last.bin"), report);

    let gather = "ftperm gather --data games.bin --positions 200 -o zeros.npy --net";
    succeed(&format!("{gather} whole/last.safetensors"));
    let zeros = shop.read("zeros.npy");
    succeed(&format!("{gather} whole/last.nnue"));
    assert!(shop.read("zeros.npy") == zeros);

    for source in ["whole/last.nnue", "whole/last.bin --bullet @net.spec"] {
        let flags = "-o tuned --overwrite --max-epochs 1 --features Chess768^";
        let tuned = shop.train(&format!("{flags} --resume-from-model {source}"));
        tuned.success().says(&["with a factorizer"]);
        let start = metric(&shop.path("tuned"), "val_loss")[0];
        assert!((start / losses[4] - 1.0).abs() < 0.1, "{start}, {losses:?}");
    }
}

#[test]
fn the_raw_file_never_replaces_the_data() {
    let shop = Workshop::new();
    describe_layers(&shop, "");
    fs::copy(shop.path("games.bin"), shop.path("last.bin")).unwrap();
    let flags = "last.bin --bullet @net.spec -o . --max-epochs 1";
    let train = |more: &str| {
        shop.command(&format!("train {flags} {SHORT} {more}"))
            .assert()
    };
    train("").code(1).says(&["last.bin", "--overwrite"]);
    let overwriting = train("--overwrite");
    overwriting.code(1).says(&["last.bin"]);
    assert!(shop.read("last.bin") == shop.read("games.bin"));
}

#[test]
fn the_scale_of_a_net_with_layers_is_only_its_unit() {
    let shop = Workshop::new();
    for loss in ["wdl", "mse"] {
        let train = |scale: u32, flags: &str| {
            describe_layers(&shop, &format!("scale={scale}"));
            let run = "--bullet @net.spec --max-epochs 1 --overwrite";
            shop.train(&format!("{run} --loss {loss} {flags}"))
                .success();
            shop.read("logs/last.bin")
        };
        assert!(train(400, "") == train(100, ""), "{loss}");
        assert!(train(400, "") != train(100, "--in-scaling 400"), "{loss}");
    }
}

#[test]
fn the_seed_alone_decides_a_run() {
    let shop = Workshop::new();
    for flags in [
        "-o one --threads 1",
        "-o three --threads 3 --num-workers 2",
        "-o other --seed 1",
    ] {
        shop.train(&format!("{SMALL} --max-epochs 2 {flags}"))
            .success();
    }
    assert!(shop.read("one/last.safetensors") == shop.read("three/last.safetensors"));
    assert!(shop.read("one/last.nnue") != shop.read("other/last.nnue"));
}

#[test]
fn a_run_finds_its_data_from_another_folder_and_after_a_move() {
    let shop = Workshop::new();
    let flags = format!("{SMALL} --max-epochs 2 --validation-data games.bin");
    shop.train(&format!("{flags} -o whole")).success();
    shop.train(&format!("{flags} -o parts --max-time 00:00:00:00"))
        .success();
    let elsewhere = tempfile::tempdir().unwrap();
    let resume = |run: PathBuf, epochs| {
        let command = nnue_tools().current_dir(elsewhere.path());
        let command = command.args(["train", "--max-epochs", epochs, "--resume-from-checkpoint"]);
        command.arg(run.join("last.safetensors")).assert()
    };
    resume(shop.path("parts"), "2").success();
    assert!(shop.read("whole/last.safetensors") == shop.read("parts/last.safetensors"));

    let moved = elsewhere.path().join("moved");
    fs::create_dir(&moved).unwrap();
    for name in ["games.bin", "parts", "whole"] {
        fs::rename(shop.path(name), moved.join(name)).unwrap();
    }
    let output = resume(moved.join("parts"), "3").success();
    assert!(!output.err().contains("from its start"), "{}", output.err());

    let games = fs::read(moved.join("games.bin")).unwrap();
    fs::write(moved.join("games.bin"), &games[40..]).unwrap();
    resume(moved.join("whole"), "3")
        .code(1)
        .says(&["games.bin"]);
}

#[test]
fn a_resumed_run_reads_its_games_as_before() {
    let shop = Workshop::new();
    let game = "1. e4 {+2.00/9} e5 {+2.50/9} 2. d4 {+3.00/9} d5 {+3.50/9}";
    let games = format!("{game} 1-0\n{game} {{White loses on time}} 0-1\n");
    fs::write(shop.path("games.pgn"), &games).unwrap();
    let flags = format!("{SHORT} {SMALL} --validation-size 0 --scores white --skip-forfeits");
    for run in ["-o whole --max-epochs 2", "-o parts --max-epochs 1"] {
        shop.command(&format!("train games.pgn {flags} {run}"))
            .assert()
            .success();
    }
    shop.resume("parts", "--max-epochs 2")
        .success()
        .says(&["dropped 1 game"]);
    assert!(shop.read("whole/last.safetensors") == shop.read("parts/last.safetensors"));

    fs::write(shop.path("other.pgn"), games.repeat(2)).unwrap();
    shop.resume("parts", "other.pgn --max-epochs 3")
        .success()
        .says(&["kept 2 games", "--scores white"]);
}

#[test]
fn a_resumed_run_keeps_its_settings_unless_given_others() {
    let shop = Workshop::new();
    shop.train(&format!(
        "{SMALL} -o whole --max-epochs 3 --loss mse --lambda 0.8"
    ))
    .success();
    let timed =
        format!("{SMALL} -o parts --max-epochs 3 --loss mse --lambda 0.8 --max_time 00:00:00:00");
    shop.train(&timed)
        .success()
        .says(&["time is up at step 10"]);
    assert!(!shop.resume("parts", "").success().err().contains("changed"));
    for file in ["last.safetensors", "last.nnue", "metrics.csv"] {
        assert!(
            shop.read(&format!("whole/{file}")) == shop.read(&format!("parts/{file}")),
            "{file}"
        );
    }

    let output = shop
        .resume(
            "parts",
            "--max-epochs 4 --lr 0.5 --gamma 1 --random-fen-skipping 2",
        )
        .success();
    output.says(&[
        "changed lr: 0.000875 -> 0.5",
        "changed max-epochs: 3 -> 4",
        "changed skipping random: 0 -> 2",
    ]);
    assert_eq!(metric(&shop.path("parts"), "lr")[4..], [0.5]);
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_saves_and_goes_on_as_if_it_had_not_been() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let shop = Workshop::new();
    let line = format!(
        "train games.bin {SHORT} {SMALL} -o cut --max-epochs 1000000 --save-last-network false"
    );
    let mut child = Command::new(common::BINARY)
        .current_dir(shop.path(""))
        .args(line.split_whitespace())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    lines.find(|line| line.starts_with("epoch 1/")).unwrap();
    assert!(
        Command::new("sh")
            .arg("-c")
            .arg(format!("kill -INT {}", child.id()))
            .status()
            .unwrap()
            .success()
    );
    assert!(
        lines
            .last()
            .unwrap()
            .contains("--resume-from-checkpoint cut/last.safetensors")
    );
    assert_eq!(child.wait().unwrap().code(), Some(130));

    let epochs = metric(&shop.path("cut"), "epoch").len() + 1;
    shop.resume("cut", &format!("--max-epochs {epochs}"))
        .success();
    shop.train(&format!(
        "{SMALL} -o whole --max-epochs {epochs} --save-last-network false"
    ))
    .success();
    assert!(shop.read("cut/last.safetensors") == shop.read("whole/last.safetensors"));
}

#[test]
fn a_loss_that_is_not_finite_keeps_the_last_good_checkpoint() {
    let shop = Workshop::new();
    shop.train(&format!("{SMALL} -o run --max-epochs 1"))
        .success();
    let good = shop.read("run/last.safetensors");
    shop.resume("run", "--max-epochs 2 --w1 200")
        .code(1)
        .says(&["the loss is not finite at step 11"]);
    assert!(shop.read("run/last.safetensors") == good);
    assert!(!shop.path("run/training_finished").exists());
}

#[test]
fn a_run_can_start_from_any_net_and_add_a_factorizer() {
    let shop = Workshop::new();
    shop.train("-o first --features HalfKAv2_hm --l1 16 --max-epochs 1 --optimizer adam --lr 5e-3")
        .success();
    let reached = metric(&shop.path("first"), "val_loss")[1];
    for (source, tolerance) in [("first/last.safetensors", 1e-6), ("first/last.nnue", 0.1)] {
        let flags = format!(
            "-o next --overwrite --max-epochs 1 --features HalfKAv2_hm^ --resume-from-model {source}"
        );
        shop.train(&flags)
            .success()
            .says(&["training HalfKAv2_hm^"]);
        assert!((metric(&shop.path("next"), "val_loss")[0] / reached - 1.0).abs() < tolerance);
    }
    shop.train("--resume-from-model first/last.safetensors --l1 32")
        .code(1)
        .says(&["L1 = 16", "not --l1 32"]);
    shop.train("--resume-from-model first/last.nnue --arch sf12")
        .code(1)
        .says(&["--arch asks for HalfKP^"]);
    shop.resume("first", "--features HalfKAv2_hm^")
        .code(1)
        .says(&["holds HalfKAv2_hm with"]);
}

#[test]
fn another_run_is_not_written_over() {
    let shop = Workshop::new();
    shop.train(&format!("{SMALL} --max-epochs 1")).success();
    shop.train(&format!("{SMALL} --max-epochs 1"))
        .code(1)
        .says(&["logs/last.safetensors", "--overwrite"]);
}

#[test]
fn flags_that_cannot_apply_are_refused_before_any_work() {
    let shop = Workshop::new();
    for (flags, reason) in [
        (
            "--loss mse --pow-exp 3",
            "--pow-exp applies only to --loss wdl",
        ),
        ("--lr-schedule cosine --gamma 0.9", "--gamma applies only"),
        ("--final-lr 0.1", "--final-lr applies only"),
        ("--weight-decay 0.1", "--optimizer adamw"),
        ("--start-lambda 1", "--end-lambda"),
        ("--lambda -0.5", "from 0 to 1"),
        ("--l1 100", "multiple of 16"),
        ("--arch sf12 --ft-scale 255", "only from generation D"),
        ("--arch sf17 --bullet hidden=8", "only to --arch bullet"),
        ("--arch bullet --features HalfKP", "Chess768"),
        ("--arch bullet --description text", "not to a bullet net"),
        (
            "--validation-size 0 --validation-data games.bin",
            "no validation",
        ),
        ("-", "standard input"),
        ("- --budget 1m", "standard input"),
        ("--budget 10", "with its unit"),
        ("--budget 1m --max-time 00:00:01:00", "cannot be used with"),
        ("--budget 1m --lambda 2", "from 0 to 1"),
    ] {
        shop.train(flags).code(2).says(&[reason]);
    }
    shop.train(&format!("{SMALL} missing.bin"))
        .code(1)
        .says(&["missing.bin"]);
    shop.train(&format!("{SMALL} --early-fen-skipping 500"))
        .code(1)
        .says(&["reject everything"]);
    assert!(!shop.path("logs").exists());
    shop.train(&format!("{SMALL} --max-epochs 1 --gpus 0,"))
        .success()
        .says(&["--gpus does nothing"]);
}

#[cfg(not(feature = "mpi"))]
#[test]
fn without_mpi_several_ranks_are_refused() {
    let command = nnue_tools().args(["train", "games.bin"]);
    command
        .env("OMPI_COMM_WORLD_SIZE", "2")
        .assert()
        .code(1)
        .says(&["--features mpi"]);
}

#[test]
fn the_newer_recipe_says_what_it_takes_its_flags_for_and_keeps_other_widths() {
    let shop = Workshop::new();
    let net = "--features HalfKAv2_hm --l1 16";
    shop.train(&format!("{net} --l2 7 --pc-y1 1 --max-epochs 1 -o new"))
        .success()
        .says(&[
            "L2 = 7, L3 = 32 (generation G)",
            "--recipe 2026",
            "shape a spline",
            "give --features=Full_Threats+PP_3Wide+HalfKAv2_hm^ --l2=32 --l1=1024",
        ]);
    let resumed = shop.resume("new", "--l2 7 --max-epochs 2").success();
    resumed.says(&["--recipe 2026"]);
    shop.resume("new", "--l2 8").code(1).says(&["not --l2 8"]);
    let info = shop.command("info new/last.nnue").assert().success().out();
    assert!(info.contains("16x2-7-32-1"), "{info}");

    let wide = shop.train(&format!("{net} --l3 40 --max-epochs 1 -o wide"));
    wide.success().says(&["cannot evaluate"]);
    shop.train("--arch sf17-small --l2 31")
        .code(2)
        .says(&["--l2 31", "only generation G"]);
}

#[test]
fn a_bullet_net_follows_the_newer_recipe_without_simulated_quantization() {
    let shop = Workshop::new();
    let train = |flags: &str| shop.train(&format!("{SMALL} --max-epochs 1 --overwrite {flags}"));
    for (first, is_averaged) in [(1, false), (0, true)] {
        let output = train(&format!("--swa-start-epoch {first}")).success();
        output.says(&["--recipe 2026"]);
        assert_eq!(output.err().contains("nothing is averaged"), !is_averaged);
        let unaveraged = shop.path("logs/last_non_swa.safetensors");
        assert_eq!(unaveraged.exists(), is_averaged);
    }
    train("").success();
    shop.resume("logs", "--recipe 2026 --max-epochs 2")
        .success()
        .says(&["classic -> 2026"]);
    train("--use-fake-act-quantization")
        .code(1)
        .says(&["only for Stockfish's kind of net"]);
}
