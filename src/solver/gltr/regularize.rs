//! The unconstrained minimiser for H + βM on the Krylov space so far: the paper's section 4.10.

use super::Gltr;
use crate::solver::context::Context;
use crate::solver::lanczos::Solution;
use crate::solver::problem::{Ending, Estimate, Trust, TrustProblem};
use crate::solver::repair::Repair;
use crate::solver::{Error, Space};

/// How β is chosen.
#[derive(Clone, Copy)]
pub enum Shift {
    Given(f64),
    /// So that β/‖s‖ lies between the bounds. A guess that does is kept.
    ByRatio {
        guess: f64,
        bounds: [f64; 2],
    },
}

impl<S: Space> Gltr<S> {
    /// Sets the step, and reports β as its multiplier. The context's radius plays no part.
    pub fn regularize(
        &mut self,
        cx: &mut Context<S>,
        repair: &mut Repair<S>,
        shift: Shift,
    ) -> Result<(), Error> {
        match shift {
            _ if self.gradient_norm() > 0.0 => {}
            Shift::Given(shift) => {
                self.clear(cx.ops)?;
                self.step.estimate.multiplier = shift;
                return Ok(());
            }
            Shift::ByRatio { .. } => return Err(Error::NoRegularization),
        }
        let mut found = self.solve_on_t(shift);
        if self.may_have_false_pole(shift, found) {
            let rows = self.iterations();
            self.restart(cx.ops, cx.options, self.lanczos.kept())?;
            self.lanczos.take_three_term_steps(cx, rows)?;
            found = self.solve_on_t(shift);
        }
        let estimate = found.ok_or(Error::NoRegularization)?;
        self.assemble(cx.ops, Solution::on_t(estimate))?;
        // For H + βM this step is the interior solution in any larger region, and is checked as such.
        let cx = &mut cx.with_problem(TrustProblem {
            radius: 2.0 * estimate.norm,
            equality: false,
            shift: estimate.multiplier,
            ..cx.problem
        });
        if self.trust == Trust::Lost || self.is_in_doubt(cx) {
            self.measure_regularized(cx, repair)?;
        }
        Ok(())
    }

    fn solve_on_t(&mut self, shift: Shift) -> Option<Estimate> {
        match shift {
            Shift::Given(shift) => self.lanczos.solve_shifted(shift),
            Shift::ByRatio { guess, bounds } => self.lanczos.find_shift(guess, bounds),
        }
    }

    /// Whether the answer may rest on an eigenvalue that T has only from the errors of coupled steps.
    /// Such steps keep the eigenvalues of a definite T.
    fn may_have_false_pole(&self, shift: Shift, found: Option<Estimate>) -> bool {
        let leftmost = self.leftmost();
        let distance = match (shift, found) {
            (_, Some(estimate)) => leftmost + estimate.multiplier,
            (Shift::Given(shift), None) => leftmost + shift,
            (Shift::ByRatio { .. }, None) => 0.0,
        };
        leftmost < 0.0 && distance.abs() < self.lanczos.coupling_error()
    }

    /// Measures or rebuilds the step for the shifted H, and takes the shift out of its figures.
    fn measure_regularized(
        &mut self,
        cx: &mut Context<S>,
        repair: &mut Repair<S>,
    ) -> Result<(), Error> {
        self.step.estimate.multiplier = 0.0;
        if self.trust == Trust::Lost {
            // A regularised problem never iterates further, just like an interrupted one.
            self.rebuild(cx, repair, Ending::IterationLimit)?;
        } else {
            self.measure(cx, repair)?;
        }
        let s = &mut self.step.estimate;
        s.objective -= 0.5 * cx.problem.shift * s.norm * s.norm;
        s.residual += s.multiplier * s.norm;
        s.multiplier = cx.problem.shift;
        s.on_boundary = false;
        Ok(())
    }
}
