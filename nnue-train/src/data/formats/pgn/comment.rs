//! The scores in comments, as each match runner and site writes them.

use crate::data::View;
use crate::data::formats::score::{Score, Size};

/// What the comments after one move say.
#[derive(Default)]
pub(super) struct Remarks {
    /// Of the search that chose the move, with its view if the form says whose that is.
    pub(super) search: Option<(Score, Option<View>)>,
    /// Of the position after the move, for White.
    pub(super) after: Option<Score>,
    unread: Option<String>,
}

impl Remarks {
    pub(super) fn add(&mut self, comment: &str) {
        self.search = self.search.or_else(|| search_score(comment));
        self.after = self.after.or_else(|| eval_command(comment));
        if self.search.is_none() && self.after.is_none() && looks_like_a_score(comment) {
            self.unread.get_or_insert_with(|| comment.trim().into());
        }
    }

    /// A comment that seems to hold the score, if none was understood.
    pub(super) fn into_unread(self) -> Option<String> {
        self.unread
            .filter(|_| self.search.is_none() && self.after.is_none())
    }
}

fn search_score(comment: &str) -> Option<(Score, Option<View>)> {
    let words = || comment.split([' ', '\n', ',']);
    let keyed = |key: &str, view: View| {
        let score = words().find_map(|word| Score::parse(word.strip_prefix(key)?))?;
        (!is_whole(score)).then_some((score, Some(view)))
    };
    let unstated = with_decimal_comma(comment)
        .or_else(|| {
            words()
                .filter_map(with_depth)
                .find(|&score| !is_whole(score))
        })
        .or_else(|| leading_score(comment));
    // TCEC's comments are lists of keys and values.
    (unstated.map(|score| (score, None)))
        .or_else(|| keyed("wv=", View::White))
        .or_else(|| keyed("ev=", View::Mover))
}

/// `+0.31/14`, `+0.31/14/93268` or `31/14`.
fn with_depth(word: &str) -> Option<Score> {
    let (score, counts) = word.split_once('/')?;
    counts
        .split('/')
        .all(is_count)
        .then(|| Score::parse(score))?
}

/// `+0,31/14`.
fn with_decimal_comma(comment: &str) -> Option<Score> {
    let word = comment.split_whitespace().find(|word| word.contains('/'))?;
    word.contains(',')
        .then(|| with_depth(&word.replace(',', ".")))?
}

/// The forms that are scores only as a whole comment, since prose has such words too.
fn leading_score(comment: &str) -> Option<Score> {
    let mut words = comment
        .split_whitespace()
        .map(|word| word.trim_end_matches(','));
    let (first, second) = (words.next()?, words.next());
    let is_time = |word: &str| {
        let number = word.strip_suffix("ms").or(word.strip_suffix('s'));
        number.is_some_and(|number| number.parse::<f64>().is_ok())
    };
    // c-chess-cli: `672/8 3ms`.
    if let Some(score) = with_depth(first) {
        return second.is_none_or(is_time).then_some(score);
    }
    // OpenBench: `+0.30 17/28 583 363004`, or the score alone.
    let score = Score::parse(first).filter(|&score| !is_whole(score))?;
    let is_score = match second {
        Some(word) if word.contains('/') => word.split('/').all(is_count),
        _ => (score.is_signed || score.size == Size::Pawns(0.0)) && second.is_none_or(is_time),
    };
    is_score.then_some(score)
}

/// `[%eval 0.30]` and `[%eval #-3]`, perhaps with `,depth`; or centipawns, `[%eval 30,18]`.
fn eval_command(comment: &str) -> Option<Score> {
    let (value, _) = comment.split_once("[%eval")?.1.split_once(']')?;
    let score = Score::parse(value.split(',').next()?.trim())?;
    (!is_whole(score) || value.contains(',') || score.size == Size::Centipawns(0.0))
        .then_some(score)
}

fn looks_like_a_score(comment: &str) -> bool {
    const KEYS: [&str; 7] = ["cp", "ev", "eval", "evaluation", "mate", "score", "wv"];
    // Clocks and arrows have numbers too.
    let mut parts = comment.split("[%");
    let prose = parts
        .next()
        .into_iter()
        .chain(parts.map(|part| match part.split_once(']') {
            Some((command, rest)) if !command.starts_with("eval") => rest,
            _ => part,
        }));
    let words =
        prose.flat_map(|part| part.split(|c: char| c.is_whitespace() || ",;:=/|()[]".contains(c)));
    let mut is_after_key = false;
    words.filter(|word| !word.is_empty()).any(|word| {
        let is_key = KEYS.iter().any(|key| key.eq_ignore_ascii_case(word));
        let is_named = std::mem::replace(&mut is_after_key, is_key) || word.ends_with("cp");
        Score::parse(&word.trim_end_matches("cp").replace("M#", "#")).is_some_and(|score| {
            is_named || score.is_signed || !is_whole(score) && !word.ends_with('.')
        })
    }) || comment
        .split_whitespace()
        .next()
        .and_then(with_depth)
        .is_some()
}

pub(super) fn is_whole(score: Score) -> bool {
    matches!(score.size, Size::Centipawns(_))
}

fn is_count(word: &str) -> bool {
    word.parse::<u64>().is_ok()
}
