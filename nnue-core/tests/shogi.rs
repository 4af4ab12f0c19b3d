//! The shogi network against its plain definition, and its positions against another crate's.

use nnue_core::shogi::{
    Board, BoardError, Color, Embedder, Evaluator, Move, MoveError, Network, Piece, Role, Square,
};
use nnue_core::{Backend, MemoryError};
use nnue_testkit::shogi::{DEFAULT_SIZES, Ply, Tensors, game};

const TOLERANCE: f64 = 1e-4;

fn position(sfen: &str) -> Board {
    sfen.parse().unwrap()
}

#[test]
fn nets_of_any_size_equal_the_plain_evaluator_on_every_backend() {
    let game = game(240, 1);
    for sizes in [
        DEFAULT_SIZES,
        [1, 1, 1],
        [7, 3, 5],
        [9, 5, 33],
        [32, 8, 96],
        [2, 64, 3],
        [19, 2, 4],
    ] {
        let tensors = Tensors::random(sizes, 2);
        // Odd steps, so that both sides are to move.
        let sample =
            |ply: usize| ply.is_multiple_of(15) || game[ply].is_check() && ply.is_multiple_of(3);
        let expected: Vec<_> = (0..game.len())
            .map(|ply| {
                sample(ply)
                    .then(|| game[ply].inputs())
                    .map(|inputs| (tensors.value(&inputs), tensors.embedding(&inputs)))
            })
            .collect();
        let values = || expected.iter().flatten().map(|(value, _)| *value);
        assert!(
            values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
                > 100.0 * TOLERANCE,
            "{sizes:?} is dead"
        );

        for network in tensors.load_on_every_backend() {
            let (mut evaluator, mut embedder) = (
                Evaluator::new(&network, &Board::start()),
                Embedder::new(&network),
            );
            for (ply, expected) in game.iter().zip(&expected) {
                evaluator.push(ply.mv()).unwrap();
                let Some((value, embedding)) = expected else {
                    continue;
                };
                for found in [network.evaluate(&ply.board()), evaluator.evaluate()] {
                    assert!(
                        (f64::from(found.logit()) - value).abs() < TOLERANCE,
                        "{network:?}: {}",
                        ply.sfen()
                    );
                    assert!(
                        (f64::from(found.win_probability()) - 1.0 / (1.0 + (-value).exp())).abs()
                            < TOLERANCE
                    );
                }
                let found = embedder.embed(&ply.board());
                assert_eq!(
                    (found.len(), found.as_ptr().addr() % 64),
                    (embedding.len(), 0)
                );
                assert!(
                    found
                        .iter()
                        .zip(embedding)
                        .all(|(&a, b)| (f64::from(a) - b).abs() < TOLERANCE),
                    "{network:?}: {}",
                    ply.sfen()
                );
            }
        }
    }
}

#[test]
fn incremental_stays_with_fresh_through_long_games_and_take_backs_are_exact() {
    let mut worst = 0.0_f32;
    for seed in 0..3 {
        // 500 moves by each side.
        let moves: Vec<_> = game(1000, seed).iter().map(Ply::mv).collect();
        for network in Tensors::random(DEFAULT_SIZES, seed).load_on_every_backend() {
            let mut evaluator =
                Evaluator::with_max_plies(&network, &Board::start(), moves.len()).unwrap();
            let mut seen = Vec::new();
            for &mv in &moves {
                seen.push((*evaluator.board(), evaluator.evaluate()));
                evaluator.push_null().unwrap();
                worst = worst.max(
                    (evaluator.evaluate().logit() - network.evaluate(evaluator.board()).logit())
                        .abs(),
                );
                evaluator.pop().unwrap();
                evaluator.push(mv).unwrap();
                let distance = (evaluator.evaluate().logit()
                    - network.evaluate(evaluator.board()).logit())
                .abs();
                assert!(distance.is_finite());
                worst = worst.max(distance);
            }
            while let Some(expected) = seen.pop() {
                evaluator.pop().unwrap();
                assert_eq!((*evaluator.board(), evaluator.evaluate()), expected);
            }
        }
    }
    println!("the largest distance is {worst:e}");
    assert!(f64::from(worst) < TOLERANCE, "{worst}");
}

