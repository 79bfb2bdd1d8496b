//! The problem reduced to the Krylov space, min ½hᵀTh + ‖g‖h₀: the paper's section 3.1.

use crate::log::Log;
use crate::solver::Error;
use crate::solver::arithmetic::{make_room, power_of_two};
use crate::solver::problem::{Estimate, OVERFLOW, TrustProblem};
use crate::tridiagonal::leftmost::{self, Hint};
use crate::tridiagonal::regularize::{self, Window};
use crate::tridiagonal::secular::{self, TriCase, TriSolution};
use crate::tridiagonal::{Tridiagonal, Work};

/// The right-hand side and the three arrays of [`Work`].
const ARRAYS: usize = 4;

#[derive(Default)]
pub struct Reduced {
    gradient_norm: f64,
    /// The diagonal of T, with the problem's shift.
    delta: Vec<f64>,
    /// `gamma[j]` couples rows j and j+1. The last one leads out of the space.
    gamma: Vec<f64>,
    /// The largest entry, without the shift: an estimate of ‖H‖.
    hessian_norm: f64,
    /// The solution found last.
    h: Vec<f64>,
    scratch: Vec<f64>,
}

impl Reduced {
    pub fn reset(&mut self, gradient_norm: f64) {
        self.delta.clear();
        self.gamma.clear();
        self.gradient_norm = gradient_norm;
        self.hessian_norm = 0.0;
    }

    pub fn rows(&self) -> usize {
        self.delta.len()
    }

    pub fn gradient_norm(&self) -> f64 {
        self.gradient_norm
    }

    pub fn hessian_norm(&self) -> f64 {
        self.hessian_norm
    }

    /// The diagonal.
    pub fn delta(&self) -> &[f64] {
        &self.delta
    }

    /// The entries beside it.
    pub fn gamma(&self) -> &[f64] {
        &self.gamma
    }

    /// The solution found last.
    pub fn h(&self) -> &[f64] {
        &self.h
    }

    /// Its last entry, which sets the residual.
    #[inline]
    pub fn last_entry(&self) -> f64 {
        self.h[self.rows() - 1]
    }

    /// Turns h into the weights of columns with these norms, for a step in this unit.
    pub fn divide_h(&mut self, unit: f64, norms: &[f64]) {
        self.h.iter_mut().zip(norms).for_each(|(h, norm)| *h = *h / unit / norm);
    }

    /// Starts a new row, given its δ without the shift.
    #[inline]
    pub fn add_diagonal(&mut self, delta: f64, shift: f64) {
        debug_assert!(self.is_complete());
        self.delta.push(delta + shift);
        self.hessian_norm = self.hessian_norm.max(delta.abs());
    }

    /// Completes the newest row.
    #[inline]
    pub fn add_coupling(&mut self, gamma: f64) {
        self.gamma.push(gamma);
        self.hessian_norm = self.hessian_norm.max(gamma);
    }

    /// Whether the newest row has its γ.
    pub fn is_complete(&self) -> bool {
        self.gamma.len() == self.delta.len()
    }

    /// Makes room for T to grow to this order, and says whether there was memory.
    pub fn reserve(&mut self, rows: usize) -> bool {
        [&mut self.h, &mut self.gamma, &mut self.delta].into_iter().all(|v| make_room(v, rows))
            && make_room(&mut self.scratch, ARRAYS * rows)
    }

    /// The entry that couples row j to the one above; for row 0, ‖g‖.
    #[inline]
    pub fn coupling(&self, j: usize) -> f64 {
        j.checked_sub(1).map_or(self.gradient_norm, |above| self.gamma[above])
    }

    /// The γ that leads out of the space.
    #[inline]
    pub fn last_coupling(&self) -> f64 {
        self.coupling(self.rows())
    }

    /// The leading `rows` of T, the right-hand side, the place for h, and room to work in.
    fn pose(&mut self, rows: usize) -> (Tridiagonal<'_>, &[f64], &mut [f64], Work<'_>) {
        self.h.resize(rows, 0.0);
        self.scratch.resize(self.scratch.len().max(ARRAYS * rows), 0.0);
        let (b, rest) = self.scratch.split_at_mut(rows);
        let (first, rest) = rest.split_at_mut(rows);
        let (second, x) = rest.split_at_mut(rows);
        b.fill(0.0);
        b[0] = -self.gradient_norm;
        (
            Tridiagonal::new(&self.delta[..rows], &self.gamma),
            b,
            &mut self.h,
            Work { first, second, x },
        )
    }

