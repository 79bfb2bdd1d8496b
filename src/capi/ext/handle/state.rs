//! A solver with C callbacks: its setters, and a solve.

use super::keys;
use crate::capi::ext::space::{Algebra, CSpace, Callback, Table, Threads, check};
use crate::capi::types::trlib_int_t;
use crate::solver::{Error, Operators, Options, Outcome, Progress, Report, Subproblem, Task};
use std::alloc::Layout;
use std::any::Any;
use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;
use std::slice;

pub type Operator = unsafe extern "C" fn(*mut c_void, trlib_int_t, *const f64, *mut f64) -> c_int;
pub type Observer = unsafe extern "C" fn(*mut c_void, trlib_int_t, f64, f64, f64) -> c_int;
type Sum = unsafe extern "C" fn(*mut c_void, trlib_int_t, *mut f64) -> c_int;
/// `None` is a setter's success.
pub type Done = Result<Option<Outcome>, Error>;

/// The minimiser's part of a handle, which has options and results of its own.
pub trait Layer: Any {
    /// Sees every `trlib_ext_set`; `known` says that the solver has taken the option.
    fn set(&mut self, option: trlib_int_t, value: f64, known: bool) -> Result<(), Error>;
    fn get(&self, key: trlib_int_t) -> Option<f64>;
    fn as_any(&mut self) -> &mut dyn Any;
}

pub struct State {
    pub n: usize,
    pub subproblem: Subproblem<CSpace>,
    pub space: CSpace,
    pub options: Options,
    pub hessian: Callback<Operator>,
    pub preconditioner: Callback<Operator>,
    pub progress: Callback<Observer>,
    pub report: Option<Report>,
    pub layer: Option<Box<dyn Layer>>,
}

impl State {
    /// `None` if an argument is invalid.
    pub fn new(n: trlib_int_t, hessian: Callback<Operator>) -> Option<Self> {
        let fits = |n: &usize| Layout::array::<f64>(*n).is_ok() && hessian.0.is_some();
        let n = usize::try_from(n).ok().filter(fits)?;
        Some(Self {
            n,
            subproblem: Subproblem::new(),
            space: CSpace::new(n),
            options: Options::default(),
            hessian,
            preconditioner: Callback::NONE,
            progress: Callback::NONE,
            report: None,
            layer: None,
        })
    }

    pub fn get(&self, key: trlib_int_t) -> Option<f64> {
        (self.layer.as_ref().and_then(|layer| layer.get(key)))
            .or_else(|| keys::option(&self.options, key))
            .or_else(|| keys::result(self.report.as_ref()?, key))
    }

    pub fn set(&mut self, key: trlib_int_t, value: f64) -> Done {
        let known = keys::option(&self.options, key).is_some();
        if known || self.layer.is_none() {
            self.options = keys::with_option(self.options, key, value)?;
        }
        if let Some(layer) = &mut self.layer {
            layer.set(key, value, known)?;
        }
        Ok(None)
    }

    pub fn set_preconditioner(&mut self, inverse: Callback<Operator>) -> Done {
        self.preconditioner = inverse;
        self.subproblem.forget();
        Ok(None)
    }

    pub fn set_sum(&mut self, Callback(sum, data): Callback<Sum>, offset: trlib_int_t) -> Done {
        let offset =
            u64::try_from(offset).map_err(|_| Error::InvalidInput("the offset is negative"))?;
        (self.space.sum, self.space.dense.offset) = ((sum, data), offset);
        self.subproblem.forget();
        Ok(None)
    }

    pub fn set_progress(&mut self, progress: Callback<Observer>) -> Done {
        self.progress = progress;
        Ok(None)
    }

    pub fn set_threads(&mut self, threads: Threads) -> Done {
        self.space.threads = threads;
        Ok(None)
    }

    pub fn set_algebra(&mut self, table: Table, bytes: f64) -> Done {
        if table.dot.is_none()
            || table.combine.is_none()
            || self.n == 0
            || bytes.is_nan()
            || bytes < 0.0
        {
            return Err(Error::InvalidInput(
                "the algebra needs dot, combine, n >= 1 and bytes >= 0",
            ));
        }
        // Vectors of the old arithmetic mean nothing to the new one.
        self.subproblem = Subproblem::new();
        self.space.algebra = Some(Algebra::new(table, bytes as usize));
        Ok(None)
    }

    /// # Safety
    /// `data` must be NULL or hold n entries.
    pub unsafe fn array<'a>(&self, data: *const f64) -> Result<&'a [f64], Error> {
        match (self.n, data.is_null()) {
            (0, _) => Ok(&[]),
            (_, true) => Err(Error::InvalidInput("an array is NULL")),
            // SAFETY: by this function's contract.
            _ => Ok(unsafe { slice::from_raw_parts(data, self.n) }),
        }
    }

    /// # Safety
    /// `step` must be NULL or have room for n entries, and the callbacks must be as documented.
    pub unsafe fn perform(&mut self, task: Task<[f64]>, step: *mut f64) -> Done {
        let last = self.report.take();
        // SAFETY: by this function's contract.
        let result = unsafe { self.attempt(task, step) };
        self.report = match &result {
            Ok(report) => Some(*report),
            Err(Error::InvalidInput(_) | Error::NoSolve) => last,
            Err(_) => None,
        };
        result.map(|report| Some(report.outcome))
    }

    /// # Safety
    /// As for [`Self::perform`].
    unsafe fn attempt(&mut self, task: Task<[f64]>, step: *mut f64) -> Result<Report, Error> {
        if step.is_null() && self.n > 0 {
            return Err(Error::InvalidInput("an array is NULL"));
        }
        let cannot_randomize =
            self.space.algebra.as_ref().is_some_and(|algebra| algebra.table.randomize.is_none());
        if self.options.global && cannot_randomize && matches!(task, Task::Solve(..)) {
            return Err(Error::InvalidInput("global mode needs the algebra's randomize"));
        }
        let (n, progress, preconditioned) =
            (self.n, self.progress, self.preconditioner.0.is_some());
        let operator = |Callback(function, data): Callback<Operator>| {
            // SAFETY: by this function's contract; both slices have n entries.
            move |x: &[f64], y: &mut [f64]| unsafe {
                check(function.map_or(1, |f| f(data, n as trlib_int_t, x.as_ptr(), y.as_mut_ptr())))
            }
        };
        let (mut hessian, mut inverse) = (operator(self.hessian), operator(self.preconditioner));
        let mut observer =
            |&Progress { iterations, multiplier, objective, residual }: &Progress| {
                // SAFETY: by this function's contract.
                let call = |f: Observer| unsafe {
                    f(progress.1, iterations as _, multiplier, objective, residual)
                };
                if progress.0.map_or(0, call) == 0 {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            };
        // One may be left over from a call that ended in another way.
        let _ = self.space.take_failure();
        let mut ops = Operators::new(&mut self.space, &mut hessian);
        ops.preconditioner = preconditioned.then_some(&mut inverse);
        ops.observer = progress.0.is_some().then_some(&mut observer);
        let (answer, report) = self.subproblem.perform(&mut ops, &self.options, task)?;
        if n > 0 {
            // SAFETY: by this function's contract. The gradient is no longer read, so may be `step`.
            let step = unsafe { slice::from_raw_parts_mut(step, n) };
            ops.space
                .deliver(step, answer)
                .map_err(|source| Error::Callback { name: "vector space", source })?;
        }
        Ok(report)
    }
}
