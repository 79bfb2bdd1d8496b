//! The options of the subproblem that a caller has set in place of the method's own choices.

use crate::capi::ext::handle::keys;
use crate::capi::ext::minimize::types::TRLIB_EXT_GRADIENT_TOLERANCE;
use crate::capi::ext::solver::types::*;
use crate::capi::types::trlib_int_t;
use crate::solver::{Error, Options};

/// The caller's values by key. The subproblem's keys all lie below the minimiser's first.
#[derive(Clone, Copy, Default)]
pub struct Overrides([Option<f64>; TRLIB_EXT_GRADIENT_TOLERANCE as usize]);

impl Overrides {
    /// Whether `key` names an option of the subproblem.
    pub fn has_key(key: trlib_int_t) -> bool {
        keys::option(&Options::default(), key).is_some()
    }

    pub fn get(&self, key: trlib_int_t) -> Option<f64> {
        let default = keys::option(&Options::default(), key)?;
        Some(self.0[key as usize].unwrap_or(default))
    }

    pub fn set(&mut self, key: trlib_int_t, value: f64) -> Result<(), Error> {
        self.0[key as usize] =
            keys::option(&keys::with_option(Options::default(), key, value)?, key);
        Ok(())
    }

    pub fn asks_for_global_mode(&self) -> bool {
        self.get(TRLIB_EXT_GLOBAL) == Some(1.0)
    }

    pub fn apply(&self, options: &mut Options) {
        for (key, value) in (0..).zip(self.0) {
            // `set` has checked each value, so none is refused here.
            if let Some(Ok(changed)) = value.map(|value| keys::with_option(*options, key, value)) {
                *options = changed;
            }
        }
    }
}
