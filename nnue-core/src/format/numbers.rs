//! A tensor's values, of a type that is known only from the net's description.

use alloc::{vec, vec::Vec};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use crate::architecture::Number;

/// Some of a tensor's values. Two are equal if their types and their bits are.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Weights<'a> {
    /// Those of a piece block, or of a bullet net's output layer.
    I16(&'a [i16]),
    /// The weights of threats, of pawn pairs or of a Stockfish net's dense layer.
    I8(&'a [i8]),
    /// The biases of a Stockfish net's dense layer.
    I32(&'a [i32]),
    /// Those of a dense layer in floating point.
    F32(&'a [f32]),
}

/// [`Weights`] that can be changed.
#[derive(Debug)]
#[non_exhaustive]
pub enum WeightsMut<'a> {
    /// As [`Weights::I16`].
    I16(&'a mut [i16]),
    /// As [`Weights::I8`].
    I8(&'a mut [i8]),
    /// As [`Weights::I32`].
    I32(&'a mut [i32]),
    /// As [`Weights::F32`].
    F32(&'a mut [f32]),
}

/// Gives both enums what they have in common.
macro_rules! view {
    ($view:ident, $bytes:ty, $cast:ident) => {
        impl<'a> $view<'a> {
            fn new(number: Number, bytes: $bytes) -> Self {
                match number {
                    Number::I8 => Self::I8($cast(bytes)),
                    Number::I16 => Self::I16($cast(bytes)),
                    Number::I32 => Self::I32($cast(bytes)),
                    Number::F32 => Self::F32($cast(bytes)),
                }
            }

            fn bits(&self) -> (Number, &[u8]) {
                match self {
                    Self::I8(values) => (Number::I8, cast_slice(values)),
                    Self::I16(values) => (Number::I16, cast_slice(values)),
                    Self::I32(values) => (Number::I32, cast_slice(values)),
                    Self::F32(values) => (Number::F32, cast_slice(values)),
                }
            }
        }

        impl PartialEq for $view<'_> {
            fn eq(&self, other: &Self) -> bool {
                self.bits() == other.bits()
            }
        }

        impl Eq for $view<'_> {}
    };
}

view!(Weights, &'a [u8], cast_slice);
view!(WeightsMut, &'a mut [u8], cast_slice_mut);

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Numbers {
    number: Number,
    byte_len: usize,
    /// Words, so that the bytes are aligned for every type.
    words: Vec<u32>,
}

impl Numbers {
    pub(super) fn zeros(number: Number, len: usize) -> Self {
        let byte_len = len * number.size();
        Self {
            number,
            byte_len,
            words: vec![0; byte_len.div_ceil(size_of::<u32>())],
        }
    }

    fn bytes(&self) -> &[u8] {
        &cast_slice(&self.words)[..self.byte_len]
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        &mut cast_slice_mut(&mut self.words)[..self.byte_len]
    }

    pub(super) fn values(&self) -> Weights<'_> {
        Weights::new(self.number, self.bytes())
    }

    pub(super) fn values_mut(&mut self) -> WeightsMut<'_> {
        WeightsMut::new(self.number, self.bytes_mut())
    }

    /// The values as `T`, which the caller knows as `number`.
    pub(super) fn typed<T: Pod>(&self, number: Number) -> &[T] {
        assert_eq!(self.number, number, "the tensor's type");
        cast_slice(self.bytes())
    }

    pub(super) fn typed_mut<T: Pod>(&mut self, number: Number) -> &mut [T] {
        assert_eq!(self.number, number, "the tensor's type");
        cast_slice_mut(self.bytes_mut())
    }

    /// The first `len` of each `stride` values.
    pub(super) fn rows(
        &self,
        stride: usize,
        len: usize,
    ) -> impl ExactSizeIterator<Item = Weights<'_>> {
        let number = self.number;
        let rows = self.bytes().chunks_exact(stride * number.size());
        rows.map(move |row| Weights::new(number, &row[..len * number.size()]))
    }

    pub(super) fn rows_mut(
        &mut self,
        stride: usize,
        len: usize,
    ) -> impl ExactSizeIterator<Item = WeightsMut<'_>> {
        let number = self.number;
        let rows = self.bytes_mut().chunks_exact_mut(stride * number.size());
        rows.map(move |row| WeightsMut::new(number, &mut row[..len * number.size()]))
    }

    /// Takes each value from its offset in a file.
    pub(super) fn read(&mut self, file: &[u8], offsets: impl Iterator<Item = usize>) {
        let size = self.number.size();
        for (value, offset) in self.bytes_mut().chunks_exact_mut(size).zip(offsets) {
            copy_little_endian(value, &file[offset..][..size]);
        }
    }

    /// Puts each value at its offset in a file.
    pub(super) fn write(&self, file: &mut [u8], offsets: impl Iterator<Item = usize>) {
        let size = self.number.size();
        for (value, offset) in self.bytes().chunks_exact(size).zip(offsets) {
            copy_little_endian(&mut file[offset..][..size], value);
        }
    }
}

impl core::fmt::Debug for Numbers {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self.values().fmt(f)
    }
}

fn copy_little_endian(to: &mut [u8], from: &[u8]) {
    to.copy_from_slice(from);
    if cfg!(target_endian = "big") {
        to.reverse();
    }
}
