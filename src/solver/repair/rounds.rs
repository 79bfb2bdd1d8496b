//! Improves a step that falls short, by Hager's sequential subspace method.
//!
//! Each round minimises exactly over s and six directions, from fresh products. It keeps the result
//! only if a measurement confirms it, so nothing here rests on a recurrence.

use super::allowance::Allowance;
use super::correction::Correction;
use super::noise;
use super::subspace::{Direction, Subspace};
use crate::solver::Space;
use crate::solver::limits::Limits;
use crate::solver::operators::{Failure, Operators};
use crate::solver::paired::Paired;
use crate::solver::problem::{Ending, Estimate};
use crate::solver::step::{Model, Residual, Step};
use std::mem::swap;

/// A step must reach this share of the Cauchy decrease, as documented.
const CAUCHY_SHARE: f64 = 0.999;
/// Only a bound on the loop: each round that does not end it gains on the objective or the residual.
const ROUNDS: usize = 1000;
/// A gain below this share of the objective could not add up to 0.1% in all those rounds.
const WORTHWHILE: f64 = 1e-3 / ROUNDS as f64;
/// A polishing step moves by at most this share of ‖s‖, the next after each failure. The first can
/// raise the objective by no more than a sixteenth of that one's own error.
const POLISH: [f64; 3] = [1.0 / 32.0, 1.0 / 8.0, 1.0 / 2.0];

/// What a repair starts from, beside the step.
pub struct Start<'a, S: Space> {
    pub cauchy: Estimate,
    /// A vector near the leftmost eigenvector.
    pub leftmost: Option<&'a Paired<S>>,
    /// λ from the Krylov space, if that gave no step.
    pub multiplier: Option<f64>,
    /// Lanczos steps so far, for the progress callback.
    pub iterations: usize,
    /// These bound all steps of conjugate gradients together.
    pub limits: Limits,
    /// Whether the step is that of global mode's search.
    pub is_search: bool,
}

impl<S: Space> Start<'_, S> {
    /// Whether the search has a null vector, as far as a product can tell. Its residual then holds
    /// z's share in the null space, which neither damping nor polish can remove.
    fn is_answered_by(&self, y: &Estimate) -> bool {
        self.is_search && y.curvature.abs() <= y.noise()
    }
}

pub struct Repair<S: Space> {
    pub residual: Residual<S>,
    trial: Step<S>,
    trial_residual: Residual<S>,
    subspace: Subspace<S>,
    /// What the correction's vector must be multiplied by.
    correction_unit: f64,
}

/// Whether even the worst case of `step` has the promised share of the Cauchy decrease.
pub fn beats_cauchy(step: &Estimate, cauchy: &Estimate) -> bool {
    step.worst_objective() <= CAUCHY_SHARE * cauchy.objective
}

impl<S: Space> Repair<S> {
    pub fn new() -> Self {
        let [residual, trial_residual] =
            [(); 2].map(|()| Residual { vector: Paired::new(), unit: 1.0 });
        Self {
            residual,
            trial: Step::new(),
            trial_residual,
            subspace: Subspace::new(),
            correction_unit: 1.0,
        }
    }

    /// Replaces `step` by the best one seen.
    pub fn run(
        &mut self,
        ops: &mut Operators<S>,
        model: &Model<S>,
        step: &mut Step<S>,
        start: Start<S>,
    ) -> Result<Ending, Failure> {
        self.reserve(ops, model.gradient, start.leftmost)?;
        let baseline = self.choose_first(ops, model, step, &start)?;
        let mut allowance = Allowance::new(start.limits, start.iterations);
        self.descend(ops, model, step, (&start, baseline), &mut allowance)?;
        if !start.is_answered_by(&step.estimate) {
            self.polish(ops, model, (step, baseline), &mut allowance)?;
        }
        Ok(allowance.ending)
    }

