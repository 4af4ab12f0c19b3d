//! `nnue-tools fetch`.

use std::env;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use nnue_train::output::AtomicFile;
use sha2::{Digest, Sha256};
use ureq::tls::{PemItem, RootCerts, TlsConfig};

use crate::error::describe;
use crate::net::official::{NetHash, cache_folder, named_nets, remark};
use crate::output::{Printable, note, outln, warning};
use crate::progress::{Progress, Unit};

/// Tried in this order.
const SERVERS: [&str; 2] = [
    "https://tests.stockfishchess.org/api/nn",
    "https://github.com/official-stockfish/networks/raw/master",
];
/// Ten times the largest net so far.
const MAX_BYTES: u64 = 1 << 30;
const MAX_PEM_BYTES: u64 = 1 << 24;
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
        let remark = remark(name).map(|text| format!("  ({text})"));
        outln!("{name:14}{file}{cached}{}", remark.unwrap_or_default())?;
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
        .proxy(proxy()?)
        .tls_config(TlsConfig::builder().root_certs(trusted_roots()?).build())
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

/// A proxy that cannot be understood is an error: going round it may be just what is not wanted.
fn proxy() -> anyhow::Result<Option<ureq::Proxy>> {
    let proxy = ureq::Proxy::try_from_env();
    let names = ["ALL_PROXY", "HTTPS_PROXY", "HTTP_PROXY"].into_iter();
    let given = (names.flat_map(|name| [name.to_owned(), name.to_lowercase()]))
        .find(|name| env::var_os(name).is_some_and(|value| !value.is_empty()));
    if let (None, Some(name)) = (&proxy, given) {
        // The value may hold a password.
        bail!("{name} is not a proxy's address, such as http://HOST:PORT or socks5h://HOST:PORT");
    }
    Ok(proxy)
}

/// The certificates in `SSL_CERT_FILE`, or else Mozilla's.
fn trusted_roots() -> anyhow::Result<RootCerts> {
    let Some(path) = env::var_os("SSL_CERT_FILE").filter(|path| !path.is_empty()) else {
        return Ok(RootCerts::WebPki);
    };
    let read = || {
        let mut pem = Vec::new();
        File::open(&path)?
            .take(MAX_PEM_BYTES + 1)
            .read_to_end(&mut pem)?;
        ensure!(
            pem.len() as u64 <= MAX_PEM_BYTES,
            "it is over the limit of {MAX_PEM_BYTES} bytes"
        );
        let mut roots = Vec::new();
        for item in ureq::tls::parse_pem(pem.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&pem)) {
            if let PemItem::Certificate(root) = item? {
                roots.push(root);
            }
        }
        ensure!(!roots.is_empty(), "it holds no certificate in PEM form");
        Ok(RootCerts::new_with_certs(&roots))
    };
    read().with_context(|| format!("SSL_CERT_FILE is {}", path.display()))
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
