//! The unconstrained minimiser for H + βM on the Krylov space so far: the paper's section 4.10.

use super::Gltr;
use crate::solver::context::Context;
use crate::solver::lanczos::Solution;
use crate::solver::problem::{Ending, Problem, Trust};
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
        let found = match shift {
            Shift::Given(shift) if self.gradient_norm() == 0.0 => {
                self.clear(cx.ops)?;
                self.step.estimate.multiplier = shift;
                return Ok(());
            }
            Shift::Given(shift) => self.lanczos.solve_shifted(shift),
            Shift::ByRatio { .. } if self.gradient_norm() == 0.0 => None,
            Shift::ByRatio { guess, bounds } => self.lanczos.find_shift(guess, bounds),
        };
        let estimate = found.ok_or(Error::NoRegularization)?;
        self.assemble(cx.ops, Solution::on_t(estimate))?;
        // For H + βM this step is the interior solution in any larger region, and is checked as such.
        let cx = &mut cx.with_problem(Problem {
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
