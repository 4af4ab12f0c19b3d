//! [`Accumulator`], for engines that keep their own stack.

use nnue_core::{Accumulator, Board, Color, Generation, Network, features::Row};
use nnue_testkit::{
    Output,
    games::{self, Root},
    nets::{self, Style},
    plain, shapes,
    walk::Walk,
};

fn changed_rows(
    network: &Network<'_>,
    before: &Board,
    after: &Board,
    side: Color,
) -> [Vec<Row>; 2] {
    let (mut removed, mut added) = (Vec::new(), Vec::new());
    let features = network.architecture().features();
    features.changed_rows(
        before,
        after,
        side,
        |row| removed.push(row),
        |row| added.push(row),
    );
    [removed, added]
}

fn small_network() -> Network<'static> {
    nets::load(&nets::random(
        shapes::stockfish(Generation::G, 16),
        Style::Lively,
        1,
    ))
}

/// Between walks the board changes completely, so an update has hundreds of rows.
#[test]
fn updates_equal_the_plain_evaluator_on_every_back_end() {
    let walks = games::walks(&[Root::Castling, Root::Queens, Root::Pawns], 8, 1);
    let positions: Vec<_> = walks.iter().flat_map(Walk::evaluated_positions).collect();
    let wider = [
        shapes::stockfish(Generation::G, 80),
        shapes::bullet("hidden=100"),
    ];
    for architecture in shapes::all(16).into_iter().chain(wider) {
        let tensors = nets::random(architecture, Style::Extreme, 1);
        for network in nets::load_on_every_backend(&tensors) {
            let mut before = Board::start();
            let mut parents = Color::ALL.map(|_| Accumulator::new(&network));
            let mut children = Color::ALL.map(|_| Accumulator::new(&network));
            for side in Color::ALL {
                parents[side as usize].refresh(&before, side);
            }
            for position in &positions {
                let after = position.to_board();
                for side in shakmaty::Color::ALL {
                    let [removed, added] = changed_rows(&network, &before, &after, side.into());
                    let place = Color::from(side) as usize;
                    children[place].update_from(&parents[place], &removed, &added);
                    assert_eq!(
                        children[place].values(),
                        plain::accumulator(&tensors, position, side),
                        "{network:?}"
                    );
                }
                let output =
                    Output::from(Accumulator::evaluate(&children[0], &children[1], &after));
                assert_eq!(
                    output,
                    plain::evaluate(&tensors, position),
                    "{network:?} {position}"
                );
                (parents, children, before) = (children, parents, after);
            }
        }
    }
}

#[test]
fn rows_added_and_subtracted_one_by_one_in_a_buffer() {
    let (before, after) = (Board::start(), games::positions(5, 1)[4].to_board());
    for architecture in shapes::all(16) {
        let tensors = nets::random(architecture, Style::Lively, 1);
        let network = nets::load(&tensors);
        let len = Accumulator::buffer_len(&network);
        let mut buffer = vec![0xA5; 2 * len];
        let mut buffers = buffer.chunks_mut(len);
        let [white, black] = Color::ALL.map(|side| {
            let mut sums = Accumulator::in_buffer(&network, buffers.next().unwrap()).unwrap();
            assert_eq!(sums.values(), tensors.biases());
            architecture
                .features()
                .active_rows(&before, side, |row| sums.add(row));
            let [removed, added] = changed_rows(&network, &before, &after, side);
            for row in removed {
                sums.subtract(row);
            }
            for row in added {
                sums.add(row);
            }
            sums
        });
        assert_eq!(
            Accumulator::evaluate(&white, &black, &after),
            network.evaluate(&after),
            "{network:?}"
        );
    }
}

#[test]
#[should_panic(expected = "no row")]
fn a_row_past_the_last_is_never_read() {
    let network = small_network();
    Accumulator::new(&network).add(Row::new(network.architecture().features().rows() as u32));
}

#[test]
#[should_panic(expected = "different networks")]
fn accumulators_of_different_networks_are_never_mixed() {
    let networks = [small_network(), small_network()];
    Accumulator::new(&networks[0]).update_from(&Accumulator::new(&networks[1]), &[], &[]);
}

#[test]
#[should_panic(expected = "must be White's")]
fn perspectives_are_never_swapped() {
    let (network, board) = (small_network(), Board::start());
    let [white, black] = Color::ALL.map(|perspective| {
        let (mut parent, mut child) = (Accumulator::new(&network), Accumulator::new(&network));
        parent.refresh(&board, perspective);
        child.update_from(&parent, &[], &[]);
        assert_eq!(child.perspective(), Some(perspective));
        child
    });
    Accumulator::evaluate(&black, &white, &board);
}
