//! The official nets against Stockfish's own outputs. See docs/testing.md for how to run these.

use std::{
    env, fs,
    io::Write,
    process::{Command, Stdio},
    thread,
};

use nnue_core::{Board, Color, Evaluator, Generation, Loader, Network, format::Compression};
use nnue_testkit::{
    Output,
    fixtures::{self, backends},
    games,
    nets::Placed,
    plain, walk,
};
use sha2::{Digest, Sha256};

const KNOWN_FENS: [&str; 3] = [
    "rnbqkbnr/pppppppp/8/8/8/8/PPPPPPPP/RNBQKBNR w KQkq - 0 1",
    "r3k2r/p1ppqpb1/bn2pnp1/3PN3/1p2P3/2N2Q1p/PPPBBPPP/R3K2R w KQkq - 0 1",
    "rn2kbnr/pp2p1p1/q4p2/7p/2p3b1/2P2N1B/1P2K2P/RNBQ3R b kq - 0 13",
];

struct Official {
    name: &'static str,
    generation: Generation,
    width: usize,
    /// `psqt` and `positional` for [`KNOWN_FENS`].
    known: [(i32, i32); 3],
}

impl Official {
    fn file(&self) -> Vec<u8> {
        fs::read(fixtures::net(self.name)).unwrap()
    }

    fn on_every_backend(&self) -> impl Iterator<Item = Network<'static>> {
        let path = fixtures::net(self.name);
        backends()
            .into_iter()
            .map(move |backend| Loader::new().backend(backend).open(&path).unwrap())
    }

    #[track_caller]
    fn assert_golden(&self, input: &str, outputs: &[Output], source: impl std::fmt::Debug) {
        let expected = fixtures::text(&format!("golden/{}.{input}.txt", self.name));
        assert_eq!(outputs.len(), expected.lines().count());
        for (line, (output, expected)) in (1..).zip(outputs.iter().zip(expected.lines())) {
            assert_eq!(
                output.to_string(),
                expected,
                "{input}, evaluation {line}, by {source:?}"
            );
        }
    }

    fn assert_known_outputs(&self, network: &Network<'_>) {
        for (fen, (psqt, positional)) in KNOWN_FENS.into_iter().zip(self.known) {
            let board = fen.parse().unwrap();
            for evaluation in [
                network.evaluate(&board),
                Evaluator::new(network, &board).evaluate(),
            ] {
                assert_eq!(
                    Output::from(evaluation),
                    Output { psqt, positional },
                    "{network:?}"
                );
            }
        }
    }

    fn positions(&self) {
        let walks = fixtures::golden_walks("positions.fen");
        for network in self.on_every_backend() {
            let fresh = |walk: &walk::Walk| network.evaluate(&walk.fen.parse().unwrap()).into();
            self.assert_golden(
                "positions",
                &walks.iter().map(fresh).collect::<Vec<_>>(),
                &network,
            );
            self.assert_golden("positions", &walk::replay(&network, &walks), &network);
        }
    }

    fn stress_walk(&self) {
        let walks = fixtures::golden_walks("stress.walk");
        for network in self.on_every_backend() {
            self.assert_golden("stress", &walk::replay(&network, &walks), &network);
        }
    }

    fn search_walk(&self) {
        let walks = fixtures::golden_walks("search.walk");
        for network in self.on_every_backend() {
            let outputs = walk::replay(&network, &walks);
            let summary = fixtures::SearchSummary {
                evaluations: outputs.len(),
                checksum: outputs
                    .iter()
                    .map(|output| i64::from(output.psqt + output.positional))
                    .sum(),
                sha256: format!("{:x}", Sha256::digest(walk::lines(&outputs))),
            };
            assert_eq!(summary, fixtures::search_summary(self.name), "{network:?}");
        }
    }

    fn is_recognised_and_rewritten_byte_for_byte(&self) {
        let file = self.file();
        let mut tensors = Loader::new().tensors(&file).unwrap();
        let (architecture, original) = (tensors.architecture(), tensors.compression());
        assert_eq!(
            (architecture.generation(), architecture.width()),
            (Some(self.generation), self.width)
        );
        assert!(tensors.to_bytes() == file);

        tensors.set_compression(if original == Compression::None {
            Compression::Leb128
        } else {
            Compression::None
        });
        let mut converted = Loader::new().tensors(&tensors.to_bytes()).unwrap();
        converted.set_compression(original);
        assert!(
            converted.to_bytes() == file,
            "after a trip through the other compression"
        );
    }

    fn runs_in_buffers_and_in_place(&self) {
        let (loader, file) = (Loader::new(), self.file());
        let walks = fixtures::golden_walks("stress.walk");
        let check = |network: Network<'_>| {
            let mut buffer = vec![0xA5; Evaluator::buffer_len(&network, 240)];
            let mut evaluator =
                Evaluator::in_buffer(&network, &Board::start(), 240, &mut buffer).unwrap();
            let mut outputs = Vec::new();
            for walk in &walks {
                walk.replay(&mut evaluator, |output| outputs.push(output));
            }
            self.assert_golden("stress", &outputs, &network);
        };
        check(
            loader
                .load_into(&file, &mut vec![0xA5; loader.buffer_len(&file).unwrap()])
                .unwrap(),
        );

        let aligned = Placed::new(&loader.tensors(&file).unwrap().to_aligned_bytes(), 0);
        let mut buffer = vec![0xA5; loader.in_place_buffer_len(&aligned).unwrap()];
        check(loader.in_place_into(&aligned, &mut buffer).unwrap());
        for backend in backends() {
            self.assert_known_outputs(&loader.backend(backend).in_place(&aligned).unwrap());
        }
    }

    fn runs_on_a_small_stack(&'static self) {
        let work = || self.assert_known_outputs(&Network::open(fixtures::net(self.name)).unwrap());
        thread::Builder::new()
            .stack_size(256 << 10)
            .spawn(work)
            .unwrap()
            .join()
            .unwrap();
    }

    /// This is what entitles the plain evaluator to judge the random nets.
    fn confirms_the_plain_evaluator(&self) {
        let tensors = Loader::new().tensors(&self.file()).unwrap();
        let walks = fixtures::golden_walks("positions.fen");
        let outputs: Vec<_> = walks
            .iter()
            .map(|walk| plain::evaluate(&tensors, &walk.root()))
            .collect();
        self.assert_golden("positions", &outputs, "the plain evaluator");
    }
}

