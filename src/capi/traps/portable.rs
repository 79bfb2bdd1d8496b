//! The floating-point environment through C's `fenv.h`.

use std::ffi::c_int;

unsafe extern "C" {
    fn feholdexcept(saved: *mut Environment) -> c_int;
    fn fesetenv(saved: *const Environment) -> c_int;
    fn fegetround() -> c_int;
    fn fesetround(mode: c_int) -> c_int;
}

const FE_TONEAREST: c_int = if cfg!(target_os = "aix") { 1 } else { 0 };

/// A thread's traps, flags and rounding mode: room for a `fenv_t`. That has about 200 bytes on
/// illumos and Solaris, and at most 32 elsewhere. `capi-tests/rounding.c` checks its size.
#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
pub struct Environment([u64; 32]);

impl Environment {
    /// Masks all traps, rounds to nearest, and returns the environment from before.
    pub fn save_and_mask() -> Self {
        let mut saved = Self::default();
        // SAFETY: there is room for a `fenv_t`, and the mode is one of the four.
        unsafe {
            feholdexcept(&mut saved);
            if fegetround() != FE_TONEAREST {
                fesetround(FE_TONEAREST);
            }
        }
        saved
    }

    /// Makes this the thread's environment again.
    pub fn restore(self) {
        // SAFETY: `feholdexcept` has filled it.
        unsafe { fesetenv(&self) };
    }
}
