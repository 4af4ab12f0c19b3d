//! The other tests prove something only if their random nets and games are varied enough.

use std::collections::HashSet;

use nnue_testkit::{
    games::{self, Root},
    nets::{self, Style},
    plain, shapes,
    walk::{Step, Walk},
};
use shakmaty::{File, Move};

#[test]
fn random_nets_tell_positions_apart() {
    let positions = games::positions(40, 1);
    for architecture in shapes::all(32) {
        let tensors = nets::random(architecture, Style::Lively, 1);
        let outputs = positions
            .iter()
            .map(|position| plain::evaluate(&tensors, position).positional);
        let distinct = outputs.collect::<HashSet<_>>().len();
        assert!(
            distinct >= 15,
            "{architecture} gives only {distinct} different outputs"
        );
    }
}

#[test]
fn saturated_nets_have_every_activation_at_its_ceiling() {
    for architecture in shapes::generations(16) {
        let tensors = nets::random(architecture, Style::Saturated, 1);
        for position in games::every_piece_count(1) {
            assert!(
                plain::activations(&tensors, &position)
                    .iter()
                    .all(|&value| value >= 126)
            );
        }
    }
}

#[test]
fn random_walks_have_every_kind_of_move() {
    let steps = (0..30)
        .flat_map(|seed| games::walks(&Root::ALL, 60, seed))
        .flat_map(|walk| walk.steps);
    let kinds = steps.filter_map(|step| match step {
        Step::Null => Some("null"),
        Step::Move(Move::EnPassant { .. }) => Some("en passant"),
        Step::Move(Move::Castle { king, rook }) => Some(match (king.file(), rook.file()) {
            (File::F, File::G) | (File::D, File::C) => "castling that swaps",
            (File::G, File::H) | (File::C, File::A | File::B) => "castling where the king stays",
            _ => "castling",
        }),
        Step::Move(mv) if mv.is_promotion() => Some(if mv.is_capture() {
            "capturing promotion"
        } else {
            "promotion"
        }),
        _ => None,
    });
    let kinds: HashSet<_> = kinds.collect();
    assert_eq!(kinds.len(), 7, "{kinds:?}");
}

#[test]
fn a_walk_reads_back_from_its_line() {
    for walk in games::walks(&Root::ALL, 200, 1) {
        assert_eq!(Walk::parse(&walk.to_string()), walk);
    }
}
