//! `nnue-tools fetch`.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use nnue_train::output::AtomicFile;
use sha2::{Digest, Sha256};

use crate::error::describe;
use crate::net::official::{NetHash, cache_folder, named_nets};
use crate::output::{Printable, note, outln, warning};
use crate::progress::{Progress, Unit};

/// Tried in this order.
const SERVERS: [&str; 2] = [
    "https://tests.stockfishchess.org/api/nn",
    "https://github.com/official-stockfish/networks/raw/master",
];
/// Ten times the largest net so far.
const MAX_BYTES: u64 = 1 << 30;
const ANSWER_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
#[command(after_help = "Nets are kept in $NNUE_NETS, or else in ~/.cache/nnue-nets.")]
pub(crate) struct Args {
    /// A name such as sf17.1, or the 12 hex digits in a net's file name
    #[arg(value_name = "NAME", required_unless_present = "list")]
    names: Vec<String>,

    /// List the known names instead, and whether each is in the cache
    #[arg(long, conflicts_with = "names")]
    list: bool,

    /// Download from this folder (or .nnue file) instead of Stockfish's servers; repeat for fallbacks
    #[arg(long = "url", value_name = "URL")]
    urls: Vec<String>,

    /// Give up on a server whose download takes longer than this
    #[arg(long, value_name = "SECONDS", default_value_t = 900, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let folder = cache_folder()?;
    if args.list {
        return list(&folder);
    }
    let hashes: Vec<NetHash> = args
        .names
        .iter()
        .map(|name| name.parse())
        .collect::<Result<_, _>>()?;
    fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    for hash in hashes {
        let path = folder.join(hash.file_name());
        if !is_intact(&path, hash)? {
            fetch(args, hash, &path)?;
        }
        outln!("{}", Printable(&path.to_string_lossy()))?;
    }
    Ok(())
}

fn list(folder: &Path) -> anyhow::Result<()> {
    for (name, hash) in named_nets() {
        let file = hash.file_name();
        let cached = if folder.join(&file).is_file() {
            "  cached"
        } else {
            ""
        };
        outln!("{name:12}{file}{cached}")?;
    }
    Ok(())
}

fn is_intact(path: &Path, expected: NetHash) -> anyhow::Result<bool> {
    if !path.exists() {
        return Ok(false);
    }
    let mut sha256 = Sha256::new();
    File::open(path)
        .and_then(|mut file| io::copy(&mut file, &mut sha256))
        .with_context(|| format!("cannot read {}", path.display()))?;
    let intact = NetHash::of(&sha256.finalize()) == expected;
    if !intact {
        warning!(
            "{} does not match its hash; fetching it again",
            path.display()
        );
    }
    Ok(intact)
}

fn fetch(args: &Args, hash: NetHash, path: &Path) -> anyhow::Result<()> {
    let timeout = Duration::from_secs(args.timeout.into());
    // It fails only if there is one already.
    #[expect(deprecated, reason = "nets are public: no need for post-quantum keys")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let agent = ureq::Agent::config_builder()
        .user_agent(concat!("nnue-tools/", env!("CARGO_PKG_VERSION")))
        .timeout_connect(Some(ANSWER_TIMEOUT))
        .timeout_recv_response(Some(ANSWER_TIMEOUT))
        .timeout_global(Some(timeout))
        .build()
        .new_agent();
    for url in urls(&args.urls, hash) {
        let mut file = AtomicFile::create(path)?;
        note!("fetching {url}");
        match download(&agent, &url, hash, &mut file) {
            Ok(()) => return Ok(file.commit()?),
            Err(error) => warning!("{url}: {}", describe(&error)),
        }
    }
    bail!("could not fetch {}", hash.file_name())
}

fn urls(chosen: &[String], hash: NetHash) -> Vec<String> {
    let defaults = SERVERS.map(String::from);
    let servers = if chosen.is_empty() { &defaults } else { chosen };
    let locate = |server: &String| match server.strip_suffix(".nnue") {
        Some(_) => server.clone(),
        None => format!("{}/{}", server.trim_end_matches('/'), hash.file_name()),
    };
    servers.iter().map(locate).collect()
}

fn download(
    agent: &ureq::Agent,
    url: &str,
    expected: NetHash,
    file: &mut impl Write,
) -> anyhow::Result<()> {
    let body = agent.get(url).call()?.into_body();
    let announced = body.content_length();
    let within_limit = |bytes| {
        ensure!(
            bytes <= MAX_BYTES,
            "the download is over the limit of {MAX_BYTES} bytes"
        );
        Ok(())
    };
    within_limit(announced.unwrap_or(0))?;

    let progress = Progress::new(&expected.file_name(), Unit::Bytes, announced);
    let mut body = body.into_reader();
    let (mut sha256, mut received) = (Sha256::new(), 0);
    let mut buffer = vec![0; 1 << 16];
    loop {
        let count = body
            .read(&mut buffer)
            .with_context(|| format!("the download broke off after {received} bytes"))?;
        if count == 0 {
            break;
        }
        received += count as u64;
        within_limit(received)?;
        sha256.update(&buffer[..count]);
        file.write_all(&buffer[..count])?;
        progress.set_position(received);
    }
    let actual = NetHash::of(&sha256.finalize());
    ensure!(
        actual == expected,
        "the SHA-256 of the {received} bytes received starts with {actual}, not {expected}"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_net_server_comes_before_the_mirror() {
        assert_eq!(
            urls(&[], "sf17.1".parse().unwrap()),
            [
                "https://tests.stockfishchess.org/api/nn/nn-1c0000000000.nnue",
                "https://github.com/official-stockfish/networks/raw/master/nn-1c0000000000.nnue",
            ]
        );
    }
}
