//! The hand and check inputs.
//!
//! The network has a row for each piece in hand, and three pawns activate three rows. The tables
//! here have a *bag row* for each count instead, which holds that sum, so a hand always takes
//! seven look-ups and no branch.

use core::ops::Range;

use super::{Board, Color, Role};

/// The most pieces of each role in [`Role::IN_HAND`] that the network counts.
const CAPS: [u8; Role::IN_HAND.len()] = [8, 4, 4, 4, 4, 2, 2];
const INPUTS_PER_HAND: usize = 28;

const ROWS_PER_HAND: usize = INPUTS_PER_HAND + CAPS.len();
/// The row for not being in check. The next one is for being in check.
pub(super) const CHECK_ROW: usize = 2 * ROWS_PER_HAND;
pub(super) const ROWS: usize = CHECK_ROW + 2;

/// By role: its row for an empty hand, and its cap.
const PLACES: [(u8, u8); CAPS.len()] = {
    let (mut places, mut index, mut row) = ([(0, 0); CAPS.len()], 0, 0);
    while index < CAPS.len() {
        places[Role::IN_HAND[index] as usize] = (row, CAPS[index]);
        row += CAPS[index] + 1;
        index += 1;
    }
    places
};

/// For each bag row in turn, the rows of the hand embedding that it sums.
pub(super) fn inputs() -> impl Iterator<Item = Range<usize>> {
    let kinds = CAPS.into_iter().chain(CAPS).chain([1]).map(usize::from);
    let counts = kinds.scan(0, |next, cap| {
        let first = core::mem::replace(next, *next + cap);
        Some((0..=cap).map(move |count| first..first + count))
    });
    counts.flatten()
}

/// The bag row for what `owner` holds of a role that a hand can hold.
#[inline(always)]
pub(super) fn hand_row(board: &Board, viewer: Color, owner: Color, role: Role) -> usize {
    let (first, cap) = PLACES[role as usize];
    usize::from(owner != viewer) * ROWS_PER_HAND
        + usize::from(first + board.in_hand(owner, role).min(cap))
}

#[inline(always)]
pub(super) fn check_row(board: &Board) -> usize {
    CHECK_ROW + usize::from(board.is_in_check())
}
