//! Where each accumulator lies, and which other it is best computed from.
//!
//! That is usually an earlier ply's. But a king move can give every row another meaning, and then
//! it is that of the board last seen with the king in that class of squares: the refresh cache.

use super::{Ply, State};
use crate::{
    Board, Color, MemoryError,
    kernels::Sums,
    network::Transformer,
    storage::{Arena, Slab, no_padding},
};

/// Where an accumulator starts in a [`Pool`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Slot {
    first: usize,
}

no_padding!(Slot { first: usize });

/// The refresh cache's entry for one perspective and class of king squares.
#[derive(Clone, Copy)]
struct Entry {
    /// Empty if its accumulator was never written.
    board: Board,
    /// The ply that last took that accumulator as its own, which spares a copy.
    ply: u64,
}

no_padding!(Entry {
    board: Board,
    ply: u64
});

/// A ply whose accumulators are wanted.
#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    pub(super) board: &'a Board,
    pub(super) earlier: &'a [Ply],
    /// The last earlier ply that has them.
    pub(super) base: Option<&'a Ply>,
}

/// How one perspective's accumulator is reached.
#[derive(Clone, Copy)]
pub(super) struct Step {
    /// `None` for the biases.
    from: Option<Slot>,
    pub(super) to: Slot,
    /// The entry that will hold it, if the ply's own slot does not.
    entry: Option<usize>,
}

/// An accumulator for each entry of the cache, then one for each ply and colour.
pub(super) struct Pool<'a> {
    sums: Slab<'a, i16>,
    entries: Slab<'a, Entry>,
}

impl<'a> Pool<'a> {
    pub(super) fn new(
        transformer: &Transformer<'_>,
        plies: usize,
        arena: &mut Arena<'a>,
    ) -> Result<Self, MemoryError> {
        let entries = 2 * transformer.rows.king_class_count();
        let count = plies.saturating_mul(2).saturating_add(entries);
        let sums = arena.take(count.saturating_mul(transformer.biases().len()))?;
        let unused = Entry {
            board: Board::EMPTY,
            ply: 0,
        };
        Ok(Self {
            sums,
            entries: arena.take_filled(entries, unused)?,
        })
    }

    /// An accumulator, and whatever follows it.
    #[inline(always)]
    pub(super) fn get(&self, slot: Slot) -> &[i16] {
        &self.sums[slot.first..]
    }

    /// What the passes of these steps read and write.
    #[inline(always)]
    pub(super) fn sums<const SIDES: usize>(
        &mut self,
        transformer: &Transformer<'_>,
        steps: [Step; SIDES],
    ) -> [Sums<'_>; SIDES] {
        let (biases, mut places) = (transformer.biases(), [[0; 2]; SIDES]);
        for (places, Step { from, to, .. }) in places.iter_mut().zip(steps) {
            if from.is_none() {
                self.sums[to.first..][..biases.len()].copy_from_slice(biases);
            }
            *places = [from.unwrap_or(to).first, to.first];
        }
        Sums::within(&mut self.sums, transformer.width(), places)
    }

    #[inline(always)]
    fn slot(transformer: &Transformer<'_>, index: usize) -> Slot {
        Slot {
            first: index * transformer.biases().len(),
        }
    }

    #[inline(always)]
    fn own_slot(&self, transformer: &Transformer<'_>, goal: Goal<'_>, side: Color) -> Slot {
        Self::slot(
            transformer,
            self.entries.len() + 2 * goal.earlier.len() + side as usize,
        )
    }

    /// The step from an earlier ply whose king is in the same class.
    #[inline(always)]
    pub(super) fn step_from(
        &self,
        transformer: &Transformer<'_>,
        base: &Ply,
        goal: Goal<'_>,
        side: Color,
    ) -> Step {
        Step {
            from: Some(base.slots[side as usize]),
            to: self.own_slot(transformer, goal, side),
            entry: None,
        }
    }

    /// The cheapest step, and the board that it starts from. [`Self::finish`] must follow it.
    #[inline(always)]
    pub(super) fn step<'b>(
        &'b self,
        transformer: &Transformer<'_>,
        goal: Goal<'b>,
        side: Color,
    ) -> (Step, &'b Board) {
        let (board, class) = (goal.board, transformer.rows.king_class(goal.board, side));
        if let Some(base) = goal.base
            && transformer.rows.king_class(&base.board, side) == class
        {
            return (self.step_from(transformer, base, goal, side), &base.board);
        }
        let index = 2 * class + side as usize;
        let (entry, cached) = (&self.entries[index], Self::slot(transformer, index));
        let differing = entry.board.difference(board);
        let changes = (differing & entry.board.occupied()).count_ones()
            + (differing & board.occupied()).count_ones();
        let (before, from) = if (changes as usize) < board.piece_count() {
            (&entry.board, Some(cached))
        } else {
            (&Board::EMPTY, None)
        };
        let owner = goal.earlier.get(entry.ply as usize);
        let (to, entry) = if owner
            .is_some_and(|ply| ply.state == State::Stored && ply.slots[side as usize] == cached)
        {
            (self.own_slot(transformer, goal, side), None)
        } else {
            (cached, Some(index))
        };
        (Step { from, to, entry }, before)
    }

    /// Notes what the step leaves in the cache, and says where the accumulator is.
    #[inline(always)]
    pub(super) fn finish(&mut self, step: Step, goal: Goal<'_>) -> Slot {
        if let Some(entry) = step.entry {
            self.entries[entry] = Entry {
                board: *goal.board,
                ply: goal.earlier.len() as u64,
            };
        }
        step.to
    }
}
