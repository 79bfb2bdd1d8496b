//! Turns a solution on the Krylov space into the vector s = Qh.
//!
//! T describes s only while the basis is orthogonal. The relation Hs = r − g − λMs holds without
//! that, up to the operator's error, so three dot products give the norm and the objective.

use super::{Lanczos, Solution};
use crate::solver::arithmetic::power_of_two;
use crate::solver::operators::Operators;
use crate::solver::problem::{Estimate, Trust};
use crate::solver::step::{PRECONDITIONED_STEP, STEP, ScaledStep};
use crate::solver::{Error, Space};

/// A second pass is given up when a column's square is off by this factor: the error is then as
/// large as the column, and grows exponentially.
const LOST: f64 = 2.25;

impl<S: Space> Lanczos<S> {
    /// Sets `step`, and says how far it can be trusted. A lost step has only the solution's figures.
    pub fn assemble(
        &mut self,
        ops: &mut Operators<S>,
        solution: Solution,
        step: &mut ScaledStep<S>,
    ) -> Result<Trust, Error> {
        step.estimate = solution.estimate;
        let error = self.step_error(&solution);
        let last_entry = if solution.is_iterate {
            self.form_iterate(ops, step)?;
            self.interior.last_entry()
        } else {
            step.unit = power_of_two(solution.estimate.norm);
            let last_entry = self.reduced.last_entry() / step.unit;
            self.form_sum(ops, step)?;
            last_entry
        };
        if self.trust > Trust::Lost {
            step.vector.derive_primal(ops)?;
            step.estimate = self.describe(ops, step, last_entry, error)?;
        }
        Ok(self.trust)
    }

    /// The figures of the vector. `last_entry` is that of h, in the step's unit.
    fn describe(
        &self,
        ops: &mut Operators<S>,
        step: &ScaledStep<S>,
        last_entry: f64,
        error: f64,
    ) -> Result<Estimate, Error> {
        let ScaledStep { vector, unit, estimate } = step;
        let others = [vector.dual(), self.first_column(), self.newest_column()];
        let dots = others.map(|other| ops.space.dot(vector.primal(), other));
        let what = if ops.is_preconditioned() { PRECONDITIONED_STEP } else { STEP };
        let [square, along_first, along_newest] = ops.sum(dots, what)?;

        let norm = square.max(0.0).sqrt() * unit;
        let linear = along_first * unit * self.basis.gradient_unit();
        let outward = self.outward_of(last_entry) * unit;
        let twice = linear - estimate.multiplier * norm * norm + outward * along_newest * unit;
        // After one step, s is a multiple of the vector that was multiplied.
        let uncertainty = if self.rows() > 1 { error * norm.max(estimate.norm) } else { 0.0 };
        // KM has moved the step by its own error.
        let uncertainty = uncertainty + ops.leak().noise * self.reduced.hessian_norm() * norm;
        let hidden = self.column_scale * self.basis.hidden_norm() * (last_entry * unit).abs();
        Ok(Estimate {
            norm,
            linear,
            objective: 0.5 * twice,
            uncertainty,
            hidden: hidden.abs(),
            ..*estimate
        })
    }

    /// The residual of Qh, for the h that T was last solved for, is this multiple of the newest column.
    pub fn outward(&self) -> f64 {
        self.outward_of(self.reduced.last_entry())
    }

    fn outward_of(&self, last_entry: f64) -> f64 {
        let gamma = self.reduced.last_coupling();
        if gamma > 0.0 { gamma / self.basis.norms()[self.rows()] * last_entry } else { 0.0 }
    }

    /// ‖Fh‖/‖h‖, where F holds the errors of the products.
    fn step_error(&self, solution: &Solution) -> f64 {
        let product_error = self.observed().product_error;
        if solution.is_iterate {
            // A long direction magnifies errors, but the iterate takes little of it.
            product_error
        } else if !self.asymmetry.is_rounding() || self.basis.reorthogonalizes() {
            // What Gram-Schmidt removes is magnified too.
            product_error * self.coupling.growth()
        } else {
            self.asymmetry.unmagnified(self.reduced.hessian_norm())
                * self.basis.magnification(self.reduced.h(), solution.estimate.norm)
        }
    }

    fn form_iterate(
        &mut self,
        ops: &mut Operators<S>,
        step: &mut ScaledStep<S>,
    ) -> Result<(), Error> {
        self.iterate.add_stored(ops, &self.basis, &self.interior)?;
        if self.iterate.columns() < self.rows() {
            self.second_pass(ops, None)?;
        }
        step.unit = self.interior.unit();
        self.iterate.write(ops.space, &self.interior, step.vector.dual_mut());
        Ok(())
    }

    /// Sums the columns. This overwrites h with their weights.
    fn form_sum(&mut self, ops: &mut Operators<S>, step: &mut ScaledStep<S>) -> Result<(), Error> {
        self.reduced.divide_h(step.unit, self.basis.norms());
        let weights = self.reduced.h();
        let stored = weights.len().min(self.basis.kept());
        let sum = step.vector.dual_mut();
        ops.space.combine(sum, weights[0], self.basis.column(0), 0.0);
        ops.space.add_all(sum, &weights[1..stored], &self.basis.columns(0..stored)[1..]);
        if stored == weights.len() { Ok(()) } else { self.second_pass(ops, Some(sum)) }
    }

    /// Computes again each column that is not stored, and adds it to `sum`, or else to the iterate. If
    /// the operators repeat their bits, this leaves every vector as the first pass did.
    fn second_pass(
        &mut self,
        ops: &mut Operators<S>,
        mut sum: Option<&mut S::Vector>,
    ) -> Result<(), Error> {
        if self.trust == Trust::Lost {
            return Ok(());
        }
        self.basis.rewind(ops)?;
        for j in self.basis.kept()..=self.rows() {
            let square = self.basis.repeat(ops, j - 1)?;
            if j < self.rows() || self.basis.hidden_norm() == 0.0 {
                self.trust = self.trust.min(agreement(square, self.basis.square(j)));
            }
            if self.trust == Trust::Lost || j == self.rows() {
                break;
            } else if let Some(sum) = &mut sum {
                ops.space.add_all(sum, &self.reduced.h()[j..=j], self.basis.columns(j..j + 1));
            } else if j >= self.iterate.columns() {
                self.iterate.add_columns(ops, &self.basis, &self.interior, j + 1)?;
            }
        }
        Ok(())
    }
}

/// The trust that is left when the two passes give these squares for one column.
#[inline]
fn agreement(second: f64, first: f64) -> Trust {
    if second == first {
        Trust::Predicted
    } else if second > LOST * first || first > LOST * second {
        Trust::Lost
    } else {
        Trust::Doubtful
    }
}
