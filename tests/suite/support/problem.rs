//! A dense problem, and the judgement of a step.

use super::dense::{Matrix, Oracle, dot, largest, norm, plus, scaled};
use super::projected::Projection;
use super::random::Random;
use super::{Verdict, ensure};

/// How close the objective and the norm must be, relatively.
pub const ACCURACY: f64 = 1e-7;

#[derive(Clone)]
pub struct Problem {
    pub hessian: Matrix,
    pub gradient: Vec<f64>,
    /// M and M⁻¹, unless M = I.
    pub metric: Option<(Matrix, Matrix)>,
    /// A singular M⁻¹. On its range M = I.
    pub projection: Option<Projection>,
    pub oracle: Oracle,
}

impl Problem {
    pub fn new(hessian: Matrix, gradient: Vec<f64>) -> Self {
        let oracle = Oracle::new(&hessian, &gradient);
        Self { hessian, gradient, metric: None, projection: None, oracle }
    }

    /// The same problem in a random orthonormal basis.
    pub fn rotated(hessian: &Matrix, gradient: &[f64], random: &mut Random) -> Self {
        let basis = Matrix::orthogonal(gradient.len(), random);
        Self::new(hessian.congruent(&basis), basis.apply(gradient))
    }

    /// The same problem in variables whose metric is a random M.
    pub fn preconditioned(self, random: &mut Random) -> Self {
        let n = self.gradient.len();
        let (basis, roots) = (Matrix::orthogonal(n, random), random.vector(n, 0.5, 2.0));
        let power = |k| Matrix::diagonal(&roots.iter().map(|r| r.powi(k)).collect::<Vec<_>>());
        let [root, metric, inverse] = [1, 2, -2].map(|k| power(k).congruent(&basis));
        let (hessian, gradient) = (self.hessian.congruent(&root), root.apply(&self.gradient));
        Self { hessian, gradient, metric: Some((metric, inverse)), ..self }
    }

    /// The problem with H and g multiplied by these factors.
    pub fn times(&self, hessian: f64, gradient: f64) -> Self {
        let rows = self.hessian.0.iter().map(|row| scaled(hessian, row)).collect();
        Self::new(Matrix(rows), scaled(gradient, &self.gradient))
    }

    pub fn m(&self, x: &[f64]) -> Vec<f64> {
        self.metric.as_ref().map_or(x.to_vec(), |(metric, _)| metric.apply(x))
    }

    pub fn m_inverse(&self, x: &[f64]) -> Vec<f64> {
        if let Some(projection) = &self.projection {
            return projection.apply(x);
        }
        self.metric.as_ref().map_or(x.to_vec(), |(_, inverse)| inverse.apply(x))
    }

    pub fn objective(&self, s: &[f64]) -> f64 {
        0.5 * dot(s, &self.hessian.apply(s)) + dot(s, &self.gradient)
    }

    pub fn length(&self, s: &[f64]) -> f64 {
        dot(s, &self.m(s)).sqrt()
    }

    /// ‖Hs + g + λMs‖ in the norm of M⁻¹.
    pub fn residual(&self, s: &[f64], lambda: f64) -> f64 {
        let r = plus(&plus(&self.hessian.apply(s), 1.0, &self.gradient), lambda, &self.m(s));
        dot(&r, &self.m_inverse(&r)).sqrt()
    }

    /// What rounding alone adds to the residual of a Krylov method.
    pub fn residual_floor(&self, s: &[f64]) -> f64 {
        1e-10 * (largest(&self.oracle.values) * self.length(s) + norm(&self.oracle.gradient))
    }

    /// Whether s is the global minimiser, with a KKT residual within `tolerance`.
    pub fn judge(&self, s: &[f64], lambda: f64, region: (f64, bool), tolerance: f64) -> Verdict {
        let (radius, equality) = region;
        let (best, objective) = (self.oracle.minimum(radius, equality).0, self.objective(s));
        // Under equality the objective's two terms can cancel, which leaves their rounding.
        let rounding = if equality { 1e-12 * norm(&self.oracle.gradient) * radius } else { 0.0 };
        let error = (objective - best).abs();
        ensure!(error <= ACCURACY * best.abs() + rounding, "objective {objective:e}, not {best:e}");
        let excess = self.length(s) / radius - 1.0;
        let on_boundary = equality || lambda != 0.0;
        ensure!(excess <= ACCURACY, "too long by {excess:e}");
        ensure!(!on_boundary || excess >= -ACCURACY, "too short by {excess:e}");
        ensure!(equality || lambda >= 0.0, "multiplier {lambda:e}");
        let (residual, bound) = (self.residual(s, lambda), tolerance + self.residual_floor(s));
        ensure!(residual <= bound, "residual {residual:e} above {bound:e}");
        Ok(())
    }
}
