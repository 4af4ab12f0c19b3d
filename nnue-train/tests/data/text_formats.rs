//! `.plain`, bullet's text form and PGN, as people save and mistype them.

use nnue_train::data::{Entry, Format, GameResult, NO_SCORE};

use crate::support::{assert_refused, decode, encode, entries, salvage};

const PGN: &str = r#"[Event "Match #3"]
[Result "1-0"]

1. e4 {book} e5 {book} 2. Bc4 {+0.50/14 0.52s} Nc6 {-0.25/12, 0.3s} (2... Nf6 {+9.00/1})
3. Qh5 {0.00/9
0.1s} Nf6 {-M2/20 0.010s, n=1/2} 4. Qxf7# {+M1/245 0s, White mates} 1-0

[Event "Unfinished"]

1. d4 {+0.10/5 1s} *

[Variant "Chess960"]
[FEN "1r2k3/8/8/8/8/8/8/1R2K3 b Bb - 0 30"]

30... O-O-O {+0.10/5 1s} 31. Rb2 {-1.00/5 1s} 1/2-1/2
"#;

fn plain(fen: &str, mv: &str) -> String {
    format!("fen {fen}\nmove {mv}\nscore 1\nply 0\nresult 0\ne\n")
}

#[test]
fn marks_line_endings_and_blank_lines_change_nothing() {
    let written = |format| String::from_utf8(encode(&entries(2, 1), format)).unwrap();
    for (name, text) in [
        ("a.plain", written(Format::Plain)),
        ("a.txt", written(Format::BulletText)),
        ("a.pgn", PGN.into()),
    ] {
        let expected = decode(&text, name).unwrap();
        let messy = format!("\u{feff}# notes\n\n{text}")
            .replace(' ', "\u{a0} ")
            .replace("#\u{a0}", "#")
            .replace('\n', " \r\n\r\n");
        let utf16: Vec<u8> = messy.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [messy.as_bytes(), &utf16, text.trim_end().as_bytes()] {
            assert_eq!(decode(bytes, name).unwrap(), expected, "{name}");
        }
    }
}

#[test]
fn pgn_scores_are_the_movers_in_engine_units() {
    let read = decode(PGN, "a.pgn").unwrap();
    let scores: Vec<_> = read.iter().map(Entry::score).collect();
    assert_eq!(
        scores,
        [NO_SCORE, NO_SCORE, 104, -52, 0, -31998, 31999, 21, -208]
    );
    let results = [0, 1, 8].map(|index| read[index].result());
    assert_eq!(
        results,
        [GameResult::Win, GameResult::Loss, GameResult::Draw]
    );
    assert_eq!(
        (read[8].ply(), read[8].fen().as_str()),
        (60, "2kr4/8/8/8/8/8/8/1R2K3 w Q - 1 31")
    );
}

#[test]
fn a_bad_game_is_named_and_spoils_no_other() {
    let illegal = PGN.replace("1. d4", "1. d5");
    assert_refused(
        &illegal,
        "a.pgn",
        &["a.pgn, game 2 at line 8: the move 1. d5 is illegal"],
    );
    assert_eq!(salvage(&illegal, "a.pgn").0, decode(PGN, "a.pgn").unwrap());
    assert_refused(
        PGN.replace(" 1/2-1/2", ""),
        "a.pgn",
        &["game 3", "truncated"],
    );
}

#[test]
fn no_move_of_a_game_is_passed_over() {
    let plain = "1. e4 e5 2. Nf3 Nc6 3. Bb5 Nf6 4. O-O Nxe4 1/2-1/2\n";
    let expected = decode(plain, "a.pgn").unwrap();
    assert_eq!(expected.len(), 8);
    for same in [
        "1. e4 1… e5 2. ♘f3 ♞c6 3. ♗b5 ♞f6 4. O–O ♞×e4 ½–½",
        "[Event \"a {b\"] 1.e4 e5!? $1 2.Nf3 (2. Sc3 1-0) 2...Nc6 {no\n1. word} 3. Bb5 +- Nf6 ; why\n4. 0-0 Nxe4 1/2-1/2",
    ] {
        assert_eq!(decode(same, "a.pgn").unwrap(), expected, "{same}");
    }
    assert_eq!(
        decode(plain.repeat(3), "a.pgn").unwrap(),
        expected.repeat(3)
    );
    let german = format!("{plain}1. e4 e5 2. Sf3 Sc6 3. d4 1-0");
    assert_refused(german, "a.pgn", &["game 2 at line 2", "Sf3", "not a move"]);
}

#[test]
fn an_illegal_move_is_refused_with_its_line() {
    for (fen, mv) in [
        ("4k3/8/8/8/8/8/4P3/4K3 w - -", "e2e5"),
        ("4k3/8/8/8/8/8/4P3/4K3 w - -", "e8e7"),
        ("4k3/4r3/8/8/8/8/4B3/4K3 w - -", "e2d3"),
        ("4k3/5r2/8/8/8/8/8/4K2R w K -", "e1g1"),
        ("4k3/8/8/8/8/8/8/RN2K3 w Q -", "e1c1"),
        ("4k3/8/8/8/8/8/8/4K2R w - -", "e1g1"),
        ("4k3/P7/8/8/8/8/8/4K3 w - -", "a7a8"),
        ("4k3/8/8/K2pP2r/8/8/8/8 w - d6", "e5d6"),
        ("4k3/8/8/8/8/8/4R3/4K3 w - -", "e2e8"),
    ] {
        let good = plain("4k3/8/8/8/8/8/8/4K2R w K -", "e1h1");
        let text = [&good[..], &plain(fen, mv), &good].concat();
        assert_refused(
            &text,
            "a.plain",
            &[&format!("a.plain, line 8: the move {mv} is illegal")],
        );
        assert_eq!(salvage(&text, "a.plain").0.len(), 2);
    }
}

#[test]
fn mistakes_in_plain_text_are_not_guessed_at() {
    let good = plain("4k3/8/8/8/8/8/4P3/4K3 w - - 0 0", "e2e4");
    for (from, to, cause) in [
        ("score 1", "score 40000", "line 9: the score `40000` is not"),
        ("score 1", "scor 2", "line 9: unknown key `scor`"),
        (
            "result 0",
            "result 2",
            "line 11: the result `2` is not -1, 0 or 1",
        ),
        ("\ne\n", "\n", "line 7: truncated"),
        ("\ne\n", "\nply 3\ne\n", "line 12: a second `ply`"),
        (
            "4k3/8",
            "8/8",
            "line 7: the position does not have exactly one king",
        ),
        ("4K3 w -", "1R2K3 w B", "Chess960"),
    ] {
        assert_refused(good.clone() + &good.replace(from, to), "a.plain", &[cause]);
    }
    let read = decode(
        good + "depth 9\nply 0\nscore 5\nresult 1\nmove e2e3\nfen 4k3/8/8/8/8/8/4P3/4K3 w\ne\nscore 6\ne",
        "a.plain",
    );
    assert_eq!(
        read.unwrap().iter().map(Entry::score).collect::<Vec<_>>(),
        [1, 5, 6]
    );
    assert_refused(
        "4k3/8/8/8/8/8/4P3/4K3 w | 0.3 | 1.0",
        "a.txt",
        &["line 1: the score `0.3`"],
    );
}
