//! The seven rules by which entries are left out of training.
//!
//! Rules 1, 2, 4 and 6 are fixed, and the others are each a chance of being kept. Chances multiply,
//! so one random number decides all three, and the cheap ones go first: with the defaults, some 24
//! entries in 25 are dropped on their piece count alone.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use shakmaty::{Color, Role};

use super::{Entry, Error, GameResult, NO_SCORE, PAWN_VALUE};

/// A number for each piece count.
pub(super) type ByPieceCount = [f64; 33];

/// Which entries to leave out. The default is nnue-pytorch's; `docs/data.md` gives the formulas.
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

    /// Leaves out only entries without a score.
    pub const fn none() -> Self {
        Self {
            early_ply: None,
            random: 0,
            smart: false,
            wld: false,
            simple_eval: 0,
            piece_count: None,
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
    /// 0, 16 and 32 pieces.
    pub const fn piece_count(self, piece_count: Option<[f64; 3]>) -> Self {
        Self {
            piece_count,
            ..self
        }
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
}

impl Filter {
    pub(super) fn new(odds: Arc<Odds>, rng: fastrand::Rng) -> Self {
        Self { odds, rng }
    }

    /// Whether the entry passes all the rules.
    #[inline(always)]
    pub fn keeps(&mut self, entry: &Entry) -> bool {
        let odds = &*self.odds;
        let draw = f64::from(self.rng.u32(..)) / (1_u64 << 32) as f64;
        let chance = odds.chance_by_piece_count[entry.piece_count()];
        draw < chance
            && odds.fixed_rule(entry).is_none()
            && (!odds.rules.wld || draw < chance * odds.result_chance(entry))
    }
}

/// A rule that involves no chance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum FixedRule {
    NoScore,
    EarlyPly,
    Smart,
    SimpleEval,
}

impl FixedRule {
    pub(super) fn description(self) -> &'static str {
        match self {
            Self::NoScore => "have no score (32002)",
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
    win_curves: Vec<WinCurve>,
}

impl Odds {
    /// The piece-count rule keeps everything until it is [balanced](Self::balance).
    pub(super) fn new(rules: SkipRules) -> Result<Self, Error> {
        if rules
            .piece_count
            .is_some_and(|heights| !wanted_shares(heights).iter().all(|share| share.is_finite()))
        {
            return Err(Error::settings(
                "the piece-count weights must be finite, and some positive",
            ));
        }
        Ok(Self {
            rules,
            chance_by_piece_count: [1.0 / (f64::from(rules.random) + 1.0); _],
            win_curves: (0..=WinCurve::LAST_PLY).map(WinCurve::at).collect(),
        })
    }

    pub(super) fn balances_piece_counts(&self) -> bool {
        self.rules.piece_count.is_some()
    }

    /// Sets the piece-count rule from how many entries of each count pass the other rules.
    ///
    /// nnue-pytorch now and then picks an entry, and scales all chances so that entries of its
    /// count are kept one time in ten. This uses the average of that scale.
    pub(super) fn balance(&mut self, seen: &ByPieceCount) {
        let Some(heights) = self.rules.piece_count else {
            return;
        };
        let wanted = wanted_shares(heights);
        let total = seen.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let shares = seen.map(|seen| seen / total);
        let excess = |count: usize| shares[count] / wanted[count];
        let is_wanted = |count: &usize| wanted[*count] > 0.0;
        let scale = (0..seen.len())
            .filter(is_wanted)
            .map(|count| shares[count] * excess(count))
            .sum::<f64>()
            / 10.0;
        self.chance_by_piece_count = std::array::from_fn(|count| {
            let chance = match excess(count) {
                _ if !is_wanted(&count) => 0.0,
                excess if excess > scale => scale / excess,
                _ => 1.0,
            };
            chance / (f64::from(self.rules.random) + 1.0)
        });
    }

    /// The first fixed rule that drops the entry.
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

    /// The chance of passing the WLD rule.
    #[inline(always)]
    pub(super) fn result_chance(&self, entry: &Entry) -> f64 {
        if self.rules.wld && entry.has_ply {
            let curve = self.win_curves[usize::from(entry.ply.min(WinCurve::LAST_PLY))];
            curve.chance_of(entry.result, entry.score)
        } else {
            1.0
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

/// The parabola through the heights at 0, 16 and 32, cut off at zero and scaled to sum to one.
fn wanted_shares([first, middle, last]: [f64; 3]) -> ByPieceCount {
    let weights: ByPieceCount = std::array::from_fn(|count| {
        let x = (count as f64 - 16.0) / 16.0;
        let weight = middle + x * (last - first) / 2.0 + x * x * (first.midpoint(last) - middle);
        weight.clamp(0.0, f64::INFINITY)
    });
    let sum: f64 = weights.iter().sum();
    weights.map(|weight| weight / sum)
}
