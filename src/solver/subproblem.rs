//! A solve from start to report. The Rust and the C interface both wrap this.

use super::answer::Answer;
use super::global::Curvature;
use super::operators::Operators;
use super::run::{Run, Watch, engine_options};
use super::{Error, Options, Outcome, Report, Space};
use crate::krylov::{Entry, Iterate, Reentry, Tolerance};

/// The objective is measured if ε‖H‖‖s‖², its rounding error, exceeds this share of it.
const DOUBT: f64 = 1e-2;
/// A step must reach this share of the Cauchy decrease.
const CAUCHY_SHARE: f64 = 0.999;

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
    pub(super) run: Run<S>,
    pub(super) answer: Answer<S>,
    /// Those of the last solve.
    pub(super) options: Options,
    /// The number of vectors that the memory budget holds.
    pub(super) budget: usize,
    pub(super) curvature: Option<Curvature<S>>,
    solved: bool,
}

impl<S: Space> Subproblem<S> {
    pub fn new() -> Self {
        let (run, answer, options) = (Run::new(), Answer::new(), Options::default());
        Self { run, answer, options, budget: 0, curvature: None, solved: false }
    }

    /// Rules out re-solves, as the problem has changed.
    pub fn forget(&mut self) {
        self.solved = false;
    }

    /// Returns the step and its report. Refused input leaves the last solve intact.
    pub fn perform(
        &mut self,
        ops: &mut Operators<S>,
        options: &Options,
        task: Task<S::Vector>,
    ) -> Result<(&S::Vector, Report), Error> {
        options.check()?;
        self.check(ops.space, &task)?;
        (self.solved, self.options.max_iterations) = (false, options.max_iterations);
        let reason = match task {
            Task::Solve(gradient, radius) => self
                .start(ops, options, gradient)
                .and_then(|()| self.minimise(ops, Entry::Start, radius)),
            Task::Resolve(radius) => self.minimise(ops, Entry::Again(Reentry::Radius), radius),
            Task::Regularize(shift) => self.regularize(ops, shift, None),
            Task::FindRegularization(guess, bounds) => self.regularize(ops, guess, Some(bounds)),
        };
        self.solved = matches!(reason, Ok(_) | Err(Error::NoRegularization));
        let report = self.report(ops, reason?);
        Ok((self.answer.step(), report))
    }

