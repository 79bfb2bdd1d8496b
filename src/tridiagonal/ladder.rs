//! Bounds on the solution for a matrix that grows by one row at a time, in O(1) a row.
//!
//! With b a multiple of e₁, the last entry of h(μ) at a fixed shift μ is a product over the rows,
//! and ‖h(μ)‖² is a sum over them. A ladder carries both for a few shifts, its rungs. A rung with
//! ‖h(μ)‖ ≤ Δ lies at or above the multiplier λ, any other lies below it. The last entry shrinks as
//! the shift grows, so the two rungs around λ bound the last entry of the solution.

use super::Tridiagonal;
use std::array::from_fn;

pub const RUNGS: usize = 4;
/// The number of `f64` in a ladder.
pub const SIZE: usize = 6 * RUNGS;
/// Entries below this share of the radius are dropped, as their squares would be subnormal.
const NEGLIGIBLE: f64 = 1e-140;

type Lanes = [f64; RUNGS];

/// Each field has one lane for each rung. Lengths are in units of the radius.
#[derive(Clone, Copy)]
pub struct Ladder {
    shift: Lanes,
    /// 1/d of the last row.
    inverse: Lanes,
    /// d′/d of the last row.
    rate: Lanes,
    /// The trace of (T+μI)⁻¹.
    trace: Lanes,
    /// The magnitude of h's last entry; NaN once T+μI is indefinite.
    last: Lanes,
    /// ‖h‖²; NaN likewise.
    length: Lanes,
}

/// What the rungs around λ tell.
pub struct Bounds {
    /// The lowest rung at or above λ.
    pub rung: usize,
    pub shift: f64,
    /// Bounds on the magnitude of the solution's last entry, in units of the radius.
    pub low: f64,
    pub high: f64,
}

impl Ladder {
    /// A ladder with ascending shifts, for b = pull·Δ·e₁.
    pub fn new(matrix: Tridiagonal, pull: f64, shift: Lanes) -> Self {
        let zero = [0.0; RUNGS];
        let last = [1.0; RUNGS];
        let mut ladder = Self { shift, inverse: zero, rate: zero, trace: zero, last, length: zero };
        // With these start values the first row sees b as a coupling to a row above it.
        ladder.push(matrix.diag[0], pull);
        for (&delta, &gamma) in matrix.diag[1..].iter().zip(matrix.off) {
            ladder.push(delta, gamma);
        }
        ladder
    }

    /// Adds a row with diagonal δ, coupled to the one above by γ ≥ 0.
    #[inline(always)]
    pub fn push(&mut self, delta: f64, gamma: f64) {
        for k in 0..RUNGS {
            let schur = gamma * (gamma * self.inverse[k]);
            let pivot = (delta + self.shift[k]) - schur;
            let inverse = 1.0 / pivot;
            let rate = (1.0 + schur * self.rate[k]) * inverse;
            let y = if self.last[k] < NEGLIGIBLE { 0.0 } else { gamma * self.last[k] };
            let last = if pivot > 0.0 { y * inverse } else { f64::NAN };
            // ‖h‖² = −∂(bᵀh)/∂μ, and this row adds y·last to bᵀh.
            self.length[k] += y * last * (2.0 * self.trace[k] + rate);
            self.trace[k] += rate;
            (self.inverse[k], self.rate[k], self.last[k]) = (inverse, rate, last);
        }
    }

    /// Fails if λ has passed the top rung.
    #[inline(always)]
    pub fn bounds(&self) -> Option<Bounds> {
        let rung = self.length.iter().position(|&length| length <= 1.0)?;
        let below = self.last[rung.saturating_sub(1)];
        let high = if below <= 1.0 { below } else { 1.0 };
        Some(Bounds { rung, shift: self.shift[rung], low: self.last[rung], high })
    }

    /// An estimate of λ, from 1/‖h‖ being nearly linear in the shift; NaN if there is none.
    pub fn estimate(&self) -> f64 {
        let rung = self.bounds().map_or(RUNGS - 1, |bounds| bounds.rung);
        if rung == 0 {
            return self.shift[0];
        }
        let secant = |left: usize, right: usize| {
            let [a, b] = [left, right].map(|k| 1.0 / self.length[k].sqrt());
            self.shift[left] + (1.0 - a) / (b - a) * (self.shift[right] - self.shift[left])
        };
        let estimate = secant(rung - 1, rung);
        if estimate.is_finite() { estimate } else { self.shift[rung] }
    }

    #[inline(always)]
    pub fn load(store: &[f64; SIZE]) -> Self {
        let [shift, inverse, rate, trace, last, length] =
            from_fn(|field| from_fn(|k| store[field * RUNGS + k]));
        Self { shift, inverse, rate, trace, last, length }
    }

    #[inline(always)]
    pub fn save(&self, store: &mut [f64; SIZE]) {
        let fields = [self.shift, self.inverse, self.rate, self.trace, self.last, self.length];
        store.copy_from_slice(fields.as_flattened());
    }
}
