//! The vector space behind a C handle: arrays, or the caller's own arithmetic, on one rank or many.

mod callback;
mod threads;

pub use callback::{Callback, check, try_box};
pub use threads::Threads;

use super::solver::types::{
    trlib_ext_combine, trlib_ext_dot, trlib_ext_randomize, trlib_ext_release, trlib_ext_sum,
};
use crate::capi::types::trlib_int_t;
use crate::solver::{Buffer, CallbackError, Dense, Space, unfused};
use callback::check_named;
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ops::{Deref, DerefMut};

/// The caller's arithmetic.
#[derive(Clone, Copy)]
pub struct Table {
    pub dot: trlib_ext_dot,
    pub combine: trlib_ext_combine,
    pub randomize: trlib_ext_randomize,
    pub release: trlib_ext_release,
    pub data: *mut c_void,
}

pub struct CSpace {
    pub dense: Dense,
    pub sum: (trlib_ext_sum, *mut c_void),
    pub algebra: Option<Algebra>,
    pub threads: Threads,
}

/// Once a call has failed, no other is made until the next sum has reported that.
pub struct Algebra {
    pub table: Table,
    /// The size of a vector.
    pub bytes: usize,
    failure: Cell<Option<Failure>>,
}

#[derive(Clone, Copy)]
enum Failure {
    Returned(&'static str, c_int),
    Missing,
}

/// Only `randomize` may be left out.
#[derive(Debug, thiserror::Error)]
#[error("this problem needs randomize, which is NULL")]
struct Missing;

pub struct CBuffer(Buffer, Option<Table>);

// SAFETY: a shared reference gives the entries alone; only `drop` uses the table.
unsafe impl Sync for CBuffer {}

impl Deref for CBuffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl DerefMut for CBuffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

impl Drop for CBuffer {
    #[inline(never)]
    fn drop(&mut self) {
        if let Some(Table { release: Some(release), data, .. }) = self.1 {
            // SAFETY: the caller gave this function for arrays of this solver, as with each below.
            unsafe { release(data, self.0.as_mut_ptr()) };
        }
    }
}

impl Algebra {
    pub fn new(table: Table, bytes: usize) -> Self {
        Self { table, bytes, failure: Cell::new(None) }
    }

    fn call<F>(
        &self,
        name: &'static str,
        function: Option<F>,
        call: impl FnOnce(F, *mut c_void) -> c_int,
    ) {
        if self.failure.get().is_none() {
            self.failure.set(match function.map(|function| call(function, self.table.data)) {
                Some(0) => None,
                Some(code) => Some(Failure::Returned(name, code)),
                None => Some(Failure::Missing),
            });
        }
    }
}

impl CSpace {
    pub fn new(n: usize) -> Self {
        Self {
            dense: Dense::new(n),
            sum: (None, std::ptr::null_mut()),
            algebra: None,
            threads: Threads::new(None, std::ptr::null_mut()),
        }
    }

    #[inline(never)]
    fn sum_with_callbacks(&mut self, values: &mut [f64]) -> Result<(), CallbackError> {
        let arithmetic = self.take_failure();
        if let (Some(sum), data) = self.sum {
            // The last value counts the ranks that have failed.
            values[values.len() - 1] += f64::from(arithmetic.is_err());
            // SAFETY: as above.
            check_named("sum", unsafe {
                sum(data, values.len() as trlib_int_t, values.as_mut_ptr())
            })?;
        }
        arithmetic
    }

    /// Copies a result to the caller, unless a callback has failed. It uses no threads, whose
    /// failure would come too late to leave `to` unwritten.
    pub fn deliver(&self, to: &mut [f64], from: &[f64]) -> Result<(), CallbackError> {
        self.take_failure()?;
        match self.algebra {
            None => to.copy_from_slice(from),
            Some(_) => self.combine(to, 1.0, from, 0.0),
        }
        self.take_failure()
    }

    /// Fails if the caller's arithmetic or parallel-for has failed since the last time of asking.
    #[inline(never)]
    pub fn take_failure(&self) -> Result<(), CallbackError> {
        match self.algebra.as_ref().and_then(|algebra| algebra.failure.take()) {
            None => check_named("parallel_for", self.threads.code.take()),
            Some(Failure::Returned(name, code)) => check_named(name, code),
            Some(Failure::Missing) => Err(Box::new(Missing)),
        }
    }
}

impl Space for CSpace {
    type Vector = [f64];
    type Buffer = CBuffer;

