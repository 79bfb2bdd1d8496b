//! A solve from start to report. The Rust and the C interface both wrap this.

use super::global::{Global, check_can_wait};
use super::gltr::Gltr;
use super::lanczos::Solution;
use super::limits::Limits;
use super::operators::{Failure, Operators};
use super::problem::{Ending, Problem};
use super::repair::Repair;
use super::{Error, Options, Outcome, Report, Space};

/// What to do.
#[derive(Clone, Copy)]
pub enum Task<'a, V: ?Sized> {
    Solve(&'a V, f64),
    Resolve(f64),
    Regularize(f64),
    /// A guess at the shift β, and bounds on β/‖s‖.
    FindRegularization(f64, [f64; 2]),
}

pub struct Subproblem<S: Space> {
    gltr: Gltr<S>,
    repair: Repair<S>,
    global: Global<S>,
    /// Those of the last solve.
    options: Options,
    /// Whether that solve can be continued, and if so whether it had a preconditioner.
    solved: Option<bool>,
}

impl<S: Space> Subproblem<S> {
    #[inline(never)]
    pub fn new() -> Self {
        let (gltr, repair, global) = (Gltr::new(), Repair::new(), Global::new());
        Self { gltr, repair, global, options: Options::default(), solved: None }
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
        options.check()?;
        self.check_input(ops, &task)?;
        (self.solved, self.global.hard_case) = (None, false);
        self.options.max_iterations = options.max_iterations;
        let outcome = match task {
            Task::Solve(gradient, radius) => {
                (self.options, self.global) = (*options, Global::new());
                self.gltr.start(ops, gradient, options, 0).and_then(|()| self.minimise(ops, radius))
            }
            Task::Resolve(radius) => self.minimise(ops, radius),
            Task::Regularize(shift) => self.regularize(ops, shift, None),
            Task::FindRegularization(guess, bounds) => self.regularize(ops, guess, Some(bounds)),
        };
        let solved = matches!(outcome, Ok(_) | Err(Failure::NoRegularization));
        self.solved = solved.then_some(ops.preconditioner.is_some());
        let outcome = outcome.map_err(|failure| ops.explain(failure))?;
        let report = self.report(ops, outcome);
        let (step, finite) = (&mut self.gltr.step, self.gltr.lanczos.basis.column(0));
        ops.space.combine(step.vector.primal_mut(), 0.0, finite, step.unit);
        Ok((step.vector.primal(), report))
    }

    /// The method. docs/method.md derives each of its steps.
    fn minimise(&mut self, ops: &mut Operators<S>, radius: f64) -> Result<Outcome, Failure> {
        let (mut problem, limits) = (self.problem(radius), self.limits());
        let Self { gltr, repair, global, options, .. } = self;
        let (mut ending, mut unchecked) = (Ending::Finished, false);
        if gltr.slope() > 0.0 {
            // The eigenvector of a hard case gets the other half of the tolerance.
            let share = if options.global { 0.5 } else { 1.0 };
            let aim = Problem { tolerances: problem.tolerances.map(|t| share * t), ..problem };
            let (solution, grown) = gltr.lanczos.solve(ops, &aim, limits)?;
            gltr.build_step(ops, solution, radius)?;
            unchecked =
                options.global && grown == Ending::Finished && check_can_wait(gltr, &problem);
            if !unchecked {
                ending = gltr.check(ops, (&problem, limits), grown, repair)?;
            }
        } else {
            gltr.clear(ops, &problem)?;
        }
        if problem.is_solved_by(&gltr.step.estimate) {
            ending = Ending::Finished;
        }
        // With g = 0 only an eigenvector can reach the boundary.
        if ending == Ending::Finished && (options.global || gltr.slope() == 0.0 && options.equality)
        {
            ending = global.search(ops, (gltr, repair), (&mut problem, limits), options)?;
            ending =
                global.improve(ops, (gltr, repair), (&problem, limits), (ending, unchecked))?;
        }
        Ok(self.outcome(&problem, ending))
    }

