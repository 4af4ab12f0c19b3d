//! Reading commands while the engine is busy.

use std::io::{BufRead, Read};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::sync::{Arc, OnceLock, Weak};
use std::time::{Duration, Instant};

use anyhow::ensure;
use nnue_train::text::MAX_LINE_BYTES;

use crate::output::outln;

/// A `quit` or `isready` this soon after `bench` or `genfens` is a script's next line, and waits.
const SCRIPT_GAP: Duration = Duration::from_millis(200);

/// A command for the main thread.
pub(super) struct Request {
    pub(super) command: String,
    pub(super) arguments: String,
    pub(super) control: Arc<Control>,
}

/// Steers one command. It counts as running until its control is dropped.
#[derive(Default)]
pub(super) struct Control {
    pub(super) stop: AtomicBool,
    pub(super) ponder_hit: Arc<OnceLock<Instant>>,
    /// No `stop` can come any more, so a search that waits for one must not.
    pub(super) input_ended: AtomicBool,
}

/// A long command that is queued or running.
struct Job {
    control: Weak<Control>,
    /// From then on, `quit` and `isready` do not wait for it.
    yields_from: Instant,
}

impl Job {
    fn yields(&self) -> bool {
        Instant::now() >= self.yields_from
    }
}

fn controls<'a>(jobs: impl IntoIterator<Item = &'a Job>) -> impl Iterator<Item = Arc<Control>> {
    jobs.into_iter().filter_map(|job| job.control.upgrade())
}

/// Queues commands until `quit` or the end of the input.
pub(super) fn read(mut input: impl BufRead, queue: &Sender<anyhow::Result<Request>>) {
    let mut jobs: Vec<Job> = Vec::new();
    let stop = |control: Arc<Control>| control.stop.store(true, Relaxed);
    while let Some(line) = next_line(&mut input).transpose() {
        let line = match line {
            Ok(line) => line,
            Err(error) => {
                let _ = queue.send(Err(error));
                continue;
            }
        };
        jobs.retain(|job| job.control.strong_count() > 0);
        let (command, arguments) = line.split_once(char::is_whitespace).unwrap_or((&line, ""));
        match command {
            "" => {}
            comment if comment.starts_with('#') => {}
            "stop" => controls(&jobs).for_each(stop),
            "ponderhit" => {
                controls(&jobs).for_each(|control| _ = control.ponder_hit.set(Instant::now()));
            }
            "quit" => return controls(jobs.iter().filter(|job| job.yields())).for_each(stop),
            // If it fails, the main thread meets the same failure at its next line.
            "isready" if jobs.iter().any(Job::yields) => _ = outln!("readyok"),
            _ => {
                let control = Arc::default();
                let patience = match command {
                    "go" => Some(Duration::ZERO),
                    "bench" | "genfens" => Some(SCRIPT_GAP),
                    _ => None,
                };
                jobs.extend(patience.map(|patience| Job {
                    control: Arc::downgrade(&control),
                    yields_from: Instant::now() + patience,
                }));
                let _ = queue.send(Ok(Request {
                    command: command.into(),
                    arguments: arguments.into(),
                    control,
                }));
            }
        }
    }
    controls(&jobs).for_each(|control| control.input_ended.store(true, Relaxed));
}

/// The next line, trimmed; `None` if the input has ended or failed.
pub(super) fn next_line(input: &mut impl BufRead) -> anyhow::Result<Option<String>> {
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
