//! Feature sets as text.

use core::{fmt, str::FromStr};

use super::{Block, FeatureSet, FeatureSetError, Orientation, PieceBlock};

pub(super) static NAMED: [Block; 7] = [
    Block::Pieces(PieceBlock::HALF_KP),
    Block::Pieces(PieceBlock::HALF_KA),
    Block::Pieces(PieceBlock::HALF_KA_V2),
    Block::Pieces(PieceBlock::HALF_KA_V2_HM),
    Block::Threats19,
    Block::PawnPairs,
    Block::Pieces(PieceBlock::chess768(Orientation::Flip, [0; 64])),
];

impl FromStr for FeatureSet {
    type Err = FeatureSetError;

    fn from_str(names: &str) -> Result<Self, FeatureSetError> {
        let mut blocks = NAMED;
        let mut count = 0;
        for name in names.split('+').map(str::trim) {
            let block = NAMED
                .iter()
                .find(|block| block.name().eq_ignore_ascii_case(name));
            *blocks
                .get_mut(count)
                .ok_or(FeatureSetError::TooManyBlocks)? =
                *block.ok_or(FeatureSetError::UnknownName(count))?;
            count += 1;
        }
        match &blocks[..count] {
            [Block::Threats19] => Self::new(&Self::STOCKFISH_18),
            blocks => Self::new(blocks),
        }
    }
}

impl fmt::Display for FeatureSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = if self.is_stockfish_18() {
            &self.blocks()[..1]
        } else {
            self.blocks()
        };
        for (index, block) in named.iter().enumerate() {
            write!(f, "{}{}", if index == 0 { "" } else { "+" }, block.name())?;
        }
        Ok(())
    }
}

impl fmt::Debug for FeatureSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
