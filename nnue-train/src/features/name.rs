//! Names such as `HalfKP^+HalfKA`.

use std::fmt;
use std::str::FromStr;

use nnue_core::features::{FeatureSet, FeatureSetError};

use super::{Features, piece_block};

/// A name that does not stand for a feature set.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The blocks are unknown or do not compose.
    #[error(transparent)]
    Set(#[from] FeatureSetError),
    /// This block has no pieces to factor out.
    #[error("{0} has no factorizer in this set; leave out its ^")]
    NoFactorizer(&'static str),
}

impl Features {
    /// Reads only the `^` marks of `name`, whose blocks are known to be those of `set`.
    pub(crate) fn marked_as(set: &FeatureSet, name: &str) -> Result<Self, Error> {
        let marks: Vec<bool> = name
            .split('+')
            .map(|name| name.trim_end().ends_with('^'))
            .collect();
        // Stockfish 18's one name covers threats and pieces.
        if marks.len() < set.blocks().len() {
            return Ok(Self::new(*set, |_| marks[0]));
        }
        let mut blocks = set.blocks().iter().zip(&marks);
        match blocks.find(|(block, marked)| **marked && piece_block(block).is_none()) {
            Some((block, _)) => Err(Error::NoFactorizer(block.name())),
            None => Ok(Self::new(*set, |block| marks[block])),
        }
    }
}

impl FromStr for Features {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let blocks = name
            .split('+')
            .map(str::trim)
            .map(|block| block.strip_suffix('^').unwrap_or(block));
        Self::marked_as(&blocks.collect::<Vec<_>>().join("+").parse()?, name)
    }
}

impl fmt::Display for Features {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let set = self.set.to_string();
        // From the end, because Stockfish 18's one name takes the mark of its last block.
        let marked = set.rsplit('+').zip(self.factorized.iter().rev());
        let mut names: Vec<_> = marked
            .map(|(name, &marked)| [name, if marked { "^" } else { "" }].concat())
            .collect();
        names.reverse();
        f.pad(&names.join("+"))
    }
}

impl fmt::Debug for Features {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn features(name: &str) -> Features {
        name.parse().unwrap()
    }

    #[test]
    fn names_give_nnue_pytorchs_row_counts_and_print_as_they_parse() {
        for (name, rows) in [
            ("HalfKP", 41024),
            ("HalfKP^", 41728),
            ("HalfKA^", 49984),
            ("HalfKAv2^", 45824),
            ("HalfKAv2_hm^", 23296),
            ("Full_Threats", 102_384),
            ("Full_Threats^", 103_152),
            ("Full_Threats+PP_3Wide+HalfKAv2_hm^", 59808 + 4560 + 23296),
            ("HalfKP^+HalfKA", 41728 + 49216),
            ("Chess768^", 1536),
        ] {
            assert_eq!(
                (features(name).rows(), features(name).to_string()),
                (rows, name.into())
            );
        }
        assert_eq!(features(" halfkp^ + HALFKA "), features("HalfKP^+HalfKA"));
    }

    #[test]
    fn only_piece_blocks_take_a_mark() {
        assert_eq!(
            "PP_3Wide^".parse::<Features>(),
            Err(Error::NoFactorizer("PP_3Wide"))
        );
        assert_eq!(
            "Full_Threats^+HalfKP".parse::<Features>(),
            Err(Error::NoFactorizer("Full_Threats"))
        );
        for name in ["", "^", "HalfKP^^", "Half^KP", "HalfKP+"] {
            assert!(
                matches!(name.parse::<Features>(), Err(Error::Set(_))),
                "{name}"
            );
        }
    }
}
