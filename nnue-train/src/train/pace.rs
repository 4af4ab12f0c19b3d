//! Ending a run on time with its schedule complete.
//!
//! Schedules go by the share of the epochs that is done. So a run stays on its schedule if each
//! epoch gets an equal share of the time that is left, and as many steps as fit into that.

use super::{Clock, Settings};

/// A step's time is averaged over this share of the run.
const MEMORY: f64 = 0.005;
/// Epochs are dropped, if they may be, when more than this share of the time would pass between them.
const MOST_PAUSING: f64 = 0.5;
/// Within what [`Settings::check`] allows, so that a checkpoint resumes.
const MOST_POSITIONS: f64 = 1e11;

/// What a run may change to [end on time](super::Resources::with_deadline).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stretch {
    /// The size of each epoch, at every step.
    EpochSize,
    /// The number of epochs, as each begins. The run then ends to within about an epoch.
    MaxEpochs,
    /// The size; and the number too, if validation and checkpoints would take most of the time.
    Both,
}

/// Times are seconds before the deadline.
#[derive(Debug)]
pub(super) struct Pace {
    stretch: Stretch,
    /// The time left and the clock, when the last step began.
    last: Option<(f64, Clock)>,
    /// The time left when the first step began.
    whole: f64,
    /// Recent steps and the time that they took. Older ones count for less.
    steps: f64,
    seconds: f64,
    /// What validation and checkpoints took after the last epoch.
    pause: f64,
    /// The time that is to be left when the next epoch begins.
    next_epoch: f64,
}

impl Pace {
    pub(super) fn new(stretch: Stretch) -> Self {
        Self {
            stretch,
            last: None,
            whole: 0.0,
            steps: 0.0,
            seconds: 0.0,
            pause: 0.0,
            next_epoch: 0.0,
        }
    }

    /// To be called before each step.
    pub(super) fn correct(&mut self, left: f64, clock: Clock, settings: &mut Settings) {
        let begins_epoch = self.observe(left, clock);
        let step = (self.seconds > 0.0).then(|| self.seconds / self.steps);
        if begins_epoch {
            let planned = f64::from(settings.max_epochs - clock.epochs);
            let epochs = match (self.stretch, step) {
                (Stretch::MaxEpochs, Some(step)) => {
                    (left / (step * settings.steps_per_epoch() as f64 + self.pause)).round()
                }
                (Stretch::Both, _) if self.pause * planned > MOST_PAUSING * left => {
                    (MOST_PAUSING * left / self.pause).floor()
                }
                _ => planned,
            }
            .max(1.0);
            settings.max_epochs = clock.epochs.saturating_add(epochs as u32);
            self.next_epoch = left - left / epochs;
        }
        if let Some(step) = step.filter(|_| self.stretch != Stretch::MaxEpochs) {
            let batch = settings.batch_size as u64;
            let steps = ((left - self.next_epoch - self.pause) / step).round();
            let steps = steps.clamp(1.0, MOST_POSITIONS / batch as f64) as u64;
            settings.epoch_size = (clock.steps_in_epoch + steps) * batch;
        }
    }

