//! Expected outputs, kept as the SHA-256 of their text.

use std::io::Read;

use anyhow::{Context, anyhow, bail, ensure};
use clap::ValueEnum;
use nnue_core::{Board, Evaluator, Network};
use nnue_train::text::{Lines, quote};
use sha2::{Digest, Sha256};

use crate::net::official::NetHash;
use crate::walks::{BuiltInWalk, Replay};

const STOCKFISH: &str = include_str!("../../../walks/digests.txt");
const HEADER: &str = "nnue-digests 1";
const MAX_ENTRIES: usize = 10_000;

/// The SHA-256 of a `psqt positional` line for each evaluation, in lower-case hex.
#[derive(PartialEq, Eq)]
pub(super) struct OutputDigest(String);

impl OutputDigest {
    pub(super) fn of(network: &Network, replay: &Replay) -> anyhow::Result<Self> {
        let mut sha256 = Sha256::new();
        let mut evaluator = Evaluator::new(network, &Board::start());
        replay.run::<true>(&mut evaluator, |evaluation| {
            let (psqt, positional) = (evaluation.psqt(), evaluation.positional());
            sha256.update(format!("{psqt} {positional}\n"));
        })?;
        Ok(Self(format!("{:x}", sha256.finalize())))
    }

    fn parse(digits: &str) -> anyhow::Result<Self> {
        ensure!(
            digits.len() == 64 && digits.bytes().all(|byte| byte.is_ascii_hexdigit()),
            "{} is not a SHA-256 of 64 hex digits",
            quote(digits)
        );
        Ok(Self(digits.to_ascii_lowercase()))
    }
}

/// What one net must give on one walk.
pub(super) struct Expected {
    pub(super) net: NetHash,
    pub(super) walk: BuiltInWalk,
    pub(super) digest: OutputDigest,
}

impl Expected {
    fn parse(line: &str) -> anyhow::Result<Self> {
        let [net, walk, digest] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            bail!("{} is not `NET WALK SHA-256`", quote(line));
        };
        Ok(Self {
            net: net.parse()?,
            walk: BuiltInWalk::from_str(walk, true)
                .map_err(|_| anyhow!("{} is not a built-in walk", quote(walk)))?,
            digest: OutputDigest::parse(digest)?,
        })
    }
}

/// What Stockfish's own code gives for the official nets.
pub(super) fn of_stockfish() -> anyhow::Result<Vec<Expected>> {
    read(Lines::new(STOCKFISH.as_bytes(), "the built-in digests"))
}

pub(super) fn read(mut lines: Lines<impl Read>) -> anyhow::Result<Vec<Expected>> {
    let name = lines.name().to_owned();
    let header = lines
        .next_line()?
        .map(|line| line.text().split_whitespace());
    ensure!(
        header.is_some_and(|words| words.eq(HEADER.split(' '))),
        "{name}: it does not start with `{HEADER}`"
    );
    let mut entries = Vec::new();
    while let Some(line) = lines.next_line()? {
        ensure!(
            entries.len() < MAX_ENTRIES,
            "{name}: it has more than {MAX_ENTRIES} digests"
        );
        let place = || format!("{name}, line {}", line.number());
        entries.push(Expected::parse(line.text()).with_context(place)?);
    }
    ensure!(!entries.is_empty(), "{name}: there is no digest in it");
    Ok(entries)
}
