//! A solver with C callbacks: its setters, and a solve.

use super::calls::{ObserverFn, Operator};
use super::keys;
use crate::capi::ext::host::Host;
use crate::capi::ext::solver::types::TRLIB_EXT_DIMENSION;
use crate::capi::ext::space::{Algebra, AlgebraTable, CSpace, Callback, ParallelFor, Sum, Threads};
use crate::capi::types::trlib_int_t;
use crate::solver::{Error, Operators, Options, Outcome, Progress, Report, Subproblem, Task};
use std::alloc::Layout;
use std::any::Any;
use std::slice;

/// How a call on a handle ended. `Ok(None)` is the success of a setter.
pub type Done = Result<Option<Outcome>, Error>;

/// Stands for a dimension that the caller has not given.
const UNKNOWN: f64 = -1.0;
const NULL_ARRAY: Error = Error::InvalidInput("an array is NULL");

/// The minimiser's part of a handle, which has options and results of its own.
pub trait Layer: Any {
    /// Takes every `trlib_ext_set` on the handle. `None` unsets the option.
    fn set(&mut self, option: trlib_int_t, value: Option<f64>) -> Result<(), Error>;
    fn get(&self, key: trlib_int_t) -> Option<f64>;
    /// Ends a run that could have been resumed.
    fn forget(&mut self);
    fn as_any(&mut self) -> &mut dyn Any;
}

/// What a C caller asks the solver for.
#[derive(Clone, Copy)]
pub enum Request {
    /// The gradient stays a pointer, as it may be the array that receives the step.
    Solve {
        gradient: *const f64,
        radius: f64,
    },
    Resolve {
        radius: f64,
    },
    Regularize {
        shift: f64,
    },
    FindRegularization {
        guess: f64,
        low: f64,
        high: f64,
    },
}

pub struct State {
    pub n: usize,
    pub host: Host,
    pub subproblem: Subproblem<CSpace>,
    pub space: CSpace,
    pub hessian: Callback<Operator>,
    pub preconditioner: Callback<Operator>,
    pub progress: Callback<ObserverFn>,
    pub layer: Option<Box<dyn Layer>>,
    projection: Callback<Operator>,
    metric: Callback<Operator>,
    options: Options,
    report: Option<Report>,
}

impl State {
    /// `None` if n is negative or too large.
    pub fn new(n: trlib_int_t, host: Host) -> Option<Self> {
        let n = usize::try_from(n).ok().filter(|&n| Layout::array::<f64>(n).is_ok())?;
        Some(Self {
            n,
            host,
            subproblem: Subproblem::new(),
            space: CSpace::new(n, host),
            hessian: Callback::NONE,
            preconditioner: Callback::NONE,
            progress: Callback::NONE,
            layer: None,
            projection: Callback::NONE,
            metric: Callback::NONE,
            options: Options::default(),
            report: None,
        })
    }

    pub fn get(&self, key: trlib_int_t) -> Option<f64> {
        if key == TRLIB_EXT_DIMENSION {
            return Some(self.space.algebra_dimension.map_or(UNKNOWN, |count| count as f64));
        }
        match &self.layer {
            Some(layer) => layer.get(key),
            None => keys::option(&self.options, key).or_else(|| keys::result(&self.report?, key)),
        }
    }

    /// `None` unsets the option.
    pub fn set(&mut self, key: trlib_int_t, value: Option<f64>) -> Done {
        // The dimension belongs to the space, which a minimiser shares.
        if key == TRLIB_EXT_DIMENSION {
            let count = value.filter(|&value| value != UNKNOWN).map(keys::whole).transpose()?;
            self.space.algebra_dimension = count.map(|count| count as usize);
            return Ok(None);
        }
        match &mut self.layer {
            Some(layer) => layer.set(key, value)?,
            None => {
                let value = value.or_else(|| keys::option(&Options::default(), key));
                self.options =
                    keys::with_option(self.options, key, value.ok_or(keys::NO_SUCH_OPTION)?)?;
            }
        }
        Ok(None)
    }

    pub fn set_preconditioner(&mut self, inverse: Callback<Operator>) -> Done {
        self.preconditioner = inverse;
        self.forget()
    }

    pub fn set_projection(&mut self, projection: Callback<Operator>) -> Done {
        if self.layer.is_some() && projection.is_set() {
            return Err(Error::InvalidInput("the minimiser takes no projection"));
        }
        self.projection = projection;
        self.forget()
    }

    pub fn set_metric(&mut self, metric: Callback<Operator>) -> Done {
        if self.layer.is_some() && metric.is_set() {
            return Err(Error::InvalidInput("the minimiser takes no metric"));
        }
        self.metric = metric;
        self.forget()
    }

    /// Whether the last solve has blamed its preconditioner.
    pub fn needs_metric(&self) -> bool {
        self.report.as_ref().is_some_and(|report| report.needs_metric)
    }

