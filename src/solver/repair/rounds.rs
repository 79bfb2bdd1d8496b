//! One repair: rounds that lower the objective, and then rounds that lower the residual.

use super::allowance::Allowance;
use super::correction::Correction;
use super::subspace::Direction;
use super::{CAUCHY_SHARE, Repair, Start, beats_cauchy};
use crate::solver::context::Context;
use crate::solver::problem::{Ending, Estimate};
use crate::solver::step::{KrylovModel, ScaledStep};
use crate::solver::{Error, Space};
use std::mem::swap;

/// Only a bound on the loop: each round that does not end it gains on the objective or the residual.
const ROUNDS: usize = 1000;
/// A gain below this share of the objective could not add up to 0.1% in all those rounds.
const WORTHWHILE: f64 = 1e-3 / ROUNDS as f64;
/// A polishing step moves by at most this share of ‖s‖, the next after each failure. The first can
/// raise the objective by no more than a sixteenth of that one's own error.
const POLISH: [f64; 3] = [1.0 / 32.0, 1.0 / 8.0, 1.0 / 2.0];

pub struct Rounds<'a, S: Space> {
    vectors: &'a mut Repair<S>,
    quadratic: &'a KrylovModel<'a, S>,
    /// The best step so far.
    step: &'a mut ScaledStep<S>,
    start: &'a Start<'a, S>,
    allowance: Allowance,
    /// An objective that keeps the promise of the Cauchy decrease. No step above it is accepted.
    baseline: f64,
}

/// The Newton correction that a round asks for.
struct CorrectionRequest {
    /// If given, the correction is the whole step for this λ.
    multiplier: Option<f64>,
    /// What is added to H + λM, in units of M.
    damping: f64,
    /// The correction is no longer than this.
    reach: f64,
}

/// The correction that it got, whose vector is in the subspace.
struct Corrected {
    /// What that vector must be multiplied by.
    unit: f64,
    /// Whether a direction of little or negative curvature cut it short.
    blocked: bool,
}

impl<'a, S: Space> Rounds<'a, S> {
    pub fn new(
        vectors: &'a mut Repair<S>,
        quadratic: &'a KrylovModel<'a, S>,
        step: &'a mut ScaledStep<S>,
        start: &'a Start<'a, S>,
    ) -> Self {
        let allowance = Allowance::new(start.iterations);
        Self { vectors, quadratic, step, start, allowance, baseline: f64::INFINITY }
    }

    pub fn run(mut self, cx: &mut Context<S>) -> Result<Ending, Error> {
        self.choose_first(cx)?;
        self.descend(cx)?;
        if !self.has_null_vector() {
            self.polish(cx)?;
        }
        Ok(self.allowance.ending())
    }

    /// Beyond a swamped square, all that is left to gain lies off the constraints.
    fn must_end(&self, cx: &Context<S>) -> bool {
        self.allowance.is_spent() || cx.ops.was_swamped()
    }

    /// Whether a null vector will do, and the step is one as far as a product can tell. Its residual
    /// then holds the gradient's share in the null space, which no round can remove.
    fn has_null_vector(&self) -> bool {
        let s = &self.step.estimate;
        self.start.policy.accepts_null_vector && s.curvature.abs() <= s.product_error()
    }

    /// Measures the step, lets the Cauchy point take its place if that is surely better, and sets the
    /// baseline.
    fn choose_first(&mut self, cx: &mut Context<S>) -> Result<(), Error> {
        let Repair { subspace, residual, trial, .. } = self.vectors;
        subspace.probe().measure(cx, self.quadratic, self.step, residual)?;
        trial.estimate = self.step.estimate;
        if cx.problem.equality {
            return Ok(());
        }
        self.baseline = CAUCHY_SHARE * self.start.cauchy.objective;
        if beats_cauchy(&self.step.estimate, &self.start.cauchy) {
            return Ok(());
        }
        trial.set_along_gradient(cx.ops, self.quadratic, self.start.cauchy)?;
        if self.measure_trial(cx)?.worst_objective() < self.step.estimate.worst_objective() {
            self.accept_trial();
        }
        self.keep_trial_as_direction();
        self.baseline = self.step.estimate.worst_objective().max(self.baseline);
        Ok(())
    }

