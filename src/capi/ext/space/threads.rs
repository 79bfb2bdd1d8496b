//! The caller's parallel-for as a pool.

use crate::capi::ext::solver::types::trlib_ext_parallel_for;
use crate::capi::types::trlib_int_t;
use crate::solver::{Loops, Pool};
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Once a call has failed, the calling thread does the work until that has been reported.
pub struct Threads {
    parallel_for: trlib_ext_parallel_for,
    data: *mut c_void,
    /// What the last call returned.
    pub code: Cell<c_int>,
}

impl Threads {
    pub fn new(parallel_for: trlib_ext_parallel_for, data: *mut c_void) -> Self {
        Self { parallel_for, data, code: Cell::new(0) }
    }

    pub fn loops(&self) -> Loops<'_> {
        Loops(self.parallel_for.map(|_| self as _))
    }
}

impl Pool for Threads {
    fn run(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        if let (Some(parallel_for), 0) = (self.parallel_for, self.code.get()) {
            let work = (&raw const task).cast_mut().cast();
            // SAFETY: the caller's function uses `work` only for `run_task`, and not after it returns.
            self.code.set(unsafe {
                parallel_for(self.data, count as trlib_int_t, Some(run_task), work)
            });
        }
    }
}

unsafe extern "C" fn run_task(work: *mut c_void, index: trlib_int_t) {
    // SAFETY: `work` is the one from `Threads::run`, which is still waiting.
    let task = unsafe { *work.cast::<&(dyn Fn(usize) + Sync)>() };
    // A task ignores an index out of range. After a panic, the calling thread has one of its own.
    let _ = catch_unwind(AssertUnwindSafe(|| task(index as usize)));
}
