//! Replays search trees on a Cortex-M4, with no allocator and with the net used where it lies in
//! flash. It prints `psqt positional` for each evaluation, and at the end the memory it used.
//!
//! Three variables are read when it is compiled: `NET`, the absolute path of a bullet net;
//! `SHAPE`, its description; and `WALK`, the absolute path of lines such as `FEN | e2e4 = <`.

#![no_std]
#![no_main]

use core::{fmt::Display, panic::PanicInfo};

use cortex_m_rt::{STACK_PAINT_VALUE, entry, heap_start};
use cortex_m_semihosting::{debug, heprintln, hprintln};
use nnue_core::{Board, Evaluator, Loader};

/// Weights are used in place only at a multiple of 64 bytes.
#[repr(C, align(64))]
struct Aligned<Bytes: ?Sized>(Bytes);

static NET: &Aligned<[u8]> = &Aligned(*include_bytes!(env!("NET")));
static WALK: &str = include_str!(env!("WALK"));

const MAX_PLIES: usize = 32;
const NETWORK_BYTES: usize = 16 << 10;
const EVALUATOR_BYTES: usize = 64 << 10;

#[entry]
fn main() -> ! {
    // `entry` turns these into `&'static mut` references.
    static mut NETWORK_BUFFER: [u8; NETWORK_BYTES] = [0; NETWORK_BYTES];
    static mut EVALUATOR_BUFFER: [u8; EVALUATOR_BYTES] = [0; EVALUATOR_BYTES];

    let loader = Loader::new().bullet(or_exit(env!("SHAPE").parse()));
    let network = or_exit(loader.in_place_into(&NET.0, NETWORK_BUFFER));
    let evaluator = Evaluator::in_buffer(&network, &Board::start(), MAX_PLIES, EVALUATOR_BUFFER);
    let mut evaluator = or_exit(evaluator);

    for line in WALK.lines() {
        replay(&mut evaluator, line);
    }

    heprintln!(
        "bytes: net {}, walk {}, network {}, evaluator {}, stack {}",
        NET.0.len(),
        WALK.len(),
        or_exit(loader.in_place_buffer_len(&NET.0)),
        Evaluator::buffer_len(&network, MAX_PLIES),
        stack_used(),
    );
    exit(debug::EXIT_SUCCESS)
}

fn replay(evaluator: &mut Evaluator<'_>, line: &str) {
    let (fen, tokens) = line.split_once('|').unwrap_or((line, "="));
    evaluator.reset(&or_exit(Board::from_fen(fen)));
    for token in tokens.split_whitespace() {
        match token {
            "=" => {
                let evaluation = evaluator.evaluate();
                hprintln!("{} {}", evaluation.psqt(), evaluation.positional());
            }
            "<" => or_exit(evaluator.pop()),
            "0000" => or_exit(evaluator.push_null()),
            _ => or_exit(evaluator.push(or_exit(token.parse()))),
        }
    }
}

/// The start-up code paints the free RAM, and the stack overwrites the paint from the top.
fn stack_used() -> usize {
    unsafe extern "C" {
        static _stack_start: u32;
    }
    let mut word = heap_start();
    // SAFETY: all of it is RAM, and the scan ends at this function's callers at the latest.
    while unsafe { word.read_volatile() } == STACK_PAINT_VALUE {
        word = word.wrapping_add(1);
    }
    (&raw const _stack_start).addr() - word.addr()
}

fn or_exit<T>(result: Result<T, impl Display>) -> T {
    result.unwrap_or_else(|error| fail(&error))
}

#[panic_handler]
fn panic(info: &PanicInfo) -> ! {
    fail(info)
}

fn fail(error: &dyn Display) -> ! {
    heprintln!("error: {}", error);
    exit(debug::EXIT_FAILURE)
}

fn exit(status: debug::ExitStatus) -> ! {
    loop {
        debug::exit(status);
    }
}
