//! Reorders a net's neurons so that it evaluates faster and gives the same results.
//!
//! An engine skips every aligned block of four fc0 inputs that are all zero. [`Activations`]
//! records which inputs are zero in sample positions, [`Search`] finds an order that puts neurons
//! which are zero together into one block, and the [`Permutation`] rearranges the net's tensors.
//!
//! ```no_run
//! use nnue_core::{Network, format::Tensors};
//! use nnue_train::permute::{Activations, Sample, Search};
//!
//! # fn optimize(mut tensors: Tensors) -> Result<(), Box<dyn std::error::Error>> {
//! let network = Network::from_bytes(&tensors.to_bytes())?;
//! let boards = Sample::new(20_000).draw(["games.binpack"], |_| ())?;
//! let activations = Activations::gather(&network, &boards, |_| ())?;
//! let permutation = Search::new().run(&activations, |_| ());
//! permutation.apply(&mut tensors)?;
//! # Ok(()) }
//! ```

mod activations;
mod bits;
mod drawing;
mod error;
mod npy;
mod permutation;
mod sample;
mod search;

use nnue_core::{Activation, Architecture};

pub use self::{
    activations::Activations, error::Error, permutation::Permutation, sample::Sample,
    search::Search,
};

/// The number of consecutive inputs that an engine skips at once.
const BLOCK: usize = 4;

/// The length of a permutation for this kind of net: half of its width.
///
/// # Errors
/// Unless it multiplies accumulator values in pairs, as generations D and later do.
pub fn neurons(architecture: &Architecture) -> Result<usize, Error> {
    if architecture.head().transform() == Activation::Pairwise {
        Ok(architecture.width() / 2)
    } else {
        Err(Error::Architecture(architecture.to_string()))
    }
}
