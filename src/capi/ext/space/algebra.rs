//! The caller's own arithmetic, for vectors that the library's arrays only name.

use super::callback::{Callback, check_named};
use crate::capi::ext::host::Host;
use crate::solver::CallbackError;
use std::cell::Cell;
use std::ffi::{c_int, c_void};

type Dot = unsafe extern "C" fn(*mut c_void, *const f64, *const f64, *mut f64) -> c_int;
type Combine = unsafe extern "C" fn(*mut c_void, *mut f64, f64, *const f64, f64) -> c_int;
type Randomize = unsafe extern "C" fn(*mut c_void, *mut f64, f64) -> c_int;
type Release = unsafe extern "C" fn(*mut c_void, *mut f64) -> c_int;

/// The functions of `trlib_ext_set_algebra`. They take the arrays of this solver, and the caller's.
#[derive(Clone, Copy)]
pub struct AlgebraTable {
    pub dot: Callback<Dot>,
    pub combine: Callback<Combine>,
    pub randomize: Callback<Randomize>,
    pub release: Callback<Release>,
}

/// Once a call has failed, no other is made until [`Self::take_failure`] has reported that.
pub struct Algebra {
    table: AlgebraTable,
    host: Host,
    bytes: usize,
    failure: Cell<Option<AlgebraFailure>>,
}

#[derive(Clone, Copy)]
enum AlgebraFailure {
    Returned { name: &'static str, code: c_int },
    NoRandomize,
}

#[derive(Debug, thiserror::Error)]
#[error("this problem needs randomize, which is NULL")]
struct NoRandomize;

/// Tells the caller that an array is about to be freed.
pub struct Releaser {
    release: Callback<Release>,
    host: Host,
}

impl Releaser {
    pub fn release(&self, x: &mut [f64]) {
        // SAFETY: see `AlgebraTable`, as for each call below.
        self.release.call(self.host, |release, data| unsafe { release(data, x.as_mut_ptr()) });
    }
}

impl Algebra {
    /// `None` without `dot` or `combine`. A vector counts as `bytes` against the memory budget.
    pub fn new(table: AlgebraTable, bytes: usize, host: Host) -> Option<Self> {
        let is_complete = table.dot.is_set() && table.combine.is_set();
        is_complete.then(|| Self { table, host, bytes, failure: Cell::new(None) })
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn can_randomize(&self) -> bool {
        self.table.randomize.is_set()
    }

    pub fn releaser(&self) -> Releaser {
        Releaser { release: self.table.release, host: self.host }
    }

    pub fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        let mut result = 0.0;
        // SAFETY: as above.
        self.call("dot", self.table.dot, |dot, data| unsafe {
            dot(data, x.as_ptr(), y.as_ptr(), &mut result)
        });
        result
    }

    pub fn combine(&self, y: &mut [f64], a: f64, x: &[f64], b: f64) {
        // SAFETY: as above.
        self.call("combine", self.table.combine, |combine, data| unsafe {
            combine(data, y.as_mut_ptr(), a, x.as_ptr(), b)
        });
    }

    pub fn randomize(&self, x: &mut [f64], seed: u64) {
        let seed = seed as f64;
        // SAFETY: as above.
        self.call("randomize", self.table.randomize, |randomize, data| unsafe {
            randomize(data, x.as_mut_ptr(), seed)
        });
    }

    /// Fails if a call has failed since the last time of asking.
    pub fn take_failure(&self) -> Result<(), CallbackError> {
        match self.failure.take() {
            None => Ok(()),
            Some(AlgebraFailure::Returned { name, code }) => check_named(name, code),
            Some(AlgebraFailure::NoRandomize) => Err(Box::new(NoRandomize)),
        }
    }

    fn call<F>(
        &self,
        name: &'static str,
        callback: Callback<F>,
        invoke: impl FnOnce(F, *mut c_void) -> c_int,
    ) {
        if self.failure.get().is_none() {
            self.failure.set(match callback.call(self.host, invoke) {
                Some(0) => None,
                Some(code) => Some(AlgebraFailure::Returned { name, code }),
                // `new` has checked the other two.
                None => Some(AlgebraFailure::NoRandomize),
            });
        }
    }
}
