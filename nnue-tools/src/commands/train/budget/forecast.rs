//! Warnings at the start of a run that is far longer than its user may think.

use std::time::Duration;

use indicatif::{HumanCount, HumanDuration};
use nnue_train::train::Clock;

const DAY: Duration = Duration::from_hours(24);
const MOST_PASSES: f64 = 100.0;
/// The steps are timed for this long.
const TIMING: Duration = Duration::from_secs(2);
const ADVICE: &str =
    "--budget, as in --budget 10m, fits a run to its data and to the time you have";

/// For a run that will train on `positions`, of which a pass over its data gives `in_a_pass`.
pub(crate) fn of_passes(positions: u64, in_a_pass: u64) -> Option<String> {
    let passes = positions as f64 / in_a_pass.max(1) as f64;
    (passes > MOST_PASSES).then(|| {
        format!(
            "this run will pass over its data about {} times, and may learn it by heart; {ADVICE}",
            HumanCount(passes.ceil() as u64)
        )
    })
}

/// For a run whose epochs were given a `size`, and that does `speed` positions a second.
pub(crate) fn of_one_epoch(size: u64, speed: f64, budget: Duration) -> Option<String> {
    let time = Duration::from_secs_f64((size as f64 / speed).min(u32::MAX.into()));
    (time > budget + budget / 10).then(|| {
        format!(
            "one epoch will take about {} on this machine, which is over the budget; leave out --epoch-size",
            HumanDuration(time)
        )
    })
}

/// Times a run's first steps.
pub(crate) struct Forecast {
    /// The budget of a run whose length was given too.
    budget: Option<Duration>,
    /// The time and the steps, after the first step. That one waits for data and for its memory.
    first: Option<(Duration, u64)>,
    is_made: bool,
}

impl Forecast {
    /// `None` if `--max-time` will end the run within a day.
    pub(crate) fn without_budget(max_time: Option<Duration>) -> Option<Self> {
        max_time
            .is_none_or(|time| time > DAY)
            .then(|| Self::new(None))
    }

    pub(crate) fn new(budget: Option<Duration>) -> Self {
        Self {
            budget,
            first: None,
            is_made: false,
        }
    }

    /// To be called after each step, with the time since any one moment. It warns at most once.
    pub(crate) fn after_step(&mut self, now: Duration, clock: Clock, end: Clock) -> Option<String> {
        self.after(now, clock.steps(), end.steps())
    }

    fn after(&mut self, now: Duration, steps: u64, last_step: u64) -> Option<String> {
        let (began, first) = *self.first.get_or_insert((now, steps));
        let taken = now.saturating_sub(began);
        if self.is_made || taken < TIMING {
            return None;
        }
        self.is_made = true;
        let seconds = taken.as_secs_f64() * (last_step - first) as f64 / (steps - first) as f64;
        let time = Duration::from_secs(seconds.min(u32::MAX.into()) as u64);
        let advice = match self.budget {
            None if time > DAY => ADVICE,
            Some(budget) if time.abs_diff(budget) > budget / 10 => {
                "--budget cannot change that, as --max-epochs and --epoch-size are both given"
            }
            _ => return None,
        };
        Some(format!(
            "this run will take about {} on this machine; {advice}",
            HumanDuration(time)
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The warnings in the first minute, if the first step takes 50 seconds and the others half a second.
    fn warnings(mut forecast: Forecast, last_step: u64) -> Vec<String> {
        let after =
            |step| forecast.after(Duration::from_millis(49_500 + 500 * step), step, last_step);
        (1..=20).filter_map(after).collect()
    }

    #[test]
    fn a_run_of_over_a_day_is_warned_of_once() {
        assert_eq!(warnings(Forecast::new(None), 172_000), [""; 0]);
        assert_eq!(warnings(Forecast::new(None), 173_000).len(), 1);
        assert_eq!(
            warnings(Forecast::new(None), 3 * 172_800),
            [format!(
                "this run will take about 3 days on this machine; {ADVICE}"
            )]
        );
        assert!(Forecast::without_budget(Some(DAY)).is_none());
        assert!(Forecast::without_budget(Some(2 * DAY)).is_some());
    }

    #[test]
    fn a_given_length_that_misses_the_budget_is_warned_of() {
        let count = |steps| warnings(Forecast::new(Some(Duration::from_mins(10))), steps).len();
        assert_eq!([1000, 1200, 1400].map(count), [1, 0, 1]);
    }

    #[test]
    fn an_epoch_longer_than_the_budget_is_warned_of() {
        let warning = |size| of_one_epoch(size, 1000.0, Duration::from_mins(10));
        assert_eq!(warning(650_000), None);
        assert!(warning(1_800_000).unwrap().contains("30 minutes"));
    }

    #[test]
    fn over_a_hundred_passes_are_warned_of() {
        assert_eq!(of_passes(100_000, 1000), None);
        assert!(of_passes(100_001, 1000).unwrap().contains("101 times"));
    }
}
