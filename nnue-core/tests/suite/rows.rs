//! Feature rows against known values and against the plain formulas.

use nnue_core::{
    Architecture, Generation,
    features::{Block, FeatureSet, FeatureSetError},
};
use nnue_testkit::{
    Position,
    games::{self, Root},
    plain, shapes,
};
use shakmaty::{Chess, Color};

fn sorted_rows(set: &FeatureSet, position: &Position, perspective: Color) -> Vec<usize> {
    let mut rows = Vec::new();
    set.active_rows(&position.to_board(), perspective.into(), |row| {
        rows.push(row.index());
    });
    rows.sort_unstable();
    rows
}

/// White's and Black's rows within one block, on which the core and the plain formulas must agree.
fn block_rows(architecture: &Architecture, block: usize, position: &Position) -> [Vec<usize>; 2] {
    let range = architecture.features().block_rows(block);
    [Color::White, Color::Black].map(|perspective| {
        let rows = sorted_rows(architecture.features(), position, perspective);
        assert_eq!(
            rows,
            plain::active_rows(architecture, position, perspective)
        );
        rows.into_iter()
            .filter(|row| range.contains(row))
            .map(|row| row - range.start)
            .collect()
    })
}

#[test]
fn known_piece_and_pair_rows() {
    let one_pawn = Position::from_fen("4k3/8/8/8/8/8/4P3/4K3 w");
    let known = [
        ("HalfKP", [2577, 2039]),
        ("HalfKAv2", [2828, 2932]),
        ("HalfKAv2_hm", [21836, 21940]),
    ];
    for (name, expected) in known {
        let rows = block_rows(&shapes::composed(Generation::E, name, 16), 0, &one_pawn);
        // Kings have the last plane.
        assert_eq!(rows.map(|rows| rows[0]), expected, "{name}");
    }
    let two_pawns = Position::from_fen("4k3/3p4/8/8/8/8/4P3/4K3 w");
    assert_eq!(
        block_rows(&shapes::stockfish(Generation::G, 16), 1, &two_pawns),
        [[4189], [4099]]
    );
}

#[test]
fn known_rows_of_the_starting_position() {
    let start = Position::from(&Chess::new());
    for (generation, count, knight_defends_pawn) in [
        (Generation::F, 38, [525, 42781]),
        (Generation::G, 28, [357, 32253]),
    ] {
        let threats = block_rows(&shapes::stockfish(generation, 16), 0, &start);
        for (rows, row) in threats.iter().zip(knight_defends_pawn) {
            assert_eq!(rows.len(), count);
            assert!(rows.contains(&row), "{generation} lacks {row}");
        }
    }
    let pairs = block_rows(&shapes::stockfish(Generation::G, 16), 1, &start);
    assert_eq!(pairs.map(|rows| rows.len()), [36, 36]);
}

#[test]
fn known_row_counts() {
    let rows = |name: &str| name.parse::<FeatureSet>().unwrap().rows();
    let names = [
        "HalfKP",
        "HalfKA",
        "HalfKAv2",
        "HalfKAv2_hm",
        "PP_3Wide",
        "Chess768",
    ];
    assert_eq!(names.map(rows), [41024, 49216, 45056, 22528, 4560, 768]);
    assert_eq!(
        [Block::Threats18.rows(), Block::Threats19.rows()],
        [79856, 59808]
    );
}

fn varied_positions() -> Vec<Position> {
    let walks = (0..3).flat_map(|seed| games::walks(&Root::ALL, 20, seed));
    walks.flat_map(|walk| walk.evaluated_positions()).collect()
}

#[test]
fn active_rows_equal_the_plain_formulas_and_stay_within_bounds() {
    let positions = varied_positions();
    for architecture in shapes::all(16) {
        let set = architecture.features();
        for (position, perspective) in positions
            .iter()
            .flat_map(|position| Color::ALL.map(|side| (position, side)))
        {
            let rows = sorted_rows(set, position, perspective);
            assert_eq!(
                rows,
                plain::active_rows(&architecture, position, perspective),
                "{set} {position}"
            );
            assert!(rows.len() <= set.max_active() && rows.iter().all(|&row| row < set.rows()));
        }
    }
}

/// Neighbours in the list are a move apart, several moves apart, or unrelated.
#[test]
fn changed_rows_lead_from_any_board_to_any_other() {
    let positions = varied_positions();
    for architecture in shapes::all(16) {
        let set = architecture.features();
        for (pair, perspective) in positions
            .windows(2)
            .flat_map(|pair| Color::ALL.map(|side| (pair, side)))
        {
            let (mut before, mut after) = (
                sorted_rows(set, &pair[0], perspective),
                sorted_rows(set, &pair[1], perspective),
            );
            set.changed_rows(
                &pair[0].to_board(),
                &pair[1].to_board(),
                perspective.into(),
                |removed| after.push(removed.index()),
                |added| before.push(added.index()),
            );
            before.sort_unstable();
            after.sort_unstable();
            assert_eq!(before, after, "{set} {pair:?}");
        }
    }
}

#[test]
fn names_parse_back_and_bad_ones_are_refused() {
    for architecture in [shapes::generations(16), shapes::composed_sets(16)].concat() {
        assert_eq!(
            architecture.features().to_string().parse(),
            Ok(*architecture.features())
        );
    }
    let error = |name: &str| name.parse::<FeatureSet>().unwrap_err();
    assert_eq!(error("HalfKP+HalfKB"), FeatureSetError::UnknownName(1));
    assert_eq!(error("HalfKP+HalfKP"), FeatureSetError::Repeated("HalfKP"));
    assert_eq!(
        error("HalfKP+Chess768"),
        FeatureSetError::DoesNotCompose("Chess768")
    );
    assert_eq!(FeatureSet::new(&[]), Err(FeatureSetError::Empty));
}
