//! The vector space behind a C handle: arrays, or the caller's own arithmetic, on one rank or many.

mod algebra;
mod callback;
mod threads;

pub use algebra::{Algebra, AlgebraTable};
pub use callback::{Callback, check, try_box};
pub use threads::{ParallelFor, Threads};

use super::host::Host;
use crate::capi::types::trlib_int_t;
use crate::solver::{Buffer, CallbackError, Dense, Pool, Space, unfused};
use algebra::Releaser;
use callback::check_named;
use std::ffi::{c_int, c_void};
use std::ops::{Deref, DerefMut};

pub type Sum = unsafe extern "C" fn(*mut c_void, trlib_int_t, *mut f64) -> c_int;

pub struct CSpace {
    pub dense: Dense,
    pub sum: Callback<Sum>,
    pub algebra: Option<Algebra>,
    /// The number of variables in a vector of the algebra, if the caller has said.
    pub algebra_dimension: Option<usize>,
    pub threads: Threads,
    host: Host,
}

/// An array of the library's. With the caller's arithmetic it only names a vector.
pub struct CBuffer {
    entries: Buffer,
    releaser: Option<Releaser>,
}

// SAFETY: a shared reference gives the entries alone; only `drop` uses the releaser.
unsafe impl Sync for CBuffer {}

impl Deref for CBuffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.entries
    }
}

impl DerefMut for CBuffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.entries
    }
}

impl Drop for CBuffer {
    fn drop(&mut self) {
        if let Some(releaser) = &self.releaser {
            releaser.release(&mut self.entries);
        }
    }
}

impl CSpace {
    pub fn new(n: usize, host: Host) -> Self {
        Self {
            dense: Dense::new(n),
            sum: Callback::NONE,
            algebra: None,
            algebra_dimension: None,
            threads: Threads::new(Callback::NONE, host),
            host,
        }
    }

    pub fn can_randomize(&self) -> bool {
        self.algebra.as_ref().is_none_or(Algebra::can_randomize)
    }

    fn sum_with_callbacks(&mut self, values: &mut [f64]) -> Result<(), CallbackError> {
        let arithmetic = self.take_failure();
        if self.sum.is_set() {
            // The last value counts the ranks that have failed.
            values[values.len() - 1] += f64::from(arithmetic.is_err());
            // SAFETY: the caller's function takes this many values.
            let code = self.sum.call(self.host, |sum, data| unsafe {
                sum(data, values.len() as trlib_int_t, values.as_mut_ptr())
            });
            check_named("sum", code.unwrap_or(0))?;
        }
        arithmetic
    }

    /// Copies a result to the caller, unless a callback has failed. It uses no threads, whose
    /// failure would come too late to leave `to` unwritten.
    pub fn deliver(&self, to: &mut [f64], from: &[f64]) -> Result<(), CallbackError> {
        self.take_failure()?;
        match &self.algebra {
            None => to.copy_from_slice(from),
            Some(algebra) => algebra.combine(to, 1.0, from, 0.0),
        }
        self.take_failure()
    }

    /// Fails if the caller's arithmetic or parallel-for has failed since the last time of asking.
    pub fn take_failure(&self) -> Result<(), CallbackError> {
        self.algebra.as_ref().map_or(Ok(()), Algebra::take_failure)?;
        check_named("parallel_for", self.threads.take_code())
    }
}

impl Space for CSpace {
    type Vector = [f64];
    type Buffer = CBuffer;

    fn allocate(&mut self) -> Option<CBuffer> {
        let entries = self.dense.allocate()?;
        Some(CBuffer { entries, releaser: self.algebra.as_ref().map(Algebra::releaser) })
    }

    fn allocate_next(&mut self, earlier: &[CBuffer], most: usize) -> Option<CBuffer> {
        if self.algebra.is_some() {
            return self.allocate();
        }
        let last = earlier.last().map(|last| &last.entries);
        let len = self.dense.bytes() / size_of::<f64>();
        let entries = Buffer::after(last, len, earlier.len(), most)?;
        Some(CBuffer { entries: entries.touched(self.threads.is_set()), releaser: None })
    }

