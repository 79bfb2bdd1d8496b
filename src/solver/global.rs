//! The hard case: curvature below −λ that the Krylov space of g does not reveal.
//!
//! A second run solves the trust-region problem for H + λM, a random gradient z and a huge radius.
//! If it stays interior, its residual bounds z's share in any eigenvector that would break
//! definiteness. If not, its step is the leftmost eigenvector, which completes the first step.
//! Neither run needs a breakdown, nor to be orthogonal to the other.

use super::answer::Answer;
use super::basis::HESSIAN_PRODUCT;
use super::operators::Operators;
use super::run::{Run, Watch, engine_options};
use super::subproblem::Subproblem;
use super::{Error, Outcome, Progress, Space};
use crate::krylov::{Entry, Iterate};
use crate::tridiagonal::quadratic;

/// The share of z in an eigenvector below which that eigenvector may be missed.
const MISSED_SHARE: f64 = 1e-10;
/// Eigenvalues are resolved to no less than this share of ‖H‖.
const LEAST_SLACK: f64 = 1e-13;

/// What a search has found out about H.
pub struct Curvature<S: Space> {
    /// H + λM is positive semidefinite, to within `slack`.
    lambda: f64,
    pub slack: f64,
    /// A multiple of the eigenvector for −λ, if that is an eigenvalue.
    vector: Option<Eigenvector<S>>,
}

struct Eigenvector<S: Space> {
    y: Answer<S>,
    /// Both at unit length.
    rayleigh: f64,
    residual: f64,
}

impl<S: Space> Subproblem<S> {
    /// Turns a stationary point into the global minimiser. Returns what interrupted that, if anything.
    pub(super) fn globalize(
        &mut self,
        ops: &mut Operators<S>,
        radius: f64,
    ) -> Result<Option<Outcome>, Error> {
        // With g = 0 under equality, s = 0 is infeasible and has no multiplier.
        let unanchored = self.run.slope == 0.0 && self.options.equality;
        let lambda = if unanchored { f64::NEG_INFINITY } else { self.answer.iterate.lambda };
        let wanted = self.tolerance(true) / radius;
        let known = self.curvature.as_ref().is_some_and(|found| {
            let sharp = found.slack <= wanted || self.run.slope == 0.0;
            lambda >= found.lambda + found.slack
                || sharp && (lambda >= found.lambda || found.vector.is_some())
        });
        if !known {
            self.curvature = None;
            if let Some(interruption) = self.search(ops, radius, unanchored)? {
                return Ok(Some(interruption));
            }
        }
        let curvature = self.curvature.take();
        let result = match &curvature {
            Some(Curvature { lambda: pole, slack, vector: Some(vector) })
                if *pole > lambda + slack =>
            {
                self.complete(ops, *pole, vector, radius)
            }
            _ => Ok(()),
        };
        self.curvature = curvature;
        result.map(|()| None)
    }

    fn search(
        &mut self,
        ops: &mut Operators<S>,
        radius: f64,
        equality: bool,
    ) -> Result<Option<Outcome>, Error> {
        let wanted = self.tolerance(true) / radius;
        let Iterate { lambda, objective, residual, .. } = self.answer.iterate;
        let (mut probe, mut y) = (Run::new(), Answer::new());
        probe.shift = Some(lambda);
        probe.basis.reset(ops)?;
        y.reserve(ops)?;
        ops.agree()?;
        probe.basis.keep(self.budget.saturating_sub(self.run.basis.trim()));
        probe.basis.reorthogonalize = self.options.reorthogonalize;
        ops.space.randomize(probe.basis.first_gradient_mut(), self.options.seed);
        probe.measure_gradient(ops)?;
        if probe.slope == 0.0 {
            // M⁻¹ is zero, or the space is empty: s = 0 is all there is.
            return Ok(equality.then_some(Outcome::Inaccurate));
        }
        let slack = if self.run.slope == 0.0 {
            let share = self.options.relative(true).max(LEAST_SLACK);
            wanted.max(share * hessian_size(ops, &mut probe, &mut y)?)
        } else {
            wanted.max(LEAST_SLACK * self.run.engine()?.matrix_size())
        };
        // On the boundary z and the residual then each add a quarter of the slack to ‖(H+λM)y‖/‖y‖.
        probe.options = engine_options([MISSED_SHARE, 1.0], 0.0);
        (probe.options.radius, probe.options.equality) = (4.0 * probe.slope / slack, equality);
        let iterations = self.run.iterations();
        let settled = Some(Progress { iterations, multiplier: lambda, objective, residual });
        let watch = Watch { max_iterations: self.options.max_iterations, settled };
        let reason = probe.drive(ops, Entry::Start, None, watch)?;
        let found = probe.engine()?.iterate();
        let finished = reason == Outcome::Inaccurate;
        let mut vector = None;
        if found.on_boundary && (finished || equality) {
            y.rebuild(ops, &mut probe, Iterate { lambda: lambda + found.lambda, ..found })?;
            let rayleigh = 2.0 * (y.iterate.objective - y.linear) / y.norm / y.norm;
            vector = Some(Eigenvector {
                rayleigh,
                residual: (found.residual + probe.slope) / y.norm,
                y,
            });
        }
        if finished {
            self.curvature = Some(Curvature { lambda: lambda + found.lambda, slack, vector });
        } else if let Some(vector) = vector {
            // Even an interrupted solve returns a feasible step.
            self.complete(ops, found.lambda, &vector, radius)?;
        }
        Ok((!finished).then_some(reason))
    }

    /// Sets s = s(λ) + αy, on the boundary.
    fn complete(
        &mut self,
        ops: &mut Operators<S>,
        lambda: f64,
        Eigenvector { y, rayleigh, residual }: &Eigenvector<S>,
        radius: f64,
    ) -> Result<(), Error> {
        self.regularize(ops, lambda, None)?;
        let s = &mut self.answer;
        let [overlap] = ops.sum([ops.space.dot(s.step(), y.dual())], "the step")?;
        let (along, share) = (overlap / y.norm / radius, s.norm / radius);
        let alpha = radius * quadratic::to_boundary(along, (1.0 - share) * (1.0 + share));
        ops.space.combine(s.step_mut(), alpha / y.norm, y.step(), 1.0);
        s.iterate.objective += alpha * (0.5 * alpha * rayleigh - lambda * along * radius);
        s.iterate.residual += alpha.abs() * residual;
        (s.norm, s.iterate.on_boundary, s.hard_case) = (radius, true, true);
        Ok(())
    }
}

/// ‖Hp‖/‖p‖ for the probe's random first direction, or 1 if that is 0.
fn hessian_size<S: Space>(
    ops: &mut Operators<S>,
    probe: &mut Run<S>,
    spare: &mut Answer<S>,
) -> Result<f64, Error> {
    probe.basis.multiply(ops)?;
    let image = &*probe.basis.scratch();
    ops.precondition(image, spare.step_mut())?;
    let other = if ops.preconditioner.is_some() { spare.step() } else { image };
    let [square] = ops.sum([ops.space.dot(image, other)], HESSIAN_PRODUCT)?;
    Ok(if square > 0.0 { square.sqrt() / probe.slope } else { 1.0 })
}
