//! The options of the subproblem that a caller has set in place of the method's own choices.

use crate::capi::ext::handle::keys;
use crate::capi::ext::minimize::types::{TRLIB_EXT_GRADIENT_TOLERANCE, TRLIB_EXT_METHODS_CHOICE};
use crate::capi::ext::solver::types::*;
use crate::capi::types::trlib_int_t;
use crate::solver::{Error, Options};

/// The options that the method chooses anew for each subproblem, so that they have no one value.
const CHOSEN_BY_THE_METHOD: [trlib_int_t; 6] = [
    TRLIB_EXT_TOLERANCE,
    TRLIB_EXT_BOUNDARY_TOLERANCE,
    TRLIB_EXT_MAX_ITERATIONS,
    TRLIB_EXT_REORTHOGONALIZE,
    TRLIB_EXT_EARLY_STOP,
    TRLIB_EXT_VERIFY,
];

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
        let unset =
            if CHOSEN_BY_THE_METHOD.contains(&key) { TRLIB_EXT_METHODS_CHOICE } else { default };
        Some(self.0[key as usize].unwrap_or(unset))
    }

    pub fn set(&mut self, key: trlib_int_t, value: f64) -> Result<(), Error> {
        let unsets = value == TRLIB_EXT_METHODS_CHOICE && CHOSEN_BY_THE_METHOD.contains(&key);
        let stored = if unsets {
            None
        } else {
            keys::option(&keys::with_option(Options::default(), key, value)?, key)
        };
        self.0[key as usize] = stored;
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