    fn allocate_beside(&mut self, neighbour: &CBuffer, wanted: usize) -> Option<CBuffer> {
        if self.algebra.is_some() {
            return self.allocate();
        }
        Some(CBuffer { entries: neighbour.entries.beside(wanted)?, releaser: None })
    }

    fn bytes(&self) -> usize {
        self.algebra.as_ref().map_or(self.dense.bytes(), Algebra::bytes)
    }

    fn dimension(&self) -> Option<usize> {
        if self.algebra.is_some() { self.algebra_dimension } else { self.dense.dimension() }
    }

    fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        match &self.algebra {
            None => self.threads.loops().dot(x, y),
            Some(algebra) => algebra.dot(x, y),
        }
    }

    fn combine(&self, y: &mut [f64], a: f64, x: &[f64], b: f64) {
        match &self.algebra {
            None => self.threads.loops().combine(y, a, x, b),
            Some(algebra) => algebra.combine(y, a, x, b),
        }
    }

    fn randomize(&self, x: &mut [f64], seed: u64) {
        match &self.algebra {
            None => self.dense.randomize(x, seed),
            Some(algebra) => algebra.randomize(x, seed),
        }
    }

    fn entries<'v>(&self, x: &'v [f64]) -> Option<&'v [f64]> {
        self.algebra.is_none().then_some(x)
    }

    fn entries_mut<'v>(&self, x: &'v mut [f64]) -> Option<&'v mut [f64]> {
        self.algebra.is_none().then_some(x)
    }

    fn pool(&self) -> Option<&dyn Pool> {
        self.threads.loops().0
    }

    fn is_distributed(&self) -> bool {
        self.sum.is_set()
    }

    #[inline]
    fn sum(&mut self, values: &mut [f64]) -> Result<(), CallbackError> {
        let is_plain = !self.sum.is_set() && self.algebra.is_none() && !self.threads.has_failed();
        if is_plain { Ok(()) } else { self.sum_with_callbacks(values) }
    }

    fn add_and_square(&self, out: &mut [f64], x: &[f64], a: f64, y: &[f64]) -> f64 {
        if self.algebra.is_none() {
            return self.threads.loops().add_and_square(out, x, a, y);
        }
        unfused::add_and_square(self, out, x, a, y)
    }

    fn step_and_turn(&self, moved: (&mut [f64], f64), turned: (&mut [f64], f64), v: &[f64]) {
        if self.algebra.is_none() {
            return self.threads.loops().step_and_turn(moved, turned, v);
        }
        unfused::step_and_turn(self, moved, turned, v);
    }

    fn add_four(&self, y: &mut [f64], a: [f64; 4], x: [&[f64]; 4]) {
        if self.algebra.is_none() {
            return self.threads.loops().add_four(y, a, x);
        }
        unfused::add_four(self, y, a, x);
    }

    fn recur_and_square(&self, y: (&mut [f64], f64), x: (&[f64], f64), z: (&[f64], f64)) -> f64 {
        if self.algebra.is_none() {
            return self.threads.loops().recur_and_square(y, x, z);
        }
        unfused::recur_and_square(self, y, x, z)
    }

    fn add_all(&self, y: &mut [f64], a: &[f64], x: &[CBuffer]) {
        if self.algebra.is_none() {
            return self.threads.loops().add_all(y, a, x);
        }
        unfused::add_all(self, y, a, x);
    }

    fn step_and_turn_all(&self, s_p: (&mut [f64], &mut [f64]), c: &[[f64; 2]], v: &[CBuffer]) {
        if self.algebra.is_none() {
            return self.threads.loops().step_and_turn_all(s_p, c, v);
        }
        unfused::step_and_turn_all(self, s_p, c, v);
    }
}
