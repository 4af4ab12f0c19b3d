//! Cache-aligned memory, from the heap or from a caller's buffer.

#![allow(unsafe_code)]

#[cfg(feature = "alloc")]
mod heap;

use core::{
    fmt,
    marker::PhantomData,
    ops::{Deref, DerefMut},
    ptr::NonNull,
};

use bytemuck::Pod;

/// A cache line, and the widest vector.
pub(crate) const ALIGNMENT: usize = 64;

/// A value that can be written to a caller's buffer of bytes.
///
/// # Safety
/// Every byte of every value must be initialized. [`no_padding!`] checks that.
pub(crate) unsafe trait NoPadding: Copy {}

// SAFETY: an array has no padding of its own.
unsafe impl<T: NoPadding, const LEN: usize> NoPadding for [T; LEN] {}

/// Implements [`NoPadding`], or fails to compile if it does not hold. Unlike bytemuck's trait, it
/// adds nothing to a public type's interface.
macro_rules! no_padding {
    ($type:ident { $($field:tt: $field_type:ty),* $(,)? }) => {
        const _: () = {
            // The fields are all of them, have none of their own, and fill the whole.
            const fn part<T: $crate::storage::NoPadding>(part: T) -> T { part }
            let _ = |whole: $type| $type { $($field: part::<$field_type>(whole.$field)),* };
            assert!(size_of::<$type>() == 0 $(+ size_of::<$field_type>())*);
        };
        $crate::storage::no_padding!(@checked $type);
    };
    (enum $type:ident) => {
        // Only an enum without fields can be cast, and it is nothing but that number.
        const _: fn($type) -> u8 = |value| value as u8;
        const _: () = assert!(size_of::<$type>() == 1);
        $crate::storage::no_padding!(@checked $type);
    };
    (plain $($type:ty),*) => {$(
        static_assertions::assert_impl_all!($type: bytemuck::NoUninit);
        $crate::storage::no_padding!(@checked $type);
    )*};
    (@checked $type:ty) => {
        #[allow(unsafe_code)]
        // SAFETY: each of the other rules checks it first.
        unsafe impl $crate::storage::NoPadding for $type {}
    };
}
pub(crate) use no_padding;

no_padding!(plain bool, i8, u8, i16, u16, i32, u32, u64, usize);

/// Where the parts of a network or an evaluator come from.
pub(crate) enum Arena<'a> {
    /// Hands out empty slabs, and counts the bytes that a buffer would need.
    Measure(usize),
    Buffer(&'a mut [u8]),
    #[cfg(feature = "alloc")]
    Heap,
}

impl<'a> Arena<'a> {
    /// The length of a buffer, at any alignment, from which `carve` can take its parts.
    pub(crate) fn measure<T>(carve: impl FnOnce(&mut Self) -> T) -> usize {
        let mut arena = Self::Measure(0);
        carve(&mut arena);
        let Self::Measure(bytes) = arena else {
            unreachable!("an arena keeps its kind")
        };
        bytes.saturating_add(ALIGNMENT - 1)
    }

    pub(crate) fn buffer(buffer: &'a mut [u8], needed: usize) -> Result<Self, MemoryError> {
        if buffer.len() < needed {
            return Err(MemoryError::BufferTooSmall {
                needed,
                given: buffer.len(),
            });
        }
        let skipped = buffer.as_ptr().align_offset(ALIGNMENT);
        Ok(Self::Buffer(&mut buffer[skipped..]))
    }

    /// Values that the caller will write before they matter. Untouched heap pages cost nothing.
    pub(crate) fn take<T: Pod>(&mut self, len: usize) -> Result<Slab<'a, T>, MemoryError> {
        self.take_uninitialized(len)
    }

    pub(crate) fn take_filled<T: NoPadding>(
        &mut self,
        len: usize,
        value: T,
    ) -> Result<Slab<'a, T>, MemoryError> {
        let slab = self.take_uninitialized::<T>(len)?;
        for index in 0..slab.len {
            // SAFETY: the slab has room for `len` aligned values, and nobody else can reach it.
            unsafe { slab.start.add(index).write(value) };
        }
        Ok(slab)
    }

    /// The slab's bytes are initialized, but need not be valid values of `T`.
    fn take_uninitialized<T>(&mut self, len: usize) -> Result<Slab<'a, T>, MemoryError> {
        const { assert!(align_of::<T>() <= ALIGNMENT) };
        let exact = len.saturating_mul(size_of::<T>());
        let size = exact.saturating_add(ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
        let mut slab = Slab {
            start: NonNull::dangling(),
            len: 0,
            #[cfg(feature = "alloc")]
            owner: None,
            buffer: PhantomData,
        };
        match self {
            Self::Measure(bytes) => *bytes = bytes.saturating_add(size),
            Self::Buffer(rest) => {
                let given = rest.len();
                let bytes = rest
                    .split_off_mut(..size)
                    .ok_or(MemoryError::BufferTooSmall {
                        needed: size,
                        given,
                    })?;
                (slab.start, slab.len) = (NonNull::from(bytes).cast(), len);
            }
            #[cfg(feature = "alloc")]
            Self::Heap => {
                let owner =
                    heap::Allocation::zeroed(exact).ok_or(MemoryError::OutOfMemory(size))?;
                (slab.start, slab.len) = (owner.start().cast(), len);
                slab.owner = Some(owner);
            }
        }
        Ok(slab)
    }
}

/// A cache-aligned slice that is owned or borrowed, at no cost to whoever reads it.
pub(crate) struct Slab<'a, T> {
    start: NonNull<T>,
    len: usize,
    #[cfg(feature = "alloc")]
    owner: Option<heap::Allocation>,
    buffer: PhantomData<&'a mut [u8]>,
}

// SAFETY: a slab has sole access to its values, like a box or a mutable reference.
unsafe impl<T: Send> Send for Slab<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Slab<'_, T> {}

impl<T> Deref for Slab<'_, T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the arena gave this slab `len` valid values, which live as long as it does.
        unsafe { core::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for Slab<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and no other slab overlaps this one.
        unsafe { core::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

/// There is not enough memory for a network or an evaluator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MemoryError {
    /// The caller's buffer is too short.
    #[non_exhaustive]
    BufferTooSmall {
        /// The length that it must have.
        needed: usize,
        /// The length that it has.
        given: usize,
    },
    /// The system refused this many bytes.
    OutOfMemory(usize),
}

impl fmt::Display for MemoryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BufferTooSmall { needed, given } => {
                write!(f, "the buffer has {given} bytes, but {needed} are needed")
            }
            Self::OutOfMemory(bytes) => {
                write!(f, "out of memory: {bytes} bytes could not be allocated")
            }
        }
    }
}

impl core::error::Error for MemoryError {}
