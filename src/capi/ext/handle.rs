//! What stands behind a `trlib_ext_solver`: the solver, its callbacks, and its last words.

use super::solver::*;
use super::space::{Algebra, CSpace, check};
pub use super::space::{Callback, Table};
use crate::capi::types::trlib_int_t;
use crate::solver::{
    Dense, Error, Operators, Options, Outcome, Progress, Report, Space, Subproblem, Task,
};
use std::alloc::{Layout, alloc};
use std::cell::{Cell, RefCell};
use std::ffi::{c_char, c_int, c_void};
use std::fmt::Display;
use std::io::Write;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{ptr, slice};

type Operator = unsafe extern "C" fn(*mut c_void, trlib_int_t, *const f64, *mut f64) -> c_int;
type Observer = unsafe extern "C" fn(*mut c_void, trlib_int_t, f64, f64, f64) -> c_int;
type Sum = unsafe extern "C" fn(*mut c_void, trlib_int_t, *mut f64) -> c_int;
/// `None` is a setter's success.
type Done = Result<Option<Outcome>, Error>;

/// The cell turns a call from one of the solver's own callbacks into an error.
pub struct Handle(RefCell<State>);

pub struct State {
    n: usize,
    subproblem: Subproblem<CSpace>,
    space: CSpace,
    options: Options,
    hessian: Callback<Operator>,
    preconditioner: Callback<Operator>,
    progress: Callback<Observer>,
    report: Option<Report>,
    /// Ends in NUL.
    message: [u8; 128],
}

impl Handle {
    pub fn create(n: trlib_int_t, hessian: Callback<Operator>) -> *mut trlib_ext_solver {
        let fits = |n: &usize| Layout::array::<f64>(*n).is_ok() && hessian.0.is_some();
        let Some(n) = usize::try_from(n).ok().filter(fits) else { return ptr::null_mut() };
        let state = State {
            n,
            subproblem: Subproblem::new(),
            space: CSpace { dense: Dense::new(n), sum: (None, ptr::null_mut()), algebra: None },
            options: Options::default(),
            hessian,
            preconditioner: Callback::NONE,
            progress: Callback::NONE,
            report: None,
            message: [0; 128],
        };
        // SAFETY: the layout is not empty, and the block is written only if there is one.
        // `Box::new` would end the process instead.
        unsafe {
            let solver = alloc(Layout::new::<trlib_ext_solver>()).cast::<trlib_ext_solver>();
            if !solver.is_null() {
                solver.write(trlib_ext_solver(Self(RefCell::new(state))));
            }
            solver
        }
    }

    /// # Safety
    /// `solver` must be NULL or come from [`Self::create`].
    pub unsafe fn destroy(solver: *mut trlib_ext_solver) {
        // SAFETY: by this function's contract. A solver that is in a call is left alone.
        unsafe {
            if solver.as_ref().is_some_and(|solver| solver.0.0.try_borrow_mut().is_ok()) {
                drop(Box::from_raw(solver));
            }
        }
    }

    pub fn message(&self) -> *const c_char {
        let busy = c"the solver is busy".as_ptr();
        self.0.try_borrow().map_or(busy, |state| state.message.as_ptr().cast())
    }

    pub fn get(&self, key: trlib_int_t) -> Option<f64> {
        let state = self.0.try_borrow().ok()?;
        let (options, report) = (&state.options, state.report.as_ref());
        Some(match key {
            TRLIB_EXT_TOLERANCE => options.tolerance,
            TRLIB_EXT_BOUNDARY_TOLERANCE => options.boundary_tolerance.unwrap_or(-1.0),
            TRLIB_EXT_ABSOLUTE_TOLERANCE => options.absolute_tolerance,
            TRLIB_EXT_MAX_ITERATIONS => options.max_iterations as f64,
            TRLIB_EXT_EQUALITY => options.equality.into(),
            TRLIB_EXT_GLOBAL => options.global.into(),
            TRLIB_EXT_SEED => options.seed as f64,
            TRLIB_EXT_REORTHOGONALIZE => options.reorthogonalize.into(),
            TRLIB_EXT_EARLY_STOP => options.early_stop.into(),
            TRLIB_EXT_MEMORY_BUDGET => options.memory_budget as f64,
            TRLIB_EXT_MULTIPLIER => report?.multiplier,
            TRLIB_EXT_OBJECTIVE => report?.objective,
            TRLIB_EXT_RESIDUAL => report?.residual,
            TRLIB_EXT_NORM => report?.norm,
            TRLIB_EXT_ON_BOUNDARY => report?.on_boundary.into(),
            TRLIB_EXT_HARD_CASE => report?.hard_case.into(),
            TRLIB_EXT_ITERATIONS => report?.iterations as f64,
            TRLIB_EXT_HESSIAN_PRODUCTS => report?.hessian_products as f64,
            TRLIB_EXT_PRECONDITIONER_PRODUCTS => report?.preconditioner_products as f64,
            TRLIB_EXT_REDUCTIONS => report?.reductions as f64,
            _ => return None,
        })
    }
}

