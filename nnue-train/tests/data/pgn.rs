//! Games as match runners, sites and people write them.

use nnue_train::data::{Count, Entry, NO_SCORE, ReadOptions, Summary, View};

use crate::support::{assert_refused, decode, scores, skipping, summarized};

const START: &str = "rnbqkbnr/pppppppp/8/8/8/8/PPPPPPPP/RNBQKBNR w KQkq - 0 1";

fn read(text: &str) -> (Vec<Entry>, Summary) {
    summarized(text, "a.pgn", ReadOptions::default())
}

fn commented([a, b, c, d]: [&str; 4]) -> String {
    format!("1. d4 {{{a}}} d5 {{{b}}} 2. c4 {{{c}}} e6 {{{d}}} 1-0\n")
}

#[test]
fn every_runners_comments_give_the_same_scores() {
    let pawns = ["+0.50", "-0.25", "+M5", "-M4"];
    let forms: [(&str, [&str; 4]); 11] = [
        ("@/14 0.52s", pawns),
        ("@/14 0.52s, tl=9.1s, n=5012, sd=20", pawns),
        ("@/14/93268 338ms", pawns),
        ("@ 17/28 583 363004", pawns),
        ("@", pawns),
        ("(Nf3 Nf6) @/14 3", pawns),
        ("@/14 2s", ["+0,50", "-0,25", "#3", "#-2"]),
        ("@/8 3ms", ["50", "-25", "M3", "-M2"]),
        ("@/8", ["50", "-25", "M3", "-M2"]),
        (
            "d=31, sd=50, mt=900, pv=c4 e6, tb=0, h=9.5,\nwv=@, R50=49,",
            ["0.50", "0.25", "M5", "M4"],
        ),
        ("ev=@, d=20, mt=00:01:02", pawns),
    ];
    for (form, values) in forms {
        let comments = values.map(|value| form.replace('@', value));
        let (entries, summary) = read(&commented(comments.each_ref().map(String::as_str)));
        assert_eq!(scores(&entries), [104, -52, 31995, -31996], "{form}");
        assert_eq!(summary.unread_score(), None);
    }
}

#[test]
fn an_eval_command_is_whites_view_of_the_next_position() {
    let game = commented([
        "[%eval 0.5] [%clk 0:01:00]",
        "[%eval #3]",
        "[%eval #2,30]",
        "[%eval 9.0]",
    ]);
    assert_eq!(scores(&read(&game).0), [NO_SCORE, -104, 31995, -31996]);
    let game = commented(["[%eval #-1]", "[%eval -25,18]", "[%clk 0:00:09.5]", ""]);
    let (entries, summary) = read(&format!("[Event \"a\"]\n{{[%eval 0.25]}} {game}"));
    assert_eq!(scores(&entries), [52, 31999, -52, NO_SCORE]);
    assert_eq!(summary.unread_score(), None);
}

#[test]
fn scores_from_the_wrong_side_are_noticed() {
    let for_white = commented(["+2.00/9", "+2.50/9", "+3.00/9", "+M4/9"]);
    let for_mover = commented(["+2.00/9", "-2.50/9", "+3.00/9", "-M4/9"]);
    for (game, right, wrong) in [
        (for_white, View::White, View::Mover),
        (for_mover, View::Mover, View::White),
    ] {
        let read = |view| summarized(&game, "a.pgn", ReadOptions::default().scores(view));
        assert_eq!(scores(&read(right).0), [416, -520, 624, -31996]);
        assert_eq!(
            [right, wrong].map(|view| read(view).1.count(Count::Contradictory)),
            [0, 1]
        );
    }
}

#[test]
fn a_score_in_an_unknown_form_is_told_from_prose() {
    let (entries, summary) = read(&commented([
        "book",
        "score cp 31",
        "eval: -0.4 d12",
        "0.52s",
    ]));
    assert_eq!(scores(&entries), [NO_SCORE; 4]);
    assert_eq!(summary.count(Count::UnreadScores), 2);
    assert_eq!(summary.unread_score(), Some((1, "score cp 31")));
    let (_, summary) = read(&commented(["mate 5", "+0.30|d12", "wv=M#5", "mate in 5"]));
    assert_eq!(summary.count(Count::UnreadScores), 3);
    let (entries, summary) = read(&commented([
        "as in 1972",
        "better is 1. e4",
        "1/2",
        "worth 1/2 a pawn",
    ]));
    assert_eq!(
        (scores(&entries), summary.unread_score()),
        (vec![NO_SCORE; 4], None)
    );
}

#[test]
fn forfeits_are_counted_by_cause_and_can_be_dropped() {
    for (termination, comment, cause) in [
        ("Time forfeit", "", Some(Count::TimeForfeits)),
        (
            "",
            "+0.10/5 1s, Black loses on\ntime",
            Some(Count::TimeForfeits),
        ),
        ("anna won on time", "", Some(Count::TimeForfeits)),
        (
            "abandoned",
            "Black disconnects",
            Some(Count::Disconnections),
        ),
        ("stalled connection", "", Some(Count::Disconnections)),
        (
            "",
            "Black makes an illegal move: e7e4",
            Some(Count::IllegalMoves),
        ),
        ("Rules infraction", "", Some(Count::IllegalMoves)),
        ("Abandoned", "", Some(Count::Abandoned)),
        ("time", "", Some(Count::TimeForfeits)),
        (
            "",
            "Black ran out of time and White won the game",
            Some(Count::TimeForfeits),
        ),
        ("", "Black lost connection", Some(Count::Disconnections)),
        (
            "",
            "Forfeit due to invalid move: e7e4",
            Some(Count::IllegalMoves),
        ),
        ("emergency", "", Some(Count::Abandoned)),
        ("", "in good time", None),
        ("adjudication", "White wins by adjudication", None),
        ("timeout99 won by resignation", "", None),
    ] {
        let game = format!("[Termination \"{termination}\"]\n\n1. e4 {{{comment}}} 1-0");
        for skips in [false, true] {
            let (entries, summary) =
                summarized(&game, "a.pgn", ReadOptions::default().skip_forfeits(skips));
            assert_eq!(entries.is_empty(), skips && cause.is_some(), "{game}");
            assert!(
                cause.is_none_or(|cause| summary.count(cause) == 1),
                "{game}"
            );
        }
    }
}

