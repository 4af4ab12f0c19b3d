//! The description that a headerless bullet file needs.

use core::{fmt, str::FromStr};

use super::{Activation, ArchitectureError, MAX_BUCKETS, MAX_WIDTH};
use crate::features::{FeatureSet, Orientation, PieceBlock};

/// Describes a `(768·K → N)×2 → B` net written by the bullet trainer.
///
/// The defaults are those of bullet's examples: no buckets, `SCReLU`, `QA` 255, `QB` 64 and scale
/// 400. The width `N` is inferred from the file's length unless it is given.
///
/// ```
/// use nnue_core::{Activation, BulletSpec};
///
/// let built = BulletSpec::new().with_hidden(256).with_output_buckets(8).with_activation(Activation::Crelu);
/// assert_eq!("hidden=256,output-buckets=8,activation=crelu".parse(), Ok(built));
/// ```
///
/// As text, the other settings are `mirrored`, `king-buckets=0/0/1/1/…`, `qa=`, `qb=`, `scale=`
/// and `untransposed`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BulletSpec {
    hidden: Option<usize>,
    output_buckets: usize,
    activation: Activation,
    mirrored: bool,
    king_buckets: [u8; 64],
    /// How many entries were given; 0 for no table.
    king_bucket_entries: usize,
    qa: i16,
    qb: i16,
    scale: i32,
    transposed: bool,
}

