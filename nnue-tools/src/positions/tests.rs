use proptest::prelude::*;

use super::*;

const PLACEMENT: &str = "r3k2r/8/8/8/4P3/8/8/R3K2R";

fn board(text: &str) -> Result<String, String> {
    let walk = text.parse::<Walk>().and_then(|walk| walk.start.board());
    walk.map(|board| board.to_string())
        .map_err(|error| format!("{error:#}"))
}

#[test]
fn every_way_of_writing_a_position_reads_the_same() {
    for form in [
        "P b",
        "P b KQkq e3",
        "P b KQkq e3 0 1",
        "  P   b HAha - 0 0 ",
        "P b KQkqBCD h6 -1 99999999999",
        "P b – – - -",
        "\"P b KQkq - 0 1\"",
        "'P b KQkq - 0 1'",
        "“P b KQkq - 0 1”",
        "\"P b KQkq - 0 1\" | =",
        "[FEN \"P b KQkq - 0 1\"]",
        "Fen: P b KQkq - 0 1",
        "P b KQkq - bm O-O; id \"a | b; moves e8g8\";",
        "P b KQkq - c0 \"say \\\"|\\\"\"; | =",
        "P b KQkq - 0 1;D1 26 ;D2 568",
        "P b KQkq - 0 1 [0.5]",
        "position fen P b KQkq - 0 1 moves",
        "position fen P w moves 0000",
        "position fen r3k2r/8/8/8/8/8/4P3/R3K2R w KQkq - 0 1 moves e2e4",
    ] {
        let text = form.replacen("P ", &format!("{PLACEMENT} "), 1);
        assert_eq!(board(&text), Ok(format!("{PLACEMENT} b")), "{text}");
    }
}

#[test]
fn a_bad_position_is_refused_with_its_cause() {
    for (text, cause) in [
        ("8/8/8 w", "piece placement"),
        ("position fen", "position is missing"),
        ("P ", "side to move"),
        ("P white", "`white`"),
        ("P w KQxq", "castling rights"),
        ("P w - e9", "en passant"),
        ("P w - - 0 1 e1g1", "moves come after"),
        ("P w - - 0 1 P w - - 0 1", "follows the position"),
        ("startpos Nf3 Nf6", "moves come after"),
        ("startpos moves e4", "`e4` is not a move"),
        ("startpos moves e3e4", "move e3e4"),
        ("startpos | = Q@e4", "step 2"),
        ("startpos |", "write `=`"),
    ] {
        let error = board(&text.replace("P ", &format!("{PLACEMENT} "))).unwrap_err();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn a_walk_has_four_kinds_of_step() {
    let walk: Walk = "startpos|e2e4 0000 = <".parse().unwrap();
    let first = Step::Play("e2e4".parse().unwrap());
    assert_eq!(
        walk.steps,
        [first, Step::Pass, Step::Evaluate, Step::TakeBack]
    );
}

#[test]
fn counters_and_rights_reach_the_engine() {
    let start: Start = format!("{PLACEMENT} b Hq - 37 52").parse().unwrap();
    let fen = shakmaty::fen::Fen::from_position(
        &start.first_position().unwrap(),
        shakmaty::EnPassantMode::Legal,
    );
    assert_eq!(fen.to_string(), format!("{PLACEMENT} b Kq - 37 52"));
}

proptest! {
    #[test]
    fn what_is_accepted_reads_back_as_the_same_board(
        text in r#"(position )?(fen )?["']?(startpos|r3k2r/8/8/8/4P3/8/8/R3K2R [wb]|[kKqP1-8/~]{0,20})( (moves|-|[KQkqAh]{1,3}|[0-9]{1,3}|e[14]e[258]q?|e1[gh]1|[|=<;"]|\PC)){0,8}"#,
    ) {
        if let Ok(shown) = board(&text) {
            prop_assert_eq!(board(&shown), Ok(shown));
        }
    }
}
