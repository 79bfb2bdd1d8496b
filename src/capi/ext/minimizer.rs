//! The minimiser's part of a `trlib_ext_solver`: its callbacks, settings and results.

mod callbacks;
mod ending;
mod inspection;
mod keys;
mod objective;
mod run;
mod settings;
mod table;

pub use callbacks::{Functions, ObjectiveFns};
pub use ending::Conclusion;
pub use inspection::{check_derivatives, solve_hessian};
pub use run::{Begin, run};

use super::handle::state::Layer;
use super::handle::{Done, Handle, State};
use super::space::{CSpace, try_box};
use crate::capi::types::trlib_int_t;
use crate::minimize::{Check, Report, Session};
use crate::solver::Error;
use settings::Settings;
use std::any::Any;
use std::slice;

/// The caller's lower and upper bounds. Each is NULL or has n entries.
pub type BoundArrays = [*const f64; 2];

pub struct MinimizerLayer {
    callbacks: ObjectiveFns,
    settings: Settings,
    report: Option<Report>,
    check: Option<Check>,
    /// A run that can be resumed.
    paused: Option<Session<CSpace>>,
}

impl Layer for MinimizerLayer {
    fn set(&mut self, option: trlib_int_t, value: Option<f64>) -> Result<(), Error> {
        self.settings.set(option, value)
    }

    fn get(&self, key: trlib_int_t) -> Option<f64> {
        let result = || keys::result(self.report.as_ref()?, key);
        self.settings.get(key).or_else(result).or_else(|| keys::finding(self.check?, key))
    }

    fn forget(&mut self) {
        self.paused = None;
    }

    fn as_any(&mut self) -> &mut dyn Any {
        self
    }
}

impl MinimizerLayer {
    /// `None` if n is invalid or memory is short.
    pub fn handle(n: trlib_int_t, callbacks: ObjectiveFns) -> Option<Handle> {
        let settings = Settings::new();
        let layer = Self { callbacks, settings, report: None, check: None, paused: None };
        Handle::for_layer(n, try_box(layer)?)
    }

    fn of(layer: &mut Option<Box<dyn Layer>>) -> Result<&mut Self, Error> {
        let found = layer.as_mut().and_then(|layer| layer.as_any().downcast_mut());
        found.ok_or(Error::InvalidInput("the solver is not from trlib_ext_new_minimizer"))
    }

    pub fn edit(state: &mut State, change: impl FnOnce(&mut ObjectiveFns)) -> Done {
        change(&mut Self::of(&mut state.layer)?.callbacks);
        Ok(None)
    }
}

/// A caller's array, unless it is NULL and should have entries.
///
/// # Safety
/// It must be NULL or hold n entries, which nothing writes while the slice is in use.
unsafe fn input<'a>(data: *const f64, n: usize) -> Option<&'a [f64]> {
    match n {
        0 => Some(&[]),
        // SAFETY: by this function's contract.
        _ => (!data.is_null()).then(|| unsafe { slice::from_raw_parts(data, n) }),
    }
}

/// Makes the index in an error count from the start of the whole vector, not of this rank's slice.
fn in_whole_vector(error: Error, offset: u64) -> Error {
    match error {
        Error::InvalidBound { index, fault } => {
            Error::InvalidBound { index: index.saturating_add(offset as usize), fault }
        }
        error => error,
    }
}
