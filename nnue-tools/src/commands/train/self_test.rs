//! `train --self-test`: a few steps on the chosen device, against the CPU's.

use anyhow::ensure;
use nnue_train::model::FloatNet;
use nnue_train::train::{Compute, SelfTest, Settings};

use crate::output::{note, outln};

/// As `--device` takes it.
fn name(device: Compute) -> String {
    match device {
        Compute::Fast => "cpu".into(),
        Compute::Cuda(number) => format!("cuda:{number}"),
        Compute::Metal(number) => format!("metal:{number}"),
        _ => "candle".into(),
    }
}

pub(super) fn run(net: &FloatNet, settings: &Settings, device: Compute) -> anyhow::Result<()> {
    // Against itself, the fast path could not fail.
    let reference = match device {
        Compute::Fast => Compute::Candle,
        _ => Compute::Fast,
    };
    let [ours, theirs] = [device, reference].map(name);
    note!(
        "training {} for a few steps on {ours}, and then on {theirs}",
        net.blueprint()
    );
    let test = SelfTest::run(net, settings, [device, reference])?;
    for (what, share) in test.differences() {
        let verdict = if share <= SelfTest::TOLERANCE {
            "ok"
        } else {
            "WRONG"
        };
        outln!("{verdict:<5} {share:>8.1e}  {what}")?;
    }
    let limit = SelfTest::TOLERANCE * 100.0;
    ensure!(
        test.passed(),
        "--device {ours} differs from {theirs} by more than {limit}%; do not train on it"
    );
    Ok(outln!(
        "--device {ours} agrees with {theirs}, to within {limit}%"
    )?)
}
