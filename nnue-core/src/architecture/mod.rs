//! What a net is, as data.
//!
//! An [`Architecture`] is a feature set, a width, a [`Head`] and a [`Family`] of files. The
//! evaluator, the file layout and the trainer read that data, and refuse what they cannot handle.
//! A new generation is one more [`Design`]:
//!
//! ```
//! use nnue_core::architecture::{Activation::*, Bypass, DenseLayer, Design, Head, Unit};
//! use nnue_core::features::{Block, PieceBlock};
//! use nnue_core::{Architecture, Board, FtScale, Layer, Loader, Release, format::Tensors};
//!
//! static SLIM: Design = Design::new(
//!     "Slim",
//!     0x5117_0001,
//!     &[Block::Pieces(PieceBlock::HALF_KA_V2_HM)],
//!     Release::Sf18,
//!     Head::new(Pairwise, FtScale::S255, Unit::Ceiling, &[
//!         DenseLayer::hidden(8, 64 * 127, SquaredAndCrelu).with_bypass(Bypass::Last),
//!         DenseLayer::hidden(16, 64 * 127, Crelu),
//!         DenseLayer::output(9600),
//!     ])
//!     .with_buckets(4),
//! );
//!
//! let architecture = Architecture::new(&SLIM, SLIM.features()?, 32)?;
//! assert_eq!(architecture.head().layers()[1].inputs(), 14);
//!
//! let mut tensors = Tensors::new(architecture);
//! tensors.dense_mut(3, Layer::Fc2).biases_mut()[0] = 9600;
//! let network = Loader::new().design(&SLIM).load(&tensors.to_bytes())?;
//! assert_eq!(network.evaluate(&Board::start()).value(), 600);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bullet;
mod bullet_rules;
mod bullet_text;
mod generation;
mod head;
mod layer;
mod release;
mod tail;

use core::fmt;

pub use self::{
    bullet::BulletSpec,
    generation::{Design, FtScale, Generation},
    head::{Head, Levels, Unit},
    layer::{Activation, Bypass, DenseLayer, Layer, Number, Skip},
    release::{Release, ReleasedNet},
    tail::Tail,
};
pub(crate) use self::{
    bullet::{Coding, MAX_HIDDEN_OUTPUTS, MAX_KING_BUCKETS, Order},
    bullet_rules::MAX_HEADER,
    head::PSQT_COLUMNS,
    release::Pawn,
};
use crate::features::FeatureSet;

pub(crate) const MAX_BUCKETS: usize = 32;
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
    head: Head,
    family: Family,
}

/// The kind of file that a net is stored in, and what it takes to read one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// A `.nnue` file, whose header identifies its shape.
    Stockfish(&'static Design, FtScale),
    /// bullet's `quantised.bin` or an engine's own arrangement of it, in which nothing tells its
    /// shape; or the same behind a header that does.
    Bullet(BulletSpec),
}

