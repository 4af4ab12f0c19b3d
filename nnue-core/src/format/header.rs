//! The hashes of a `.nnue` file, and how they identify its architecture.

use core::fmt;

use super::{LoadError, Overrides, borrowed, label::Label};
use crate::{
    Architecture, ArchitectureError,
    architecture::{DenseLayer, Design, Family, Head},
    features::{FeatureSet, PieceBlock},
};

/// The words at the start of a `.nnue` file. They describe its shape, not its weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub(super) version: u32,
    pub(super) file_hash: u32,
    pub(super) transformer_hash: u32,
}

/// The bits of the transformer's hash that the width can change.
const WIDTH_BITS: u32 = 0xFFFF;

/// The feature words of Stockfish's development nets since September 2026.
const NEWER_FEATURE_WORDS: [u32; 2] = [0x32B5_E284, 0xAB00_5CEF];

fn width_for(transformer_hash: u32, feature_word: u32) -> Option<usize> {
    let doubled = transformer_hash ^ feature_word;
    (doubled != 0 && doubled <= WIDTH_BITS && doubled.is_multiple_of(2))
        .then_some(doubled as usize / 2)
}

/// The error for a net that Stockfish made after the last generation that is known here.
pub(super) fn newer_net(transformer_hash: u32) -> Option<LoadError> {
    let mut words = NEWER_FEATURE_WORDS.into_iter();
    let word = words.find(|&word| width_for(transformer_hash, word).is_some())?;
    Some(LoadError::NewerStockfish(word))
}

/// From the outputs of each layer.
fn stack_hash(width: usize, layers: impl IntoIterator<Item = usize>) -> u32 {
    const ACTIVATION: u32 = 0x538D_24C7;
    let hash = layers
        .into_iter()
        .fold(0xEC42_E90D ^ (2 * width as u32), |hash, outputs| {
            (0xCC03_DAE4_u32.wrapping_add(outputs as u32) ^ hash.rotate_right(1))
                .wrapping_add(ACTIVATION)
        });
    // The last layer has none.
    hash.wrapping_sub(ACTIVATION)
}

fn head_hash(head: &Head, width: usize) -> u32 {
    stack_hash(width, head.layers().iter().map(DenseLayer::outputs))
}

impl Header {
    /// The header that a net of this shape has; `None` for a bullet net.
    pub fn of(architecture: &Architecture) -> Option<Self> {
        match architecture.family() {
            Family::Stockfish(design, _) => Some(Self::of_design(design, architecture)),
            Family::Bullet(_) => None,
        }
    }

    pub(super) fn of_design(design: &Design, architecture: &Architecture) -> Self {
        let transformer_hash = architecture.features().word() ^ (2 * architecture.width() as u32);
        Self {
            version: design.version,
            file_hash: transformer_hash ^ head_hash(architecture.head(), architecture.width()),
            transformer_hash,
        }
    }

    /// The format's version word.
    pub const fn version(self) -> u32 {
        self.version
    }

    /// The hash of the whole architecture.
    pub const fn file_hash(self) -> u32 {
        self.file_hash
    }

    /// The hash of the feature set and the width.
    pub const fn transformer_hash(self) -> u32 {
        self.transformer_hash
    }

    /// The hash of the dense layers.
    pub const fn stack_hash(self) -> u32 {
        self.file_hash ^ self.transformer_hash
    }

    fn width_for(self, features: &FeatureSet) -> Option<usize> {
        width_for(self.transformer_hash, features.word())
    }

    /// The feature set and the width: the caller's set, the label's, or one that a header alone can identify.
    #[inline(never)]
    fn features(
        self,
        label: Option<&Label<'_>>,
        overrides: &Overrides,
    ) -> Option<(FeatureSet, usize)> {
        let fitting =
            |features: &FeatureSet| self.width_for(features).map(|width| (*features, width));
        let labelled = label.and_then(|label| label.features.as_ref());
        let mut stated = overrides.features.iter().chain(labelled);
        if let Some(features) = stated.find(|features| self.width_for(features).is_some()) {
            return fitting(features);
        }
        for design in overrides.designs() {
            if let Ok(features) = &design.features()
                && self.width_for(features).is_some()
            {
                return fitting(features);
            }
        }
        fitting(&PieceBlock::HALF_KA.into())
    }

