//! A dense matrix that should be symmetric and positive definite, and its factor.

use super::filled;
use crate::solver::{Error, Space};

/// Enough for the right order of magnitude.
const POWER_ITERATIONS: usize = 4;

pub struct Symmetric {
    len: usize,
    entries: Vec<f64>,
    scales: Vec<f64>,
}

/// S·A·S = L·Lᵀ, where the diagonal S makes that of the product 1.
pub struct Factor {
    lower: Symmetric,
    asymmetry: f64,
}

impl Symmetric {
    /// The zero matrix.
    pub fn new(space: &mut impl Space, len: usize) -> Result<Self, Error> {
        let entries = filled(space, len.saturating_mul(len), 0.0)?;
        Ok(Self { len, entries, scales: filled(space, len, 0.0)? })
    }

    pub fn row(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.len..][..self.len]
    }

    pub fn is_finite(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_finite())
    }

    /// `None` if the symmetric part is not positive definite.
    pub fn factorize(mut self) -> Option<Factor> {
        let Self { len, ref mut entries, ref mut scales } = self;
        let mut asymmetry = 0.0_f64;
        for i in 0..len {
            scales[i] = entries[i * len + i].sqrt().recip();
            for j in 0..=i {
                let [below, above] =
                    [i * len + j, j * len + i].map(|at| entries[at] * scales[i] * scales[j]);
                asymmetry = asymmetry.max((below - above).abs() / 2.0);
                let rest =
                    (below + above) / 2.0 - dot(&entries[i * len..][..j], &entries[j * len..]);
                entries[i * len + j] = if j < i {
                    rest / entries[j * len + j]
                } else {
                    (rest > 0.0).then(|| rest.sqrt())?
                };
            }
        }
        Some(Factor { lower: self, asymmetry })
    }
}

impl Factor {
    /// The largest gap between S·A·S and its symmetric part, which shows the errors in A.
    pub fn asymmetry(&self) -> f64 {
        self.asymmetry
    }

    /// Replaces b by A⁻¹b.
    pub fn solve(&self, b: &mut [f64]) {
        let scale = |b: &mut [f64]| b.iter_mut().zip(&self.lower.scales).for_each(|(b, s)| *b *= s);
        scale(b);
        self.solve_scaled(b);
        scale(b);
    }

    /// An estimate of ‖(S·A·S)⁻¹‖.
    pub fn norm_of_inverse(&self, scratch: &mut [f64]) -> f64 {
        (1..).zip(scratch.iter_mut()).for_each(|(k, entry)| *entry = f64::from(k).sqrt().sin());
        let mut norm = 0.0;
        for _ in 0..POWER_ITERATIONS {
            self.solve_scaled(scratch);
            norm = dot(scratch, scratch).sqrt();
            scratch.iter_mut().for_each(|entry| *entry /= norm);
        }
        norm
    }

    fn solve_scaled(&self, b: &mut [f64]) {
        let row = |i: usize| &self.lower.entries[i * self.lower.len..][..=i];
        for i in 0..b.len() {
            b[i] = (b[i] - dot(&b[..i], row(i))) / row(i)[i];
        }
        for i in (0..b.len()).rev() {
            let solved = b[i] / row(i)[i];
            b[i] = solved;
            b[..i].iter_mut().zip(row(i)).for_each(|(b, l)| *b -= solved * l);
        }
    }
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}
