//! A solve from start to report. The Rust and the C interface both wrap this.

use super::context::{Context, Limits};
use super::global::{Global, check_can_wait};
use super::gltr::{Gltr, Shift};
use super::operators::{Learnt, Operators};
use super::policy::Policy;
use super::problem::{Ending, TrustProblem};
use super::repair::Repair;
use super::{Error, Options, Outcome, Report, Space};

/// What to do.
#[derive(Clone, Copy)]
pub enum Task<'a, V: ?Sized> {
    /// The gradient and the radius.
    Solve(&'a V, f64),
    /// A new radius.
    Resolve(f64),
    /// The shift β.
    Regularize(f64),
    /// A guess at the shift β, and bounds on β/‖s‖.
    FindRegularization(f64, [f64; 2]),
}

/// A solve that can be continued.
#[derive(Clone, Copy)]
struct Continuable {
    options: Options,
    preconditioned: bool,
    projected: bool,
    has_metric: bool,
    /// Whether any rank had a progress callback.
    observed: bool,
}

pub struct Subproblem<S: Space> {
    gltr: Gltr<S>,
    repair: Repair<S>,
    global: Global<S>,
    learnt: Learnt<S>,
    solved: Option<Continuable>,
    /// The most columns to store. It falls when memory runs out, so that later solves stay clear of
    /// that, until the caller sets another budget.
    ceiling: usize,
    budget: usize,
}

impl<S: Space> Subproblem<S> {
    pub fn new() -> Self {
        Self {
            gltr: Gltr::new(Policy::STEP),
            repair: Repair::new(),
            global: Global::new(),
            learnt: Learnt::new(),
            solved: None,
            ceiling: usize::MAX,
            budget: 0,
        }
    }

    /// Rules out re-solves, as the problem has changed.
    pub fn forget(&mut self) {
        self.solved = None;
    }

    /// Returns the step and its report. Refused input leaves the last solve intact.
    pub fn perform(
        &mut self,
        ops: &mut Operators<S>,
        options: &Options,
        task: Task<S::Vector>,
    ) -> Result<(&S::Vector, Report), Error> {
        let admitted = self.admit(ops, options, &task);
        if ops.space.is_distributed() {
            self.compare_ranks(ops, admitted.as_ref().ok(), &task)?;
        }
        let options = admitted.map_err(|error| ops.refuse(error))?;
        self.solved = None;
        ops.swap_learnt(&mut self.learnt);
        let outcome = self.run_in_right_role(ops, &options, &task);
        let report = outcome.map(|outcome| self.report(ops, outcome));
        ops.swap_learnt(&mut self.learnt);
        if matches!(report, Ok(_) | Err(Error::NoRegularization)) {
            self.solved = Some(Continuable {
                options,
                preconditioned: ops.preconditioner.is_some(),
                projected: ops.projection.is_some(),
                has_metric: ops.metric.is_some(),
                observed: ops.is_observed(),
            });
        }
        report.map(|report| (self.gltr.deliver(ops.space), report))
    }

    /// Checks the input, and returns the options that apply to it.
    fn admit(
        &self,
        ops: &Operators<S>,
        options: &Options,
        task: &Task<S::Vector>,
    ) -> Result<Options, Error> {
        options.check()?;
        task.check(ops.space)?;
        if ops.metric.is_some() && ops.preconditioner.is_none() {
            return Err(Error::InvalidInput("the metric needs the preconditioner beside it"));
        }
        Ok(match task {
            Task::Solve(..) => *options,
            _ => Options { max_iterations: options.max_iterations, ..self.continued(ops)? },
        })
    }

    /// Has the first sum find out whether the ranks are doing the same.
    fn compare_ranks(
        &self,
        ops: &mut Operators<S>,
        options: Option<&Options>,
        task: &Task<S::Vector>,
    ) -> Result<(), Error> {
        // A re-solve may call the progress callback before any sum has told who has one.
        let is_observed = ops.is_observed() || self.solved.is_some_and(|solved| solved.observed);
        let must_ask = is_observed && !matches!(task, Task::Solve(..));
        let steering = options.into_iter().flat_map(Options::steering);
        ops.offer_terms(steering.chain(task.numbers()).chain([must_ask.into()]));
        if must_ask && options.is_some() { ops.agree() } else { Ok(()) }
    }

