//! The description that a headerless bullet file needs.

use core::array::from_fn;

use super::{Activation, Skip, Tail, WIDTH_STEP};
use crate::{
    board::MAX_PIECES,
    features::{Block, FeatureSet, Orientation, PieceBlock},
};

/// Describes a net written by the bullet trainer, or laid out as an engine keeps one.
///
/// The defaults are those of bullet's simplest example, `(768 → N)×2 → 1`: no buckets, `SCReLU`,
/// `QA` 255, `QB` 64 and scale 400. The width `N` is inferred from the file's length unless it is given.
///
/// ```
/// use nnue_core::{Activation, Architecture, BulletSpec};
///
/// let built = BulletSpec::new().with_hidden(256).with_output_buckets(8).with_activation(Activation::Crelu);
/// assert_eq!("hidden=256,output-buckets=8,activation=crelu".parse(), Ok(built));
///
/// let deep: BulletSpec = "
///     hidden=1024, mirrored, output-buckets=8
///     layers=16:dual/32:crelu  # after the pairwise product
/// ".parse()?;
/// assert_eq!(Architecture::bullet(deep)?.head().layers()[1].inputs(), 32);
/// # Ok::<(), nnue_core::ArchitectureError>(())
/// ```
///
/// As text, settings are joined by commas or line ends, and `#` starts a comment.
///
/// | About | Settings |
/// |---|---|
/// | Inputs | `mirrored`, `king-buckets=0/0/1/1/…`, `merged-kings`, `threats=59808\|60144\|66864`, `pawn-pairs` |
/// | Accumulators | `hidden=N`, `activation=crelu\|screlu\|pairwise`, `qa=N`, `shift=N` |
/// | Layers | `layers=16:dual/32:screlu`, `tail=float\|int6\|int12\|int14`, `skip=concat\|add`, `qb=N`, `floored-divisor`, `scale=N` |
/// | Buckets | `output-buckets=N`, `bucket-table=0/0/…` |
/// | File | `order=transposed\|untransposed\|input-major\|packed`, `relations-first`, `header=N`, `floats`, `leb128` |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(
    clippy::struct_excessive_bools,
    reason = "each is a setting of its own"
)]
pub struct BulletSpec {
    pub(super) hidden: Option<usize>,
    pub(super) output_buckets: usize,
    pub(super) activation: Activation,
    pub(super) mirrored: bool,
    pub(super) king_buckets: [u8; 64],
    /// How many entries were given; 0 for no table.
    pub(super) king_bucket_entries: usize,
    pub(super) qa: i16,
    pub(super) qb: i16,
    pub(super) scale: i32,
    pub(super) merged_kings: bool,
    pub(super) threats: Option<&'static Block>,
    pub(super) pawn_pairs: bool,
    pub(super) shift: u32,
    pub(super) layers: Option<[Hidden; 2]>,
    pub(super) tail: Tail,
    pub(super) skip: Option<Skip>,
    pub(super) floored_divisor: bool,
    /// By the number of pieces.
    pub(super) bucket_table: Option<[u8; MAX_PIECES + 1]>,
    pub(crate) file: FileForm,
}

pub(crate) const MAX_KING_BUCKETS: usize = 64;
/// The most outputs that each of the `layers` may have.
pub(crate) const MAX_HIDDEN_OUTPUTS: [usize; 2] = [64, 128];

impl Default for BulletSpec {
    fn default() -> Self {
        Self::new()
    }
}

impl BulletSpec {
    /// The shape of bullet's simplest example.
    pub const fn new() -> Self {
        Self {
            hidden: None,
            output_buckets: 1,
            activation: Activation::Screlu,
            mirrored: false,
            king_buckets: [0; 64],
            king_bucket_entries: 0,
            qa: 255,
            qb: 64,
            scale: 400,
            merged_kings: false,
            threats: None,
            pawn_pairs: false,
            shift: 9,
            layers: None,
            tail: Tail::Float,
            skip: None,
            floored_divisor: false,
            bucket_table: None,
            file: FileForm {
                header: 0,
                order: Order::Transposed,
                relations_first: false,
                coding: Coding::Plain,
            },
        }
    }

    /// Sets the accumulator width `N`.
    #[must_use]
    pub const fn with_hidden(self, hidden: usize) -> Self {
        Self {
            hidden: Some(hidden),
            ..self
        }
    }

    /// Sets the number of outputs `B`, up to 32, among which the piece count chooses.
    #[must_use]
    pub const fn with_output_buckets(self, output_buckets: usize) -> Self {
        Self {
            output_buckets,
            ..self
        }
    }

    /// Sets the activation: [`Activation::Crelu`] or [`Activation::Screlu`]. A net with `layers`
    /// has [`Activation::Pairwise`].
    #[must_use]
    pub const fn with_activation(self, activation: Activation) -> Self {
        Self { activation, ..self }
    }

