//! What an evaluation hands back.

use std::ptr::NonNull;

use nnue_core::Evaluation;

/// What a net says about a position, from the side to move's point of view.
#[repr(C)]
pub struct NnueEvaluation {
    /// The raw output of the piece-square part; 0 for Stockfish 12's nets and bullet's.
    pub psqt: i32,
    /// The raw output of the dense layers.
    pub positional: i32,
    /// Both together in Stockfish's internal units: what a search uses.
    pub value: i32,
}

/// An evaluation for printing.
#[repr(C)]
pub struct NnueScore {
    /// The value in hundredths of a pawn, as the net's Stockfish release prints it.
    pub centipawns: i32,
    /// The value of one pawn in this position. Divide a search's score by it.
    pub pawn_value: f64,
}

/// # Safety
/// `out` must be writable, and `score` writable or NULL.
#[inline(always)]
pub(crate) unsafe fn report(
    evaluation: Evaluation,
    out: NonNull<NnueEvaluation>,
    score: *mut NnueScore,
) {
    // SAFETY: passed on to the caller.
    unsafe {
        out.write(NnueEvaluation {
            psqt: evaluation.psqt(),
            positional: evaluation.positional(),
            value: evaluation.value(),
        });
        if !score.is_null() {
            score.write(NnueScore {
                centipawns: evaluation.centipawns(),
                pawn_value: evaluation.pawn_value(),
            });
        }
    }
}
