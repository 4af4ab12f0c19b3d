//! One net and its evaluators as a WebAssembly module. `js/instance.ts` is its JavaScript side.
//!
//! Bytes go both ways through one buffer: a net, an option, a FEN or a move in; a reply or an
//! error's message out. What can fail returns 0, or the length of that message.

#![no_std]

extern crate alloc;

mod evaluator;
mod network;
mod state;

#[global_allocator]
static ALLOCATOR: dlmalloc::GlobalDlmalloc = dlmalloc::GlobalDlmalloc;

#[panic_handler]
fn trap(_: &core::panic::PanicInfo) -> ! {
    core::arch::wasm32::unreachable()
}
