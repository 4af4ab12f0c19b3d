//! The optimizers. All are one formula, whose coefficients a [`Step`] holds:
//!
//! ```text
//! variance = β2·variance + (1 − β2)·g²
//! momentum = keep·momentum + (1 − keep)·g
//! weight   = decay·weight − rate·direction / (root_gain·√variance + epsilon)
//! ```
//!
//! The direction is the momentum, or with a second, resting one, `(1 + push)·momentum − push·resting`.

use super::state::Slots;
use super::{Optimizer, Settings};
use crate::model::Param;

const BETA1: f64 = 0.9;
pub(super) const BETA2: f64 = 0.999;
pub(super) const EPSILON: f64 = 1e-7;
/// How strongly Ranger21 pulls the rows of dense layers towards length 1.
const NORM_LOSS: f64 = 2e-4;
/// Moments below this become 0. Those of rows that no position activates would otherwise decay
/// into subnormal numbers, which are many times slower on some CPUs.
pub(super) const NEGLIGIBLE: f32 = 1e-34;

impl Optimizer {
    /// Whether it is either form of [`RangerLite`](Self::RangerLite).
    pub fn is_ranger_lite(self) -> bool {
        matches!(self, Self::RangerLite | Self::RangerLiteWithoutPnm)
    }
}

impl Settings {
    /// The steps between merges with the slow weights, if there are any.
    fn look_ahead(&self) -> Option<u64> {
        match self.optimizer {
            Optimizer::Adam | Optimizer::AdamW => None,
            Optimizer::Ranger => Some(6),
            Optimizer::Ranger21 => Some(5),
            Optimizer::RangerLite | Optimizer::RangerLiteWithoutPnm => {
                Some(self.lookahead_steps.into())
            }
        }
    }

    /// Whether a step needs [`Step::fitted`].
    pub(super) fn measures_gradient(&self) -> bool {
        self.gradient_clip > 0.0 || self.optimizer.is_ranger_lite()
    }
}

/// What each kind of weight is multiplied by.
#[derive(Clone, Copy, Debug)]
pub(super) struct Decay {
    table: f32,
    common: f32,
    dense: f32,
    biases: f32,
}

impl Decay {
    fn uniform(factor: f32) -> Self {
        Self {
            table: factor,
            common: factor,
            dense: factor,
            biases: factor,
        }
    }

    #[inline(always)]
    pub(super) fn of(self, param: Param) -> f32 {
        match param {
            Param::InputWeight => self.table,
            Param::CommonWeight => self.common,
            _ if param.is_bias() => self.biases,
            _ => self.dense,
        }
    }
}

/// The mean of the variance over the whole net. It follows the same rule as each weight's own, so
/// no pass over the state is needed to know it.
#[derive(Clone, Copy, Debug)]
pub(super) struct MeanVariance {
    pub(super) sum: f64,
    pub(super) count: usize,
}

/// The coefficients of one step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// Turns the gradient of the summed error into that of the mean.
    pub(super) gradient_scale: f32,
    pub(super) keep: f32,
    pub(super) push: f32,
    pub(super) decay: Decay,
    pub(super) rate: f32,
    pub(super) root_gain: f32,
    pub(super) epsilon: f32,
    /// A row of length `norm` is multiplied by `1 − pull·(1 − 1 / norm)`.
    pub(super) norm_pull: Option<f32>,
    /// Whether the weights and the slow weights then both become their weighted mean.
    pub(super) averages: bool,
    /// The share of the weights in that mean.
    pub(super) fast_share: f32,
}

impl Step {
    /// The optimizer's step `number`, counted from 1, for a batch of this total weight.
    pub(super) fn new(settings: &Settings, number: u64, lr: f64, batch_weight: f64) -> Self {
        let n = number as f64;
        let variance_bias = 1.0 - BETA2.powf(n);
        let rate = lr / (1.0 - BETA1.powf(n));
        let adam = Self {
            gradient_scale: batch_weight.recip() as f32,
            keep: BETA1 as f32,
            push: 1.0,
            decay: Decay::uniform(1.0),
            rate: rate as f32,
            root_gain: variance_bias.sqrt().recip() as f32,
            epsilon: EPSILON as f32,
            norm_pull: None,
            averages: settings
                .look_ahead()
                .is_some_and(|period| number.is_multiple_of(period)),
            fast_share: 0.5,
        };
        match settings.optimizer {
            Optimizer::Adam => adam,
            Optimizer::AdamW => Self {
                decay: Decay::uniform((1.0 - lr * settings.weight_decay) as f32),
                ..adam
            },
            Optimizer::Ranger => match rectification(n) {
                Some(factor) => Self {
                    rate: (rate * factor) as f32,
                    root_gain: 1.0,
                    ..adam
                },
                None => Self {
                    root_gain: 0.0,
                    epsilon: 1.0,
                    ..adam
                },
            },
            Optimizer::Ranger21 => Self {
                keep: (BETA1 * BETA1) as f32,
                rate: (rate / (1.0 + BETA2).hypot(BETA2)) as f32,
                norm_pull: Some((lr * NORM_LOSS) as f32),
                ..adam
            },
            Optimizer::RangerLite => {
                let push = settings.pnm_momentum;
                // Each momentum has had every other gradient.
                let bias = 1.0 - BETA1.powf(number.next_multiple_of(2) as f64);
                Self {
                    keep: (BETA1 * BETA1) as f32,
                    push: push as f32,
                    rate: (lr / bias / (1.0 + push).hypot(push)) as f32,
                    fast_share: settings.lookahead_alpha as f32,
                    ..adam
                }
            }
            Optimizer::RangerLiteWithoutPnm => Self {
                fast_share: settings.lookahead_alpha as f32,
                ..adam
            },
        }
    }

