//! Problems as SLEQP poses them: M⁻¹ projects on the null space of A, and g is not projected.

use super::dense::{Matrix, dot, plus, scaled};
use super::ill_conditioned::Family;
use super::problem::Problem;
use super::random::Random;

/// How a caller computes Px = x − Aᵀ(AAᵀ)⁻¹Ax. Each way rounds differently.
#[derive(Clone)]
enum Solver {
    /// (AAᵀ)⁻¹.
    Inverse(Matrix),
    /// The Cholesky factor of AAᵀ.
    Cholesky(Matrix),
    /// The matrix of the KKT system, which is eliminated anew for each x.
    Kkt(Matrix),
}

#[derive(Clone)]
pub struct Projection {
    constraints: Matrix,
    solver: Solver,
}

impl Projection {
    /// With the inverse of AAᵀ, its Cholesky factor or the KKT system, as `way` is 0, 1 or 2.
    /// Fails unless the rows of A are independent.
    pub fn new(constraints: Matrix, way: usize) -> Option<Self> {
        let (a, m, n) = (&constraints.0, constraints.0.len(), constraints.0[0].len());
        let gram = Matrix::from_fn(m, |i, j| dot(&a[i], &a[j]));
        let factor = cholesky(&gram)?;
        let solver = match way {
            0 => {
                let units = Matrix::diagonal(&vec![1.0; m]).0;
                Solver::Inverse(Matrix(units.iter().map(|unit| eliminate(&gram, unit)).collect()))
            }
            1 => Solver::Cholesky(factor),
            _ => Solver::Kkt(Matrix::from_fn(n + m, |i, j| match (i.min(j), i.max(j)) {
                (_, high) if high < n => f64::from(i == j),
                (low, high) if low < n => a[high - n][low],
                _ => 0.0,
            })),
        };
        Some(Self { constraints, solver })
    }

    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        let mut y = self.constraints.apply(x);
        match &self.solver {
            Solver::Inverse(inverse) => y = inverse.apply(&y),
            Solver::Cholesky(Matrix(factor)) => {
                for i in 0..y.len() {
                    y[i] = (y[i] - dot(&factor[i][..i], &y)) / factor[i][i];
                }
                for i in (0..y.len()).rev() {
                    let later: f64 = (i + 1..y.len()).map(|j| factor[j][i] * y[j]).sum();
                    y[i] = (y[i] - later) / factor[i][i];
                }
            }
            Solver::Kkt(matrix) => {
                return eliminate(matrix, &[x, &vec![0.0; y.len()]].concat())[..x.len()].to_vec();
            }
        }
        plus(x, -1.0, &combination(&self.constraints, &y))
    }
}

/// Aᵀy.
fn combination(Matrix(rows): &Matrix, y: &[f64]) -> Vec<f64> {
    rows.iter().zip(y).fold(vec![0.0; rows[0].len()], |sum, (row, y)| plus(&sum, *y, row))
}

fn cholesky(Matrix(matrix): &Matrix) -> Option<Matrix> {
    let mut factor: Vec<Vec<f64>> = Vec::new();
    for (i, entries) in matrix.iter().enumerate() {
        let mut row = Vec::new();
        for (j, above) in factor.iter().enumerate() {
            row.push((entries[j] - dot(&row, above)) / above[j]);
        }
        let pivot = entries[i] - dot(&row, &row);
        (pivot > 1e-8).then(|| row.push(pivot.sqrt()))?;
        factor.push(row);
    }
    Some(Matrix(factor))
}

/// Solves a linear system by LU with partial pivoting.
fn eliminate(Matrix(matrix): &Matrix, right: &[f64]) -> Vec<f64> {
    let n = right.len();
    let mut rows: Vec<_> = matrix.iter().zip(right).map(|(a, b)| [a, &[*b][..]].concat()).collect();
    for k in 0..n {
        let pivot = (k..n).max_by(|&i, &j| rows[i][k].abs().total_cmp(&rows[j][k].abs())).unwrap();
        rows.swap(k, pivot);
        for i in k + 1..n {
            rows[i] = plus(&rows[i], -rows[i][k] / rows[k][k], &rows[k]);
        }
    }
    let mut x = vec![0.0; n];
    for k in (0..n).rev() {
        x[k] = (rows[k][n] - dot(&rows[k][k + 1..n], &x[k + 1..])) / rows[k][k];
    }
    x
}

/// A has small integers, and g = Aᵀy + z with y of order 1 and z between these powers of ten.
fn inexact(low: f64, high: f64, random: &mut Random) -> (Problem, f64) {
    let (n, way) = (random.integer(3, 12), random.integer(0, 2));
    let projection = loop {
        let m = random.integer(1, n - 1);
        let rows = (0..m).map(|_| (0..n).map(|_| random.integer(0, 4) as f64 - 2.0).collect());
        if let Some(projection) = Projection::new(Matrix(rows.collect()), way) {
            break projection;
        }
    };
    let y = random.vector(projection.constraints.0.len(), -1.0, 1.0);
    let z = scaled(random.magnitude(low, high), &random.vector(n, -1.0, 1.0));
    let gradient = plus(&combination(&projection.constraints, &y), 1.0, &z);
    let lowest = if random.integer(0, 3) == 0 { -0.5 } else { 0.05 };
    let values = scaled(random.magnitude(-4.0, 1.0), &random.vector(n, lowest, 1.0));
    let mut hessian = Matrix::diagonal(&values);
    if random.coin() {
        hessian = hessian.congruent(&Matrix::orthogonal(n, random));
    }
    let problem = Problem { projection: Some(projection), ..Problem::new(hessian, gradient) };
    (problem, random.magnitude(-1.0, 2.0))
}

/// By the size of z. In the second family ⟨v,g⟩ is mostly rounding from the start.
pub const INEXACT: [(&str, Family); 3] = [
    ("1e-7 to 1e-2", |random| inexact(-7.0, -2.0, random)),
    ("1e-17 to 1e-7", |random| inexact(-17.0, -7.0, random)),
    ("1e-7 to 1e-2, g projected first", |random| {
        let (problem, radius) = inexact(-7.0, -2.0, random);
        (Problem { gradient: problem.m_inverse(&problem.gradient), ..problem }, radius)
    }),
];

/// Fixes further variables, as active bounds do. Their gradient may dwarf that of the others, but
/// this projection makes no error. The oracle stays that of the free variables.
pub fn with_fixed_variables(free: Problem, random: &mut Random) -> Problem {
    let (n, fixed) = (free.gradient.len(), random.integer(1, 3));
    let size = random.magnitude(-3.0, 3.0);
    let gradient = [free.gradient.clone(), random.vector(fixed, -size, size)].concat();
    let coupling = scaled(free.hessian.0[0][0], &random.vector(n + fixed, -1.0, 1.0));
    let hessian = Matrix::from_fn(n + fixed, |i, j| match i.max(j) < n {
        true => free.hessian.0[i][j],
        false => coupling[i] + coupling[j],
    });
    let units = Matrix::diagonal(&vec![1.0; n + fixed]).0.split_off(n);
    let projection = Projection::new(Matrix(units), 0);
    Problem { hessian, gradient, projection, ..free }
}
