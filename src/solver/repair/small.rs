//! The trust-region problem on a handful of orthonormal vectors, solved in its eigenbasis.
//!
//! Jacobi's method finds small eigenvalues beside huge ones to full relative accuracy, which a
//! reduction to tridiagonal form would not.

use crate::log::Log;
use crate::solver::Error;
use crate::solver::problem::{OVERFLOW, TrustProblem};
use crate::tridiagonal::secular::{self, TriCase};
use crate::tridiagonal::{Tridiagonal, Work};

/// The largest order.
pub const ORDER: usize = 7;
/// Jacobi's method converges quadratically, and needs fewer than half of these sweeps.
const SWEEPS: usize = 30;

pub type Row = [f64; ORDER];

#[derive(Default)]
pub struct SmallProblem {
    pub order: usize,
    /// Symmetric.
    pub hessian: [Row; ORDER],
    pub gradient: Row,
}

pub struct Minimiser {
    pub step: Row,
    pub on_boundary: bool,
    /// The eigenvector of the smallest eigenvalue.
    pub leftmost: Row,
}

impl SmallProblem {
    /// Adds ½·weight·‖c − centre·e₀‖² to the objective.
    pub fn damp(&mut self, weight: f64, centre: f64) {
        (0..self.order).for_each(|i| self.hessian[i][i] += weight);
        self.gradient[0] -= weight * centre;
    }

    pub fn solve(mut self, problem: &TrustProblem) -> Result<Minimiser, Error> {
        let n = self.order;
        let vectors = self.diagonalize();
        let mut values = Row::default();
        let mut b = Row::default();
        for (i, vector) in vectors[..n].iter().enumerate() {
            values[i] = self.hessian[i][i];
            b[i] = -vector[..n].iter().zip(&self.gradient).map(|(v, g)| v * g).sum::<f64>();
        }
        let matrix = Tridiagonal::new(&values[..n], &[0.0; ORDER]);
        let TrustProblem { radius, equality, .. } = *problem;
        let diagonal = secular::TriProblem { matrix, b: &b[..n], radius, equality };
        let [first, second, x] = &mut [Row::default(); 3];
        let mut work = Work { first, second, x };
        let mut h = Row::default();
        let solution = secular::solve(&diagonal, f64::NAN, &mut h, &mut work, Log::SILENT);
        let on_boundary = solution.map_err(|_| OVERFLOW)?.kind != TriCase::Interior;
        let mut step = Row::default();
        for (h, vector) in h.iter().zip(&vectors[..n]) {
            step.iter_mut().zip(vector).for_each(|(step, v)| *step += h * v);
        }
        let least = (0..n).min_by(|&i, &j| values[i].total_cmp(&values[j])).unwrap_or(0);
        Ok(Minimiser { step, on_boundary, leftmost: vectors[least] })
    }

    /// Leaves the eigenvalues on the diagonal, and returns the eigenvectors as rows.
    fn diagonalize(&mut self) -> [Row; ORDER] {
        let a = &mut self.hessian;
        let mut vectors = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
        for _ in 0..SWEEPS {
            let mut rotated = false;
            for (p, q) in (0..self.order).flat_map(|q| (0..q).map(move |p| (p, q))) {
                let [app, aqq, apq] = [a[p][p], a[q][q], a[p][q]];
                if apq.abs() <= 0.25 * f64::EPSILON * app.abs().min(aqq.abs()) {
                    continue;
                }
                rotated = true;
                let cotangent = 0.5 * (aqq - app) / apq;
                // The root is |cotangent| long before its square overflows.
                let root = (1.0 + cotangent * cotangent).sqrt().min(1.0 + cotangent.abs());
                let t = cotangent.signum() / (cotangent.abs() + root);
                let cosine = 1.0 / (1.0 + t * t).sqrt();
                let turn = |x: f64, y: f64| (cosine * (x - t * y), cosine * (t * x + y));
                for rows in [&mut *a, &mut vectors] {
                    let (above, below) = rows.split_at_mut(q);
                    above[p]
                        .iter_mut()
                        .zip(&mut below[0])
                        .for_each(|(x, y)| (*x, *y) = turn(*x, *y));
                }
                a.iter_mut().for_each(|row| (row[p], row[q]) = turn(row[p], row[q]));
                a[p][p] = app - t * apq;
                a[q][q] = aqq + t * apq;
                a[p][q] = 0.0;
                a[q][p] = 0.0;
            }
            if !rotated {
                break;
            }
        }
        vectors
    }
}
