//! The rules by which entries are left out of training.
//!
//! Some rules are fixed, and the others are each a chance of being kept. Chances multiply, so one
//! random number decides them all, and the cheap ones go first: with the defaults, some 24 entries
//! in 25 are dropped on their piece count alone.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use shakmaty::{Color, Role};

use super::skip_curves::{ByPieceCount, parabola, ramp, spline};
use super::{Entry, Error, GameResult, NO_SCORE, PAWN_VALUE, Placeholders};

/// Under the spline, the share that is kept of the piece count that is most in excess.
const LEAST_KEPT: f64 = 0.025;

/// Which entries to leave out. The default is nnue-pytorch's classic one; `docs/data.md` gives the formulas.
///
/// Entries whose score is [`NO_SCORE`] are always left out.
///
/// ```
/// use nnue_train::data::SkipRules;
///
/// let after_the_opening = SkipRules::default().early_ply(Some(16)).random(0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[must_use]
pub struct SkipRules {
    early_ply: Option<u16>,
    random: u32,
    smart: bool,
    wld: bool,
    simple_eval: u32,
    piece_count: Option<[f64; 3]>,
    #[serde(default)]
    piece_count_spline: Option<[f64; 5]>,
    #[serde(default)]
    placeholders: bool,
    #[serde(default)]
    soft_early_ply: u16,
    #[serde(default = "default_ply_points")]
    ply_points: [[f64; 2]; 4],
}

const fn default_ply_points() -> [[f64; 2]; 4] {
    [[0.0, 0.1], [6.0, 0.15], [10.0, 0.25], [18.0, 0.75]]
}

impl Default for SkipRules {
    fn default() -> Self {
        Self::fixed()
            .random(3)
            .wld(true)
            .piece_count(Some(Self::DEFAULT_PIECE_COUNT_WEIGHTS))
    }
}

impl SkipRules {
    /// The default heights of the [`piece_count`](Self::piece_count) rule.
    pub const DEFAULT_PIECE_COUNT_WEIGHTS: [f64; 3] = [1.0, 2.0, 1.0];

    /// The usual heights of the [`piece_count_spline`](Self::piece_count_spline) rule.
    pub const DEFAULT_PIECE_COUNT_SPLINE: [f64; 5] = [0.0, 0.4, 1.0, 1.0, 0.75];

    /// Leaves out only entries without a score.
    pub const fn none() -> Self {
        Self {
            early_ply: None,
            random: 0,
            smart: false,
            wld: false,
            simple_eval: 0,
            piece_count: None,
            piece_count_spline: None,
            placeholders: false,
            soft_early_ply: 0,
            ply_points: default_ply_points(),
        }
    }

    /// The default rules that involve no chance: no score, in check, or a capture.
    pub const fn fixed() -> Self {
        Self::none().smart(true)
    }

    /// Leaves out entries up to and including this ply.
    pub const fn early_ply(self, early_ply: Option<u16>) -> Self {
        Self { early_ply, ..self }
    }

    /// Leaves out `random` entries, on average, for each one kept.
    pub const fn random(self, random: u32) -> Self {
        Self { random, ..self }
    }

    /// Leaves out entries that are in check or whose move captures.
    pub const fn smart(self, smart: bool) -> Self {
        Self { smart, ..self }
    }

    /// Keeps an entry with the probability that its score and ply give to its result.
    pub const fn wld(self, wld: bool) -> Self {
        Self { wld, ..self }
    }

    /// Leaves out entries whose material difference is below this, a pawn being [`PAWN_VALUE`].
    pub const fn simple_eval(self, simple_eval: u32) -> Self {
        Self {
            simple_eval,
            ..self
        }
    }

    /// Thins out the entries until their piece counts follow the parabola with these heights at
    /// 0, 16 and 32 pieces. This replaces any spline, and `None` leaves piece counts as they are.
    pub const fn piece_count(self, piece_count: Option<[f64; 3]>) -> Self {
        Self {
            piece_count,
            piece_count_spline: None,
            ..self
        }
    }

    /// In place of the parabola, a spline with these heights at 0, 8, 16, 24 and 32 pieces.
    pub const fn piece_count_spline(self, heights: [f64; 5]) -> Self {
        Self {
            piece_count: None,
            piece_count_spline: Some(heights),
            ..self
        }
    }

    /// Leaves out a score of 0 that follows a clear lead in a game that was not drawn.
    pub const fn placeholders(self, placeholders: bool) -> Self {
        Self {
            placeholders,
            ..self
        }
    }