    /// Sets whether the files are reflected while the own king is on files e to h.
    #[must_use]
    pub const fn with_mirroring(self, mirrored: bool) -> Self {
        Self { mirrored, ..self }
    }

    /// Sets the bucket of each own king square, from a1: 64 entries. A mirrored net's are
    /// symmetric, and the 32 for files a to d will do.
    #[must_use]
    pub fn with_king_buckets(mut self, table: &[u8]) -> Self {
        self.king_buckets = from_fn(|entry| table.get(entry).copied().unwrap_or(0));
        self.king_bucket_entries = table.len();
        self
    }

    /// Sets the factors by which the first layer (`QA`) and the output weights (`QB`) were quantized.
    #[must_use]
    pub const fn with_quantization(self, qa: i16, qb: i16) -> Self {
        Self { qa, qb, ..self }
    }

    /// Sets the evaluation that an output of 1.0 stands for.
    #[must_use]
    pub const fn with_scale(self, scale: i32) -> Self {
        Self { scale, ..self }
    }

    /// Sets whether the file's output weights are `[B][2N]`, as in bullet's examples, or `[2N][B]`.
    #[must_use]
    pub const fn with_transposition(mut self, transposed: bool) -> Self {
        self.file.order = if transposed {
            Order::Transposed
        } else {
            Order::Untransposed
        };
        self
    }

    /// The accumulator width, if it was given or has been inferred.
    pub const fn hidden(&self) -> Option<usize> {
        self.hidden
    }

    /// The number of outputs.
    pub const fn output_buckets(&self) -> usize {
        self.output_buckets
    }

    /// The activation.
    pub const fn activation(&self) -> Activation {
        self.activation
    }

    /// The first layer's quantization factor.
    pub const fn qa(&self) -> i16 {
        self.qa
    }

    /// The quantization factor of the first dense layer's weights.
    pub const fn qb(&self) -> i16 {
        self.qb
    }

    /// The evaluation that an output of 1.0 stands for.
    pub const fn scale(&self) -> i32 {
        self.scale
    }

    /// Whether it differs from `whole` at most in the raw file's layout, and in leaving out the width.
    pub(crate) fn is_same_net(&self, whole: &Self) -> bool {
        let (hidden, file) = (self.hidden.or(whole.hidden), whole.file);
        Self {
            hidden,
            file,
            ..*self
        } == *whole
    }

    pub(crate) fn king_bucket_count(&self) -> usize {
        usize::from(self.king_buckets.iter().copied().max().unwrap_or(0)) + 1
    }

    /// Pieces, then pawn pairs, then threats.
    pub(super) fn features(&self) -> FeatureSet {
        let (orientation, files) = match (self.mirrored, self.king_bucket_entries) {
            (false, _) => (Orientation::Flip, 8),
            (true, 64) => (Orientation::KingOnLeft, 8),
            (true, _) => (Orientation::KingOnLeft, 4),
        };
        let buckets = from_fn(|square| self.king_buckets[files * (square / 8) + square % files]);
        let pieces = if self.merged_kings {
            PieceBlock::chess704(orientation, buckets)
        } else {
            PieceBlock::chess768(orientation, buckets)
        };
        let pairs = self.pawn_pairs.then_some(Block::PawnPairs);
        let relations = pairs.into_iter().chain(self.threats.copied());
        FeatureSet::of_iter([Block::Pieces(pieces)].into_iter().chain(relations))
    }

    /// The width must be a multiple of this. Only plain rows of `i16` can be padded.
    pub(crate) fn width_step(&self) -> usize {
        let is_plain = self.layers.is_none() && self.file.coding == Coding::Plain;
        if is_plain && !self.has_relations() {
            1
        } else {
            WIDTH_STEP
        }
    }

    pub(super) fn has_relations(&self) -> bool {
        self.pawn_pairs || self.threats.is_some()
    }
}

/// A hidden layer: how many values it hands on (before `dual` doubles them), and its activation.
pub(super) type Hidden = (usize, Activation);

/// How a file holds the tensors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FileForm {
    /// The bytes to skip.
    pub(crate) header: usize,
    pub(crate) order: Order,
    pub(crate) relations_first: bool,
    pub(crate) coding: Coding,
}

/// The indices of a dense layer's weights, the slowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Order {
    /// Bucket, output, input.
    Transposed,
    /// Input, bucket, output.
    Untransposed,
    /// Bucket, input, output.
    InputMajor,
    /// Likewise, but in a layer of `i8` each output has four inputs in a row.
    Packed,
}

/// How a file spells each value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Coding {
    /// In its own type.
    Plain,
    /// As an `f32` that is yet to be quantized.
    Floats,
    /// An integer as signed LEB128, and a float's bits as unsigned.
    Leb128,
}
