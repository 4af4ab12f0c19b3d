//! What an instance holds between calls, and the exports that move bytes and numbers in and out.

use alloc::{
    borrow::Cow,
    boxed::Box,
    format,
    string::{String, ToString},
    vec::Vec,
};
use core::{cell::RefCell, error::Error};

use nnue_core::{Board, Evaluation, Evaluator, FenError, Loader, Network};

pub(crate) struct State {
    pub(crate) buffer: Vec<u8>,
    /// The options for the next net.
    pub(crate) loader: Option<Loader>,
    pub(crate) network: Option<&'static Network<'static>>,
    /// A handle is an index. A freed evaluator leaves a gap for the next.
    pub(crate) evaluators: Vec<Option<Evaluator<'static>>>,
    pub(crate) selected: usize,
    outputs: [i32; 4],
}

impl State {
    pub(crate) fn network(&self) -> Result<&'static Network<'static>, &'static str> {
        self.network.ok_or("no net is loaded")
    }

    pub(crate) fn evaluator(&mut self) -> Result<&mut Evaluator<'static>, &'static str> {
        self.network()?;
        let slot = self.evaluators.get_mut(self.selected);
        slot.and_then(Option::as_mut).ok_or("no such evaluator")
    }

    pub(crate) fn text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.buffer)
    }

    pub(crate) fn board(&self) -> Result<Board, FenError> {
        Board::from_fen(&self.text())
    }

    pub(crate) fn output(&mut self, result: Evaluation) {
        self.outputs = [
            result.psqt(),
            result.positional(),
            result.value(),
            result.centipawns(),
        ];
    }
}

struct OneThread(RefCell<State>);

// SAFETY: without atomics, an instance of a module has only one thread.
#[cfg(not(target_feature = "atomics"))]
unsafe impl Sync for OneThread {}

static STATE: OneThread = OneThread(RefCell::new(State {
    buffer: Vec::new(),
    loader: None,
    network: None,
    evaluators: Vec::new(),
    selected: 0,
    outputs: [0; 4],
}));

pub(crate) fn with_state<T>(action: impl FnOnce(&mut State) -> T) -> T {
    action(&mut STATE.0.borrow_mut())
}

/// Returns 0, or the length of the error's message, which is then in the buffer.
pub(crate) fn attempt(action: impl FnOnce(&mut State) -> Result<(), Box<dyn Error>>) -> usize {
    with_state(|state| {
        let Err(error) = action(state) else { return 0 };
        state.buffer = error.to_string().into_bytes();
        state.buffer.len()
    })
}

/// As [`attempt`], and leaves the action's text in the buffer.
pub(crate) fn reply(action: impl FnOnce(&mut State) -> Result<String, Box<dyn Error>>) -> usize {
    attempt(|state| {
        state.buffer = action(state)?.into_bytes();
        Ok(())
    })
}

/// Makes room in the buffer, which `buffer` alone would do with a trap in place of an error.
#[unsafe(no_mangle)]
extern "C" fn reserve(len: usize) -> usize {
    attempt(|state| {
        state.buffer.clear();
        let room = state.buffer.try_reserve_exact(len);
        Ok(room.map_err(|_| format!("there is no memory for {len} bytes"))?)
    })
}

/// Gives the buffer this length, and returns its address.
#[unsafe(no_mangle)]
extern "C" fn buffer(len: usize) -> *mut u8 {
    with_state(|state| {
        state.buffer.resize(len, 0);
        state.buffer.as_mut_ptr()
    })
}

/// The length of a reply.
#[unsafe(no_mangle)]
extern "C" fn buffer_len() -> usize {
    with_state(|state| state.buffer.len())
}

/// Where an evaluation is written: `psqt`, `positional`, the value and centipawns.
#[unsafe(no_mangle)]
extern "C" fn outputs() -> *const i32 {
    with_state(|state| state.outputs.as_ptr())
}
