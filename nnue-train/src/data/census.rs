//! About how many entries a pass over some files gives, without reading them through.

use std::path::Path;

use super::mix::{Mix, Source, total_size};
use super::sink::Sink;
use super::{Entry, Error, Filter, ReadOptions, SkipRules};

/// The sample ends with whichever comes first. Blocks of text are small, and slow to parse.
const MOST_ENTRIES: u64 = 1_000_000;
const MOST_BLOCKS: usize = 32;

/// Counts what `rules` keep of the files' first blocks, and scales that to their sizes.
pub(crate) fn entries_kept(
    files: &[impl AsRef<Path>],
    rules: SkipRules,
    options: &ReadOptions,
) -> Result<f64, Error> {
    let options = options.silent();
    let sources = Source::all(files, &options)?;
    let size = total_size(&sources);
    let mut counter = Counter {
        filter: rules.filter(files, &options, 0)?,
        entries: 0,
        kept: 0,
    };
    let mut mix = Mix::new(sources.into(), 0, options.clone());
    for _ in 0..MOST_BLOCKS {
        let Some(drawn) = mix.next()? else { break };
        drawn.block.decode(&mut counter, &options)?;
        if counter.entries >= MOST_ENTRIES {
            break;
        }
    }
    Ok(counter.kept as f64 * size as f64 / mix.bytes_read().max(1) as f64)
}

struct Counter {
    filter: Filter,
    entries: u64,
    kept: u64,
}

impl Sink for Counter {
    #[inline(always)]
    fn push(&mut self, entry: &Entry) {
        self.entries += 1;
        self.kept += u64::from(self.filter.keeps(entry));
    }
}
