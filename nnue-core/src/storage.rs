//! Cache-aligned memory, from the heap or from a caller's buffer.

#![allow(unsafe_code)]

use core::{
    fmt,
    marker::PhantomData,
    ops::{Deref, DerefMut},
    ptr::NonNull,
};

use bytemuck::Pod;

/// A cache line, and the widest vector.
pub(crate) const ALIGNMENT: usize = 64;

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

    pub(crate) fn take_filled<T: Copy>(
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
        let size = len
            .saturating_mul(size_of::<T>())
            .saturating_add(ALIGNMENT - 1)
            / ALIGNMENT
            * ALIGNMENT;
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
                let owner = heap::Allocation::zeroed(size).ok_or(MemoryError::OutOfMemory(size))?;
                (slab.start, slab.len) = (owner.start().cast(), len);
                slab.owner = Some(owner);
            }
        }
        Ok(slab)
    }
}

/// A cache-aligned slice that is owned or borrowed, at no cost to whoever reads it.
///
/// Only types without padding may live in one, so that a borrowed buffer stays initialized.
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

#[cfg(feature = "alloc")]
mod heap {
    use core::ptr::NonNull;

    /// Zeroed memory in which `offset` is the first well-aligned byte.
    pub(super) struct Allocation {
        base: NonNull<u8>,
        size: usize,
        offset: usize,
    }

    impl Allocation {
        pub(super) fn zeroed(size: usize) -> Option<Self> {
            #[cfg(all(feature = "std", target_os = "linux", not(miri)))]
            if size >= huge::THRESHOLD {
                return huge::map(size);
            }
            // With a small alignment the allocator can leave zeroing to the operating system.
            let size = size.checked_add(super::ALIGNMENT)?;
            let layout = alloc::alloc::Layout::array::<u8>(size).ok()?;
            // SAFETY: the size is not zero.
            let base = NonNull::new(unsafe { alloc::alloc::alloc_zeroed(layout) })?;
            Some(Self {
                base,
                size,
                offset: base.align_offset(super::ALIGNMENT),
            })
        }

        pub(super) fn start(&self) -> NonNull<u8> {
            // SAFETY: the allocation was made larger by at least `offset`.
            unsafe { self.base.add(self.offset) }
        }
    }

    impl Drop for Allocation {
        fn drop(&mut self) {
            #[cfg(all(feature = "std", target_os = "linux", not(miri)))]
            if self.size > huge::PAGE {
                // SAFETY: only `huge::map` makes allocations this large, and this is its whole mapping.
                unsafe { libc::munmap(self.base.as_ptr().cast(), self.size) };
                return;
            }
            // SAFETY: `zeroed` allocated these bytes with this layout.
            unsafe {
                alloc::alloc::dealloc(
                    self.base.as_ptr(),
                    alloc::alloc::Layout::from_size_align_unchecked(self.size, 1),
                );
            }
        }
    }

    /// Rows are read all over a large table, so huge pages save most address translations.
    #[cfg(all(feature = "std", target_os = "linux", not(miri)))]
    mod huge {
        use super::{Allocation, NonNull};

        pub(super) const PAGE: usize = 2 << 20;
        pub(super) const THRESHOLD: usize = PAGE / 8;

        pub(super) fn map(size: usize) -> Option<Allocation> {
            let size = size.checked_next_multiple_of(PAGE)?.checked_add(PAGE)?;
            let (access, flags) = (
                libc::PROT_READ | libc::PROT_WRITE,
                libc::MAP_PRIVATE | libc::MAP_ANONYMOUS,
            );
            // SAFETY: a new anonymous mapping touches no existing memory.
            let base = unsafe { libc::mmap(core::ptr::null_mut(), size, access, flags, -1, 0) };
            if base == libc::MAP_FAILED {
                return None;
            }
            // SAFETY: the range is ours. The advice changes no contents, and may be refused.
            unsafe { libc::madvise(base, size, libc::MADV_HUGEPAGE) };
            let base = NonNull::new(base.cast::<u8>())?;
            Some(Allocation {
                base,
                size,
                offset: base.align_offset(PAGE),
            })
        }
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
