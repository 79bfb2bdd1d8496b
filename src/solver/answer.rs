//! A step as a vector, with what the vector itself says about its length and objective.
//!
//! T describes the step only while the basis is orthogonal. The relation Hs = r − g − λMs holds
//! regardless, so three dot products give the true values without a product with H.

use super::basis::HESSIAN_PRODUCT;
use super::operators::Operators;
use super::run::Run;
use super::{Error, Space};
use crate::krylov::Iterate;

/// The relative error in ‖s‖ that is left alone.
const LENGTH_SLACK: f64 = 1e-8;
const STEP: &str = "the step";

pub struct Answer<S: Space> {
    /// s; with a preconditioner also Ms, which is valid only after [`Self::rebuild`].
    buffers: Vec<S::Buffer>,
    pub iterate: Iterate,
    pub norm: f64,
    /// ⟨g,s⟩.
    pub linear: f64,
    pub hard_case: bool,
}

impl<S: Space> Answer<S> {
    pub fn new() -> Self {
        let iterate = Iterate::default();
        Self { buffers: Vec::new(), iterate, norm: 0.0, linear: 0.0, hard_case: false }
    }

    pub fn reserve(&mut self, ops: &mut Operators<S>) -> Result<(), Error> {
        let count = 1 + usize::from(ops.preconditioner.is_some());
        self.buffers.truncate(count);
        ops.fill(&mut self.buffers, count)
    }

    pub fn step(&self) -> &S::Vector {
        &self.buffers[0]
    }

    pub fn step_mut(&mut self) -> &mut S::Vector {
        &mut self.buffers[0]
    }

    /// Ms.
    pub fn dual(&self) -> &S::Vector {
        &self.buffers[self.buffers.len() - 1]
    }

    /// Sets s = 0, as a multiple of the run's finite gradient.
    pub fn clear(&mut self, space: &S, run: &Run<S>) {
        self.buffers.iter_mut().for_each(|x| space.combine(x, 0.0, run.basis.gradient(0), 0.0));
        (self.iterate, self.norm, self.linear, self.hard_case) =
            (Iterate::default(), 0.0, 0.0, false);
    }

    /// Takes the solution that the run has just ended with.
    pub fn collect(&mut self, ops: &mut Operators<S>, run: &mut Run<S>) -> Result<(), Error> {
        let (engine, basis) = run.parts()?;
        if !engine.is_live() {
            let iterate = engine.iterate();
            return self.rebuild(ops, run, iterate);
        }
        let (s, plain) = (self.step(), self.buffers.len() == 1);
        let square = if plain { ops.space.dot(s, s) } else { 0.0 };
        let [square, linear] = ops.sum([square, ops.space.dot(basis.gradient(0), s)], STEP)?;
        self.norm = if plain { square } else { engine.live_length_squared() }.sqrt();
        (self.iterate, self.linear, self.hard_case) = (engine.iterate(), linear, false);
        Ok(())
    }

    /// Sets s = Qh, for the run's h, which solves (T+λI)h = b with the λ of `iterate`.
    pub fn rebuild(
        &mut self,
        ops: &mut Operators<S>,
        run: &mut Run<S>,
        iterate: Iterate,
    ) -> Result<(), Error> {
        let (engine, basis) = run.parts()?;
        self.set_combination(ops, basis, engine.h())?;
        let (s, newest) = (self.step(), basis.gradient(basis.steps.len()));
        let dots = [self.dual(), basis.gradient(0), newest].map(|x| ops.space.dot(x, s));
        let [square, linear, along_residual] = ops.sum(dots, STEP)?;
        let twice = linear - iterate.lambda * square + engine.residual_factor() * along_residual;
        self.iterate = Iterate { objective: 0.5 * twice, ..iterate };
        (self.norm, self.linear, self.hard_case) = (square.max(0.0).sqrt(), linear, false);
        Ok(())
    }

    fn set_combination(
        &mut self,
        ops: &mut Operators<S>,
        basis: &mut super::basis::Basis<S>,
        h: &[f64],
    ) -> Result<(), Error> {
        match &mut self.buffers[..] {
            [s, dual] => basis.combine(ops, h, dual).and_then(|()| ops.precondition(dual, s)),
            buffers => basis.combine(ops, h, &mut buffers[0]),
        }
    }

    /// Replaces the objective by one from a product with H.
    pub fn measure(&mut self, ops: &mut Operators<S>, run: &mut Run<S>) -> Result<(), Error> {
        let image = run.basis.scratch();
        ops.hessian(self.step(), image)?;
        let [curvature] = ops.sum([ops.space.dot(image, self.step())], HESSIAN_PRODUCT)?;
        self.iterate.objective = self.linear + 0.5 * curvature;
        Ok(())
    }

    /// The factor that takes s to the length that it should have, if it is off.
    pub fn misfit(&self, radius: f64) -> Option<f64> {
        let factor = radius / self.norm;
        let too_short = self.iterate.on_boundary && factor > 1.0 + LENGTH_SLACK;
        (factor.is_finite() && (too_short || factor < 1.0 - LENGTH_SLACK)).then_some(factor)
    }

    /// The residual of s times `factor`.
    pub fn residual_after(&self, factor: f64, slope: f64) -> f64 {
        factor * self.iterate.residual + (1.0 - factor).abs() * slope
    }

    /// Scales s to the boundary if it is off, unless it is feasible and better as it is.
    pub fn fit(&mut self, space: &S, run: &mut Run<S>, radius: f64) {
        let Some(factor) = self.misfit(radius) else { return };
        self.iterate.residual = self.residual_after(factor, run.slope);
        let objective = factor * (self.linear + factor * (self.iterate.objective - self.linear));
        if factor < 1.0 || run.options.equality || objective < self.iterate.objective {
            let copy = run.basis.scratch();
            space.combine(copy, factor, self.step(), 0.0);
            space.combine(self.step_mut(), 1.0, copy, 0.0);
            (self.norm, self.linear, self.iterate.objective) =
                (radius, factor * self.linear, objective);
        }
    }

    /// Sets s to the minimiser along −M⁻¹g, which `cauchy` describes, at length `norm`.
    pub fn set_cauchy(
        &mut self,
        ops: &mut Operators<S>,
        run: &mut Run<S>,
        (cauchy, norm): (Iterate, f64),
    ) -> Result<(), Error> {
        let along_first = -norm * run.basis.steps[0].to_column.signum();
        self.set_combination(ops, &mut run.basis, &[along_first])?;
        ops.agree()?;
        (self.iterate, self.norm, self.linear) = (cauchy, norm, -norm * run.slope);
        Ok(())
    }
}
