//! The floating-point environment through C's `fenv.h`.

use std::ffi::c_int;

unsafe extern "C" {
    fn feholdexcept(saved: *mut Environment) -> c_int;
    fn fesetenv(saved: *const Environment) -> c_int;
}

/// A thread's traps and flags: room for a `fenv_t`, which has at most 32 bytes on known platforms.
#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
pub struct Environment([u64; 8]);

impl Environment {
    /// Masks all traps, and returns the environment from before.
    pub fn save_and_mask() -> Self {
        let mut saved = Self::default();
        // SAFETY: there is room for a `fenv_t`.
        unsafe { feholdexcept(&mut saved) };
        saved
    }

    /// Makes this the thread's environment again.
    pub fn restore(self) {
        // SAFETY: `feholdexcept` has filled it.
        unsafe { fesetenv(&self) };
    }
}
