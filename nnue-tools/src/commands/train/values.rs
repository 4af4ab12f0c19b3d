//! Parsers for the values of flags.

use std::time::Duration;

use nnue_train::train::Compute;

/// A whole number, also as `1_000_000`, `1e6`, `1.5M` or `20k`.
pub(super) fn count<T: TryFrom<u64>>(text: &str) -> Result<T, &'static str> {
    let digits = text.replace('_', "");
    let mut suffixes = [
        ("k", "e3"),
        ("K", "e3"),
        ("M", "e6"),
        ("G", "e9"),
        ("B", "e9"),
    ]
    .into_iter();
    let spelt_out = suffixes
        .find_map(|(suffix, exponent)| Some([digits.strip_suffix(suffix)?, exponent].concat()));
    let number = spelt_out.unwrap_or(digits).parse::<f64>().ok();
    number
        .filter(|number| number.fract() == 0.0 && (0.0..1e15).contains(number))
        .and_then(|number| T::try_from(number as u64).ok())
        .ok_or("expected a whole number, such as 16384, 1e6 or 20M")
}

/// nnue-pytorch's `DD:HH:MM:SS`.
pub(super) fn duration(text: &str) -> Result<Duration, &'static str> {
    let fields: Option<Vec<u32>> = text.split(':').map(|field| field.parse().ok()).collect();
    match fields.as_deref() {
        Some(fields @ [_, _, _, _]) => {
            let seconds = fields
                .iter()
                .zip([86400, 3600, 60, 1])
                .map(|(&count, unit)| u64::from(count) * unit);
            Ok(Duration::from_secs(seconds.sum()))
        }
        _ => Err("expected days, hours, minutes and seconds, as in 00:01:30:00"),
    }
}

pub(super) fn device(text: &str) -> Result<Compute, &'static str> {
    let (kind, number) = text
        .split_once(':')
        .map_or((text, Some(0)), |(kind, number)| {
            (kind, number.parse().ok())
        });
    match (kind, number) {
        ("cpu", Some(0)) => Ok(Compute::Fast),
        ("candle", Some(0)) => Ok(Compute::Candle),
        ("cuda", Some(number)) if cfg!(feature = "cuda") => Ok(Compute::Cuda(number)),
        ("metal", Some(number)) if cfg!(feature = "metal") => Ok(Compute::Metal(number)),
        ("cuda", Some(_)) => Err("this program was built without `--features cuda`"),
        ("metal", Some(_)) => Err("this program was built without `--features metal`"),
        _ => Err("expected cpu, candle, cuda[:N] or metal[:N]"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_may_be_abbreviated() {
        for text in ["1100000", "1_100_000", "1.1e6", "1.1M", "1100k"] {
            assert_eq!(count::<u64>(text), Ok(1_100_000), "{text}");
        }
        for text in ["", "M", "-1", "1.5", "nan", "inf", "1e30", "1,000"] {
            assert!(count::<u64>(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_time_starts_with_days() {
        assert_eq!(duration("01:02:03:04"), Ok(Duration::from_secs(93784)));
        assert!(duration("02:03:04").is_err());
    }
}
