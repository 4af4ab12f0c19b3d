//! Reading commands while the engine is busy.

use std::io::{BufRead, Read};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Weak};

use anyhow::ensure;
use nnue_train::text::MAX_LINE_BYTES;

use crate::output::outln;

/// A command for the main thread, with its arguments.
pub(super) enum Request {
    Go(String, Arc<Control>),
    Other(String, String),
}

/// Steers one search. It counts as running until its control is dropped.
#[derive(Default)]
pub(super) struct Control {
    pub(super) stop: AtomicBool,
    /// No `stop` can come any more, so a search that waits for one must not.
    pub(super) input_ended: AtomicBool,
}

/// Queues commands until `quit` or the end of the input.
pub(super) fn read(mut input: impl BufRead, queue: &Sender<anyhow::Result<Request>>) {
    let mut searches: Vec<Weak<Control>> = Vec::new();
    let signal = |searches: &[Weak<Control>], flag: fn(&Control) -> &AtomicBool| {
        for control in searches.iter().filter_map(Weak::upgrade) {
            flag(&control).store(true, Relaxed);
        }
    };
    while let Some(line) = next_line(&mut input).transpose() {
        let line = match line {
            Ok(line) => line,
            Err(error) => {
                let _ = queue.send(Err(error));
                continue;
            }
        };
        searches.retain(|control| control.strong_count() > 0);
        let (command, arguments) = line.split_once(char::is_whitespace).unwrap_or((&line, ""));
        let request = match command {
            "" => continue,
            comment if comment.starts_with('#') => continue,
            "stop" | "ponderhit" => {
                signal(&searches, |control| &control.stop);
                continue;
            }
            "quit" => return signal(&searches, |control| &control.stop),
            "isready" if !searches.is_empty() => {
                // The main thread meets the same failure at its next line.
                let _ = outln!("readyok");
                continue;
            }
            "go" => {
                let control = Arc::default();
                searches.push(Arc::downgrade(&control));
                Request::Go(arguments.into(), control)
            }
            _ => Request::Other(command.into(), arguments.into()),
        };
        let _ = queue.send(Ok(request));
    }
    signal(&searches, |control| &control.input_ended);
}

/// The next line, trimmed; `None` if the input has ended or failed.
fn next_line(input: &mut impl BufRead) -> anyhow::Result<Option<String>> {
    let mut bytes = Vec::new();
    if input
        .take(MAX_LINE_BYTES as u64 + 1)
        .read_until(b'\n', &mut bytes)
        .unwrap_or(0)
        == 0
    {
        return Ok(None);
    }
    if bytes.len() > MAX_LINE_BYTES && !bytes.ends_with(b"\n") {
        input.skip_until(b'\n')?;
    }
    ensure!(
        bytes.len() <= MAX_LINE_BYTES,
        "a command is longer than the limit of {MAX_LINE_BYTES} bytes"
    );
    // Some GUIs start their output with a byte-order mark.
    Ok(Some(
        String::from_utf8_lossy(&bytes)
            .trim_start_matches('\u{feff}')
            .trim()
            .into(),
    ))
}