    /// Sets h to the minimiser. `guess` is a hint at λ, or NaN.
    pub fn solve(&mut self, problem: &TrustProblem, guess: f64) -> Result<TriSolution, Error> {
        self.solve_on(self.rows(), problem, guess)
    }

    /// The residual that the minimiser on the first `rows` had. This overwrites h.
    pub fn residual_on(
        &mut self,
        rows: usize,
        problem: &TrustProblem,
        guess: f64,
    ) -> Result<f64, Error> {
        self.solve_on(rows, problem, guess).map(|_| self.gamma[rows - 1] * self.h[rows - 1].abs())
    }

    fn solve_on(
        &mut self,
        rows: usize,
        problem: &TrustProblem,
        guess: f64,
    ) -> Result<TriSolution, Error> {
        let (matrix, b, h, mut work) = self.pose(rows);
        let TrustProblem { radius, equality, .. } = *problem;
        let problem = secular::TriProblem { matrix, b, radius, equality };
        secular::solve(&problem, guess, h, &mut work, Log::SILENT).map_err(|_| OVERFLOW)
    }

    /// Describes the h that [`Self::solve`] has just found.
    pub fn describe(&self, solution: &TriSolution, problem: &TrustProblem) -> Estimate {
        let on_boundary = solution.kind != TriCase::Interior;
        let norm = if on_boundary { problem.radius } else { self.length() };
        Estimate { objective: solution.objective, on_boundary, ..self.of_h(solution.lambda, norm) }
    }

    fn length(&self) -> f64 {
        let unit = power_of_two(self.h.iter().fold(0.0, |top, h| h.abs().max(top)));
        unit * self.h.iter().map(|h| (h / unit).powi(2)).sum::<f64>().sqrt()
    }

    fn of_h(&self, multiplier: f64, norm: f64) -> Estimate {
        let last = self.rows() - 1;
        let residual = self.gamma.get(last).map_or(f64::NAN, |gamma| gamma * self.h[last].abs());
        Estimate { norm, multiplier, residual, ..Estimate::default() }
    }

    /// Sets h = −‖g‖(T + shift·I)⁻¹e₀, if that matrix is positive definite.
    pub fn solve_shifted(&mut self, shift: f64) -> Option<Estimate> {
        let (matrix, b, h, mut work) = self.pose(self.rows());
        let norm = regularize::solve(matrix, b, shift, h, &mut work)?.norm;
        Some(self.of_h(shift, norm))
    }

    /// The same for a shift whose ratio to ‖h‖ lies between the bounds.
    pub fn find_shift(&mut self, guess: f64, [low, high]: [f64; 2]) -> Option<Estimate> {
        let window = Window { low, aim: 0.5 * low + 0.5 * high, high };
        let (matrix, b, h, mut work) = self.pose(self.rows());
        let (shift, norm) = regularize::find_shift(matrix, b, guess, window, h, &mut work)?;
        Some(self.of_h(shift, norm))
    }

    /// The smallest eigenvalue of T.
    pub fn leftmost(&self) -> f64 {
        leftmost::leftmost(Tridiagonal::new(&self.delta, &self.gamma), Hint::None).value
    }

    /// The minimiser along −M⁻¹g, which is the solution on the first row.
    pub fn cauchy_point(&self, &TrustProblem { radius, equality, .. }: &TrustProblem) -> Estimate {
        let Some(&curvature) = self.delta.first() else { return Estimate::default() };
        let on_boundary = equality || curvature * radius <= self.gradient_norm;
        let norm = if on_boundary { radius } else { self.gradient_norm / curvature };
        Estimate {
            norm,
            linear: -norm * self.gradient_norm,
            objective: norm * (0.5 * curvature * norm - self.gradient_norm),
            multiplier: if on_boundary { self.gradient_norm / radius - curvature } else { 0.0 },
            residual: self.gamma[0] * norm,
            on_boundary,
            ..Estimate::default()
        }
    }
}
