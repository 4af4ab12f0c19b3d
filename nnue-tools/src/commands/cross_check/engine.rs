//! Asks a UCI engine for its static evaluations.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use nnue_core::Board;
use nnue_train::text::quote;

use crate::program::Program;

// An engine that never stops printing must not fill memory.
const MAX_LINE_BYTES: u64 = 1 << 12;
const MAX_ANSWER_LINES: usize = 1 << 12;

/// A running engine. Dropping it ends the process.
pub(super) struct Engine {
    process: Child,
    commands: ChildStdin,
    lines: Receiver<String>,
    patience: Duration,
}

impl Engine {
    /// Starts the engine, and has it load `net`.
    pub(super) fn start(program: &Program, net: &Path, patience: Duration) -> anyhow::Result<Self> {
        let net = std::path::absolute(net)?;
        let net = net.to_str().filter(|net| !net.contains(char::is_control));
        let net =
            net.context("UCI cannot pass on the net's path, which is not one line of text")?;

        let mut process = program
            .command()
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .context("cannot start it")?;
        let commands = process.stdin.take().expect("standard input is piped");
        let lines = read_lines(process.stdout.take().expect("standard output is piped"));
        let mut engine = Self {
            process,
            commands,
            lines,
            patience,
        };

        let greeting = engine.ask("uci", "uciok")?;
        let has_option = |name| {
            greeting
                .iter()
                .any(|line| line.starts_with(&format!("option name {name} type")))
        };
        ensure!(
            has_option("EvalFile"),
            "it has no EvalFile option, so it cannot be given the net"
        );
        let switch = if has_option("Use NNUE") {
            "setoption name Use NNUE value true\n"
        } else {
            ""
        };
        engine.ask(
            &format!("{switch}setoption name EvalFile value {net}\nisready"),
            "readyok",
        )?;
        Ok(engine)
    }

    /// The net's evaluation in pawns, for White.
    pub(super) fn evaluate(&mut self, board: &Board) -> anyhow::Result<f64> {
        let answer = self.ask(
            &format!("position fen {board} - - 0 1\neval\nisready"),
            "readyok",
        )?;
        answer.iter().find_map(|line| pawns(line)).with_context(|| {
            format!(
                "its `eval` printed no line like `NNUE evaluation +0.25 (white side)`{}",
                last_words(&answer)
            )
        })
    }

    /// Sends commands, and collects the lines that come before `end`.
    fn ask(&mut self, commands: &str, end: &str) -> anyhow::Result<Vec<String>> {
        // If the engine has gone, what it printed says more than the broken pipe.
        let _ = self.commands.write_all(format!("{commands}\n").as_bytes());
        let (asked, mut answer) = (Instant::now(), Vec::new());
        while answer.len() < MAX_ANSWER_LINES {
            match self
                .lines
                .recv_timeout(self.patience.saturating_sub(asked.elapsed()))
            {
                Ok(line) if line == end => return Ok(answer),
                Ok(line) => answer.push(line),
                Err(RecvTimeoutError::Timeout) => {
                    bail!("it did not say `{end}` within {:?}", self.patience)
                }
                Err(RecvTimeoutError::Disconnected) => {
                    bail!("it ended before `{end}`{}", last_words(&answer))
                }
            }
        }
        bail!("it printed {MAX_ANSWER_LINES} lines without `{end}`")
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        // `quit` also reaches an engine behind a script. Failures mean that it has gone already.
        let _ = self.commands.write_all(b"quit\n");
        let _ = self.lines.recv_timeout(Duration::from_millis(200));
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// Reads on a thread of its own, because a read cannot time out.
fn read_lines(output: impl Read + Send + 'static) -> Receiver<String> {
    let (sender, receiver) = mpsc::sync_channel(MAX_ANSWER_LINES);
    std::thread::spawn(move || {
        let mut output = BufReader::new(output);
        loop {
            let mut line = Vec::new();
            let read = output
                .by_ref()
                .take(MAX_LINE_BYTES)
                .read_until(b'\n', &mut line);
            if !read.is_ok_and(|bytes| bytes > 0)
                || sender
                    .send(String::from_utf8_lossy(&line).trim().into())
                    .is_err()
            {
                break;
            }
        }
    });
    receiver
}

fn pawns(line: &str) -> Option<f64> {
    let rest = line
        .strip_prefix("NNUE evaluation")?
        .trim_start_matches(':');
    let (number, _) = rest.split_once("(white side)")?;
    number
        .trim()
        .parse()
        .ok()
        .filter(|pawns: &f64| pawns.is_finite())
}

/// The engine's complaints, or else its last line, as the end of a sentence.
fn last_words(answer: &[String]) -> String {
    let complaints = answer
        .iter()
        .filter(|line| line.to_ascii_lowercase().contains("error"));
    let mut lines: Vec<_> = complaints
        .take(2)
        .map(|line| line.trim_start_matches("info string ").to_owned())
        .collect();
    if lines.is_empty() {
        lines.extend(
            answer
                .iter()
                .rfind(|line| !line.is_empty())
                .map(|line| quote(line)),
        );
    }
    if lines.is_empty() {
        String::new()
    } else {
        format!("; it said: {}", lines.join(" "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_nets_own_line_in_pawns_counts() {
        assert_eq!(
            pawns("NNUE evaluation        +0.19 (white side)"),
            Some(0.19)
        );
        assert_eq!(
            pawns("NNUE evaluation:      -1.50 (white side)"),
            Some(-1.5)
        );
        assert_eq!(
            pawns("NNUE evaluation  +25 (side to move, internal units)"),
            None
        );
        assert_eq!(
            pawns("Final evaluation       +0.25 (white side) [with scaled NNUE]"),
            None
        );
    }
}
