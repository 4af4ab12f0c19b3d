//! `--budget`: a run that is fitted to its data and to a time.

pub(super) mod best;
pub(super) mod choices;
pub(super) mod forecast;
pub(super) mod plan;

use std::time::Duration;

use super::values;

const SHORTEST: Duration = Duration::from_secs(1);
const LONGEST: Duration = Duration::from_hours(24 * 28);
/// The share of the budget, and the most time, that is left for the export.
pub(super) const EXPORT: (f64, Duration) = (0.02, Duration::from_secs(30));
/// The same for each of the two trials.
pub(super) const TRIAL: (f64, Duration) = (0.02, Duration::from_secs(2));

/// A time such as `90s`, `10m`, `1h30m` or `1.5h`, or one in the form of `--max-time`.
pub(super) fn parse(text: &str) -> Result<Duration, &'static str> {
    let time = humantime::parse_duration(text)
        .or_else(|_| values::duration(text))
        .map_err(|_| "expected a time with its unit, such as 90s, 10m, 1h30m or 2d")?;
    (SHORTEST..=LONGEST)
        .contains(&time)
        .then_some(time)
        .ok_or("it must be from 1s to 28d; m is minutes, and M is months")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_needs_a_unit_and_has_limits() {
        for text in ["90m", "1h30m", "1h 30min", "1.5h", "5400s", "00:01:30:00"] {
            assert_eq!(parse(text), Ok(Duration::from_mins(90)), "{text}");
        }
        for text in ["", "10", "-1m", "m", "1:30", "99999999999999999999d"] {
            assert!(parse(text).unwrap_err().contains("its unit"), "{text}");
        }
        for text in ["0s", "10ms", "29d", "1M"] {
            assert!(parse(text).unwrap_err().contains("1s to 28d"), "{text}");
        }
    }
}