pub(crate) const MAX_KING_BUCKETS: usize = 64;
const ACTIVATIONS: [Activation; 2] = [Activation::Crelu, Activation::Screlu];
const OTHER_ACTIVATION: &str = "activation must be crelu or screlu";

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
            transposed: true,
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

    /// Sets the activation: [`Activation::Crelu`] or [`Activation::Screlu`].
    #[must_use]
    pub const fn with_activation(self, activation: Activation) -> Self {
        Self { activation, ..self }
    }

    /// Sets whether the files are reflected while the own king is on files e to h.
    #[must_use]
    pub const fn with_mirroring(self, mirrored: bool) -> Self {
        Self { mirrored, ..self }
    }

    /// Sets the bucket of each own king square, from a1: 64 entries, or 32 (files a to d) if mirrored.
    #[must_use]
    pub fn with_king_buckets(mut self, table: &[u8]) -> Self {
        self.king_buckets = core::array::from_fn(|entry| table.get(entry).copied().unwrap_or(0));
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
    pub const fn with_transposition(self, transposed: bool) -> Self {
        Self { transposed, ..self }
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

    /// The output weights' quantization factor.
    pub const fn qb(&self) -> i16 {
        self.qb
    }

    /// The evaluation that an output of 1.0 stands for.
    pub const fn scale(&self) -> i32 {
        self.scale
    }

    pub(crate) const fn is_transposed(&self) -> bool {
        self.transposed
    }

    pub(crate) fn king_bucket_count(&self) -> usize {
        usize::from(self.king_buckets.iter().copied().max().unwrap_or(0)) + 1
    }

    pub(crate) fn features(&self) -> FeatureSet {
        if !self.mirrored {
            return PieceBlock::chess768(Orientation::Flip, self.king_buckets).into();
        }
        let buckets =
            core::array::from_fn(|square| self.king_buckets[4 * (square / 8) + square % 4]);
        PieceBlock::chess768(Orientation::KingOnLeft, buckets).into()
    }

    pub(crate) fn validate(&self) -> Result<(), ArchitectureError> {
        let entries = if self.mirrored { 32 } else { 64 };
        let fault = if self
            .hidden
            .is_some_and(|hidden| !(1..=MAX_WIDTH).contains(&hidden))
        {
            "hidden must be from 1 to 32752"
        } else if !(1..=MAX_BUCKETS).contains(&self.output_buckets) {
            "output-buckets must be from 1 to 32"
        } else if ![0, entries].contains(&self.king_bucket_entries) {
            "king-buckets needs 64 entries, or 32 when mirrored"
        } else if self.king_bucket_count() > MAX_KING_BUCKETS {
            "the entries of king-buckets must be from 0 to 63"
        } else if !ACTIVATIONS.contains(&self.activation) {
            OTHER_ACTIVATION
        } else if self.qa < 1 || self.qb < 1 {
            "qa and qb must be from 1 to 32767"
        } else if self.scale < 1 {
            "scale must be a positive whole number"
        } else {
            return Ok(());
        };
        Err(ArchitectureError::Bullet(fault))
    }

    fn set(&mut self, key: &str, value: Option<&str>) -> Result<(), ArchitectureError> {
        fn number<T: FromStr>(text: &str, fault: &'static str) -> Result<T, ArchitectureError> {
            text.trim()
                .parse()
                .map_err(|_| ArchitectureError::Bullet(fault))
        }
        match (key, value) {
            ("", None) => {}
            ("mirrored", None | Some("true")) => self.mirrored = true,
            ("mirrored", Some("false")) => self.mirrored = false,
            ("untransposed", None) => self.transposed = false,
            ("hidden", Some(text)) => {
                self.hidden = Some(number(text, "hidden must be a whole number")?);
            }
            ("output-buckets" | "output_buckets", Some(text)) => {
                self.output_buckets = number(text, "output-buckets must be a whole number")?;
            }
            ("qa", Some(text)) => self.qa = number(text, "qa must be from 1 to 32767")?,
            ("qb", Some(text)) => self.qb = number(text, "qb must be from 1 to 32767")?,
            ("scale", Some(text)) => self.scale = number(text, "scale must be a whole number")?,
            ("activation", text) => {
                let text = text.unwrap_or_default();
                self.activation = (ACTIVATIONS.into_iter())
                    .find(|activation| activation.name().eq_ignore_ascii_case(text))
                    .ok_or(ArchitectureError::Bullet(OTHER_ACTIVATION))?;
            }
            ("king-buckets" | "king_buckets", Some(text)) => {
                self.king_buckets = [0; 64];
                self.king_bucket_entries = text.split('/').count();
                for (entry, text) in self.king_buckets.iter_mut().zip(text.split('/')) {
                    *entry = number(
                        text,
                        "king-buckets must be numbers from 0 to 63 joined by /",
                    )?;
                }
            }
            _ => {
                return Err(ArchitectureError::Bullet(
                    "the settings are hidden=N, output-buckets=N, activation=crelu|screlu, mirrored, \
                     king-buckets=N/N/…, qa=N, qb=N, scale=N and untransposed, joined by commas",
                ));
            }
        }
        Ok(())
    }
}

impl FromStr for BulletSpec {
    type Err = ArchitectureError;

    fn from_str(text: &str) -> Result<Self, ArchitectureError> {
        let mut spec = Self::new();
        for setting in text.split(',') {
            match setting.split_once('=') {
                Some((key, value)) => spec.set(key.trim(), Some(value.trim()))?,
                None => spec.set(setting.trim(), None)?,
            }
        }
        spec.validate().map(|()| spec)
    }
}

/// Writes the text that parses back to this description.
impl fmt::Display for BulletSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(hidden) = self.hidden {
            write!(f, "hidden={hidden},")?;
        }
        let Self {
            output_buckets,
            activation,
            qa,
            qb,
            scale,
            ..
        } = self;
        write!(
            f,
            "output-buckets={output_buckets},activation={activation},qa={qa},qb={qb},scale={scale}"
        )?;
        if self.mirrored {
            f.write_str(",mirrored")?;
        }
        if !self.transposed {
            f.write_str(",untransposed")?;
        }
        for (entry, bucket) in self
            .king_buckets
            .iter()
            .take(self.king_bucket_entries)
            .enumerate()
        {
            write!(
                f,
                "{}{bucket}",
                if entry == 0 { ",king-buckets=" } else { "/" }
            )?;
        }
        Ok(())
    }
}
