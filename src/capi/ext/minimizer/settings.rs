//! The options that a caller has set: the minimiser's own, and those of the subproblem, which then
//! replace the method's choices. An option that is not set is not the same as one at its default.

use super::keys;
use crate::capi::ext::handle::keys as subproblem;
use crate::capi::ext::solver::types::TRLIB_EXT_GLOBAL;
use crate::capi::types::trlib_int_t;
use crate::minimize::Options;
use crate::solver::{self, Error};
use std::cell::Cell;

/// The keys of all options are smaller.
const KEYS: usize = 64;

pub struct Settings {
    values: [Option<f64>; KEYS],
    /// For each option, whether its default has been read while it was not set. Only this tells
    /// restoring the option from asking for the same value.
    is_saved: [Cell<bool>; KEYS],
}

fn default(key: trlib_int_t) -> Option<f64> {
    keys::option(&Options::default(), key)
        .or_else(|| subproblem::option(&solver::Options::default(), key))
}

/// The value as it is kept, if the option may have it.
fn checked(key: trlib_int_t, value: f64) -> Result<Option<f64>, Error> {
    let defaults = solver::Options::default();
    Ok(match subproblem::option(&defaults, key) {
        Some(_) => subproblem::option(&subproblem::with_option(defaults, key, value)?, key),
        None => keys::option(&keys::with_option(Options::default(), key, value)?, key),
    })
}

impl Settings {
    pub fn new() -> Self {
        Self { values: [None; KEYS], is_saved: [const { Cell::new(false) }; KEYS] }
    }

    pub fn get(&self, key: trlib_int_t) -> Option<f64> {
        let default = default(key)?;
        self.values[key as usize].or_else(|| {
            self.is_saved[key as usize].set(true);
            Some(default)
        })
    }

    /// `None` unsets the option.
    pub fn set(&mut self, key: trlib_int_t, value: Option<f64>) -> Result<(), Error> {
        let default = default(key).ok_or(subproblem::NO_SUCH_OPTION)?;
        let is_saved = self.is_saved[key as usize].get_mut();
        self.values[key as usize] = match value {
            Some(value) if !(*is_saved && value == default) => checked(key, value)?,
            _ => {
                *is_saved = false;
                None
            }
        };
        Ok(())
    }

    fn given(&self) -> impl Iterator<Item = (trlib_int_t, f64)> {
        (0..).zip(&self.values).filter_map(|(key, value)| Some((key, (*value)?)))
    }

    pub fn options(&self) -> Options {
        // Each value has been checked, so only the keys of the subproblem are refused.
        let change =
            |options, (key, value)| keys::with_option(options, key, value).unwrap_or(options);
        let mut options = self.given().fold(Options::default(), change);
        options.leave_saddles |= self.values[TRLIB_EXT_GLOBAL as usize] == Some(1.0);
        options
    }

    pub fn adjust(&self, options: &mut solver::Options) {
        for (key, value) in self.given() {
            *options = subproblem::with_option(*options, key, value).unwrap_or(*options);
        }
    }
}
