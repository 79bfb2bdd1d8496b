//! The unconstrained minimiser over the Krylov space, which is the iterate of conjugate gradients.
//!
//! With T = LDLᵀ and P = QL⁻ᵀ it is s = Σ ζⱼpⱼ, where pⱼ = qⱼ − lⱼpⱼ₋₁ (the paper's section 3.1
//! read backwards). Each term is final once its row is known, so this step needs no second pass.
//! The Lanczos vectors do not depend on it, so a small pivot harms nothing.

use super::projected::Projected;
use crate::solver::problem::{Estimate, power_of_two};

#[derive(Default)]
pub struct Interior {
    /// For column j, the [α, β] of s += α·p, p = −wⱼ + β·p. There is one for each row as long as T
    /// is positive definite.
    pub turns: Vec<[f64; 2]>,
    /// The α that ends the sum.
    pub last_step: f64,
    /// s and ζ are in this unit.
    pub unit: f64,
    /// ζ of the last row, which is also the last entry of h.
    pub zeta: f64,
    pivot: f64,
    objective: f64,
    /// ⟨s,Ms⟩, ⟨s,Mp⟩ and ⟨p,Mp⟩, by the recurrences that hold for an orthogonal basis.
    ss: f64,
    sp: f64,
    pp: f64,
}

impl Interior {
    /// Follows T to its newest row. `norms` are the βⱼ of the columns, and `pivot` is the row's
    /// entry of D, if that is known more exactly than from T.
    #[inline]
    pub fn add_row(&mut self, projected: &Projected, norms: &[f64], pivot: Option<f64>) {
        let j = projected.rows() - 1;
        if j != self.turns.len() {
            return;
        }
        let (delta, gamma) = (projected.delta[j], projected.coupling(j));
        let l = if j == 0 { 0.0 } else { gamma / self.pivot };
        let pivot = pivot.unwrap_or(delta - l * gamma);
        if pivot <= 0.0 {
            return;
        }
        if j == 0 {
            self.unit = power_of_two(gamma / pivot);
            (self.zeta, self.objective, self.last_step) = (1.0 / self.unit, 0.0, 0.0);
            (self.ss, self.sp, self.pp) = (0.0, 0.0, 0.0);
        }
        self.turns.push([self.last_step, -l * norms[j] / norms[j.saturating_sub(1)]]);
        let zeta = -gamma * self.zeta / pivot;
        (self.sp, self.pp) = (-l * self.sp, 1.0 + l * l * self.pp);
        self.ss += zeta * (2.0 * self.sp + zeta * self.pp);
        self.sp += zeta * self.pp;
        self.objective -= 0.5 * zeta * zeta * pivot;
        (self.zeta, self.pivot, self.last_step) = (zeta, pivot, -zeta / norms[j]);
    }

    /// ‖s‖, if s exists for all `rows`.
    #[inline]
    pub fn norm(&self, rows: usize) -> Option<f64> {
        (self.turns.len() == rows).then(|| self.ss.sqrt() * self.unit)
    }

    /// Describes s, given its norm and the γ that leads out of the space.
    #[inline]
    pub fn describe(&self, norm: f64, gamma: f64) -> Estimate {
        let (objective, residual) =
            (self.objective * self.unit * self.unit, gamma * (self.zeta.abs() * self.unit));
        Estimate { norm, objective, residual, ..Estimate::default() }
    }
}
