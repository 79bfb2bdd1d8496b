//! The minimiser's part of a `trlib_ext_solver`, and a run on the solver's space.

mod callbacks;
mod keys;

pub use callbacks::Callbacks;

use super::handle::state::Layer;
use super::handle::{Done, Handle, State};
use super::minimize::types::{TRLIB_EXT_NO_PROGRESS, TRLIB_EXT_NOT_FINITE};
use super::solver::types::{TRLIB_EXT_CONVERGED, TRLIB_EXT_ITERATION_LIMIT, TRLIB_EXT_STOPPED};
use super::space::{Callback, try_box};
use crate::capi::types::trlib_int_t;
use crate::minimize::{Entries, Extras, HEADING, Options, Outcome, Report, Run};
use crate::solver::{Error, Progress};
use std::any::Any;
use std::ffi::{c_char, c_int, c_long, c_void};
use std::ops::ControlFlow;
use std::slice;

unsafe extern "C" {
    fn printf(format: *const c_char, ...) -> c_int;
}

pub struct Minimizer {
    callbacks: Callbacks,
    options: Options,
    report: Option<Report>,
}

impl Layer for Minimizer {
    fn set(&mut self, option: trlib_int_t, value: f64, known: bool) -> Result<(), Error> {
        if known {
            self.callbacks.overrides[option as usize] = Some(value);
        } else {
            self.options = keys::with_option(self.options, option, value)?;
        }
        Ok(())
    }

    fn get(&self, key: trlib_int_t) -> Option<f64> {
        keys::option(&self.options, key).or_else(|| keys::result(self.report.as_ref()?, key))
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
    pub unsafe fn minimize(
        state: &mut State,
        x: *mut f64,
        gradient: *mut f64,
    ) -> Result<Outcome, Error> {
        let State { n, space, subproblem, preconditioner, progress, layer, .. } = state;
        let this = Self::of(layer)?;
        let (mut callbacks, mut options) = (this.callbacks, this.options);
        callbacks.preconditioner = *preconditioner;
        options.leave_saddles |= state.options.global;
        let (diagonal, algebra) = (callbacks.diagonal.0.is_some(), space.algebra.as_ref());
        if diagonal && (preconditioner.0.is_some() || algebra.is_some()) {
            return Err(Error::InvalidInput("a diagonal goes with no preconditioner or algebra"));
        }
        if options.leave_saddles && algebra.is_some_and(|algebra| algebra.table.randomize.is_none())
        {
            return Err(Error::InvalidInput("leaving saddles needs the algebra's randomize"));
        }
        // SAFETY: by this function's contract. The two slices do not live at the same time.
        let array = |data: *mut f64| unsafe {
            match *n {
                0 => Some(&mut [][..]),
                n => (!data.is_null()).then(|| slice::from_raw_parts_mut(data, n)),
            }
        };
        let x = array(x).ok_or(Error::InvalidInput("x is NULL"))?;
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
            bounds: None,
            observer: observer.as_mut().map(|observer| observer as _),
        };
        // One may be left over from a call that ended in another way.
        let _ = space.take_failure();
        let run = Run::new((space, subproblem), (&mut callbacks, extras), &options, x)?;
        this.report = None;
        let (ending, last) = run.finish(print_row);
        subproblem.forget();
        let mut delivered = space.deliver(x, &last.x);
        let (outcome, report) = ending?;
        if let (Ok(()), Some(gradient)) = (&delivered, array(gradient)) {
            delivered = space.deliver(gradient, &last.gradient);
        }
        delivered.map_err(|source| Error::Callback { name: "vector space", source })?;
        this.report = Some(report);
        Ok(outcome)
    }

    /// Sets the message, and returns the status.
    pub fn announce(handle: &Handle, outcome: Outcome) -> trlib_int_t {
        let (status, words) = match outcome {
            Outcome::Converged => (TRLIB_EXT_CONVERGED, "converged"),
            Outcome::IterationLimit => (TRLIB_EXT_ITERATION_LIMIT, "iteration limit"),
            Outcome::Stopped => (TRLIB_EXT_STOPPED, "stopped by the monitor"),
            Outcome::NoProgress => (
                TRLIB_EXT_NO_PROGRESS,
                "no progress: rounding hides the gain, or a derivative is wrong",
            ),
            Outcome::Unbounded => (TRLIB_EXT_NO_PROGRESS, "f seems to be unbounded below"),
            Outcome::NotFinite(what) => {
                handle.say(&Error::NotFinite(what));
                return TRLIB_EXT_NOT_FINITE;
            }
        };
        handle.say(&words);
        status
    }
}

/// Through C's stdio, so that the lines interleave with the caller's.
fn print_row(report: &Report, _bounded: bool) {
    let Report { iterations, value, gradient_norm, radius, ratio, hessian_products, .. } = *report;
    let (steps, products) = (iterations as c_long, hessian_products as c_long);
    // SAFETY: each format is a literal that matches its values.
    unsafe {
        if iterations == 0 {
            printf(c"%.*s\n".as_ptr(), HEADING.len() as c_int, HEADING.as_ptr());
        }
        let format = c"%6ld%19.10e%12.3e%12.3e%12.3e%10ld\n";
        printf(format.as_ptr(), steps, value, gradient_norm, radius, ratio, products);
    }
}
