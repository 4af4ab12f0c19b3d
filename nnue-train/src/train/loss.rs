//! The losses: once with a derivative worked out by hand, and once as tensors for candle to
//! differentiate.

use std::iter::Sum;
use std::ops::AddAssign;

use candle_core::Tensor;

use super::{Loss, Settings};
use crate::data::{Entry, MATE_SCORE};

/// The sigmoid's scale in the classic losses.
const CLASSIC_SCALING: f32 = 361.0;
/// Its scale for the net's score in [`Loss::Wdl`].
pub(super) const WDL_NET_SCALING: f32 = 340.0;
/// Keeps `0 · ln 0` at 0.
const LOG_FLOOR: f32 = 1e-12;

/// From this magnitude on, a score is that of a mate or of a tablebase win.
const LEAST_MATE: u16 = 31755;

/// The two sums whose ratio is the loss of some positions.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Tally {
    pub(super) error: f64,
    pub(super) weight: f64,
}

impl Tally {
    pub(super) fn loss(self) -> f64 {
        self.error / self.weight
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.error += other.error;
        self.weight += other.weight;
    }
}

impl Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        let mut total = Self::default();
        tallies.for_each(|tally| total += tally);
        total
    }
}

/// What a position's labels ask of the net.
#[derive(Clone, Copy)]
pub(super) struct Target {
    /// The expected result, with score and game result mixed.
    value: f32,
    /// The part of the loss that the net has no say in.
    constant: f32,
    weight: f32,
}

/// A loss at one value of λ.
#[derive(Clone, Copy)]
pub(super) struct Objective {
    loss: Loss,
    lambda: f32,
    /// The deviation of the noise that each position adds to λ, and its seeds.
    noise: (f64, [u64; 2]),
    mates: Option<MateRemap>,
    /// The score that an output of 1.0 stands for.
    score_scale: f32,
    net: Curve,
    data: Curve,
    power: f32,
    asymmetry: f32,
    weight_gain: f32,
    weight_power: f32,
}

impl Objective {
    pub(super) fn new(settings: &Settings, lambda: f32, score_scale: f32) -> Self {
        let is_wdl = settings.loss == Loss::Wdl;
        let curve = |offset, scaling: Option<f32>, wdl_scaling| Curve {
            offset: if is_wdl { offset } else { 0.0 },
            scaling: scaling.unwrap_or(if is_wdl { wdl_scaling } else { CLASSIC_SCALING }),
        };
        Self {
            loss: settings.loss,
            lambda,
            noise: (0.0, [0; 2]),
            mates: settings.mate_remap.then_some(MateRemap {
                base: settings.tb_remap_base,
                scale: settings.tb_remap_scale,
                decay: settings.tb_remap_decay,
            }),
            score_scale,
            net: curve(settings.in_offset, settings.in_scaling, WDL_NET_SCALING),
            data: curve(settings.out_offset, settings.out_scaling, 380.0),
            power: if is_wdl { settings.pow_exp } else { 2.0 },
            asymmetry: if is_wdl { settings.qp_asymmetry } else { 0.0 },
            weight_gain: if is_wdl {
                settings.w1.exp2() - 1.0
            } else {
                0.0
            },
            weight_power: settings.w2,
        }
    }

    pub(super) fn with_noise(self, deviation: f64, seeds: [u64; 2]) -> Self {
        Self {
            noise: (deviation, seeds),
            ..self
        }
    }

    /// The λ of one position.
    pub(super) fn lambda(&self, entry: &Entry) -> f32 {
        let (mut lambda, (deviation, seeds)) = (self.lambda, self.noise);
        if deviation > 0.0 {
            lambda += (deviation * entry.normal(seeds)) as f32;
        }
        lambda.clamp(0.0, 1.0)
    }

    /// The score to train on, for one in the data.
    pub(super) fn score(&self, score: i16) -> f32 {
        match self.mates {
            Some(MateRemap { base, scale, decay }) if score.unsigned_abs() >= LEAST_MATE => {
                let plies = (MATE_SCORE.unsigned_abs()).saturating_sub(score.unsigned_abs());
                (base + scale * decay.powf(plies.into())).copysign(score.into())
            }
            _ => score.into(),
        }
    }

    /// The classic losses mix two terms, one for each label. That is the same as one term for the
    /// mixed label, plus a constant.
    pub(super) fn target(&self, entry: &Entry) -> Target {
        let (scored, _) = self.data.value_and_slope(self.score(entry.score()));
        let (result, lambda) = (entry.result().target(), self.lambda(entry));
        let mix = |of_score: f32, of_result: f32| lambda * of_score + (1.0 - lambda) * of_result;
        let constant = match self.loss {
            Loss::Wdl => 0.0,
            Loss::Mse => lambda * (1.0 - lambda) * (scored - result).powi(2),
            Loss::CrossEntropy => -mix(entropy(scored), entropy(result)),
        };
        let mut weight = 1.0;
        if self.weight_gain != 0.0 {
            weight += self.weight_gain
                * ((scored - 0.5).powi(2) * scored * (1.0 - scored)).powf(self.weight_power);
        }
        Target {
            value: mix(scored, result),
            constant,
            weight,
        }
    }

    /// One position's share of the loss, and the derivative of its weighted error by `output`.
    pub(super) fn judge(&self, output: f32, target: Target) -> (Tally, f32) {
        let score = output * self.score_scale;
        let (error, slope) = if self.loss == Loss::CrossEntropy {
            let logit = score / self.net.scaling;
            let softplus = logit.max(0.0) + (-logit.abs()).exp().ln_1p();
            (
                softplus - target.value * logit,
                (sigmoid(logit) - target.value) / self.net.scaling,
            )
        } else {
            let (expected, slope) = self.net.value_and_slope(score);
            let excess = expected - target.value;
            let factor = if excess > 0.0 {
                1.0 + self.asymmetry
            } else {
                1.0
            };
            let lower_power = factor * excess.abs().powf(self.power - 1.0);
            (
                lower_power * excess.abs(),
                self.power * lower_power * excess.signum() * slope,
            )
        };
        let tally = Tally {
            error: (target.weight * (error + target.constant)).into(),
            weight: target.weight.into(),
        };
        (tally, target.weight * slope * self.score_scale)
    }

