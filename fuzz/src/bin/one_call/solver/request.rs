//! One call to the solver: what it asks for, and how it is made.

use super::problem::{Problem, Route};
use super::units::Units;
use crate::caller::{Caller, Fault, Harm, Name};
use crate::dense::scaled;
use crate::random::Random;
use std::ops::ControlFlow;
use trlib::{CallbackError, Callbacks, Error, Options, Progress, Report, Space, Workspace};
use trlib_fuzz::Input;

pub const HESSIAN: Name = "Hessian";
pub const PRECONDITIONER: Name = "preconditioner";
pub const PROJECTION: Name = "projection";

/// A limit on the iterations that no sound problem of these orders should reach.
pub const AMPLE: usize = 2000;

/// The arguments are in the solver's units.
#[derive(Clone, Copy, Debug)]
pub enum Task {
    Solve { radius: f64 },
    Resolve { radius: f64 },
    Regularize { shift: f64 },
    FindRegularization { guess: f64, low: f64, high: f64 },
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub task: Task,
    pub options: Options,
    /// If there is a progress callback, it lets so many iterations pass.
    pub patience: Option<usize>,
}

pub struct Answer {
    /// The whole step, and its report.
    pub result: Result<(Vec<f64>, Report), Error>,
    pub harm: Option<Harm>,
    /// Whether the progress callback has asked to stop.
    pub was_stopped: bool,
}

/// From 1e-10 to 1e10, but mostly nearer to 1.
fn magnitude(input: &mut Input) -> f64 {
    let digits = [1.0, 3.0, 3.0, 10.0][input.below(4)];
    10f64.powf(digits * f64::from(input.byte() as i8) / 128.0)
}

pub fn draw_options(input: &mut Input, residual_unit: f64) -> Options {
    let tolerance = |input: &mut Input| {
        [1e-8, 1e-8, 1e-8, 1e-12, 1e-15, 0.0, 1e-5, 1e-2, 0.5, 2.0][input.below(10)]
    };
    let mut options = Options::default();
    options.tolerance = tolerance(input);
    options.boundary_tolerance = (input.below(4) == 1).then(|| tolerance(input));
    if input.below(6) == 1 {
        options.absolute_tolerance = tolerance(input) * residual_unit;
    }
    options.max_iterations = if input.below(4) == 1 { 1 + input.below(12) } else { AMPLE };
    options.equality = input.below(4) == 1;
    options.global = input.below(3) == 1;
    options.seed = input.below(4) as u64;
    options.reorthogonalize = input.below(3) == 1;
    options.early_stop = input.below(5) == 1;
    options.memory_budget = draw_budget(input);
    options.verify = input.below(6) != 1;
    options
}

pub fn draw_budget(input: &mut Input) -> usize {
    [1 << 30, 0, 8 * usize::from(input.byte()), usize::MAX][input.below(4)]
}

impl Task {
    pub fn draw_solve(input: &mut Input, units: Units) -> Self {
        Self::Solve { radius: magnitude(input) * units.length() }
    }

    /// One that continues a solve.
    pub fn draw_sequel(input: &mut Input, units: Units) -> Self {
        let size = magnitude(input);
        let shift = [1.0, 1.0, 0.0, -1.0][input.below(4)] * size * units.multiplier();
        match input.below(5) {
            1 => Self::Regularize { shift },
            2 => {
                let high = magnitude(input) * units.multiplier() / units.length();
                let low = [0.5, 0.99, 0.0, 1.0][input.below(4)] * high;
                Self::FindRegularization { guess: shift, low, high }
            }
            _ => Self::Resolve { radius: size * units.length() },
        }
    }

    /// The same with any number at all for one argument.
    pub fn with_any_number(mut self, input: &mut Input) -> Self {
        *match &mut self {
            Self::Solve { radius } | Self::Resolve { radius } => radius,
            Self::Regularize { shift } => shift,
            Self::FindRegularization { guess, low, high } => match input.below(3) {
                0 => guess,
                1 => low,
                _ => high,
            },
        } = input.number();
        self
    }

    pub fn is_solve(self) -> bool {
        matches!(self, Self::Solve { .. })
    }

    fn is_valid(self) -> bool {
        match self {
            Self::Solve { radius } | Self::Resolve { radius } => radius > 0.0 && radius.is_finite(),
            Self::Regularize { shift } => shift.is_finite(),
            Self::FindRegularization { guess, low, high } => {
                guess.is_finite() && (0.0..=high).contains(&low) && high > 0.0 && high.is_finite()
            }
        }
    }
}

impl Request {
    /// Whether the documentation allows its arguments and options.
    pub fn is_valid(&self) -> bool {
        let Options { tolerance, boundary_tolerance, absolute_tolerance, .. } = self.options;
        let tolerances = [tolerance, boundary_tolerance.unwrap_or(0.0), absolute_tolerance];
        self.task.is_valid()
            && self.options.max_iterations > 0
            && tolerances.iter().all(|tolerance| *tolerance >= 0.0 && tolerance.is_finite())
    }

    pub fn send<S: Space<Vector = [f64]>>(
        &self,
        workspace: &mut Workspace<S>,
        problem: &Problem,
        caller: &Caller,
        fault: Option<Fault>,
    ) -> Answer {
        let gradient = &scaled(problem.units.gradient(), &problem.gradient)[caller.rank.part()];
        let noise = &mut Random(7);
        let hessian = Callbacks::new(|x: &[f64], y: &mut [f64]| {
            caller.apply(HESSIAN, x, y, |x| problem.multiply(x, noise))
        });
        let precondition = |x: &[f64], y: &mut [f64]| -> Result<(), CallbackError> {
            caller.apply(PRECONDITIONER, x, y, |x| problem.precondition(x))
        };
        let project = |x: &[f64], y: &mut [f64]| -> Result<(), CallbackError> {
            caller.apply(PROJECTION, x, y, |x| problem.project(x))
        };
        let mut seen = 0;
        let is_too_many = |seen| self.patience.is_some_and(|patience| seen > patience);
        let watch = |_: &Progress| {
            seen += 1;
            if is_too_many(seen) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        workspace.options = self.options;
        // Each set of callbacks has a type of its own.
        macro_rules! perform {
            (@task $callbacks:expr) => {
                match self.task {
                    Task::Solve { radius } => workspace.solve($callbacks, gradient, radius),
                    Task::Resolve { radius } => workspace.resolve($callbacks, radius),
                    Task::Regularize { shift } => workspace.regularize($callbacks, shift),
                    Task::FindRegularization { guess, low, high } => {
                        workspace.find_regularization($callbacks, guess, low..=high)
                    }
                }
            };
            ($callbacks:expr) => {
                match self.patience {
                    None => perform!(@task $callbacks),
                    Some(_) => perform!(@task $callbacks.with_progress(watch)),
                }
            };
        }
        let is_projected = problem.route() == Some(Route::Projection);
        let (result, harm) = caller.call(fault, || {
            let result = match (problem.has_preconditioner(), is_projected) {
                (false, false) => perform!(hessian),
                (false, true) => perform!(hessian.with_projection(project)),
                (true, false) => perform!(hessian.with_preconditioner(precondition)),
                (true, true) => {
                    perform!(hessian.with_preconditioner(precondition).with_projection(project))
                }
            };
            result.map(|(s, report)| (crate::memory::in_callback(|| s.to_vec()), report))
        });
        caller.rank.assert_agreed("the success of a call", &[f64::from(result.is_ok())]);
        let result = result.map(|(s, report)| (caller.rank.gather("the step", &s), report));
        Answer { result, harm, was_stopped: is_too_many(seen) }
    }
}