    /// Minimises over one subspace after another, for as long as that gains anything.
    fn descend(&mut self, cx: &mut Context<S>) -> Result<(), Error> {
        // An eigenvector or a multiplier from outside deserves a round, however good the step seems.
        let has_hint = self.start.leftmost.is_some() || self.start.multiplier.is_some();
        let mut failures = 0;
        for round in 0..ROUNDS {
            let best = self.step.estimate;
            let solved = cx.problem.is_solved_by(&best);
            let done = if round == 0 { solved && !has_hint } else { solved || best.is_at_floor() };
            if done || failures > 0 && self.has_null_vector() || self.must_end(cx) {
                break;
            }
            let Some(damping) = damping(failures, &best, &self.vectors.trial.estimate) else {
                break;
            };
            let multiplier = self.start.multiplier.filter(|_| round == 0);
            let request = CorrectionRequest { multiplier, damping, reach: 2.0 * cx.problem.radius };
            let blocked = self.correct(cx, request)?.blocked;
            if cx.ops.was_swamped() {
                break;
            }
            self.minimise_over_subspace(cx, blocked, damping)?;

            let trial = self.measure_trial(cx)?;
            let gain = best.worst_objective() - trial.worst_objective();
            let lower = gain > trial.objective_error().min(best.objective_error());
            let closer = self.is_closer(&trial);
            if lower || closer {
                self.accept_trial();
            }
            self.keep_trial_as_direction();
            if lower && gain > WORTHWHILE * trial.objective.abs() {
                failures = 0;
            } else if !(closer && trial.residual < 0.5 * best.residual) {
                failures += 1;
            }
        }
        Ok(())
    }

    /// Takes short Newton steps while they halve the residual. Its part along large eigenvalues weighs
    /// so little in the objective that the errors of the products hide it from a minimisation.
    fn polish(&mut self, cx: &mut Context<S>) -> Result<(), Error> {
        let mut failures = 0;
        for _ in 0..ROUNDS {
            let Some(share) = POLISH.get(failures) else { break };
            let best = self.step.estimate;
            let done = cx.problem.is_solved_by(&best) || best.is_at_floor();
            if done || best.norm == 0.0 || self.must_end(cx) {
                break;
            }
            let reach = share * best.norm;
            let request =
                CorrectionRequest { multiplier: None, damping: best.residual / reach, reach };
            let unit = self.correct(cx, request)?.unit;
            self.add_correction(cx.ops.space, unit);

            let trial = self.measure_trial(cx)?;
            let closer =
                if failures == 0 { trial.residual < best.residual } else { self.is_closer(&trial) };
            if closer {
                self.accept_trial();
            }
            failures += usize::from(!(closer && trial.residual < 0.5 * best.residual));
        }
        Ok(())
    }

    /// Whether `trial` has a residual nearer to the floor, may be as low as the best step, and is
    /// surely below the baseline. The floor grows with ‖s‖.
    fn is_closer(&self, trial: &Estimate) -> bool {
        let best = &self.step.estimate;
        let further = trial.norm > best.norm && trial.objective < best.objective;
        trial.residual < best.residual * if further { trial.norm / best.norm } else { 1.0 }
            && trial.objective - trial.objective_error() <= best.worst_objective()
            && trial.worst_objective() <= self.baseline
    }

    /// The step and the trial change places.
    fn accept_trial(&mut self) {
        swap(self.step, &mut self.vectors.trial);
        swap(&mut self.vectors.residual, &mut self.vectors.trial_residual);
    }

    /// The one of the two that lost becomes a direction of the next round.
    fn keep_trial_as_direction(&mut self) {
        swap(self.vectors.subspace.set(Direction::Previous, true), &mut self.vectors.trial.vector);
    }

    /// Fits the trial to the region, and returns its measured figures.
    fn measure_trial(&mut self, cx: &mut Context<S>) -> Result<Estimate, Error> {
        let Repair { subspace, trial, trial_residual, .. } = self.vectors;
        trial.measure_and_fit(cx)?;
        subspace.probe().measure(cx, self.quadratic, trial, trial_residual)?;
        Ok(trial.estimate)
    }

