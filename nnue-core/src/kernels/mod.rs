//! The hot loops, each written once over the vector trait.
//!
//! Every function here is safe to call: it checks its slices before it works through pointers.

#![allow(unsafe_code)]

mod dense;
mod inputs;
mod leb128;
mod narrow;
mod output;
mod pass;
#[cfg(feature = "shogi")]
pub(crate) mod shogi;
mod short_pass;
mod sparse;
mod sums;
mod table;
mod tail;

pub(crate) use self::{
    dense::{FC1_OUTPUTS, MAX_FC0_OUTPUTS, MIN_FC0_LANES, SmallLayers, Wiring, run_small_layers},
    inputs::{BLOCK, Inputs, Transform},
    leb128::decode_short_leb128,
    narrow::{NARROW_WIDTH, fits_narrow_sums, run_narrow_fc0},
    output::{OutputForm, SquareWeights, weighted_sum},
    pass::{Change, Rows, pass},
    short_pass::{SHORT_PASS_STEP, short_pass},
    sparse::add_listed_blocks,
    sums::{PSQT_LANES, Psqt, Sums, psqt_of},
    table::{Layout, RowAddress, Table, pair_columns},
    tail::{FirstSums, TailRow, TailShape},
};
