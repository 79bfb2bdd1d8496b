//! Seeded problems on which rounding decides what a Krylov method sees, each with a radius.

use super::dense::{Matrix, dot, plus, scaled};
use super::problem::Problem;
use super::random::Random;

pub type Family = fn(&mut Random) -> (Problem, f64);

fn signed(random: &mut Random, low: f64, high: f64) -> f64 {
    random.sign() * random.magnitude(low, high)
}

/// A diagonal H with exact zeros, and entries up to 10¹⁰.
pub fn linear_beside_stiff(random: &mut Random) -> (Problem, f64) {
    let n = random.integer(2, 12);
    let (zeros, top) = (random.integer(1, n / 2), random.uniform(2.0, 10.0));
    let bottom = if random.coin() { 0.0 } else { top - 1.0 };
    let entry = |j| if j < zeros { 0.0 } else { random.magnitude(bottom, top) };
    let values: Vec<_> = (0..n).map(entry).collect();
    let (size, spread) = (random.uniform(-6.0, 2.0), [0.0, 1.0, 4.0][random.integer(0, 2)]);
    let gradient = (0..n).map(|_| signed(random, size - spread, size)).collect();
    (Problem::new(Matrix::diagonal(&values), gradient), random.magnitude(-2.0, 3.0))
}

/// g is in the range of a singular H, but for a share of 10⁻¹⁶ to 10⁻².
fn almost_in_range(hessian: Matrix, random: &mut Random) -> (Problem, f64) {
    let (n, size) = (hessian.0.len(), random.magnitude(-6.0, 1.0));
    let image = hessian.apply(&random.vector(n, -1.0, 1.0));
    let gradient = plus(&image, random.magnitude(-16.0, -2.0), &random.vector(n, -1.0, 1.0));
    (Problem::new(hessian, scaled(size, &gradient)), random.magnitude(-2.0, 4.0))
}

fn rank_deficient(random: &mut Random) -> (Problem, f64) {
    let n = random.integer(2, 20);
    let (rank, size) = (random.integer(1, n - 1), random.magnitude(-1.0, 3.0));
    let b: Vec<_> = (0..n).map(|_| random.vector(rank, -size, size)).collect();
    almost_in_range(Matrix::from_fn(n, |i, j| dot(&b[i], &b[j])), random)
}

fn laplacian(random: &mut Random) -> (Problem, f64) {
    let (n, spread) = (random.integer(3, 24), [0.0, 3.0][random.integer(0, 1)]);
    let mut rows = vec![vec![0.0; n]; n];
    for edge in 1..n + random.integer(0, n) {
        let i = if edge < n { edge } else { random.integer(1, n - 1) };
        let (j, weight) = (random.integer(0, i - 1), random.magnitude(0.0, spread));
        for (a, b) in [(i, j), (j, i)] {
            rows[a][a] += weight;
            rows[a][b] -= weight;
        }
    }
    almost_in_range(Matrix(rows), random)
}

/// A well-conditioned problem in variables whose units differ by up to 10⁸.
fn badly_scaled(random: &mut Random) -> (Problem, f64) {
    let (n, spread) = (random.integer(2, 14), random.uniform(1.0, 4.0));
    let lowest = if random.coin() { 0.1 } else { -2.0 };
    let hessian =
        Matrix::diagonal(&random.vector(n, lowest, 10.0)).congruent(&Matrix::orthogonal(n, random));
    let units: Vec<_> = (0..n).map(|_| random.magnitude(-spread, spread)).collect();
    let size = random.magnitude(-6.0, 1.0);
    let gradient = units.iter().map(|unit| unit * random.uniform(-size, size)).collect();
    let hessian = hessian.congruent(&Matrix::diagonal(&units));
    (Problem::new(hessian, gradient), random.magnitude(-2.0, 4.0))
}

/// Repeated integer eigenvalues, and a tiny g that misses some of them.
pub fn tiny_gradient(random: &mut Random) -> (Problem, f64) {
    let (n, lowest) = (random.integer(2, 16), random.integer(0, 4) as f64 - 3.0);
    let values: Vec<_> = (0..n).map(|_| lowest + random.integer(0, 6) as f64).collect();
    let size = random.magnitude(-12.0, -3.0);
    let entry = |j| size * random.integer(usize::from(j == 0), 2) as f64;
    let (hessian, gradient) = (Matrix::diagonal(&values), (0..n).map(entry).collect::<Vec<_>>());
    let problem = if random.coin() {
        Problem::rotated(&hessian, &gradient, random)
    } else {
        Problem::new(hessian, gradient)
    };
    (problem, random.magnitude(-2.0, 2.0))
}

fn near_hard(random: &mut Random) -> (Problem, f64) {
    let n = random.integer(2, 24);
    let (mut values, mut gradient) = (random.vector(n, -1.0, 10.0), random.vector(n, -1.0, 1.0));
    (values[0], gradient[0]) = (-1.0 - random.magnitude(-3.0, 0.5), signed(random, -16.0, -3.0));
    (Problem::rotated(&Matrix::diagonal(&values), &gradient, random), random.magnitude(-1.0, 3.0))
}

/// Eigenvalues of both signs from 10⁻¹² up.
fn crowded_at_zero(random: &mut Random) -> (Problem, f64) {
    let (n, bottom) = (random.integer(3, 20), random.uniform(-12.0, -3.0));
    let mut values: Vec<_> = (0..n).map(|_| signed(random, bottom, bottom / 3.0)).collect();
    values[..random.integer(1, n / 2)].fill_with(|| random.magnitude(-1.0, 2.0));
    let size = random.magnitude(-8.0, 0.0);
    let gradient = random.vector(n, -size, size);
    (Problem::rotated(&Matrix::diagonal(&values), &gradient, random), random.magnitude(-2.0, 4.0))
}

pub const ALL: [(&str, Family); 7] = [
    ("linear variables beside stiff ones", linear_beside_stiff),
    ("rank-deficient BBᵀ", rank_deficient),
    ("graph Laplacians", laplacian),
    ("badly scaled variables", badly_scaled),
    ("tiny gradients, repeated eigenvalues", tiny_gradient),
    ("rotated near-hard cases", near_hard),
    ("eigenvalues crowded around zero", crowded_at_zero),
];
