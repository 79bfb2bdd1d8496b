//! Blocks of huge pages from Linux, or small ones from the heap, each shared by the vectors that
//! were cut from it.
//!
//! `unsafe` is here for `mmap` and `madvise`. The system clears its pages, so nothing else does.
//! A block counts its own owners, because `Arc::new` ends the process when memory is short.

use super::LINE;
use std::alloc::{Layout, alloc, dealloc};
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicUsize, Ordering};

/// The size of a huge page wherever an ordinary one has 4 KiB. Elsewhere it only sets the sizes.
const HUGE_PAGE: usize = 2 << 20;
/// A multiple of every ordinary page size.
const PAGE: usize = 64 << 10;
/// A basis stays on the heap up to this size, whose ordinary pages cost about as much as one huge
/// page: see "Cost of new memory" in `benches/whole/run pages`.
const SMALL_BASIS: usize = 384 << 10;

/// The first line of a block.
struct Header {
    size: usize,
    /// That of a block from the heap, whose vectors are cleared as they are handed out.
    layout: Option<Layout>,
    /// The bytes handed out, this line included. In a mapped block all beyond them are zero.
    taken: AtomicUsize,
    owners: AtomicUsize,
}

/// One vector's part of a block.
pub struct Share {
    block: NonNull<Header>,
    entries: NonNull<[f64]>,
}

// SAFETY: a share alone owns its entries, as a box would, and the header changes only atomically.
unsafe impl Send for Share {}
// SAFETY: as above.
unsafe impl Sync for Share {}

/// The bytes from one vector to the next.
fn stride(len: usize) -> Option<usize> {
    len.checked_mul(size_of::<f64>())?.checked_next_multiple_of(LINE)
}

impl Share {
    /// A block for one vector, if that fills a huge page. It is never rounded up to another.
    pub fn alone(len: usize) -> Option<Self> {
        Self::first(len, stride(len)?.checked_add(LINE).filter(|&size| size >= HUGE_PAGE)?, 0)
    }

    /// The size of a block that adds half to a basis of `count` vectors, but has no room beyond the
    /// `most`th. `None` if the heap serves better.
    pub fn size_for_basis(len: usize, count: usize, most: usize) -> Option<usize> {
        let bytes = stride(len)?;
        if bytes.saturating_mul(count + 1) <= SMALL_BASIS {
            return None;
        }
        let size = |vectors: usize| bytes.saturating_mul(vectors.max(1)).saturating_add(LINE);
        let wanted = size(count / 2).checked_next_multiple_of(HUGE_PAGE)?;
        Some(wanted.min(size(most.saturating_sub(count)))).filter(|&size| size >= HUGE_PAGE)
    }

    /// The first vector of a new block, unless that would leave the process less than `spare` bytes.
    pub fn first(len: usize, size: usize, spare: usize) -> Option<Self> {
        let size = size.checked_next_multiple_of(PAGE)?;
        let end = stride(len)?.checked_add(LINE)?;
        if end > size {
            return None;
        }
        let block = map(size, spare.checked_next_multiple_of(PAGE)?)?;
        // SAFETY: the block is new, and has room.
        Some(unsafe { Self::open(block, size, None, len) })
    }

    /// The first vector of a block on the heap for `count`, if they take less than a huge page.
    pub fn on_heap(len: usize, count: usize) -> Option<Self> {
        let bytes =
            stride(len)?.checked_mul(count).filter(|bytes| (1..HUGE_PAGE).contains(bytes))?;
        let layout = Layout::from_size_align(LINE + bytes, LINE).ok()?;
        // SAFETY: the size is not 0. The block is new, and has room as `count` is not 0 either.
        unsafe { Some(Self::open(NonNull::new(alloc(layout))?, layout.size(), Some(layout), len)) }
    }

    /// # Safety
    ///
    /// The block must be new, start on a line, and have room for a header and a vector.
    unsafe fn open(block: NonNull<u8>, size: usize, layout: Option<Layout>, len: usize) -> Self {
        const { assert!(size_of::<Header>() <= LINE) };
        let end = LINE + (len * size_of::<f64>()).next_multiple_of(LINE);
        let header = Header { size, layout, taken: end.into(), owners: 1.into() };
        // SAFETY: as the caller has promised.
        unsafe {
            block.cast().write(header);
            Self::cut(block.cast(), LINE, len)
        }
    }