    /// Minimises without constraint for H + βM, with β given or found: the paper's section 4.10.
    fn regularize(
        &mut self,
        ops: &mut Operators<S>,
        guess: f64,
        bounds: Option<[f64; 2]>,
    ) -> Result<Outcome, Failure> {
        let (problem, limits) = (self.problem(f64::INFINITY), self.limits());
        let Self { gltr, repair, .. } = self;
        if gltr.slope() == 0.0 && bounds.is_none() {
            gltr.clear(ops, &problem)?;
            gltr.step.estimate.multiplier = guess;
            return Ok(Outcome::Converged);
        }
        let projected = &mut gltr.lanczos.projected;
        let found = match bounds {
            _ if projected.slope == 0.0 => None,
            Some(bounds) => projected.find_shift(guess, bounds),
            None => projected.solve_shifted(guess),
        };
        let mut estimate = found.ok_or(Failure::NoRegularization)?;
        // As a problem for H + βM, it is interior to any larger region.
        let shift = estimate.multiplier;
        let problem = Problem { radius: 2.0 * estimate.norm, equality: false, shift, ..problem };
        gltr.assemble(ops, Solution { estimate, by_recurrence: false })?;
        if gltr.lanczos.lost || gltr.is_in_doubt(&problem) {
            gltr.step.estimate.multiplier = 0.0;
            if gltr.lanczos.lost {
                gltr.rebuild(ops, (&problem, limits), Ending::IterationLimit, repair)?;
            } else {
                gltr.measure(ops, &problem, repair)?;
            }
            estimate = gltr.step.estimate;
            estimate.objective -= 0.5 * shift * estimate.norm * estimate.norm;
            estimate.residual += estimate.multiplier * estimate.norm;
            (estimate.multiplier, estimate.on_boundary) = (shift, false);
            gltr.step.estimate = estimate;
        }
        Ok(self.outcome(&problem, Ending::Finished))
    }

    fn problem(&self, radius: f64) -> Problem {
        let Options { absolute_tolerance, equality, .. } = self.options;
        let tolerance = |on_boundary| {
            absolute_tolerance.max(self.options.relative(on_boundary) * self.gltr.slope())
        };
        Problem { radius, equality, shift: 0.0, tolerances: [false, true].map(tolerance) }
    }

    fn limits(&self) -> Limits {
        let Options { max_iterations, early_stop, global, .. } = self.options;
        Limits { max_iterations, early_stop: early_stop && !global, settled: None }
    }

    fn outcome(&self, problem: &Problem, ending: Ending) -> Outcome {
        match ending {
            Ending::Finished if problem.is_solved_by(&self.gltr.step.estimate) => {
                Outcome::Converged
            }
            Ending::Finished => Outcome::Inaccurate,
            Ending::IterationLimit => Outcome::IterationLimit,
            Ending::Stopped => Outcome::Stopped,
            Ending::EarlyStop => Outcome::EarlyStop,
        }
    }

    fn check_input(&self, ops: &Operators<S>, task: &Task<S::Vector>) -> Result<(), Error> {
        let fault = match *task {
            Task::Solve(gradient, _) if !ops.space.contains(gradient) => {
                "the gradient has the wrong size"
            }
            Task::Solve(_, radius) | Task::Resolve(radius)
                if !(radius > 0.0 && radius.is_finite()) =>
            {
                "the radius is not positive and finite"
            }
            Task::Regularize(shift) | Task::FindRegularization(shift, _) if !shift.is_finite() => {
                "the shift is not finite"
            }
            Task::FindRegularization(_, [low, high])
                if !(0.0 <= low && low <= high && high > 0.0 && high.is_finite()) =>
            {
                "the bounds on the ratio are not positive, finite and in order"
            }
            Task::Solve(..) => return Ok(()),
            _ if self.solved.ok_or(Error::NoSolve)? == ops.preconditioner.is_some() => {
                return Ok(());
            }
            _ => "the preconditioner has come or gone since the solve",
        };
        Err(Error::InvalidInput(fault))
    }

    fn report(&self, ops: &Operators<S>, outcome: Outcome) -> Report {
        let s = &self.gltr.step.estimate;
        Report {
            outcome,
            multiplier: s.multiplier,
            objective: s.objective,
            residual: s.residual,
            norm: s.norm,
            on_boundary: s.on_boundary,
            hard_case: self.global.hard_case,
            iterations: self.gltr.lanczos.rows(),
            hessian_products: ops.hessian_products,
            preconditioner_products: ops.preconditioner_products,
            reductions: ops.reductions,
        }
    }
}