    /// Learns from the time since the last call. Returns whether an epoch, or the run, begins.
    fn observe(&mut self, left: f64, clock: Clock) -> bool {
        let Some((left_before, before)) = self.last.replace((left, clock)) else {
            self.whole = left.max(f64::MIN_POSITIVE);
            return true;
        };
        let (taken, begins_epoch) = (left_before - left, clock.epochs > before.epochs);
        if begins_epoch && self.steps > 0.0 {
            // Averaged, lest one slow write pass for the rule.
            let pause = (taken - self.seconds / self.steps).max(0.0);
            self.pause = self.pause.midpoint(pause);
        }
        // Epochs of one step are all that there is to go by, and too high a guess would keep them so.
        let is_single = begins_epoch && before.steps_in_epoch == 0;
        if !begins_epoch || (is_single && taken * self.steps <= self.seconds) {
            let kept = (-taken / (MEMORY * self.whole)).exp();
            self.steps = kept * self.steps + 1.0;
            self.seconds = kept * self.seconds + taken;
        }
        begins_epoch
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::train::Schedule::{Cosine, OneCycle};

    const BUDGET: f64 = 600.0;
    /// The seconds in a step, as the plan has it.
    const STEP: f64 = 0.015;

    fn plan() -> Settings {
        Settings {
            max_epochs: 40,
            epoch_size: 1000 * 100,
            batch_size: 100,
            lr: 1.0,
            lr_schedule: Cosine,
            ..Settings::default()
        }
    }

    /// A run on a made-up machine, which at each time is `slowness` times slower than planned.
    struct Played {
        seconds: f64,
        settings: Settings,
        rates: Vec<f64>,
    }

    fn play(
        mut settings: Settings,
        stretch: Stretch,
        pause: f64,
        slowness: impl Fn(f64) -> f64,
    ) -> Played {
        let (mut pace, mut clock) = (Pace::new(stretch), Clock::default());
        let (mut seconds, mut rates) = (0.0, Vec::new());
        while clock.epochs < settings.max_epochs {
            pace.correct(BUDGET - seconds, clock, &mut settings);
            settings.check().unwrap();
            rates.push(settings.learning_rate(clock));
            seconds += STEP * slowness(seconds);
            clock.steps += 1;
            clock.steps_in_epoch += 1;
            if clock.steps_in_epoch >= settings.steps_per_epoch() {
                (clock.epochs, clock.steps_in_epoch) = (clock.epochs + 1, 0);
                seconds += pause * slowness(seconds);
            }
        }
        Played {
            seconds,
            settings,
            rates,
        }
    }

    impl Played {
        #[track_caller]
        fn assert_ends_within(&self, share: f64) {
            let (seconds, rate) = (self.seconds, self.rates[self.rates.len() - 1]);
            assert!((seconds / BUDGET - 1.0).abs() < share, "after {seconds} s");
            assert!(rate < 1e-3, "at a rate of {rate}");
        }
    }

    const LOADS: [fn(f64) -> f64; 7] = [
        |_| 1.0,
        |_| 0.1,
        |_| 10.0,
        |time| if time < 300.0 { 8.0 } else { 0.5 },
        |time| if time < 588.0 { 1.0 } else { 10.0 },
        |time| if time % 14.0 < 7.0 { 0.5 } else { 6.0 },
        // The machine sleeps for a minute.
        |time| {
            if (100.0..101.0).contains(&time) {
                4000.0
            } else {
                1.0
            }
        },
    ];

    #[test]
    fn a_run_ends_on_time_and_on_schedule_under_any_load() {
        for slowness in LOADS {
            for (max_epochs, lr_schedule) in [(1, Cosine), (40, Cosine), (40, OneCycle)] {
                let settings = Settings {
                    max_epochs,
                    lr_schedule,
                    ..plan()
                };
                let run = play(settings, Stretch::EpochSize, 0.001, slowness);
                run.assert_ends_within(0.01);
                assert_eq!(run.settings.max_epochs, max_epochs);
            }
        }
    }

    #[test]
    fn the_rate_strays_by_no_more_than_an_epoch_of_its_schedule() {
        let steepest = std::f64::consts::FRAC_PI_2 / 40.0;
        for slowness in LOADS {
            let rates = play(plan(), Stretch::Both, 0.001, slowness).rates;
            let is_smooth = |pair: &[f64]| (pair[0] - pair[1]).abs() < steepest;
            assert!(rates.windows(2).all(is_smooth));
        }
    }

    #[test]
    fn epochs_of_a_given_size_change_in_number() {
        for (slowness, epochs) in [(0.5, 77), (2.0, 19)] {
            let run = play(plan(), Stretch::MaxEpochs, 0.5, |_| slowness);
            run.assert_ends_within(0.03);
            assert_eq!(run.settings.epoch_size, plan().epoch_size);
            assert_eq!(run.settings.max_epochs, epochs);
        }
    }

    #[test]
    fn slow_checkpoints_are_allowed_for_and_made_fewer() {
        let run = play(plan(), Stretch::Both, 3.0, |_| 1.0);
        run.assert_ends_within(0.01);
        assert_eq!(run.settings.max_epochs, 40);
        play(plan(), Stretch::Both, 30.0, |_| 1.0).assert_ends_within(0.05);
    }

    #[test]
    fn a_plan_of_single_steps_is_corrected_too() {
        let settings = Settings {
            epoch_size: 1,
            ..plan()
        };
        play(settings, Stretch::Both, 0.5, |_| 1.0).assert_ends_within(0.01);
    }

    #[test]
    fn past_its_deadline_a_run_takes_one_more_step() {
        let (mut settings, clock) = (plan(), Clock::default());
        let mut pace = Pace::new(Stretch::Both);
        pace.correct(-5.0, clock, &mut settings);
        let clock = Clock {
            steps: 1,
            steps_in_epoch: 1,
            ..clock
        };
        pace.correct(-6.0, clock, &mut settings);
        assert_eq!((settings.max_epochs, settings.steps_per_epoch()), (1, 2));
    }
}
