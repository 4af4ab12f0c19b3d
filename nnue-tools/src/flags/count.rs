//! Counts, which every flag takes in the same spellings.

use std::ops::RangeInclusive;

/// A whole number, also as `1_000_000`, `1e6`, `1.5M` or `200k`.
pub(crate) fn count<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    count_in(0..=u64::MAX)(text)
}

/// The parser of a [`count`] that must lie in `range`.
pub(crate) fn count_in<T: TryFrom<u64>>(
    range: RangeInclusive<u64>,
) -> impl Fn(&str) -> Result<T, String> + Clone {
    move |text| match whole_number(text) {
        None => Err("expected a whole number, such as 16384, 200k, 20M or 1e6".into()),
        Some(number) if number < *range.start() => Err(format!("the least is {}", range.start())),
        Some(number) if number > *range.end() => Err(format!("the most is {}", range.end())),
        Some(number) => {
            T::try_from(number).map_err(|_| format!("it must fit in {} bits", 8 * size_of::<T>()))
        }
    }
}

fn whole_number(text: &str) -> Option<u64> {
    const SUFFIXES: [(char, u8); 5] = [('k', 3), ('K', 3), ('M', 6), ('G', 9), ('B', 9)];
    let digits = text.replace('_', "");
    digits.parse().ok().or_else(|| {
        let spelt_out = SUFFIXES
            .iter()
            .find_map(|&(suffix, power)| Some(format!("{}e{power}", digits.strip_suffix(suffix)?)));
        let number: f64 = spelt_out.unwrap_or(digits).parse().ok()?;
        // Not far beyond this, floats skip whole numbers.
        (number.fract() == 0.0 && (0.0..1e15).contains(&number)).then_some(number as u64)
    })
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
    fn a_count_beyond_a_limit_is_told_the_limit() {
        let parse = count_in::<u16>(1..=2000);
        assert_eq!(parse("2k"), Ok(2000));
        assert_eq!(parse("0").unwrap_err(), "the least is 1");
        assert_eq!(parse("2001").unwrap_err(), "the most is 2000");
        assert_eq!(count::<u32>("5G").unwrap_err(), "it must fit in 32 bits");
    }
}
