//! The exports that follow moves. They act on the evaluator that was made or selected last.

use alloc::string::ToString;

use nnue_core::{Board, Evaluator, Move, Role, Square};

use crate::state::{attempt, reply, with_state};

/// Makes an evaluator at the starting position, with room for this many moves.
#[unsafe(no_mangle)]
extern "C" fn new_evaluator(max_plies: usize) -> usize {
    attempt(|state| {
        let evaluator = Evaluator::with_max_plies(state.network()?, &Board::start(), max_plies)?;
        let slots = &mut state.evaluators;
        state.selected = slots.iter().position(Option::is_none).unwrap_or_else(|| {
            slots.push(None);
            slots.len() - 1
        });
        slots[state.selected] = Some(evaluator);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn free_evaluator(handle: usize) {
    with_state(|state| state.evaluators.get_mut(handle).and_then(Option::take));
}

#[unsafe(no_mangle)]
extern "C" fn select(handle: usize) {
    with_state(|state| state.selected = handle);
}

#[unsafe(no_mangle)]
extern "C" fn selected() -> usize {
    with_state(|state| state.selected)
}

/// Starts again from the FEN in the buffer.
#[unsafe(no_mangle)]
extern "C" fn reset() -> usize {
    attempt(|state| {
        let board = state.board()?;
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

/// Plays the move in the buffer.
#[unsafe(no_mangle)]
extern "C" fn push_uci() -> usize {
    attempt(|state| {
        let mv = state.text().parse()?;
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
        state.output(result);
        Ok(())
    })
}

/// Replies with the first two fields of the current position's FEN.
#[unsafe(no_mangle)]
extern "C" fn board() -> usize {
    reply(|state| Ok(state.evaluator()?.board().to_string()))
}
