//! Holds the command line against `released-0.1.0.txt`, whose header explains its columns.

use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, ArgMatches, Command, FromArgMatches};
use nnue_core::{Backend, BulletSpec, FtScale, Generation};
use nnue_train::data::Format;
use nnue_train::features::Features;
use nnue_train::train::{Compute, Loss, Optimizer, Schedule};

use super::{Cli, definition};

const RELEASED: &str = include_str!("released-0.1.0.txt");

type Row = [&'static str; 6];

/// The list is never edited, so a field with a new name goes here: command, old name, new name.
const RENAMED: &[(&str, &str, &str)] = &[
    ("cross-check", "count", "positions"),
    ("ftperm gather", "count", "positions"),
    ("ftperm gather", "games", "split"),
    ("ftperm gather", "out", "output"),
    ("ftperm find-perm", "out", "output"),
    ("ftperm find-perm", "data", "activations"),
    ("ftperm eval-perm", "data", "activations"),
];

/// What `arg` was parsed into, without spaces. Several values are joined by `;`.
fn meaning(matches: &ArgMatches, arg: &Arg) -> String {
    let id = arg.get_id().as_str();
    macro_rules! show {
        ($format:literal: $($type:ty),*) => {$(
            if let Ok(Some(values)) = matches.try_get_many::<$type>(id) {
                let values: Vec<_> = values.map(|value| format!($format, value)).collect();
                return values.join(";").replace([' ', '"'], "");
            }
        )*};
    }
    show!("{}": bool, u8, u16, u32, u64, usize, NonZeroU64, i32, i64, f32, f64, String);
    show!("{}": Backend, BulletSpec, Features, FtScale, Generation);
    show!("{:?}": PathBuf, Duration, Compute, Format, Loss, Optimizer, Schedule);
    // The other types are private. A choice goes by its main name, and the rest as they were typed.
    let text = matches
        .get_raw(id)
        .and_then(Iterator::last)
        .unwrap_or_default()
        .to_string_lossy();
    let choices = arg.get_possible_values();
    let choice = choices.iter().find(|choice| choice.matches(&text, true));
    choice.map_or(&*text, |choice| choice.get_name()).into()
}

/// One command of the list, and today's definition to try its lines on.
struct Trial<'a> {
    definition: &'a mut Command,
    path: &'a str,
}

impl Trial<'_> {
    fn field<'a>(&self, released: &'a str) -> &'a str {
        let renamed = RENAMED
            .iter()
            .find(|it| (it.0, it.1) == (self.path, released));
        renamed.map_or(released, |it| it.2)
    }

    /// Checks that the words of `line` parse, and give `field` the value `expected`.
    fn expect(&mut self, line: &str, field: &str, expected: &str) -> Result<(), String> {
        let words = ["nnue-tools"].into_iter().chain(line.split_whitespace());
        let parsed = self.definition.try_get_matches_from_mut(words);
        let all = parsed.map_err(|error| format!("`{line}`: {error}"))?;
        Cli::from_arg_matches(&all).map_err(|error| format!("`{line}`: {error}"))?;
        let leaf = self
            .path
            .split(' ')
            .try_fold(&all, |it, name| it.subcommand_matches(name));
        let leaf = leaf.ok_or_else(|| format!("`{line}` runs another command"))?;
        let found = meaning(leaf, self.arg(field)?.1);
        if found == expected {
            return Ok(());
        }
        Err(format!(
            "`{line}` makes {field} `{found}`, not `{expected}`"
        ))
    }

    fn arg(&self, field: &str) -> Result<(&Command, &Arg), String> {
        let mut names = self.path.split(' ');
        let command = names.try_fold(&*self.definition, |it, name| it.find_subcommand(name));
        let arg = command.and_then(|it| it.get_arguments().find(|arg| arg.get_id() == field));
        command
            .zip(arg)
            .ok_or_else(|| format!("{} has no {field}", self.path))
    }

    fn check(&mut self, base: &str, rows: &[Row]) -> Result<(), String> {
        let path = self.path;
        let mut excluded = BTreeMap::new();
        for &[field, names, default, values, excludes, context] in rows {
            let field = self.field(field);
            let others: Vec<_> = excludes.split(' ').map(|it| self.field(it)).collect();
            excluded.insert(field, others);
            if default != "required" {
                self.expect(&format!("{path} {base}"), field, default)?;
            }
            let context = if context.contains("{}") {
                context.into()
            } else {
                format!("{base} {context} {{}}")
            };
            for (name, value) in names
                .split(' ')
                .flat_map(|name| values.split(' ').map(move |value| (name, value)))
            {
                let (text, expected) = value.split_once("=>").unwrap_or((value, value));
                for (path, name) in [
                    (path.into(), name.into()),
                    (underscored(path), underscored(name)),
                ] {
                    let text = text.replace(';', " ").replace('&', &format!(" {name} "));
                    let words = context.replace("{}", &format!("{name} {text}"));
                    self.expect(&format!("{path} {words}"), field, expected)?;
                }
            }
        }
        for (&field, others) in &excluded {
            let (command, arg) = self.arg(field)?;
            for other in command
                .get_arg_conflicts_with(arg)
                .iter()
                .map(|it| it.get_id().as_str())
            {
                if !others.contains(&other)
                    && excluded.get(other).is_some_and(|it| !it.contains(&field))
                {
                    return Err(format!("{path}: {field} now excludes {other}"));
                }
            }
        }
        Ok(())
    }
}

