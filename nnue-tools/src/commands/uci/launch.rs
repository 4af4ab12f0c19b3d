//! How GUIs and testing frameworks start an engine: with no argument, or with commands as arguments.

use std::ffi::OsString;
use std::io::{self, IsTerminal};

use super::input::next_line;

/// The commands that are not also commands of the program.
const OWN_COMMANDS: [&str; 7] = [
    "genfens",
    "go",
    "isready",
    "position",
    "quit",
    "setoption",
    "ucinewgame",
];
const SHARED_COMMANDS: [&str; 3] = ["bench", "eval", "uci"];
/// A GUI may try another protocol first.
const MAX_FOREIGN_LINES: usize = 16;

fn first_word(text: &str) -> &str {
    text.split_whitespace().next().unwrap_or_default()
}

fn is_command(text: &str) -> bool {
    OWN_COMMANDS.contains(&first_word(text)) || SHARED_COMMANDS.contains(&first_word(text))
}

/// Takes the first UCI command from standard input, if a program is there and sends one.
pub(crate) fn await_greeting() -> Option<String> {
    let mut input = io::stdin().lock();
    if input.is_terminal() {
        return None;
    }
    let mut lines = (0..MAX_FOREIGN_LINES).map_while(|_| next_line(&mut input).ok().flatten());
    lines.find(|line| is_command(line))
}

/// Whether the program's arguments are meant for the engine.
pub(crate) fn are_commands(arguments: &[OsString]) -> bool {
    let mut words = arguments
        .iter()
        .map_while(|text| text.to_str())
        .flat_map(str::split_whitespace);
    match words.next() {
        // The program's own `bench` takes only flags.
        Some("bench") => words
            .next()
            .is_some_and(|word| word == "quit" || word.parse::<u64>().is_ok()),
        Some(word) => OWN_COMMANDS.contains(&word),
        None => false,
    }
}

/// The arguments as lines, if there are any. A command may be one argument or several.
///
/// `quit` is left out with all that follows, so that it cuts nothing short.
pub(super) fn script(arguments: &[String]) -> Option<String> {
    let mut script = String::new();
    for argument in arguments {
        let starts_line = is_command(argument) && !script.ends_with(" value");
        if starts_line && first_word(argument) == "quit" {
            return Some(script);
        }
        script.push(if starts_line { '\n' } else { ' ' });
        script.push_str(argument);
    }
    Some(script).filter(|script| !script.trim().is_empty())
}
