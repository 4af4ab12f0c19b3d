//! `eval`, and the reading of positions.

mod common;

use common::nets::{Nets, random};
use common::{Printed, nnue_tools};
use nnue_core::{Backend, FtScale, Generation};
use nnue_testkit::games::{self, Root};
use nnue_testkit::{plain, shapes, walk};
use snapbox::cmd::Command;
use snapbox::{file, str};

const KIWIPETE: &str = "r3k2r/p1ppqpb1/bn2pnp1/3PN3/1p2P3/2N2Q1p/PPPBBPPP/R3K2R w KQkq - 0 1";

fn eval(net: &std::path::Path) -> Command {
    nnue_tools().args(["eval", "--net"]).arg(net)
}

/// A bullet net whose evaluation is the material balance, at 100, 300, 300, 500 and 900.
fn material_net(nets: &Nets) -> Command {
    let own = [1_i16, 3, 3, 5, 9, 0]
        .into_iter()
        .flat_map(|worth| [worth; 64]);
    let values = own.chain([0; 384]).chain([0, 100, -100, 0]);
    let mut bytes: Vec<u8> = values.flat_map(i16::to_le_bytes).collect();
    bytes.resize(bytes.len().next_multiple_of(64), 0);
    eval(&nets.file("material.bin", bytes)).args([
        "--bullet",
        "hidden=1,activation=crelu,qa=255,qb=1,scale=255",
    ])
}

#[test]
fn every_kind_of_net_agrees_with_the_plain_evaluator() {
    let nets = Nets::new();
    let walks = games::walks(&Root::ALL, 30, 7);
    let input = nets.file("walks", walk::lines(&walks));
    for architecture in shapes::generations(32)
        .into_iter()
        .chain(shapes::bullets(32))
        .chain(shapes::engines(32))
    {
        let tensors = random(&architecture);
        let positions = walks.iter().flat_map(walk::Walk::evaluated_positions);
        let expected = walk::lines(positions.map(|position| plain::evaluate(&tensors, &position)));
        let bullet = architecture
            .bullet_spec()
            .map(|spec| format!("--bullet={spec}"));
        for (bytes, flag) in [
            (tensors.to_bytes(), None),
            (tensors.to_aligned_bytes(), Some("--in_place")),
        ] {
            let command = eval(&nets.file("net", bytes)).args(&bullet).args(flag);
            let output = command
                .args(["--raw", "--input"])
                .arg(&input)
                .assert()
                .success();
            assert_eq!(output.out(), expected, "{architecture} {flag:?}");
        }
    }
}

#[test]
fn one_position_gets_a_board() {
    let nets = Nets::new();
    let shown = material_net(&nets)
        .arg("3rk3/8/8/8/8/2N5/4P3/3QK3 b")
        .assert()
        .success();
    shown.stdout_eq(file!["snapshots/eval-board.txt"]);
}

