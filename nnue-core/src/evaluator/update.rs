//! Computes one ply's accumulators from those of other boards, in one pass each.

use core::array::from_mut;

use super::{
    Ply, State,
    pool::{Goal, Pool, Slot},
};
use crate::{
    Color, MemoryError,
    kernels::{self, Change, RowAddress, Rows, SHORT_PASS_STEP, SquareWeights},
    network::{PieceSlots, RelationSlots, Transformer},
    simd::{Simd, outlined},
    storage::{Arena, Slab},
};

/// The accumulators of every ply, and what it takes to compute them.
pub(super) struct Accumulators<'a> {
    pub(super) pool: Pool<'a>,
    /// Removed and added rows, for both perspectives.
    piece_slots: Slab<'a, [[PieceSlots; 2]; 2]>,
    /// Empty if the net has no use for them.
    relation_slots: Slab<'a, [[RelationSlots; 2]; 2]>,
    takes_short_passes: bool,
}

/// Finds the rows for the commonest numbers of changed pieces, and runs `$then` with them.
macro_rules! if_few_changed {
    ($rows:expr, $before:expr, $after:expr, $sides:expr, |$removed:ident, $added:ident| $then:block) => {
        if_few_changed!($rows, $before, $after, $sides, $removed, $added, $then, (1, 1), (2, 1), (2, 2), (3, 2))
    };
    ($rows:expr, $before:expr, $after:expr, $sides:expr, $removed:ident, $added:ident, $then:block, $(($left:literal, $arrived:literal)),*) => {{
        let differing = $before.difference($after);
        let (left, arrived) = (differing & $before.occupied(), differing & $after.occupied());
        match (left.count_ones(), arrived.count_ones()) {
            $(($left, $arrived) => {
                if let Some::<[[RowAddress; $left]; _]>($removed) = $rows.few($sides, $after, $before, left)
                    && let Some::<[[RowAddress; $arrived]; _]>($added) = $rows.few($sides, $after, $after, arrived)
                $then
            })*
            _ => {}
        }
    }};
}

impl<'a> Accumulators<'a> {
    pub(super) fn new(
        transformer: &Transformer<'_>,
        plies: usize,
        arena: &mut Arena<'a>,
    ) -> Result<Self, MemoryError> {
        Ok(Self {
            pool: Pool::new(transformer, plies, arena)?,
            piece_slots: arena.take(1)?,
            relation_slots: arena.take(transformer.rows.has_relations().into())?,
            takes_short_passes: transformer.rows.is_simple()
                && transformer.width().is_multiple_of(SHORT_PASS_STEP),
        })
    }

    /// Computes and stores the last ply's accumulators. `base` is the last ply that has them.
    ///
    /// Returns the output layer's sum, if one is given and the pass could work it out on its way.
    #[inline(always)]
    pub(super) fn update<S: Simd>(
        &mut self,
        simd: S,
        transformer: &Transformer<'_>,
        plies: &mut [Ply],
        base: Option<usize>,
        output: Option<SquareWeights<'_, 2>>,
    ) -> Option<i32> {
        let (target, earlier) = plies.split_last_mut()?;
        let goal = Goal {
            board: &target.board,
            earlier,
            base: base.and_then(|base| earlier.get(base)),
        };
        let (slots, mut sum) = (&mut target.slots, None);
        if !self.takes_short_passes {
            outlined!(simd, *slots = self.update_any(simd, transformer, goal));
        } else if !self.update_together(simd, transformer, goal, slots, output, &mut sum) {
            outlined!(simd, self.update_apart(simd, transformer, goal, slots));
        }
        target.state = State::Stored;
        sum
    }

