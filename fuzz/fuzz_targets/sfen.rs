//! An SFEN on the first line and USI moves after it: whatever parses prints as text that parses to
//! the same, and evaluates the same incrementally and from scratch.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use nnue_core::shogi::{Board, Embedder, Evaluator, Move, Network};
use nnue_testkit::shogi::{Tensors, game};

static NETWORK: LazyLock<Network<'static>> = LazyLock::new(|| Tensors::random([4, 4, 8], 1).load());

fuzz_target!(init: nnue_fuzz::seed("sfen", seeds()), |text: &str| {
    let (sfen, moves) = text.split_once('\n').unwrap_or((text, ""));
    match sfen.parse() {
        Ok(root) => play(&root, moves),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});

fn play(root: &Board, moves: &str) {
    assert!(
        Embedder::new(&NETWORK)
            .embed(root)
            .iter()
            .all(|value| value.is_finite())
    );
    let mut evaluator = Evaluator::with_max_plies(&NETWORK, root, 16).unwrap();
    for word in moves.split(' ') {
        let before = *evaluator.board();
        let result = match word {
            "<" => evaluator.pop(),
            "0" => evaluator.push_null(),
            _ => {
                let Ok(mv) = word.parse::<Move>() else {
                    continue;
                };
                assert!(mv.to_string().eq_ignore_ascii_case(word));
                evaluator.push(mv)
            }
        };
        let position = *evaluator.board();
        assert!(result.is_ok() || position == before);
        assert_eq!(position.to_string().parse(), Ok(position));
        assert!((evaluator.evaluate().logit() - NETWORK.evaluate(&position).logit()).abs() < 1e-4);
    }
}

fn seeds() -> Vec<String> {
    let game = game(400, 1);
    let seeds = game.chunks(8).map(|plies| {
        let moves: Vec<_> = plies[1..].iter().map(|ply| ply.mv().to_string()).collect();
        format!("{}\n{} 0 < <", plies[0].sfen(), moves.join(" "))
    });
    seeds.collect()
}
