//! FENs and the core's other short texts: whatever parses prints as text that parses to the same.
#![no_main]

use std::{
    fmt::{Debug, Display},
    str::FromStr,
    sync::LazyLock,
};

use libfuzzer_sys::fuzz_target;
use nnue_core::{Backend, Board, BulletSpec, Generation, Move, Network, features::FeatureSet};
use nnue_testkit::{
    games,
    nets::{self, Style},
    shapes,
};

static NETWORK: LazyLock<Network<'static>> = LazyLock::new(|| {
    nets::load(&nets::random(
        shapes::stockfish(Generation::G, 16),
        Style::Lively,
        1,
    ))
});

fuzz_target!(init: nnue_fuzz::seed("fen", seeds()), |text: &str| {
    if let Some(board) = round_trip::<Board>(text) {
        NETWORK.evaluate(&board).centipawns();
        let placement = text.split_whitespace().next().unwrap();
        if let Ok(theirs) = placement.parse::<shakmaty::Board>() {
            assert!(board.to_string().starts_with(&format!("{theirs} ")));
        }
    }
    round_trip::<Move>(text);
    round_trip::<FeatureSet>(text);
    round_trip::<BulletSpec>(text);
    round_trip::<Generation>(text);
    round_trip::<Backend>(text);
});

fn round_trip<T: FromStr<Err: Display> + Display + Debug + PartialEq>(text: &str) -> Option<T> {
    let value = text
        .parse::<T>()
        .inspect_err(|error| assert!(!error.to_string().is_empty()))
        .ok()?;
    assert_eq!(value.to_string().parse().ok().as_ref(), Some(&value));
    Some(value)
}

fn seeds() -> Vec<String> {
    let mut seeds = vec!["e7e8q".to_owned()];
    seeds.extend(games::every_piece_count(1).iter().map(ToString::to_string));
    seeds.extend(
        shapes::all(16)
            .iter()
            .map(|shape| match shape.bullet_spec() {
                Some(spec) => spec.to_string(),
                None => shape.features().to_string(),
            }),
    );
    seeds
}