#[test]
fn positions_moves_and_checks_equal_the_other_crates() {
    let (mut checks, mut drops, mut promotions) = (0, 0, 0);
    for seed in 0..6 {
        let mut position = Board::start();
        for ply in game(500, seed) {
            position.play(ply.mv()).unwrap();
            assert_eq!(position, ply.board());
            assert_eq!(position.is_in_check(), ply.is_check(), "{position}");
            assert_eq!(
                position.to_string().rsplit_once(' ').unwrap().0,
                ply.sfen().rsplit_once(' ').unwrap().0
            );
            assert_eq!(ply.mv().to_string().parse(), Ok(ply.mv()));
            let (mv, mover) = (ply.mv(), !position.side_to_move());
            assert!(
                mv.origin()
                    .is_none_or(|from| position.piece_at(from).is_none())
            );
            assert!(
                position
                    .pieces()
                    .any(|(square, piece)| square == mv.destination() && piece.color() == mover)
            );
            checks += usize::from(ply.is_check());
            drops += usize::from(ply.mv().dropped().is_some());
            promotions += usize::from(ply.mv().is_promotion());
        }
    }
    assert!(
        checks > 50 && drops > 50 && promotions > 50,
        "{checks} {drops} {promotions}"
    );
}

#[test]
fn each_piece_checks_from_as_many_squares_as_it_attacks() {
    let from_the_centre = [1, 4, 2, 5, 16, 16, 6, 8, 6, 6, 6, 6, 20, 20];
    let centre = Square::from_coordinates(4, 4).unwrap();
    for color in Color::ALL {
        for (role, expected) in Role::ALL.into_iter().zip(from_the_centre) {
            let checks = (0..81)
                .filter_map(Square::new)
                .filter(|&square| square != centre)
                .filter(|&square| {
                    let pieces = [
                        (centre, Piece::new(!color, Role::King)),
                        (square, Piece::new(color, role)),
                    ];
                    Board::from_pieces(pieces, [[0; 7]; 2], !color)
                        .unwrap()
                        .is_in_check()
                });
            assert_eq!(checks.count(), expected, "{color:?} {role:?}");
        }
    }
}

#[test]
fn pawns_beyond_the_eighth_add_nothing() {
    let network = Tensors::random(DEFAULT_SIZES, 3).load();
    let value = |pawns: u8| {
        network
            .evaluate(&position(&format!("4k4/9/9/9/9/9/9/9/4K4 b {pawns}P")))
            .logit()
    };
    assert!((value(8) - value(7)).abs() > 1e-3 && (value(8) - value(18)).abs() < 1e-9);

    let mut evaluator = Evaluator::new(&network, &position("4k4/9/9/9/9/9/9/4p4/4K4 b 8P"));
    for mv in ["5i5h", "5a5b", "P*1e", "5b5a", "P*2e"] {
        evaluator.push(mv.parse().unwrap()).unwrap();
        assert!(
            (evaluator.evaluate().logit() - network.evaluate(evaluator.board()).logit()).abs()
                < 1e-5,
            "{mv}"
        );
    }
}

