//! The minimiser's part of a `trlib_ext_solver`, and a run on the solver's space.

mod callbacks;
mod ending;
mod keys;
mod overrides;
mod table;

pub use callbacks::Callbacks;

use super::handle::state::Layer;
use super::handle::{Done, Handle, State};
use super::space::{Callback, try_box};
use crate::capi::types::trlib_int_t;
use crate::minimize::{Bounds, Entries, Extras, Options, Report, Run};
use crate::solver::{Error, Progress};
use ending::Ending;
use overrides::Overrides;
use std::any::Any;
use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;
use std::slice;

/// The caller's arrays for one run. Each is NULL or has n entries.
pub struct Arrays {
    /// The lower bounds and the upper ones, if the run has bounds.
    pub bounds: Option<[*const f64; 2]>,
    pub x: *mut f64,
    pub gradient: *mut f64,
}

pub struct Minimizer {
    callbacks: Callbacks,
    options: Options,
    report: Option<Report>,
}

impl Layer for Minimizer {
    fn set(&mut self, option: trlib_int_t, value: f64, _known: bool) -> Result<(), Error> {
        if Overrides::has_key(option) {
            self.callbacks.overrides.set(option, value)?;
        } else {
            self.options = keys::with_option(self.options, option, value)?;
        }
        Ok(())
    }

    fn get(&self, key: trlib_int_t) -> Option<f64> {
        keys::option(&self.options, key)
            .or_else(|| self.callbacks.overrides.get(key))
            .or_else(|| keys::result(self.report.as_ref()?, key))
    }

    fn as_any(&mut self) -> &mut dyn Any {
        self
    }
}

/// A minimiser has no one H, so a solve on its handle fails at the first product.
extern "C" fn no_hessian(_: *mut c_void, _: trlib_int_t, _: *const f64, _: *mut f64) -> c_int {
    1
}

impl Minimizer {
    /// `None` if n is invalid or memory is short.
    pub fn handle(n: trlib_int_t, callbacks: Callbacks) -> Option<Handle> {
        let layer = try_box(Self { callbacks, options: Options::default(), report: None })?;
        let mut layer = Some(layer as Box<dyn Layer>);
        let handle = Handle::new(n, Callback(Some(no_hessian), std::ptr::null_mut()))?;
        handle.run(&mut |state| {
            state.layer = layer.take();
            Ok(None)
        });
        handle.say(&"");
        Some(handle)
    }

    fn of(layer: &mut Option<Box<dyn Layer>>) -> Result<&mut Self, Error> {
        let found = layer.as_mut().and_then(|layer| layer.as_any().downcast_mut());
        found.ok_or(Error::InvalidInput("the solver is not from trlib_ext_new_minimizer"))
    }

    pub fn edit(state: &mut State, change: impl FnOnce(&mut Callbacks)) -> Done {
        change(&mut Self::of(&mut state.layer)?.callbacks);
        Ok(None)
    }

    /// # Safety
    /// The arrays must be NULL or hold n entries, and the callbacks must be as documented.
    pub unsafe fn minimize(state: &mut State, arrays: &Arrays) -> Result<Ending, Error> {
        let State { n, space, subproblem, preconditioner, progress, layer, .. } = state;
        let this = Self::of(layer)?;
        let mut callbacks = this.callbacks;
        callbacks.preconditioner = *preconditioner;
        let mut options = this.options;
        options.leave_saddles |= callbacks.overrides.asks_for_global_mode();
        let diagonal = callbacks.diagonal.0.is_some();
        let algebra = space.algebra.as_ref();
        if diagonal && (preconditioner.0.is_some() || algebra.is_some()) {
            return Err(Error::InvalidInput("a diagonal goes with no preconditioner or algebra"));
        }
        if options.leave_saddles && algebra.is_some_and(|algebra| algebra.table.randomize.is_none())
        {
            return Err(Error::InvalidInput("leaving saddles needs the algebra's randomize"));
        }
        if arrays.bounds.is_some() && algebra.is_some() {
            return Err(Error::InvalidInput(
                "bounds need the entries of x, which trlib_ext_set_algebra hides",
            ));
        }
        // SAFETY: by this function's contract. Nothing is written until the run has let go of these.
        let input = |data: *const f64| unsafe {
            match *n {
                0 => Some(&[][..]),
                n => (!data.is_null()).then(|| slice::from_raw_parts(data, n)),
            }
        };
        let start = input(arrays.x).ok_or(Error::InvalidInput("x is NULL"))?;
        let Callback(watch, data) = *progress;
        let mut observer = watch.map(|watch| {
            move |&Progress { iterations, multiplier, objective, residual }: &Progress| {
                // SAFETY: by this function's contract.
                match unsafe { watch(data, iterations as _, multiplier, objective, residual) } {
                    0 => ControlFlow::Continue(()),
                    _ => ControlFlow::Break(()),
                }
            }
        });
        let extras = Extras {
            diagonal: diagonal.then_some(&Entries::OF_SLICES),
            bounds: arrays.bounds.map(|[lower, upper]| Bounds::new(input(lower), input(upper))),
            observer: observer.as_mut().map(|observer| observer as _),
        };
        // A failure may be left over from an earlier call that ended with another error.
        let _ = space.take_failure();
        let run = Run::new((space, subproblem), (&mut callbacks, extras), &options, start)?;
        this.report = None;
        let (ending, last) = run.finish(table::print_row);
        subproblem.forget();
        let deliver = |data: *mut f64, vector: &[f64]| {
            if *n == 0 || data.is_null() {
                return space.take_failure();
            }
            // SAFETY: by this function's contract. No other slice of the caller's is still in use.
            space.deliver(unsafe { slice::from_raw_parts_mut(data, *n) }, vector)
        };
        let delivered = deliver(arrays.x, &last.x);
        let (outcome, report) = ending?;
        delivered
            .and_then(|()| deliver(arrays.gradient, &last.gradient))
            .map_err(|source| Error::Callback { name: "vector space", source })?;
        this.report = Some(report);
        Ok(Ending::new(outcome, &report))
    }
}
