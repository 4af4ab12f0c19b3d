//! The `go` command.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use anyhow::{Context, ensure};
use nnue_train::text::quote;
use shakmaty::uci::UciMove;
use shakmaty::{Chess, Color, Move, Position};

use super::info::info;
use super::input::Control;
use super::options::Options;
use crate::engine::{Clock, Game, Limits, MAX_DEPTH, Report, Team, moves_to_mate};
use crate::error::describe;
use crate::output::outln;
use crate::positions::legal_move;

const WAIT_STEP: Duration = Duration::from_millis(1);

/// Always ends with `bestmove`, since the GUI waits for it.
pub(super) fn run(
    options: &Options,
    team: &mut Team,
    game: &Game,
    arguments: &str,
    control: Arc<Control>,
) -> anyhow::Result<()> {
    let position = game.position();
    let best = match parse(arguments, position, options.move_overhead) {
        Ok(order) => think(options, team, game, &order, &control),
        Err(error) => {
            info(&format!("error: {}", describe(&error)))?;
            None
        }
    };
    // The GUI may answer at once, and must then find the search over.
    drop(control);
    let best = best.map_or(UciMove::Null, |mv| options.spell(mv, position));
    Ok(outln!("bestmove {best}")?)
}

struct Order {
    limits: Limits,
    /// The move is not given before `stop`.
    is_endless: bool,
}

fn parse(arguments: &str, position: &Chess, overhead: Duration) -> anyhow::Result<Order> {
    let mut limits = Limits::default();
    let (mut remaining, mut increment, mut moves_to_go) = (None, Duration::ZERO, None);
    let (mut is_endless, mut has_limit, mut unknown) = (false, false, None);
    let mut words = arguments.split_whitespace().peekable();
    while let Some(word) = words.next() {
        // A clock that has run out may be given as negative.
        let mut number = || -> anyhow::Result<u64> {
            let number = words.next().and_then(|text| text.parse::<i128>().ok());
            let number = number.with_context(|| format!("`{word}` needs a whole number"))?;
            Ok(number.clamp(0, u64::MAX.into()) as u64)
        };
        match (word, position.turn()) {
            ("depth", _) => limits.depth = Some(number()?.min(MAX_DEPTH.into()) as u8),
            ("nodes", _) => limits.nodes = Some(number()?),
            ("mate", _) => limits.mate = Some(number()?.min(MAX_DEPTH.into()) as i32),
            ("movetime", _) => limits.move_time = Some(Duration::from_millis(number()?)),
            ("movestogo", _) => {
                moves_to_go = u32::try_from(number()?).ok().filter(|&moves| moves > 0);
            }
            ("wtime", Color::White) | ("btime", Color::Black) => {
                remaining = Some(Duration::from_millis(number()?));
            }
            ("winc", Color::White) | ("binc", Color::Black) => {
                increment = Duration::from_millis(number()?);
            }
            ("wtime" | "btime" | "winc" | "binc", _) => _ = number()?,
            ("infinite" | "ponder", _) => is_endless = true,
            ("searchmoves", _) => {
                while let Some(mv) = words.peek().and_then(|word| word.parse().ok()) {
                    limits.root_moves.push(legal_move(position, mv)?);
                    words.next();
                }
            }
            _ => unknown = unknown.or(Some(word)),
        }
        has_limit |= matches!(word, "depth" | "nodes" | "mate" | "movetime") || remaining.is_some();
    }
    // The protocol says to skip unknown words, but a misspelt limit must not mean "for ever".
    ensure!(
        has_limit || is_endless || unknown.is_none(),
        "`go` does not know {}",
        quote(unknown.unwrap_or_default())
    );
    limits.clock = remaining.map(|remaining| Clock {
        remaining: remaining.saturating_sub(overhead),
        increment,
        moves_to_go,
    });
    Ok(Order {
        limits,
        is_endless: is_endless || !has_limit,
    })
}

fn think(
    options: &Options,
    team: &mut Team,
    game: &Game,
    order: &Order,
    control: &Control,
) -> Option<Move> {
    let show = |report: &Report| {
        if outln!("{}", info_line(options, game.position(), report)).is_err() {
            control.stop.store(true, Relaxed);
        }
    };
    let report = thread::scope(|scope| {
        if order.is_endless {
            // The scope holds the move back until this thread ends.
            scope.spawn(|| {
                while !control.stop.load(Relaxed) && !control.input_ended.load(Relaxed) {
                    thread::sleep(WAIT_STEP);
                }
                control.stop.store(true, Relaxed);
            });
        }
        team.search(game, &order.limits, &control.stop, show)
    });
    if report.line.is_empty() {
        show(&report);
    }
    report.line.first().copied()
}

fn info_line(options: &Options, position: &Chess, report: &Report) -> String {
    let Report {
        depth,
        nodes,
        elapsed,
        ..
    } = report;
    let score = match moves_to_mate(report.score) {
        Some(moves) => format!("mate {moves}"),
        None => format!("cp {}", options.judge.centipawns(report.score, position)),
    };
    if report.line.is_empty() {
        return format!("info depth 0 score {score}");
    }
    let per_second = (*nodes as f64 / elapsed.as_secs_f64().max(1e-6)) as u64;
    let line: Vec<String> = report
        .line
        .iter()
        .map(|&mv| options.spell(mv, position).to_string())
        .collect();
    format!(
        "info depth {depth} score {score} nodes {nodes} nps {per_second} time {} pv {}",
        elapsed.as_millis(),
        line.join(" ")
    )
}
