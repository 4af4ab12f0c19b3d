//! Parsers for the values of flags.

use std::time::Duration;

use nnue_train::train::Compute;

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
    fn a_time_starts_with_days() {
        assert_eq!(duration("01:02:03:04"), Ok(Duration::from_secs(93784)));
        assert!(duration("02:03:04").is_err());
    }
}
