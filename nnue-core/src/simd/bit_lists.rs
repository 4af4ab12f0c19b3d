//! Turns the set bits of a byte into a list of their places.

use super::Simd;

pub(super) const LANE_NUMBERS: [u16; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// Writes the lanes of `next` whose bit is set, and moves `next` on. It has at most eight.
///
/// # Safety
/// `to` must be writable for a vector.
#[inline(always)]
pub(super) unsafe fn list_bits<S: Simd>(
    simd: S,
    bits: u32,
    next: &mut S::Vector,
    to: *mut u16,
) -> usize {
    let skipped = simd.get(&CLEAR_BITS_BEFORE.0[bits as usize % 256], 0);
    // SAFETY: passed on to the caller.
    unsafe { simd.store(to, simd.add_i16(*next, skipped)) };
    *next = simd.add_i16(*next, simd.splat_i16(S::LANES as i16));
    bits.count_ones() as usize
}

#[repr(align(16))]
struct ByByte([[u16; 8]; 256]);

/// For each byte and each of its set bits in turn, how many clear bits come before it. A table of
/// their places would be added to equal lanes, which the compiler spreads anew every time.
static CLEAR_BITS_BEFORE: ByByte = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut bits, mut found) = (byte, 0);
        while bits != 0 {
            table[byte][found] = (bits as u8).trailing_zeros() as u16 - found as u16;
            bits &= bits - 1;
            found += 1;
        }
        byte += 1;
    }
    ByByte(table)
};

/// The places of a byte's set bits.
#[inline(always)]
pub(super) fn set_bits(byte: u8) -> [u16; 8] {
    core::array::from_fn(|i| CLEAR_BITS_BEFORE.0[usize::from(byte)][i] + i as u16)
}

/// The byte shuffle that does [`Simd::compact`].
#[allow(dead_code, reason = "only instruction sets with a byte shuffle use it")]
#[inline(always)]
pub(super) fn compacting_shuffle(keep: u8) -> [u16; 8] {
    set_bits(keep).map(|lane| lane * 0x0202 + 0x0100)
}