    /// The tally of a batch, and the sum of its weighted errors for candle to differentiate.
    pub(super) fn judge_tensor(
        &self,
        outputs: &Tensor,
        entries: &[Entry],
    ) -> candle_core::Result<(Tally, Tensor)> {
        let targets: Vec<_> = entries.iter().map(|entry| self.target(entry)).collect();
        let column = |field: fn(&Target) -> f32| {
            Tensor::from_iter(targets.iter().map(field), outputs.device())
        };
        let values = column(|target| target.value)?;
        let scores = (outputs * f64::from(self.score_scale))?;
        let errors = if self.loss == Loss::CrossEntropy {
            let logits = (scores / f64::from(self.net.scaling))?;
            let softplus =
                (logits.maximum(0_f32)? + (logits.abs()?.neg()?.exp()? + 1.0)?.log()?)?;
            (softplus - (values * logits)?)?
        } else {
            let excess = (self.net.tensor(&scores)? - values)?;
            let factors = excess
                .gt(0_f32)?
                .to_dtype(excess.dtype())?
                .affine(self.asymmetry.into(), 1.0)?;
            (excess.abs()?.powf(self.power.into())? * factors)?
        };
        let sum = ((errors + column(|target| target.constant)?)?
            * column(|target| target.weight)?)?
        .sum_all()?;
        let weight = targets.iter().map(|target| f64::from(target.weight)).sum();
        Ok((
            Tally {
                error: sum.to_scalar::<f32>()?.into(),
                weight,
            },
            sum,
        ))
    }
}

/// Brings the scores of mates down to `base + scale · decay^plies`.
#[derive(Clone, Copy)]
struct MateRemap {
    base: f32,
    scale: f32,
    decay: f32,
}

/// Turns a score into an expected result: half of one, plus the chance of a win, less that of a
/// loss. Without an offset it is a plain sigmoid.
#[derive(Clone, Copy)]
struct Curve {
    offset: f32,
    scaling: f32,
}

impl Curve {
    fn value_and_slope(self, score: f32) -> (f32, f32) {
        let [win, loss] =
            [score, -score].map(|score| sigmoid((score - self.offset) / self.scaling));
        (
            0.5 * (1.0 + win - loss),
            0.5 * (win * (1.0 - win) + loss * (1.0 - loss)) / self.scaling,
        )
    }

    /// By way of `σ(x) = (1 + tanh(x / 2)) / 2`, whose derivative cannot overflow.
    fn tensor(self, scores: &Tensor) -> candle_core::Result<Tensor> {
        let gain = 0.5 / f64::from(self.scaling);
        let side = |sign: f64| {
            scores
                .affine(sign * gain, -f64::from(self.offset) * gain)?
                .tanh()
        };
        (side(1.0)? - side(-1.0)?)?.affine(0.25, 0.5)
    }
}

fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + (-x).exp())
}

fn entropy(p: f32) -> f32 {
    -p * (p + LOG_FLOOR).ln() - (1.0 - p) * (1.0 - p + LOG_FLOOR).ln()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::GameResult;

    fn error(settings: &Settings, output: f32, score: i16, result: GameResult) -> f64 {
        let entry = Entry::from_chess(&shakmaty::Chess::new(), None, score, 0, result).unwrap();
        let objective = Objective::new(settings, 0.7, 600.0);
        objective.judge(output, objective.target(&entry)).0.loss()
    }

    #[test]
    fn the_classic_losses_mix_a_term_for_each_label() {
        type Term = fn(f64, f64) -> f64;
        let cross = |a: f64, b: f64| -a * (b + 1e-12).ln() - (1.0 - a) * (1.0 - b + 1e-12).ln();
        let squared: Term = |label, q| (label - q).powi(2);
        let sigmoid = |score: f64| 1.0 / (1.0 + (-score / 361.0).exp());
        for (output, score, result) in [
            (0.4, -150, GameResult::Win),
            (-2.0, 900, GameResult::Draw),
            (0.0, 32000, GameResult::Loss),
        ] {
            let (p, t, q) = (
                sigmoid(score.into()),
                f64::from(result.target()),
                sigmoid(600.0 * f64::from(output)),
            );
            let mse = 0.7 * squared(p, q) + 0.3 * squared(t, q);
            let cross_entropy =
                0.7 * (cross(p, q) - cross(p, p)) + 0.3 * (cross(t, q) - cross(t, t));
            for (loss, expected) in [(Loss::Mse, mse), (Loss::CrossEntropy, cross_entropy)] {
                let found = error(
                    &Settings {
                        loss,
                        ..Settings::default()
                    },
                    output,
                    score,
                    result,
                );
                assert!(
                    (found - expected).abs() < 1e-6,
                    "{loss:?}: {found} for {expected}"
                );
            }
        }
    }

    #[test]
    fn huge_outputs_have_finite_losses() {
        for loss in [Loss::Wdl, Loss::Mse, Loss::CrossEntropy] {
            for output in [-1e4, 1e4] {
                let found = error(
                    &Settings {
                        loss,
                        ..Settings::default()
                    },
                    output,
                    -32000,
                    GameResult::Win,
                );
                assert!(found.is_finite() && found > 0.0, "{loss:?}: {found}");
            }
        }
    }
}