    fn check(&self, space: &S, task: &Task<S::Vector>) -> Result<(), Error> {
        let fault = match *task {
            Task::Solve(gradient, _) if !space.contains(gradient) => {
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
            _ => return if self.solved { Ok(()) } else { Err(Error::NoSolve) },
        };
        Err(Error::InvalidInput(fault))
    }

    fn start(
        &mut self,
        ops: &mut Operators<S>,
        options: &Options,
        gradient: &S::Vector,
    ) -> Result<(), Error> {
        (self.options, self.curvature) = (*options, None);
        self.run.basis.reset(ops)?;
        self.answer.reserve(ops)?;
        // All ranks must keep the same vectors, as a second pass calls H.
        let sizes = [options.memory_budget, ops.space.bytes()].map(|bytes| bytes as f64);
        let [budget, bytes] = ops.sum(sizes, "the memory budget")?;
        self.budget = (budget / bytes.max(1.0)) as usize;
        self.run.basis.keep(self.budget);
        self.run.basis.reorthogonalize = options.reorthogonalize;
        // The eigenvector of a hard case gets the other half of the tolerance.
        let share = if options.global { 0.5 } else { 1.0 };
        let relative = [share * options.relative(false), share * options.relative(true)];
        self.run.options = engine_options(relative, share * options.absolute_tolerance);
        self.run.options.equality = options.equality;
        self.run.options.early_stop = options.early_stop && !options.global;
        ops.space.combine(self.run.basis.first_gradient_mut(), 1.0, gradient, 0.0);
        self.run.measure_gradient(ops)
    }

    /// Returns the reason to give if the tolerance is missed, or one that holds regardless.
    fn minimise(
        &mut self,
        ops: &mut Operators<S>,
        entry: Entry,
        radius: f64,
    ) -> Result<Reason, Error> {
        let stationary = self.run.slope == 0.0;
        if stationary || matches!(entry, Entry::Start) {
            self.answer.clear(ops.space, &self.run);
        }
        let reason =
            if stationary { Outcome::Inaccurate } else { self.iterate(ops, entry, radius)? };
        // With g = 0 only an eigenvector can reach the boundary.
        let global = self.options.global || (stationary && self.options.equality);
        if global && self.meets_tolerance() {
            if let Some(interruption) = self.globalize(ops, radius)? {
                return Ok(Reason::Regardless(interruption));
            }
        }
        Ok(Reason::IfMissed(reason))
    }

    fn iterate(
        &mut self,
        ops: &mut Operators<S>,
        mut entry: Entry,
        radius: f64,
    ) -> Result<Outcome, Error> {
        let watch = Watch { max_iterations: self.options.max_iterations, settled: None };
        let mut reason = Outcome::Inaccurate;
        self.run.options.radius = radius;
        // Lost orthogonality makes ‖s‖ differ from ‖h‖. Aiming off by that once usually mends it.
        for _ in 0..2 {
            reason = self.run.drive(ops, entry, Some(self.answer.step_mut()), watch)?;
            self.answer.collect(ops, &mut self.run)?;
            let Some(factor) = self.answer.misfit(radius) else { break };
            let scaled = self.answer.residual_after(factor, self.run.slope);
            if reason != Outcome::Inaccurate || scaled <= self.tolerance(true) {
                break;
            }
            (self.run.options.radius, entry) = (radius * factor, Entry::Again(Reentry::Radius));
        }
        self.run.options.radius = radius;
        self.answer.fit(ops.space, &mut self.run, radius);
        if !self.options.equality {
            self.ensure_decrease(ops, radius)?;
        }
        Ok(reason)
    }

    /// Replaces a step that rounding has left worse than the Cauchy point.
    fn ensure_decrease(&mut self, ops: &mut Operators<S>, radius: f64) -> Result<(), Error> {
        let (slope, mut engine) = (self.run.slope, self.run.engine()?);
        let curvature = engine.first_curvature();
        let norm = if curvature * radius > slope { slope / curvature } else { radius };
        let cauchy = norm * (0.5 * curvature * norm - slope);
        let size = if engine.is_live() { 0.0 } else { engine.matrix_size() };
        let noise = f64::EPSILON * size * self.answer.norm * self.answer.norm;
        if noise > DOUBT * self.answer.iterate.objective.abs() {
            self.answer.measure(ops, &mut self.run)?;
        }
        let good = |answer: &Answer<S>| answer.iterate.objective <= CAUCHY_SHARE * cauchy;
        if good(&self.answer) {
            return Ok(());
        }
        self.run.call(Entry::Again(Reentry::Convexified))?;
        self.answer.collect(ops, &mut self.run)?;
        self.answer.measure(ops, &mut self.run)?;
        self.answer.fit(ops.space, &mut self.run, radius);
        if !good(&self.answer) {
            let (lambda, on_boundary) = ((slope / radius - curvature).max(0.0), norm == radius);
            let iterate = Iterate { lambda, objective: cauchy, residual: 0.0, on_boundary };
            self.answer.set_cauchy(ops, &mut self.run, (iterate, norm))?;
        }
        // Neither replacement solves the problem as posed; this bounds their residual.
        self.answer.iterate.residual =
            slope + (3.0 * size + self.answer.iterate.lambda) * self.answer.norm;
        Ok(())
    }

    /// Minimises without constraint for H + βM, with β given or found.
    pub(super) fn regularize(
        &mut self,
        ops: &mut Operators<S>,
        shift: f64,
        bounds: Option<[f64; 2]>,
    ) -> Result<Reason, Error> {
        if self.run.slope == 0.0 {
            self.answer.clear(ops.space, &self.run);
            self.answer.iterate.lambda = shift;
            return if bounds.is_none() {
                Ok(Reason::INACCURATE)
            } else {
                Err(Error::NoRegularization)
            };
        }
        let saved = self.run.options;
        let [interior, boundary] =
            bounds.unwrap_or_default().map(|relative| Tolerance { relative, absolute: 0.0 });
        self.run.options = crate::krylov::Options { radius: shift, interior, boundary, ..saved };
        let reentry = if bounds.is_some() { Reentry::FindShift } else { Reentry::Shifted };
        let request = self.run.call(Entry::Again(reentry));
        self.run.options = saved;
        let request = request?;
        if request.reply.status.is_failure() {
            return Err(Error::NoRegularization);
        }
        let residual = self.run.engine()?.residual_of_h();
        let iterate = Iterate { lambda: request.coefficients[0], residual, ..Iterate::default() };
        self.answer.rebuild(ops, &mut self.run, iterate).map(|()| Reason::INACCURATE)
    }

    pub(super) fn tolerance(&self, on_boundary: bool) -> f64 {
        self.options.absolute_tolerance.max(self.options.relative(on_boundary) * self.run.slope)
    }

    fn meets_tolerance(&self) -> bool {
        let Iterate { residual, on_boundary, .. } = self.answer.iterate;
        let of_eigenvector = self.curvature.as_ref().filter(|_| self.answer.hard_case);
        let granted = of_eigenvector.map_or(0.0, |curvature| curvature.slack * self.answer.norm);
        residual <= self.tolerance(on_boundary).max(granted)
    }

    fn report(&self, ops: &Operators<S>, reason: Reason) -> Report {
        let Iterate { lambda, objective, residual, on_boundary } = self.answer.iterate;
        Report {
            outcome: match reason {
                Reason::IfMissed(_) if self.meets_tolerance() => Outcome::Converged,
                Reason::IfMissed(outcome) | Reason::Regardless(outcome) => outcome,
            },
            multiplier: lambda,
            objective,
            residual,
            norm: self.answer.norm,
            on_boundary,
            hard_case: self.answer.hard_case,
            iterations: self.run.iterations(),
            hessian_products: ops.hessian_products,
            preconditioner_products: ops.preconditioner_products,
            reductions: ops.reductions,
        }
    }
}

/// The outcome to report.
pub(super) enum Reason {
    /// Unless the residual is within the tolerance.
    IfMissed(Outcome),
    Regardless(Outcome),
}

impl Reason {
    const INACCURATE: Self = Self::IfMissed(Outcome::Inaccurate);
}
