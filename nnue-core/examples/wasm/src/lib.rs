//! One net and one evaluator as a WebAssembly module. `nnue.mjs` is its JavaScript side.
//!
//! Bytes go both ways through one buffer: a net, a description or a FEN in, an error's message out.

#![no_std]

extern crate alloc;

use alloc::{
    boxed::Box,
    string::{String, ToString},
    vec::Vec,
};
use core::{cell::RefCell, error::Error};

use nnue_core::{Backend, Board, Evaluator, Loader, Move, Role, Square};

#[global_allocator]
static ALLOCATOR: dlmalloc::GlobalDlmalloc = dlmalloc::GlobalDlmalloc;

#[panic_handler]
fn trap(_: &core::panic::PanicInfo) -> ! {
    core::arch::wasm32::unreachable()
}

struct State {
    buffer: Vec<u8>,
    loader: Option<Loader>,
    evaluator: Option<Evaluator<'static>>,
    /// `psqt`, `positional` and the value.
    outputs: [i32; 3],
}

impl State {
    fn evaluator(&mut self) -> Result<&mut Evaluator<'static>, &'static str> {
        self.evaluator.as_mut().ok_or("no net is loaded")
    }
}

struct OneThread(RefCell<State>);

// SAFETY: without atomics, an instance of a module has only one thread.
#[cfg(not(target_feature = "atomics"))]
unsafe impl Sync for OneThread {}

static STATE: OneThread = OneThread(RefCell::new(State {
    buffer: Vec::new(),
    loader: None,
    evaluator: None,
    outputs: [0; 3],
}));

/// Returns 0, or the length of the error's message, which is then in the buffer.
fn attempt(action: impl FnOnce(&mut State) -> Result<(), Box<dyn Error>>) -> usize {
    let state = &mut *STATE.0.borrow_mut();
    let Err(error) = action(state) else { return 0 };
    state.buffer = error.to_string().into_bytes();
    state.buffer.len()
}

/// Gives the buffer this length, and returns its address.
#[unsafe(no_mangle)]
extern "C" fn buffer(len: usize) -> *mut u8 {
    let buffer = &mut STATE.0.borrow_mut().buffer;
    buffer.resize(len, 0);
    buffer.as_mut_ptr()
}

/// Whether nets are evaluated with SIMD128.
#[unsafe(no_mangle)]
extern "C" fn uses_simd() -> bool {
    Backend::best() == Backend::Simd128
}

/// Where `evaluate` writes.
#[unsafe(no_mangle)]
extern "C" fn outputs() -> *const i32 {
    STATE.0.borrow().outputs.as_ptr()
}

/// Takes the text in the buffer as the description of the next net, which is a bullet net.
#[unsafe(no_mangle)]
extern "C" fn describe() -> usize {
    attempt(|state| {
        let description = String::from_utf8_lossy(&state.buffer).parse()?;
        state.loader = Some(Loader::new().bullet(description));
        Ok(())
    })
}

/// Loads the net in the buffer, which then lives as long as the instance.
#[unsafe(no_mangle)]
extern "C" fn load() -> usize {
    attempt(|state| {
        let loader = state.loader.take().unwrap_or_default();
        let network = loader.load(&core::mem::take(&mut state.buffer))?;
        let network = Box::leak(Box::new(network));
        state.evaluator = Some(Evaluator::new(network, &Board::start()));
        Ok(())
    })
}

/// Starts again from the FEN in the buffer.
#[unsafe(no_mangle)]
extern "C" fn reset() -> usize {
    attempt(|state| {
        let board = Board::from_fen(&String::from_utf8_lossy(&state.buffer))?;
        state.evaluator()?.reset(&board);
        Ok(())
    })
}

/// `promotion` is 0 for none, or 1 to 4 for a knight, bishop, rook or queen.
#[unsafe(no_mangle)]
extern "C" fn push(from: u32, to: u32, promotion: usize) -> usize {
    attempt(|state| {
        let square = |index| u8::try_from(index).ok().and_then(Square::new);
        let (from, to) = square(from).zip(square(to)).ok_or("no such square")?;
        let mut mv = Move::new(from, to);
        if promotion != 0 {
            mv = mv.promoting_to(*Role::ALL.get(promotion).ok_or("no such promotion")?);
        }
        Ok(state.evaluator()?.push(mv)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn push_null() -> usize {
    attempt(|state| Ok(state.evaluator()?.push_null()?))
}

#[unsafe(no_mangle)]
extern "C" fn pop() -> usize {
    attempt(|state| Ok(state.evaluator()?.pop()?))
}

#[unsafe(no_mangle)]
extern "C" fn evaluate() -> usize {
    attempt(|state| {
        let result = state.evaluator()?.evaluate();
        state.outputs = [result.psqt(), result.positional(), result.value()];
        Ok(())
    })
}
