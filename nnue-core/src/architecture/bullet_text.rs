//! A description as text.

use core::{fmt, str::FromStr};

use super::{
    bullet::{BulletSpec, Coding, Hidden, Order},
    bullet_rules as rules,
};
use crate::{
    architecture::{Activation, ArchitectureError, Skip, Tail},
    board::MAX_PIECES,
    features::Block,
};

/// The values that a setting can have, each with its name.
struct Choices<T: 'static>(&'static [(&'static str, T)]);

const TRANSFORMS: Choices<Activation> = Choices(&[
    ("crelu", Activation::Crelu),
    ("screlu", Activation::Screlu),
    ("pairwise", Activation::Pairwise),
]);
const HIDDEN_ACTIVATIONS: [Choices<Activation>; 2] = [
    Choices(&[
        ("crelu", Activation::Crelu),
        ("screlu", Activation::Screlu),
        ("dual", Activation::CreluAndSquared),
        ("swish", Activation::Swish),
    ]),
    Choices(&[
        ("crelu", Activation::Crelu),
        ("screlu", Activation::Screlu),
        ("swiglu", Activation::Swiglu),
    ]),
];
const TAILS: Choices<Tail> = Choices(&[
    ("float", Tail::Float),
    ("int6", Tail::Int6),
    ("int12", Tail::Int12),
    ("int14", Tail::Int14),
]);
const SKIPS: Choices<Option<Skip>> = Choices(&[
    ("none", None),
    ("concat", Some(Skip::Append)),
    ("add", Some(Skip::Add)),
]);
const THREATS: Choices<&Block> = Choices(&[
    ("59808", &Block::Threats19),
    ("60144", &Block::Threats60144),
    ("66864", &Block::Threats66864),
]);
const ORDERS: Choices<Order> = Choices(&[
    ("transposed", Order::Transposed),
    ("untransposed", Order::Untransposed),
    ("input-major", Order::InputMajor),
    ("packed", Order::Packed),
]);

const SETTINGS: &str = "the settings are hidden=N, mirrored, king-buckets=N/N/…, merged-kings, threats=N, \
    pawn-pairs, activation=NAME, shift=N, layers=N:NAME/N:NAME, tail=NAME, skip=NAME, floored-divisor, \
    output-buckets=N, bucket-table=N/N/…, qa=N, qb=N, scale=N, order=NAME, untransposed, relations-first, \
    header=N, floats and leb128, joined by commas or line ends";

impl<T: Copy + PartialEq> Choices<T> {
    fn named(&self, text: &str) -> Option<T> {
        let is_named = |(name, _): &&(&str, T)| name.eq_ignore_ascii_case(text.trim());
        self.0.iter().find(is_named).map(|choice| choice.1)
    }

    fn name(&self, value: T) -> &'static str {
        let choice = self.0.iter().find(|choice| choice.1 == value);
        choice.map_or("", |choice| choice.0)
    }
}

fn number<T: FromStr>(text: &str) -> Option<T> {
    text.trim().parse().ok()
}

/// As many entries as there is room for, and how many were given.
fn table<const LEN: usize>(text: &str) -> Option<([u8; LEN], usize)> {
    let mut entries = [0; LEN];
    for (entry, text) in entries.iter_mut().zip(text.split('/')) {
        *entry = number(text)?;
    }
    Some((entries, text.split('/').count()))
}

fn layers(text: &str) -> Option<[Hidden; 2]> {
    let layer = |text: &str, depth: usize| {
        let (outputs, activation) = text.split_once(':')?;
        Some((
            number(outputs)?,
            HIDDEN_ACTIVATIONS[depth].named(activation)?,
        ))
    };
    let (first, second) = text.split_once('/')?;
    Some([layer(first, 0)?, layer(second, 1)?])
}

/// A description that is being read.
#[derive(Default)]
struct Draft {
    spec: BulletSpec,
    /// The default depends on whether there are layers.
    activation: Option<Activation>,
    floats: bool,
    leb128: bool,
}

impl Draft {
    fn read(&mut self, setting: &str) -> Result<(), &'static str> {
        let (key, value) = setting.split_once('=').unwrap_or((setting, "true"));
        let (spec, text) = (&mut self.spec, value.trim());
        let switch = || {
            text.parse()
                .map_err(|_| "a setting such as mirrored takes no value, or true or false")
        };
        match key.trim() {
            "" if setting.trim().is_empty() => {}
            "mirrored" => spec.mirrored = switch()?,
            "merged-kings" | "merged_kings" => spec.merged_kings = switch()?,
            "pawn-pairs" | "pawn_pairs" => spec.pawn_pairs = switch()?,
            "floored-divisor" | "floored_divisor" => spec.floored_divisor = switch()?,
            "relations-first" | "relations_first" => spec.file.relations_first = switch()?,
            "floats" => self.floats = switch()?,
            "leb128" => self.leb128 = switch()?,
            "untransposed" => *spec = spec.with_transposition(!switch()?),
            "hidden" => spec.hidden = Some(number(text).ok_or("hidden must be a whole number")?),
            "output-buckets" | "output_buckets" => {
                spec.output_buckets =
                    number(text).ok_or("output-buckets must be a whole number")?;
            }
            "qa" => spec.qa = number(text).ok_or(rules::QUANTIZATION)?,
            "qb" => spec.qb = number(text).ok_or(rules::QUANTIZATION)?,
            "scale" => spec.scale = number(text).ok_or("scale must be a whole number")?,
            "shift" => spec.shift = number(text).ok_or(rules::SHIFT)?,
            "header" => spec.file.header = number(text).ok_or(rules::HEADER)?,
            "activation" => {
                self.activation = Some(TRANSFORMS.named(text).ok_or(rules::ACTIVATION)?);
            }
            "tail" => {
                spec.tail = TAILS
                    .named(text)
                    .ok_or("tail must be float, int6, int12 or int14")?;
            }
            "skip" => {
                spec.skip = SKIPS
                    .named(text)
                    .ok_or("skip must be concat, add or none")?;
            }
            "threats" => {
                spec.threats = Some(
                    THREATS
                        .named(text)
                        .ok_or("threats must be 59808, 60144 or 66864")?,
                );
            }
            "order" => {
                let rule = "order must be transposed, untransposed, input-major or packed";
                spec.file.order = ORDERS.named(text).ok_or(rule)?;
            }
            "layers" => {
                let rule = "layers must be like 16:dual/32:screlu, with crelu, screlu, dual or swish first, \
                    and crelu, screlu or swiglu second";
                spec.layers = Some(layers(text).ok_or(rule)?);
            }
            "king-buckets" | "king_buckets" => {
                let rule = "king-buckets must be numbers from 0 to 63 joined by /";
                (spec.king_buckets, spec.king_bucket_entries) = table(text).ok_or(rule)?;
            }
            "bucket-table" | "bucket_table" => {
                let rule = "bucket-table must be 33 numbers joined by /, for 0 to 32 pieces";
                let whole = table(text).filter(|&(_, len)| len == MAX_PIECES + 1);
                spec.bucket_table = Some(whole.ok_or(rule)?.0);
            }
            _ => return Err(SETTINGS),
        }
        Ok(())
    }

    fn read_all(
        mut self,
        text: &str,
        read: fn(&mut Self, &str) -> Result<(), &'static str>,
    ) -> Result<BulletSpec, ArchitectureError> {
        let text = text.trim_start_matches('\u{feff}');
        let lines = || text.lines().flat_map(|line| line.split('\r'));
        let has_lines = lines().nth(1).is_some();
        for (number, line) in (1..).zip(lines()) {
            let settings = line.split_once('#').map_or(line, |(settings, _)| settings);
            match settings
                .split(',')
                .try_for_each(|setting| read(&mut self, setting))
            {
                Ok(()) => {}
                Err(rule) if has_lines => return Err(ArchitectureError::BulletLine(number, rule)),
                Err(rule) => return Err(ArchitectureError::Bullet(rule)),
            }
        }
        self.finish()
    }

    fn read_layout(&mut self, setting: &str) -> Result<(), &'static str> {
        match setting.split('=').next().unwrap_or_default().trim() {
            "" | "order" | "untransposed" | "relations-first" | "relations_first" | "header"
            | "floats" | "leb128" => self.read(setting),
            _ => Err(
                "the settings of a layout are order=NAME, untransposed, relations-first, header=N, floats and leb128",
            ),
        }
    }

    fn finish(self) -> Result<BulletSpec, ArchitectureError> {
        let mut spec = self.spec;
        let implied = spec.layers.map(|_| Activation::Pairwise);
        spec.activation = self.activation.or(implied).unwrap_or(spec.activation);
        spec.file.coding = match (self.floats, self.leb128) {
            (false, false) => Coding::Plain,
            (true, false) => Coding::Floats,
            (false, true) => Coding::Leb128,
            (true, true) => {
                return Err(ArchitectureError::Bullet(
                    "floats and leb128 exclude each other",
                ));
            }
        };
        spec.validate().map(|()| spec)
    }
}

