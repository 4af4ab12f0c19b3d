//! The net that comes with the crate. `scripts/train-builtin-net.sh` makes it.

/// The built-in net, as the bytes of an ordinary `.nnue` file, for any method of [`Loader`](crate::Loader)
/// that copies the weights.
///
/// It is small, and much weaker than Stockfish's big nets. It was trained on self-play positions
/// that were model-labelled by the net of Stockfish 19. A later release may bring other weights.
pub static BUILTIN_NET: &[u8] = include_bytes!("../nets/builtin.nnue");

#[cfg(feature = "alloc")]
impl crate::Network<'static> {
    /// Loads [`BUILTIN_NET`].
    ///
    /// ```
    /// use nnue_core::{Board, Network};
    ///
    /// let a_rook_up = Board::from_fen("4k3/pppp4/8/8/8/8/PPPP4/4K2R w")?;
    /// assert!(Network::builtin().evaluate(&a_rook_up).centipawns() > 200);
    /// # Ok::<(), nnue_core::FenError>(())
    /// ```
    ///
    /// # Panics
    /// If the system is out of memory.
    pub fn builtin() -> Self {
        Self::from_bytes(BUILTIN_NET).unwrap_or_else(|error| panic!("{error}"))
    }
}