    /// # Safety
    ///
    /// The vector at `start` must lie within the block, be counted as an owner, and be nobody else's.
    unsafe fn cut(block: NonNull<Header>, start: usize, len: usize) -> Self {
        // SAFETY: as the caller has promised.
        unsafe {
            let first = block.byte_add(start).cast::<f64>();
            if block.as_ref().layout.is_some() {
                first.write_bytes(0, len);
            }
            Self { block, entries: NonNull::slice_from_raw_parts(first, len) }
        }
    }

    /// The next vector of this block, if there is room.
    pub fn another(&self, len: usize) -> Option<Self> {
        let header = self.header();
        // Each owner takes at least a line of the block, so their count cannot overflow.
        let bytes = stride(len).filter(|&bytes| bytes > 0)?;
        let advance = |taken: usize| taken.checked_add(bytes).filter(|&end| end <= header.size);
        let start =
            header.taken.fetch_update(Ordering::Acquire, Ordering::Relaxed, advance).ok()?;
        header.owners.fetch_add(1, Ordering::Relaxed);
        // SAFETY: the update has taken this part of the block.
        Some(unsafe { Self::cut(self.block, start, len) })
    }

    /// If this is the newest vector of its block, returns its place, and the huge pages that start
    /// within it. Otherwise a basis that is cut and grown again would leave dead memory each time.
    fn give_back(&mut self) {
        let start = self.entries.addr().get() - self.block.addr().get();
        let end = start + size_of_val(self.entries()).next_multiple_of(LINE);
        let Header { size, taken, .. } = self.header();
        // Until the store below, the block looks full to any other thread.
        if taken.compare_exchange(end, usize::MAX, Ordering::Acquire, Ordering::Relaxed).is_err() {
            return;
        }
        let [first, last] = [start, end].map(|at| at.next_multiple_of(HUGE_PAGE).min(*size));
        // SAFETY: the range is within the block, and no other share lies beyond `start`.
        let freed = first < last
            && unsafe {
                libc::madvise(
                    self.block.byte_add(first).as_ptr().cast(),
                    last - first,
                    libc::MADV_DONTNEED,
                ) == 0
            };
        let dirty = if freed { first - start } else { end - start } / size_of::<f64>();
        self.entries_mut().iter_mut().take(dirty).for_each(|entry| *entry = 0.0);
        self.header().taken.store(start, Ordering::Release);
    }

    fn header(&self) -> &Header {
        // SAFETY: the block stays mapped while it has an owner.
        unsafe { self.block.as_ref() }
    }

    #[inline]
    pub fn entries(&self) -> &[f64] {
        // SAFETY: they are mapped, began as zeros, and belong to no other share.
        unsafe { self.entries.as_ref() }
    }

    #[inline]
    pub fn entries_mut(&mut self) -> &mut [f64] {
        // SAFETY: as above.
        unsafe { self.entries.as_mut() }
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        let Header { size, layout, .. } = *self.header();
        if layout.is_none() && self.header().owners.load(Ordering::Relaxed) > 1 {
            self.give_back();
        }
        if self.header().owners.fetch_sub(1, Ordering::AcqRel) == 1 {
            // SAFETY: this was the last owner.
            unsafe {
                match layout {
                    Some(layout) => dealloc(self.block.as_ptr().cast(), layout),
                    None => _ = libc::munmap(self.block.as_ptr().cast(), size),
                }
            }
        }
    }
}

/// `size` bytes of zeros that start on a huge page. It maps `spare` bytes more and frees them at once,
/// which shows that they are there. Both are multiples of [`PAGE`].
fn map(size: usize, spare: usize) -> Option<NonNull<u8>> {
    let padding = spare.checked_add(HUGE_PAGE)?;
    let padded = size.checked_add(padding).filter(|&padded| isize::try_from(padded).is_ok())?;
    let access = libc::PROT_READ | libc::PROT_WRITE;
    let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: the mapping is new, and every address below lies within it.
    unsafe {
        let base = libc::mmap(ptr::null_mut(), padded, access, kind, -1, 0);
        if base == libc::MAP_FAILED {
            return None;
        }
        let head = base.addr().wrapping_neg() % HUGE_PAGE;
        let start = base.byte_add(head);
        if head > 0 {
            libc::munmap(base, head);
        }
        libc::munmap(start.byte_add(size), padding - head);
        // A system without huge pages refuses, and gives ordinary ones.
        libc::madvise(start, size, libc::MADV_HUGEPAGE);
        NonNull::new(start.cast())
    }
}
