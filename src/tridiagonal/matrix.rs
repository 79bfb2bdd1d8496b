//! The matrix, and its plain LDLᵀ factorisation.

use super::scale::{Scale, larger, max_abs};
use std::iter::once;

/// A symmetric tridiagonal matrix of order at least 1, with every entry multiplied by `unit`.
#[derive(Clone, Copy)]
pub struct Tridiagonal<'a> {
    pub(super) diag: &'a [f64],
    pub(super) off: &'a [f64],
    pub(super) unit: f64,
}

impl<'a> Tridiagonal<'a> {
    /// Entries of `off` beyond the matrix are ignored.
    pub fn new(diag: &'a [f64], off: &'a [f64]) -> Self {
        Self { diag, off: &off[..diag.len() - 1], unit: 1.0 }
    }

    pub fn order(&self) -> usize {
        self.diag.len()
    }

    pub fn diagonal(&self) -> &'a [f64] {
        self.diag
    }

    pub fn off_diagonal(&self) -> &'a [f64] {
        self.off
    }

    /// The largest magnitude of an entry; not finite if an entry is not.
    pub fn size(&self) -> f64 {
        f64::from_bits(max_abs(self.diag).to_bits().max(max_abs(self.off).to_bits())) * self.unit
    }

    pub(super) fn scaled(&self, scale: Scale) -> Self {
        Self { unit: self.unit * scale.factor(), ..*self }
    }

    /// Each row's diagonal entry, and the entry that couples it to the row above.
    pub(super) fn rows(&self) -> impl Iterator<Item = (f64, f64)> {
        let above = once(&0.0).chain(self.off);
        self.diag.iter().zip(above).map(|(delta, gamma)| (delta * self.unit, gamma * self.unit))
    }

    /// A lower bound on the eigenvalues, by Gershgorin's discs, and an upper bound on the smallest.
    pub(super) fn leftmost_bounds(&self) -> (f64, f64) {
        let below = self.off.iter().map(|gamma| gamma * self.unit).chain(once(0.0));
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        for ((delta, above), below) in self.rows().zip(below) {
            low = larger(above.abs() + below.abs() - delta, low);
            high = larger(-delta, high);
        }
        (-low, -high)
    }

    /// The orders at which the leading submatrices get one more eigenvalue below θ.
    pub fn orders_below(&self, theta: f64) -> impl Iterator<Item = usize> {
        let mut pivot = 1.0;
        self.rows().zip(1..).filter_map(move |((delta, gamma), order)| {
            pivot = (delta - theta) - gamma * (gamma / pivot);
            (pivot < 0.0).then_some(order)
        })
    }

    /// Each row's pivot, and its entry of L, in T+λI = LDLᵀ.
    pub fn factor_rows(&self, lambda: f64) -> impl Iterator<Item = (f64, f64)> {
        let mut pivot = 0.0;
        self.rows().map(move |(delta, gamma)| {
            // A zero pivot would turn all later ones into NaN.
            let lower = if pivot == 0.0 { 0.0 } else { gamma / pivot };
            pivot = (delta + lambda) - gamma * lower;
            (pivot, lower)
        })
    }

    /// Writes D and the subdiagonal of L, and says whether every pivot is positive.
    pub fn factor(&self, lambda: f64, pivots: &mut [f64], lower: &mut [f64]) -> bool {
        for (j, row) in self.factor_rows(lambda).enumerate() {
            pivots[j] = row.0;
            if j > 0 {
                lower[j - 1] = row.1;
            }
        }
        pivots[..self.order()].iter().all(|&pivot| pivot > 0.0)
    }

    /// Overwrites x with (LDLᵀ)⁻¹x.
    pub fn substitute(&self, pivots: &[f64], lower: &[f64], x: &mut [f64]) {
        let last = self.order() - 1;
        for j in 0..last {
            x[j + 1] -= lower[j] * x[j];
        }
        x[last] /= pivots[last];
        for j in (0..last).rev() {
            x[j] = x[j] / pivots[j] - lower[j] * x[j + 1];
        }
    }
}
