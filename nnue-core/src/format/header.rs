//! The hashes of a `.nnue` file, and how they identify its architecture.

use core::fmt;

use super::{LoadError, Overrides, label::Label};
use crate::{
    Architecture, Generation,
    architecture::FC1_OUTPUTS,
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

fn stack_hash(width: usize, fc0_outputs: usize) -> u32 {
    let dense = |hash: u32, outputs: usize| {
        0xCC03_DAE4_u32.wrapping_add(outputs as u32) ^ hash.rotate_right(1)
    };
    let activation = |hash: u32| hash.wrapping_add(0x538D_24C7);
    let fc0 = activation(dense(0xEC42_E90D ^ (2 * width as u32), fc0_outputs));
    dense(activation(dense(fc0, FC1_OUTPUTS)), 1)
}

pub(crate) fn is_version(word: u32) -> bool {
    Generation::ALL
        .iter()
        .any(|generation| generation.shape().version == word)
}

impl Header {
    /// The header that a net of this shape has; `None` for a bullet net.
    pub fn of(architecture: &Architecture) -> Option<Self> {
        let (shape, width) = (architecture.generation()?.shape(), architecture.width());
        let transformer_hash = architecture.features().word() ^ (2 * width as u32);
        let file_hash = transformer_hash ^ stack_hash(width, shape.fc0_outputs);
        Some(Self {
            version: shape.version,
            file_hash,
            transformer_hash,
        })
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
        let doubled = self.transformer_hash ^ features.word();
        (doubled != 0 && doubled <= WIDTH_BITS && doubled.is_multiple_of(2))
            .then_some(doubled as usize / 2)
    }

    fn fits(self, generation: Generation, width: usize) -> bool {
        let shape = generation.shape();
        shape.version == self.version && stack_hash(width, shape.fc0_outputs) == self.stack_hash()
    }

    /// The architecture, and whether only the weights can tell if its generation is D instead of E.
    ///
    /// The caller's word counts first, then a label in the description, then what releases use.
    pub(super) fn identify(
        self,
        description: &[u8],
        overrides: &Overrides,
    ) -> Result<(Architecture, bool), LoadError> {
        let unknown = LoadError::UnknownArchitecture(self);
        let label = Label::find(description).map(|(label, _)| label);
        // Newest first, so that E comes before D.
        let releases = || Generation::ALL.iter().rev().copied();
        let (features, width) = (overrides.features.into_iter())
            .chain(label.and_then(|label| label.features))
            .chain(releases().map(Generation::features))
            .chain([PieceBlock::HALF_KA.into()])
            .find_map(|features| Some((features, self.width_for(&features)?)))
            .ok_or(unknown)?;
        if let Some(generation) = overrides
            .generation
            .filter(|&generation| !self.fits(generation, width))
        {
            return Err(LoadError::WrongGeneration(generation));
        }
        let label = label.filter(|label| self.fits(label.generation, width));
        let stated = overrides.generation.or(label.map(|label| label.generation));
        let official = releases()
            .find(|&generation| self.fits(generation, width) && generation.features() == features);
        let generation = stated.or(official).ok_or(unknown)?;
        let mut architecture = Architecture::stockfish(generation, features, width)?;
        let labelled_scale = label
            .filter(|label| label.generation == generation)
            .map(|label| label.ft_scale);
        if let Some(scale) = overrides.ft_scale.or(labelled_scale) {
            architecture = architecture.with_ft_scale(scale)?;
        }
        Ok((
            architecture,
            stated.is_none() && generation == Generation::E,
        ))
    }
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
        let mut sets = Generation::ALL
            .iter()
            .map(|generation| generation.features())
            .chain([PieceBlock::HALF_KA.into()]);
        if let Some((features, width)) =
            sets.find_map(|features| Some((features, self.width_for(&features)?)))
        {
            return write!(f, "; the features are {features} and the width is {width}");
        }
        // Hashes collide freely, so only usual shapes are tried.
        let mut shapes =
            (1..=32).flat_map(|steps| [8, 16, 32].map(|outputs| (128 * steps, outputs)));
        match shapes.find(|&(width, outputs)| stack_hash(width, outputs) == self.stack_hash()) {
            Some((width, outputs)) => write!(
                f,
                "; the layers fit {width}x2-{outputs}-{FC1_OUTPUTS}-1, with the unknown feature word {:08X}",
                transformer_hash ^ (2 * width as u32)
            ),
            None => Ok(()),
        }
    }
}
