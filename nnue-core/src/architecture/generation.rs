//! Stockfish's generations, each a row of data.

use core::{fmt, str::FromStr};

use super::{
    Activation, ArchitectureError, Bypass, DenseLayer, Head, Layer, Release, ReleasedNet, Skip,
    Unit,
};
use crate::features::{Block, FeatureSet, FeatureSetError, PieceBlock};

/// A shape of Stockfish's network after the first layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Generation {
    /// Stockfish 12 and 13.
    A,
    /// Stockfish 14.
    B,
    /// Stockfish 14.1.
    C,
    /// Stockfish 15.
    D,
    /// Stockfish 15.1 to 17.1, and the small nets.
    E,
    /// Stockfish 18.
    F,
    /// Stockfish 19.
    G,
}

#[rustfmt::skip]
static DESIGNS: [Design; Generation::ALL.len()] = {
    use Activation::{Crelu, Pairwise, SquaredAndCrelu};
    use Block::{PawnPairs, Pieces, Threats18, Threats19};
    use FtScale::{S127, S255};
    use Unit::{Ceiling, PowerOfTwo};
    const KP: Block = Pieces(PieceBlock::HALF_KP);
    const V2: Block = Pieces(PieceBlock::HALF_KA_V2);
    const HM: Block = Pieces(PieceBlock::HALF_KA_V2_HM);

    const fn hidden(outputs: usize, activation: Activation) -> DenseLayer {
        DenseLayer::hidden(outputs, 64 * 127, activation)
    }
    /// What generations A to F have in common.
    const fn classic(transform: Activation, scale: FtScale, fc0: DenseLayer) -> Head {
        Head::new(transform, scale, Ceiling, &[fc0, hidden(32, Crelu), DenseLayer::output(9600)])
    }
    const fn with_psqt(head: Head) -> Head {
        head.with_buckets(8).with_psqt()
    }
    [
        Design::new("A", 0x7AF3_2F16, &[KP], Release::Sf12, classic(Crelu, S127, hidden(32, Crelu))),
        Design::new("B", 0x7AF3_2F20, &[V2], Release::Sf12, with_psqt(classic(Crelu, S127, hidden(16, Crelu)))),
        Design::new("C", 0x7AF3_2F20, &[HM], Release::Sf12, with_psqt(classic(Crelu, S127, hidden(8, Crelu)))),
        Design::new("D", 0x7AF3_2F20, &[HM], Release::Sf12,
            with_psqt(classic(Pairwise, S127, hidden(16, Crelu).with_bypass(Bypass::Last)))),
        Design::new("E", 0x7AF3_2F20, &[HM], Release::Sf17_1,
            with_psqt(classic(Pairwise, S127, hidden(16, SquaredAndCrelu).with_bypass(Bypass::Last)))),
        Design::new("F", 0x7AF3_2F20, &[Threats18, HM], Release::Sf18,
            with_psqt(classic(Pairwise, S255, hidden(16, SquaredAndCrelu).with_bypass(Bypass::Last)))),
        Design::new("G", 0x6A44_8AFA, &[Threats19, PawnPairs, HM], Release::Sf19,
            with_psqt(Head::new(Pairwise, S255, PowerOfTwo, &[
                DenseLayer::hidden(32, 128 * 128, SquaredAndCrelu).with_bypass(Bypass::Difference).with_skip(Skip::Concat),
                DenseLayer::hidden(32, 64 * 128, SquaredAndCrelu),
                DenseLayer::output(128 * 128),
            ]))),
    ]
};

impl Generation {
    /// From the oldest to the newest.
    pub const ALL: &[Self] = &[
        Self::A,
        Self::B,
        Self::C,
        Self::D,
        Self::E,
        Self::F,
        Self::G,
    ];