    /// Keeps an entry before this ply with a chance that rises through the
    /// [`ply_points`](Self::ply_points), to 1 at this ply.
    pub const fn soft_early_ply(self, soft_early_ply: u16) -> Self {
        Self {
            soft_early_ply,
            ..self
        }
    }

    /// Four plies, each with its chance: by default (0, 0.1), (6, 0.15), (10, 0.25) and (18, 0.75).
    pub const fn ply_points(self, ply_points: [[f64; 2]; 4]) -> Self {
        Self { ply_points, ..self }
    }

    /// The ply and the points of the [`soft_early_ply`](Self::soft_early_ply) rule.
    pub const fn soft_early_curve(&self) -> (u16, [[f64; 2]; 4]) {
        (self.soft_early_ply, self.ply_points)
    }

    /// The heights of the [`piece_count_spline`](Self::piece_count_spline) rule, if it is on.
    pub const fn piece_count_spline_weights(&self) -> Option<[f64; 5]> {
        self.piece_count_spline
    }

    /// Whether either piece-count rule is on. They sample the data before it is read.
    pub const fn balances_piece_counts(&self) -> bool {
        self.piece_count.is_some() || self.piece_count_spline.is_some()
    }

    /// The shares that the piece counts should have.
    fn wanted_shares(&self) -> Option<ByPieceCount> {
        let weights = (self.piece_count_spline.map(spline)).or(self.piece_count.map(parabola))?;
        let sum: f64 = weights.iter().sum();
        Some(weights.map(|weight| weight / sum))
    }

    /// The heights of the [`piece_count`](Self::piece_count) rule, if it is on.
    pub const fn piece_count_weights(&self) -> Option<[f64; 3]> {
        self.piece_count
    }
}

/// [`SkipRules`] ready to apply, made by [`SkipRules::filter`].
#[derive(Clone, Debug)]
pub struct Filter {
    odds: Arc<Odds>,
    rng: fastrand::Rng,
    placeholders: Placeholders,
}

impl Filter {
    pub(super) fn new(odds: Arc<Odds>, rng: fastrand::Rng) -> Self {
        Self {
            odds,
            rng,
            placeholders: Placeholders::default(),
        }
    }

    /// Whether the entry passes all the rules. To find placeholders, it must see entries in their order.
    #[inline(always)]
    pub fn keeps(&mut self, entry: &Entry) -> bool {
        let odds = &*self.odds;
        let draw = f64::from(self.rng.u32(..)) / (1_u64 << 32) as f64;
        let chance = odds.chance_by_piece_count[entry.piece_count()];
        !odds.is_placeholder(&mut self.placeholders, entry)
            && draw < chance
            && odds.fixed_rule(entry).is_none()
            && draw < chance * odds.entry_chance(entry)
    }
}

/// A rule that involves no chance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum FixedRule {
    NoScore,
    Placeholder,
    EarlyPly,
    Smart,
    SimpleEval,
}

impl FixedRule {
    pub(super) fn description(self) -> &'static str {
        match self {
            Self::NoScore => "have no score (32002)",
            Self::Placeholder => "have a 0 in place of a score (placeholder-skipping)",
            Self::EarlyPly => "are too early in their game (early-fen-skipping)",
            Self::Smart => "are checks or captures (smart-fen-skipping)",
            Self::SimpleEval => "are too even in material (simple-eval-skipping)",
        }
    }
}

/// The rules as tables.
#[derive(Debug)]
pub(super) struct Odds {
    rules: SkipRules,
    /// Of passing the random and the piece-count rule.
    pub(super) chance_by_piece_count: ByPieceCount,
    /// Of passing the soft early ply rule, for the plies that it applies to.
    chance_by_ply: Vec<f64>,
    win_curves: Vec<WinCurve>,
}

impl Odds {
    /// The piece-count rule keeps everything until it is [balanced](Self::balance).
    pub(super) fn new(rules: SkipRules) -> Result<Self, Error> {
        let are_finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
        if !are_finite(rules.ply_points.as_flattened()) {
            return Err(Error::settings(
                "the points of the soft early ply rule must be finite",
            ));
        }
        if (rules.wanted_shares()).is_some_and(|shares| !are_finite(&shares)) {
            return Err(Error::settings(
                "the piece-count weights must be finite, and some positive",
            ));
        }
        Ok(Self {
            rules,
            chance_by_piece_count: [1.0 / (f64::from(rules.random) + 1.0); _],
            chance_by_ply: ramp(rules.ply_points, rules.soft_early_ply),
            win_curves: (0..=WinCurve::LAST_PLY).map(WinCurve::at).collect(),
        })
    }

    pub(super) fn balances_piece_counts(&self) -> bool {
        self.rules.balances_piece_counts()
    }

