//! `uci`, spoken to as a GUI does.

mod common;

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use common::nets::Nets;
use common::{BINARY, Printed, nnue_tools};
use nnue_core::{Backend, Generation};
use snapbox::str;

/// Only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_mins(2);

struct Gui {
    engine: Child,
    lines: Receiver<String>,
}

impl Gui {
    fn start(net: &Path) -> Self {
        Self::start_with(net, &[])
    }

    fn start_with(net: &Path, flags: &[&str]) -> Self {
        let mut command = Command::new(BINARY);
        command.arg("uci").arg("--net").arg(net).args(flags);
        let mut engine = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = BufReader::new(engine.stdout.take().unwrap());
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            output
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        Self { engine, lines }
    }

    /// Sends `commands`, and returns the lines up to the first that starts with `answer`.
    fn ask(&mut self, commands: &str, answer: &str) -> String {
        writeln!(self.engine.stdin.as_ref().unwrap(), "{commands}").unwrap();
        let mut text = String::new();
        loop {
            let line = self.lines.recv_timeout(PATIENCE).unwrap();
            text = text + &line + "\n";
            if line.starts_with(answer) {
                return text;
            }
        }
    }
}

impl Drop for Gui {
    fn drop(&mut self) {
        let _ = self.engine.kill();
        let _ = self.engine.wait();
    }
}

fn script(commands: &str) -> String {
    let engine = nnue_tools().args(["uci", "--material"]).timeout(PATIENCE);
    engine
        .stdin(commands)
        .assert()
        .success()
        .stderr_eq("")
        .out()
}

