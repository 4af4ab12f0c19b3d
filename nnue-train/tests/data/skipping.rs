//! The skip rules, one at a time.

use nnue_train::data::{Entry, Format, GameResult, NO_SCORE, ReadOptions, SkipRules};
use shakmaty::{Chess, Position, Role};

use crate::support::{Folder, decode, encode, entries, play};

fn kept(rules: SkipRules, entries: &[Entry]) -> Vec<Entry> {
    let folder = Folder::new();
    let file = folder.file("a.binpack", encode(entries, Format::Binpack));
    let mut filter = rules.filter([file], &ReadOptions::default(), 1).unwrap();
    entries
        .iter()
        .copied()
        .filter(|entry| filter.keeps(entry))
        .collect()
}

#[test]
fn the_fixed_rules_drop_exactly_what_they_say() {
    let played = play(30, 1, |game| if game % 7 == 0 { NO_SCORE } else { 0 });
    let expected = played.iter().filter(|played| {
        let material = played.chess.board().material();
        let lead =
            |role| i32::from(*material.white.get(role)) - i32::from(*material.black.get(role));
        let difference: i32 = Role::ALL
            .into_iter()
            .zip([208, 781, 825, 1276, 2538])
            .map(|(role, value)| value * lead(role))
            .sum();
        played.entry.score() != NO_SCORE
            && played.entry.ply() > 28
            && !played.chess.is_check()
            && !played.chess.them().contains(played.mv.to())
            && difference.abs() >= 781
    });
    let expected: Vec<_> = expected.map(|played| played.entry).collect();
    let all: Vec<_> = played.iter().map(|played| played.entry).collect();
    assert!(expected.len() > 100);
    assert!(
        kept(
            SkipRules::fixed().early_ply(Some(28)).simple_eval(781),
            &all
        ) == expected
    );
}

#[test]
fn the_chances_of_the_random_and_wld_rules_multiply() {
    // At ply 0 the curve's midpoint is 149.5 centipawns, or a score of 311.
    let win = Entry::from_chess(&Chess::new(), None, 311, 0, GameResult::Win).unwrap();
    let draw = Entry::from_chess(&Chess::new(), None, 0, 0, GameResult::Draw).unwrap();
    for (rules, entry, chance) in [
        (SkipRules::none().random(3), win, 0.25),
        (SkipRules::none().wld(true), win, 0.5),
        (SkipRules::none().wld(true), draw, 0.781),
        (SkipRules::none().random(3).wld(true), win, 0.125),
    ] {
        let share = kept(rules, &vec![entry; 40_000]).len() as f64 / 40_000.0;
        assert!((share - chance).abs() < 0.01, "{rules:?}: {share}");
    }
}

#[test]
fn piece_counts_come_to_follow_the_parabola() {
    let all = entries(200, 2).repeat(20);
    let kept = kept(SkipRules::none().piece_count(Some([1.0, 2.0, 1.0])), &all);
    let per_weight = |pieces: usize| {
        let count = kept
            .iter()
            .filter(|entry| entry.piece_count() == pieces)
            .count();
        count as f64 / (2.0 - (pieces as f64 - 16.0).powi(2) / 256.0)
    };
    for pieces in 12..32 {
        assert!(
            (per_weight(pieces) / per_weight(32) - 1.0).abs() < 0.08,
            "{pieces} pieces"
        );
    }
}

#[test]
fn rules_about_plies_pass_over_bullets_entries() {
    let records = decode(encode(&entries(3, 3), Format::Bullet), "a.bullet").unwrap();
    assert!(kept(SkipRules::none().early_ply(Some(10)).wld(true), &records) == records);
}
