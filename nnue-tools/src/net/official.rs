//! Stockfish's nets by name, and the folder that they are cached in.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, bail};
use nnue_core::architecture::ReleasedNet;
use nnue_train::text::quote;

/// The names that [`ReleasedNet`] gives no hash, since it lists only nets that are checked.
const FURTHER_NETS: [(&str, NetHash); 7] = [
    ("sf13", NetHash(0x62ef_826d_1a6d)),
    ("sf14-release", NetHash(0x3475_407d_c199)),
    ("sf16.1", NetHash(0xb1a5_7edb_ea57)),
    ("sf16.1-small", NetHash(0xbaff_1ede_1f90)),
    ("sf17", NetHash(0x1111_cefa_1111)),
    ("sf17.1-small", NetHash(0x37f1_8f62_d772)),
    ("sf18-small", NetHash(0x37f1_8f62_d772)),
];

/// The nets of each release, in the order of their names.
pub(crate) fn named_nets() -> impl Iterator<Item = (&'static str, NetHash)> {
    let named = |net: &ReleasedNet| Some((net.name(), NetHash::from_hex(net.hash()?)?));
    let mut nets: Vec<_> = ReleasedNet::ALL
        .iter()
        .filter_map(named)
        .chain(FURTHER_NETS)
        .collect();
    nets.sort_by_key(|&(name, _)| name);
    nets.into_iter()
}

/// What a name does not say about its net.
pub(crate) fn remark(name: &str) -> Option<&'static str> {
    (name == "sf14").then_some("the development net just after 14")
}

/// The first 12 hex digits of a net's SHA-256, which Stockfish names the file after.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NetHash(u64);

impl NetHash {
    pub(crate) fn of(sha256: &[u8]) -> Self {
        Self(
            sha256[..6]
                .iter()
                .fold(0, |hash, &byte| hash << 8 | byte as u64),
        )
    }

    /// The hash that a file named `nn-<12 hex digits>.nnue` claims to have.
    pub(crate) fn claimed_by(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_str()?;
        Self::from_hex(name.strip_prefix("nn-")?.strip_suffix(".nnue")?)
    }

    fn from_hex(digits: &str) -> Option<Self> {
        let is_hex = digits.len() == 12 && digits.bytes().all(|byte| byte.is_ascii_hexdigit());
        u64::from_str_radix(digits, 16)
            .ok()
            .filter(|_| is_hex)
            .map(Self)
    }

    /// The short name, such as `sf17.1`, if the net has one.
    pub(crate) fn name(self) -> Option<&'static str> {
        named_nets().find_map(|(name, hash)| (hash == self).then_some(name))
    }

    pub(crate) fn file_name(self) -> String {
        format!("nn-{self}.nnue")
    }
}

impl fmt::Display for NetHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:012x}", self.0)
    }
}

/// Reads a short name, a hash or a file name.
impl FromStr for NetHash {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let name = text.trim().to_ascii_lowercase().replace('_', "-");
        let digits = name.trim_start_matches("nn-").trim_end_matches(".nnue");
        let named = named_nets().find_map(|(known, hash)| (known == name).then_some(hash));
        let Some(hash) = named.or_else(|| Self::from_hex(digits)) else {
            let choices = named_nets().map(|(name, _)| name);
            let choices = choices.collect::<Vec<_>>().join(", ");
            bail!(
                "{} is neither a hash of 12 hex digits nor one of {choices}",
                quote(text)
            );
        };
        Ok(hash)
    }
}

/// `$NNUE_NETS`, or else `~/.cache/nnue-nets`.
pub(crate) fn cache_folder() -> anyhow::Result<PathBuf> {
    let chosen = std::env::var_os("NNUE_NETS").filter(|folder| !folder.is_empty());
    (chosen.map(PathBuf::from))
        .or_else(|| Some(std::env::home_dir()?.join(".cache/nnue-nets")))
        .context("there is no home folder to keep nets in; set NNUE_NETS")
}
