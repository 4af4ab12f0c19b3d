//! Arrays of little-endian floats, streamed so that a tensor is never in memory twice.

use std::io::{self, Read, Write};

use half::{bf16, f16};

const CHUNK_VALUES: usize = 1 << 15;

/// How a file stores its floats.
#[derive(Clone, Copy, Debug)]
pub(super) enum Precision {
    F16,
    Bf16,
    F32,
    F64,
}

impl Precision {
    pub(super) fn bytes(self) -> u64 {
        match self {
            Self::F16 | Self::Bf16 => 2,
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// The caller must have checked `count` against the size of the file.
    pub(super) fn read(self, input: &mut impl Read, count: usize) -> io::Result<Vec<f32>> {
        match self {
            Self::F16 => read(input, count, |bytes| f16::from_le_bytes(bytes).to_f32()),
            Self::Bf16 => read(input, count, |bytes| bf16::from_le_bytes(bytes).to_f32()),
            Self::F32 => read(input, count, f32::from_le_bytes),
            Self::F64 => read(input, count, |bytes| f64::from_le_bytes(bytes) as f32),
        }
    }
}

fn read<const N: usize>(
    input: &mut impl Read,
    count: usize,
    decode: impl Fn([u8; N]) -> f32,
) -> io::Result<Vec<f32>> {
    let mut values = Vec::new();
    values.try_reserve_exact(count)?;
    let mut buffer = vec![[0; N]; CHUNK_VALUES.min(count)];
    while values.len() < count {
        let chunk = &mut buffer[..CHUNK_VALUES.min(count - values.len())];
        input.read_exact(chunk.as_flattened_mut())?;
        values.extend(chunk.iter().map(|&bytes| decode(bytes)));
    }
    Ok(values)
}

pub(super) fn write(output: &mut impl Write, values: &[f32]) -> io::Result<()> {
    let mut buffer = Vec::new();
    for chunk in values.chunks(CHUNK_VALUES) {
        buffer.clear();
        buffer.extend(chunk.iter().map(|value| value.to_le_bytes()));
        output.write_all(buffer.as_flattened())?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_precision_widens_or_narrows_to_f32() {
        let minus_one_and_a_half: [(Precision, &[u8]); 4] = [
            (Precision::F16, &[0x00, 0xbe]),
            (Precision::Bf16, &[0xc0, 0xbf]),
            (Precision::F32, &[0, 0, 0xc0, 0xbf]),
            (Precision::F64, &[0, 0, 0, 0, 0, 0, 0xf8, 0xbf]),
        ];
        for (precision, mut bytes) in minus_one_and_a_half {
            assert_eq!(precision.bytes(), bytes.len() as u64);
            assert_eq!(precision.read(&mut bytes, 1).unwrap(), [-1.5]);
        }
    }
}
