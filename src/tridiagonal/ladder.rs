//! Bounds on the solution for a matrix that grows by one row at a time, in O(1) a row. They are not
//! in the paper; docs/method.md derives them.
//!
//! With b a multiple of e₁, the last entry of h(μ) at a fixed shift μ is a product over the rows,
//! and ‖h(μ)‖² is a sum over them. A ladder carries both for a few shifts, its rungs. A rung with
//! ‖h(μ)‖ ≤ Δ lies at or above the multiplier λ, any other lies below it. The last entry shrinks as
//! the shift grows, so the two rungs around λ bound the last entry of the solution.

use super::pair::Pair;

pub const RUNGS: usize = 4;
/// The number of `f64` in a ladder.
pub const SIZE: usize = 6 * RUNGS;
/// Entries below this share of the radius are dropped, as their squares would be subnormal.
const NEGLIGIBLE: f64 = 1e-140;

// Where each field starts; it has one entry for each rung. Lengths are in units of the radius.
const SHIFT: usize = 0;
/// 1/d of the last row.
const INVERSE: usize = RUNGS;
/// d′/d of the last row.
const RATE: usize = 2 * RUNGS;
/// The trace of (T+μI)⁻¹.
const TRACE: usize = 3 * RUNGS;
/// The magnitude of h's last entry; NaN once T+μI is indefinite.
const LAST: usize = 4 * RUNGS;
/// ‖h‖²; NaN likewise.
const LENGTH: usize = 5 * RUNGS;

/// A ladder in storage that the caller keeps.
pub struct Ladder<'a>(pub &'a mut [f64; SIZE]);

/// What the rungs around λ tell.
pub struct EntryBounds {
    /// The lowest rung at or above λ.
    pub shift: f64,
    /// Bounds on the magnitude of the solution's last entry, in units of the radius.
    pub low: f64,
    pub high: f64,
    /// An upper bound on 1/d of the last row at λ, or NaN.
    pub inverse: f64,
}

/// Shifts around a λ with this rounding error. `height` is residual/Δ: the step solves a problem
/// whose H differs by that much, so λ seldom grows by more. They change the cost, never a decision.
pub fn rungs(lambda: f64, height: f64, noise: f64) -> [f64; RUNGS] {
    // The nearest rung stays four rounding errors away.
    let height = height.max(4096.0 * noise);
    [-1.0 / 1024.0, 1.0 / 64.0, 1.0 / 8.0, 1.0].map(|rung| lambda + rung * height)
}

/// A ladder with ascending shifts and no rows. To its first row, |b₀|/Δ is the coupling.
pub fn empty(shifts: [f64; RUNGS]) -> [f64; SIZE] {
    let mut store = [0.0; SIZE];
    store[SHIFT..][..RUNGS].copy_from_slice(&shifts);
    store[LAST..][..RUNGS].fill(1.0);
    store
}

impl Ladder<'_> {
    /// Adds a row with diagonal δ, coupled to the one above by γ ≥ 0.
    #[inline(always)]
    pub fn push(&mut self, delta: f64, gamma: f64) {
        let (one, delta, gamma) = (Pair::both(1.0), Pair::both(delta), Pair::both(gamma));
        for k in [0, 2] {
            let get = |field: usize| Pair([self.0[field + k], self.0[field + k + 1]]);
            let schur = gamma * (gamma * get(INVERSE));
            let pivot = (delta + get(SHIFT)) - schur;
            let inverse = one / pivot.map(|d| if d > 0.0 { d } else { f64::NAN });
            let rate = (one + schur * get(RATE)) * inverse;
            let y = gamma * get(LAST).map(|h| if h < NEGLIGIBLE { 0.0 } else { h });
            let (last, trace) = (y * inverse, get(TRACE) + rate);
            // ‖h‖² = −∂(bᵀh)/∂μ, and this row adds y·last to bᵀh.
            let length = get(LENGTH) + y * last * (get(TRACE) + trace);
            let fields =
                [(INVERSE, inverse), (RATE, rate), (TRACE, trace), (LAST, last), (LENGTH, length)];
            for (field, value) in fields {
                [self.0[field + k], self.0[field + k + 1]] = value.0;
            }
        }
    }

    /// The lowest rung at or above λ.
    #[inline(always)]
    fn rung(&self) -> Option<usize> {
        self.0[LENGTH..].iter().position(|&length| length <= 1.0)
    }

    /// Fails if λ has passed the top rung.
    #[inline(always)]
    pub fn bounds(&self) -> Option<EntryBounds> {
        let rung = self.rung()?;
        let (high, inverse) = match rung.checked_sub(1) {
            Some(k) if self.0[LAST + k] <= 1.0 => (self.0[LAST + k], self.0[INVERSE + k]),
            _ => (1.0, f64::NAN),
        };
        Some(EntryBounds { shift: self.0[SHIFT + rung], low: self.0[LAST + rung], high, inverse })
    }

    /// An estimate of λ, from 1/‖h‖ being nearly linear in the shift.
    pub fn estimate(&self) -> f64 {
        let upper = self.rung().unwrap_or(RUNGS - 1);
        let point = |k: usize| (self.0[SHIFT + k], 1.0 / self.0[LENGTH + k].sqrt());
        let ((left, a), (right, b)) = (point(upper.saturating_sub(1)), point(upper));
        let estimate = left + (1.0 - a) / (b - a) * (right - left);
        if estimate.is_finite() { estimate } else { right }
    }
}
