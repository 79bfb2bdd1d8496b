//! The caller's parallel-for as a pool.

use super::Callback;
use crate::capi::ext::host::Host;
use crate::capi::ext::solver::types::trlib_ext_task;
use crate::capi::traps;
use crate::capi::types::trlib_int_t;
use crate::solver::{Loops, Pool};
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

pub type ParallelFor =
    unsafe extern "C" fn(*mut c_void, trlib_int_t, trlib_ext_task, *mut c_void) -> c_int;

/// Once a call has failed, the calling thread does the work until that has been reported.
pub struct Threads {
    parallel_for: Callback<ParallelFor>,
    host: Host,
    /// What the last call returned.
    code: Cell<c_int>,
}

impl Threads {
    pub fn new(parallel_for: Callback<ParallelFor>, host: Host) -> Self {
        Self { parallel_for, host, code: Cell::new(0) }
    }

    pub fn is_set(&self) -> bool {
        self.parallel_for.is_set()
    }

    pub fn loops(&self) -> Loops<'_> {
        Loops(self.is_set().then_some(self as _))
    }

    pub fn has_failed(&self) -> bool {
        self.code.get() != 0
    }

    /// The code of the call that has failed, or 0. The threads are then used again.
    pub fn take_code(&self) -> c_int {
        self.code.take()
    }
}

impl Pool for Threads {
    fn run(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        if self.has_failed() {
            return;
        }
        let work = (&raw const task).cast_mut().cast();
        // SAFETY: the caller's function uses `work` only for `run_task`, and not after it returns.
        let code = self.parallel_for.call(self.host, |parallel_for, data| unsafe {
            parallel_for(data, count as trlib_int_t, Some(run_task), work)
        });
        self.code.set(code.unwrap_or(0));
    }
}

/// Each of the caller's threads has traps and flags of its own.
unsafe extern "C" fn run_task(work: *mut c_void, index: trlib_int_t) {
    // SAFETY: `work` is the one from `Threads::run`, which is still waiting.
    let task = unsafe { *work.cast::<&(dyn Fn(usize) + Sync)>() };
    // A task ignores an index out of range. If it panics, the calling thread panics later too.
    let _ = traps::masked(|| catch_unwind(AssertUnwindSafe(|| task(index as usize))));
}
