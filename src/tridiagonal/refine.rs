//! One step of iterative refinement: Newton's method on (T+λI)h = b and ‖h‖ = Δ together, with the
//! residual in twice the working precision. This is what the `refine` argument asks for.

use super::secular::{TriCase, TriProblem, TriSolution};
use super::{EPS, Work};

/// Improves h and λ, or leaves them if the step does not lower the residual.
pub fn refine(problem: TriProblem, solution: &mut TriSolution, h: &mut [f64], work: &mut Work) {
    let (TriProblem { matrix, radius, .. }, n) = (problem, problem.matrix.order());
    let (pivots, lower, step) = (&mut *work.first, &mut *work.second, &mut work.x[..n]);
    let (h, mut lambda) = (&mut h[..n], solution.lambda);
    if matches!(solution.kind, TriCase::Hard(_)) || !matrix.factor(lambda, pivots, lower) {
        return;
    }
    let before = squared_residual(problem, lambda, h);
    step.iter_mut().enumerate().for_each(|(j, r)| *r = residual(problem, lambda, h, j));
    if solution.kind == TriCase::Boundary {
        // With u = L⁻¹h and w = L⁻¹r, the sums are hᵀ(T+λI)⁻¹r and hᵀ(T+λI)⁻¹h.
        let (mut u, mut w, mut pull, mut slope) = (0.0, 0.0, 0.0, 0.0);
        for j in 0..n {
            let l = if j > 0 { lower[j - 1] } else { 0.0 };
            (u, w) = (h[j] - l * u, step[j] - l * w);
            (pull, slope) = (pull + u * w / pivots[j], slope + u * u / pivots[j]);
        }
        let excess = exact_dot(h.iter().map(|&h| (h, h)).chain([(radius, -radius)]));
        let change = (pull + 0.5 * excess) / slope;
        step.iter_mut().zip(&*h).for_each(|(r, h)| *r -= change * h);
        lambda += change;
    }
    matrix.substitute(pivots, lower, step);
    // The step's square is the error that it leaves in ‖h‖².
    let is_short = step.iter().map(|x| (x / radius).powi(2)).sum::<f64>() <= EPS;
    step.iter_mut().zip(&*h).for_each(|(x, h)| *x += h);
    let allowed = problem.equality || lambda >= 0.0;
    if is_short && allowed && squared_residual(problem, lambda, step) < before {
        h.copy_from_slice(step);
        solution.lambda = lambda;
    }
}

/// Entry j of b − (T+λI)h.
fn residual(TriProblem { matrix, b, .. }: TriProblem, lambda: f64, h: &[f64], j: usize) -> f64 {
    let above = j.checked_sub(1).map(|i| (matrix.off[i], h[i]));
    let below = matrix.off.get(j).map(|&gamma| (gamma, h[j + 1]));
    let terms = [(b[j], -1.0), (matrix.diag[j], h[j]), (lambda, h[j])];
    -exact_dot(terms.into_iter().chain(above).chain(below))
}

fn squared_residual(problem: TriProblem, lambda: f64, h: &[f64]) -> f64 {
    (0..h.len()).map(|j| residual(problem, lambda, h, j).powi(2)).sum()
}

/// A sum of products that carries the rounding error of each operation along.
fn exact_dot(terms: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (sum, error) = terms.fold((0.0, 0.0), |(sum, error): (f64, f64), (x, y)| {
        let (product, total) = (x * y, sum + x * y);
        let added = total - sum;
        (total, error + x.mul_add(y, -product) + ((sum - (total - added)) + (product - added)))
    });
    sum + error
}
