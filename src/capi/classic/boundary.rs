//! What every export needs: the guard against panics and traps, timing, and checked views of C arrays.

use crate::capi::traps;
use crate::capi::types::trlib_int_t;
use crate::krylov::Invalid;
use crate::log::Log;
use crate::tridiagonal::Tridiagonal;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice;

/// No array of this interface is longer than 6n doubles, which must fit in memory and in a `long`.
const LONGEST: usize = {
    let (memory, index) = (isize::MAX as usize / 8, trlib_int_t::MAX as usize);
    (if memory < index { memory } else { index }) / 6
};

/// Runs `body` with floating-point traps masked, and logs the cause if it refuses its input or panics.
#[inline(always)]
pub fn attempt<T>(log: Log, body: impl FnOnce() -> Result<T, Invalid>) -> Option<T> {
    let logged = || body().map_err(|Invalid(name, fault)| log.invalid(name, fault)).ok();
    traps::masked(|| catch_unwind(AssertUnwindSafe(logged))).unwrap_or_else(|_| {
        log.invalid("arguments", "led to an internal error");
        None
    })
}

/// The same, with a status for failure.
#[inline(always)]
pub fn guard<T>(log: Log, failure: T, body: impl FnOnce() -> Result<T, Invalid>) -> T {
    attempt(log, body).unwrap_or(failure)
}

/// The length of a `timing` array: `slots` if the library measures time, else 0.
pub const fn timing_size(slots: trlib_int_t) -> trlib_int_t {
    if cfg!(feature = "measure-time") { slots } else { 0 }
}

/// Runs `body`, and adds its nanoseconds to `*timing` if the library measures time.
///
/// # Safety
/// If it does, `timing` must be NULL or valid.
#[inline(always)]
pub unsafe fn timed<T>(timing: *mut trlib_int_t, body: impl FnOnce() -> T) -> T {
    if !cfg!(feature = "measure-time") || timing.is_null() {
        return body();
    }
    let start = std::time::Instant::now();
    let result = body();
    // SAFETY: valid by this function's contract.
    unsafe { *timing = (*timing).wrapping_add(start.elapsed().as_nanos() as trlib_int_t) };
    result
}

/// Refuses the first of the named pointers that is NULL.
macro_rules! require {
    ($($pointer:ident),+) => {
        $(if $pointer.is_null() {
            return Err($crate::krylov::Invalid(stringify!($pointer), "is NULL"));
        })+
    };
}
pub(super) use require;

/// Writes an output that the caller may have no use for.
///
/// # Safety
/// `output` must be NULL or valid.
pub unsafe fn put<T>(output: *mut T, value: T) {
    if !output.is_null() {
        // SAFETY: valid by this function's contract.
        unsafe { output.write(value) }
    }
}

/// A limit on steps; a negative one allows none.
pub fn limit(value: trlib_int_t) -> usize {
    value.max(0) as usize
}

/// Checks the order of a matrix.
pub fn order(name: &'static str, n: trlib_int_t) -> Result<usize, Invalid> {
    match limit(n) {
        0 => Err(Invalid(name, "is too small")),
        n @ ..=LONGEST => Ok(n),
        _ => Err(Invalid(name, "is too large")),
    }
}

/// An array to write to. An empty one may be NULL.
///
/// # Safety
/// `data` must be NULL or hold `len` entries that nothing else touches while the result lives.
pub unsafe fn output<'a>(
    name: &'static str,
    data: *mut f64,
    len: usize,
) -> Result<&'a mut [f64], Invalid> {
    match (len, data.is_null()) {
        (0, _) => Ok(&mut []),
        (_, true) => Err(Invalid(name, "is NULL")),
        // SAFETY: by this function's contract.
        _ => Ok(unsafe { slice::from_raw_parts_mut(data, len) }),
    }
}

/// An array of finite numbers to read. An empty one may be NULL.
///
/// # Safety
/// `data` must be NULL or hold `len` entries that nothing writes while the result lives.
pub unsafe fn input<'a>(
    name: &'static str,
    data: *const f64,
    len: usize,
) -> Result<&'a [f64], Invalid> {
    let values = match (len, data.is_null()) {
        (0, _) => &[],
        (_, true) => return Err(Invalid(name, "is NULL")),
        // SAFETY: by this function's contract.
        _ => unsafe { slice::from_raw_parts(data, len) },
    };
    if values.iter().all(|x| x.is_finite()) {
        Ok(values)
    } else {
        Err(Invalid(name, "is not finite"))
    }
}

/// The matrix of order `n`.
///
/// # Safety
/// As [`input`], for n entries of `diag` and n−1 of `offdiag`.
pub unsafe fn matrix<'a>(
    n: trlib_int_t,
    diag: *const f64,
    offdiag: *const f64,
) -> Result<Tridiagonal<'a>, Invalid> {
    let n = order("n", n)?;
    // SAFETY: by this function's contract.
    Ok(unsafe { Tridiagonal::new(input("diag", diag, n)?, input("offdiag", offdiag, n - 1)?) })
}

/// A block diagonal matrix as C passes it. The entries of `offdiag` between blocks are never read.
pub struct Blocks<'a> {
    bounds: &'a [trlib_int_t],
    diag: *const f64,
    offdiag: *const f64,
}

impl<'a> Blocks<'a> {
    /// # Safety
    /// `irblk` must be NULL or hold `nirblk`+1 entries; the rest as [`matrix`].
    pub unsafe fn new(
        nirblk: trlib_int_t,
        irblk: *const trlib_int_t,
        diag: *const f64,
        offdiag: *const f64,
    ) -> Result<Self, Invalid> {
        let count = order("nirblk", nirblk)?;
        require!(irblk, diag);
        // SAFETY: by this function's contract.
        let bounds = unsafe { slice::from_raw_parts(irblk, count + 1) };
        if bounds[0] < 0 || !bounds.is_sorted_by(|a, b| a < b) {
            return Err(Invalid("irblk", "must not be negative, and must increase"));
        }
        if order("irblk", bounds[count])? - bounds[0] as usize > count {
            require!(offdiag);
        }
        Ok(Self { bounds, diag, offdiag })
    }

    /// Refuses an entry that is not finite, in block `first` or a later one.
    pub fn check_from(&self, first: usize) -> Result<(), Invalid> {
        (first..self.count()).try_for_each(|k| self.get(k).map(drop))
    }

    pub fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn start(&self, k: usize) -> usize {
        self.bounds[k] as usize
    }

    pub fn order(&self) -> usize {
        self.start(self.count())
    }

    pub fn get(&self, k: usize) -> Result<Tridiagonal<'a>, Invalid> {
        let (start, n) = (self.start(k), self.bounds[k + 1] - self.bounds[k]);
        // SAFETY: the block lies within the arrays that `new` was given.
        unsafe { matrix(n, self.diag.wrapping_add(start), self.offdiag.wrapping_add(start)) }
    }

    /// The whole matrix, with its off-diagonal in `off` and zeros between the blocks.
    pub fn join(&self, off: &'a mut [f64]) -> Result<Tridiagonal<'a>, Invalid> {
        off.fill(0.0);
        for k in 0..self.count() {
            let inner = self.get(k)?.off_diagonal();
            off[self.start(k)..][..inner.len()].copy_from_slice(inner);
        }
        // SAFETY: `new` was given this array.
        Ok(Tridiagonal::new(unsafe { input("diag", self.diag, self.order()) }?, off))
    }
}
