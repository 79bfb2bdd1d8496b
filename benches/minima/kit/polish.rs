//! Looks for a lower point nearby, by a damped Newton method with the exact, dense Hessian.
//!
//! It reports only values that f has taken. So a flaw here can hide a false success, but cannot
//! invent one.

use super::problem::Problem;
use super::random::Random;

const STEPS: usize = 200;

/// The least value found by descent from u, with each variable kept within its size of u. The search
/// ends once that is below `enough`.
pub fn polish(problem: &mut Problem, u: &[f64], enough: f64) -> f64 {
    let ends = |i: usize| {
        let size = problem.sizes[i];
        (problem.lower[i].max(u[i] - size), problem.upper[i].min(u[i] + size))
    };
    let ranges = (0..u.len()).map(ends).collect();
    let mut descent = Descent { value: problem.tape.value(u), u: u.to_vec(), ranges, problem };
    for _ in 0..STEPS {
        let before = descent.value;
        descent.step();
        let negligible = 1e-13 * before.abs().max(descent.problem.unit);
        if descent.value < enough || before - descent.value <= negligible {
            break;
        }
    }
    descent.value
}

struct Descent<'a> {
    problem: &'a mut Problem,
    ranges: Vec<(f64, f64)>,
    u: Vec<f64>,
    value: f64,
}

impl Descent<'_> {
    fn step(&mut self) {
        let gradient = self.problem.tape.gradient(&self.u).to_vec();
        let diagonal = self.problem.tape.diagonal(&self.u);
        // Each variable's own Newton step, which also puts those on a bound that are close to it.
        let separate = gradient.iter().zip(&diagonal).map(|(g, d)| -g / d.abs());
        let separate: Vec<_> = separate.map(|s| if s.is_finite() { s } else { 0.0 }).collect();
        let is_free = |&i: &usize| {
            let (low, high) = self.ranges[i];
            let room = if gradient[i] > 0.0 { self.u[i] - low } else { high - self.u[i] };
            let is_held = gradient[i] != 0.0 && room <= 1e-6 * separate[i].abs().min(high - low);
            !is_held && diagonal[i].is_finite() && diagonal[i] != 0.0
        };
        let free: Vec<_> = (0..self.u.len()).filter(is_free).collect();
        let scales: Vec<_> = diagonal.iter().map(|d| d.abs().sqrt().recip()).collect();
        let hessian: Vec<_> = free.iter().map(|&i| self.scaled_row(i, &free, &scales)).collect();
        let mut directions = Vec::new();
        let mut dampings = (0..11).map(|k| 1e-15 * 100f64.powi(k));
        if let Some((damping, factor)) = dampings.find_map(|d| Some((d, cholesky(&hessian, d)?))) {
            let spread = |part: Vec<f64>, factor: f64| {
                let mut whole = vec![0.0; gradient.len()];
                free.iter().zip(part).for_each(|(&i, s)| whole[i] = factor * s * scales[i]);
                whole
            };
            let slopes = free.iter().map(|&i| gradient[i] * scales[i]).collect();
            directions.push(spread(solve(&factor, slopes), -1.0));
            if damping > 1e-9 {
                // The step is 0 on a saddle itself. Inverse iteration finds the way down.
                let first = Random::named("saddle").vector(free.len(), -1.0, 1.0);
                let down = (0..100).fold(first, |v, _| normalised(solve(&factor, v)));
                let length = 1e-2 / self.length(&spread(down.clone(), 1.0));
                directions.extend([spread(down.clone(), length), spread(down, -length)]);
            }
        }
        let steepest = gradient.iter().zip(&self.problem.sizes).map(|(g, size)| -g * size * size);
        directions.push(steepest.collect());
        directions.push(separate);
        directions.iter().for_each(|direction| self.search(direction));
    }

    fn scaled_row(&mut self, i: usize, free: &[usize], scales: &[f64]) -> Vec<f64> {
        let mut v = vec![0.0; self.u.len()];
        v[i] = scales[i];
        let row = self.problem.tape.product(&self.u, &v);
        free.iter().map(|&j| row[j] * scales[j]).collect()
    }

    fn length(&self, step: &[f64]) -> f64 {
        step.iter().zip(&self.problem.sizes).map(|(s, size)| s.abs() / size).fold(0.0, f64::max)
    }

    /// Steps are short, so that they do not jump over a ridge into another basin.
    fn search(&mut self, direction: &[f64]) {
        let mut factor = (0.1 / self.length(direction)).min(1.0);
        for _ in 0..25 {
            let moved = self.u.iter().zip(direction).zip(&self.ranges);
            let point: Vec<_> = moved.map(|((u, s), r)| (u + factor * s).clamp(r.0, r.1)).collect();
            let value = self.problem.tape.value(&point);
            if value < self.value {
                (self.u, self.value) = (point, value);
                return;
            }
            factor /= 3.0;
        }
    }
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn normalised(v: Vec<f64>) -> Vec<f64> {
    let norm = inner(&v, &v).sqrt();
    v.iter().map(|entry| entry / norm).collect()
}

/// The rows of the lower factor of the matrix plus `damping`·I, if that is positive definite.
fn cholesky(matrix: &[Vec<f64>], damping: f64) -> Option<Vec<Vec<f64>>> {
    let mut factor: Vec<Vec<f64>> = Vec::new();
    for (i, given) in matrix.iter().enumerate() {
        let mut row = Vec::with_capacity(i + 1);
        for (j, earlier) in factor.iter().enumerate() {
            row.push((given[j] - inner(&row, earlier)) / earlier[j]);
        }
        let pivot = given[i] + damping - inner(&row, &row);
        row.push((pivot > 0.0).then(|| pivot.sqrt())?);
        factor.push(row);
    }
    Some(factor)
}

fn solve(factor: &[Vec<f64>], mut v: Vec<f64>) -> Vec<f64> {
    for (i, row) in factor.iter().enumerate() {
        v[i] = (v[i] - inner(&row[..i], &v)) / row[i];
    }
    for (i, row) in factor.iter().enumerate().rev() {
        v[i] /= row[i];
        (0..i).for_each(|j| v[j] -= row[j] * v[i]);
    }
    v
}
