//! Zeroed, cache-aligned memory from the allocator, or in huge pages from the system.

use alloc::alloc::{Layout, alloc_zeroed, dealloc};
use core::ptr::NonNull;

use super::ALIGNMENT;

/// Zeroed memory in which `offset` is the first well-aligned byte.
pub(super) struct Allocation {
    base: NonNull<u8>,
    layout: Layout,
    offset: usize,
}

impl Allocation {
    pub(super) fn zeroed(size: usize) -> Option<Self> {
        #[cfg(all(feature = "std", target_os = "linux", not(any(miri, fuzzing))))]
        if size >= huge::THRESHOLD {
            return huge::map(size);
        }
        let layout = if cfg!(any(miri, fuzzing)) {
            // Without slack at either end, a sanitizer sees every overrun.
            Layout::from_size_align(size.max(1), ALIGNMENT).ok()?
        } else {
            // With a small alignment the allocator can leave zeroing to the operating system.
            Layout::array::<u8>(size.checked_add(ALIGNMENT)?).ok()?
        };
        // SAFETY: the size is not zero.
        let base = NonNull::new(unsafe { alloc_zeroed(layout) })?;
        Some(Self {
            base,
            layout,
            offset: base.align_offset(ALIGNMENT),
        })
    }

    pub(super) fn start(&self) -> NonNull<u8> {
        // SAFETY: the allocation was made larger by at least `offset`.
        unsafe { self.base.add(self.offset) }
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        #[cfg(all(feature = "std", target_os = "linux", not(any(miri, fuzzing))))]
        if self.layout.size() > huge::PAGE {
            // SAFETY: only `huge::map` makes allocations this large, and this is its whole mapping.
            unsafe { libc::munmap(self.base.as_ptr().cast(), self.layout.size()) };
            return;
        }
        // SAFETY: `zeroed` allocated these bytes with this layout.
        unsafe { dealloc(self.base.as_ptr(), self.layout) };
    }
}

/// Rows are read all over a large table, so huge pages save most address translations.
#[cfg(all(feature = "std", target_os = "linux", not(any(miri, fuzzing))))]
mod huge {
    use super::{Allocation, Layout, NonNull};

    pub(super) const PAGE: usize = 2 << 20;
    pub(super) const THRESHOLD: usize = PAGE / 8;

    pub(super) fn map(size: usize) -> Option<Allocation> {
        let size = size.checked_next_multiple_of(PAGE)?.checked_add(PAGE)?;
        let layout = Layout::array::<u8>(size).ok()?;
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
            layout,
            offset: base.align_offset(PAGE),
        })
    }
}