    /// Its row of data.
    pub fn design(self) -> &'static Design {
        &DESIGNS[self as usize]
    }

    /// The feature set that Stockfish pairs with this generation.
    pub fn features(self) -> FeatureSet {
        FeatureSet::of(self.design().blocks)
    }

    /// The accumulator width of its last big net.
    pub fn width(self) -> usize {
        let nets = ReleasedNet::ALL.iter();
        nets.filter(|net| net.generation() == self)
            .fold(0, |width, net| net.width().max(width))
    }

    /// Whether accumulator values are multiplied in pairs (D and later) or only clipped.
    pub fn multiplies_pairs(self) -> bool {
        self.design().head.transform() == Activation::Pairwise
    }

    /// The inputs and outputs of a layer, for accumulators of this width.
    pub fn layer_size(self, layer: Layer, width: usize) -> (usize, usize) {
        let size = |head: Head| head.layer(layer).map(|it| (it.inputs(), it.outputs()));
        let head = self.design().head.connected(width);
        head.ok().and_then(size).unwrap_or_default()
    }
}

impl fmt::Display for Generation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.design().name.fmt(f)
    }
}

impl FromStr for Generation {
    type Err = ArchitectureError;

    fn from_str(text: &str) -> Result<Self, ArchitectureError> {
        let mut generations = Self::ALL.iter().copied();
        generations
            .find(|generation| generation.design().is_named(text))
            .ok_or(ArchitectureError::Generation)
    }
}

/// A generation as a row of data: all that nets in `.nnue` files share, whatever their width.
///
/// Each [`Generation`] has one. The [module's example](super) makes another.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Design {
    name: &'static str,
    pub(crate) version: u32,
    blocks: &'static [Block],
    pub(super) release: Release,
    pub(crate) head: Head,
}

impl Design {
    /// `name` is up to 32 letters and digits, and goes into the files' labels. `version` is their
    /// first word. `blocks` is the usual feature set, and `release` turns outputs into scores.
    pub const fn new(
        name: &'static str,
        version: u32,
        blocks: &'static [Block],
        release: Release,
        head: Head,
    ) -> Self {
        Self {
            name,
            version,
            blocks,
            release,
            head,
        }
    }

    /// A generation's letter, or the name given to [`Self::new`].
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// Its usual feature set.
    ///
    /// # Errors
    /// If the blocks given to [`Self::new`] do not compose.
    pub fn features(&self) -> Result<FeatureSet, FeatureSetError> {
        FeatureSet::new(self.blocks)
    }

    /// The generation of its name, unless it is a design of your own.
    pub(crate) const fn generation(&self) -> Option<Generation> {
        match *self.name.as_bytes() {
            [letter @ b'A'..=b'Z'] if ((letter - b'A') as usize) < Generation::ALL.len() => {
                Some(Generation::ALL[(letter - b'A') as usize])
            }
            _ => None,
        }
    }

    pub(crate) fn is_named(&self, text: &str) -> bool {
        self.name.eq_ignore_ascii_case(text)
    }

    /// A label must be able to hold the name, and it must mean this design only.
    pub(super) fn check_name(&self) -> Result<(), ArchitectureError> {
        let is_word = (1..=32).contains(&self.name.len())
            && self.name.bytes().all(|byte| byte.is_ascii_alphanumeric());
        let is_taken = DESIGNS
            .iter()
            .any(|other| other.is_named(self.name) && other != self);
        if is_word && !is_taken {
            Ok(())
        } else {
            Err(ArchitectureError::DesignName)
        }
    }
}

/// The accumulator value that stands for 1.0. A file's header does not record it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FtScale {
    /// Stockfish up to 17.1, and the small nets.
    S127,
    /// Stockfish 18 and 19, and whatever nnue-pytorch has exported since late 2025.
    S255,
}

impl FtScale {
    /// 127 or 255.
    pub const fn value(self) -> i16 {
        match self {
            Self::S127 => 127,
            Self::S255 => 255,
        }
    }
}

impl fmt::Display for FtScale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}

impl FromStr for FtScale {
    type Err = ArchitectureError;

    fn from_str(text: &str) -> Result<Self, ArchitectureError> {
        match text {
            "127" => Ok(Self::S127),
            "255" => Ok(Self::S255),
            _ => Err(ArchitectureError::FtScale),
        }
    }
}
