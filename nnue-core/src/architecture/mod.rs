//! What a network is, as data: feature set, width, and the layers that follow.

mod bullet;
mod generation;

use core::fmt;

pub use self::{
    bullet::{Activation, BulletSpec},
    generation::{FtScale, Generation, Layer},
};
pub(crate) use self::{
    bullet::{MAX_KING_BUCKETS, MAX_OUTPUT_BUCKETS},
    generation::{FC1_OUTPUTS, PSQT_COLUMNS, Wiring},
};
use crate::features::FeatureSet;

/// Stockfish widths are multiples of this.
pub(crate) const WIDTH_STEP: usize = 16;
/// The largest that a `.nnue` header can express.
pub(crate) const MAX_WIDTH: usize = 32768 - WIDTH_STEP;
/// The first layer is addressed with 32 bits.
const MAX_TRANSFORMER_BYTES: u64 = (1 << 31) - (1 << 26);

/// The complete shape of a network.
///
/// ```
/// use nnue_core::{Architecture, Generation};
///
/// let small = Architecture::stockfish(Generation::E, Generation::E.features(), 128)?;
/// assert_eq!(small.to_string(), "HalfKAv2_hm 128x2-16-32-1 (generation E)");
/// # Ok::<(), nnue_core::ArchitectureError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Architecture {
    features: FeatureSet,
    width: usize,
    family: Family,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Family {
    Stockfish(Generation, FtScale),
    Bullet(BulletSpec),
}

impl Architecture {
    /// A generation's layers on any feature set, at the scale that its release uses.
    ///
    /// # Errors
    /// Unless the width is a multiple of 16 up to 32752, the first layer fits in 1984 MiB, and the
    /// features are not bullet's.
    pub fn stockfish(
        generation: Generation,
        features: FeatureSet,
        width: usize,
    ) -> Result<Self, ArchitectureError> {
        if !(1..=MAX_WIDTH).contains(&width) || !width.is_multiple_of(WIDTH_STEP) {
            return Err(ArchitectureError::Width(width));
        }
        if features.word() == 0 {
            return Err(ArchitectureError::BulletFeatures);
        }
        let scale = generation.shape().pair_scale.unwrap_or(FtScale::S127);
        Self {
            features,
            width,
            family: Family::Stockfish(generation, scale),
        }
        .within_limit()
    }

    /// A bullet net.
    ///
    /// # Errors
    /// If the description lacks the width, a setting is out of range, or the first layer does not
    /// fit in 1984 MiB.
    pub fn bullet(spec: BulletSpec) -> Result<Self, ArchitectureError> {
        spec.validate()?;
        let width = spec
            .hidden()
            .ok_or(ArchitectureError::Bullet("hidden is needed"))?;
        Self {
            features: spec.features(),
            width,
            family: Family::Bullet(spec),
        }
        .within_limit()
    }

    /// The same shape at another scale.
    ///
    /// # Errors
    /// If it cannot have that scale: generations A to C have only 127, and bullet nets have `QA`.
    pub fn with_ft_scale(self, scale: FtScale) -> Result<Self, ArchitectureError> {
        match self.family {
            Family::Stockfish(generation, _)
                if generation.multiplies_pairs() || scale == FtScale::S127 =>
            {
                Ok(Self {
                    family: Family::Stockfish(generation, scale),
                    ..self
                })
            }
            _ => Err(ArchitectureError::FixedScale),
        }
    }

    /// The inputs.
    #[inline(always)]
    pub const fn features(&self) -> &FeatureSet {
        &self.features
    }

    /// The number of accumulator values for one perspective, also called L1.
    pub const fn width(&self) -> usize {
        self.width
    }

    /// The generation, unless this is a bullet net.
    pub const fn generation(&self) -> Option<Generation> {
        match self.family {
            Family::Stockfish(generation, _) => Some(generation),
            Family::Bullet(_) => None,
        }
    }

    /// The first layer's scale, unless this is a bullet net.
    pub const fn ft_scale(&self) -> Option<FtScale> {
        match self.family {
            Family::Stockfish(_, scale) => Some(scale),
            Family::Bullet(_) => None,
        }
    }