    /// Sets the piece-count rule from how many entries of each count pass the other rules.
    ///
    /// With the parabola, nnue-pytorch now and then picks an entry, and scales all chances so that
    /// entries of its count are kept one time in ten. This uses the average of that scale.
    pub(super) fn balance(&mut self, seen: &ByPieceCount) {
        let Some(wanted) = self.rules.wanted_shares() else {
            return;
        };
        let total = seen.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let shares = seen.map(|seen| seen / total);
        let excess = |count: usize| shares[count] / wanted[count];
        let is_wanted = |count: &usize| wanted[*count] > 0.0;
        let counts = (0..seen.len()).filter(is_wanted);
        let scale = if self.rules.piece_count_spline.is_some() {
            LEAST_KEPT * counts.map(excess).fold(0.0, f64::max)
        } else {
            counts
                .map(|count| shares[count] * excess(count))
                .sum::<f64>()
                / 10.0
        };
        self.chance_by_piece_count = std::array::from_fn(|count| {
            let chance = match excess(count) {
                _ if !is_wanted(&count) => 0.0,
                excess if excess > scale => scale / excess,
                _ => 1.0,
            };
            chance / (f64::from(self.rules.random) + 1.0)
        });
    }

    #[inline(always)]
    pub(super) fn is_placeholder(&self, earlier: &mut Placeholders, entry: &Entry) -> bool {
        self.rules.placeholders && earlier.follows_a_lead(entry)
    }

    /// The first of the other fixed rules that drops the entry.
    #[inline(always)]
    pub(super) fn fixed_rule(&self, entry: &Entry) -> Option<FixedRule> {
        let rules = &self.rules;
        if entry.score == NO_SCORE {
            Some(FixedRule::NoScore)
        } else if rules
            .early_ply
            .is_some_and(|last| entry.has_ply && entry.ply <= last)
        {
            Some(FixedRule::EarlyPly)
        } else if rules.smart && (entry.is_capture() || entry.is_check()) {
            Some(FixedRule::Smart)
        } else if rules.simple_eval > 0 && material_difference(entry) < rules.simple_eval {
            Some(FixedRule::SimpleEval)
        } else {
            None
        }
    }

    /// The chance of passing the WLD and the soft early ply rule.
    #[inline(always)]
    pub(super) fn entry_chance(&self, entry: &Entry) -> f64 {
        if !entry.has_ply {
            return 1.0;
        }
        let by_ply = (self.chance_by_ply.get(usize::from(entry.ply))).map_or(1.0, |&chance| chance);
        if self.rules.wld {
            let curve = self.win_curves[usize::from(entry.ply.min(WinCurve::LAST_PLY))];
            by_ply * curve.chance_of(entry.result, entry.score)
        } else {
            by_ply
        }
    }
}

/// Stockfish's model of the chance to win, at one ply: a logistic curve of centipawns.
#[derive(Clone, Copy, Debug)]
pub(super) struct WinCurve {
    midpoint: f64,
    spread: f64,
}

impl WinCurve {
    const LAST_PLY: u16 = 240;

    pub(super) fn at(ply: u16) -> Self {
        let phase = f64::from(ply.min(Self::LAST_PLY)) / 64.0;
        let cubic = |terms: [f64; 4]| terms.iter().fold(0.0, |sum, term| sum * phase + term);
        Self {
            midpoint: cubic([-3.683_893_04, 30.070_659_21, -60.528_787_23, 149.533_785_57]),
            spread: 1.5 * cubic([-2.018_185_7, 15.856_850_38, -29.834_520_23, 47.590_788_27]),
        }
    }

    pub(super) fn chance_of(self, result: GameResult, score: i16) -> f64 {
        let centipawns = (100.0 * f64::from(score) / f64::from(PAWN_VALUE)).clamp(-2000.0, 2000.0);
        let win = |lead: f64| 1.0 / (1.0 + ((self.midpoint - lead) / self.spread).exp());
        match result {
            GameResult::Win => win(centipawns),
            GameResult::Loss => win(-centipawns),
            GameResult::Draw => 1.0 - win(centipawns) - win(-centipawns),
        }
    }
}

#[inline(always)]
fn material_difference(entry: &Entry) -> u32 {
    const VALUES: [i32; 5] = [PAWN_VALUE as i32, 781, 825, 1276, 2538];
    let count =
        |color: Color, role: Role| entry.position.placement.by_piece(role.of(color)).count() as i32;
    let lead = |(role, value)| value * (count(Color::White, role) - count(Color::Black, role));
    Role::ALL
        .into_iter()
        .zip(VALUES)
        .map(lead)
        .sum::<i32>()
        .unsigned_abs()
}
