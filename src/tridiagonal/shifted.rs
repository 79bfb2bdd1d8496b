//! The fused kernel: h = (T+λI)⁻¹b and x = (T+λI)⁻¹h = −∂h/∂λ, in one sweep in and one out. These are
//! the two solves of a Newton step in the paper's section 3.3.
//!
//! Elimination waits on a chain of divisions. So it runs from both ends of T at once, in the two
//! lanes of a [`Pair`], and meets in the middle row. Carrying the derivatives with respect to λ
//! along fills the rest of the wait, and saves the two sweeps of a second solve.

use super::Tridiagonal;
use super::pair::Pair;
use super::scale::{Largest, Scale};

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
    /// The largest magnitude of an entry of T, in the caller's units.
    pub size: f64,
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
        let (size, b_size) = sizes(matrix.diag, matrix.off, b);
        let size = size * matrix.unit;
        let matrix_scale = Scale::to_unit(size.max(shift_size(b_size)));
        (size.is_finite() && b_size.is_finite()).then(|| Self {
            matrix: matrix.scaled(matrix_scale),
            b,
            size,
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
        let (diag, off, b) = (self.matrix.diag, &self.matrix.off[..n - 1], &self.b[..n]);
        let (unit, b_unit) = (Pair::both(self.matrix.unit), Pair::both(self.b_scale.factor()));
        let (h, x) = (&mut h[..n], &mut work.x[..n]);
        let (lower, rate) = (&mut work.first[..n], &mut work.second[..n]);
        let (shift, pairs) = (Pair::both(lambda), (n - 1) / 2);
        // With n even, row 0 goes first on its own. Rows top+k and n−1−k then make pair k.
        let (top, middle) = (n - 1 - 2 * pairs, n - 1 - pairs);

        let mut front = Front::default();
        let mut first = [0.0; 4];
        if top == 1 {
            let alone = |x: f64| Pair([x, 0.0]);
            let diagonal = Pair([diag[0] * unit.0[0] + lambda, f64::INFINITY]);
            first = front
                .eliminate(diagonal, alone(off[0]) * unit, alone(b[0]) * b_unit)?
                .map(|p| p.0[0]);
        }
        for k in 0..pairs {
            let (i, j) = (top + k, n - 1 - k);
            let (diagonal, next) =
                (Pair([diag[i], diag[j]]) * unit + shift, Pair([off[i], off[j - 1]]));
            let row = front.eliminate(diagonal, next * unit, Pair([b[i], b[j]]) * b_unit)?;
            for (array, values) in [&mut *h, x, lower, rate].into_iter().zip(row) {
                [array[i], array[j]] = values.0;
            }
        }

        let delta = diag[middle] * unit.0[0];
        let (mut m, z, xi) = front.meet(delta, lambda, b[middle] * b_unit.0[0])?;
        (h[middle], x[middle]) = (z, xi);
        let mut back = Back { h: Pair::both(z), x: Pair::both(xi), ..Back::default() };
        for k in (0..pairs).rev() {
            let (i, j) = (top + k, n - 1 - k);
            let ends = |array: &[f64]| Pair([array[i], array[j]]);
            let row = [ends(h), ends(x), ends(lower), ends(rate)];
            back.substitute(row, Pair([diag[i], diag[j]]) * unit);
            ([h[i], h[j]], [x[i], x[j]]) = (back.h.0, back.x.0);
        }
        if top == 1 {
            back.substitute(first.map(|x| Pair([x, 0.0])), Pair::both(diag[0]) * unit);
            (h[0], x[0]) = (back.h.0[0], back.x.0[0]);
        }
        (m.hh, m.hx, m.xx) = (m.hh + back.hh.sum(), m.hx + back.hx.sum(), m.xx + back.xx.sum());
        m.weight += back.weight.sum();
        (m.xx + m.hh + m.trace).is_finite().then_some(m)
    }
}

/// The largest magnitudes in T and in b, in one pass.
fn sizes(diag: &[f64], off: &[f64], b: &[f64]) -> (f64, f64) {
    let first = [diag[0], b[0]].map(|x| Largest::default().with(x));
    let rows = diag[1..].iter().zip(off).zip(&b[1..]);
    let [t, b] = rows
        .fold(first, |[t, top], ((&delta, &gamma), &b)| [t.with(delta).with(gamma), top.with(b)]);
    (t.get(), b.get())
}

/// What the rows eliminated so far pass on: u = d′/d, z = D⁻¹L⁻¹b and ξ = −z′, where ′ is ∂/∂λ.
#[derive(Default)]
struct Front {
    gamma: Pair,
    schur: Pair,
    u: Pair,
    z: Pair,
    xi: Pair,
    trace: Pair,
    bh: Pair,
}

impl Front {
    /// Eliminates a row that `next` couples to the one further in. Returns its z, ξ, entry of L, u.
    #[inline(always)]
    fn eliminate(&mut self, diagonal: Pair, next: Pair, b: Pair) -> Option<[Pair; 4]> {
        let one = Pair::both(1.0);
        let pivot = diagonal - self.schur;
        if (pivot.0[0] <= 0.0) | (pivot.0[1] <= 0.0) {
            return None;
        }
        let (schur, inverse) = (next * next / pivot, one / pivot);
        let y = b - self.gamma * self.z;
        let (u, z) = ((one + self.schur * self.u) * inverse, y * inverse);
        let xi = z * u - (self.gamma * inverse) * self.xi;
        *self = Self { gamma: next, schur, u, z, xi, trace: self.trace + u, bh: self.bh + y * z };
        Some([z, xi, next * inverse, u])
    }

    /// Solves the middle row. Returns the moments so far, and its entries of h and x.
    #[inline(always)]
    fn meet(&self, delta: f64, lambda: f64, b: f64) -> Option<(Moments, f64, f64)> {
        let pivot = (delta + lambda) - self.schur.sum();
        let (inverse, y) = (1.0 / pivot, b - (self.gamma * self.z).sum());
        let (u, h) = ((1.0 + (self.schur * self.u).sum()) * inverse, y * inverse);
        let x = h * u - (self.gamma * self.xi).sum() * inverse;
        let (trace, bh, weight) =
            (self.trace.sum() + u, self.bh.sum() + y * h, delta.abs() * h * h);
        (pivot > 0.0).then_some((
            Moments { hh: h * h, hx: h * x, xx: x * x, bh, trace, weight },
            h,
            x,
        ))
    }
}

/// The entries of h and x last found on the way out, and the sums so far.
#[derive(Default)]
struct Back {
    h: Pair,
    x: Pair,
    hh: Pair,
    hx: Pair,
    xx: Pair,
    weight: Pair,
}

impl Back {
    #[inline(always)]
    fn substitute(&mut self, [z, xi, lower, u]: [Pair; 4], delta: Pair) {
        let carried = lower * self.h;
        let (h, x) = (z - carried, (xi - u * carried) - lower * self.x);
        let (hh, hx, xx) = (self.hh + h * h, self.hx + h * x, self.xx + x * x);
        *self = Self { h, x, hh, hx, xx, weight: self.weight + delta.map(f64::abs) * (h * h) };
    }
}
