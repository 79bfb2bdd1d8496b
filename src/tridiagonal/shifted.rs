//! The fused kernel: h = (T+λI)⁻¹b and x = (T+λI)⁻¹h = −∂h/∂λ, in one sweep down and one up.
//!
//! The sweep down waits on a chain of divisions. Carrying the derivatives with respect to λ along
//! fills that wait, and saves the two sweeps of a second solve.

use super::Tridiagonal;
use super::scale::{Scale, max_abs};

/// Scratch arrays, each at least as long as the matrix.
pub struct Work<'a> {
    pub first: &'a mut [f64],
    pub second: &'a mut [f64],
    /// Holds x after [`System::solve`].
    pub x: &'a mut [f64],
}

/// What one solve tells about h(λ) nearby.
#[derive(Clone, Copy)]
pub struct Moments {
    pub hh: f64,
    pub hx: f64,
    pub xx: f64,
    pub bh: f64,
    /// The trace of (T+λI)⁻¹. T+μI is definite for every μ > λ − 1/trace.
    pub trace: f64,
    /// Σ|δⱼ|hⱼ²: the size of T where h lives.
    pub weight: f64,
}

/// T and b in units that bring both near 1.
pub struct System<'a> {
    pub matrix: Tridiagonal<'a>,
    b: &'a [f64],
    /// Takes T and λ to these units.
    pub matrix_scale: Scale,
    /// Takes b to these units.
    pub b_scale: Scale,
}

impl<'a> System<'a> {
    /// `shift_size` maps the largest |bⱼ| to the size that λ may reach. Fails on non-finite data.
    #[inline]
    pub fn new(
        matrix: Tridiagonal<'a>,
        b: &'a [f64],
        shift_size: impl FnOnce(f64) -> f64,
    ) -> Option<Self> {
        let (size, b_size) = (matrix.size(), max_abs(b));
        let matrix_scale = Scale::to_unit(size.max(shift_size(b_size)));
        (size.is_finite() && b_size.is_finite()).then(|| Self {
            matrix: matrix.scaled(matrix_scale),
            b,
            matrix_scale,
            b_scale: Scale::to_unit(b_size),
        })
    }

    /// Takes h and the radius to these units.
    pub fn step_scale(&self) -> Scale {
        self.b_scale.over(self.matrix_scale)
    }

    pub fn b(&self) -> impl Iterator<Item = f64> {
        let unit = self.b_scale.factor();
        self.b.iter().map(move |b| b * unit)
    }

    /// Writes h and x, or fails if T+λI is not positive definite to working precision.
    pub fn solve(&self, lambda: f64, h: &mut [f64], work: &mut Work) -> Option<Moments> {
        let n = self.matrix.order();
        let (diag, off, unit) = (self.matrix.diag, &self.matrix.off[..n - 1], self.matrix.unit);
        let (b, b_unit) = (&self.b[..n], self.b_scale.factor());
        let (h, x) = (&mut h[..n], &mut work.x[..n]);
        let (lower, rate) = (&mut work.first[..n], &mut work.second[..n]);

        // u = d′/d, z = D⁻¹L⁻¹b and ξ = −z′, where ′ is ∂/∂λ.
        let (mut gamma, mut schur, mut u, mut z, mut xi) = (0.0, 0.0, 0.0, 0.0, 0.0);
        let (mut trace, mut bh) = (0.0, 0.0);
        for j in 0..n {
            let pivot = (diag[j] * unit + lambda) - schur;
            if pivot <= 0.0 {
                return None;
            }
            let next = if j < n - 1 { off[j] * unit } else { 0.0 };
            let next_schur = next * next / pivot;
            let inverse = 1.0 / pivot;
            let y = b[j] * b_unit - gamma * z;
            u = (1.0 + schur * u) * inverse;
            z = y * inverse;
            xi = z * u - (gamma * inverse) * xi;
            (trace, bh) = (trace + u, bh + y * z);
            (h[j], x[j], lower[j], rate[j]) = (z, xi, next * inverse, u);
            (gamma, schur) = (next, next_schur);
        }

        let (mut hj, mut xj) = (0.0, 0.0);
        let mut m = Moments { hh: 0.0, hx: 0.0, xx: 0.0, bh, trace, weight: 0.0 };
        for j in (0..n).rev() {
            let carried = lower[j] * hj;
            xj = (x[j] - rate[j] * carried) - lower[j] * xj;
            hj = h[j] - carried;
            (h[j], x[j]) = (hj, xj);
            m.hh += hj * hj;
            m.hx += hj * xj;
            m.xx += xj * xj;
            m.weight += (diag[j] * unit).abs() * (hj * hj);
        }
        (m.xx + m.hh + trace).is_finite().then_some(m)
    }
}
