//! Where the conformance tests find real nets and expected outputs.

use std::{env, fs, path::PathBuf, process::Command};

use nnue_core::{Backend, architecture::ReleasedNet};

use crate::walk::{self, Walk};

/// The short name of each official net, and the hash in its file name.
pub fn official_nets() -> impl Iterator<Item = (&'static str, &'static str)> {
    ReleasedNet::ALL
        .iter()
        .filter_map(|net| Some((net.name(), net.hash()?)))
}

/// An official net in `$NNUE_NETS`, or else in `~/.cache/nnue-nets`, if it is there.
pub fn find_net(name: &str) -> Option<PathBuf> {
    let official = official_nets().find(|(official, _)| *official == name);
    let (_, hash) = official.unwrap_or_else(|| panic!("{name} is not an official net"));
    let folder =
        folder_in("NNUE_NETS").or_else(|| Some(env::home_dir()?.join(".cache/nnue-nets")))?;
    Some(folder.join(format!("nn-{hash}.nnue"))).filter(|path| path.exists())
}

/// As [`find_net`], but a missing net fails the test.
pub fn net(name: &str) -> PathBuf {
    find_net(name).unwrap_or_else(|| {
        panic!("the net {name} is missing: set NNUE_NETS, or run `nnue-tools fetch {name}`")
    })
}

/// A file under `$NNUE_FIXTURES`, such as `golden/search.walk`, if it is there.
pub fn find_path(name: &str) -> Option<PathBuf> {
    Some(folder_in("NNUE_FIXTURES")?.join(name)).filter(|path| path.exists())
}

/// As [`find_path`], but a missing file fails the test.
pub fn path(name: &str) -> PathBuf {
    find_path(name).unwrap_or_else(|| {
        panic!("the fixture {name} is missing: set NNUE_FIXTURES to the folder's absolute path")
    })
}

/// A fixture's text.
pub fn text(name: &str) -> String {
    fs::read_to_string(path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// The folders under `engines` that have a net, or under `engines/random` a layout, in order.
pub fn engines(parent: &str) -> Vec<String> {
    let entries = path(&format!("engines/{parent}")).read_dir().unwrap();
    let folders = entries.map(|entry| entry.unwrap().path());
    let mut names: Vec<_> = folders
        .filter(|folder| folder.join("net.spec").exists())
        .map(|folder| format!("{parent}{}", folder.file_name().unwrap().display()))
        .collect();
    names.sort();
    names
}

/// An engine's trained net, or under `random/` the seeded weights that the engine was given.
pub fn engine_net(name: &str) -> Vec<u8> {
    if !name.starts_with("random/") {
        return fs::read(path(&format!("engines/{name}/net.bin"))).unwrap();
    }
    let mut writer = Command::new("python3");
    writer.arg(path("bin/random-engine-net"));
    writer.arg(path(&format!("engines/{name}/net.spec")));
    let output = writer.arg("/dev/stdout").output().expect("python3");
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "random-engine-net: {complaint}");
    output.stdout
}

/// The walks of `positions.fen`, `stress.walk` or `search.walk`.
pub fn golden_walks(name: &str) -> Vec<Walk> {
    walk::parse(&text(&format!("golden/{name}")))
}

/// The back ends named in `NNUE_TEST_BACKENDS`, which saves time under an emulator, or else all that run here.
pub fn backends() -> Vec<Backend> {
    match env::var("NNUE_TEST_BACKENDS") {
        Ok(names) => names.split(',').map(|name| name.parse().unwrap()).collect(),
        Err(_) => Backend::available().collect(),
    }
}

/// What Stockfish gives for `search.walk`.
#[derive(Debug, PartialEq, Eq)]
pub struct SearchSummary {
    /// The number of evaluations.
    pub evaluations: usize,
    /// The sum of all `psqt + positional`.
    pub checksum: i64,
    /// The SHA-256 of the output text, in hexadecimal.
    pub sha256: String,
}

/// An official net's row of `search.tsv`.
pub fn search_summary(net: &str) -> SearchSummary {
    let summary = text("golden/search.tsv").lines().find_map(|line| {
        let mut fields = line.strip_prefix(net)?.strip_prefix('\t')?.split('\t');
        Some(SearchSummary {
            evaluations: fields.next()?.parse().ok()?,
            checksum: fields.next()?.parse().ok()?,
            sha256: fields.next()?.to_owned(),
        })
    });
    summary.unwrap_or_else(|| panic!("search.tsv has no row for {net}"))
}

fn folder_in(variable: &str) -> Option<PathBuf> {
    env::var_os(variable)
        .filter(|folder| !folder.is_empty())
        .map(PathBuf::from)
}
