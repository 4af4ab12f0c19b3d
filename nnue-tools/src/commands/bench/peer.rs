//! Another evaluator, run as a program.

use std::ffi::OsStr;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};
use nnue_train::text::quote;

use crate::program::Program;

const PLACEHOLDERS: [&str; 3] = ["{net}", "{walk}", "{repetitions}"];

pub(super) struct Peer<'a> {
    pub(super) program: &'a Program,
    pub(super) net: &'a Path,
    pub(super) walk: &'a Path,
    pub(super) repetitions: u32,
}

/// What the peer says of one run.
#[derive(Debug, PartialEq)]
pub(super) struct Claim {
    pub(super) ns_per_eval: f64,
    pub(super) checksum: i64,
    pub(super) load_ms: Option<f64>,
}

impl Peer<'_> {
    pub(super) fn run(&self) -> anyhow::Result<Claim> {
        let output = (self.command().stdin(Stdio::null()).output())
            .with_context(|| format!("cannot run the peer {}", self.program))?;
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

    /// The net, the walk and the repetitions go where placeholders ask for them, or else at the end.
    fn command(&self) -> Command {
        let given = self.program.command();
        let repetitions = self.repetitions.to_string();
        let values: [&OsStr; 3] = [self.net.as_ref(), self.walk.as_ref(), repetitions.as_ref()];
        let value_of = |word: &OsStr| {
            let index = PLACEHOLDERS.iter().position(|&name| name == word)?;
            Some(values[index])
        };
        let mut command = Command::new(given.get_program());
        command.args(given.get_args().map(|word| value_of(word).unwrap_or(word)));
        if given.get_args().all(|word| value_of(word).is_none()) {
            command.args(values);
        }
        command
    }
}

/// Takes the word after each key, in plain text or in JSON.
fn parse(text: &str) -> Option<Claim> {
    let value = |key| {
        text.split(|c: char| c.is_whitespace() || r#"{}":,"#.contains(c))
            .filter(|word| !word.is_empty())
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claim_is_plain_text_or_json() {
        let claim = Claim {
            ns_per_eval: 2.5,
            checksum: -7,
            load_ms: None,
        };
        for text in [
            "ready\nns_per_eval 2.5 checksum -7",
            r#"{"best_ns_per_eval":1,"checksum":-7,"ns_per_eval":2.5}"#,
        ] {
            assert_eq!(parse(text).as_ref(), Some(&claim), "{text}");
        }
        assert_eq!(parse("ns_per_eval 0 checksum 1"), None);
    }
}
