//! The true figures of a step in plain units, and a global minimiser from an eigendecomposition.

use super::problem::{Arithmetic, Problem, apply, combination};
use crate::dense::{Matrix, Oracle, dot, norm, plus, scaled};

/// The share of a vector that the solver may leave outside the null space of the constraints.
pub const LEAK: f64 = 1e-12;

/// The solver samples the errors of single precision, and a small problem can hide them from its few
/// samples. About one script in 3,000 then misses the floor, and this bounds by how much.
const UNLUCKY: f64 = 1e4;

pub struct Truth {
    pub problem: Problem,
    /// A basis of the null space that is orthonormal in the norm of the region, and the rows that
    /// give a step's coordinates in it.
    basis: Vec<Vec<f64>>,
    duals: Vec<Vec<f64>>,
    /// H's eigenvectors in those coordinates, and the problem in theirs.
    vectors: Matrix,
    oracle: Oracle,
}

/// Σ xy, as accurate as if summed with twice the digits (Ogita, Rump and Oishi), in two parts.
fn exact_dot<'a>(terms: impl Iterator<Item = (&'a f64, &'a f64)>) -> [f64; 2] {
    terms.fold([0.0; 2], |[sum, error], (&x, &y)| {
        let (product, next) = (x * y, sum + x * y);
        let added = next - sum;
        [next, error + x.mul_add(y, -product) + ((sum - (next - added)) + (product - added))]
    })
}

/// |rows|·|x|.
fn magnitudes(rows: &[Vec<f64>], x: &[f64]) -> Vec<f64> {
    rows.iter().map(|row| row.iter().zip(x).map(|(a, x)| (a * x).abs()).sum()).collect()
}

impl Truth {
    pub fn new(problem: &Problem) -> Self {
        let n = problem.gradient.len();
        let identity = Matrix::diagonal(&vec![1.0; n]).0;
        let null = problem.constraints.as_ref().map_or(&identity, |constraints| &constraints.null);
        // With ZᵀM⁻¹Z = VΛVᵀ, the columns of ZV√Λ are orthonormal in the norm of the region.
        let inverse = Matrix(problem.inverse.clone().unwrap_or(identity.clone()));
        let (values, vectors) = inverse.congruent(&Matrix(null.clone())).eigen();
        let [basis, duals] = [0.5, -0.5].map(|power| -> Vec<_> {
            let columns = vectors.0.iter().zip(&values);
            columns.map(|(v, value)| scaled(value.powf(power), &combination(null, v, n))).collect()
        });
        let reduced = Matrix(problem.hessian.clone()).congruent(&Matrix(basis.clone()));
        let (values, vectors) = reduced.eigen();
        let oracle = Oracle { values, gradient: vectors.apply(&apply(&basis, &problem.gradient)) };
        Self { problem: problem.clone(), basis, duals, vectors, oracle }
    }

    /// The dimension of the null space.
    pub fn freedom(&self) -> usize {
        self.basis.len()
    }

    /// The smallest eigenvalue of H relative to M, and the largest in size.
    pub fn leftmost(&self) -> f64 {
        self.oracle.leftmost()
    }

    pub fn hessian_norm(&self) -> f64 {
        crate::dense::largest(&self.oracle.values)
    }

    pub fn gradient_norm(&self) -> f64 {
        norm(&self.oracle.gradient)
    }

    /// Whether g is zero on the null space, as far as its rounding lets anyone tell.
    pub fn is_stationary(&self) -> bool {
        self.gradient_norm() <= self.floor(&vec![0.0; self.problem.gradient.len()])
    }

    pub fn length(&self, s: &[f64]) -> f64 {
        norm(&apply(&self.duals, s))
    }

    /// ‖As‖.
    pub fn violation(&self, s: &[f64]) -> f64 {
        self.problem.constraints.as_ref().map_or(0.0, |a| norm(&apply(&a.rows, s)))
    }