    /// The options of the solve that a call with these operators continues.
    fn continued(&self, ops: &Operators<S>) -> Result<Options, Error> {
        let solved = self.solved.ok_or(Error::NoSolve)?;
        if solved.preconditioned != ops.preconditioner.is_some() {
            return Err(Error::InvalidInput("the preconditioner has come or gone since the solve"));
        } else if solved.projected != ops.projection.is_some() {
            return Err(Error::InvalidInput("the projection has come or gone since the solve"));
        } else if solved.has_metric != ops.metric.is_some() {
            return Err(Error::InvalidInput("the metric has come or gone since the solve"));
        }
        Ok(solved.options)
    }

    /// Starts a solve again if its preconditioner turns out to be a projection.
    fn run_in_right_role(
        &mut self,
        ops: &mut Operators<S>,
        options: &Options,
        task: &Task<S::Vector>,
    ) -> Result<Outcome, Error> {
        if !matches!(task, Task::Solve(..)) {
            return self.run_within_memory(ops, options, task);
        }
        ops.begin_solve();
        let mut result = self.run_within_memory(ops, options, task);
        while result.as_ref().is_err_and(|error| ops.change_role(error)) {
            result = self.run_within_memory(ops, options, task);
        }
        ops.settle_role();
        result
    }

    /// When memory runs out, frees half of the basis and starts again: a second pass can do without it.
    fn run_within_memory(
        &mut self,
        ops: &mut Operators<S>,
        options: &Options,
        task: &Task<S::Vector>,
    ) -> Result<Outcome, Error> {
        if options.memory_budget != self.budget {
            self.budget = options.memory_budget;
            self.ceiling = usize::MAX;
        }
        let mut again = false;
        // Each attempt stores at most half as many columns as the one before.
        loop {
            let result = self.run(ops, options, task, again).map_err(|error| ops.cause_of(error));
            if !result.as_ref().is_err_and(|error| ops.is_shortage(error)) {
                return result;
            }
            self.repair = Repair::new();
            self.global = Global::new();
            // A regularised problem is posed on the Krylov space as it is, and cannot start again.
            // Nor is there anything to gain if the last attempt did not get as far as storing a column.
            let may_retry =
                |left: &usize| task.shift().is_none() && (!again || *left < self.ceiling);
            let Some(left) = self.gltr.shed().filter(may_retry) else {
                self.gltr = Gltr::new(Policy::STEP);
                return result;
            };
            self.ceiling = left;
            again = true;
        }
    }

    /// One attempt at the task. If it is made `again`, the Krylov space is gone.
    fn run(
        &mut self,
        ops: &mut Operators<S>,
        options: &Options,
        task: &Task<S::Vector>,
        again: bool,
    ) -> Result<Outcome, Error> {
        self.global.begin_call();
        if let Task::Solve(gradient, _) = *task {
            self.global = Global::new();
            self.gltr.start(ops, options, gradient, self.ceiling)?;
        } else if again {
            self.gltr.restart(ops, options, self.ceiling)?;
        }
        let problem = TrustProblem::new(options, task.radius(), self.gltr.gradient_norm());
        let cx = &mut Context { ops, problem, limits: Limits::of(options), options };
        cx.allow_for_rounding(|_| self.gltr.gradient_norm());
        let ending = match task.shift() {
            None => self.minimise(cx)?,
            Some(shift) => {
                self.gltr.regularize(cx, &mut self.repair, shift)?;
                cx.allow_for_rounding(|epsilon| self.gltr.rounded_terms(epsilon));
                Ending::Finished
            }
        };
        self.gltr.check_range(cx.ops)?;
        Ok(match ending {
            Ending::Finished if self.gltr.has_converged(cx.ops, &cx.problem) => Outcome::Converged,
            Ending::Finished => Outcome::Inaccurate,
            Ending::IterationLimit => Outcome::IterationLimit,
            Ending::Stopped => Outcome::Stopped,
            Ending::EarlyStop => Outcome::EarlyStop,
        })
    }

    /// The method. docs/method.md derives each of its steps.
    fn minimise(&mut self, cx: &mut Context<S>) -> Result<Ending, Error> {
        let ending = self.find_stationary_point(cx)?;
        // With g = 0 only an eigenvector can reach the boundary.
        let needs_eigenvector = cx.problem.equality && self.gltr.gradient_norm() == 0.0;
        if ending == Ending::Finished && (cx.options.global || needs_eigenvector) {
            return self.global.find_minimum(cx, &mut self.gltr, &mut self.repair);
        }
        Ok(ending)
    }

