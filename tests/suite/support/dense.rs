//! Dense linear algebra, and the oracle: the trust-region problem solved in an eigenbasis.

use super::random::Random;

/// A square matrix by rows.
#[derive(Clone)]
pub struct Matrix(pub Vec<Vec<f64>>);

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

pub fn largest(x: &[f64]) -> f64 {
    x.iter().fold(0.0, |top, x| if x.is_nan() || x.abs() > top { x.abs() } else { top })
}

pub fn norm(x: &[f64]) -> f64 {
    let unit = largest(x);
    if unit == 0.0 { 0.0 } else { unit * x.iter().map(|x| (x / unit).powi(2)).sum::<f64>().sqrt() }
}

pub fn scaled(a: f64, x: &[f64]) -> Vec<f64> {
    x.iter().map(|x| a * x).collect()
}

/// x + a·y.
pub fn plus(x: &[f64], a: f64, y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x + a * y).collect()
}

impl Matrix {
    pub fn from_fn(n: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self((0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect())
    }

    pub fn diagonal(values: &[f64]) -> Self {
        Self::from_fn(values.len(), |i, j| if i == j { values[i] } else { 0.0 })
    }

    pub fn tridiagonal(diag: &[f64], off: &[f64]) -> Self {
        Self::from_fn(diag.len(), |i, j| match i.abs_diff(j) {
            0 => diag[i],
            1 => off[i.min(j)],
            _ => 0.0,
        })
    }

    pub fn orthogonal(n: usize, random: &mut Random) -> Self {
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for _ in 0..n {
            let start = random.vector(n, -1.0, 1.0);
            let row = rows.iter().chain(&rows).fold(start, |x, q| plus(&x, -dot(&x, q), q));
            rows.push(scaled(1.0 / norm(&row), &row));
        }
        Self(rows)
    }

    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        self.0.iter().map(|row| dot(row, x)).collect()
    }

    /// B·self·Bᵀ, exactly symmetric. B may have fewer rows than columns.
    pub fn congruent(&self, b: &Self) -> Self {
        let images: Vec<_> = b.0.iter().map(|row| self.apply(row)).collect();
        Self::from_fn(b.0.len(), |i, j| dot(&b.0[i.min(j)], &images[i.max(j)]))
    }

    /// The eigenvalues, and the eigenvectors as rows, by Jacobi's method.
    pub fn eigen(&self) -> (Vec<f64>, Self) {
        let (n, mut a) = (self.0.len(), self.0.clone());
        let mut vectors = Self::diagonal(&vec![1.0; n]).0;
        for _ in 0..60 {
            let mut rotated = false;
            for (p, q) in (0..n).flat_map(|q| (0..q).map(move |p| (p, q))) {
                let (app, aqq, apq) = (a[p][p], a[q][q], a[p][q]);
                if apq.abs() <= 1e-18 * app.abs().sqrt() * aqq.abs().sqrt() {
                    continue;
                }
                rotated = true;
                let cotangent = (aqq - app) / (2.0 * apq);
                let t = cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0));
                let c = 1.0 / t.hypot(1.0);
                let turn = |x: f64, y: f64| (c * (x - t * y), c * (t * x + y));
                for k in 0..n {
                    (a[p][k], a[q][k]) = turn(a[p][k], a[q][k]);
                    (vectors[p][k], vectors[q][k]) = turn(vectors[p][k], vectors[q][k]);
                }
                for row in &mut a {
                    (row[p], row[q]) = turn(row[p], row[q]);
                }
                (a[p][p], a[q][q], a[p][q], a[q][p]) = (app - t * apq, aqq + t * apq, 0.0, 0.0);
            }
            if !rotated {
                break;
            }
        }
        ((0..n).map(|i| a[i][i]).collect(), Self(vectors))
    }
}

/// min ½sᵀHs + gᵀs in H's eigenbasis.
#[derive(Clone)]
pub struct Oracle {
    pub values: Vec<f64>,
    pub gradient: Vec<f64>,
}

impl Oracle {
    pub fn new(hessian: &Matrix, gradient: &[f64]) -> Self {
        let (values, vectors) = hessian.eigen();
        Self { values, gradient: vectors.apply(gradient) }
    }

    pub fn leftmost(&self) -> f64 {
        self.values.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// The global minimum and its multiplier. The minimum is the dual's maximum, which bisection
    /// on the distance from the pole finds in the hard case too.
    pub fn minimum(&self, radius: f64, equality: bool) -> (f64, f64) {
        let leftmost = self.leftmost();
        let step = |gap: f64| -> Vec<f64> {
            let entry =
                |(g, v): (&f64, &f64)| if *g == 0.0 { 0.0 } else { g / (v - leftmost + gap) };
            self.gradient.iter().zip(&self.values).map(entry).collect()
        };
        let floor = if equality { 0.0 } else { leftmost.max(0.0) };
        let (mut low, mut high) = (floor.to_bits(), f64::MAX.to_bits());
        while low < high {
            let middle = low + (high - low) / 2;
            let inside = norm(&step(f64::from_bits(middle))) <= radius;
            (low, high) = if inside { (low, middle) } else { (middle + 1, high) };
        }
        let gap = f64::from_bits(high);
        let lambda = gap - leftmost;
        (-0.5 * (dot(&self.gradient, &step(gap)) + lambda * radius * radius), lambda)
    }
}
