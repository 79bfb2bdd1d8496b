//! The minimiser's part of a `trlib_ext_solver`, and a run on the solver's space.

mod callbacks;
mod ending;
mod keys;
mod overrides;
mod table;

pub use callbacks::Callbacks;

use super::handle::state::Layer;
use super::handle::{Done, Handle, State};
use super::host::Host;
use super::space::try_box;
use crate::capi::types::trlib_int_t;
use crate::minimize::{Bounds, Caller, Entries, Options, Report, Session};
use crate::solver::{Error, Progress};
use ending::Ending;
use overrides::Overrides;
use std::any::Any;
use std::cell::Cell;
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
    /// One bit for each option that has been read since it was last set. An option that is not set
    /// reads as its default, so only this tells writing that back from asking for the same value.
    read: Cell<u64>,
}

/// An option's bit in [`Minimizer::read`], or none for a key that is no option's.
fn bit(key: trlib_int_t) -> u64 {
    u32::try_from(key).ok().and_then(|key| 1u64.checked_shl(key)).unwrap_or(0)
}

impl Layer for Minimizer {
    fn set(&mut self, option: trlib_int_t, value: f64) -> Result<(), Error> {
        let was_read = self.read.get() & bit(option) != 0;
        self.read.set(self.read.get() & !bit(option));
        if was_read && self.option(option) == Some(value) {
            return Ok(());
        }
        if Overrides::has_key(option) {
            self.callbacks.overrides.set(option, value)?;
        } else {
            self.options = keys::with_option(self.options, option, value)?;
        }
        Ok(())
    }

    fn get(&self, key: trlib_int_t) -> Option<f64> {
        self.read.set(self.read.get() | bit(key));
        self.option(key).or_else(|| keys::result(self.report.as_ref()?, key))
    }

    fn as_any(&mut self) -> &mut dyn Any {
        self
    }
}

impl Minimizer {
    /// `None` if n is invalid, memory is short or `make` gives no callbacks.
    pub fn handle(n: trlib_int_t, make: impl FnOnce(Host) -> Option<Callbacks>) -> Option<Handle> {
        Handle::for_layer(n, |host| {
            Some(try_box(Self {
                callbacks: make(host)?,
                options: Options::default(),
                report: None,
                read: Cell::new(0),
            })?)
        })
    }

    fn option(&self, key: trlib_int_t) -> Option<f64> {
        keys::option(&self.options, key).or_else(|| self.callbacks.overrides.get(key))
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
        let State { n, host, space, subproblem, preconditioner, progress, layer, .. } = state;
        let this = Self::of(layer)?;
        let mut callbacks = this.callbacks;
        callbacks.preconditioner = *preconditioner;
        let mut options = this.options;
        options.leave_saddles |= callbacks.overrides.asks_for_global_mode();
        let diagonal = callbacks.diagonal.is_set();
        let algebra = space.algebra.as_ref();
        if diagonal && (preconditioner.is_set() || algebra.is_some()) {
            return Err(Error::InvalidInput("a diagonal goes with no preconditioner or algebra"));
        }
        if options.leave_saddles && !space.can_randomize() {
            return Err(Error::InvalidInput("leaving saddles needs the algebra's randomize"));
        }
        if arrays.bounds.is_some() && algebra.is_some() {
            return Err(Error::InvalidInput(
                "bounds need the entries of x, which trlib_ext_set_algebra hides",
            ));
        }
        // SAFETY: by this function's contract. Nothing is written while the run holds these.
        let input = |data: *const f64| unsafe {
            match *n {
                0 => Some(&[][..]),
                n => (!data.is_null()).then(|| slice::from_raw_parts(data, n)),
            }
        };
        let start = input(arrays.x).ok_or(Error::InvalidInput("x is NULL"))?;
        // SAFETY: by this function's contract.
        let mut observer = |seen: &Progress| unsafe { progress.observe(*host, seen) };
        let bounds = arrays.bounds.map(|[lower, upper]| Bounds::new(input(lower), input(upper)));
        // A failure may be left over from an earlier call that ended with another error.
        let _ = space.take_failure();
        let offset = space.dense.offset;
        let mut caller = Caller {
            space,
            subproblem,
            objective: &mut callbacks,
            options: &options,
            observer: progress.is_set().then_some(&mut observer),
            print: &mut table::print,
        };
        let mut session =
            Session::new(&mut caller, bounds, diagonal.then_some(Entries::OF_SLICES), start)
                .map_err(|error| in_whole_vector(error, offset))?;
        session.prepare(&mut caller)?;
        this.report = None;
        let ending = session.go(caller);
        let last = session.result();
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

/// Makes the index in an error count from the start of the whole vector, not of this rank's slice.
fn in_whole_vector(error: Error, offset: u64) -> Error {
    match error {
        Error::InvalidBound { index, fault } => {
            Error::InvalidBound { index: index.saturating_add(offset as usize), fault }
        }
        error => error,
    }
}
