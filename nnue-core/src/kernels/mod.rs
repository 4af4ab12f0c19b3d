//! The hot loops, each written once over the vector trait.
//!
//! Every function here is safe to call: it checks its slices before it works through pointers.

#![allow(unsafe_code)]

mod dense;
mod inputs;
mod leb128;
mod output;
mod pass;
#[cfg(feature = "shogi")]
pub(crate) mod shogi;
mod sparse;
mod table;

pub(crate) use self::{
    dense::{FC1_OUTPUTS, MAX_FC0_OUTPUTS, SmallLayers, Wiring, run_small_layers},
    inputs::{BLOCK, Inputs, Transform},
    leb128::decode_short_leb128,
    output::{OutputForm, weighted_sum},
    pass::{Change, PSQT_LANES, Psqt, Rows, Sums, pass, short_passes},
    sparse::{InputBuffer, add_fc0},
    table::{RowAddress, Table},
};