impl FromStr for BulletSpec {
    type Err = ArchitectureError;

    fn from_str(text: &str) -> Result<Self, ArchitectureError> {
        Draft::default().read_all(text, Draft::read)
    }
}

impl BulletSpec {
    /// The same net in another raw file: bullet's own, but for these settings. They may be `order`,
    /// `relations-first`, `header`, `floats` and `leb128`.
    ///
    /// ```
    /// use nnue_core::BulletSpec;
    ///
    /// let spec: BulletSpec = "hidden=64,mirrored,header=64".parse()?;
    /// assert_eq!(spec.with_layout("leb128")?, "hidden=64,mirrored,leb128".parse()?);
    /// # Ok::<(), nnue_core::ArchitectureError>(())
    /// ```
    ///
    /// # Errors
    /// For any other setting, or one that this net cannot have.
    pub fn with_layout(self, settings: &str) -> Result<Self, ArchitectureError> {
        let spec = Self {
            file: Self::new().file,
            ..self
        };
        let draft = Draft {
            spec,
            ..Draft::default()
        };
        draft.read_all(settings, Draft::read_layout)
    }
}

/// Writes the text that parses back to this description.
impl fmt::Display for BulletSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            output_buckets,
            activation,
            qa,
            qb,
            scale,
            file,
            ..
        } = self;
        if let Some(hidden) = self.hidden {
            write!(f, "hidden={hidden},")?;
        }
        write!(
            f,
            "output-buckets={output_buckets},activation={activation},qa={qa},qb={qb},scale={scale}"
        )?;
        if let Some([first, second]) = self.layers {
            write!(
                f,
                ",shift={},layers={}:{}/{}:{}",
                self.shift, first.0, first.1, second.0, second.1
            )?;
            write!(f, ",tail={}", TAILS.name(self.tail))?;
        }
        if self.skip.is_some() {
            write!(f, ",skip={}", SKIPS.name(self.skip))?;
        }
        if let Some(threats) = self.threats {
            write!(f, ",threats={}", THREATS.name(threats))?;
        }
        for (is_on, name) in [
            (self.pawn_pairs, "pawn-pairs"),
            (self.merged_kings, "merged-kings"),
            (self.floored_divisor, "floored-divisor"),
            (self.mirrored, "mirrored"),
            (file.order == Order::Untransposed, "untransposed"),
            (file.relations_first, "relations-first"),
            (file.coding == Coding::Floats, "floats"),
            (file.coding == Coding::Leb128, "leb128"),
        ] {
            if is_on {
                write!(f, ",{name}")?;
            }
        }
        if matches!(file.order, Order::InputMajor | Order::Packed) {
            write!(f, ",order={}", ORDERS.name(file.order))?;
        }
        if file.header != 0 {
            write!(f, ",header={}", file.header)?;
        }
        write_table(
            f,
            ",king-buckets=",
            self.king_buckets.iter().take(self.king_bucket_entries),
        )?;
        write_table(f, ",bucket-table=", self.bucket_table.iter().flatten())
    }
}

fn write_table<'a>(
    f: &mut fmt::Formatter<'_>,
    key: &str,
    entries: impl Iterator<Item = &'a u8>,
) -> fmt::Result {
    let mut entries = entries.enumerate();
    entries
        .try_for_each(|(index, entry)| write!(f, "{}{entry}", if index == 0 { key } else { "/" }))
}