/// Runs `body` on the solver, and turns its result into a status and a message.
///
/// # Safety
/// `solver` must be NULL or come from [`Handle::create`].
pub unsafe fn with(
    solver: *mut trlib_ext_solver,
    mut body: impl FnMut(&mut State) -> Done,
) -> trlib_int_t {
    // SAFETY: by this function's contract.
    guarded(unsafe { solver.as_ref() }, &mut body)
}

fn guarded(
    solver: Option<&trlib_ext_solver>,
    body: &mut dyn FnMut(&mut State) -> Done,
) -> trlib_int_t {
    let Some(mut state) = solver.and_then(|solver| solver.0.0.try_borrow_mut().ok()) else {
        return TRLIB_EXT_ERROR_INPUT;
    };
    let result = catch_unwind(AssertUnwindSafe(|| body(&mut state)));
    let (status, words): (_, &dyn Display) = match &result {
        Ok(Ok(None)) => (0, &"done"),
        Ok(Ok(Some(Outcome::Converged))) => (TRLIB_EXT_CONVERGED, &"converged"),
        Ok(Ok(Some(Outcome::IterationLimit))) => (TRLIB_EXT_ITERATION_LIMIT, &"iteration limit"),
        Ok(Ok(Some(Outcome::Stopped))) => (TRLIB_EXT_STOPPED, &"stopped by the progress callback"),
        Ok(Ok(Some(Outcome::EarlyStop))) => (TRLIB_EXT_STOPPED_EARLY, &"stopped early"),
        Ok(Ok(Some(Outcome::Inaccurate))) => (TRLIB_EXT_INACCURATE, &"tolerance not met"),
        Ok(Err(error)) => (error_status(error), error),
        Err(_) => (TRLIB_EXT_ERROR_INTERNAL, &"internal error"),
    };
    state.message.fill(0);
    let [text @ .., _] = &mut state.message;
    // A message too long for the buffer is cut short.
    let _ = write!(&mut text[..], "{words}");
    status
}

fn error_status(error: &Error) -> trlib_int_t {
    match error {
        Error::InvalidInput(_) | Error::NoSolve => TRLIB_EXT_ERROR_INPUT,
        Error::Callback { .. } => TRLIB_EXT_ERROR_CALLBACK,
        Error::OtherRank => TRLIB_EXT_ERROR_OTHER_RANK,
        Error::OutOfMemory => TRLIB_EXT_ERROR_MEMORY,
        Error::NotFinite(_) => TRLIB_EXT_ERROR_NOT_FINITE,
        Error::IndefinitePreconditioner => TRLIB_EXT_ERROR_PRECONDITIONER,
        Error::NoRegularization => TRLIB_EXT_ERROR_REGULARIZATION,
    }
}

impl State {
    pub fn set(&mut self, option: trlib_int_t, value: f64) -> Done {
        let whole = || {
            let valid = value >= 0.0 && (value as u64 as f64 == value || value >= u64::MAX as f64);
            valid.then_some(value).ok_or(Error::InvalidInput("the value is not a whole number"))
        };
        let flag = || {
            let valid = value == 0.0 || value == 1.0;
            valid.then_some(value == 1.0).ok_or(Error::InvalidInput("the value is not 0 or 1"))
        };
        let mut options = self.options;
        match option {
            TRLIB_EXT_TOLERANCE => options.tolerance = value,
            TRLIB_EXT_BOUNDARY_TOLERANCE => {
                options.boundary_tolerance = (value != -1.0).then_some(value)
            }
            TRLIB_EXT_ABSOLUTE_TOLERANCE => options.absolute_tolerance = value,
            TRLIB_EXT_MAX_ITERATIONS => options.max_iterations = whole()? as usize,
            TRLIB_EXT_EQUALITY => options.equality = flag()?,
            TRLIB_EXT_GLOBAL => options.global = flag()?,
            TRLIB_EXT_SEED => options.seed = whole()? as u64,
            TRLIB_EXT_REORTHOGONALIZE => options.reorthogonalize = flag()?,
            TRLIB_EXT_EARLY_STOP => options.early_stop = flag()?,
            TRLIB_EXT_MEMORY_BUDGET => options.memory_budget = whole()? as usize,
            _ => return Err(Error::InvalidInput("there is no such option")),
        }
        options.check()?;
        self.options = options;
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
        self.space.algebra =
            Some(Algebra { table, bytes: bytes as usize, failed: Cell::new(false) });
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
        self.report = None;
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
        self.space.take_failure();
        let mut ops = Operators::new(&mut self.space, &mut hessian);
        ops.preconditioner = preconditioned.then_some(&mut inverse);
        ops.observer = progress.0.is_some().then_some(&mut observer);
        let (answer, report) = self.subproblem.perform(&mut ops, &self.options, task)?;
        if n > 0 {
            // SAFETY: by this function's contract. The gradient is no longer read, so may be `step`.
            ops.space.combine(unsafe { slice::from_raw_parts_mut(step, n) }, 1.0, answer, 0.0);
        }
        check(ops.space.take_failure().into())
            .map_err(|source| Error::Callback { name: "vector space", source })?;
        self.report = Some(report);
        Ok(Some(report.outcome))
    }
}
