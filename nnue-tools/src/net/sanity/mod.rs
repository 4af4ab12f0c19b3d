//! Notices a description that has the right size but a wrong setting, and names the likeliest one.

mod behaviour;
mod boards;
mod trials;
mod weights;

use nnue_core::Network;
use nnue_core::format::Tensors;
use nnue_train::net::Source;

use self::behaviour::Behaviour;
use crate::output::warning;

/// Trained nets of all sizes differ from the built-in one by about this much, so nothing is tried.
const USUAL_MISFIT: f64 = 0.12;
/// Where nothing else is amiss, another setting must be at least this good,
const GOOD_MISFIT: f64 = 0.2;
/// and leave no more than this share of the misfit.
const CLEAR_GAIN: f64 = 0.65;

/// The setting that is likeliest to be wrong.
struct Suspect {
    setting: &'static str,
    advice: String,
}

/// What is amiss, and what may be to blame.
struct Doubt {
    symptom: String,
    suspect: Option<Suspect>,
}

pub(crate) fn warn_if_misdescribed(
    source: &Source,
    network: &Network<'_>,
    tensors: impl FnOnce() -> Option<Tensors>,
) {
    if let Some(message) = misdescription(source, network, tensors) {
        warning!("{message}");
    }
}

/// Why the net seems wrongly described, if it does.
///
/// `tensors` is asked only if other settings are to be tried, and may be unable to give them.
pub fn misdescription(
    source: &Source,
    network: &Network<'_>,
    tensors: impl FnOnce() -> Option<Tensors>,
) -> Option<String> {
    let Doubt { symptom, suspect } = doubt(network, tensors)?;
    let verdict = suspect.map_or_else(
        || "no one setting was found to blame, so it may also be untrained".into(),
        |Suspect { setting, advice }| {
            format!("the likeliest wrong setting is {setting} ({advice})")
        },
    );
    Some(format!(
        "{source} may not be as described: {symptom}; {verdict}"
    ))
}

fn doubt(network: &Network<'_>, tensors: impl FnOnce() -> Option<Tensors>) -> Option<Doubt> {
    let spec = network.architecture().bullet_spec()?;
    if let Some(doubt) = weights::doubt(network, spec) {
        return Some(doubt);
    }
    let behaviour = Behaviour::of(network);
    let symptom = behaviour.symptom();
    if symptom.is_none() && behaviour.misfit() <= USUAL_MISFIT {
        return None;
    }
    let best = tensors().and_then(trials::best);
    if let Some(symptom) = symptom {
        let suspect = best.map(|(suspect, _)| suspect);
        return Some(Doubt { symptom, suspect });
    }
    let (suspect, better) = best?;
    (better.misfit() < GOOD_MISFIT.min(CLEAR_GAIN * behaviour.misfit())).then(|| Doubt {
        symptom: "it judges quiet positions poorly".into(),
        suspect: Some(suspect),
    })
}