    /// Runs conjugate gradients for a correction to the step.
    fn correct(
        &mut self,
        cx: &mut Context<S>,
        request: CorrectionRequest,
    ) -> Result<Corrected, Error> {
        let Repair { subspace, residual, .. } = self.vectors;
        let s = &self.step.estimate;
        let multiplier = request.multiplier.unwrap_or(s.multiplier);
        let shift = cx.problem.shift + multiplier + s.product_error() + request.damping;
        let matrix_norm = self.quadratic.observed.hessian_norm + shift.abs();
        let correction = Correction {
            shift,
            normal: (s.on_boundary && s.norm > 0.0 && request.multiplier.is_none())
                .then_some(&*self.step),
            goal: (0.25 * cx.problem.tolerance(s.on_boundary).max(s.uncertainty)) / residual.unit,
            reach: request.reach / residual.unit,
            matrix_norm: if matrix_norm > 0.0 { matrix_norm } else { 1.0 },
        };
        let vectors = subspace.for_correction();
        if request.multiplier.is_some() {
            // The whole step is the correction to s = 0, whose residual is g.
            let factor = self.quadratic.gradient_unit / residual.unit;
            cx.ops.space.combine(vectors.r.dual_mut(), factor, self.quadratic.gradient, 0.0);
        } else {
            cx.ops.space.combine(vectors.r.dual_mut(), 1.0, residual.vector.dual(), 0.0);
        }
        let blocked = correction.solve(cx, vectors, self.allowance.next_round(s))?;
        Ok(Corrected { unit: residual.unit / correction.matrix_norm, blocked })
    }

    /// Sets the trial to the step plus the correction, whose vector is in this unit.
    fn add_correction(&mut self, space: &S, unit: f64) {
        let Repair { subspace, trial, .. } = self.vectors;
        let correction = subspace.set(Direction::Correction, true);
        trial.vector.combine(space, 1.0, &self.step.vector, 0.0);
        trial.vector.combine(space, unit / self.step.unit, correction, 1.0);
        trial.unit = self.step.unit;
        trial.estimate = self.step.estimate;
    }

    /// Sets the trial to the minimiser over the subspace, and keeps the subspace's leftmost direction.
    fn minimise_over_subspace(
        &mut self,
        cx: &mut Context<S>,
        blocked: bool,
        damping: f64,
    ) -> Result<(), Error> {
        let Repair { subspace, residual, trial, trial_residual } = self.vectors;
        let spare = &mut trial_residual.vector;
        subspace.set(Direction::Correction, true);
        subspace.set(Direction::Blocking, blocked);
        for (direction, source) in [
            (Direction::Residual, residual.vector.dual()),
            (Direction::Gradient, self.quadratic.gradient),
        ] {
            cx.ops.space.combine(subspace.set(direction, true).dual_mut(), 1.0, source, 0.0);
        }
        subspace.orthonormalize(cx.ops, self.step, self.quadratic.gradient)?;
        let mut small =
            subspace.reduce(cx, self.quadratic, self.step, residual, spare.dual_mut())?;
        small.damp(damping, self.step.estimate.norm);
        let minimiser = small.solve(&cx.problem)?;
        trial.unit = subspace.expand(cx.ops.space, self.step, &minimiser.step, &mut trial.vector);
        trial.estimate.on_boundary = minimiser.on_boundary;
        subspace.expand(cx.ops.space, self.step, &minimiser.leftmost, spare);
        swap(subspace.set(Direction::Leftmost, true), spare);
        Ok(())
    }
}

/// The weight of ½‖s′ − s‖² after so many failed rounds, as in the method of Levenberg and
/// Marquardt, or `None` to give up.
fn damping(failures: usize, best: &Estimate, last_trial: &Estimate) -> Option<f64> {
    let within_length = if best.norm > 0.0 { best.residual / best.norm } else { 0.0 };
    // First allow for the error that the trial met, then also keep the move within ‖s‖.
    let error = 2.0 * last_trial.product_error();
    [0.0, error, error + within_length].get(failures).copied()
}