    /// Adds what depends on the `length` of the mean error's whole gradient: its clipping, and the
    /// decay by layer. Brings `variance` up to this step.
    pub(super) fn fitted(
        mut self,
        settings: &Settings,
        lr: f64,
        length: f64,
        variance: &mut MeanVariance,
    ) -> Self {
        let mut shrink = 1.0;
        if settings.gradient_clip > 0.0 {
            shrink = (settings.gradient_clip / (length + 1e-6)).min(1.0);
            self.gradient_scale *= shrink as f32;
        }
        if settings.optimizer.is_ranger_lite() {
            variance.sum = BETA2 * variance.sum + (1.0 - BETA2) * (shrink * length).powi(2);
            let root = f64::from(self.root_gain) * (variance.sum / variance.count as f64).sqrt();
            let factor = |decay: f64| (1.0 - lr * decay / root.max(EPSILON)) as f32;
            self.decay = Decay {
                table: factor(settings.ft_weight_decay),
                common: factor(settings.factorized_weight_decay),
                dense: factor(settings.dense_weight_decay),
                biases: 1.0,
            };
        }
        self
    }

    /// Updates one row of a parameter: of a matrix, or the whole of a bias.
    ///
    /// The loops are written for the compiler to vectorise, wherever they are inlined.
    #[inline(always)]
    pub(super) fn apply(
        &self,
        param: Param,
        weights: &mut [f32],
        gradient: &[f32],
        slots: Slots<&mut [f32]>,
    ) {
        let Slots {
            variance,
            momentum,
            resting,
            slow,
        } = slots;
        let (pull, decay) = (NormPull::of(param), self.decay.of(param));
        if pull == NormPull::Before {
            self.pull_norm(weights);
        }
        let moments = weights.iter_mut().zip(gradient).zip(variance).zip(momentum);
        if let Some(resting) = resting {
            for ((((weight, &gradient), variance), momentum), resting) in moments.zip(resting) {
                let divisor = self.update_moments(gradient, variance, momentum);
                let direction = (1.0 + self.push) * *momentum - self.push * *resting;
                *weight = decay * *weight - self.rate * direction / divisor;
            }
        } else {
            for (((weight, &gradient), variance), momentum) in moments {
                let divisor = self.update_moments(gradient, variance, momentum);
                *weight = decay * *weight - self.rate * *momentum / divisor;
            }
        }
        if pull == NormPull::After {
            self.pull_norm(weights);
        }
        if let Some(slow) = slow.filter(|_| self.averages) {
            for (weight, slow) in weights.iter_mut().zip(slow) {
                *weight = self.fast_share * *weight + (1.0 - self.fast_share) * *slow;
                *slow = *weight;
            }
        }
    }

    /// Returns what the direction is divided by.
    #[inline(always)]
    fn update_moments(&self, gradient: f32, variance: &mut f32, momentum: &mut f32) -> f32 {
        let flush = |moment: f32| {
            if moment.abs() < NEGLIGIBLE {
                0.0
            } else {
                moment
            }
        };
        let gradient = gradient * self.gradient_scale;
        *variance = flush(BETA2 as f32 * *variance + (1.0 - BETA2) as f32 * gradient * gradient);
        *momentum = flush(self.keep * *momentum + (1.0 - self.keep) * gradient);
        self.root_gain * variance.sqrt() + self.epsilon
    }

    #[inline(always)]
    fn pull_norm(&self, row: &mut [f32]) {
        if let Some(pull) = self.norm_pull {
            let norm = row.iter().map(|weight| weight * weight).sum::<f32>().sqrt();
            let factor = 1.0 - pull * (1.0 - 1.0 / (norm + EPSILON as f32));
            for weight in row {
                *weight *= factor;
            }
        }
    }
}

/// When Ranger21 pulls a parameter's rows towards length 1, relative to the update.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NormPull {
    Never,
    Before,
    After,
}

impl NormPull {
    #[inline(always)]
    pub(super) fn of(param: Param) -> Self {
        match param {
            Param::InputWeight => Self::Never,
            Param::OutputBias => Self::Before,
            _ => Self::After,
        }
    }
}

