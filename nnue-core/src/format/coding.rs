//! The dense layers of a bullet file, between its coding and plain numbers.

use crate::{
    architecture::{Coding, Number},
    format::{LoadError, Part, floats, layout::HeadLayout, leb128},
};

/// Within this, no sum of a tail can overflow.
const MAX_FLOAT: f32 = 10_000.0;

/// Checks each value from `start` on, and gives its plain bytes to `put` with their place among the layers'.
/// Returns where in the file the last one ends.
pub(super) fn read(
    file: &[u8],
    start: usize,
    layout: HeadLayout<'_>,
    coding: Coding,
    qb: i16,
    mut put: impl FnMut(usize, &[u8]),
) -> Result<usize, LoadError> {
    let (head, mut read) = (&file[start..], 0);
    for tensor in layout.tensors() {
        let size = tensor.number.size();
        for index in 0..tensor.len {
            let offset = start + read;
            let bits = next_value(head, &mut read, coding, qb, tensor.number).map_err(|cause| {
                LoadError::Corrupt {
                    offset,
                    part: Part::Layer(tensor.layer),
                    cause,
                }
            })?;
            put(tensor.start + index * size, &bits.to_le_bytes()[..size]);
        }
    }
    Ok(start + read)
}

fn next_value(
    head: &[u8],
    read: &mut usize,
    coding: Coding,
    qb: i16,
    number: Number,
) -> Result<u32, &'static str> {
    let mut take = |len: usize| {
        let mut bytes = [0; size_of::<u32>()];
        bytes[..len].copy_from_slice(&head[*read..][..len]);
        *read += len;
        u32::from_le_bytes(bytes)
    };
    let bits = match (coding, number) {
        (Coding::Plain, _) | (Coding::Floats, Number::F32) => take(number.size()),
        // Only the low byte is kept. Engines cast so, and Quanticade's net has weights that wrap.
        (Coding::Floats, _) => {
            floats::quantize::<i32>(f32::from_bits(take(size_of::<f32>())), qb)? as u32
        }
        (Coding::Leb128, _) => {
            leb128::decode_bits(head, read, number).map_err(|(_, cause)| cause)?
        }
    };
    let is_usable = number != Number::F32 || f32::from_bits(bits).abs() <= MAX_FLOAT;
    if !is_usable {
        return Err("a float is beyond 10000 or not a number, so the description may be wrong");
    }
    Ok(bits)
}

/// Appends values of one type, given as little-endian bytes. `factor` is what they were quantized by.
#[cfg(feature = "alloc")]
pub(super) fn append(
    file: &mut alloc::vec::Vec<u8>,
    plain: &[u8],
    number: Number,
    coding: Coding,
    factor: i16,
) {
    use crate::format::Value;

    if coding == Coding::Plain || (coding, number) == (Coding::Floats, Number::F32) {
        return file.extend_from_slice(plain);
    }
    for bytes in plain.chunks_exact(number.size()) {
        let value: i32 = match number {
            Number::I8 => i8::from_le_slice(bytes).into(),
            Number::I16 => i16::from_le_slice(bytes).into(),
            Number::I32 | Number::F32 => i32::from_le_slice(bytes),
        };
        match (coding, number) {
            (Coding::Leb128, Number::F32) => leb128::encode_unsigned(value as u32, file),
            (Coding::Leb128, _) => leb128::encode(value.into(), file),
            _ => file.extend((value as f32 / f32::from(factor)).to_le_bytes()),
        }
    }
}