#[test]
fn coordinates_are_read_in_every_spelling() {
    let expected =
        read("1. e4 d5 2. exd5 c6 3. dxc6 Nf6 4. cxb7 e6 5. bxa8=N Be7 6. Nf3 O-O 1-0").0;
    for moves in [
        "1. e2e4 d7d5 e4d5 c7c6 d5c6 g8f6 c6b7 e7e6 b7a8n f8e7 g1f3 e8g8",
        "1.E2E4 D7D5 E4D5 C7C6 D5C6 G8F6 C6B7 E7E6 B7A8N F8E7 G1F3 E8H8",
        "1. e2-e4 d7-d5 e4xd5 Pc7-c6 d5:c6 Ng8-f6 c6xb7 e7-e6 b7xa8=N Bf8-e7!? Ng1f3 0-0",
        "1. 5254 4745 5445 3736 4536 7866 3627 5756 27184 6857 7163 5878",
    ] {
        assert_eq!(read(&format!("{moves} 1-0")).0, expected, "{moves}");
    }
    assert_refused("1. Bg1-f3 1-0", "a.pgn", &["Bg1f3 is illegal"]);
}

#[test]
fn games_are_told_apart_wherever_lines_break() {
    let games = [
        "[Event \"a [1]\"]\n[Site \"C:\\\"]\n\n1. e4 {+0.10/5} e5 1-0",
        "[Event \"the \"b\" final\"]\n[FEN \"4k3/8/8/8/8/8/4P3/4K3 w - - 0 1\"]\n\n1. e3 1/2-1/2",
        "1. d4 0-1",
    ];
    let expected: Vec<_> = games.iter().flat_map(|game| read(game).0).collect();
    assert_eq!(expected.len(), 4);
    for between in ["\n\n", "\n", " ", "", "\u{feff}"] {
        for within in ["\n", " ", ""] {
            let text = games.map(|game| game.replace('\n', within)).join(between);
            assert_eq!(read(&text).0, expected, "{text}");
        }
    }
    let long_line = games.join(" ").replace('\n', " ").repeat(8000);
    assert!(long_line.len() > 1 << 20 && read(&long_line).0 == expected.repeat(8000));
}

#[test]
fn a_title_does_not_hide_a_game_on_its_line() {
    let games = "[Event \"a\"] 1. e4 1-0\n[Event \"b\"] 1. d4 0-1\n";
    // The second is a byte-order mark that was once read as Latin-1.
    for (title, count) in [
        ("Round [1]: ", 2),
        ("\u{ef}\u{bb}\u{bf}", 2),
        ("% ", 1),
        ("; ", 1),
    ] {
        assert_eq!(read(&format!("{title}{games}")).0.len(), count, "{title}");
    }
}

#[test]
fn a_game_of_tags_alone_lends_the_next_nothing() {
    let fen = "[FEN \"4k3/pppppppp/8/8/8/8/PPPPPPPP/4K3 w - - 0 1\"]";
    for gap in ["\n\n", "\n", " "] {
        let (entries, summary) = read(&format!(
            "[Event \"a\"]\n{fen}{gap}[Event \"b\"]\n1. e4 1-0\n[Event \"c\"]"
        ));
        assert_eq!(entries[0].fen(), START);
        assert_eq!(
            [Count::Games, Count::WithoutMoves].map(|what| summary.count(what)),
            [3, 2]
        );
    }
    let (entries, _) = read(&format!(
        "[Result \"*\"]\n\n{fen}\n[Result \"1-0\"]\n\n1. e4 1-0"
    ));
    assert!(entries[0].fen().starts_with("4k3/"));
}

#[test]
fn rights_that_do_not_fit_the_board_are_dropped() {
    let entries = decode(
        "[FEN \"r3k3/8/8/8/8/8/8/4K3 b KQkq - 0 9\"] 9... O-O-O 0-1",
        "a.pgn",
    );
    assert_eq!(entries.unwrap()[0].fen(), "r3k3/8/8/8/8/8/8/4K3 b q - 0 9");
}

#[test]
fn every_game_is_accounted_for() {
    let text = "1. e4 {+0.10/5} e5 1-0\n1. d4 *\n1. d5 1-0\n[Event \"a\"] 0-1\n[Event \"b\"] 1. c4 {never closed\n[Event \"c\"] 1. c4 1-0";
    let (_, summary) = summarized(text, "a.pgn", skipping().0);
    let counted = [
        Count::Games,
        Count::Entries,
        Count::Unscored,
        Count::Unfinished,
        Count::WithoutMoves,
        Count::Damaged,
    ];
    assert_eq!(counted.map(|what| summary.count(what)), [6, 3, 2, 1, 1, 2]);
}