    /// Minimises over one subspace after another, for as long as that gains anything.
    fn descend(
        &mut self,
        ops: &mut Operators<S>,
        model: &Model<S>,
        step: &mut Step<S>,
        (start, baseline): (&Start<S>, f64),
        allowance: &mut Allowance,
    ) -> Result<(), Failure> {
        let (mut multiplier, mut failures) = (start.multiplier, 0);
        let mut has_news = start.leftmost.is_some() || multiplier.is_some();
        for round in 0..ROUNDS {
            let best = step.estimate;
            let done = model.problem.is_solved_by(&best) || round > 0 && best.is_at_floor();
            let answered = failures > 0 && start.is_answered_by(&best);
            if done && !has_news || answered || allowance.is_spent() {
                break;
            }
            has_news = false;
            let Some(damping) = damping(failures, &best, &self.trial.estimate) else { break };
            let blocked = self.correct(
                ops,
                model,
                step,
                (multiplier.take(), damping, 2.0 * model.problem.radius),
                allowance,
            )?;
            self.minimise(ops, model, step, (blocked, damping))?;

            let trial = self.trial.estimate;
            let gain = best.worst_objective() - trial.worst_objective();
            let lower = gain > trial.objective_error().min(best.objective_error());
            let closer = is_closer(&trial, &best, baseline);
            if lower || closer {
                self.accept(step);
            }
            swap(self.subspace.set(Direction::Previous, true), &mut self.trial.vector);
            failures = match () {
                () if lower && gain > WORTHWHILE * trial.objective.abs() => 0,
                () if closer && trial.residual < 0.5 * best.residual => failures,
                () => failures + 1,
            };
        }
        Ok(())
    }

    /// Takes short Newton steps while they halve the residual. Its stiff part weighs too little in
    /// the objective for a minimisation to see it through the noise.
    fn polish(
        &mut self,
        ops: &mut Operators<S>,
        model: &Model<S>,
        (step, baseline): (&mut Step<S>, f64),
        allowance: &mut Allowance,
    ) -> Result<(), Failure> {
        let mut failures = 0;
        for _ in 0..ROUNDS {
            let Some(share) = POLISH.get(failures) else { break };
            let best = step.estimate;
            let done = model.problem.is_solved_by(&best) || best.is_at_floor();
            if done || best.norm == 0.0 || allowance.is_spent() {
                break;
            }
            let damping = best.residual / (share * best.norm);
            self.correct(ops, model, step, (None, damping, share * best.norm), allowance)?;
            let (d, trial) = (self.subspace.set(Direction::Correction, true), &mut self.trial);
            trial.vector.combine(ops.space, 1.0, &step.vector, 0.0);
            trial.vector.combine(ops.space, self.correction_unit / step.unit, d, 1.0);
            (trial.unit, trial.estimate) = (step.unit, best);
            self.measure_trial(ops, model)?;
            let trial = self.trial.estimate;
            let closer = match failures {
                0 => trial.residual < best.residual,
                _ => is_closer(&trial, &best, baseline),
            };
            if closer {
                self.accept(step);
            }
            failures += usize::from(!(closer && trial.residual < 0.5 * best.residual));
        }
        Ok(())
    }

    /// Measures the step, and lets the Cauchy point take its place if that is surely better.
    /// Returns an objective that keeps the promise of the Cauchy decrease.
    fn choose_first(
        &mut self,
        ops: &mut Operators<S>,
        model: &Model<S>,
        step: &mut Step<S>,
        start: &Start<S>,
    ) -> Result<f64, Failure> {
        noise::measure(ops, model, (step, &mut self.residual), self.subspace.spare())?;
        self.trial.estimate = step.estimate;
        if model.problem.equality {
            return Ok(f64::INFINITY);
        } else if beats_cauchy(&step.estimate, &start.cauchy) {
            return Ok(CAUCHY_SHARE * start.cauchy.objective);
        }
        self.trial.set_along_gradient(ops, model, start.cauchy)?;
        self.measure_trial(ops, model)?;
        if self.trial.estimate.worst_objective() < step.estimate.worst_objective() {
            self.accept(step);
        }
        swap(self.subspace.set(Direction::Previous, true), &mut self.trial.vector);
        Ok(step.estimate.worst_objective().max(CAUCHY_SHARE * start.cauchy.objective))
    }

    #[inline(never)]
    fn accept(&mut self, step: &mut Step<S>) {
        swap(step, &mut self.trial);
        swap(&mut self.residual, &mut self.trial_residual);
    }

    #[inline(never)]
    fn measure_trial(&mut self, ops: &mut Operators<S>, model: &Model<S>) -> Result<(), Failure> {
        let trial = &mut self.trial;
        trial.measure_and_fit(ops, model.problem.radius)?;
        noise::measure(ops, model, (trial, &mut self.trial_residual), self.subspace.spare())
    }

