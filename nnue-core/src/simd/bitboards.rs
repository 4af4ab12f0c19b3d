//! Vectors of bitboards. Only instruction sets that can shift each lane by its own amount have
//! more than one in a vector; the others use plain `u64`.

use core::ops::{BitAnd, BitOr, BitXor};

/// Some bitboards side by side. Holding one proves that the CPU can work on it.
pub(crate) trait Bitboards:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self>
{
    const COUNT: usize;

    /// A vector of the same kind with this bitboard in every lane.
    fn splat(self, bitboard: u64) -> Self;
    /// A vector of the same kind with the first bitboards of the slice.
    fn read(self, bitboards: &[u64]) -> Self;
    fn write(self, bitboards: &mut [u64]);
    fn and_not(self, other: Self) -> Self;
    /// Rotates each lane left by the amount, from 1 to 63, in the same lane of `bits`. In a vector
    /// of up to four, only the bits that move `upwards`, or else downwards, need survive.
    fn moved(self, bits: Self, upwards: bool) -> Self;
    /// A bit for each lane that is not empty.
    fn occupied_lanes(self) -> u32;
}

impl Bitboards for u64 {
    const COUNT: usize = 1;

    #[inline(always)]
    fn splat(self, bitboard: u64) -> Self {
        bitboard
    }

    #[inline(always)]
    fn read(self, bitboards: &[u64]) -> Self {
        bitboards[0]
    }

    #[inline(always)]
    fn write(self, bitboards: &mut [u64]) {
        bitboards[0] = self;
    }

    #[inline(always)]
    fn and_not(self, other: Self) -> Self {
        self & !other
    }

    #[inline(always)]
    fn moved(self, bits: Self, _: bool) -> Self {
        self.rotate_left(bits as u32)
    }

    #[inline(always)]
    fn occupied_lanes(self) -> u32 {
        (self != 0).into()
    }
}
