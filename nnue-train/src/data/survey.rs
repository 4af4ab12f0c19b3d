//! A look at the data before loading starts.
//!
//! The piece-count rule needs to know how common each count is. Counting once, over a sample spread
//! through the files, makes the rule independent of threads and of where a run was resumed. The
//! same sample shows whether the rules leave anything at all.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::block::{BLOCK_BYTES, Block};
use super::games::{Games, Selection};
use super::mix::{Mix, Source, total_size};
use super::random::seeded;
use super::sink::Sink;
use super::skip::{FixedRule, Odds};
use super::skip_curves::ByPieceCount;
use super::{Entry, Error, ErrorKind, Filter, Placeholders, ReadOptions, SkipRules};

/// Rules that keep less than this share would look like a hang.
const LEAST_SHARE: f64 = 1e-6;

impl SkipRules {
    /// Prepares the rules for the entries of `files`, which are sampled if the piece-count rule is
    /// on, and otherwise not opened.
    ///
    /// # Errors
    /// If the sample cannot be read or no entry of it could be kept.
    pub fn filter(
        self,
        files: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &ReadOptions,
        seed: u64,
    ) -> Result<Filter, Error> {
        let mut odds = Odds::new(self)?;
        if odds.balances_piece_counts() {
            fit(
                &mut odds,
                &Source::all(files, options)?,
                Selection::ALL,
                options,
            )?;
        }
        Ok(Filter::new(Arc::new(odds), seeded(&[seed])))
    }
}

/// Balances the piece-count rule, and checks that some selected entries survive.
pub(super) fn fit(
    odds: &mut Odds,
    sources: &[Source],
    selection: Selection,
    options: &ReadOptions,
) -> Result<(), Error> {
    let options = options.without_reports();
    let usual = if odds.balances_piece_counts() {
        (32, 2_000_000)
    } else {
        (4, 20_000)
    };
    let mut reason = String::new();
    // Before giving up, look much harder.
    for (places, entries) in [usual, (128, 50_000_000)] {
        let tally = sample(odds, sources, selection, &options, places, entries)?;
        odds.balance(&tally.passing);
        let chances = tally
            .selected_passing
            .iter()
            .zip(odds.chance_by_piece_count);
        let kept: f64 = chances.map(|(passing, chance)| passing * chance).sum();
        if kept > LEAST_SHARE * tally.entries as f64 {
            return Ok(());
        }
        reason = tally.why_nothing_is_kept();
    }
    Err(Error::new(
        ErrorKind::NoEntries,
        &Source::names(sources),
        reason,
    ))
}

/// Tallies about `entries` entries from `places` places, or from everywhere in small files.
fn sample(
    odds: &Odds,
    sources: &[Source],
    selection: Selection,
    options: &ReadOptions,
    places: u64,
    entries: u64,
) -> Result<Tally, Error> {
    let total = total_size(sources);
    let blocks_in_all = total.div_ceil(BLOCK_BYTES as u64);
    let mut tally = Tally::default();
    let mut add = |block: Block| {
        let enough = tally.entries + entries / blocks_in_all.clamp(1, places);
        let mut sink = Counter {
            odds,
            games: Games::new(selection),
            placeholders: Placeholders::default(),
            tally: &mut tally,
        };
        let mut cursor = 0;
        while sink.tally.entries < enough {
            match block.step(&mut cursor, &mut sink) {
                Ok(true) => {}
                Ok(false) => break,
                Err(error) => options.tolerate(error)?,
            }
        }
        Ok(())
    };

    if blocks_in_all <= places {
        let mut mix = Mix::new(sources.into(), 0, options.clone());
        // Compressed text can be far larger than it looks.
        for _ in 0..places + sources.len() as u64 {
            let Some(drawn) = mix.next()? else { break };
            add(drawn.block)?;
        }
        return Ok(tally);
    }
    let mut points = (0..places).map(|place| total / places * place).peekable();
    let mut start = 0;
    for source in sources {
        let end = start + source.size;
        let offsets = std::iter::from_fn(|| points.next_if(|&point| point < end));
        source.visit_blocks_near(offsets.map(|point| point - start), options, &mut add)?;
        start = end;
    }
    Ok(tally)
}

struct Tally {
    entries: u64,
    selected: u64,
    /// The expected number of entries that pass all but the random and piece-count rules.
    passing: ByPieceCount,
    selected_passing: ByPieceCount,
    selected_dropped: BTreeMap<FixedRule, u64>,
}

impl Default for Tally {
    fn default() -> Self {
        let (passing, selected_passing) = ([0.0; _], [0.0; _]);
        Self {
            entries: 0,
            selected: 0,
            passing,
            selected_passing,
            selected_dropped: BTreeMap::new(),
        }
    }
}

impl Tally {
    fn why_nothing_is_kept(&self) -> String {
        if self.entries == 0 {
            return "there are no entries to read".into();
        }
        if self.selected == 0 {
            return "there are too few games: none is left for this split or shard".into();
        }
        let mut reasons: Vec<_> = self
            .selected_dropped
            .iter()
            .map(|(rule, count)| format!("{count} {}", rule.description()))
            .collect();
        let rest = self.selected - self.selected_dropped.values().sum::<u64>();
        if rest > 0 {
            reasons.push(format!(
                "{rest} have next to no chance under the random, WLD, soft early ply and piece-count rules"
            ));
        }
        format!(
            "the skip rules reject everything: of {} entries tried, {}",
            self.selected,
            reasons.join(", ")
        )
    }
}

struct Counter<'a> {
    odds: &'a Odds,
    games: Games,
    placeholders: Placeholders,
    tally: &'a mut Tally,
}

impl Sink for Counter<'_> {
    fn begin_chain(&mut self, first: &Entry) {
        self.games.begin_chain(first);
    }

    #[inline(always)]
    fn push(&mut self, entry: &Entry) {
        let (tally, selected) = (&mut *self.tally, self.games.is_selected());
        tally.entries += 1;
        tally.selected += u64::from(selected);
        let rule = if self.odds.is_placeholder(&mut self.placeholders, entry) {
            Some(FixedRule::Placeholder)
        } else {
            self.odds.fixed_rule(entry)
        };
        if let Some(rule) = rule {
            if selected {
                *tally.selected_dropped.entry(rule).or_default() += 1;
            }
            return;
        }
        let chance = self.odds.entry_chance(entry);
        tally.passing[entry.piece_count()] += chance;
        tally.selected_passing[entry.piece_count()] += if selected { chance } else { 0.0 };
    }

    fn end_chain(&mut self, last: &Entry) {
        self.games.end_chain(last);
    }
}
