//! The exports that load the net, and ask it about itself or about one position.

use alloc::{boxed::Box, format, string::String, vec, vec::Vec};
use core::{error::Error, fmt::Display, mem, str::FromStr};

use nnue_core::{Backend, Board, Evaluator, Loader};

use crate::state::{attempt, reply};

/// Whether nets are evaluated with SIMD128.
#[unsafe(no_mangle)]
extern "C" fn uses_simd() -> bool {
    Backend::best() == Backend::Simd128
}

fn set_option<T: FromStr<Err: Error + 'static>>(set: fn(Loader, T) -> Loader) -> usize {
    attempt(|state| {
        let value = state.text().parse()?;
        state.loader = Some(set(state.loader.unwrap_or_default(), value));
        Ok(())
    })
}

/// Takes the text in the buffer as the description of the next net, which is a bullet net.
#[unsafe(no_mangle)]
extern "C" fn describe() -> usize {
    set_option(Loader::bullet)
}

/// Takes the text in the buffer as the next net's generation.
#[unsafe(no_mangle)]
extern "C" fn set_generation() -> usize {
    set_option(Loader::generation)
}

/// Takes the text in the buffer as the scale of the next net's first layer.
#[unsafe(no_mangle)]
extern "C" fn set_ft_scale() -> usize {
    set_option(Loader::ft_scale)
}

/// Loads the net in the buffer, which then lives as long as the instance, and selects an evaluator.
#[unsafe(no_mangle)]
extern "C" fn load() -> usize {
    attempt(|state| {
        let loader = state.loader.take().unwrap_or_default();
        let network = Box::leak(Box::new(loader.load(&mem::take(&mut state.buffer))?));
        let plies = Evaluator::DEFAULT_MAX_PLIES;
        let evaluator = Evaluator::with_max_plies(network, &Board::start(), plies)?;
        (state.evaluators, state.selected) = (vec![Some(evaluator)], 0);
        state.network = Some(network);
        Ok(())
    })
}

/// Evaluates the FEN in the buffer from scratch.
#[unsafe(no_mangle)]
extern "C" fn evaluate_fen() -> usize {
    attempt(|state| {
        state.output(state.network()?.evaluate(&state.board()?));
        Ok(())
    })
}

/// Replies with a JSON object from squares to pawns, for the FEN in the buffer.
#[unsafe(no_mangle)]
extern "C" fn piece_worths() -> usize {
    reply(|state| {
        let board = state.board()?;
        let worths = state.network()?.piece_worths(&board);
        let members = board
            .pieces()
            .filter_map(|(square, _)| Some(format!(r#""{square}":{}"#, worths[square.index()]?)));
        Ok(format!("{{{}}}", join(members)))
    })
}

/// Replies with the free text in the net's file.
#[unsafe(no_mangle)]
extern "C" fn description() -> usize {
    reply(|state| {
        let text = String::from_utf8_lossy(state.network()?.description());
        Ok(text.trim_end().into())
    })
}

/// Replies with the net's shape as JSON. Its strings are the library's own, and need no escapes.
#[unsafe(no_mangle)]
extern "C" fn shape() -> usize {
    reply(|state| {
        let shape = state.network()?.architecture();
        let features = shape.features().blocks().iter().map(|block| {
            let (name, rows) = (block.name(), block.rows());
            format!(r#"{{"name":"{name}","rows":{rows}}}"#)
        });
        let layers = shape.head().layers().iter().map(|layer| {
            let (inputs, outputs) = (layer.inputs(), layer.outputs());
            format!(r#"{{"inputs":{inputs},"outputs":{outputs}}}"#)
        });
        Ok(format!(
            r#"{{"architecture":"{shape}","generation":{},"bullet":{},
                "features":[{}],"width":{},"layers":[{}],"buckets":{}}}"#,
            string_or_null(shape.generation()),
            string_or_null(shape.bullet_spec()),
            join(features),
            shape.width(),
            join(layers),
            shape.buckets(),
        ))
    })
}

fn join(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(",")
}

fn string_or_null(value: Option<impl Display>) -> String {
    value.map_or_else(|| "null".into(), |value| format!(r#""{value}""#))
}