    pub fn set_sum(&mut self, sum: Callback<Sum>, offset: trlib_int_t) -> Done {
        self.space.dense.offset =
            u64::try_from(offset).map_err(|_| Error::InvalidInput("the offset is negative"))?;
        self.space.sum = sum;
        self.forget()
    }

    pub fn set_progress(&mut self, progress: Callback<ObserverFn>) -> Done {
        self.progress = progress;
        Ok(None)
    }

    pub fn set_threads(&mut self, parallel_for: Callback<ParallelFor>) -> Done {
        self.space.threads = Threads::new(parallel_for, self.host);
        Ok(None)
    }

    pub fn set_algebra(&mut self, table: AlgebraTable, bytes: f64) -> Done {
        let algebra = Algebra::new(table, bytes as usize, self.host)
            .filter(|_| self.n > 0 && bytes >= 0.0)
            .ok_or(Error::InvalidInput("the algebra needs dot, combine, n >= 1 and bytes >= 0"))?;
        // Vectors of the old arithmetic mean nothing to the new one.
        self.subproblem = Subproblem::new();
        self.space.algebra = Some(algebra);
        self.forget()
    }

    /// Makes sure that nothing continues a solve or a run whose problem has changed.
    pub fn forget(&mut self) -> Done {
        self.subproblem.forget();
        if let Some(layer) = &mut self.layer {
            layer.forget();
        }
        Ok(None)
    }

    /// Solves, writes the step and keeps the report. A refusal leaves the last report.
    ///
    /// # Safety
    /// The arrays must be NULL or have n entries, and the callbacks must be as documented.
    pub unsafe fn perform(&mut self, request: Request, step: *mut f64) -> Done {
        let last = self.report.take();
        // SAFETY: by this function's contract.
        let result = unsafe { self.attempt(request, step) };
        self.report = match &result {
            Ok(report) => Some(*report),
            Err(Error::InvalidInput(_) | Error::NoSolve) => last,
            Err(_) => None,
        };
        result.map(|report| Some(report.outcome))
    }

    fn check(&self, request: Request, step: *mut f64) -> Result<(), Error> {
        if self.layer.is_some() {
            return Err(Error::InvalidInput(
                "a solver from trlib_ext_new_minimizer solves no subproblem; use trlib_ext_new",
            ));
        }
        if step.is_null() && self.n > 0 {
            return Err(NULL_ARRAY);
        }
        match request {
            Request::Solve { gradient, .. } if gradient.is_null() && self.n > 0 => Err(NULL_ARRAY),
            Request::Solve { .. } if self.options.global && !self.space.can_randomize() => {
                Err(Error::InvalidInput("global mode needs the algebra's randomize"))
            }
            _ => Ok(()),
        }
    }

    /// # Safety
    /// As for [`Self::perform`].
    unsafe fn attempt(&mut self, request: Request, step: *mut f64) -> Result<Report, Error> {
        self.check(request, step)?;
        let Self { n, host, progress, .. } = *self;
        let task = match request {
            Request::Solve { radius, .. } if n == 0 => Task::Solve(&[][..], radius),
            // SAFETY: by this function's contract, and `check` has refused NULL.
            Request::Solve { gradient, radius } => unsafe {
                Task::Solve(slice::from_raw_parts(gradient, n), radius)
            },
            Request::Resolve { radius } => Task::Resolve(radius),
            Request::Regularize { shift } => Task::Regularize(shift),
            Request::FindRegularization { guess, low, high } => {
                Task::FindRegularization(guess, [low, high])
            }
        };
        let operator = |callback: Callback<Operator>| {
            // SAFETY: by this function's contract; both slices have n entries.
            move |_: &mut CSpace, x: &[f64], y: &mut [f64]| unsafe {
                callback.apply(host, x, y).unwrap_or(Ok(()))
            }
        };
        let mut hessian = operator(self.hessian);
        let mut inverse = operator(self.preconditioner);
        let mut project = operator(self.projection);
        let mut metric = operator(self.metric);
        // SAFETY: by this function's contract.
        let mut observer = |seen: &Progress| unsafe { progress.observe(host, seen) };
        // A failure may be left over from a call that ended with another error.
        let _ = self.space.take_failure();
        let mut ops = Operators::new(&mut self.space, &mut hessian);
        ops.preconditioner = self.preconditioner.is_set().then_some(&mut inverse);
        ops.projection = self.projection.is_set().then_some(&mut project);
        ops.metric = self.metric.is_set().then_some(&mut metric);
        ops.observer = progress.is_set().then_some(&mut observer);
        let (answer, report) = self.subproblem.perform(&mut ops, &self.options, task)?;
        if n > 0 {
            // SAFETY: by this function's contract. `step` may be the gradient, but the one
            // reference to that has ended with the call above.
            let step = unsafe { slice::from_raw_parts_mut(step, n) };
            ops.space
                .deliver(step, answer)
                .map_err(|source| Error::Callback { name: "vector space", source })?;
        }
        Ok(report)
    }
}
