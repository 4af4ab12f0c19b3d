//! `nnue-tools walk`.

use std::io::Write;
use std::path::PathBuf;

use crate::output::Stdout;
use crate::walks::BuiltInWalk;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Which walk
    #[arg(value_name = "NAME", value_enum, ignore_case = true)]
    walk: BuiltInWalk,

    /// The file to write
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let text = args.walk.text();
    if args.output.as_os_str() == "-" {
        Ok(Stdout.write_all(&text)?)
    } else {
        Ok(nnue_train::output::write(&args.output, text)?)
    }
}
