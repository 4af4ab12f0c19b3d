//! The top of the command line: parsing, alternative spellings and usage errors.

use std::fmt;

use clap::{CommandFactory, FromArgMatches, Parser};

use crate::commands::Command;

/// Evaluate, inspect, convert and train NNUE networks.
#[derive(Parser)]
#[command(
    name = "nnue-tools",
    version,
    after_help = "Flags and commands may be spelt with `-` or `_`. As a file, `-` is standard input."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

/// The whole command line, as help and completions show it.
pub(crate) fn definition() -> clap::Command {
    with_both_spellings(Cli::command())
}

/// Parses the process's arguments. Exits with status 2 on bad usage.
pub(crate) fn parse() -> Command {
    Cli::from_arg_matches(&definition().get_matches())
        .unwrap_or_else(|error| error.exit())
        .command
}

/// Arguments that parse one by one but make no sense together. Exits with status 2.
#[derive(Debug)]
pub(crate) struct UsageError(pub(crate) String);

impl fmt::Display for UsageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for UsageError {}

/// Lets every long flag and subcommand be written with `-` or `_`: nnue-pytorch mixes the two.
fn with_both_spellings(command: clap::Command) -> clap::Command {
    let aliases = other_spellings(command.get_all_aliases().chain([command.get_name()]));
    command
        .aliases(aliases)
        .mut_args(|arg| {
            let names = arg.get_all_aliases().into_iter().flatten();
            let aliases = other_spellings(names.chain(arg.get_long()));
            arg.aliases(aliases)
        })
        .mut_subcommands(with_both_spellings)
}

/// Every mix of `-` and `_` in `names` that is not among them already.
fn other_spellings<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let names: Vec<&str> = names.collect();
    let mut spellings: Vec<String> = names.iter().flat_map(|name| spellings(name)).collect();
    spellings.retain(|spelling| !names.contains(&spelling.as_str()));
    spellings.sort();
    spellings.dedup();
    spellings
}

fn spellings(name: &str) -> Vec<String> {
    match name.split_once(['-', '_']) {
        None => vec![name.to_owned()],
        Some((word, rest)) => spellings(rest)
            .iter()
            .flat_map(|rest| [format!("{word}-{rest}"), format!("{word}_{rest}")])
            .collect(),
    }
}

#[cfg(test)]
mod tests {
    use clap::Arg;

    use super::*;

    #[test]
    fn the_definition_is_consistent() {
        definition().debug_assert();
    }

    #[test]
    fn hyphens_and_underscores_are_interchangeable() {
        let flag = Arg::new("dir").long("default-root_dir").alias("out-dir");
        let command = with_both_spellings(
            clap::Command::new("tool").subcommand(clap::Command::new("find-perm").arg(flag)),
        );
        for line in [
            ["tool", "find-perm", "--default-root-dir", "a_b-c"],
            ["tool", "find_perm", "--default_root_dir", "a_b-c"],
            ["tool", "find_perm", "--default_root-dir", "a_b-c"],
            ["tool", "find_perm", "--out_dir", "a_b-c"],
        ] {
            let matches = command.clone().try_get_matches_from(line).unwrap();
            let matches = matches.subcommand_matches("find-perm").unwrap();
            assert_eq!(matches.get_one::<String>("dir").unwrap(), "a_b-c");
        }
    }
}
