//! Whatever path leads to a position, its evaluation is the one made from scratch.

use std::sync::LazyLock;

use nnue_core::{Board, Evaluator, Network, format::Tensors};
use nnue_testkit::{
    Output, Position,
    games::{self, Root},
    nets::{self, Style},
    plain, shapes,
    walk::{self, Step, Walk},
};
use proptest::{prelude::*, sample::select};

/// A net of every shape, on the best back end.
static NETS: LazyLock<Vec<(Tensors, Network<'static>)>> = LazyLock::new(|| {
    let tensors = shapes::all(32)
        .into_iter()
        .map(|shape| nets::random(shape, Style::Lively, 7));
    tensors
        .map(|tensors| (nets::load(&tensors), tensors))
        .map(|(network, tensors)| (tensors, network))
        .collect()
});

fn assert_incremental_equals(
    walks: &[Walk],
    reference: impl Fn(&Tensors, &Network<'_>, &Position) -> Output,
) {
    let positions: Vec<_> = walks.iter().flat_map(Walk::evaluated_positions).collect();
    for (tensors, network) in NETS.iter() {
        let outputs = walk::replay(network, walks);
        assert_eq!(outputs.len(), positions.len());
        for (output, position) in outputs.into_iter().zip(&positions) {
            assert_eq!(
                output,
                reference(tensors, network, position),
                "{tensors:?} at {position} in {walks:#?}"
            );
        }
    }
}

fn assert_equals_fresh(walks: &[Walk]) {
    assert_incremental_equals(walks, |_, network, position| {
        network.evaluate(&position.to_board()).into()
    });
}

fn assert_equals_plain(lines: &str) {
    assert_incremental_equals(&walk::parse(lines), |tensors, _, position| {
        plain::evaluate(tensors, position)
    });
}

/// The moves, with every choice of where to evaluate on the way down and back up.
fn lazy_patterns(fen: &str, moves: &[&str]) -> Vec<Walk> {
    let tokens = [&[""], moves, &vec!["<"; moves.len()]].concat();
    let walk = |pattern: usize| {
        let evaluation = |place: usize| if pattern >> place & 1 == 1 { "=" } else { "" };
        let text = tokens
            .iter()
            .enumerate()
            .flat_map(|(place, &token)| [token, evaluation(place)]);
        Walk::parse(&format!("{fen} | {}", text.collect::<Vec<_>>().join(" ")))
    };
    (0..1 << tokens.len()).map(walk).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    /// Two walks share an evaluator, so that the second meets the first's refresh cache.
    #[test]
    fn random_trees(
        roots in [select(&Root::ALL), select(&Root::ALL)],
        moves in 1..70_usize,
        evaluated_share in select(&[0.03, 0.2, 0.6, 1.0]),
        seed: u64,
    ) {
        assert_equals_fresh(&roots.map(|root| games::walk(root, moves, evaluated_share, seed)));
    }
}

#[test]
fn every_lazy_pattern() {
    let lines: [(&str, &[&str]); 7] = [
        // Stockfish 18 gets this wrong by merging the promotion with the move before it.
        ("r7/PK6/8/8/8/8/8/7k b", &["a8b8", "a7b8q", "h1h2"]),
        ("4k3/3p4/8/2P1P3/8/8/8/R3K2b b", &["d7d5", "e5d6", "h1c6"]),
        ("r3k2r/8/8/3q4/8/2N5/8/R3K2R w", &["e1a1", "e8h8", "c3d5"]),
        ("3k4/1p6/8/8/8/8/6P1/Q3K2r w", &["e1d2", "d8e7", "d2e2"]),
        ("3k4/1p6/8/8/8/8/6P1/Q3K2r w", &["e1d1", "0000", "d1e1"]),
        ("3rk3/8/8/3p4/4P3/8/8/3RK3 w", &["e4d5", "d8d5", "d1d5"]),
        ("4k3/8/5n2/8/8/8/4P3/4K1N1 w", &["g1f3", "0000", "f3g1"]),
    ];
    for (fen, moves) in lines {
        assert_equals_fresh(&lazy_patterns(fen, moves));
    }
}

#[test]
fn a_null_move_after_moves_that_were_never_evaluated() {
    assert_equals_plain(
        "r3k2r/p1ppqpb1/bn2pnp1/3PN3/1p2P3/2N2Q1p/PPPBBPPP/R3K2R w | e2a6 b4c3 0000 = < = 0000 0000 = < < < < =\n\
         r3k2r/p1ppqpb1/bn2pnp1/3PN3/1p2P3/2N2Q1p/PPPBBPPP/R3K2R w | 0000 e8d8 e1h1 0000 0000 0000 = < < < < =",
    );
}

#[test]
fn castling_from_every_pair_of_files() {
    let mut lines = Vec::new();
    for (king, rook) in (1..7).flat_map(|king| (0..8).map(move |rook| (king, rook))) {
        if king != rook {
            let letter = |file| {
                if file == king {
                    'k'
                } else if file == rook {
                    'r'
                } else {
                    '1'
                }
            };
            let black: String = (0..8_u8).map(letter).collect();
            let [king, rook] = [king, rook].map(|file| char::from(b'a' + file));
            lines.push(format!(
                "{black}/p2pp2p/8/2Q5/5q2/8/P2PP2P/{} w | = {king}1{rook}1 = {king}8{rook}8 = < < =",
                black.to_uppercase()
            ));
        }
    }
    assert_equals_plain(&lines.join("\n"));
}

#[test]
fn castling_written_as_the_kings_step() {
    let root = Board::from_fen("r3k2r/pppq1ppp/8/8/8/8/PPPQ1PPP/R3K2R w").unwrap();
    let cases = [
        (
            ["e1g1", "e8c8"],
            ["e1h1", "e8a8"],
            "2kr3r/pppq1ppp/8/8/8/8/PPPQ1PPP/R4RK1 w",
        ),
        (
            ["e1c1", "e8g8"],
            ["e1a1", "e8h8"],
            "r4rk1/pppq1ppp/8/8/8/8/PPPQ1PPP/2KR3R w",
        ),
    ];
    for (tensors, network) in NETS.iter() {
        for (as_step, as_capture, fen) in cases {
            for moves in [as_step, as_capture] {
                let mut evaluator = Evaluator::new(network, &root);
                for mv in moves {
                    evaluator.evaluate();
                    evaluator.push(mv.parse().unwrap()).unwrap();
                }
                let expected = plain::evaluate(tensors, &Position::from_fen(fen));
                assert_eq!(
                    Output::from(evaluator.evaluate()),
                    expected,
                    "{tensors:?} {moves:?}"
                );
            }
        }
    }
}

/// The boards with the most active rows, and the moves that change the most.
#[test]
fn every_move_on_the_most_crowded_boards() {
    let fens = [
        "k7/1QqQqQq1/1qQqQqQ1/1QqQqQq1/1qQqQqQ1/1QqQqQq1/8/4K3 w",
        "k7/8/Q1q1Q1q1/1q1Q1q1Q/QqqQQqqQ/1q1Q1q1Q/Q1q1Q1q1/1q1QK3 w",
        "k7/8/1NnNnNn1/1nNnNnN1/1NnNnNn1/1nNnNnN1/1NnNnNn1/4K3 w",
        "k7/1PpPpP2/1pPpPp2/1PpPpP2/1pPpPp2/1PpPpP2/1pPpPp2/4K3 w",
        "k7/1PPPPP2/1PPPPP2/1PPPPP2/1PPPPP2/1PPPPP2/1PPPPP2/4K3 w",
    ];
    for fen in fens {
        let mut walk = Walk::parse(fen);
        for mv in games::loose_moves(&walk.root()) {
            walk.steps
                .extend([Step::Move(mv), Step::Evaluate, Step::Back]);
        }
        assert_equals_plain(&walk.to_string());
    }
}

#[test]
fn a_long_line_evaluated_only_at_its_end_and_then_all_the_way_back() {
    let game = (0..100)
        .map(|seed| games::game(Root::Standard, 240, seed))
        .find(|game| game.len() == 240)
        .unwrap();
    let mut walk = Walk::parse(&format!("{} | =", Position::from(&game[0].0)));
    walk.steps
        .extend(game.iter().map(|&(_, mv)| Step::Move(mv)));
    walk.steps
        .extend([Step::Evaluate, Step::Back].repeat(game.len()));
    assert_equals_fresh(&[walk]);
}

#[test]
fn threads_share_a_network() {
    let (_, network) = &NETS[6];
    let walks = games::walks(&Root::ALL, 100, 3);
    let expected = walk::replay(network, &walks);
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| assert_eq!(walk::replay(network, &walks), expected));
        }
    });
}
