//! `nnue-tools verify`.

mod digests;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use nnue_core::{Backend, Loader};
use nnue_train::text::Lines;
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use self::digests::{Expected, OutputDigest};
use crate::net;
use crate::net::official::{NetHash, cache_folder};
use crate::output::{counted, outln, warning};
use crate::walks::{BuiltInWalk, Replay};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A fetched net, such as sf19 [default: every net in the cache that has digests]
    #[arg(value_name = "NAME")]
    names: Vec<String>,

    /// Compare with these digests instead of Stockfish's
    #[arg(long, value_name = "FILE")]
    digests: Option<PathBuf>,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let expected = match &args.digests {
        Some(path) => digests::read(Lines::open(path)?)?,
        None => digests::of_stockfish()?,
    };
    let nets = if args.names.is_empty() {
        cached_nets(&expected)?
    } else {
        named_nets(&args.names, &expected)?
    };
    let mut replays = BTreeMap::new();
    for entry in &expected {
        if let Entry::Vacant(slot) = replays.entry(entry.walk) {
            slot.insert(Replay::built_in(entry.walk)?);
        }
    }

    let backends: Vec<Backend> = Backend::available().collect();
    let mut failures = 0;
    for &net in &nets {
        let bytes = read_intact(net)?;
        let entries: Vec<&Expected> = expected.iter().filter(|entry| entry.net == net).collect();
        let results: Vec<_> = (backends.par_iter())
            .map(|&backend| differing_walks(&bytes, backend, &entries, &replays))
            .collect();
        for (backend, differing) in backends.iter().zip(results) {
            let differing = differing.with_context(|| label(net))?;
            let verdict = if differing.is_empty() {
                "ok".into()
            } else {
                failures += 1;
                format!("DIFFERS on {}", differing.join(" and "))
            };
            outln!("{:14}{:14}{verdict}", label(net), backend.name())?;
        }
    }
    let checks = nets.len() * backends.len();
    ensure!(
        failures == 0,
        "the outputs differ in {failures} of {checks} checks"
    );
    Ok(outln!(
        "exact: {} on {}",
        counted(nets.len() as u64, "net", "nets"),
        counted(backends.len() as u64, "back end", "back ends")
    )?)
}

/// Warns of those that are left out.
fn cached_nets(expected: &[Expected]) -> anyhow::Result<Vec<NetHash>> {
    let folder = cache_folder()?;
    let (cached, missing): (Vec<_>, Vec<_>) = distinct(expected.iter().map(|entry| entry.net))
        .into_iter()
        .partition(|net| folder.join(net.file_name()).exists());
    let missing = missing.into_iter().map(label).collect::<Vec<_>>().join(" ");
    ensure!(
        !cached.is_empty(),
        "{} has no net to check; `nnue-tools fetch {missing}` downloads them",
        folder.display()
    );
    if !missing.is_empty() {
        warning!("some nets are not checked; `nnue-tools fetch {missing}` downloads them");
    }
    Ok(cached)
}

fn named_nets(names: &[String], expected: &[Expected]) -> anyhow::Result<Vec<NetHash>> {
    let known = |name: &String| {
        let net = name.parse()?;
        ensure!(
            expected.iter().any(|entry| entry.net == net),
            "there is no digest for {}",
            label(net)
        );
        Ok(net)
    };
    let nets: Vec<_> = names.iter().map(known).collect::<anyhow::Result<_>>()?;
    Ok(distinct(nets))
}

fn distinct(nets: impl IntoIterator<Item = NetHash>) -> Vec<NetHash> {
    let mut seen = Vec::new();
    for net in nets {
        if !seen.contains(&net) {
            seen.push(net);
        }
    }
    seen
}

/// Checks the hash, so that a damaged net is not taken for a fault of the build.
fn read_intact(net: NetHash) -> anyhow::Result<Vec<u8>> {
    let name = label(net);
    let source = net::named(name.as_ref())?;
    let bytes = source.read(&Loader::new())?.into_owned();
    ensure!(
        NetHash::of(&Sha256::digest(&bytes)) == net,
        "{source} does not match its hash; `nnue-tools fetch {name}` replaces it"
    );
    Ok(bytes)
}

fn differing_walks(
    net: &[u8],
    backend: Backend,
    entries: &[&Expected],
    replays: &BTreeMap<BuiltInWalk, Replay>,
) -> anyhow::Result<Vec<&'static str>> {
    let network = Loader::new().backend(backend).load(net)?;
    let mut differing = Vec::new();
    for entry in entries {
        if OutputDigest::of(&network, &replays[&entry.walk])? != entry.digest {
            differing.push(entry.walk.name());
        }
    }
    Ok(differing)
}

fn label(net: NetHash) -> String {
    net.name().map_or_else(|| net.to_string(), String::from)
}
