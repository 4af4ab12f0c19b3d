//! Following a search.

use std::{
    ffi::{c_char, c_int},
    sync::Arc,
};

use nnue_core::{Board, Evaluation, Evaluator, Move, MoveError, Network, Role};

use crate::{
    arguments::{self, NnuePromotion, color, hand_out, required, square, text},
    evaluation::{NnueEvaluation, NnueScore, report},
    network::NnueNetwork,
    status::{Failure, NnueStatus, guard},
};

/// The most moves that an evaluator can be made to hold.
pub const NNUE_MAX_PLIES: usize = 65535;

/// Follows a search move by move. Make one for each thread.
pub struct NnueEvaluator {
    inner: Evaluator<'static>,
}

impl NnueEvaluator {
    pub(crate) fn new(network: Arc<Network<'static>>, max_plies: usize) -> Result<Self, Failure> {
        let inner = Evaluator::shared(network, &Board::start(), max_plies)?;
        Ok(Self { inner })
    }

    pub(crate) fn uses(&self, network: *const Network<'static>) -> bool {
        std::ptr::eq(self.inner.network(), network)
    }

    pub(crate) fn evaluate_root(&mut self, board: &Board) -> Evaluation {
        self.inner.reset(board);
        self.inner.evaluate()
    }
}

/// # Safety
/// `evaluator` must be NULL or a live handle that no other thread is using.
#[inline(always)]
unsafe fn with(
    evaluator: *mut NnueEvaluator,
    body: impl FnOnce(&mut Evaluator<'_>) -> Result<(), Failure>,
) -> NnueStatus {
    // SAFETY: passed on to the caller.
    guard(|| body(&mut unsafe { required(evaluator, "evaluator")?.as_mut() }.inner))
}

/// Makes an evaluator at the starting position, with room for `max_plies` moves after the root.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_evaluator_new(
    network: *const NnueNetwork,
    max_plies: usize,
    out: *mut *mut NnueEvaluator,
) -> NnueStatus {
    // SAFETY: the header's rule for pointers.
    guard(|| unsafe {
        hand_out(out, || {
            let network = required(network, "network")?.as_ref();
            if max_plies > NNUE_MAX_PLIES {
                return Err(Failure::new(
                    NnueStatus::BadArgument,
                    format_args!("`max_plies` is {max_plies}; the limit is {NNUE_MAX_PLIES}"),
                ));
            }
            NnueEvaluator::new(Arc::clone(&network.shared), max_plies)
        })
    })
}

/// Frees an evaluator; NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_evaluator_free(evaluator: *mut NnueEvaluator) {
    if !evaluator.is_null() {
        // SAFETY: a live handle comes from `hand_out`.
        drop(unsafe { Box::from_raw(evaluator) });
    }
}

/// Starts again from a new root. Only the FEN's first two fields are read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_evaluator_reset_fen(
    evaluator: *mut NnueEvaluator,
    fen: *const c_char,
) -> NnueStatus {
    // SAFETY: the header's rules for pointers and threads.
    unsafe {
        with(evaluator, |evaluator| {
            evaluator.reset(&Board::from_fen(&text(fen, "fen")?)?);
            Ok(())
        })
    }
}

/// Starts again from a new root. `roles` has six bitboards with both sides' pieces: pawns,
/// knights, bishops, rooks, queens and kings. `black` has Black's pieces. Bit 0 is a1, and
/// `side_to_move` is an `NnueColor`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_evaluator_reset_bitboards(
    evaluator: *mut NnueEvaluator,
    roles: *const u64,
    black: u64,
    side_to_move: c_int,
) -> NnueStatus {
    // SAFETY: the header's rules for pointers and threads.
    unsafe {
        with(evaluator, |evaluator| {
            let roles = required(roles, "roles")?.cast::<[u64; 6]>().read();
            evaluator.reset(&Board::from_bitboards(roles, black, color(side_to_move)?)?);
            Ok(())
        })
    }
}

/// Records a move, and computes nothing. Its legality is the engine's business.
/// `promotion` is an `NnuePromotion`.
///
/// En passant is recognised from the board. Castling is the king's move, either to its
/// destination (e1 to g1) or onto its rook (e1 to h1); Chess960 needs the second form.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_evaluator_push(
    evaluator: *mut NnueEvaluator,
    from: c_int,
    to: c_int,
    promotion: c_int,
) -> NnueStatus {
    // SAFETY: the header's rules for pointers and threads.
    unsafe {
        with(evaluator, |evaluator| {
            let mut mv = Move::new(square(from)?, square(to)?);
            if promotion != NnuePromotion::None as c_int {
                mv = mv.promoting_to(arguments::promotion(promotion)?);
            }
            Ok(evaluator.push(mv)?)
        })
    }
}

/// Records a move written as in UCI: "e2e4", "e7e8q", or "0000" for a null move.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_evaluator_push_uci(
    evaluator: *mut NnueEvaluator,
    uci: *const c_char,
) -> NnueStatus {
    // SAFETY: the header's rules for pointers and threads.
    guard(|| unsafe {
        let uci = text(uci, "uci")?;
        if uci == "0000" {
            return Failure::check(nnue_evaluator_push_null(evaluator));
        }
        let mv: Move = uci
            .parse()
            .map_err(|error| Failure::new(NnueStatus::BadMove, format_args!("{uci:?}: {error}")))?;
        let promotion = match mv.promotion() {
            Some(Role::Pawn | Role::King) => return Err(MoveError::Promotion(mv).into()),
            role => role.map_or(NnuePromotion::None as c_int, |role| role as c_int),
        };
        // With a second caller, `Evaluator::push` would not be inlined into the one that matters.
        let [from, to] = [mv.origin(), mv.destination()].map(|square| square.index() as c_int);
        Failure::check(nnue_evaluator_push(evaluator, from, to, promotion))
    })
}

/// Passes the turn.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_evaluator_push_null(evaluator: *mut NnueEvaluator) -> NnueStatus {
    // SAFETY: the header's rules for pointers and threads.
    unsafe { with(evaluator, |evaluator| Ok(evaluator.push_null()?)) }
}

/// Takes back the last move or null move.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_evaluator_pop(evaluator: *mut NnueEvaluator) -> NnueStatus {
    /// Tries again, for the message. The guard's frame would cost more than a successful call.
    #[cold]
    #[inline(never)]
    unsafe extern "C" fn refuse(evaluator: *mut NnueEvaluator) -> NnueStatus {
        // SAFETY: passed on to the caller.
        unsafe { with(evaluator, |evaluator| Ok(evaluator.pop()?)) }
    }
    // SAFETY: the header's rules for pointers and threads.
    unsafe {
        match evaluator.as_mut().map(|evaluator| evaluator.inner.pop()) {
            Some(Ok(())) => NnueStatus::Ok,
            _ => refuse(evaluator),
        }
    }
}

/// Evaluates the current position. `score` may be NULL, as it should be in a search.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_evaluator_evaluate(
    evaluator: *mut NnueEvaluator,
    out: *mut NnueEvaluation,
    score: *mut NnueScore,
) -> NnueStatus {
    // SAFETY: the header's rules for pointers and threads.
    unsafe {
        with(evaluator, |evaluator| {
            let out = required(out, "out")?;
            report(evaluator.evaluate(), out, score);
            Ok(())
        })
    }
}