#[test]
fn the_handshake_declares_the_options() {
    snapbox::assert_data_eq!(
        script("\u{feff}uci\r\n\r\nisready\r\n"),
        str![[r"
id name nnue-tools [..]
id author the nnue-tools developers
option name EvalFile type string default <empty>
option name Hash type spin default 16 min 1 max 65536
option name Threads type spin default 1 min 1 max 512
option name Move Overhead type spin default 30 min 0 max 5000
option name MultiPV type spin default 1 min 1 max 256
option name Ponder type check default false
option name UCI_Chess960 type check default false
info string evaluating material only; set EvalFile to use a net
uciok
readyok

"]]
    );
}

#[test]
fn isready_stop_and_quit_are_answered_during_a_search() {
    let nets = Nets::new();
    let mut gui = Gui::start(&nets.stockfish(Generation::E));
    for threads in [1, 3] {
        gui.ask(
            &format!("setoption name Threads value {threads}\ngo depth 100"),
            "info depth 2",
        );
        assert!(
            !gui.ask("ucinewgame\nisready", "readyok")
                .contains("bestmove")
        );
        assert!(!gui.ask("stop", "bestmove").contains("0000"));
    }
    gui.ask("go infinite", "info depth 1");
    gui.ask("quit", "bestmove");
    assert!(gui.engine.wait().unwrap().success());
}

#[test]
fn an_infinite_search_keeps_its_move_until_it_is_stopped() {
    let nets = Nets::new();
    let mut gui = Gui::start(&nets.stockfish(Generation::E));
    gui.ask("go infinite depth 1", "info depth 1");
    assert_eq!(gui.ask("isready", "readyok"), "readyok\n");
    gui.ask("stop", "bestmove");
}

#[test]
fn bad_input_is_explained_and_changes_nothing() {
    let nets = Nets::new();
    let mut gui = Gui::start(&nets.stockfish(Generation::E));
    let before = gui.ask("position startpos moves e2e4\neval", "eval");
    let page = nets.file("page.nnue", b"<!DOCTYPE html><html></html>");
    for (command, cause) in [
        (
            format!("setoption name EvalFile value {}", page.display()).as_str(),
            "HTML",
        ),
        ("setoption name EvalFile value no such.nnue", "no such.nnue"),
        ("setoption name Hash value 0", "from 1 to 65536"),
        ("setoption name Skill value 3", "no option `Skill`"),
        (
            "position startpos moves d2d4 d2d4",
            "d2d4 is not a legal move",
        ),
        ("position fen 8/8/8/8/8/8/8/K7 w - - 0 1", "king"),
        (
            "position fen k7/8/8/8/8/8/8/RK6 w - - 0 1",
            "could capture the king",
        ),
        ("\x1b[2Jhello", "unknown command `\\u{1b}[2Jhello`"),
        (&"x".repeat(3 << 20), "longer than the limit"),
    ] {
        let answer = gui.ask(command, "info string error: ");
        assert!(answer.contains(cause), "{answer}");
        assert_eq!(gui.ask("eval", "eval"), before);
    }
    let other = format!(
        "setoption name evalfile value {}",
        nets.stockfish(Generation::A).display()
    );
    assert!(gui.ask(&other, "info string").contains("HalfKP"));
    assert_ne!(gui.ask("eval", "eval"), before);
}

#[cfg(target_os = "linux")]
#[test]
fn a_net_used_in_place_is_unmapped_when_it_is_replaced() {
    let nets = Nets::new();
    let names = ["first.nnue", "second.nnue"];
    let tensors = common::nets::random(&nnue_testkit::shapes::stockfish(Generation::E, 32));
    let files = names.map(|name| nets.file(name, tensors.to_aligned_bytes()));
    let mut gui = Gui::start_with(&files[0], &["--in-place"]);
    let maps = format!("/proc/{}/maps", gui.engine.id());
    let mut mapped_after = |setting: &str| {
        gui.ask(&format!("setoption name {setting}\ngo depth 3"), "bestmove");
        let maps = std::fs::read_to_string(&maps).unwrap();
        names.map(|name| maps.lines().filter(|line| line.ends_with(name)).count())
    };
    let load = |file: &Path| format!("EvalFile value {}", file.display());
    assert_eq!(mapped_after("Threads value 3"), [1, 0]);
    assert_eq!(mapped_after(&load(&files[1])), [0, 1]);
    assert_eq!(mapped_after(&load(&files[1])), [0, 1]);
    assert_eq!(
        mapped_after(&load(&nets.stockfish(Generation::A))),
        [0, 1],
        "refused"
    );
    assert_eq!(mapped_after("EvalFile value <empty>"), [1, 0]);
}

#[test]
fn every_go_gets_a_move() {
    for (commands, answer) in [
        (
            "position fen 6k1/5ppp/8/8/8/8/8/R3K3 w\ngo mate 1",
            "bestmove a1a8",
        ),
        (
            "position fen R5k1/5ppp/8/8/8/8/8/4K3 b\ngo depth 5",
            "score mate 0\nbestmove 0000",
        ),
        (
            "position fen k7/2Q5/8/8/8/8/8/4K3 b\ngo depth 5",
            "score cp 0\nbestmove 0000",
        ),
        ("go wtime -5 btime 1000 searchmoves h2h3", "bestmove h2h3"),
        ("go searchmoves a2a3 movetime 20 novelty", "bestmove a2a3"),
        ("go infinite searchmoves a2a3", "bestmove a2a3"),
        ("go depth 3 searchmoves e2e5 junk A2A3", "bestmove a2a3"),
        (
            "position fen 6k1/5ppp/8/8/8/8/8/R3K3 w\ngo depth 99",
            "bestmove a1a8",
        ),
    ] {
        let output = script(commands);
        assert!(output.trim_end().ends_with(answer), "{commands}: {output}");
    }
}

#[test]
fn an_odd_go_gets_a_legal_move_without_a_stop() {
    let nets = Nets::new();
    let mut gui = Gui::start(&nets.stockfish(Generation::E));
    for (arguments, remark) in [
        ("btime 1000", "no limit applies"),
        ("winc 10 movestogo 3", "no limit applies"),
        ("depth deep", "`depth`, which needs a number"),
        ("dept 3", "ignoring `dept`"),
        ("depth movetime 10.5", "`depth`, which needs a number"),
        (
            "searchmoves e2e5 depth 2",
            "`e2e5`, which is not a legal move",
        ),
        ("wtime 1e2 btime 100.0", ""),
        ("DEPTH -1", ""),
        ("nodes 0", ""),
        ("mate 1", ""),
    ] {
        let command = format!("position fen 7k/8/8/8/8/8/p7/K7 w\ngo {arguments}");
        let answer = gui.ask(&command, "bestmove");
        assert!(answer.contains(remark), "{arguments}: {answer}");
        assert!(
            answer.ends_with("bestmove a1a2\n") || answer.ends_with("bestmove a1b2\n"),
            "{answer}"
        );
    }
}

#[test]
fn several_lines_are_numbered_from_the_best() {
    let output = script(
        "setoption name MultiPV value 2\nposition fen 7k/8/2r5/5n2/3N4/8/8/K7 w\ngo depth 1",
    );
    snapbox::assert_data_eq!(
        output,
        str![[r"
info depth 1 multipv 1 score cp 0 [..] pv d4c6
info depth 1 multipv 2 score cp -238 [..] pv d4f5
bestmove d4c6

"]]
    );
}

#[test]
fn pondering_keeps_its_move_until_the_hit_and_then_its_limit() {
    let nets = Nets::new();
    let mut gui = Gui::start(&nets.stockfish(Generation::E));
    gui.ask("go ponder depth 2", "info depth 2");
    assert_eq!(gui.ask("isready", "readyok"), "readyok\n");
    assert!(gui.ask("ponderhit", "bestmove").contains(" ponder "));
    assert!(
        gui.ask("go ponder depth 5\nponderhit", "bestmove")
            .contains("info depth 5")
    );
    for end in ["ponderhit", "stop"] {
        assert!(
            !gui.ask("go ponder wtime 1 btime 1", "info depth 4")
                .contains("bestmove")
        );
        gui.ask(end, "bestmove");
    }
}

#[test]
fn without_arguments_it_is_an_engine_to_a_gui() {
    let bare = |input| nnue_tools().timeout(PATIENCE).stdin(input).assert();
    for input in ["uci\nisready\n", "\u{feff}\r\nxboard\r\nuci\r\nisready"] {
        assert!(bare(input).success().out().ends_with("uciok\nreadyok\n"));
    }
    bare("hello\n").code(2).stdout_eq("").says(&["Usage:"]);
}

fn with_arguments(arguments: &[&str]) -> String {
    let engine = nnue_tools().args(arguments).timeout(PATIENCE);
    engine.assert().success().out()
}

#[test]
fn bench_gives_its_signature_however_it_is_called() {
    let nodes = |output: String| -> u64 {
        assert!(output.is_ascii() && output.ends_with(" nps\n"), "{output}");
        let (nodes, _) = output
            .lines()
            .last()
            .unwrap()
            .split_once(" nodes ")
            .unwrap();
        nodes.parse().unwrap()
    };
    let built_in = nodes(with_arguments(&["uci", "bench", "3"]));
    assert_eq!(nodes(with_arguments(&["bench", "3"])), built_in);
    assert_eq!(nodes(with_arguments(&["bench 3", "quit"])), built_in);
    assert!(nodes(with_arguments(&["bench"])) > built_in);
    let nets = Nets::new();
    let load = format!(
        "setoption name EvalFile value {}",
        nets.stockfish(Generation::E).display()
    );
    assert_ne!(nodes(with_arguments(&[&load, "bench 3", "quit"])), built_in);
    assert!(script("bench 3\nisready\nquit\n").ends_with(" nps\nreadyok\n"));
}

#[test]
fn bench_can_be_stopped() {
    let nets = Nets::new();
    let mut gui = Gui::start(&nets.stockfish(Generation::E));
    assert_eq!(
        gui.ask("bench 100\nstop", "info"),
        "info string bench stopped\n"
    );
    // `stop` aside, only a later command cuts it short. Repeating one is sure to be later at last.
    let mut stdin = gui.engine.stdin.as_ref().unwrap();
    writeln!(stdin, "bench 100").unwrap();
    while gui.lines.recv_timeout(Duration::from_millis(100)).is_err() {
        writeln!(stdin, "isready").unwrap();
    }
    gui.ask("quit", "info string bench stopped");
    assert!(gui.engine.wait().unwrap().success());
}

#[test]
fn genfens_gives_openings_by_seed_and_book() {
    let fens = |arguments: &str| -> Vec<String> {
        let output = with_arguments(&[&format!("genfens {arguments}"), "quit"]);
        let lines = output
            .lines()
            .map(|line| line.strip_prefix("info string genfens ").unwrap());
        lines.map(String::from).collect()
    };
    let first = fens("5 seed 18446744073709551615 book None");
    assert_eq!(std::collections::BTreeSet::from_iter(&first).len(), 5);
    for fen in &first {
        let parsed: shakmaty::fen::Fen = fen.parse().unwrap();
        parsed
            .into_position::<shakmaty::Chess>(shakmaty::CastlingMode::Standard)
            .unwrap();
        assert!(fen.ends_with(" 5"), "eight plies: {fen}");
    }
    assert_eq!(fens("5 seed 18446744073709551615 book None"), first);
    assert_ne!(fens("5 seed 1 book None"), first);

    let nets = Nets::new();
    let start = "r3k3/pp6/8/8/8/8/PP6/R3K3 w - - 0 30";
    let book = nets.file("book.epd", start).display().to_string();
    assert_eq!(fens(&format!("2 seed 1 book {book} plies 0")), [start; 2]);
    assert!(fens(&format!("1 seed 1 book {book}"))[0].ends_with(" 32"));
    let missing = nnue_tools().args(["genfens 1 seed 1 book none.epd", "quit"]);
    missing.assert().code(1).says(&["none.epd"]);
}

#[test]
fn castling_is_written_as_the_gui_expects() {
    let castle = |option, fen, mv| {
        script(&format!(
            "setoption name UCI_Chess960 value {option}\nposition fen {fen}\ngo depth 2 searchmoves {mv}"
        ))
    };
    assert!(castle(false, "4k3/8/8/8/8/8/8/4K2R w K -", "e1h1").ends_with("bestmove e1g1\n"));
    assert!(castle(true, "4k3/8/8/8/8/8/8/4K2R w H -", "e1g1").ends_with("bestmove e1h1\n"));
    assert!(castle(true, "4k3/8/8/8/8/8/8/6KR w H -", "g1h1").ends_with("bestmove g1h1\n"));
}

#[test]
fn bench_visits_the_same_nodes_on_every_back_end() {
    let nets = Nets::new();
    let nodes = |net: &Path, backend: Backend| -> u64 {
        let command = nnue_tools()
            .args(["uci", "--backend", backend.name(), "--net"])
            .arg(net);
        let output = command.args(["bench", "4"]).assert().success().out();
        output
            .lines()
            .last()
            .unwrap()
            .split(' ')
            .next()
            .unwrap()
            .parse()
            .unwrap()
    };
    let counts = [Generation::E, Generation::G].map(|generation| {
        let net = nets.stockfish(generation);
        let counts: Vec<u64> = Backend::available()
            .map(|backend| nodes(&net, backend))
            .collect();
        assert!(counts.iter().all(|&count| count == counts[0]), "{counts:?}");
        counts[0]
    });
    assert_ne!(counts[0], counts[1], "the count depends on the net");
}
