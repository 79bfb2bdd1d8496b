//! The allocator. It counts the bytes that the library holds, and refuses it more on demand.
//!
//! An allocation that the library does not expect to fail then ends the process, which is a finding.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static IN_LIBRARY: Cell<bool> = const { Cell::new(false) };
    static HELD: Cell<isize> = const { Cell::new(0) };
    static TO_GRANT: Cell<usize> = const { Cell::new(0) };
    static TO_REFUSE: Cell<usize> = const { Cell::new(0) };
    static HAS_REFUSED: Cell<bool> = const { Cell::new(false) };
}

struct Watched;

#[global_allocator]
static ALLOCATOR: Watched = Watched;

// SAFETY: it hands on the system's blocks unchanged, or null.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if IN_LIBRARY.get() {
            if TO_GRANT.get() == 0 && TO_REFUSE.get() > 0 {
                TO_REFUSE.set(TO_REFUSE.get() - 1);
                HAS_REFUSED.set(true);
                return std::ptr::null_mut();
            }
            TO_GRANT.set(TO_GRANT.get().saturating_sub(1));
            HELD.set(HELD.get() + layout.size() as isize);
        }
        // SAFETY: by this method's own contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if IN_LIBRARY.get() {
            HELD.set(HELD.get() - layout.size() as isize);
        }
        // SAFETY: by this method's own contract.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Runs code of the library.
pub fn in_library<T>(body: impl FnOnce() -> T) -> T {
    switched(true, body)
}

/// Runs a callback, whose memory is not the library's.
pub fn in_callback<T>(body: impl FnOnce() -> T) -> T {
    switched(false, body)
}

fn switched<T>(in_library: bool, body: impl FnOnce() -> T) -> T {
    let before = IN_LIBRARY.replace(in_library);
    let result = body();
    IN_LIBRARY.set(before);
    result
}

/// Grants the library so many allocations on this thread, and then refuses so many.
pub fn ration(granted: usize, refused: usize) {
    TO_GRANT.set(granted);
    TO_REFUSE.set(refused);
}

/// Ends the rationing, and says whether it has refused anything.
pub fn end_rationing() -> bool {
    ration(0, 0);
    HAS_REFUSED.take()
}

/// The bytes that the library holds on this thread.
pub fn held() -> isize {
    HELD.get()
}
