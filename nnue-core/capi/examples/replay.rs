//! The timed loop of `replay.c` without the C boundary, to measure what that boundary costs.
//!
//! usage: replay NET WALK REPETITIONS

use std::{env, error::Error, fs, time::Instant};

use nnue_core::{Board, Evaluator, Move, Network};

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Play(Move),
    Pass,
    TakeBack,
    Evaluate,
}

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn parse_tree(line: &str) -> Result<(&str, Vec<Step>)> {
    let (fen, tokens) = line.split_once('|').unwrap_or((line, "="));
    let steps = tokens.split_whitespace().map(|token| match token {
        "=" => Ok(Step::Evaluate),
        "<" => Ok(Step::TakeBack),
        "0000" => Ok(Step::Pass),
        _ => Ok(Step::Play(token.parse()?)),
    });
    Ok((fen, steps.collect::<Result<_>>()?))
}

fn replay(evaluator: &mut Evaluator<'_>, trees: &[(&str, Vec<Step>)]) -> Result<i64> {
    let mut checksum = 0;
    for (fen, steps) in trees {
        evaluator.reset(&Board::from_fen(fen)?);
        for &step in steps {
            match step {
                Step::Play(mv) => evaluator.push(mv)?,
                Step::Pass => evaluator.push_null()?,
                Step::TakeBack => evaluator.pop()?,
                Step::Evaluate => {
                    let evaluation = evaluator.evaluate();
                    checksum += i64::from(evaluation.psqt()) + i64::from(evaluation.positional());
                }
            }
        }
    }
    Ok(checksum)
}

fn main() -> Result<()> {
    let [_, net, walk, repetitions] = &env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: replay NET WALK REPETITIONS".into());
    };
    let (network, text) = (Network::open(net)?, fs::read_to_string(walk)?);
    let trees = text.lines().map(parse_tree).collect::<Result<Vec<_>>>()?;
    let steps = trees.iter().flat_map(|(_, steps)| steps);
    let evaluations = steps.filter(|&&step| step == Step::Evaluate).count();

    let mut evaluator = Evaluator::new(&network, &Board::start());
    let (mut times, mut checksum) = (Vec::new(), 0);
    for _ in 0..repetitions.parse::<std::num::NonZeroU32>()?.get() {
        let start = Instant::now();
        checksum = replay(&mut evaluator, &trees)?;
        times.push(start.elapsed().as_nanos() as f64 / evaluations as f64);
    }
    times.sort_by(f64::total_cmp);
    let median = times[times.len() / 2];
    println!("ns_per_eval {median:.1} checksum {checksum}");
    Ok(())
}
