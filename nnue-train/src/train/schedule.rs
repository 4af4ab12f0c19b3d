//! The learning rate and λ over the course of a run.

use std::f64::consts::PI;

use super::{Clock, Schedule, Settings};

impl Settings {
    /// The rate of the step that follows `clock`.
    pub(super) fn learning_rate(&self, clock: Clock) -> f64 {
        let rate = match self.lr_schedule {
            Schedule::Step => {
                self.lr * self.gamma.powf((clock.epochs / self.lr_step_epochs).into())
            }
            Schedule::Cosine => {
                let epochs = f64::from(clock.epochs)
                    + clock.steps_in_epoch as f64 / self.steps_per_epoch() as f64;
                let done = (epochs / f64::from(self.max_epochs)).min(1.0);
                self.final_lr + (self.lr - self.final_lr) * f64::midpoint(1.0, (PI * done).cos())
            }
        };
        rate * ((clock.steps as f64 + 1.0) / self.warmup_steps.max(1) as f64).min(1.0)
    }

    /// The λ of the step that follows `clock`.
    pub(super) fn lambda(&self, clock: Clock) -> f32 {
        let done = (clock.epochs as f32 / self.max_epochs as f32).min(1.0);
        self.start_lambda + (self.end_lambda - self.start_lambda) * done
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Four epochs of ten steps.
    fn short_run() -> Settings {
        Settings {
            lr: 1.0,
            max_epochs: 4,
            epoch_size: 100,
            batch_size: 10,
            ..Settings::default()
        }
    }

    fn after(steps: u64) -> Clock {
        Clock {
            epochs: steps as u32 / 10,
            steps_in_epoch: steps % 10,
            steps,
            positions: 10 * steps,
        }
    }

    #[track_caller]
    fn assert_rates(settings: &Settings, expected: &[(u64, f64)]) {
        for &(steps, rate) in expected {
            let found = settings.learning_rate(after(steps));
            assert!((found - rate).abs() < 1e-6, "{found} after {steps} steps");
        }
    }

    #[test]
    fn the_step_schedule_falls_between_epochs() {
        let settings = Settings {
            gamma: 0.3,
            lr_step_epochs: 2,
            ..short_run()
        };
        assert_rates(&settings, &[(0, 1.0), (19, 1.0), (20, 0.3), (39, 0.3)]);
    }

    #[test]
    fn the_cosine_schedule_falls_at_every_step() {
        let settings = Settings {
            lr_schedule: Schedule::Cosine,
            final_lr: 0.2,
            ..short_run()
        };
        assert_rates(&settings, &[(0, 1.0), (5, 0.969_552), (20, 0.6), (40, 0.2)]);
    }

    #[test]
    fn warming_up_scales_the_first_steps() {
        assert_rates(
            &Settings {
                warmup_steps: 4,
                ..short_run()
            },
            &[(0, 0.25), (2, 0.75), (3, 1.0), (4, 1.0)],
        );
    }

    #[test]
    fn lambda_moves_once_an_epoch() {
        let settings = Settings {
            end_lambda: 0.5,
            ..short_run()
        };
        assert_eq!(
            [0, 9, 10, 39]
                .map(|steps| settings.lambda(after(steps)))
                .to_vec(),
            [1.0, 1.0, 0.875, 0.625]
        );
    }
}
