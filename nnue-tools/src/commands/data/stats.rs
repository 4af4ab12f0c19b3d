//! `nnue-tools data stats`.

use std::io;
use std::path::PathBuf;

use indicatif::HumanCount;
use nnue_train::data::{ScoreBin, Stats};

use super::input;
use crate::flags::ReadArgs;
use crate::output::{self, outln};

const BAR_WIDTH: usize = 40;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The files, which are counted together
    #[arg(required = true)]
    files: Vec<PathBuf>,

    /// Print JSON, which also has sums of scores and plies
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    read: ReadArgs,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let mut stats = Stats::default();
    input::for_each(&args.read, &args.files, |entry| {
        stats.add(&entry);
        Ok(())
    })?;
    if args.json {
        output::json(&stats)
    } else {
        Ok(print(&stats)?)
    }
}

fn print(stats: &Stats) -> io::Result<()> {
    let table = Table {
        total: stats.entries,
    };
    for (label, count) in [
        ("Entries", stats.entries),
        ("Games", stats.games),
        ("Chains", stats.chains),
    ] {
        outln!("{}", table.count(label, count))?;
    }
    outln!(
        "{:<18}{:>width$.1}",
        "Mean ply",
        stats.ply_sum as f64 / stats.entries as f64,
        width = table.width()
    )?;
    for (label, count) in [
        ("Without a score", stats.no_score),
        ("In check", stats.in_check),
        ("Captures", stats.captures),
        ("None of the three", stats.quiet),
    ] {
        outln!("{}", table.share(label, count))?;
    }

    let results = stats.results;
    let results = [
        ("loss", results.loss),
        ("draw", results.draw),
        ("win", results.win),
    ];
    table.histogram(
        "Result for the side to move",
        results.map(|(label, count)| (label.into(), count)),
    )?;
    table.histogram(
        "Score for the side to move",
        stats.scores.iter().map(|bin| (range(bin), bin.entries)),
    )?;
    let piece_counts = stats.piece_counts.iter().enumerate();
    table.histogram(
        "Pieces",
        piece_counts.map(|(pieces, &count)| (pieces.to_string(), count)),
    )
}

fn range(bin: &ScoreBin) -> String {
    match (bin.min, bin.max) {
        (i16::MIN, max) => format!("up to {max:>5}"),
        (min, i16::MAX) => format!("from {min:>5}"),
        (min, max) => format!("{min} to {max:>5}"),
    }
}

/// Lines of a label, a count, and its share of the total.
#[derive(Clone, Copy)]
struct Table {
    total: u64,
}

impl Table {
    fn width(self) -> usize {
        HumanCount(self.total).to_string().len().max(5)
    }

    fn count(self, label: &str, count: u64) -> String {
        format!(
            "{label:<18}{:>width$}",
            HumanCount(count).to_string(),
            width = self.width()
        )
    }

    fn share(self, label: &str, count: u64) -> String {
        format!(
            "{} {:>5.1}%",
            self.count(label, count),
            100.0 * count as f64 / self.total as f64
        )
    }

    /// Leaves out the empty rows at both ends.
    fn histogram(
        self,
        title: &str,
        rows: impl IntoIterator<Item = (String, u64)>,
    ) -> io::Result<()> {
        let mut rows: Vec<_> = rows
            .into_iter()
            .skip_while(|(_, count)| *count == 0)
            .collect();
        while rows.pop_if(|(_, count)| *count == 0).is_some() {}
        let Some(most) = rows.iter().map(|(_, count)| *count).max() else {
            return Ok(());
        };
        outln!("\n{title}")?;
        for (label, count) in rows {
            let line = format!(
                "{} {}",
                self.share(&format!("{label:>16}"), count),
                bar(count as f64 / most as f64)
            );
            outln!("{}", line.trim_end())?;
        }
        Ok(())
    }
}

fn bar(share: f64) -> String {
    const PARTS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];
    let eighths = (share * (8 * BAR_WIDTH) as f64).ceil() as usize;
    "█".repeat(eighths / 8) + PARTS[eighths % 8]
}
