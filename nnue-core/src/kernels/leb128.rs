//! LEB128 decoding, a cache line at a time.

use crate::simd::Simd;

const LINE: usize = 64;

/// Decodes values of one or two bytes until a longer one comes or either slice runs low.
///
/// Returns the bytes read and the values written.
#[inline(always)]
pub(crate) fn decode_short_leb128<S: Simd>(
    simd: S,
    payload: &[u8],
    values: &mut [i16],
) -> (usize, usize) {
    let (mut read, mut written) = (0, 0);
    // Whether the line's first byte is the second of a value.
    let mut carry = 0;
    while let (Some(window), Some(room)) = (
        payload[read..].first_chunk::<{ LINE + 1 }>(),
        values[written..].first_chunk_mut::<LINE>(),
    ) {
        // Each byte is decoded as if a value began there. Those where none does are dropped.
        let mut candidates = [0_i16; LINE];
        for (place, candidate) in candidates.iter_mut().enumerate() {
            let (first, second) = (i16::from(window[place]), i16::from(window[place + 1]));
            *candidate = if first < 0x80 {
                first << 9 >> 9
            } else {
                second << 9 >> 2 | first & 0x7F
            };
        }
        let continued = high_bits(&window[..LINE]);
        if continued & (continued >> 1 | u64::from(window[LINE] >> 7) << 63) != 0 {
            break;
        }
        let starts = !(continued << 1 | carry);
        let mut count = 0;
        for (candidates, starts) in candidates
            .as_chunks::<8>()
            .0
            .iter()
            .zip(starts.to_le_bytes())
        {
            room[count..][..8].copy_from_slice(&simd.compact(*candidates, starts));
            count += starts.count_ones() as usize;
        }
        carry = continued >> 63;
        read += LINE;
        written += count;
    }
    (read + carry as usize, written)
}

/// The top bit of each of 64 bytes.
#[inline(always)]
fn high_bits(bytes: &[u8]) -> u64 {
    let mut bits = 0;
    for (place, &word) in bytes.as_chunks::<8>().0.iter().enumerate() {
        // The product gathers the eight bits in its top byte.
        let gathered =
            (u64::from_le_bytes(word) & 0x8080_8080_8080_8080).wrapping_mul(0x0002_0408_1020_4081);
        bits |= gathered >> 56 << (8 * place);
    }
    bits
}
