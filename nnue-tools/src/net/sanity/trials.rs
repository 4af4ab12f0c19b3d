//! Evaluates the same bytes under each description that differs in one setting.

use nnue_core::format::Tensors;
use nnue_core::{BulletSpec, LoadError, Loader};

use super::Suspect;
use super::behaviour::Behaviour;
use super::weights::USUAL_QA;

const ALIGNMENT: usize = 64;
/// Alexandria's, for eight buckets. Other engines' tables are too near the default to tell apart.
const FALLING_BUCKETS: &str = "7/7/7/7/7/6/6/6/5/5/5/4/4/4/3/3/3/3/2/2/2/2/1/1/1/1/0/0/0/0/0/0/0";

/// The change under which the net has no symptom and is the least odd, if there is one.
pub(super) fn best(mut tensors: Tensors) -> Option<(Suspect, Behaviour)> {
    let described = *tensors.architecture().bullet_spec()?;
    // Plain numbers at an aligned address need not be copied for each trial.
    let plain = changed(&described, "header=0,floats=false,leb128=false")?;
    tensors.set_layout(plain).ok()?;
    let mut buffer = tensors.to_bytes();
    drop(tensors);
    buffer.reserve_exact(ALIGNMENT);
    let start = buffer.as_ptr().align_offset(ALIGNMENT);
    buffer.splice(..0, vec![0; start]);
    let file = &buffer[start..];

    let trials = changes(&described)
        .into_iter()
        .filter_map(|(setting, value)| {
            let spec =
                changed(&plain, &format!("{setting}={value}")).filter(|&spec| spec != plain)?;
            let loader = Loader::new().bullet(spec);
            let network = match loader.in_place(file) {
                Err(LoadError::NotInPlace(_)) => loader.load(file),
                network => network,
            };
            let behaviour = Behaviour::of(&network.ok()?);
            let advice = format!("it does better with {setting}={value}");
            behaviour
                .symptom()
                .is_none()
                .then_some((Suspect { setting, advice }, behaviour))
        });
    trials.min_by(|one, other| one.1.oddness().total_cmp(&other.1.oddness()))
}

/// Of a repeated setting, the last counts.
fn changed(spec: &BulletSpec, settings: &str) -> Option<BulletSpec> {
    format!("{spec},{settings}").parse().ok()
}

/// Settings with their usual values. Some will not suit the net, or be what it has.
fn changes(spec: &BulletSpec) -> Vec<(&'static str, String)> {
    let named: [(_, &[&str]); 8] = [
        (
            "order",
            &["transposed", "untransposed", "input-major", "packed"],
        ),
        ("activation", &["crelu", "screlu"]),
        ("mirrored", &["true", "false"]),
        ("relations-first", &["true", "false"]),
        ("tail", &["float", "int6", "int12", "int14"]),
        ("skip", &["none", "add"]),
        ("bucket-table", &[FALLING_BUCKETS]),
        ("scale", &["400"]),
    ];
    let named = named.into_iter();
    let mut changes: Vec<_> = named
        .flat_map(|(setting, values)| values.iter().map(move |&value| (setting, value.into())))
        .collect();

    let text = spec.to_string();
    let setting = |name| {
        text.split(',')
            .find_map(|setting| setting.strip_prefix(name))
    };
    if setting("bucket-table=").is_some() {
        let counts_each = 32_usize.div_ceil(spec.output_buckets());
        let even =
            (0..=32_usize).map(|pieces| (pieces.saturating_sub(2) / counts_each).to_string());
        changes.push(("bucket-table", even.collect::<Vec<_>>().join("/")));
    }
    let layers = setting("layers=");
    changes.extend(
        layers
            .into_iter()
            .flat_map(other_activations)
            .map(|layers| ("layers", layers)),
    );
    // Floats were quantized by whatever the description says, so those factors cannot be wrong.
    if setting("floats").is_none() {
        changes.extend(USUAL_QA.map(|qa| ("qa", qa.to_string())));
        // In a single layer, qb is no more than a part of the scale.
        let usual_qb: &[i16] = if layers.is_some() {
            &[32, 64, 128]
        } else {
            &[64]
        };
        changes.extend(usual_qb.iter().map(|qb| ("qb", qb.to_string())));
    }
    changes
}

/// From a value such as `16:screlu/32:crelu`. `dual` and `swiglu` would change the file's size.
fn other_activations(layers: &str) -> Vec<String> {
    let (first, second) = layers.split_once('/').unwrap_or_default();
    let with =
        |layer: &str, name| format!("{}:{name}", layer.split(':').next().unwrap_or_default());
    let firsts = ["crelu", "screlu", "swish"].map(|name| format!("{}/{second}", with(first, name)));
    let seconds = ["crelu", "screlu"].map(|name| format!("{first}/{}", with(second, name)));
    firsts.into_iter().chain(seconds).collect()
}
