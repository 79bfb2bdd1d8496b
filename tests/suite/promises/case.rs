//! A sparse problem with known eigenvectors, whose true figures are taken in extended precision.

use crate::support::dense::{Matrix, Oracle, dot, norm, plus, scaled};
use crate::support::random::Random;

/// Rows of (column, entry).
#[derive(Clone, Default)]
pub struct Sparse(pub Vec<Vec<(usize, f64)>>);

/// Σ xy, as accurate as if summed with twice the digits (Ogita, Rump and Oishi), in two parts.
fn exact_dot(terms: impl Iterator<Item = (f64, f64)>) -> [f64; 2] {
    terms.fold([0.0; 2], |[sum, error], (x, y)| {
        let (product, next) = (x * y, sum + x * y);
        let added = next - sum;
        [next, error + x.mul_add(y, -product) + ((sum - (next - added)) + (product - added))]
    })
}

impl Sparse {
    /// Adds a diagonal block.
    fn append(&mut self, block: &Matrix) {
        let first = self.0.len();
        let row = |row: &Vec<f64>| (first..).zip(row.clone()).filter(|(_, a)| *a != 0.0).collect();
        self.0.extend(block.0.iter().map(row));
    }

    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        self.0.iter().map(|row| row.iter().map(|&(j, a)| a * x[j]).sum()).collect()
    }

    /// |self|·|x|.
    pub fn magnitudes(&self, x: &[f64]) -> Vec<f64> {
        self.0.iter().map(|row| row.iter().map(|&(j, a)| (a * x[j]).abs()).sum()).collect()
    }

    fn exact_rows<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = [f64; 2]> + 'a {
        self.0.iter().map(|row| exact_dot(row.iter().map(|&(j, a)| (a, x[j]))))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Metric {
    Identity,
    /// Powers of two, which keep a graded matrix as it is.
    Diagonal,
    Dense,
}

#[derive(Clone, Default)]
pub struct Case {
    pub hessian: Sparse,
    pub gradient: Vec<f64>,
    pub radius: f64,
    metric: Sparse,
    pub inverse: Sparse,
    pub preconditioned: bool,
    /// The M-orthonormal eigenvectors as columns, their eigenvalues, and g in that basis.
    vectors: Sparse,
    values: Vec<f64>,
    coordinates: Vec<f64>,
}

pub fn diagonal(values: &[f64], gradient: &[f64], radius: f64) -> Case {
    let mut case = Case::default();
    for (value, slope) in values.iter().zip(gradient) {
        case.append(&Matrix::diagonal(&[*value]), &[*slope], Metric::Identity, &mut Random(0));
    }
    case.radius = radius;
    case
}

impl Case {
    pub fn new(hessian: &Matrix, gradient: &[f64], radius: f64) -> Self {
        let mut case = Self { radius, ..Self::default() };
        case.append(hessian, gradient, Metric::Identity, &mut Random(0));
        case
    }

    /// Adds independent variables, changed so that their metric is of the given kind.
    pub fn append(
        &mut self,
        hessian: &Matrix,
        gradient: &[f64],
        kind: Metric,
        random: &mut Random,
    ) {
        let n = gradient.len();
        let root = |_| match kind {
            Metric::Identity => 1.0,
            Metric::Diagonal => 2f64.powi(random.integer(0, 12) as i32 - 6),
            Metric::Dense => random.uniform(0.5, 2.0),
        };
        let roots: Vec<_> = (0..n).map(root).collect();
        let basis = (kind == Metric::Dense).then(|| Matrix::orthogonal(n, random));
        let [root, metric, inverse_root, inverse] = [1, 2, -1, -2].map(|k| {
            let power = Matrix::diagonal(&roots.iter().map(|r| r.powi(k)).collect::<Vec<_>>());
            basis.as_ref().map_or(power.clone(), |basis| power.congruent(basis))
        });
        let (values, vectors) = hessian.eigen();
        let columns: Vec<_> = vectors.0.iter().map(|vector| inverse_root.apply(vector)).collect();
        self.vectors.append(&Matrix::from_fn(n, |i, j| columns[j][i]));
        self.values.extend(values);
        self.coordinates.extend(vectors.apply(gradient));
        self.hessian.append(&hessian.congruent(&root));
        self.gradient.extend(root.apply(gradient));
        self.metric.append(&metric);
        self.inverse.append(&inverse);
        self.preconditioned |= kind != Metric::Identity;
    }

    /// The largest eigenvalue in size, in the metric M.
    pub fn hessian_norm(&self) -> f64 {
        self.values.iter().fold(0.0, |norm, value| value.abs().max(norm))
    }

    pub fn objective(&self, s: &[f64]) -> f64 {
        let rows = self.hessian.exact_rows(s).zip(s).zip(&self.gradient);
        let terms =
            rows.flat_map(|(([high, low], &s), &g)| [(0.5 * high, s), (0.5 * low, s), (g, s)]);
        exact_dot(terms).iter().sum()
    }

    pub fn length(&self, s: &[f64]) -> f64 {
        dot(s, &self.metric.apply(s)).sqrt()
    }

    /// The norm of M⁻¹.
    pub fn dual_norm(&self, r: &[f64]) -> f64 {
        dot(r, &self.inverse.apply(r)).sqrt()
    }

    pub fn residual(&self, s: &[f64], lambda: f64) -> f64 {
        let rows = self.hessian.exact_rows(s).zip(&self.gradient);
        let slope: Vec<_> = rows.map(|([high, low], g)| (high + g) + low).collect();
        self.dual_norm(&plus(&slope, lambda, &self.metric.apply(s)))
    }

    pub fn cauchy_point(&self) -> Vec<f64> {
        let slope = self.dual_norm(&self.gradient);
        let direction = scaled(-1.0 / slope, &self.inverse.apply(&self.gradient));
        let image: Vec<_> = self.hessian.exact_rows(&direction).map(|[a, b]| a + b).collect();
        let curvature = dot(&direction, &image);
        let inside = curvature * self.radius > slope;
        scaled(if inside { slope / curvature } else { self.radius }, &direction)
    }

    /// A global minimiser, from the eigendecomposition.
    pub fn minimiser(&self) -> Vec<f64> {
        let oracle = Oracle { values: self.values.clone(), gradient: self.coordinates.clone() };
        let (lambda, leftmost) = (oracle.minimum(self.radius, false).1, oracle.leftmost());
        let entry = |(g, v): (&f64, &f64)| if v + lambda > 0.0 { -g / (v + lambda) } else { 0.0 };
        let mut h: Vec<_> = self.coordinates.iter().zip(&self.values).map(entry).collect();
        if leftmost <= 0.0 || lambda > 0.0 {
            // Near the pole λ does not determine this entry, but the radius does.
            let first = self.values.iter().position(|&value| value == leftmost).unwrap();
            h[first] = 0.0;
            let room = (self.radius.powi(2) - norm(&h).powi(2)).max(0.0);
            h[first] = room.sqrt().copysign(-self.coordinates[first]);
        }
        self.vectors.apply(&scaled((self.radius / norm(&h)).min(1.0), &h))
    }
}
