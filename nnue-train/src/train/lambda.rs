//! λ, the weight of scores as against game results: its schedule and its noise.

use super::loss::Objective;
use super::schedule::ease;
use super::{Clock, Recipe, Settings};
use crate::data::normal;

impl Settings {
    /// The λ of the step that follows `clock`, without noise. A cycle can take it past 0 or 1.
    pub(super) fn lambda(&self, clock: Clock) -> f32 {
        let done = match (self.lambda_schedule_steps, self.recipe) {
            (0, Recipe::Classic) => clock.epochs as f32 / self.max_epochs as f32,
            (0, _) => (self.steps_done(clock) as f64 / self.total_steps() as f64) as f32,
            (steps, _) => (clock.steps as f64 / steps as f64) as f32,
        };
        let line = self.start_lambda + (self.end_lambda - self.start_lambda) * done.min(1.0);
        line + (self.lambda_cycle_delta * self.lambda_wave(clock).unwrap_or(0.0)) as f32
    }

    /// From 0 to 1 and back, if λ has a schedule of its own.
    fn lambda_wave(&self, clock: Clock) -> Option<f64> {
        let (step, length) = (clock.steps as f64, self.lambda_schedule_steps as f64);
        let peak = self.lambda_cycle_warmup_pct * length;
        (self.lambda_schedule_steps > 0).then(|| {
            if step < peak {
                ease(0.0, 1.0, step / peak)
            } else if peak < length {
                ease(1.0, 0.0, ((step - peak) / (length - peak)).min(1.0))
            } else {
                1.0
            }
        })
    }

    fn noise_gain(&self, clock: Clock) -> f64 {
        let wave = self.lambda_wave(clock).filter(|_| self.lambda_cycle_jitter);
        wave.unwrap_or(1.0)
    }

    /// What the step that follows `clock` adds to λ, given what the step before added.
    pub(super) fn next_jitter(&self, clock: Clock, last: f64) -> f64 {
        let keep = self.jitter_decay_lambda_batch;
        let fresh = self.jitter_lambda_batch * normal(&[self.seed, clock.steps]);
        keep * last + (1.0 - keep * keep).sqrt() * fresh
    }

    /// The loss of the step that follows `clock`.
    pub(super) fn training_objective(&self, clock: Clock, jitter: f64, scale: f32) -> Objective {
        let gain = self.noise_gain(clock);
        Objective::new(self, self.lambda(clock) + (gain * jitter) as f32, scale)
            .with_noise(gain * self.jitter_lambda_sample, [self.seed, clock.steps])
    }

    /// Whether every validation takes the same loss on the same positions, so that a lower one means
    /// a better net.
    pub fn has_comparable_validations(&self) -> bool {
        let lambda_moves =
            self.start_lambda.total_cmp(&self.end_lambda).is_ne() || self.lambda_cycle_delta != 0.0;
        self.validation_draws == 0
            && !self.lambda_cycle_jitter
            && (self.recipe == Recipe::Classic || !lambda_moves)
    }

    /// A position has the same noise in every validation, so that they can be compared.
    pub(super) fn validation_objective(&self, clock: Clock, scale: f32) -> Objective {
        let lambda = match self.recipe {
            Recipe::Classic => self.end_lambda,
            Recipe::July2026 => self.lambda(clock),
        };
        let deviation = self.jitter_lambda_sample + self.jitter_lambda_batch;
        Objective::new(self, lambda, scale).with_noise(self.noise_gain(clock) * deviation, [0; 2])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::train::schedule::tests::{self as schedule, after};

    fn short_run() -> Settings {
        Settings {
            end_lambda: 0.5,
            ..schedule::short_run()
        }
    }

    #[test]
    fn lambda_moves_once_an_epoch_or_at_every_step() {
        let lambdas = |it: Settings| [0, 5, 10, 35].map(|steps| it.lambda(after(steps))).to_vec();
        assert_eq!(lambdas(short_run()), [1.0, 1.0, 0.875, 0.625]);
        assert_eq!(
            lambdas(short_run().with_recipe(Recipe::July2026)),
            [1.0, 0.9375, 0.875, 0.5625]
        );
        let cycle = short_run()
            .with_lambda_schedule_steps(10)
            .with_lambda_cycle_delta(0.125);
        assert_eq!(
            lambdas(cycle.clone().with_lambda_cycle_warmup_pct(0.5)),
            [1.0, 0.875, 0.5, 0.5]
        );
        assert_eq!(
            lambdas(cycle.with_lambda_cycle_warmup_pct(1.0)),
            [1.0, 0.8125, 0.625, 0.625]
        );
    }

    #[test]
    fn the_batches_noise_has_its_deviation_and_its_correlation() {
        const STEPS: u64 = 40_000;
        let settings = short_run()
            .with_jitter_lambda_batch(0.1)
            .with_jitter_decay_lambda_batch(0.8);
        let (mut last, mut squares, mut products) = (0.0, 0.0, 0.0);
        for steps in 0..STEPS {
            let next = settings.next_jitter(after(steps), last);
            (squares, products, last) = (squares + next * next, products + next * last, next);
        }
        assert!(((squares / STEPS as f64).sqrt() - 0.1).abs() < 0.003);
        assert!((products / squares - 0.8).abs() < 0.015);
    }
}
