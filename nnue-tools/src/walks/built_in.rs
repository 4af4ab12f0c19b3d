//! The walks that come with the program.

use std::fmt;

/// A walk that comes with the program. `scripts/make-walks.sh` makes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub(crate) enum BuiltInWalk {
    /// Trees from the engine's searches: what `bench` times by default
    Search,
    /// Random trees, rich in the moves that incremental updates get wrong
    Stress,
}

impl BuiltInWalk {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Search => "search",
            Self::Stress => "stress",
        }
    }

    pub(crate) fn text(self) -> Vec<u8> {
        let compressed: &[u8] = match self {
            Self::Search => include_bytes!("../../walks/search.walk.zst"),
            Self::Stress => include_bytes!("../../walks/stress.walk.zst"),
        };
        zstd::decode_all(compressed).expect("the built-in walks are whole")
    }
}

impl fmt::Display for BuiltInWalk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the built-in {} walk", self.name())
    }
}
