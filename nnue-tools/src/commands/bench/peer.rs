//! Another evaluator, run as `COMMAND NET WALK REPETITIONS`.

use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, ensure};
use nnue_train::text::quote;

use crate::program::Program;

/// What the peer says of one run.
pub(super) struct Claim {
    pub(super) ns_per_eval: f64,
    pub(super) checksum: i64,
    pub(super) load_ms: Option<f64>,
}

pub(super) fn run(
    peer: &Program,
    net: &Path,
    walk: &Path,
    repetitions: u32,
) -> anyhow::Result<Claim> {
    let mut command = peer.command();
    command
        .args([net, walk])
        .arg(repetitions.to_string())
        .stdin(Stdio::null());
    let output = command
        .output()
        .with_context(|| format!("cannot run the peer {peer}"))?;
    let printed = [output.stdout, output.stderr].join(&b'\n');
    let printed = String::from_utf8_lossy(&printed);
    let printed = printed.trim();
    let last_line = printed.lines().last().unwrap_or_default();
    ensure!(
        output.status.success(),
        "the peer failed ({}) after printing {}",
        output.status,
        quote(last_line)
    );
    parse(printed).with_context(|| {
        format!(
            "the peer printed {}, not `ns_per_eval N checksum N`",
            quote(printed)
        )
    })
}

fn parse(text: &str) -> Option<Claim> {
    let value = |key| {
        text.split_whitespace()
            .skip_while(|&word| word != key)
            .nth(1)
    };
    let time = |key| {
        value(key)?
            .parse()
            .ok()
            .filter(|time: &f64| time.is_finite() && *time > 0.0)
    };
    Some(Claim {
        ns_per_eval: time("ns_per_eval")?,
        checksum: value("checksum")?.parse().ok()?,
        load_ms: time("load_ms"),
    })
}
