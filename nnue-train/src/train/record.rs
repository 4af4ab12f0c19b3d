//! The part of a saved run that is not tensors, and its JSON.

use std::io;

use serde::{Deserialize, Serialize};

use super::{Clock, Epoch, Error, Settings};
use crate::data::{Labelling, LoaderState};

/// Version 2 has more settings and state. They default to what version 1 did, so that is read too.
const VERSION: u32 = 2;

/// All that a run needs besides tensors. It has no times in it, so equal runs give equal files.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Record {
    pub(super) settings: Settings,
    pub(super) clock: Clock,
    pub(super) optimizer_steps: u64,
    /// The bits of the optimizer's variance, summed over the net.
    #[serde(default)]
    pub(super) variance_sum: u64,
    /// The bits of the noise that the last batch added to λ.
    #[serde(default)]
    pub(super) jitter: u64,
    /// The nets in the average.
    #[serde(default)]
    pub(super) averaged_epochs: u32,
    /// The bits of the error and the weight summed so far in this epoch.
    pub(super) tally: [u64; 2],
    pub(super) history: Vec<Epoch>,
    /// Each rank's place in the data.
    pub(super) places: Vec<LoaderState>,
    #[serde(default, skip_serializing_if = "Labelling::is_default")]
    pub(super) labelling: Labelling,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    run: T,
}

impl Record {
    pub(super) fn from_json(json: &str) -> Result<Self, Error> {
        let malformed = |error: serde_json::Error| Error::BadRun(error.to_string());
        let Versioned { version, run } =
            serde_json::from_str::<Versioned<serde_json::Value>>(json).map_err(malformed)?;
        if !(1..=VERSION).contains(&version) {
            return Err(Error::BadRun(format!(
                "it has version {version}, and this program reads versions 1 to {VERSION}"
            )));
        }
        Self::deserialize(run).map_err(malformed)
    }

    pub(super) fn to_json(&self) -> io::Result<String> {
        Ok(serde_json::to_string(&Versioned {
            version: VERSION,
            run: self,
        })?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Users hold checkpoints with such notes. A change of names or meaning needs a new [`VERSION`].
    #[test]
    fn a_record_of_version_1_loses_nothing() {
        let note = include_str!("tests/run-v1.json");
        let written = Record::from_json(note).unwrap().to_json().unwrap();
        let tree = |text: &str| serde_json::from_str::<serde_json::Value>(text).unwrap();
        assert_holds(&tree(&written)["run"], &tree(note)["run"]);
    }

    fn assert_holds(whole: &serde_json::Value, part: &serde_json::Value) {
        match part.as_object() {
            Some(fields) => (fields.iter()).for_each(|(key, it)| assert_holds(&whole[key], it)),
            None => assert_eq!(whole, part),
        }
    }
}
