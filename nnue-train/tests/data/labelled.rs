//! Tables and lists of labelled positions.

use nnue_train::data::{
    Count, Entry, ErrorKind, GameResult, NO_SCORE, ReadOptions, ResultScale, View,
};

use crate::support::{assert_refused, decode, scores, summarized};

const FENS: [&str; 3] = [
    "4k3/8/8/8/8/8/4P3/4K3 w - - 0 1",
    "4k3/8/8/8/4P3/8/8/4K3 b - - 0 1",
    "8/4k3/8/8/4P3/8/8/4K3 w - - 1 2",
];
const RESULTS: [GameResult; 3] = [GameResult::Win, GameResult::Loss, GameResult::Draw];

/// `form` has `F`, `S` and `R` for the FEN, the score and the result.
fn table(header: &str, form: &str, scores: [&str; 3], results: [&str; 3]) -> String {
    let row = |index: usize| {
        form.replace('S', scores[index])
            .replace('R', results[index])
            .replace('F', FENS[index])
    };
    [header.into(), row(0), row(1), row(2)].join("\n")
}

fn labels(entries: &[Entry]) -> (Vec<i16>, Vec<GameResult>) {
    assert!(entries.iter().map(Entry::fen).eq(FENS));
    (scores(entries), entries.iter().map(Entry::result).collect())
}

#[test]
fn forms_that_say_whose_view_they_take_need_no_options() {
    let (white, mover, shares) = (
        ["52", "104", "0"],
        ["52", "-104", "0"],
        ["1.0", "1.0", "0.5"],
    );
    let winners = ["1-0", "1-0", "1/2-1/2"];
    for text in [
        table("", "F [R] S", white, shares),
        table("", "F ce S; c9 \"R\";", ["25", "-50", "0"], winners),
        table("fen | score | result", "F | S | R", white, shares),
        table("FEN,white_score,white_result", "F,S,R", white, shares),
        table(
            "result (stm);fen;score (stm)",
            "R;\"F\";S",
            mover,
            ["2", "0", "1"],
        ),
        table(",fen,ply,stm_score,result", "7,F,12,S,R", mover, winners),
        table(
            "fen\tresult\twhite_cp",
            "F\tR\tS",
            ["25", "50", "0"],
            winners,
        ),
        table(
            "\tfen\twhite score\tnote\tresult",
            "7\tF\tS\t\tR",
            white,
            winners,
        ),
        table(
            "fen\twhite_eval\tresult",
            "F\tS\tR",
            ["0,25", "0,5", "0"],
            winners,
        ),
        table(
            "fen,eval_depth,white_eval,wdl_win,result",
            "F,9,S,1,R",
            white,
            winners,
        ),
        table(
            "fen,white_score,end",
            "F,S,R",
            ["5.2e+01", "1.04E2", "0e0"],
            winners,
        ),
        table(
            "fen;white_eval;white_wdl",
            "F;S;R\n;;",
            ["0,25", "+0,5", "0"],
            ["1", "1", "0,5"],
        ),
    ] {
        for name in ["a.csv", "a.txt", "a.epd", "-"] {
            let entries = decode(&text, name).unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert_eq!(
                labels(&entries),
                (vec![52, -104, 0], RESULTS.into()),
                "{text}"
            );
        }
    }
    let unscored = decode(table("", "F c9 \"R\";", white, winners), "a.epd").unwrap();
    assert_eq!(labels(&unscored), (vec![NO_SCORE; 3], RESULTS.into()));
}

#[test]
fn other_tables_are_not_guessed_at() {
    for header in ["", "fen,score,result"] {
        for (view, scores, results) in [
            (View::Mover, ["30", "-25", "#2"], ["2", "0", "1"]),
            (View::Mover, ["30.0", "-25.0", "#2"], ["1", "-1", "0"]),
            (View::White, ["30", "25", "#+2"], ["1", "1", "0.5"]),
        ] {
            let text = table(header, "F,S,R", scores, results);
            assert_eq!(
                decode(&text, "a.csv").unwrap_err().kind(),
                ErrorKind::Ambiguous
            );
            let (entries, _) = summarized(
                &text,
                "a.csv",
                ReadOptions::default().scores(view).results(view),
            );
            assert_eq!(
                labels(&entries),
                (vec![30, -25, 31997], RESULTS.into()),
                "{text}"
            );
        }
    }
    let numbers = ["30", "40", "50"];
    assert_refused(
        table("fen,eval", "F,S", numbers, numbers),
        "a.csv",
        &["no results"],
    );
    assert_refused(
        table("", "F,S,17,R", numbers, ["1-0"; 3]),
        "a.csv",
        &["name the columns"],
    );
    assert_refused(
        table("", "F [R] S", numbers, ["1.0", "0.7", "0.5"]),
        "a.epd",
        &["line 3", "`[0.7]` is not 0, 0.5 or 1"],
    );
}

#[test]
fn a_column_that_is_named_as_something_else_is_no_label() {
    let (numbers, winners) = (["2100", "1", "0"], ["1-0", "1-0", "1/2-1/2"]);
    for (header, form) in [("fen,white_elo,result", "F,S,R"), (",fen,result", "S,F,R")] {
        let entries = decode(table(header, form, numbers, winners), "a.csv").unwrap();
        assert_eq!(labels(&entries), (vec![NO_SCORE; 3], RESULTS.into()));
    }
    let turns = table(
        "fen,white_cp,white_to_move",
        "F,S,R",
        numbers,
        ["1", "0", "1"],
    );
    assert_refused(turns, "a.csv", &["no results", "named `result`"]);
}

#[test]
fn cells_between_tabs_may_be_empty_or_mates() {
    let text = table(
        "fen\tstm_score\tresult",
        "F\tS\tR",
        ["", "#-1", "3"],
        ["1-0"; 3],
    );
    assert_eq!(
        scores(&decode(text, "a.tsv").unwrap()),
        [NO_SCORE, -31998, 3]
    );
}

#[test]
fn centipawns_with_fractions_are_not_taken_for_pawns() {
    let text = |header| table(header, "F,S,R", ["12.5", "-150.0", "50.0"], ["1-0"; 3]);
    assert_refused(text("fen,stm_score,result"), "a.csv", &["`cp` or `pawns`"]);
    for (header, expected) in [
        ("fen,stm_cp,result", [26, -312, 104]),
        ("fen,stm_pawns,result", [2600, -30999, 10400]),
    ] {
        assert_eq!(scores(&decode(text(header), "a.csv").unwrap()), expected);
    }
}

#[test]
fn results_that_fit_several_scales_are_reported() {
    let text = table("fen,stm_result", "F,R", [""; 3], ["1", "0", "1"]);
    let (entries, summary) = summarized(&text, "a.csv", ReadOptions::default());
    assert_eq!(
        (entries[0].result(), summary.count(Count::AssumedResults)),
        (GameResult::Win, 3)
    );
    let (entries, summary) = summarized(
        &text,
        "a.csv",
        ReadOptions::default().result_scale(ResultScale::ZeroToTwo),
    );
    assert_eq!(
        (entries[0].result(), summary.count(Count::AssumedResults)),
        (GameResult::Draw, 0)
    );
}