    fn reserve(
        &mut self,
        ops: &mut Operators<S>,
        finite: &S::Vector,
        leftmost: Option<&Paired<S>>,
    ) -> Result<(), Failure> {
        self.residual.vector.reserve(ops, finite)?;
        self.trial.vector.reserve(ops, finite)?;
        self.trial_residual.vector.reserve(ops, finite)?;
        self.subspace.reset(ops, finite)?;
        ops.agree()?;
        if let Some(leftmost) = leftmost {
            self.subspace.set(Direction::Leftmost, true).combine(ops.space, 1.0, leftmost, 0.0);
        }
        Ok(())
    }

    /// Sets the correction, and says whether a direction blocked it. With a `multiplier` the
    /// correction is the whole step for that. It is no longer than `reach`.
    fn correct(
        &mut self,
        ops: &mut Operators<S>,
        model: &Model<S>,
        step: &Step<S>,
        (multiplier, damping, reach): (Option<f64>, f64, f64),
        allowance: &mut Allowance,
    ) -> Result<bool, Failure> {
        let (s, problem, unit) = (&step.estimate, &model.problem, self.residual.unit);
        let shift = problem.shift + multiplier.unwrap_or(s.multiplier) + s.noise() + damping;
        let size = model.size + shift.abs();
        let on_boundary = s.on_boundary && multiplier.is_none();
        let correction = Correction {
            shift,
            normal: on_boundary.then_some((&step.vector, (s.norm / step.unit).powi(2))),
            goal: (0.25 * problem.tolerance(s.on_boundary).max(s.uncertainty)) / unit,
            reach: reach / unit,
            size: if size > 0.0 { size } else { 1.0 },
        };
        let [_, p, d, _, r, image] = &mut self.subspace.vectors;
        match multiplier {
            Some(_) => {
                ops.space.combine(r.dual_mut(), model.gradient_scale / unit, model.gradient, 0.0)
            }
            None => ops.space.combine(r.dual_mut(), 1.0, self.residual.vector.dual(), 0.0),
        }
        self.correction_unit = unit / correction.size;
        correction.solve(ops, [d, p, r, image], allowance.next_round(s))
    }

    /// Sets the trial to the minimiser over the subspace, and keeps its leftmost direction.
    fn minimise(
        &mut self,
        ops: &mut Operators<S>,
        model: &Model<S>,
        step: &Step<S>,
        (blocked, damping): (bool, f64),
    ) -> Result<(), Failure> {
        let (subspace, spare) = (&mut self.subspace, &mut self.trial_residual.vector);
        subspace.set(Direction::Correction, true);
        subspace.set(Direction::Blocking, blocked);
        for (direction, source) in [
            (Direction::Residual, self.residual.vector.dual()),
            (Direction::Gradient, model.gradient),
        ] {
            ops.space.combine(subspace.set(direction, true).dual_mut(), 1.0, source, 0.0);
        }
        subspace.orthonormalize(ops, model, step)?;
        let mut reduced = subspace.reduce(ops, model, (step, &self.residual), spare.dual_mut())?;
        reduced.damp(damping, step.estimate.norm);
        let minimiser = reduced.solve(&model.problem)?;
        self.trial.unit = subspace.expand(ops.space, step, &minimiser.step, &mut self.trial.vector);
        subspace.expand(ops.space, step, &minimiser.leftmost, spare);
        swap(subspace.set(Direction::Leftmost, true), spare);
        self.trial.estimate.on_boundary = minimiser.on_boundary;
        self.measure_trial(ops, model)
    }
}

/// Whether `trial` is nearer to the floor, may be as low as `best`, and is surely below `baseline`.
/// The floor grows with ‖s‖.
fn is_closer(trial: &Estimate, best: &Estimate, baseline: f64) -> bool {
    let further = trial.norm > best.norm && trial.objective < best.objective;
    trial.residual < best.residual * if further { trial.norm / best.norm } else { 1.0 }
        && trial.objective - trial.objective_error() <= best.worst_objective()
        && trial.worst_objective() <= baseline
}

/// The weight of ½‖s′ − s‖² after so many failed rounds, as in the method of Levenberg and
/// Marquardt, or `None` to give up.
fn damping(failures: usize, best: &Estimate, last_trial: &Estimate) -> Option<f64> {
    let within_length = if best.norm > 0.0 { best.residual / best.norm } else { 0.0 };
    // First allow for the noise that the trial met, then also keep the move within ‖s‖.
    let noise = 2.0 * last_trial.noise();
    [0.0, noise, noise + within_length].get(failures).copied()
}