    /// The description of a bullet net, its width included.
    pub const fn bullet_spec(&self) -> Option<&BulletSpec> {
        match &self.family {
            Family::Stockfish(..) => None,
            Family::Bullet(spec) => Some(spec),
        }
    }

    /// The number of layer stacks, or of a bullet net's outputs.
    pub fn buckets(&self) -> usize {
        match &self.family {
            Family::Stockfish(generation, _) => generation.shape().stacks,
            Family::Bullet(spec) => spec.output_buckets(),
        }
    }

    /// The layer stack or output, and the PSQT column, for a board with this many pieces.
    #[inline]
    pub fn bucket(&self, piece_count: usize) -> usize {
        let buckets = self.buckets();
        let bucket = match self.family {
            Family::Stockfish(..) => piece_count.saturating_sub(1) / 4,
            Family::Bullet(_) => piece_count.saturating_sub(2) / 32_usize.div_ceil(buckets),
        };
        bucket.min(buckets - 1)
    }

    /// The PSQT values that each row has: 8 from generation B on, otherwise 0.
    pub fn psqt_columns(&self) -> usize {
        if self.generation().is_some() && self.buckets() > 1 {
            PSQT_COLUMNS
        } else {
            0
        }
    }

    pub(crate) const fn family(&self) -> &Family {
        &self.family
    }

    fn within_limit(self) -> Result<Self, ArchitectureError> {
        let width = self.width.next_multiple_of(WIDTH_STEP);
        let row_bytes =
            |weight_size| (width * weight_size + self.psqt_columns() * size_of::<i32>()) as u64;
        let bytes = self
            .features
            .blocks()
            .iter()
            .map(|block| block.rows() as u64 * row_bytes(block.weight_size()))
            .sum();
        if bytes > MAX_TRANSFORMER_BYTES {
            Err(ArchitectureError::TooLarge(bytes))
        } else {
            Ok(self)
        }
    }
}

impl fmt::Display for Architecture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            features, width, ..
        } = self;
        match &self.family {
            Family::Stockfish(generation, _) => {
                let outputs = generation.shape().fc0_outputs;
                write!(
                    f,
                    "{features} {width}x2-{outputs}-{FC1_OUTPUTS}-1 (generation {generation})"
                )
            }
            Family::Bullet(spec) => {
                write!(
                    f,
                    "(768x{} -> {width})x2 -> {} (bullet)",
                    spec.king_bucket_count(),
                    spec.output_buckets()
                )
            }
        }
    }
}

/// Settings that do not make a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ArchitectureError {
    /// This width is not a multiple of 16 from 16 to 32752.
    Width(usize),
    /// The first layer would take this many bytes, more than 1984 MiB.
    TooLarge(u64),
    /// bullet's inputs were asked for in a Stockfish net.
    BulletFeatures,
    /// The text does not name a generation.
    Generation,
    /// The text does not name a scale.
    FtScale,
    /// The scale of this kind of net cannot be changed.
    FixedScale,
    /// A bullet net's description breaks this rule.
    Bullet(&'static str),
}

impl fmt::Display for ArchitectureError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Width(width) => {
                write!(
                    f,
                    "the width is {width}; it must be a multiple of {WIDTH_STEP} from {WIDTH_STEP} to {MAX_WIDTH}"
                )
            }
            Self::TooLarge(bytes) => write!(
                f,
                "the first layer would take {} MiB; the limit is {} MiB",
                bytes >> 20,
                MAX_TRANSFORMER_BYTES >> 20
            ),
            Self::BulletFeatures => f.write_str("Chess768 inputs exist only in bullet nets"),
            Self::Generation => f.write_str("a generation is a letter from A to G"),
            Self::FtScale => f.write_str("the transformer scale is 127 or 255"),
            Self::FixedScale => f.write_str(
                "the transformer scale can be chosen only from generation D on: \
                 A to C have 127, and a bullet net has its qa",
            ),
            Self::Bullet(rule) => write!(f, "in a bullet net's description, {rule}"),
        }
    }
}

impl core::error::Error for ArchitectureError {}
