//! One machine's part of the work.

use std::str::FromStr;

use anyhow::{Context, ensure};

/// Part `I` of `N` takes the game numbers that leave the same remainder as `I`. So the parts may be
/// counted from 0 or from 1, and `0/N` is `N/N`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shard {
    remainder: u64,
    parts: u64,
}

impl Shard {
    /// The number, among all parts' games, of this part's game `index`.
    pub(super) fn game_number(self, index: u64) -> u64 {
        index * self.parts + self.remainder
    }

    /// This part's share of `total` things.
    pub(super) fn share(self, total: u64) -> u64 {
        total.saturating_sub(self.remainder).div_ceil(self.parts)
    }
}

impl FromStr for Shard {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let number = |text: &str| text.trim().parse::<u16>().ok().map(u64::from);
        let numbers = text
            .split_once('/')
            .and_then(|(part, parts)| number(part).zip(number(parts)));
        let (part, parts) = numbers.context("write I/N, as in 2/8, with N up to 65535")?;
        ensure!(
            parts > 0 && part <= parts,
            "there is no part {part} of {parts}"
        );
        Ok(Self {
            remainder: part % parts,
            parts,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_cover_each_game_once_however_they_are_counted() {
        for (parts, total) in [(0..=2, 10), (1..=3, 10), (1..=3, 2)] {
            let shards = parts.map(|part| format!("{part}/3").parse::<Shard>().unwrap());
            let mut games: Vec<u64> = shards
                .flat_map(|shard| {
                    (0..shard.share(total)).map(move |index| shard.game_number(index))
                })
                .collect();
            games.sort_unstable();
            assert_eq!(games, (0..total).collect::<Vec<_>>());
        }
    }
}
