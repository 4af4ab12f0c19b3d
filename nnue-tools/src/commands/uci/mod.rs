//! `nnue-tools uci`: the protocol around [`crate::engine`].
//!
//! One thread reads commands and deals with those that cannot wait for a search. The main thread
//! carries out all others in order, so a script piped in at once works like a GUI.

mod bench;
mod genfens;
mod go;
mod info;
mod input;
pub(crate) mod launch;
mod options;
mod order;
mod record;

use std::io::{self, Read};
use std::sync::{Arc, mpsc};
use std::thread;

use anyhow::bail;
use nnue_core::{Board, Loader};
use nnue_train::net::Source;
use nnue_train::text::quote;
use shakmaty::Chess;

use self::info::info;
use self::input::{Control, Request};
use self::options::Options;
use self::record::{RecordArgs, Recorder};
use crate::diagram::Diagram;
use crate::engine::{Game, Judge, Team};
use crate::error::describe;
use crate::flags::NetArgs;
use crate::output::outln;
use crate::positions::Start;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    net: NetArgs,

    /// Count material instead of using a net: a baseline for matches
    #[arg(long, conflicts_with = "net", help_heading = "Net")]
    material: bool,

    /// Carry out UCI commands, such as `bench`, instead of reading standard input
    #[arg(value_name = "COMMAND")]
    command: Vec<String>,

    #[command(flatten)]
    record: RecordArgs,

    /// The first command, if it has been taken from standard input already.
    #[arg(skip)]
    pub(crate) greeting: String,
}

/// Prints the line `N nodes N nps` of the `bench` command, for the built-in net.
pub(crate) fn print_signature() -> anyhow::Result<()> {
    let network = Source::BuiltIn.load(&Loader::new())?;
    bench::print_signature(&Judge::Net(Arc::new(network.into())))
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let options = Options::new(&args.net, args.material)?;
    let mut engine = Engine {
        team: options.team(),
        options,
        game: Game::new(Chess::new()),
        recorder: Recorder::create(&args.record, args.net.path().as_deref())?,
    };
    let (queue, requests) = mpsc::channel();
    let script = launch::script(&args.command);
    let greeting = format!("{}\n", args.greeting);
    let is_single = script.is_some();
    // Never joined: when output fails, it may be waiting for input that will not come.
    thread::spawn(move || match script {
        Some(script) => input::read(script.as_bytes(), &queue),
        None => input::read(greeting.as_bytes().chain(io::stdin().lock()), &queue),
    });
    for request in requests {
        match request.and_then(|request| engine.obey(request)) {
            Err(error) if is_single => return Err(error),
            Err(error) => info(&format!("error: {}", describe(&error)))?,
            Ok(()) => {}
        }
    }
    Ok(engine.recorder.map_or(Ok(()), Recorder::finish)?)
}

struct Engine<'a> {
    options: Options<'a>,
    team: Team,
    game: Game,
    recorder: Option<Recorder>,
}

impl Engine<'_> {
    /// On an error, nothing has changed.
    fn obey(&mut self, request: Request) -> anyhow::Result<()> {
        let Request {
            command,
            arguments,
            control,
        } = request;
        match command.as_str() {
            "uci" => {
                outln!("id name nnue-tools {}", env!("CARGO_PKG_VERSION"))?;
                outln!("id author the nnue-tools developers")?;
                self.options.declare()?;
                outln!("uciok")?;
            }
            "isready" => outln!("readyok")?,
            "setoption" => {
                self.options.set(&arguments)?;
                self.team = self.options.team();
            }
            "ucinewgame" => {
                self.options.table.clear();
                self.team = self.options.team();
            }
            "position" => self.game = Game::try_from(&arguments.parse::<Start>()?)?,
            "eval" => self.eval()?,
            "go" => self.go(&arguments, control)?,
            "bench" => bench::run(&self.options.judge, &arguments, &control.stop)?,
            "genfens" => genfens::run(&self.options, &arguments, &control.stop)?,
            "debug" | "register" => {}
            _ => bail!("unknown command {}", quote(&command)),
        }
        Ok(())
    }

    fn go(&mut self, arguments: &str, control: Arc<Control>) -> anyhow::Result<()> {
        if let Some(recorder) = &self.recorder {
            self.team.start_recording(recorder.start());
        }
        go::run(
            &self.options,
            &mut self.team,
            &self.game,
            arguments,
            control,
        )?;
        if let Some((recorder, recording)) = self.recorder.as_mut().zip(self.team.take_recording())
        {
            recorder.add(self.game.position(), &recording);
        }
        Ok(())
    }

    fn eval(&self) -> anyhow::Result<()> {
        let (judge, position) = (&self.options.judge, self.game.position());
        if let Judge::Net(network) = judge {
            outln!("{}", Diagram::new(network, &Board::try_from(position)?))?;
        }
        Ok(outln!("eval {}", judge.evaluate(position))?)
    }
}