#[test]
fn a_refused_move_changes_nothing() {
    let network = Tensors::random(DEFAULT_SIZES, 4).load();
    let root = position("4k4/4R4/9/9/9/9/9/4G4/4K4 b P");
    let mut evaluator = Evaluator::with_max_plies(&network, &root, 1).unwrap();
    let value = evaluator.evaluate();
    for (mv, expected) in [
        ("1a1b", "no piece on 1a"),
        ("5a4a", "5a is not of the side to move"),
        ("5i5h", "its own piece on 5h"),
        ("5h5h", "its own piece on 5h"),
        ("5b5a", "the king on 5a cannot be captured"),
        ("5h5g+", "5h5g+: the piece cannot promote"),
        ("G*1e", "no gold in hand"),
        ("P*5a", "5a is occupied"),
    ] {
        let error = evaluator.push(mv.parse().unwrap()).unwrap_err().to_string();
        assert!(error.contains(expected), "{mv}: {error}");
    }
    let corner = Square::new(0).unwrap();
    let promoted_drop = Move::dropping(Role::Pawn, corner).promoting();
    assert_eq!(
        evaluator.push(promoted_drop),
        Err(MoveError::Promotion(promoted_drop))
    );
    for role in [Role::King, Role::PromotedPawn] {
        assert_eq!(
            evaluator.push(Move::dropping(role, corner)),
            Err(MoveError::NotInHand(role))
        );
    }
    assert_eq!(evaluator.pop(), Err(MoveError::AtRoot));
    assert_eq!((*evaluator.board(), evaluator.evaluate()), (root, value));
    evaluator.push_null().unwrap();
    assert_eq!(evaluator.push_null(), Err(MoveError::TooDeep(1)));
    assert_eq!(
        evaluator.push("5a5b".parse().unwrap()),
        Err(MoveError::TooDeep(1))
    );

    for text in ["", "7g7", "7g7f++", "0a1a", "7j7f", "K*5e", "X*5e", "e2e4"] {
        assert!(text.parse::<Move>().is_err(), "{text}");
    }
}

#[test]
fn a_malformed_sfen_is_named_with_its_fault() {
    for (sfen, expected) in [
        ("", "ends before the board"),
        ("9/9/9/9/9/9/9/9/9", "ends before the side to move"),
        ("9/9/9/9/9/9/9/9/9 b", "ends before the pieces in hand"),
        (
            "rnbqkbnr/pppppppp/8/8/8/8/PPPPPPPP/RNBQKBNR w KQkq - 0 1",
            "9 ranks, not 8",
        ),
        ("9/9/8/9/9/9/9/9/9 b -", "rank c must have 9 squares, not 8"),
        (
            "9/9/9/9/9/9/9/9/9P b -",
            "rank i must have 9 squares, not 10",
        ),
        ("9/4Q4/9/9/9/9/9/9/9 b -", "'Q' on rank b"),
        ("9/4歩4/9/9/9/9/9/9/9 b -", "'歩' on rank b"),
        ("4+G4/9/9/9/9/9/9/9/9 b -", "'+' on rank a"),
        ("9+/9/9/9/9/9/9/9/9 b -", "'+' on rank a"),
        ("9/9/9/9/9/9/9/9/9 x -", "b or w"),
        (
            "9/9/9/9/9/9/9/9/9 b K",
            "'K' is not a piece that can be in hand",
        ),
        ("9/9/9/9/9/9/9/9/9 b +P", "'+' is not"),
        ("9/9/9/9/9/9/9/9/9 b P2", "count in hand"),
        ("9/9/9/9/9/9/9/9/9 b 0P", "count in hand"),
        ("9/9/9/9/9/9/9/9/9 b 300P", "count in hand"),
        ("+R8/9/9/9/9/9/9/9/9 b Rr", "3 rooks, but a set has 2"),
        ("kk7/9/9/9/9/9/9/9/9 b -", "White has more than one king"),
        ("9/9/9/9/9/9/9/9/9 b - x", "move number"),
        ("9/9/9/9/9/9/9/9/9 b - 1 7g7f", "after the move number"),
    ] {
        let error = sfen.parse::<Board>().unwrap_err().to_string();
        assert!(error.contains(expected), "{sfen}: {error}");
    }
    let pawn = (
        Square::new(0).unwrap(),
        Piece::new(Color::Black, Role::Pawn),
    );
    assert_eq!(
        Board::from_pieces([pawn; 2], [[0; 7]; 2], Color::Black),
        Err(BoardError::Overlap(pawn.0))
    );
    assert_eq!(
        position(" 4k4/9/9/9/9/9/9/9/9  b\tpP2PG "),
        position("4k4/9/9/9/9/9/9/9/9 b G3Pp 77")
    );
}

