//! The `go` command.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use shakmaty::{Chess, Move};

use super::info::info;
use super::input::Control;
use super::options::Options;
use super::order::Order;
use crate::engine::{Game, Report, Score, Team, moves_to_mate};
use crate::output::outln;

const WAIT_STEP: Duration = Duration::from_millis(1);

/// Always ends with `bestmove`, since the GUI waits for it.
pub(super) fn run(
    options: &Options,
    team: &mut Team,
    game: &Game,
    arguments: &str,
    control: Arc<Control>,
) -> io::Result<()> {
    let position = game.position();
    let mut order = Order::parse(arguments, position, options.move_overhead);
    order.limits.alternatives = options.lines - 1;
    order.limits.ponder_hit = order.ponders.then(|| Arc::clone(&control.ponder_hit));
    order.remarks.iter().try_for_each(|remark| info(remark))?;
    let line = think(options, team, game, &order, &control);
    // The GUI may answer at once, and must then find the search over.
    drop(control);
    let spell = |mv| options.spell(mv, position);
    match line[..] {
        [] => outln!("bestmove 0000"),
        [best, reply, ..] if options.ponder || order.ponders => {
            outln!("bestmove {} ponder {}", spell(best), spell(reply))
        }
        [best, ..] => outln!("bestmove {}", spell(best)),
    }
}

fn think(
    options: &Options,
    team: &mut Team,
    game: &Game,
    order: &Order,
    control: &Control,
) -> Vec<Move> {
    let show = |report: &Report| {
        if print_report(options, game.position(), report).is_err() {
            control.stop.store(true, Relaxed);
        }
    };
    let report = thread::scope(|scope| {
        if order.is_endless || order.ponders {
            // The scope holds the move back until this thread ends.
            scope.spawn(|| await_release(order, control));
        }
        team.search(game, &order.limits, &control.stop, show)
    });
    if report.line.is_empty() {
        show(&report);
    }
    report.line
}

/// Waits until the GUI wants a move. Only after `ponderhit` does a search go on to its limit.
fn await_release(order: &Order, control: &Control) {
    let is_hit = || control.ponder_hit.get().is_some();
    while !control.stop.load(Relaxed) && !control.input_ended.load(Relaxed) && !is_hit() {
        thread::sleep(WAIT_STEP);
    }
    if order.is_endless || !is_hit() {
        control.stop.store(true, Relaxed);
    }
}

fn print_report(options: &Options, position: &Chess, report: &Report) -> io::Result<()> {
    let Report {
        depth,
        nodes,
        elapsed,
        ..
    } = report;
    let spell_score = |score: Score| match moves_to_mate(score) {
        Some(moves) => format!("mate {moves}"),
        None => format!("cp {}", options.judge.centipawns(score, position)),
    };
    if report.line.is_empty() {
        return outln!("info depth 0 score {}", spell_score(report.score));
    }
    let per_second = (*nodes as f64 / elapsed.as_secs_f64().max(1e-6)) as u64;
    let others = report
        .alternatives
        .iter()
        .map(|other| (other.score, &other.line));
    for (rank, (score, line)) in (1..).zip([(report.score, &report.line)].into_iter().chain(others))
    {
        let rank = if options.lines > 1 {
            format!(" multipv {rank}")
        } else {
            String::new()
        };
        let line: Vec<String> = line
            .iter()
            .map(|&mv| options.spell(mv, position).to_string())
            .collect();
        outln!(
            "info depth {depth}{rank} score {} nodes {nodes} nps {per_second} time {} pv {}",
            spell_score(score),
            elapsed.as_millis(),
            line.join(" ")
        )?;
    }
    Ok(())
}