    /// Minimises over the Krylov space of g, and checks the step.
    fn find_stationary_point(&mut self, cx: &mut Context<S>) -> Result<Ending, Error> {
        let Self { gltr, repair, .. } = self;
        if gltr.gradient_norm() == 0.0 {
            gltr.clear(cx.ops)?;
            return Ok(Ending::Finished);
        }
        // The eigenvector of a hard case gets the other half of the tolerance.
        let share = if cx.options.global { 0.5 } else { 1.0 };
        let aim = cx.problem.map_tolerances(|tolerance| share * tolerance);
        let (solution, ending) = gltr.grow(&mut cx.with_problem(aim))?;
        // Ordinary products may have underflowed in the norm of M, and with them λ.
        let multiplier_scale =
            gltr.observed().hessian_norm + gltr.gradient_norm() / cx.problem.radius;
        if cx.ops.is_preconditioned() && multiplier_scale < f64::MIN_POSITIVE {
            return Err(Error::NotFinite("the reciprocal of the multiplier"));
        }
        gltr.build_step(cx, solution)?;
        cx.allow_for_rounding(|epsilon| gltr.rounded_terms(epsilon));
        if cx.options.global && ending == Ending::Finished && check_can_wait(gltr, &cx.problem) {
            return Ok(ending);
        }
        let ending = gltr.check(cx, repair, ending)?;
        // An interruption does not count if the tolerance has been met all the same.
        Ok(if cx.problem.is_solved_by(&gltr.estimate()) { Ending::Finished } else { ending })
    }

    fn report(&self, ops: &Operators<S>, outcome: Outcome) -> Report {
        let counts = ops.counts();
        let s = self.gltr.estimate();
        Report {
            outcome,
            multiplier: s.multiplier,
            objective: s.objective,
            residual: s.residual.max(s.hidden),
            norm: s.norm,
            on_boundary: s.on_boundary,
            hard_case: self.global.is_hard_case(),
            repaired: counts.repairs > 0,
            needs_metric: outcome == Outcome::Inaccurate && self.gltr.is_swamped(ops),
            iterations: self.gltr.iterations(),
            hessian_products: counts.hessian_products,
            preconditioner_products: counts.preconditioner_products,
            projections: counts.projections,
            metric_products: counts.metric_products,
            reductions: counts.reductions,
        }
    }
}

impl<V: ?Sized> Task<'_, V> {
    /// A regularised problem has no constraint.
    fn radius(&self) -> f64 {
        match *self {
            Self::Solve(_, radius) | Self::Resolve(radius) => radius,
            Self::Regularize(_) | Self::FindRegularization(..) => f64::INFINITY,
        }
    }

    /// The kind of task and its numbers, which all ranks must share.
    fn numbers(&self) -> [f64; 4] {
        match *self {
            Self::Solve(_, radius) => [0.0, radius, 0.0, 0.0],
            Self::Resolve(radius) => [1.0, radius, 0.0, 0.0],
            Self::Regularize(shift) => [2.0, shift, 0.0, 0.0],
            Self::FindRegularization(guess, [low, high]) => [3.0, guess, low, high],
        }
    }

    fn shift(&self) -> Option<Shift> {
        match *self {
            Self::Solve(..) | Self::Resolve(_) => None,
            Self::Regularize(shift) => Some(Shift::Given(shift)),
            Self::FindRegularization(guess, bounds) => Some(Shift::ByRatio { guess, bounds }),
        }
    }

    fn check(&self, space: &impl Space<Vector = V>) -> Result<(), Error> {
        Err(Error::InvalidInput(match *self {
            Self::Solve(gradient, _) if !space.contains(gradient) => {
                "the gradient has the wrong size"
            }
            Self::Solve(_, radius) | Self::Resolve(radius)
                if !(radius > 0.0 && radius.is_finite()) =>
            {
                "the radius is not positive and finite"
            }
            Self::Regularize(shift) | Self::FindRegularization(shift, _) if !shift.is_finite() => {
                "the shift is not finite"
            }
            Self::FindRegularization(_, [low, high])
                if !(0.0 <= low && low <= high && high > 0.0 && high.is_finite()) =>
            {
                "the bounds on the ratio are not positive, finite and in order"
            }
            _ => return Ok(()),
        }))
    }
}