#[test]
fn a_bad_tensor_is_named_with_its_fault() {
    let good = Tensors::random(DEFAULT_SIZES, 5);
    let error = |name: &str, damage: &dyn Fn(&mut Vec<usize>, &mut Vec<f32>)| {
        let mut tensors = good.clone();
        let (shape, values) = tensors.0.get_mut(name).unwrap();
        damage(shape, values);
        match tensors.weights() {
            Ok(weights) => Network::new(&weights).unwrap_err().to_string(),
            Err(error) => {
                assert_eq!(error.name(), name);
                error.to_string()
            }
        }
    };
    for name in good.0.keys() {
        let mut without = good.clone();
        without.0.remove(name);
        assert_eq!(
            without.weights().unwrap_err().to_string(),
            format!("the tensor {name} is missing")
        );
        assert!(error(name, &|shape, _| shape.push(1)).contains(&format!("{name} has the shape")));
        assert!(
            error(name, &|shape, _| shape.clear()).contains(&format!("{name} has the shape []"))
        );
        assert!(error(name, &|_, values| values.push(0.0)).contains(name));
        for bad in [f32::NAN, f32::NEG_INFINITY] {
            assert_eq!(
                error(name, &|_, values| values[0] = bad),
                format!("value 0 of the tensor {name} is not finite")
            );
        }
    }
    assert!(
        error("l2_2.weight", &|shape, _| shape.swap(2, 3))
            .ends_with("[4, 16, 9, 1], not [4, 16, 1, 9]")
    );
    assert!(error("l2_1.weight", &|shape, _| shape[0] = usize::MAX).contains("from 1 to 64"));
    assert!(
        error("bn2_2.running_var", &|_, values| values[3] = -1.0)
            .contains("3 of the tensor bn2_2.running_var is a negative")
    );
    assert!(error("l1_2.weight", &|_, values| values.fill(f32::MAX)).contains("overflow"));
    let lacking = Backend::all()
        .find(|backend| !backend.is_available())
        .unwrap();
    assert!(
        good.load()
            .with_backend(lacking)
            .unwrap_err()
            .to_string()
            .contains("it can run scalar")
    );
}

#[test]
fn dirty_buffers_at_any_alignment_work_without_allocating() {
    let tensors = Tensors::random([7, 5, 33], 6);
    let (weights, reference, game) = (tensors.weights().unwrap(), tensors.load(), game(30, 6));
    let (moves, last): (Vec<_>, _) = (game.iter().map(Ply::mv).collect(), game[29].board());
    let embedding = Embedder::new(&reference).embed(&last).to_vec();
    let lengths = [
        Network::buffer_len(&weights),
        Evaluator::buffer_len(&reference, 30),
        Embedder::buffer_len(&reference),
    ];
    for offset in [0, 1, 63] {
        let [mut tables, mut stack, mut planes] = lengths.map(|len| vec![0xff; offset + len]);
        let allocations = allocation_counter::measure(|| {
            let network = Network::in_buffer(&weights, &mut tables[offset..]).unwrap();
            let mut evaluator =
                Evaluator::in_buffer(&network, &Board::start(), 30, &mut stack[offset..]).unwrap();
            moves.iter().try_for_each(|&mv| evaluator.push(mv)).unwrap();
            assert!(
                (evaluator.evaluate().logit() - reference.evaluate(&last).logit()).abs() < 1e-5
            );
            assert_eq!(network.evaluate(&last), reference.evaluate(&last));
            assert_eq!(
                Embedder::in_buffer(&network, &mut planes[offset..])
                    .unwrap()
                    .embed(&last),
                embedding
            );
        });
        assert_eq!(allocations.count_total, 0);
    }
    assert!(matches!(
        Evaluator::in_buffer(&reference, &last, 30, &mut [0; 64]),
        Err(MemoryError::BufferTooSmall { .. })
    ));
    assert!(Evaluator::with_max_plies(&reference, &last, usize::MAX).is_err());
}
