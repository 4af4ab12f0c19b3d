//! Odd positions are evaluated; impossible ones, and moves that would corrupt a board, are refused.

use nnue_core::{
    Board, BoardError, Color, Evaluator, FenError, Generation, Move, MoveError, Network, Piece,
    Role, Square,
};
use nnue_testkit::{
    Output, Position,
    games::{self, Root},
    nets::{self, Style},
    plain, shapes,
};

use crate::bad_nets::assert_says;

fn square(name: &str) -> Square {
    name.parse::<shakmaty::Square>().unwrap().into()
}

fn mv(text: &str) -> Move {
    text.parse().unwrap()
}

fn network() -> Network<'static> {
    nets::load(&nets::random(
        shapes::stockfish(Generation::G, 16),
        Style::Lively,
        1,
    ))
}

#[test]
fn every_constructor_names_the_broken_rule() {
    let cases = [
        (
            "rnbqkbnr/pppppppp/8/8/4N3/8/PPPPPPPP/RNBQKBNR w",
            BoardError::TooManyPieces(33),
            "at most 32",
        ),
        (
            "8/8/8/8/8/8/8/4K3 w",
            BoardError::Kings(Color::Black, 0),
            "exactly one king",
        ),
        (
            "4k3/8/8/8/8/8/8/K3K3 b",
            BoardError::Kings(Color::White, 2),
            "exactly one king",
        ),
        (
            "8/8/8/8/8/8/8/8 w",
            BoardError::Kings(Color::White, 0),
            "exactly one king",
        ),
        (
            "P3k3/8/8/8/8/8/8/4K3 w",
            BoardError::PawnOnBackRank(square("a8")),
            "first or last rank",
        ),
        (
            "4k3/8/8/8/8/8/8/4K2P w",
            BoardError::PawnOnBackRank(square("h1")),
            "first or last rank",
        ),
    ];
    for (fen, error, rule) in cases {
        let Position { board, turn } = Position::from_fen(fen);
        let pieces = board
            .iter()
            .map(|(square, piece)| (square.into(), piece.into()));
        assert_eq!(Board::from_fen(fen), Err(FenError::Board(error)));
        assert_eq!(Board::from_pieces(pieces, turn.into()), Err(error));
        assert_eq!(Board::from_shakmaty(&board, turn), Err(error));
        assert_says(&FenError::Board(error), &[rule]);
    }
    let (a1, king) = (square("a1"), Piece::new(Color::White, Role::King));
    assert_eq!(
        Board::from_pieces([(a1, king); 2], Color::White),
        Err(BoardError::Overlap(a1))
    );
    assert_eq!(
        Board::from_bitboards([0, 1, 0, 0, 0, 3], 2, Color::White),
        Err(BoardError::Overlap(a1))
    );
}

#[test]
fn every_constructor_gives_the_same_board() {
    for position in games::every_piece_count(1) {
        let board = position.to_board();
        assert_eq!(position.to_string().parse(), Ok(board));
        assert_eq!(board.to_string().parse(), Ok(board));
        assert_eq!(
            Board::from_pieces(board.pieces(), board.side_to_move()),
            Ok(board)
        );
    }
    assert_eq!(Board::try_from(&shakmaty::Chess::new()), Ok(Board::start()));
}

#[test]
fn positions_that_no_game_reaches_are_evaluated() {
    let fens = [
        "rnbqkbnr/qqqqqqqq/8/8/8/8/QQQQQQQQ/RNBQKBNR w KQkq - 0 1",
        "4k3/8/8/8/8/8/4R3/4K3 w - - 0 1",
        "8/8/8/3kK3/8/8/8/8 b - - 0 1",
        "4k3/8/8/8/8/8/8/K7 w KQkq e3 0 1",
    ];
    for architecture in shapes::generations(16) {
        let tensors = nets::random(architecture, Style::Lively, 1);
        let network = nets::load(&tensors);
        for fen in fens {
            let output = Output::from(network.evaluate(&fen.parse().unwrap()));
            assert_eq!(
                output,
                plain::evaluate(&tensors, &Position::from_fen(fen)),
                "{architecture} {fen}"
            );
        }
    }
}

#[test]
fn fields_after_the_side_to_move_are_ignored() {
    let rests = [
        "",
        " KQkq -",
        " KQkq - 0 1",
        " HAha - 0 1",
        " KQkq - bm e4; id \"a | b\";",
        "\tKQkq\u{A0}-\r\n",
    ];
    for rest in rests {
        let fen = format!(" rnbqkbnr/pppppppp/8/8/8/8/PPPPPPPP/RNBQKBNR  w{rest}");
        assert_eq!(Board::from_fen(&fen), Ok(Board::start()), "{fen}");
    }
}