    #[inline(never)]
    fn allocate(&mut self) -> Option<CBuffer> {
        Some(CBuffer(self.dense.allocate()?, self.algebra.as_ref().map(|algebra| algebra.table)))
    }

    #[inline(never)]
    fn allocate_next(&mut self, earlier: &[CBuffer], most: usize) -> Option<CBuffer> {
        if self.algebra.is_some() {
            return self.allocate();
        }
        let (last, len) =
            (earlier.last().map(|last| &last.0), self.dense.bytes() / size_of::<f64>());
        let threaded = self.threads.loops().0.is_some();
        Some(CBuffer(Buffer::after(last, len, earlier.len(), most)?.touched(threaded), None))
    }

    fn bytes(&self) -> usize {
        self.algebra.as_ref().map_or(self.dense.bytes(), |algebra| algebra.bytes)
    }

    #[inline(never)]
    fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        let Some(algebra) = &self.algebra else { return self.threads.loops().dot(x, y) };
        let mut result = 0.0;
        // SAFETY: as above.
        algebra.call("dot", algebra.table.dot, |dot, data| unsafe {
            dot(data, x.as_ptr(), y.as_ptr(), &mut result)
        });
        result
    }

    #[inline(never)]
    fn combine(&self, y: &mut [f64], a: f64, x: &[f64], b: f64) {
        let Some(algebra) = &self.algebra else { return self.threads.loops().combine(y, a, x, b) };
        // SAFETY: as above.
        algebra.call("combine", algebra.table.combine, |f, data| unsafe {
            f(data, y.as_mut_ptr(), a, x.as_ptr(), b)
        });
    }

    #[inline(never)]
    fn randomize(&self, x: &mut [f64], seed: u64) {
        let Some(algebra) = &self.algebra else { return self.dense.randomize(x, seed) };
        // SAFETY: as above.
        algebra.call("randomize", algebra.table.randomize, |f, data| unsafe {
            f(data, x.as_mut_ptr(), seed as f64)
        });
    }

    fn is_distributed(&self) -> bool {
        self.sum.0.is_some()
    }

    #[inline]
    fn sum(&mut self, values: &mut [f64]) -> Result<(), CallbackError> {
        let alone = self.sum.0.is_none() && self.algebra.is_none() && self.threads.code.get() == 0;
        if alone { Ok(()) } else { self.sum_with_callbacks(values) }
    }

    fn add_and_square(&self, out: &mut [f64], x: &[f64], a: f64, y: &[f64]) -> f64 {
        if self.algebra.is_none() {
            return self.threads.loops().add_and_square(out, x, a, y);
        }
        unfused::add_and_square(self, out, x, a, y)
    }

    #[inline(never)]
    fn step_and_turn(&self, moved: (&mut [f64], f64), turned: (&mut [f64], f64), v: &[f64]) {
        if self.algebra.is_none() {
            return self.threads.loops().step_and_turn(moved, turned, v);
        }
        unfused::step_and_turn(self, moved, turned, v);
    }

    #[inline(never)]
    fn add_four(&self, y: &mut [f64], a: [f64; 4], x: [&[f64]; 4]) {
        if self.algebra.is_none() {
            return self.threads.loops().add_four(y, a, x);
        }
        unfused::add_four(self, y, a, x);
    }

    #[inline(never)]
    fn recur_and_square(&self, y: (&mut [f64], f64), x: (&[f64], f64), z: (&[f64], f64)) -> f64 {
        if self.algebra.is_none() {
            return self.threads.loops().recur_and_square(y, x, z);
        }
        unfused::recur_and_square(self, y, x, z)
    }

    #[inline(never)]
    fn add_all(&self, y: &mut [f64], a: &[f64], x: &[CBuffer]) {
        if self.algebra.is_none() {
            return self.threads.loops().add_all(y, a, x);
        }
        unfused::add_all(self, y, a, x);
    }

    #[inline(never)]
    fn step_and_turn_all(&self, s_p: (&mut [f64], &mut [f64]), c: &[[f64; 2]], v: &[CBuffer]) {
        if self.algebra.is_none() {
            return self.threads.loops().step_and_turn_all(s_p, c, v);
        }
        unfused::step_and_turn_all(self, s_p, c, v);
    }
}
