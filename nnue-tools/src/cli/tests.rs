//! Rules that hold for every command.

use std::collections::BTreeMap;

use clap::{Arg, Command};

use super::examples::EXAMPLES;
use super::{definition, parse, with_both_spellings};

/// The commands that do something, each with the words that name it.
fn leaves(parent: &Command, path: &str) -> Vec<(String, Command)> {
    if !parent.has_subcommands() {
        return vec![(path.trim().into(), parent.clone())];
    }
    let below = |command: &Command| leaves(command, &format!("{path} {}", command.get_name()));
    parent.get_subcommands().flat_map(below).collect()
}

fn shown_flags(command: &Command) -> impl Iterator<Item = &Arg> {
    command
        .get_arguments()
        .filter(|arg| !arg.is_hide_set() && !arg.is_positional())
}

fn value_name(flag: &Arg) -> String {
    flag.get_value_names()
        .map(|names| names[0].to_string())
        .unwrap_or_default()
}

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

#[test]
fn every_command_shows_an_example_that_parses() {
    for (path, mut command) in leaves(&definition(), "") {
        let help = command.render_help().to_string();
        assert!(help.contains(&format!("\n  nnue-tools {path} ")), "{path}");
    }
    for example in EXAMPLES {
        let words = shlex::split(&format!("nnue-tools {example}")).unwrap();
        assert!(
            parse(words.into_iter().map(Into::into)).is_ok(),
            "{example}"
        );
    }
}

#[test]
fn no_heading_has_more_than_twelve_flags() {
    for (path, command) in leaves(&definition(), "") {
        for heading in shown_flags(&command).map(Arg::get_help_heading) {
            let under = shown_flags(&command).filter(|it| it.get_help_heading() == heading);
            assert!(under.count() <= 12, "{path}: {heading:?}");
        }
    }
}

#[test]
fn a_flag_has_one_name_and_one_kind_of_value_in_all_commands() {
    let mut kinds = BTreeMap::new();
    for (path, command) in leaves(&definition(), "") {
        for flag in shown_flags(&command) {
            let name = flag.get_long().unwrap().to_owned();
            assert_eq!(
                flag.get_visible_aliases().unwrap_or_default(),
                [""; 0],
                "{path} --{name}"
            );
            // A walk is a file, and a shogi net has no name but its file's.
            let kind = value_name(flag)
                .replace("WALK", "FILE")
                .replace("NET", "FILE");
            let first = kinds.entry(name.clone()).or_insert_with(|| kind.clone());
            assert_eq!(*first, kind, "{path} --{name}");
        }
    }
}

#[test]
fn every_count_may_be_abbreviated() {
    let mut counts = 0;
    for (path, command) in leaves(&definition(), "") {
        let is_count = |flag: &&Arg| ["N", "PLIES", "EPOCHS"].contains(&&*value_name(flag));
        for flag in shown_flags(&command).filter(is_count) {
            let alone = Arg::new("count").value_parser(flag.get_value_parser().clone());
            let parsed = Command::new("tool")
                .arg(alone)
                .try_get_matches_from(["tool", "0.002k"]);
            assert!(parsed.is_ok(), "{path} --{}", flag.get_long().unwrap());
            counts += 1;
        }
    }
    assert!(counts > 20, "only {counts} flags were taken for counts");
}