    /// Hs, each entry in two parts.
    fn product<'a>(&'a self, s: &'a [f64]) -> impl Iterator<Item = [f64; 2]> {
        self.problem.hessian.iter().map(move |row| exact_dot(row.iter().zip(s)))
    }

    pub fn objective(&self, s: &[f64]) -> f64 {
        let rows = self.product(s).zip(&self.problem.gradient);
        let terms: Vec<_> = rows.map(|([high, low], &g)| [0.5 * high, 0.5 * low, g]).collect();
        let pairs = terms.iter().zip(s).flat_map(|(terms, s)| terms.iter().map(move |x| (x, s)));
        exact_dot(pairs).iter().sum()
    }

    pub fn residual(&self, s: &[f64], multiplier: f64) -> f64 {
        let rows = self.product(s).zip(&self.problem.gradient);
        let slope: Vec<_> = rows.map(|([high, low], g)| (high + g) + low).collect();
        norm(&plus(&apply(&self.basis, &slope), multiplier, &apply(&self.duals, s)))
    }

    /// The documented floor ε‖|H||s|‖, with the rounding of g and the leak of a projection.
    pub fn floor(&self, s: &[f64]) -> f64 {
        let Problem { hessian, gradient, constraints, arithmetic, .. } = &self.problem;
        let epsilon = match arithmetic {
            Arithmetic::Double | Arithmetic::Varying => f64::EPSILON,
            Arithmetic::Single => UNLUCKY * f64::from(f32::EPSILON),
            Arithmetic::Difference => f64::EPSILON.sqrt(),
        };
        let terms = magnitudes(hessian, s);
        let mut floor = epsilon * norm(&magnitudes(&self.basis, &terms));
        floor += f64::EPSILON * norm(&magnitudes(&self.basis, gradient));
        if constraints.as_ref().is_some_and(|constraints| !constraints.is_mask) {
            let size = norm(gradient) + norm(&hessian.concat()) * norm(s);
            floor += LEAK * size * norm(&self.basis.concat());
        }
        floor
    }

    /// What the floor leaves of the objective at s.
    pub fn blur(&self, s: &[f64]) -> f64 {
        self.floor(s) * self.length(s)
    }

    /// The step with these coordinates along the eigenvectors.
    fn step(&self, h: &[f64]) -> Vec<f64> {
        let coordinates = combination(&self.vectors.0, h, self.freedom());
        combination(&self.basis, &coordinates, self.problem.gradient.len())
    }

    pub fn cauchy_point(&self, radius: f64) -> Vec<f64> {
        let n = self.problem.gradient.len();
        let gradient = apply(&self.basis, &self.problem.gradient);
        let slope = norm(&gradient);
        if slope == 0.0 {
            return vec![0.0; n];
        }
        let direction = combination(&self.basis, &scaled(-1.0 / slope, &gradient), n);
        let image: Vec<_> = self.product(&direction).map(|[high, low]| high + low).collect();
        let curvature = dot(&direction, &image);
        scaled(if curvature * radius > slope { slope / curvature } else { radius }, &direction)
    }

    /// A global minimiser. It is feasible, so an error in it can only make the judge milder.
    pub fn minimiser(&self, radius: f64, equality: bool) -> Vec<f64> {
        let Oracle { values, gradient } = &self.oracle;
        let (multiplier, leftmost) = (self.oracle.minimum(radius, equality).1, self.leftmost());
        let entry =
            |(g, v): (&f64, &f64)| if v + multiplier > 0.0 { -g / (v + multiplier) } else { 0.0 };
        let mut h: Vec<_> = gradient.iter().zip(values).map(entry).collect();
        if equality || leftmost <= 0.0 || multiplier > 0.0 {
            // Near the pole λ does not determine this entry, but the radius does.
            let first = values.iter().position(|&value| value == leftmost).unwrap();
            h[first] = 0.0;
            let room = (radius.powi(2) - norm(&h).powi(2)).max(0.0);
            h[first] = room.sqrt().copysign(-gradient[first]);
        }
        self.step(&scaled((radius / norm(&h)).min(1.0), &h))
    }
}
