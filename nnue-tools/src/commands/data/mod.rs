//! `nnue-tools data`: converting, inspecting and preparing training data.

mod check;
mod convert;
mod filter;
mod generate;
mod input;
mod output;
mod rescore;
mod shuffle;
mod stats;
mod unchanged;

#[derive(clap::Args)]
#[command(after_help = "\
Formats go by extension: .binpack, .bin, .plain, .viri (viriformat), .marlin (marlinformat), .bullet \
(bulletformat) and .txt (bullet's text form), each also with .zst or .gz. These are only read: .pgn, \
labelled .csv and .epd, and anything in .bz2, .xz or .zip.")]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one value")]
enum Command {
    /// Convert files to another format, joining them in order
    Convert(convert::Args),
    /// Count entries, and show how scores, piece counts and results are spread
    Stats(stats::Args),
    /// Read files through, and report all damage and illegal moves
    Check(check::Args),
    /// Keep the entries that the skip rules let through to training
    Filter(filter::Args),
    /// Shuffle or interleave files of any size
    Shuffle(shuffle::Args),
    /// Replace scores with a net's evaluation
    Rescore(rescore::Args),
    /// Make data by self-play
    Generate(generate::Args),
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    match &args.command {
        Command::Convert(args) => convert::run(args),
        Command::Stats(args) => stats::run(args),
        Command::Check(args) => check::run(args),
        Command::Filter(args) => filter::run(args),
        Command::Shuffle(args) => shuffle::run(args),
        Command::Rescore(args) => rescore::run(args),
        Command::Generate(args) => generate::run(args),
    }
}
