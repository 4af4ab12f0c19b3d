//! The ranges that weights are held to, so that every one fits its integer at export.

use std::ops::Range;

use crate::model::{Blueprint, FloatNet, Param};

/// An `i32` with room for the sum of three parts.
const WIDE: f32 = (1 << 29) as f32;

/// The least and the greatest value of a weight.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub(super) min: f32,
    pub(super) max: f32,
}

impl Bounds {
    const fn around_zero(limit: f32) -> Self {
        Self {
            min: -limit,
            max: limit,
        }
    }

    /// Lets NaN through, so that the run fails instead of going on with nonsense.
    #[inline(always)]
    fn clip(self, values: &mut [f32]) {
        for value in values {
            *value = value.clamp(self.min, self.max);
        }
    }
}

/// The bounds of all of a net's weights.
pub(super) struct Limits {
    blueprint: Blueprint,
    pieces: Bounds,
    relations: Bounds,
    pub(super) psqt: Bounds,
    relation_rows: Vec<Range<usize>>,
}

impl Limits {
    pub(super) fn new(blueprint: &Blueprint) -> Self {
        let scale = blueprint.scale(Param::InputWeight);
        // Export adds up to two virtual rows to a real one.
        let share = if blueprint.features().is_factorized() {
            i16::MAX / 3
        } else {
            i16::MAX
        };
        Self {
            pieces: Bounds::around_zero(f32::from(share) / scale),
            relations: Bounds {
                min: f32::from(i8::MIN) / scale,
                max: f32::from(i8::MAX) / scale,
            },
            psqt: Bounds::around_zero(WIDE / blueprint.psqt_scale()),
            relation_rows: blueprint.narrow_rows(),
            blueprint: blueprint.clone(),
        }
    }

    /// For one row of the table, PSQT columns aside.
    #[inline(always)]
    pub(super) fn of_table_row(&self, row: usize) -> Bounds {
        if self.relation_rows.iter().any(|rows| rows.contains(&row)) {
            self.relations
        } else {
            self.pieces
        }
    }

    /// For any parameter but the table, PSQT columns aside. fc0's are for the sum of its own and
    /// its common weights.
    pub(super) fn of(&self, param: Param) -> Bounds {
        let largest = if param == Param::InputBias {
            i16::MAX.into()
        } else {
            WIDE
        };
        Bounds::around_zero(match param {
            // Far larger parts would not cancel exactly.
            Param::CommonWeight => 64.0 * self.of(Param::Fc0Weight).max,
            _ => self
                .blueprint
                .weight_limit(param)
                .unwrap_or(largest / self.blueprint.scale(param)),
        })
    }

    #[inline(always)]
    pub(super) fn clip_table_row(&self, row: usize, values: &mut [f32]) {
        self.clip_columns(self.of_table_row(row), values);
    }

    #[inline(always)]
    fn clip_columns(&self, bounds: Bounds, values: &mut [f32]) {
        let (neurons, psqt) = values.split_at_mut(self.blueprint.l1());
        bounds.clip(neurons);
        self.psqt.clip(psqt);
    }

    /// Clips every parameter but the table.
    pub(super) fn clip_layers(&self, net: &mut FloatNet) {
        let has_common = self.blueprint.params().contains(&Param::CommonWeight);
        for (param, values) in net.iter_mut() {
            match param {
                Param::InputWeight => {}
                Param::Fc0Weight if has_common => {}
                Param::InputBias => self.clip_columns(self.of(param), values),
                _ => self.of(param).clip(values),
            }
        }
        if has_common {
            let Bounds { min, max } = self.of(Param::Fc0Weight);
            let common = net.tensor(Param::CommonWeight).values().to_vec();
            for stack in net.values_mut(Param::Fc0Weight).chunks_mut(common.len()) {
                for (own, common) in stack.iter_mut().zip(&common) {
                    // Not `clamp`, which panics on a bound that is NaN.
                    let raised = if *own < min - common {
                        min - common
                    } else {
                        *own
                    };
                    *own = if raised > max - common {
                        max - common
                    } else {
                        raised
                    };
                }
            }
        }
    }

    pub(super) fn clip(&self, net: &mut FloatNet) {
        for (row, values) in net
            .values_mut(Param::InputWeight)
            .chunks_mut(self.blueprint.columns())
            .enumerate()
        {
            self.clip_table_row(row, values);
        }
        self.clip_layers(net);
    }
}