    /// The usual case for a simple feature set: few pieces have changed, and no king. Says whether it was.
    #[inline(always)]
    fn update_together<S: Simd>(
        &mut self,
        simd: S,
        transformer: &Transformer<'_>,
        goal: Goal<'_>,
        slots: &mut [Slot; 2],
        output: Option<SquareWeights<'_, 2>>,
        sum: &mut Option<i32>,
    ) -> bool {
        let Some(base) = goal.base.filter(|base| base.board.has_kings_of(goal.board)) else {
            return false;
        };
        let steps = [
            self.pool.step_from(transformer, base, goal, Color::White),
            self.pool.step_from(transformer, base, goal, Color::Black),
        ];
        *slots = [steps[0].to, steps[1].to];
        let table = transformer.table();
        if_few_changed!(
            transformer.rows,
            &base.board,
            goal.board,
            Color::ALL,
            |removed, added| {
                let sums = self.pool.sums(transformer, steps);
                *sum = kernels::short_pass(simd, table, sums, removed, added, output);
                return true;
            }
        );
        false
    }

    /// For a simple feature set, one perspective after the other.
    #[inline(always)]
    fn update_apart<S: Simd>(
        &mut self,
        simd: S,
        transformer: &Transformer<'_>,
        goal: Goal<'_>,
        slots: &mut [Slot; 2],
    ) {
        let table = transformer.table();
        for side in Color::ALL {
            let (step, before) = self.pool.step(transformer, goal, side);
            'pass: {
                if_few_changed!(
                    transformer.rows,
                    before,
                    goal.board,
                    [side],
                    |removed, added| {
                        let sums = self.pool.sums(transformer, [step]);
                        kernels::short_pass(simd, table, sums, removed, added, None);
                        break 'pass;
                    }
                );
                let room = self.piece_slots[0]
                    .each_mut()
                    .map(|room| from_mut(&mut room[0]));
                let [[removed], [added]] =
                    transformer.rows.pieces([before, goal.board], [side], room);
                let change = Change {
                    removed: Rows::wide(removed),
                    added: Rows::wide(added),
                };
                let [sums] = self.pool.sums(transformer, [step]);
                kernels::pass(simd, table, sums, &change, 0..table.width);
            }
            slots[side as usize] = self.pool.finish(step, goal);
        }
    }

    /// For any feature set. What has changed is found once if both perspectives start from one board.
    #[inline(always)]
    fn update_any<S: Simd>(
        &mut self,
        simd: S,
        transformer: &Transformer<'_>,
        goal: Goal<'_>,
    ) -> [Slot; 2] {
        let (rows, table) = (&transformer.rows, transformer.table());
        let (white, white_before) = self.pool.step(transformer, goal, Color::White);
        let (black, black_before) = self.pool.step(transformer, goal, Color::Black);
        let pieces = self.piece_slots[0].each_mut();
        let relations = self.relation_slots.first_mut().map(<[_; 2]>::each_mut);
        let mut changes = [Change::default(); 2];
        if core::ptr::eq(white_before, black_before) {
            changes = rows.changes(
                simd,
                table,
                [white_before, goal.board],
                Color::ALL,
                pieces,
                relations,
            );
        } else {
            let relations = relations.map_or([None, None], |room| by_side(room).map(Some));
            let rooms = by_side(pieces).into_iter().zip(relations);
            for (side, (pieces, relations)) in Color::ALL.into_iter().zip(rooms) {
                let boards = [[white_before, black_before][side as usize], goal.board];
                [changes[side as usize]] =
                    rows.changes(simd, table, boards, [side], pieces, relations);
            }
        }
        let [white_sums, black_sums] = self.pool.sums(transformer, [white, black]);
        kernels::pass(simd, table, white_sums, &changes[0], 0..table.width);
        kernels::pass(simd, table, black_sums, &changes[1], 0..table.width);
        [self.pool.finish(white, goal), self.pool.finish(black, goal)]
    }
}

/// Splits the room for both perspectives' removed and added rows into each one's.
#[inline(always)]
fn by_side<T>(
    [[white_removed, black_removed], [white_added, black_added]]: [&mut [T; 2]; 2],
) -> [[&mut [T; 1]; 2]; 2] {
    [
        [from_mut(white_removed), from_mut(white_added)],
        [from_mut(black_removed), from_mut(black_added)],
    ]
}
