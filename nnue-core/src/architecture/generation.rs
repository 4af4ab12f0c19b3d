//! Stockfish's generations, each a row of data.

use core::{fmt, str::FromStr};

use super::ArchitectureError;
use crate::features::{Block, FeatureSet, PieceBlock};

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

/// One of the three dense layers of a stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layer {
    /// Reads the transformed accumulators.
    Fc0,
    /// The hidden layer.
    Fc1,
    /// Gives the one output.
    Fc2,
}

impl Layer {
    /// In the order they run.
    pub const ALL: &[Self] = &Self::STACK;
    pub(crate) const STACK: [Self; 3] = [Self::Fc0, Self::Fc1, Self::Fc2];
}

/// How the dense layers are wired together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wiring {
    /// Each layer reads the clipped outputs of the one before.
    Chain,
    /// fc0's last output bypasses the other layers.
    Skip,
    /// As `Skip`, and fc1 reads squares too.
    SkipSquared,
    /// Squares throughout, fc2 reads both earlier layers, and two of fc0's outputs are added in.
    Concatenated,
}

pub(crate) struct Shape {
    pub(crate) version: u32,
    blocks: &'static [Block],
    width: usize,
    /// `None` where the accumulators are clipped, not multiplied in pairs.
    pub(crate) pair_scale: Option<FtScale>,
    pub(crate) fc0_outputs: usize,
    pub(crate) wiring: Wiring,
    /// Layer stacks, each with a PSQT column if there are several.
    pub(crate) stacks: usize,
}

pub(crate) const FC1_OUTPUTS: usize = 32;
/// The PSQT values of each row.
pub(crate) const PSQT_COLUMNS: usize = 8;

#[rustfmt::skip]
static SHAPES: [Shape; Generation::ALL.len()] = {
    use Block::{PawnPairs, Pieces, Threats18, Threats19};
    use FtScale::{S127, S255};
    use Wiring::{Chain, Concatenated, Skip, SkipSquared};
    const KP: Block = Pieces(PieceBlock::HALF_KP);
    const V2: Block = Pieces(PieceBlock::HALF_KA_V2);
    const HM: Block = Pieces(PieceBlock::HALF_KA_V2_HM);
    [
        Shape { version: 0x7AF3_2F16, blocks: &[KP], width: 256, pair_scale: None, fc0_outputs: 32, wiring: Chain, stacks: 1 },
        Shape { version: 0x7AF3_2F20, blocks: &[V2], width: 512, pair_scale: None, fc0_outputs: 16, wiring: Chain, stacks: 8 },
        Shape { version: 0x7AF3_2F20, blocks: &[HM], width: 1024, pair_scale: None, fc0_outputs: 8, wiring: Chain, stacks: 8 },
        Shape { version: 0x7AF3_2F20, blocks: &[HM], width: 1024, pair_scale: Some(S127), fc0_outputs: 16, wiring: Skip, stacks: 8 },
        Shape { version: 0x7AF3_2F20, blocks: &[HM], width: 3072, pair_scale: Some(S127), fc0_outputs: 16, wiring: SkipSquared, stacks: 8 },
        Shape { version: 0x7AF3_2F20, blocks: &[Threats18, HM], width: 1024, pair_scale: Some(S255), fc0_outputs: 16, wiring: SkipSquared, stacks: 8 },
        Shape { version: 0x6A44_8AFA, blocks: &[Threats19, PawnPairs, HM], width: 1024, pair_scale: Some(S255), fc0_outputs: 32, wiring: Concatenated, stacks: 8 },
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

    /// The feature set that Stockfish pairs with this generation.
    pub fn features(self) -> FeatureSet {
        FeatureSet::of(self.shape().blocks)
    }

    /// The accumulator width of its last big net.
    pub fn width(self) -> usize {
        self.shape().width
    }

    /// Whether accumulator values are multiplied in pairs (D and later) or only clipped.
    pub fn multiplies_pairs(self) -> bool {
        self.shape().pair_scale.is_some()
    }

    /// The inputs and outputs of a layer, for accumulators of this width.
    pub fn layer_size(self, layer: Layer, width: usize) -> (usize, usize) {
        let &Shape {
            fc0_outputs,
            wiring,
            ..
        } = self.shape();
        let fc1_inputs = match wiring {
            Wiring::Chain => fc0_outputs,
            Wiring::Skip => fc0_outputs - 1,
            Wiring::SkipSquared => 2 * (fc0_outputs - 1),
            Wiring::Concatenated => 2 * fc0_outputs,
        };
        match layer {
            Layer::Fc0 => (
                if self.multiplies_pairs() {
                    width
                } else {
                    2 * width
                },
                fc0_outputs,
            ),
            Layer::Fc1 => (fc1_inputs, FC1_OUTPUTS),
            Layer::Fc2 if wiring == Wiring::Concatenated => (fc1_inputs + 2 * FC1_OUTPUTS, 1),
            Layer::Fc2 => (FC1_OUTPUTS, 1),
        }
    }

    pub(crate) fn shape(self) -> &'static Shape {
        &SHAPES[self as usize]
    }

    fn letter(self) -> char {
        char::from(b'A' + self as u8)
    }
}

impl fmt::Display for Generation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.letter().fmt(f)
    }
}

impl FromStr for Generation {
    type Err = ArchitectureError;

    fn from_str(text: &str) -> Result<Self, ArchitectureError> {
        let is_named = |generation: &Self| {
            text.as_bytes()
                .eq_ignore_ascii_case(&[generation.letter() as u8])
        };
        Self::ALL
            .iter()
            .copied()
            .find(is_named)
            .ok_or(ArchitectureError::Generation)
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
