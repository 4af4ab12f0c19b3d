//! Finding the n-th square of a set, which `.binpack` needs twice for every entry.

use shakmaty::{Bitboard, Square};

/// A way to find the n-th square of a set.
pub(in crate::data) trait Select: Copy {
    /// The square that has `index` squares of the set below it. `index` is less than their count.
    fn nth(self, squares: Bitboard, index: u32) -> Square;
}

/// Works on any CPU.
#[derive(Clone, Copy)]
pub(in crate::data) struct Portable;

impl Select for Portable {
    #[inline(always)]
    fn nth(self, Bitboard(bits): Bitboard, index: u32) -> Square {
        const ONES: u64 = 0x0101_0101_0101_0101;
        let pairs = bits - (bits >> 1 & (0x55 * ONES));
        let nibbles = (pairs & (0x33 * ONES)) + (pairs >> 2 & (0x33 * ONES));
        // Byte k holds the number of squares in ranks 0 to k.
        let sums = ((nibbles + (nibbles >> 4)) & (0x0f * ONES)).wrapping_mul(ONES);
        let beyond_index = ((sums | (0x80 * ONES)) - u64::from(index + 1) * ONES) & (0x80 * ONES);
        let rank_start = beyond_index.trailing_zeros() & 0b11_1000;
        let below = u32::from((sums << 8 >> rank_start) as u8);
        let file = NTH_BIT[usize::from((bits >> rank_start) as u8)][(index - below) as usize & 7];
        Square::new((rank_start + u32::from(file)) & 63)
    }
}

static NTH_BIT: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut rest, mut index) = (byte, 0);
        while rest != 0 {
            table[byte][index] = rest.trailing_zeros() as u8;
            rest &= rest - 1;
            index += 1;
        }
        byte += 1;
    }
    table
};

/// Work to be compiled once for each way of selecting. `run` must be `#[inline(always)]`, so that
/// it may use the same instructions.
pub(in crate::data) trait Job {
    type Output;

    fn run(self, select: impl Select) -> Self::Output;
}

/// Runs `job` with the bit-counting instructions of this CPU.
#[inline]
pub(in crate::data) fn run_fastest<J: Job>(job: J) -> J::Output {
    #[cfg(target_arch = "x86_64")]
    if let Some(cpu) = *x86::FAST_PDEP {
        return fearless_simd::Simd::vectorize(
            cpu,
            #[inline(always)]
            || job.run(cpu),
        );
    }
    job.run(Portable)
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__cpuid, _pdep_u64};
    use std::sync::LazyLock;

    use fearless_simd::{Avx2, Level, kernel};
    use shakmaty::{Bitboard, Square};

    pub(super) static FAST_PDEP: LazyLock<Option<Avx2>> = LazyLock::new(|| {
        // AMD's families 15h to 18h, which end with Zen 2, run PDEP as slow microcode.
        let signature = __cpuid(1).eax;
        let family = (signature >> 8 & 0xf) + (signature >> 20 & 0xff);
        Level::new()
            .as_avx2()
            .filter(|_| !(0x15..=0x18).contains(&family))
    });

    // This level includes BMI2.
    kernel!(
        #[inline(always)]
        fn deposit(_cpu: Avx2, bits: u64, mask: u64) -> u64 {
            _pdep_u64(bits, mask)
        }
    );

    impl super::Select for Avx2 {
        #[inline(always)]
        fn nth(self, squares: Bitboard, index: u32) -> Square {
            Square::new(deposit(self, 1 << index, squares.0).trailing_zeros() & 63)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Compare(Bitboard);

    impl Job for Compare {
        type Output = ();

        fn run(self, select: impl Select) {
            for (index, square) in (0..).zip(self.0) {
                assert_eq!(select.nth(self.0, index), square);
            }
        }
    }

    proptest::proptest! {
        #[test]
        fn selecting_agrees_with_counting(a: u64, b: u64) {
            for squares in [a, a & b, a | b, u64::MAX].map(Bitboard) {
                Compare(squares).run(Portable);
                run_fastest(Compare(squares));
            }
        }
    }
}