/// Rectified Adam's factor at step `n`, once the variance rests on enough steps to be used.
fn rectification(n: f64) -> Option<f64> {
    let variance_bias = 1.0 - BETA2.powf(n);
    let longest = 2.0 / (1.0 - BETA2) - 1.0;
    let length = longest - 2.0 * n * BETA2.powf(n) / variance_bias;
    let spread = |length: f64| (length - 4.0) * (length - 2.0) / length;
    (length > 5.0).then(|| (variance_bias * spread(length) / spread(longest)).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    const LR: f64 = 0.05;

    /// The published form of each optimizer, for a row of one weight.
    fn textbook(optimizer: Optimizer, start: f64, gradients: &[f64]) -> f64 {
        let (mut weight, mut slow, mut variance, mut momenta) = (start, start, 0.0, [0.0; 2]);
        for (n, g) in (1..).zip(gradients) {
            let (bias1, bias2) = (1.0 - 0.9_f64.powi(n), 1.0 - 0.999_f64.powi(n));
            variance = 0.999 * variance + 0.001 * g * g;
            let root = f64::sqrt(variance / bias2) + 1e-7;
            let (turn, keep) = if optimizer.slot_names().resting.is_some() {
                (n as usize % 2, 0.81)
            } else {
                (0, 0.9)
            };
            momenta[turn] = keep * momenta[turn] + (1.0 - keep) * g;
            let step = LR * momenta[turn] / bias1;
            let r = 1999.0 - 2.0 * f64::from(n) * (1.0 - bias2) / bias2;
            match optimizer {
                Optimizer::Adam | Optimizer::RangerLiteWithoutPnm => weight -= step / root,
                Optimizer::RangerLite => {
                    let bias = 1.0 - 0.9_f64.powi(n + n % 2);
                    weight -=
                        LR / bias * (2.0 * momenta[turn] - momenta[1 - turn]) / 5_f64.sqrt() / root;
                }
                Optimizer::AdamW => weight -= LR * 0.01 * weight + step / root,
                Optimizer::Ranger if r <= 5.0 => weight -= step,
                Optimizer::Ranger => {
                    let factor = bias2 * (r - 4.0) * (r - 2.0) * 1999.0 / (1995.0 * 1997.0 * r);
                    weight -= step * factor.sqrt() / (variance.sqrt() + 1e-7);
                }
                Optimizer::Ranger21 => {
                    weight -= LR / bias1 * (2.0 * momenta[turn] - momenta[1 - turn])
                        / 4.994_002_f64.sqrt()
                        / root;
                    weight *= 1.0 - LR * 0.0002 * (1.0 - 1.0 / (weight.abs() + 1e-7));
                }
            }
            let merges = match optimizer {
                Optimizer::Adam | Optimizer::AdamW => false,
                Optimizer::Ranger => n % 6 == 0,
                _ => n % 5 == 0,
            };
            if merges {
                slow = f64::midpoint(weight, slow);
                weight = slow;
            }
        }
        weight
    }

    fn train(optimizer: Optimizer, start: f32, gradients: &[f64]) -> (f32, Slots<Vec<f32>>) {
        let settings = Settings {
            optimizer,
            ..Settings::default()
        };
        let mut slots = optimizer
            .slot_names()
            .map_mut(|name| vec![if *name == "slow" { start } else { 0.0 }]);
        let mut weight = [start];
        for (number, gradient) in (1..).zip(gradients) {
            slots.take_turns();
            let (step, sum) = (
                Step::new(&settings, number, LR, 4.0),
                [4.0 * *gradient as f32],
            );
            step.apply(
                Param::Fc1Weight,
                &mut weight,
                &sum,
                slots.map_mut(Vec::as_mut_slice),
            );
        }
        (weight[0], slots)
    }

    #[test]
    fn one_formula_gives_every_optimizer() {
        let gradients = [
            0.3, -0.1, 0.0, 0.7, 0.2, 0.2, 0.0, 0.0, -0.9, 0.4, 0.1, 0.5, 1e-6,
        ];
        for optimizer in [
            Optimizer::Adam,
            Optimizer::AdamW,
            Optimizer::Ranger,
            Optimizer::Ranger21,
            Optimizer::RangerLite,
            Optimizer::RangerLiteWithoutPnm,
        ] {
            for steps in 1..=gradients.len() {
                let (found, _) = train(optimizer, 0.4, &gradients[..steps]);
                let expected = textbook(optimizer, 0.4, &gradients[..steps]);
                assert!(
                    (f64::from(found) - expected).abs() < 3e-7,
                    "{optimizer:?}, {steps}: {found}, {expected}"
                );
            }
        }
    }

    #[test]
    fn idle_moments_reach_zero_instead_of_turning_subnormal() {
        let mut gradients = vec![0.0; 2000];
        gradients[0] = 1.0;
        assert_eq!(train(Optimizer::Adam, 0.4, &gradients).1.momentum, [0.0]);
    }
}
