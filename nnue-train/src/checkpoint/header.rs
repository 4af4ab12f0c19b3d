//! The metadata that makes our checkpoints describe themselves: text under text keys.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;

use nnue_core::Generation;
use nnue_core::architecture::{Design, Family};
use nnue_core::features::FeatureSet;

use super::error::Cause;
use crate::features::Features;
use crate::model::{ActivationConstants, Blueprint, Margins};

const VERSION: u32 = 1;

const VERSION_KEY: &str = "format_version";
const FEATURES: &str = "features";
const FEATURE_WORD: &str = "feature_word";
const GENERATION: &str = "generation";
const L1: &str = "l1";
/// Only where they are not the generation's.
const HIDDEN_WIDTHS: [&str; 2] = ["l2", "l3"];
const FT_SCALE: &str = "ft_scale";
const BULLET: &str = "bullet";
const RAW_MARGINS: &str = "raw_margins";
const NOTE_PREFIX: &str = "note.";

#[derive(Debug, Default)]
pub(super) struct Header(pub(super) BTreeMap<String, String>);

impl Header {
    pub(super) fn new(blueprint: &Blueprint, notes: &BTreeMap<String, String>) -> Self {
        let mut header = BTreeMap::new();
        let mut set =
            |key: &str, value: &dyn Display| header.insert(key.to_owned(), value.to_string());
        let architecture = blueprint.architecture();
        set(VERSION_KEY, &VERSION);
        set(FEATURES, blueprint.features());
        match architecture.family() {
            Family::Stockfish(design, scale) => {
                set(FEATURE_WORD, &word(architecture.features()));
                set(GENERATION, &design.name());
                set(L1, &blueprint.l1());
                set(FT_SCALE, scale);
                let widths = architecture.own_hidden_widths().into_iter().flatten();
                for (key, width) in HIDDEN_WIDTHS.into_iter().zip(widths) {
                    set(key, &width);
                }
            }
            Family::Bullet(spec) => _ = set(BULLET, spec),
            _ => unreachable!("nnue-core has only these families"),
        }
        for (key, value) in activations(blueprint) {
            set(key, &value);
        }
        if let Some(margins) = blueprint.margins.to_json() {
            set(RAW_MARGINS, &margins);
        }
        let mut header = Self(header);
        for (key, value) in notes {
            header.add_note(key, value);
        }
        header
    }

    pub(super) fn add_note(&mut self, key: &str, value: &str) {
        self.0.insert(format!("{NOTE_PREFIX}{key}"), value.into());
    }

    /// Other programs put metadata in safetensors files too.
    pub(super) fn is_ours(&self) -> bool {
        self.0.contains_key(VERSION_KEY)
    }

    /// `known` is needed for a set with a user's own blocks, which its name alone does not define.
    /// So is `design`, for a user's own.
    pub(super) fn blueprint(
        &self,
        known: Option<&FeatureSet>,
        design: Option<&'static Design>,
    ) -> Result<Blueprint, Cause> {
        let version = self.text(VERSION_KEY)?;
        if version != VERSION.to_string() {
            return Err(Cause::Version {
                found: version.into(),
                known: VERSION,
            });
        }
        let blueprint = if self.0.contains_key(BULLET) {
            // The description has the inputs, whose names alone may not make a set.
            let is_factorized = self.text(FEATURES)?.contains('^');
            let mut blueprint = Blueprint::bullet(self.parse(BULLET)?, is_factorized)?;
            if let Ok(margins) = self.text(RAW_MARGINS) {
                blueprint.margins = Margins::from_json(margins);
            }
            blueprint
        } else {
            let name = self.text(GENERATION)?;
            let design = match design.filter(|design| design.name() == name) {
                Some(design) => design,
                None => self.parse::<Generation>(GENERATION)?.design(),
            };
            let mut blueprint =
                Blueprint::of_design(design, self.features(known)?, self.parse(L1)?)?;
            if HIDDEN_WIDTHS.iter().any(|&key| self.0.contains_key(key)) {
                let [l2, l3] = HIDDEN_WIDTHS.map(|key| self.parse(key));
                blueprint = blueprint.with_hidden_widths([l2?, l3?])?;
            }
            blueprint.with_ft_scale(self.parse(FT_SCALE)?)?
        };
        let [pair_gain, square_gain, input_ceiling, hidden_ceiling] =
            activations(&blueprint).map(|(key, usual)| {
                let value: f32 = self.parse(key)?;
                // A tail's floored divisor makes the usual gain a little more than 1.
                if (0.5..=usual.max(1.0)).contains(&value) {
                    Ok(value)
                } else {
                    Err(self.invalid(key, &"it must be from 0.5 to 1"))
                }
            });
        Ok(blueprint.with_activations(ActivationConstants {
            pair_gain: pair_gain?,
            square_gain: square_gain?,
            input_ceiling: input_ceiling?,
            hidden_ceiling: hidden_ceiling?,
        }))
    }

    pub(super) fn into_notes(self) -> BTreeMap<String, String> {
        let note =
            |(key, value): (String, _)| Some((key.strip_prefix(NOTE_PREFIX)?.to_owned(), value));
        self.0.into_iter().filter_map(note).collect()
    }

    fn features(&self, known: Option<&FeatureSet>) -> Result<Features, Cause> {
        let (name, held_word) = (self.text(FEATURES)?, self.text(FEATURE_WORD)?);
        match known.filter(|set| set.to_string() == name.replace('^', "") && word(set) == held_word)
        {
            Some(set) => {
                Features::marked_as(set, name).map_err(|error| self.invalid(FEATURES, &error))
            }
            None => self.parse(FEATURES),
        }
    }

    fn text(&self, key: &'static str) -> Result<&str, Cause> {
        self.0
            .get(key)
            .map(String::as_str)
            .ok_or(Cause::MissingField(key))
    }

    fn parse<T: FromStr<Err: Display>>(&self, key: &'static str) -> Result<T, Cause> {
        self.text(key)?
            .parse()
            .map_err(|error| self.invalid(key, &error))
    }

    fn invalid(&self, key: &'static str, cause: &dyn Display) -> Cause {
        Cause::Field {
            key,
            value: self.0[key].clone(),
            cause: cause.to_string(),
        }
    }
}

/// Each with its key.
fn activations(blueprint: &Blueprint) -> [(&'static str, f32); 4] {
    let constants = blueprint.activations();
    [
        ("pair_gain", constants.pair_gain),
        ("square_gain", constants.square_gain),
        ("input_ceiling", constants.input_ceiling),
        ("hidden_ceiling", constants.hidden_ceiling),
    ]
}

fn word(set: &FeatureSet) -> String {
    format!("{:08X}", set.word())
}