    /// The design that the file has, and an older one that only its weights can tell from it.
    ///
    /// The caller's word counts first, then a label in the description, then what releases use.
    #[inline(never)]
    pub(super) fn identify(
        self,
        description: &[u8],
        overrides: &Overrides,
    ) -> Result<(Architecture, Option<&'static Design>), LoadError> {
        let unknown =
            || newer_net(self.transformer_hash).unwrap_or(LoadError::UnknownArchitecture(self));
        let label = Label::find(description);
        let label = label.as_ref().map(|(label, _)| label);
        let found = self.features(label, overrides);
        let &(ref features, width) = found.as_ref().ok_or_else(unknown)?;
        // Many pairs of widths have the same hash, so only a label can tell them.
        let hidden_widths = label.and_then(|label| label.hidden_widths);
        let fits = |design: &&Design| {
            let hash = match hidden_widths {
                Some([fc0, fc1]) => stack_hash(width, [fc0, fc1, 1]),
                None => head_hash(&design.head, width),
            };
            design.version == self.version && hash == self.stack_hash()
        };
        let stated = match (overrides.generation, label) {
            (Some(generation), _) if fits(&generation.design()) => Some(generation.design()),
            (Some(generation), _) => return Err(LoadError::WrongGeneration(generation)),
            (None, Some(label)) => {
                // Hashes leave out activations, so a known design that fits them may be another.
                let mut designs = overrides.designs();
                let named = designs.find(|design| design.is_named(label.generation));
                Some(named.ok_or(LoadError::UnknownGeneration)?).filter(fits)
            }
            (None, None) => None,
        };
        let mut usual = (overrides.designs().filter(fits))
            .filter(|design| design.features().is_ok_and(|usual| usual == *features));
        let (design, twin) = match stated.or(overrides.design.filter(fits)) {
            Some(design) => (design, None),
            None => (usual.next().ok_or_else(unknown)?, usual.next()),
        };
        let labelled_scale = label
            .filter(|label| design.is_named(label.generation))
            .map(|label| label.ft_scale);
        let mut architecture = Architecture::new(design, *features, width);
        if let Some(widths) = hidden_widths {
            set_hidden_widths(&mut architecture, widths);
        }
        let architecture = borrowed(&architecture)?;
        match overrides.ft_scale.or(labelled_scale) {
            Some(scale) => Ok((architecture.with_ft_scale(scale)?, twin)),
            None => Ok((*architecture, twin)),
        }
    }
}

/// In a frame of its own, so that other nets need no stack for it.
#[inline(never)]
fn set_hidden_widths(result: &mut Result<Architecture, ArchitectureError>, widths: [usize; 2]) {
    *result = result.and_then(|architecture| architecture.with_hidden_widths(widths));
}

/// Writes the words, and whatever they suggest.
impl fmt::Display for Header {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            version,
            file_hash,
            transformer_hash,
        } = self;
        write!(
            f,
            "version {version:08X}, file hash {file_hash:08X}, transformer hash {transformer_hash:08X}, stack hash {:08X}",
            self.stack_hash()
        )?;
        if let Some((features, width)) = self.features(None, &Overrides::default()) {
            return write!(f, "; the features are {features} and the width is {width}");
        }
        // Hashes collide freely, so only usual shapes are tried.
        let mut shapes =
            (1..=32).flat_map(|steps| [8, 16, 32].map(|outputs| (128 * steps, outputs)));
        match shapes
            .find(|&(width, outputs)| stack_hash(width, [outputs, 32, 1]) == self.stack_hash())
        {
            Some((width, outputs)) => write!(
                f,
                "; the layers fit {width}x2-{outputs}-32-1, with the unknown feature word {:08X}",
                transformer_hash ^ (2 * width as u32)
            ),
            None => Ok(()),
        }
    }
}