#[test]
fn malformed_fens_and_moves() {
    let long_rank = format!("4k3/8/8/8/8/8/8/{}4K3 w", "8".repeat(32));
    let fens = [
        ("", FenError::RankCount(0)),
        ("4k3/8/8/8/8/8/4K3 w", FenError::RankCount(7)),
        ("4k3/8/8/8/8/8/8/8/4K3 w", FenError::RankCount(9)),
        ("4k3/8/8/8/8/7/8/4K3 w", FenError::RankLength(3)),
        ("4k3p/8/8/8/8/8/8/4K3 w", FenError::RankLength(8)),
        (&long_rank, FenError::RankLength(1)),
        ("4♚3/8/8/8/8/8/8/4K3 w", FenError::Character('♚')),
        ("4k3/8/8/8/8/8/8/4K3", FenError::SideToMove),
        ("4k3/8/8/8/8/8/8/4K3 KQkq", FenError::SideToMove),
    ];
    for (fen, error) in fens {
        assert_eq!(Board::from_fen(fen), Err(error), "{fen}");
    }
    for text in [
        "", "e2", "e2e9", "i2e4", "e7e8x", "e7e8qq", "Nf3", "O-O", "é2e4",
    ] {
        assert!(text.parse::<Move>().is_err(), "{text}");
    }
}

#[test]
fn a_refused_move_leaves_the_evaluator_unchanged() {
    let network = network();
    let mut evaluator = Evaluator::new(&network, &"4k3/P7/8/4P3/8/8/4R3/RN2K3 b".parse().unwrap());
    evaluator.push_null().unwrap();
    let refusals = [
        ("d4d5", MoveError::EmptySquare(square("d4"))),
        ("e8d8", MoveError::WrongSide(square("e8"))),
        ("e2e8", MoveError::OntoKing(square("e8"))),
        ("e2e1", MoveError::OntoKing(square("e1"))),
        ("e2e5", MoveError::OntoOwnPiece(square("e5"))),
        ("e2e2", MoveError::OntoOwnPiece(square("e2"))),
        ("a7a8", MoveError::Promotion(mv("a7a8"))),
        ("a7a8k", MoveError::Promotion(mv("a7a8k"))),
        ("e5e6q", MoveError::Promotion(mv("e5e6q"))),
        ("e5d6", MoveError::EnPassant(mv("e5d6"))),
        ("e1g1", MoveError::Castling(mv("e1g1"))),
        ("e1e2", MoveError::Castling(mv("e1e2"))),
    ];
    for (text, error) in refusals {
        let before = *evaluator.board();
        assert_eq!(evaluator.push(mv(text)), Err(error));
        assert_eq!((evaluator.board(), evaluator.ply()), (&before, 1));
        assert_eq!(evaluator.evaluate(), network.evaluate(&before));
        evaluator.push(mv("a7a8q")).unwrap();
        assert_eq!(evaluator.evaluate(), network.evaluate(evaluator.board()));
        evaluator.pop().unwrap();
    }
}

#[test]
fn any_two_squares_are_refused_or_lead_to_a_valid_board() {
    let network = network();
    let squares = || shakmaty::Square::ALL.into_iter().map(Square::from);
    for walk in games::walks(&Root::ALL, 6, 1) {
        let root = walk.evaluated_positions().pop().unwrap().to_board();
        let mut evaluator = Evaluator::new(&network, &root);
        let moves = squares().flat_map(|from| squares().map(move |to| Move::new(from, to)));
        for mv in moves.flat_map(|mv| {
            [
                mv,
                mv.promoting_to(Role::Knight),
                mv.promoting_to(Role::Pawn),
            ]
        }) {
            if evaluator.push(mv).is_ok() {
                let board = *evaluator.board();
                assert_eq!(
                    Board::from_pieces(board.pieces(), board.side_to_move()),
                    Ok(board),
                    "{mv} in {root}"
                );
                assert_eq!(
                    evaluator.evaluate(),
                    network.evaluate(&board),
                    "{mv} in {root}"
                );
                evaluator.pop().unwrap();
            }
            assert_eq!(*evaluator.board(), root);
        }
    }
}

#[test]
fn a_take_back_at_the_root_and_more_plies_than_the_stack_holds() {
    let network = network();
    let shuffle = ["g1f3", "g8f6", "f3g1", "f6g8"].map(mv);
    for max_plies in [0, 1, 7, Evaluator::DEFAULT_MAX_PLIES] {
        let mut evaluator =
            Evaluator::with_max_plies(&network, &Board::start(), max_plies).unwrap();
        for ply in 0..max_plies {
            evaluator.push(shuffle[ply % 4]).unwrap();
        }
        let deepest = *evaluator.board();
        assert_eq!(
            evaluator.push(shuffle[max_plies % 4]),
            Err(MoveError::TooDeep(max_plies))
        );
        assert_eq!(evaluator.push_null(), Err(MoveError::TooDeep(max_plies)));
        assert_eq!(
            (evaluator.evaluate(), evaluator.ply()),
            (network.evaluate(&deepest), max_plies)
        );

        for _ in 0..max_plies {
            evaluator.pop().unwrap();
        }
        assert_eq!(evaluator.pop(), Err(MoveError::AtRoot));
        assert_eq!(evaluator.evaluate(), network.evaluate(&Board::start()));
    }
}
