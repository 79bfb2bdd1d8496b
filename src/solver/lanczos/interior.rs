//! The unconstrained minimiser over the Krylov space, which is the iterate of conjugate gradients.
//!
//! With T = LDLᵀ and P = QL⁻ᵀ it is s = Σ ζⱼpⱼ, where pⱼ = qⱼ − lⱼpⱼ₋₁ (the paper's section 3.1
//! read backwards). Each term is final once its row is known, so this step needs no second pass.
//! The Lanczos vectors do not depend on it, so a small pivot harms nothing.

use super::reduced::Reduced;
use crate::solver::arithmetic::{make_room, power_of_two};
use crate::solver::problem::Estimate;

#[derive(Default)]
pub struct Interior {
    /// For column j, the [α, β] of s += α·p, p = −wⱼ + β·p. There is one for each row as long as T
    /// is positive definite.
    turns: Vec<[f64; 2]>,
    /// The α that ends the sum.
    last_step: f64,
    /// s and ζ are in this unit.
    unit: f64,
    /// ζ of the last row, which is also the last entry of h.
    zeta: f64,
    /// The last entry of D.
    pivot: f64,
    objective: f64,
    /// ⟨s,Ms⟩, ⟨s,Mp⟩ and ⟨p,Mp⟩, by the recurrences that hold for an orthogonal basis.
    ss: f64,
    sp: f64,
    pp: f64,
}

impl Interior {
    pub fn reset(&mut self) {
        self.turns.clear();
    }

    /// Makes room for T to grow to this order, and says whether there was memory.
    pub fn reserve(&mut self, rows: usize) -> bool {
        make_room(&mut self.turns, rows)
    }

    /// The order of the largest leading part of T that is positive definite.
    pub fn rows(&self) -> usize {
        self.turns.len()
    }

    pub fn turns(&self) -> &[[f64; 2]] {
        &self.turns
    }

    pub fn last_step(&self) -> f64 {
        self.last_step
    }

    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// The last entry of h, in that unit.
    pub fn last_entry(&self) -> f64 {
        self.zeta
    }

    /// Follows T to its newest row. `norms` are the βⱼ of the columns, and `pivot` is the row's
    /// entry of D, if that is known more exactly than from T.
    #[inline]
    pub fn add_row(&mut self, reduced: &Reduced, norms: &[f64], pivot: Option<f64>) {
        let j = reduced.rows() - 1;
        if j != self.turns.len() {
            return;
        }
        let delta = reduced.delta()[j];
        let gamma = reduced.coupling(j);
        let l = if j == 0 { 0.0 } else { gamma / self.pivot };
        let pivot = pivot.unwrap_or(delta - l * gamma);
        if pivot <= 0.0 {
            return;
        }
        if j == 0 {
            let unit = power_of_two(gamma / pivot);
            let turns = std::mem::take(&mut self.turns);
            *self = Self { turns, unit, zeta: 1.0 / unit, ..Self::default() };
        }
        self.turns.push([self.last_step, -l * norms[j] / norms[j.saturating_sub(1)]]);
        let zeta = -gamma * self.zeta / pivot;
        self.sp *= -l;
        self.pp = 1.0 + l * l * self.pp;
        self.ss += zeta * (2.0 * self.sp + zeta * self.pp);
        self.sp += zeta * self.pp;
        self.objective -= 0.5 * zeta * zeta * pivot;
        self.zeta = zeta;
        self.pivot = pivot;
        self.last_step = -zeta / norms[j];
    }

    /// ‖s‖, if s exists for all `rows`.
    #[inline]
    pub fn norm(&self, rows: usize) -> Option<f64> {
        (self.turns.len() == rows).then(|| self.ss.sqrt() * self.unit)
    }

    /// Describes s, given its norm and the γ that leads out of the space.
    #[inline]
    pub fn describe(&self, norm: f64, gamma: f64) -> Estimate {
        let objective = self.objective * self.unit * self.unit;
        let residual = gamma * (self.zeta.abs() * self.unit);
        Estimate { norm, objective, residual, ..Estimate::default() }
    }
}
