//! The calls of the nnue-probe library, on one net for the whole process.

use std::{
    cell::Cell,
    ffi::{CStr, c_char, c_int},
    io::{Write, stderr},
    ptr,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, AtomicPtr, Ordering::Relaxed},
    },
};

use nnue_core::{Board, Color, Network, Piece, Role};

use crate::{
    arguments::{self, color, out_of_range, required, square, text},
    evaluator::NnueEvaluator,
    status::{Failure, NnueStatus, guard, nnue_last_error},
};

static NETWORK: Mutex<Option<Arc<Network<'static>>>> = Mutex::new(None);
/// The address of that net. It is only compared, so that evaluating takes no lock.
static CURRENT: AtomicPtr<Network<'static>> = AtomicPtr::new(ptr::null_mut());
/// An engine that fails once will do so a million times a second.
static HAS_COMPLAINED: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// Its refresh cache makes a position cheap that is like the last, as in a search.
    static EVALUATOR: Cell<Option<Box<NnueEvaluator>>> = const { Cell::new(None) };
}

/// nnue-probe's call: loads the net that `nnue_evaluate` and `nnue_evaluate_fen` use.
///
/// On failure it prints the cause to standard error, and keeps the net it had. Any thread may
/// make nnue-probe's calls at any time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_init(path: *const c_char) {
    let status = guard(|| {
        // SAFETY: the header's rule for pointers.
        let network = Arc::new(Network::open(unsafe { arguments::path(path) }?)?);
        let mut shared = NETWORK.lock().unwrap_or_else(PoisonError::into_inner);
        CURRENT.store(Arc::as_ptr(&network).cast_mut(), Relaxed);
        *shared = Some(network);
        HAS_COMPLAINED.store(false, Relaxed);
        Ok(())
    });
    if status != NnueStatus::Ok {
        complain();
    }
}

/// nnue-probe's call: the value of a position for the side to move.
///
/// On failure it returns 0, and the first time prints the cause to standard error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_evaluate_fen(fen: *const c_char) -> c_int {
    // SAFETY: the header's rule for pointers.
    value_of(|| Ok(Board::from_fen(&unsafe { text(fen, "fen") }?)?))
}

/// nnue-probe's call: as `nnue_evaluate_fen`, for a list of pieces and their squares.
///
/// `player` is 0 for White and 1 for Black. Pieces 1 to 6 are White's king, queen, rook, bishop,
/// knight and pawn, and 7 to 12 Black's. They may come in any order; piece 0 ends the list.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_evaluate(
    player: c_int,
    pieces: *const c_int,
    squares: *const c_int,
) -> c_int {
    value_of(|| {
        let (pieces, squares) = (required(pieces, "pieces")?, required(squares, "squares")?);
        let mut failure = None;
        // Even without its end, a list is read only until a square comes twice.
        let listed = (0..).map_while(|index| {
            // SAFETY: both lists go on up to piece 0, and nothing after it is read.
            let (code, index) = unsafe {
                let code = pieces.add(index).read();
                (code != 0).then(|| (code, squares.add(index).read()))?
            };
            let placed = piece(code).and_then(|piece| Ok((square(index)?, piece)));
            placed.map_err(|error| failure = Some(error)).ok()
        });
        let board = Board::from_pieces(listed, color(player)?);
        failure.map_or_else(|| Ok(board?), Err)
    })
}

/// nnue-probe's sums for one position.
#[repr(C, align(64))]
#[expect(non_snake_case, reason = "nnue-probe's names")]
pub struct NnueProbeAccumulator {
    /// For White and for Black.
    pub accumulation: [[i16; 256]; 2],
    /// Whether the sums are up to date.
    pub computedAccumulation: c_int,
}

/// nnue-probe's record of what a move changed.
#[repr(C)]
#[expect(non_snake_case, reason = "nnue-probe's names")]
pub struct NnueProbeDirtyPiece {
    /// How many pieces moved, came or went.
    pub dirtyNum: c_int,
    /// Those pieces.
    pub pc: [c_int; 3],
    /// Where each was, or 64.
    pub from: [c_int; 3],
    /// Where each is, or 64.
    pub to: [c_int; 3],
}

/// What an engine built on nnue-probe keeps for each ply, in that library's layout.
#[repr(C)]
#[expect(non_snake_case, reason = "nnue-probe's names")]
pub struct NNUEdata {
    /// The position's sums.
    pub accumulator: NnueProbeAccumulator,
    /// The move that led to it.
    pub dirtyPiece: NnueProbeDirtyPiece,
}

/// nnue-probe's call: as `nnue_evaluate`, with the data of this ply and the two before.
///
/// The data is neither read nor written, and may be NULL: it has no room for a newer net's sums.
/// Each thread updates its own sums instead, from the positions that it has evaluated before.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_evaluate_incremental(
    player: c_int,
    pieces: *const c_int,
    squares: *const c_int,
    _plies: *mut *mut NNUEdata,
) -> c_int {
    // SAFETY: the same rules hold for both calls.
    unsafe { nnue_evaluate(player, pieces, squares) }
}

fn piece(code: c_int) -> Result<Piece, Failure> {
    match code {
        1..=6 => Ok(Piece::new(Color::White, Role::ALL[6 - code as usize])),
        7..=12 => Ok(Piece::new(Color::Black, Role::ALL[12 - code as usize])),
        _ => Err(out_of_range(code, "piece", 12)),
    }
}

fn value_of(board: impl FnOnce() -> Result<Board, Failure>) -> c_int {
    let mut value = 0;
    let status = guard(|| {
        let board = board()?;
        // A thread that is ending has no storage, and makes an evaluator for each call.
        let mut evaluator = match EVALUATOR.try_with(Cell::take) {
            Ok(Some(evaluator)) if evaluator.uses(CURRENT.load(Relaxed)) => evaluator,
            _ => new_evaluator()?,
        };
        value = evaluator.evaluate_root(&board).value();
        let _ = EVALUATOR.try_with(|slot| slot.set(Some(evaluator)));
        Ok(())
    });
    if status != NnueStatus::Ok && !HAS_COMPLAINED.swap(true, Relaxed) {
        complain();
    }
    value
}

#[cold]
fn new_evaluator() -> Result<Box<NnueEvaluator>, Failure> {
    let network = NETWORK
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .clone();
    let network = network
        .ok_or_else(|| Failure::new(NnueStatus::BadNet, "nnue_init has not loaded a net"))?;
    NnueEvaluator::new(network, 0).map(Box::new)
}

fn complain() {
    // SAFETY: the message is a string until this thread's next failure.
    let message = unsafe { CStr::from_ptr(nnue_last_error()) };
    // There is nowhere to report a failure to report.
    let _ = writeln!(stderr(), "nnue: {}", message.to_string_lossy());
}