#[test]
fn several_get_a_table_or_json() {
    let nets = Nets::new();
    let run = |flag: Option<&str>| {
        material_net(&nets)
            .arg("3rk3/8/8/8/8/8/8/3QK3 w | = d1d8 =")
            .args(flag)
            .assert()
            .success()
    };
    run(None).stdout_eq(str![[r"
centipawns   value      psqt  positional  position
       400     400         0         400  3rk3/8/8/8/8/8/8/3QK3 w
      -900    -900         0        -900  3Qk3/8/8/8/8/8/8/4K3 b

"]]);
    run(Some("--raw")).stdout_eq("0 400\n0 -900\n");
    let last = serde_json::json!({"fen": "3Qk3/8/8/8/8/8/8/4K3 b", "psqt": 0, "positional": -900, "value": -900, "centipawns": -900});
    assert_eq!(run(Some("--json")).json()[1], last);
}

#[test]
fn overrides_change_the_arithmetic_and_back_ends_do_not() {
    let nets = Nets::new();
    let net = nets.stockfish(Generation::E);
    let raw = |flags: &[&str]| {
        eval(&net)
            .args(["--raw", KIWIPETE])
            .args(flags)
            .assert()
            .success()
            .out()
    };
    let usual = raw(&[]);
    assert_eq!(raw(&["--ft_scale", &FtScale::S127.to_string()]), usual);
    assert_ne!(raw(&["--ft-scale", "255"]), usual);
    assert_ne!(raw(&["--generation", "D"]), usual);
    for backend in Backend::available() {
        assert_eq!(raw(&["--backend", backend.name()]), usual);
    }
    let lacking = Backend::all()
        .find(|backend| !backend.is_available())
        .unwrap();
    eval(&net)
        .args(["--backend", lacking.name()])
        .assert()
        .code(1)
        .says(&["cannot run", "scalar"]);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let nets = Nets::new();
    let net = nets.stockfish(Generation::G);
    let raw = |bytes: Vec<u8>| {
        eval(&net)
            .args(["--raw", "--input", "-"])
            .stdin(bytes)
            .assert()
            .success()
            .out()
    };
    let clean = raw(format!("{KIWIPETE}\nstartpos | e2e4 = <\n").into());
    assert_eq!(clean.lines().count(), 2);
    let messy = format!(
        "\u{feff}# two\r\n\r\n \"{}\" \r\nstartpos\t|  e2e4 = < # a walk",
        KIWIPETE.replace(' ', "\u{a0}")
    );
    assert_eq!(
        raw(messy.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        clean
    );
    assert_eq!(raw(messy.into()), clean);
}

#[test]
fn the_same_board_gets_the_same_evaluation_by_any_route() {
    let nets = Nets::new();
    let net = nets.stockfish(Generation::G);
    for routes in [
        [
            "4k3/8/8/8/8/8/8/5RK1 b",
            "4k3/8/8/8/8/8/8/4K2R w K - moves e1g1",
            "4k3/8/8/8/8/8/8/4K2R w | = e1h1 =",
        ],
        [
            "4k3/8/8/8/8/8/8/5RK1 b",
            "4k3/8/8/8/8/8/8/5KR1 w G - | = f1g1 =",
            "4k3/8/8/8/8/8/8/6KR w H - | = g1h1 =",
        ],
        [
            "4k3/8/8/8/4P3/8/8/4K3 w",
            "4k3/8/8/8/4P3/8/8/4K3 w KQkq a3 0 1",
            "4k3/8/8/8/8/8/4P3/4K3 w | e2e4 0000 =",
        ],
        [
            "qqqqkqqq/qq6/8/8/8/8/QQ2R3/QQQQKQQQ w",
            "qqqqkqqq/qq6/8/8/8/8/QQ2R3/QQQQKQQQ b moves 0000",
            "qqqqkqqq/qq6/8/8/8/8/QQ2R3/QQQQKQQQ b | = 0000 =",
        ],
    ] {
        let last_lines = routes.map(|route| {
            eval(&net)
                .args(["--raw", route])
                .assert()
                .success()
                .out()
                .lines()
                .last()
                .unwrap()
                .to_owned()
        });
        assert!(
            last_lines.iter().all(|line| *line == last_lines[0]),
            "{routes:?}"
        );
    }
}

#[test]
fn a_bad_line_is_named_and_nothing_is_printed() {
    let nets = Nets::new();
    let net = nets.stockfish(Generation::E);
    let too_deep = format!("startpos | {}", "0000 ".repeat(257));
    for (line, cause) in [
        ("rnbqkbnr/pppppppp/8/8/8/N7/PPPPPPPP/RNBQKBNR w", "32"),
        ("8/8/8/8/8/8/8/K7 w", "king"),
        ("k7/8/8/8/8/8/8/KK6 w", "king"),
        ("k6P/8/8/8/8/8/8/K7 w", "pawn"),
        (
            "startpos | = e3e4",
            "step 2 (e3e4): there is no piece on e3",
        ),
        ("k7/8/8/8/8/8/8/RK6 w | a1a8", "cannot be captured"),
        ("startpos | e2e4 < <", "step 3"),
        (&too_deep, "step 257"),
        ("\x1b[2J w", "\\u{1b}[2J"),
    ] {
        let input = nets.file("bad.fen", format!("startpos\n\n{line}\n"));
        let refused = eval(&net)
            .args(["--raw", "--input"])
            .arg(input)
            .assert()
            .code(1);
        refused.stdout_eq("").says(&["bad.fen, line 3", cause]);
    }
    eval(&net)
        .args(["--input", "-"])
        .stdin("# nothing\n")
        .assert()
        .code(1)
        .says(&["standard input", "no position"]);
}

#[test]
fn a_fetched_net_is_found_by_name() {
    let nets = Nets::new();
    let by_name = |name: &str| {
        eval(name.as_ref())
            .env("NNUE_NETS", nets.path(""))
            .arg("--raw")
            .assert()
    };
    by_name("sf16").code(1).says(&["nnue-tools fetch sf16"]);
    let net = nets.stockfish(Generation::E);
    std::fs::copy(&net, nets.path("nn-5af11540bbfe.nnue")).unwrap();
    let expected = eval(&net).arg("--raw").assert().success().out();
    for name in ["sf16", "5af11540bbfe", "nn-5af11540bbfe.nnue"] {
        assert_eq!(by_name(name).success().out(), expected);
    }
}
