//! Signed LEB128, in which newer Stockfish files compress their first layer.

use bytemuck::Pod;

use crate::{
    architecture::Number,
    kernels,
    simd::{Cpu, Job, Simd},
};

/// Precedes a compressed tensor's length and payload.
pub(super) const MAGIC: &[u8] = b"COMPRESSED_LEB128";

/// What went wrong, and how far into the payload.
pub(super) type Fault = (usize, &'static str);

/// An integer type that tensors are made of.
pub(crate) trait Value: Pod + Default + Into<i64> + TryFrom<i64> {
    fn from_le_slice(bytes: &[u8]) -> Self;

    /// Decodes as many values as vector code can; returns the bytes read and the values written.
    fn decode_run(_cpu: Cpu, _payload: &[u8], _values: &mut [Self]) -> (usize, usize) {
        (0, 0)
    }
}

impl Value for i8 {
    fn from_le_slice(bytes: &[u8]) -> Self {
        bytes[0] as Self
    }
}

impl Value for i16 {
    fn from_le_slice(bytes: &[u8]) -> Self {
        Self::from_le_bytes([bytes[0], bytes[1]])
    }

    fn decode_run(cpu: Cpu, payload: &[u8], values: &mut [Self]) -> (usize, usize) {
        struct Run<'a>(&'a [u8], &'a mut [i16]);
        impl Job for Run<'_> {
            type Output = (usize, usize);

            #[inline(always)]
            fn run<S: Simd>(self, simd: S) -> (usize, usize) {
                kernels::decode_short_leb128(simd, self.0, self.1)
            }
        }
        cpu.run(Run(payload, values))
    }
}

impl Value for i32 {
    fn from_le_slice(bytes: &[u8]) -> Self {
        Self::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]])
    }
}

pub(super) const TOO_FEW: &str = "the compressed data holds too few values";
const TOO_LARGE: &str = "a compressed value does not fit its type";

/// Decodes the values that start in `payload[..until]`, and returns the bytes read and their number.
pub(super) fn decode<T: Value>(
    cpu: Cpu,
    payload: &[u8],
    until: usize,
    values: &mut [T],
) -> Result<(usize, usize), Fault> {
    /// Enough to get past whatever stopped the vector code.
    const SCALAR_RUN: usize = 64;
    let (mut read, mut written) = (0, 0);
    while read < until {
        let (bytes, count) = T::decode_run(cpu, &payload[read..], &mut values[written..]);
        read += bytes;
        written += count;
        for _ in 0..SCALAR_RUN {
            if read >= until {
                break;
            }
            let value = values
                .get_mut(written)
                .ok_or((read, "the compressed data holds too many values"))?;
            *value = decode_one(payload, &mut read)?;
            written += 1;
        }
    }
    Ok((read, written))
}

#[inline]
fn decode_one<T: Value>(payload: &[u8], read: &mut usize) -> Result<T, Fault> {
    let out_of_range = (*read, TOO_LARGE);
    let mut value = 0_i64;
    for shift in (0..8 * size_of::<T>()).step_by(7) {
        let byte = *payload.get(*read).ok_or((*read, TOO_FEW))?;
        *read += 1;
        value |= i64::from(byte & 0x7F) << shift;
        if is_last(byte) {
            let unused_bits = 64 - 7 - shift;
            return T::try_from(value << unused_bits >> unused_bits).map_err(|_| out_of_range);
        }
    }
    Err(out_of_range)
}

/// The bits of the next value. A float's are unsigned.
pub(super) fn decode_bits(payload: &[u8], read: &mut usize, number: Number) -> Result<u32, Fault> {
    match number {
        Number::I8 => decode_one::<i8>(payload, read).map(|value| value as u32),
        Number::I16 => decode_one::<i16>(payload, read).map(|value| value as u32),
        Number::I32 => decode_one::<i32>(payload, read).map(|value| value as u32),
        Number::F32 => {
            let start = *read;
            *read += len_of(&payload[start..], 1).ok_or((start, TOO_FEW))?;
            let bytes = Some(&payload[start..*read]).filter(|bytes| bytes.len() <= LONGEST);
            let join = |bits: u64, &byte: &u8| bits << 7 | u64::from(byte & 0x7F);
            let bits = bytes.and_then(|bytes| bytes.iter().rfold(0, join).try_into().ok());
            bits.ok_or((start, TOO_LARGE))
        }
    }
}

/// The bytes that the first so many values take, if they are there.
pub(super) fn len_of(payload: &[u8], mut values: usize) -> Option<usize> {
    let mut len = 0;
    while values > 0 {
        // No value is shorter than a byte, so this cannot overshoot.
        let bytes = payload[len..].get(..values)?;
        values -= bytes.iter().filter(|&&byte| is_last(byte)).count();
        len += bytes.len();
    }
    Some(len)
}

/// The most bytes that one value takes.
pub(super) const LONGEST: usize = 5;

/// Whether a value ends with this byte.
pub(super) fn is_last(byte: u8) -> bool {
    byte < 0x80
}

#[cfg(feature = "alloc")]
pub(super) fn encode_unsigned(mut value: u32, bytes: &mut alloc::vec::Vec<u8>) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

/// Appends the shortest form.
#[cfg(feature = "alloc")]
pub(super) fn encode(mut value: i64, bytes: &mut alloc::vec::Vec<u8>) {
    while !(-64..64).contains(&value) {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8 & 0x7F);
}
