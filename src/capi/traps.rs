//! Keeps the library's arithmetic apart from the caller's floating-point traps, flags and rounding.
//!
//! The solvers compute with infinities and NaN on purpose, and the compiler may evaluate an
//! operation that the source guards. The compiler and our error bounds also assume rounding to
//! nearest. So an export masks all traps and rounds to nearest while it computes, and then puts back
//! the caller's environment, which means its traps, flags and rounding mode.

#[cfg(not(target_feature = "sse2"))]
mod portable;
#[cfg(target_feature = "sse2")]
mod x86;

#[cfg(not(target_feature = "sse2"))]
pub use portable::Environment;
#[cfg(target_feature = "sse2")]
pub use x86::Environment;

use std::hint::black_box;

/// Runs `body` with all traps masked and rounding to nearest, and drops the flags that it raises.
/// It must not unwind.
#[inline(always)]
pub fn masked<T>(body: impl FnOnce() -> T) -> T {
    let caller = Environment::save_and_mask();
    let result = finished(body);
    caller.restore();
    result
}

/// Finishes `body` here. To the compiler arithmetic has no side effects, so it could otherwise put
/// some off until the environment has been restored.
///
/// It does not move arithmetic the other way, up across the masking; `traps.c` and `rounding.c` in
/// capi-tests would show that. Forbidding it too would copy all arguments through memory, and slow a
/// CG step by a third.
#[inline(always)]
pub fn finished<T>(body: impl FnOnce() -> T) -> T {
    black_box(body())
}