fn underscored(name: &str) -> String {
    let word = name.trim_start_matches('-');
    name[..name.len() - word.len()].to_owned() + &word.replace('-', "_")
}

/// Each section's title, and the rest of it.
fn sections() -> impl Iterator<Item = (&'static str, &'static str)> {
    let titled = |section: &'static str| section.split_once('\n').unwrap();
    RELEASED.split("\n$ ").skip(1).map(titled)
}

/// Each command's path, the words that it needs, and its section.
fn commands() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    sections().filter_map(|(title, body)| {
        let (path, base) = title.split_once(':')?;
        Some((path, base, body))
    })
}

/// The rows of a section, with those that it includes.
fn rows(body: &'static str) -> Vec<Row> {
    let expand = |line: &'static str| {
        if let Some((_, included)) = sections().find(|(title, _)| title.trim() == line) {
            return rows(included);
        }
        let columns: Vec<_> = line.split('|').map(str::trim).collect();
        vec![columns.try_into().unwrap()]
    };
    let is_row = |line: &&str| !line.is_empty() && !line.starts_with('#');
    body.lines().filter(is_row).flat_map(expand).collect()
}

/// The first thing that is broken in each command of the list that starts with `only`.
fn broken(mut definition: Command, only: &str) -> Vec<String> {
    let check = |(path, base, body)| {
        let definition = &mut definition;
        Trial { definition, path }.check(base, &rows(body)).err()
    };
    let chosen = commands().filter(|(path, ..)| path.starts_with(only));
    chosen.filter_map(check).collect()
}

#[test]
fn every_released_command_line_means_the_same() {
    assert_eq!(commands().count(), 21);
    assert_eq!(broken(definition(), ""), [""; 0]);
}

#[test]
fn each_kind_of_break_is_found() {
    type Change = fn(Arg) -> Arg;
    let changes: [(&str, Change, &str); 8] = [
        ("output", |arg| arg.short(None), "-o x`"),
        ("output", |arg| arg.alias(None), "--out x`"),
        ("temp_dir", |arg| arg.alias(None), "--temp_dir x`"),
        (
            "seed",
            |arg| arg.default_value("1"),
            "makes seed `1`, not `0`",
        ),
        (
            "seed",
            |arg| arg.value_parser(clap::value_parser!(u64).range(..9)),
            "not in 0..9",
        ),
        (
            "memory",
            |arg| arg.value_parser(crate::flags::count::<usize>),
            "`1000000000`, not `1073741824`",
        ),
        ("to", |arg| arg.required(true), "required"),
        (
            "seed",
            |arg| arg.conflicts_with("to"),
            "seed now excludes to",
        ),
    ];
    for (field, change, complaint) in changes {
        let in_data =
            |data: Command| data.mut_subcommand("shuffle", |it| it.mut_arg(field, change));
        let found = broken(definition().mut_subcommand("data", in_data), "data shuffle");
        assert!(found.concat().contains(complaint), "{complaint}: {found:?}");
    }
}
