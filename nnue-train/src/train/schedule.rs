//! The learning rate over the course of a run.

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
                ease(self.lr, self.final_lr, done)
            }
            Schedule::OneCycle => self.one_cycle_rate(clock),
        };
        rate * ((clock.steps as f64 + 1.0) / self.warmup_steps.max(1) as f64).min(1.0)
    }

    /// The part of [`total_steps`](Self::total_steps) that is done, even if earlier epochs had other sizes.
    pub(super) fn steps_done(&self, clock: Clock) -> u64 {
        let in_epochs = self.steps_per_epoch().saturating_mul(clock.epochs.into());
        in_epochs.saturating_add(clock.steps_in_epoch)
    }

    fn one_cycle_rate(&self, clock: Clock) -> f64 {
        let (steps_done, length) = match self.one_cycle_steps {
            0 => (self.steps_done(clock), self.total_steps() as f64),
            steps => (clock.steps, steps as f64),
        };
        let first = self.lr / self.one_cycle_start_div;
        let (peak, end) = (self.one_cycle_warmup_pct * length - 1.0, length - 1.0);
        let step = (steps_done as f64).min(end);
        if step < peak {
            ease(first, self.lr, step / peak)
        } else if step > peak {
            let last = first / self.one_cycle_final_div;
            ease(self.lr, last, (step - peak) / (end - peak))
        } else {
            self.lr
        }
    }
}

/// Half a cosine wave from one value to another, as `done` goes from 0 to 1.
pub(super) fn ease(from: f64, to: f64, done: f64) -> f64 {
    to + (from - to) * f64::midpoint(1.0, (PI * done).cos())
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// Four epochs of ten steps.
    pub(in crate::train) fn short_run() -> Settings {
        Settings {
            lr: 1.0,
            max_epochs: 4,
            epoch_size: 100,
            batch_size: 10,
            ..Settings::default()
        }
    }

    pub(in crate::train) fn after(steps: u64) -> Clock {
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
    fn one_cycle_rises_falls_and_stays() {
        let cycle = |one_cycle_steps, one_cycle_warmup_pct| Settings {
            lr_schedule: Schedule::OneCycle,
            one_cycle_steps,
            one_cycle_warmup_pct,
            ..short_run()
        };
        let (first, last) = (0.04, 0.0008);
        assert_rates(
            &cycle(20, 0.25),
            &[(0, first), (2, 0.52), (4, 1.0), (19, last), (30, last)],
        );
        assert_rates(&cycle(0, 0.25), &[(9, 1.0), (24, 0.5004), (39, last)]);
        // A phase of no length.
        assert_rates(&cycle(4, 0.25), &[(0, 1.0), (3, last)]);
        assert_rates(&cycle(4, 1.0), &[(0, first), (3, 1.0), (9, 1.0)]);
        assert_rates(&cycle(1, 1.0), &[(0, 1.0), (9, 1.0)]);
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
}
