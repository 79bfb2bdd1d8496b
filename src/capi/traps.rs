//! Keeps the library's arithmetic from firing the caller's floating-point traps or raising its flags.
//!
//! The solvers compute with infinities and NaN on purpose, and the compiler may evaluate an
//! operation that the source guards. So an export masks all traps while it computes, and then puts
//! back the caller's environment, which means its traps and flags. The rounding mode is not touched.

#[cfg(not(target_feature = "sse2"))]
mod portable;
#[cfg(target_feature = "sse2")]
mod x86;

#[cfg(not(target_feature = "sse2"))]
pub use portable::Environment;
#[cfg(target_feature = "sse2")]
pub use x86::Environment;

use std::hint::black_box;

/// Runs `body` with all traps masked, and drops the flags that it raises. It must not unwind.
#[inline(always)]
pub fn masked<T>(body: impl FnOnce() -> T) -> T {
    let caller = Environment::save_and_mask();
    let result = pinned(body);
    caller.restore();
    result
}

/// Runs `body` exactly here. To the compiler arithmetic has no side effects, so it could otherwise
/// move some of it across a change of the environment.
#[inline(always)]
pub fn pinned<T>(body: impl FnOnce() -> T) -> T {
    black_box(black_box(body)())
}