impl Architecture {
    /// A design's head on any feature set.
    ///
    /// # Errors
    /// As [`Self::stockfish`], and if the design's name is taken or its layers do not connect.
    pub fn new(
        design: &'static Design,
        features: FeatureSet,
        width: usize,
    ) -> Result<Self, ArchitectureError> {
        if !(1..=MAX_WIDTH).contains(&width) || !width.is_multiple_of(WIDTH_STEP) {
            return Err(ArchitectureError::Width(width));
        }
        if features.word() == 0 {
            return Err(ArchitectureError::BulletFeatures);
        }
        design.check_name()?;
        let head = design.head.connected(width)?;
        check_size(&features, width, &head)?;
        Ok(Self {
            features,
            width,
            head,
            family: Family::Stockfish(design, design.head.ft_scale()),
        })
    }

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
        Self::new(generation.design(), features, width)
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
        let (features, head) = (spec.features(), Head::of_bullet(&spec).connected(width)?);
        check_size(&features, width, &head)?;
        Ok(Self {
            features,
            width,
            head,
            family: Family::Bullet(spec),
        })
    }

    /// The same shape at another scale.
    ///
    /// # Errors
    /// If it cannot have that scale: generations A to C have only 127, and bullet nets have `QA`.
    pub fn with_ft_scale(self, scale: FtScale) -> Result<Self, ArchitectureError> {
        match self.family {
            // The shift after a pair product hides the scale from the layers.
            Family::Stockfish(design, held)
                if self.head.transform() == Activation::Pairwise || scale == held =>
            {
                Ok(Self {
                    head: self.head.with_ft_scale(scale),
                    family: Family::Stockfish(design, scale),
                    ..self
                })
            }
            Family::Stockfish(..) | Family::Bullet(_) => Err(ArchitectureError::FixedScale),
        }
    }

    /// The same shape with other numbers of outputs in fc0 and fc1, which are also called L2 and L3.
    /// No Stockfish release loads such a net, and this crate evaluates it only up to 32 each.
    ///
    /// ```
    /// use nnue_core::{Architecture, Generation, Network, format::Tensors};
    ///
    /// let usual = Architecture::stockfish(Generation::G, Generation::G.features(), 16)?;
    /// let narrow = usual.with_hidden_widths([15, 24])?;
    /// assert_eq!((usual.own_hidden_widths(), narrow.own_hidden_widths()), (None, Some([15, 24])));
    ///
    /// let file = Tensors::new(narrow).to_bytes();
    /// assert_eq!(*Network::from_bytes(&file)?.architecture(), narrow);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// Unless it is of generation G, with 2 to 1024 outputs in fc0 and 1 to 1024 in fc1.
    pub fn with_hidden_widths(self, widths: [usize; 2]) -> Result<Self, ArchitectureError> {
        if self.generation() != Some(Generation::G) {
            return Err(ArchitectureError::Head(
                "only generation G's hidden layers can have other widths",
            ));
        }
        let head = self.head.with_hidden_widths(widths).connected(self.width)?;
        Ok(Self { head, ..self })
    }

    /// The outputs of fc0 and fc1, if they are not those of its generation.
    pub fn own_hidden_widths(&self) -> Option<[usize; 2]> {
        let widths = |head: &Head| match head.layers() {
            [fc0, fc1, _] => Some([fc0.outputs(), fc1.outputs()]),
            _ => None,
        };
        let usual = widths(&self.generation()?.design().head);
        widths(&self.head).filter(|&own| Some(own) != usual)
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

    /// Everything after the accumulators.
    #[inline(always)]
    pub const fn head(&self) -> &Head {
        &self.head
    }

    /// The kind of file.
    pub const fn family(&self) -> &Family {
        &self.family
    }

    /// The generation, unless this is a bullet net or has a [`Design`] of your own.
    pub const fn generation(&self) -> Option<Generation> {
        match self.family {
            Family::Stockfish(design, _) => design.generation(),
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
        self.head.buckets()
    }

    /// The layer stack or output, and the PSQT column, for a board with this many pieces.
    #[inline]
    pub fn bucket(&self, piece_count: usize) -> usize {
        self.head.bucket(piece_count)
    }

    /// The PSQT values that each row has: 8 from generation B on, otherwise 0.
    #[inline(always)]
    pub fn psqt_columns(&self) -> usize {
        self.head.psqt_columns()
    }
}

/// Refuses a first layer that is too large.
fn check_size(features: &FeatureSet, width: usize, head: &Head) -> Result<(), ArchitectureError> {
    let width = width.next_multiple_of(WIDTH_STEP);
    let row_bytes =
        |weight_size| (width * weight_size + head.psqt_columns() * size_of::<i32>()) as u64;
    let blocks = features.blocks().iter();
    let bytes = blocks
        .map(|block| block.rows() as u64 * row_bytes(block.weight_size()))
        .sum();
    if bytes > MAX_TRANSFORMER_BYTES {
        Err(ArchitectureError::TooLarge(bytes))
    } else {
        Ok(())
    }
}

impl fmt::Display for Architecture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            features, width, ..
        } = self;
        match &self.family {
            Family::Stockfish(design, _) => {
                write!(f, "{features} {width}x2")?;
                let mut layers = self.head.layers().iter();
                layers.try_for_each(|layer| write!(f, "-{}", layer.outputs()))?;
                write!(f, " (generation {})", design.name())
            }
            Family::Bullet(spec) => {
                let (kings, blocks) = (spec.king_bucket_count(), features.blocks());
                write!(f, "({}x{kings}", blocks[0].rows() / kings)?;
                blocks[1..]
                    .iter()
                    .try_for_each(|block| write!(f, " + {}", block.rows()))?;
                write!(f, " -> {width})x2 -> ")?;
                match spec.layers {
                    None => write!(f, "{} (bullet)", self.buckets()),
                    Some([(first, _), (second, _)]) => {
                        write!(f, "({first} -> {second} -> 1)x{} (bullet)", self.buckets())
                    }
                }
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
    /// A [`Head`] breaks this rule.
    Head(&'static str),
    /// A [`Design`]'s name is not a word, or is a generation's.
    DesignName,
    /// This line of a bullet net's description, counted from 1, breaks this rule.
    BulletLine(usize, &'static str),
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
            Self::Generation => {
                let newest = Generation::ALL[Generation::ALL.len() - 1];
                write!(f, "a generation is a letter from A to {newest}")
            }
            Self::FtScale => f.write_str("the transformer scale is 127 or 255"),
            Self::FixedScale => f.write_str(
                "the transformer scale can be chosen only from generation D on: \
                 A to C have 127, and a bullet net has its qa",
            ),
            Self::Bullet(rule) => write!(f, "in a bullet net's description, {rule}"),
            Self::BulletLine(line, rule) => {
                write!(f, "in line {line} of a bullet net's description, {rule}")
            }
            Self::Head(rule) => write!(f, "in a net's head, {rule}"),
            Self::DesignName => f.write_str(
                "a design's name must be 1 to 32 letters and digits, and not a generation's letter",
            ),
        }
    }
}

impl core::error::Error for ArchitectureError {}
