//! Any sequence of moves, possible or not, take-backs and resets: incremental equals fresh.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::{
    arbitrary::{self, Arbitrary},
    fuzz_target,
};
use nnue_core::{
    Backend, Board, Evaluator, Generation, Move, Network, Role, Square,
    features::{Block, Orientation, PieceBlock},
    format::Tensors,
};
use nnue_testkit::{
    Output, Position,
    games::{self, Root},
    nets::{self, Placed, Style},
    plain, shapes,
};

const MAX_PLIES: usize = 24;

#[derive(Arbitrary, Debug)]
struct Input {
    net: u8,
    backend: u8,
    root: Start,
    actions: Vec<Action>,
}

#[derive(Arbitrary, Debug)]
struct Start {
    kind: u8,
    seed: u8,
}

#[derive(Arbitrary, Debug)]
enum Action {
    /// One of the moves that the pieces can make.
    Play(u8),
    /// Any two squares, which is also how castling and en passant come about.
    Try(u8, u8, Option<u8>),
    Null,
    Back,
    Evaluate,
    Reset(Start),
}

/// A net of every shape, and its file.
static FILES: LazyLock<Vec<(Tensors, Placed)>> = LazyLock::new(|| {
    let make = |shape| {
        let tensors = nets::random(shape, Style::Lively, 1);
        let file = Placed::new(&tensors.to_aligned_bytes(), 0);
        (tensors, file)
    };
    shapes::all(16).into_iter().map(make).collect()
});

/// Nets wide enough for every kernel. They have few rows, so that the last ones are often read.
static WIDE: LazyLock<Vec<Tensors>> = LazyLock::new(|| {
    let pieces = Block::Pieces(
        PieceBlock::new("Tiny", 0x1357_9BDF, Orientation::KingOnLeft, [0; 64])
            .with_planes([[Some(0); 6]; 2]),
    );
    let shapes = [64, 128, 272, 640].into_iter().flat_map(|width| {
        [
            shapes::of_blocks(Generation::B, &[pieces], width),
            shapes::of_blocks(Generation::E, &[pieces], width),
            shapes::of_blocks(Generation::G, &[Block::PawnPairs, pieces], width),
        ]
    });
    shapes
        .map(|shape| nets::random(shape, Style::Lively, 1))
        .collect()
});

/// Each net on every back end. The narrow ones share their files' weights. The wide ones are on
/// the heap, where each part has an allocation of its exact size.
static NETS: LazyLock<Vec<(&Tensors, Vec<Network<'static>>)>> = LazyLock::new(|| {
    let load = |(tensors, file): &'static (Tensors, Placed)| {
        let loader = nets::loader(tensors.architecture());
        let in_place = |backend| loader.backend(backend).in_place(file).unwrap();
        (tensors, Backend::available().map(in_place).collect())
    };
    let on_the_heap = |tensors| (tensors, nets::load_on_every_backend(tensors).collect());
    FILES
        .iter()
        .map(load)
        .chain(WIDE.iter().map(on_the_heap))
        .collect()
});

fn pick<T>(items: &[T], choice: u8) -> &T {
    &items[usize::from(choice) % items.len()]
}

fn position(board: &Board) -> Position {
    Position::from_fen(&board.to_string())
}

impl Start {
    fn board(&self) -> Board {
        games::walk(*pick(&Root::ALL, self.kind), 0, 0.0, self.seed.into())
            .root()
            .to_board()
    }
}

fuzz_target!(init: nnue_fuzz::seed("moves", seeds()), |input: Input| {
    let (tensors, networks) = pick(&NETS, input.net);
    let network = pick(networks, input.backend);
    let mut line = vec![input.root.board()];
    let mut evaluator = Evaluator::with_max_plies(network, &line[0], MAX_PLIES).unwrap();
    for action in input.actions {
        act(&action, &mut evaluator, &mut line);
        assert_eq!(
            (Some(evaluator.board()), evaluator.ply() + 1),
            (line.last(), line.len())
        );
    }
    let expected = plain::evaluate(tensors, &position(evaluator.board()));
    assert_eq!(Output::from(evaluator.evaluate()), expected);
});

/// `line` holds the boards that the evaluator should have.
fn act(action: &Action, evaluator: &mut Evaluator<'_>, line: &mut Vec<Board>) {
    let (board, has_room) = (*evaluator.board(), line.len() <= MAX_PLIES);
    match *action {
        Action::Play(choice) => {
            let position = position(&board);
            let moves = games::loose_moves(&position);
            if !moves.is_empty() {
                let mv = *pick(&moves, choice);
                assert_eq!(evaluator.push(mv.into()).is_ok(), has_room);
                line.extend(has_room.then(|| position.after(mv).to_board()));
            }
        }
        Action::Try(from, to, promotion) => {
            let [from, to] = [from, to].map(|square| Square::new(square % 64).unwrap());
            let mv = Move::new(from, to);
            if evaluator
                .push(promotion.map_or(mv, |role| mv.promoting_to(*pick(&Role::ALL, role))))
                .is_ok()
            {
                // Building it anew checks that it is still a valid board.
                line.push(position(evaluator.board()).to_board());
            }
        }
        Action::Null => {
            assert_eq!(evaluator.push_null().is_ok(), has_room);
            line.extend(has_room.then(|| position(&board).after_null().to_board()));
        }
        Action::Back => {
            assert_eq!(evaluator.pop().is_ok(), line.len() > 1);
            line.truncate((line.len() - 1).max(1));
        }
        Action::Evaluate => assert_eq!(evaluator.evaluate(), evaluator.network().evaluate(&board)),
        Action::Reset(ref start) => {
            *line = vec![start.board()];
            evaluator.reset(&line[0]);
        }
    }
}

/// A long list of actions for each net. It goes on while the bytes are odd.
fn seeds() -> impl Iterator<Item = Vec<u8>> {
    (0..NETS.len()).map(|net| {
        let noise = (0..300).map(|place: usize| ((place + 300 * net).pow(2) % 251) as u8 | 1);
        [net as u8; 4].into_iter().chain(noise).collect()
    })
}
