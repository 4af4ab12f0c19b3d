use std::sync::atomic::AtomicBool;
use std::time::Duration;

use shakmaty::{CastlingMode, KnownOutcome};

use super::*;
use crate::positions::Start;

fn game(text: &str) -> Game {
    Game::try_from(&text.parse::<Start>().unwrap()).unwrap()
}

fn think(text: &str, limits: &Limits, threads: usize) -> Report {
    let (table, threads) = (Table::new(1).unwrap().into(), threads.try_into().unwrap());
    Team::new(&Judge::Material, &table, threads).search(
        &game(text),
        limits,
        &AtomicBool::new(false),
        |_| {},
    )
}

fn best(text: &str, depth: u8) -> (String, Score) {
    let report = think(
        text,
        &Limits {
            depth: Some(depth),
            ..Limits::default()
        },
        1,
    );
    (
        report.line[0].to_uci(CastlingMode::Standard).to_string(),
        report.score,
    )
}

#[test]
fn mates_are_counted_in_moves_for_both_sides() {
    let ladder = "8/7k/R7/1R6/8/8/8/K7 w";
    let (mv, score) = best(ladder, 9);
    assert_eq!((mv.as_str(), moves_to_mate(score)), ("b5b7", Some(2)));
    assert_eq!(
        moves_to_mate(best(&format!("{ladder} moves b5b7"), 9).1),
        Some(-1)
    );
}

#[test]
fn threads_agree_on_a_mate() {
    let limits = Limits {
        depth: Some(9),
        ..Limits::default()
    };
    assert_eq!(
        moves_to_mate(think("8/7k/R7/1R6/8/8/8/K7 w", &limits, 3).score),
        Some(2)
    );
}

#[test]
fn quiescence_sees_the_recapture() {
    assert_ne!(best("4k3/8/2p5/3p4/8/8/3Q4/4K3 w", 1).0, "d2d5");
    assert_eq!(best("4k3/8/8/3p4/8/8/3Q4/4K3 w", 1).0, "d2d5");
}

#[test]
fn the_losing_side_takes_a_repetition() {
    let position = "k6q/8/8/8/8/8/2P5/1K4N1 w";
    assert!(best(position, 4).1 < -1000);
    let round = "g1f3 a8b8 f3g1 b8a8";
    let once = format!("{position} moves {round}");
    assert!(best(&once, 4).1 < -1000, "Black need not repeat again");
    assert_eq!(best(&format!("{once} {round}"), 4), ("g1f3".into(), 0));
}

#[test]
fn a_perpetual_check_is_a_draw_within_the_search() {
    assert_eq!(best("6k1/6p1/8/7Q/8/8/rr4PP/q5NK w", 4).1, 0);
}

#[test]
fn a_mate_ends_the_search_once_it_has_stood() {
    let limits = Limits {
        nodes: Some(1_000_000),
        ends_at_mate: true,
        ..Limits::default()
    };
    for (position, moves) in [
        ("6k1/5ppp/8/8/8/8/8/R3K3 w", 1),
        ("8/7k/R7/1R6/8/8/8/K7 w", 2),
        ("8/7k/R7/1R6/8/8/8/K7 w moves b5b7", -1),
        ("r5rk/5p1p/5R2/4B3/8/8/7P/7K w", 3),
    ] {
        let report = think(position, &limits, 1);
        assert_eq!(moves_to_mate(report.score), Some(moves), "{position}");
        assert!(report.depth < 15 && report.nodes < 200_000, "{position}");
    }
}

#[test]
fn alternatives_are_the_next_best_moves() {
    let ranking = |position, alternatives| -> Vec<String> {
        let limits = Limits {
            depth: Some(1),
            alternatives,
            ..Limits::default()
        };
        let report = think(position, &limits, 1);
        let others = report.alternatives.iter().map(|other| other.line[0]);
        let moves = [report.line[0]].into_iter().chain(others);
        moves
            .map(|mv| mv.to_uci(CastlingMode::Standard).to_string())
            .collect()
    };
    let fork = "7k/8/2r5/5n2/3N4/1p6/8/K7 w";
    assert_eq!(ranking(fork, 1), ["d4c6", "d4f5"]);
    assert_eq!(ranking("7k/8/8/8/8/8/8/K7 w", 9).len(), 3);
}

#[test]
fn the_clock_runs_only_from_the_ponder_hit() {
    let hit = std::sync::Arc::default();
    let limits = Limits {
        depth: Some(5),
        move_time: Some(Duration::ZERO),
        ponder_hit: Some(std::sync::Arc::clone(&hit)),
        ..Limits::default()
    };
    assert_eq!(think("startpos", &limits, 1).depth, 5);
    hit.set(std::time::Instant::now()).unwrap();
    assert!(think("startpos", &limits, 1).depth < 5);
}

#[test]
fn the_fifty_move_rule_draws_unless_the_last_move_mates() {
    assert_eq!(best("4k3/8/8/8/8/8/8/R3K3 w - - 99 80", 4).1, 0);
    assert!(best("4k3/8/8/8/8/8/8/R3K3 w - - 50 80", 4).1 > 1000);
    assert_eq!(
        moves_to_mate(best("4k3/8/4K3/8/8/8/8/R7 w - - 99 80", 4).1),
        Some(1)
    );
}

#[test]
fn a_game_ends_at_the_third_occurrence() {
    let round = "g1f3 g8f6 f3g1 f6g8";
    assert_eq!(game(&format!("startpos moves {round}")).outcome(), None);
    assert_eq!(
        game(&format!("startpos moves {round} {round}")).outcome(),
        Some(KnownOutcome::Draw)
    );
}

#[test]
fn a_node_limit_is_exact_after_the_first_iteration() {
    let limited = |nodes| {
        think(
            "startpos",
            &Limits {
                nodes: Some(nodes),
                ..Limits::default()
            },
            1,
        )
    };
    assert_eq!(limited(1234).nodes, 1234);
    assert_eq!(limited(1).depth, 1);
}

#[test]
fn a_move_never_takes_more_than_half_the_clock() {
    for (remaining, increment, moves_to_go) in [
        (1000, 10, None),
        (20, 5000, None),
        (900, 0, Some(1)),
        (0, 10, None),
    ] {
        let [remaining, increment] = [remaining, increment].map(Duration::from_millis);
        let limits = Limits {
            clock: Some(Clock {
                remaining,
                increment,
                moves_to_go,
            }),
            ..Limits::default()
        };
        assert!(limits.hard_time() <= remaining / 2);
        assert!(limits.hard_time() >= remaining / 30);
    }
}
