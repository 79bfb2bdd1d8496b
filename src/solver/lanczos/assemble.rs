//! Turns a solution on the Krylov space into the vector s = Qh.
//!
//! T describes s only while the basis is orthogonal. The relation Hs = r − g − λMs holds without
//! that, up to the operator's error, so three dot products give the norm and the objective.

use super::process::{Lanczos, Solution};
use crate::solver::Space;
use crate::solver::operators::{Failure, Operators};
use crate::solver::problem::{Estimate, power_of_two};
use crate::solver::step::{STEP, Step};

/// A second pass is given up when a column's square is off by this factor: the error is then as
/// large as the column, and grows exponentially.
const ASTRAY: f64 = 2.25;

impl<S: Space> Lanczos<S> {
    /// Sets `step`, unless the basis is or gets `lost`.
    pub fn assemble(
        &mut self,
        ops: &mut Operators<S>,
        Solution { estimate, by_recurrence }: Solution,
        step: &mut Step<S>,
    ) -> Result<(), Failure> {
        let rows = self.rows();
        let error = self.step_error(by_recurrence, estimate.norm);
        let last_entry = if by_recurrence {
            self.sum_interior(ops, step)?;
            self.interior.zeta
        } else {
            step.unit = power_of_two(estimate.norm);
            let last_entry = self.projected.h[rows - 1] / step.unit;
            self.sum_columns(ops, step)?;
            last_entry
        };
        if self.lost {
            return Ok(());
        }
        step.vector.derive_primal(ops)?;
        let others = [step.vector.dual(), self.basis.column(0), self.basis.column(rows)];
        let dots = others.map(|other| ops.space.dot(step.vector.primal(), other));
        let [square, along_first, along_last] = ops.sum(dots, STEP)?;

        let (unit, norm) = (step.unit, square.max(0.0).sqrt() * step.unit);
        let linear = along_first * unit * self.basis.gradient_scale;
        let outward = self.outward(last_entry) * unit;
        let twice = linear - estimate.multiplier * norm * norm + outward * along_last * unit;
        // After one step, s is a multiple of the vector that was multiplied.
        let uncertainty = if rows > 1 { error * norm.max(estimate.norm) } else { 0.0 };
        step.estimate = Estimate { norm, linear, objective: 0.5 * twice, uncertainty, ..estimate };
        Ok(())
    }

    /// The residual of Qh is this multiple of the newest column.
    pub fn outward(&self, last_entry: f64) -> f64 {
        let (gamma, norm) = (self.projected.gamma[self.rows() - 1], self.basis.norms[self.rows()]);
        if gamma > 0.0 { gamma / norm * last_entry } else { 0.0 }
    }

    /// ‖Fh‖/‖h‖, where F holds the errors of the products.
    fn step_error(&self, by_recurrence: bool, length: f64) -> f64 {
        if by_recurrence {
            // The interior iterate takes little of a long direction.
            self.product_error()
        } else if self.asymmetry.inexact || self.basis.reorthogonalize {
            // What Gram-Schmidt removes is magnified too.
            self.product_error() * self.coupling.growth()
        } else {
            let h = &self.projected.h[..self.rows()];
            self.asymmetry.unmagnified(self.projected.size) * self.basis.magnification(h, length)
        }
    }

    fn sum_interior(&mut self, ops: &mut Operators<S>, step: &mut Step<S>) -> Result<(), Failure> {
        let (rows, kept) = (self.rows(), self.basis.kept());
        if self.folded < rows.min(kept) {
            self.fold(ops, rows.min(kept))?;
        }
        if self.folded < rows {
            self.second_pass(ops, None)?;
        }
        step.unit = self.interior.unit;
        ops.space.combine(step.vector.dual_mut(), 1.0, &self.iterate[0], 0.0);
        ops.space.combine(step.vector.dual_mut(), self.interior.last_step, &self.iterate[1], 1.0);
        Ok(())
    }

    /// Overwrites h with the columns' weights.
    fn sum_columns(&mut self, ops: &mut Operators<S>, step: &mut Step<S>) -> Result<(), Failure> {
        let (weights, sum) = (&mut self.projected.h, step.vector.dual_mut());
        weights.iter_mut().zip(&self.basis.norms).for_each(|(h, norm)| *h = *h / step.unit / norm);
        let stored = weights.len().min(self.basis.kept());
        ops.space.combine(sum, weights[0], self.basis.column(0), 0.0);
        ops.space.add_all(sum, &weights[1..stored], &self.basis.columns(0..stored)[1..]);
        if stored == weights.len() { Ok(()) } else { self.second_pass(ops, Some(sum)) }
    }

    /// Adds each column that is not kept to `sum`, or else to the interior iterate. With a repeatable
    /// operator this leaves every vector as the first pass did.
    #[inline(never)]
    fn second_pass(
        &mut self,
        ops: &mut Operators<S>,
        mut sum: Option<&mut S::Vector>,
    ) -> Result<(), Failure> {
        let (rows, last_kept) = (self.rows(), self.basis.kept() - 1);
        if self.lost {
            return Ok(());
        }
        self.basis.rewind(ops)?;
        for j in last_kept + 1..=rows {
            let (square, expected) = (self.basis.repeat(ops, j - 1)?, self.basis.squares[j]);
            self.varies |= square != expected;
            self.lost = square > ASTRAY * expected || expected > ASTRAY * square;
            if self.lost || j == rows {
                break;
            } else if let Some(sum) = &mut sum {
                ops.space.add_all(sum, &self.projected.h[j..=j], self.basis.columns(j..j + 1));
            } else if j >= self.folded {
                self.fold(ops, j + 1)?;
            }
        }
        Ok(())
    }
}