macro_rules! official_nets {
    ($($module:ident: $name:literal, $generation:ident, $width:literal, $known:expr;)*) => {$(
        mod $module {
            static NET: super::Official = super::Official {
                name: $name,
                generation: super::Generation::$generation,
                width: $width,
                known: $known,
            };
            official_nets!(
                positions stress_walk search_walk is_recognised_and_rewritten_byte_for_byte
                runs_in_buffers_and_in_place runs_on_a_small_stack confirms_the_plain_evaluator
            );
        }
    )*};
    ($($test:ident)*) => {$(
        #[test]
        #[ignore = "needs the official nets and the fixtures"]
        fn $test() {
            NET.$test();
        }
    )*};
}

official_nets! {
    sf12: "sf12", A, 256, [(0, -123), (0, -1749), (0, 13095)];
    sf14: "sf14", B, 512, [(0, 406), (154, -3504), (10114, 4776)];
    sf14_1: "sf14.1", C, 1024, [(0, 534), (-309, -2145), (10069, -368)];
    sf15: "sf15", D, 1024, [(0, 760), (-1613, -711), (11371, 1234)];
    sf15_1: "sf15.1", E, 1024, [(0, 1118), (-836, -5925), (13731, 3247)];
    sf16: "sf16", E, 1536, [(0, 1367), (-306, -5966), (15438, 569)];
    sf17_1: "sf17.1", E, 3072, [(0, 322), (404, -6236), (13437, 2519)];
    sf17_small: "sf17-small", E, 128, [(0, 4025), (-899, -3563), (8410, 5756)];
    sf18: "sf18", F, 1024, [(0, 719), (-3673, -4258), (13921, 2446)];
    sf19: "sf19", G, 1024, [(0, -22), (-2224, -6745), (7440, 19051)];
}

/// The "NNUE evaluation" that Stockfish 15.1 prints for each FEN with this net, in centipawns for White.
fn ask_stockfish(net: &std::path::Path, fens: &[String]) -> Vec<i32> {
    let engine = env::var_os("NNUE_STOCKFISH").unwrap_or("/usr/games/stockfish".into());
    let started = Command::new(engine)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn();
    let mut engine =
        started.expect("Stockfish 15.1: install Debian 12's package, or set NNUE_STOCKFISH");
    let commands = walk::lines(fens.iter().map(|fen| format!("position fen {fen}\neval")));
    let commands = format!(
        "setoption name EvalFile value {}\n{commands}quit\n",
        net.display()
    );
    let mut input = engine.stdin.take().unwrap();
    thread::spawn(move || input.write_all(commands.as_bytes()));
    let printed = String::from_utf8(engine.wait_with_output().unwrap().stdout).unwrap();
    assert!(
        printed.starts_with("Stockfish 15.1"),
        "{:?}",
        printed.lines().next()
    );
    let pawns = printed.lines().filter_map(|line| {
        line.strip_prefix("NNUE evaluation")?
            .strip_suffix("(white side)")
    });
    pawns
        .map(|pawns| pawns.trim().replace('.', "").parse().unwrap())
        .collect()
}

fn assert_stockfish_agrees(net: &std::path::Path) {
    let mut positions = games::positions(300, 1);
    // Stockfish does not evaluate in check.
    positions
        .retain(|position| !shakmaty::Position::is_check(&games::chess(&position.to_string())));
    let network = Network::open(net).unwrap();
    let for_white = |board: Board| {
        network.evaluate(&board).centipawns()
            * if board.side_to_move() == Color::White {
                1
            } else {
                -1
            }
    };
    let ours: Vec<_> = positions
        .iter()
        .map(|position| for_white(position.to_board()))
        .collect();
    let fens: Vec<_> = positions.iter().map(ToString::to_string).collect();
    assert_eq!(ours, ask_stockfish(net, &fens));
}

#[test]
#[ignore = "needs an official net and Stockfish 15.1"]
fn stockfish_prints_the_same_centipawns() {
    assert_stockfish_agrees(&fixtures::net("sf15.1"));
}

#[test]
#[ignore = "needs Stockfish 15.1"]
fn stockfish_reads_an_aligned_file_written_here() {
    use nnue_testkit::{nets, shapes};
    let tensors = nets::random(
        shapes::stockfish(Generation::E, 1024),
        nets::Style::Lively,
        1,
    );
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, tensors.to_aligned_bytes()).unwrap();
    assert_stockfish_agrees(file.path());
}
