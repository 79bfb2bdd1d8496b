//! Whether the residual has reached its goal, decided in O(1) a step.
//!
//! The residual is γₖ|hₖ₋₁|, as in the paper's 4.8. Solving for h costs O(k), so a ladder bounds its
//! last entry instead, and h is found only when the bounds leave the decision open.

use super::interior::Interior;
use super::projected::Projected;
use crate::solver::operators::Failure;
use crate::solver::problem::{Ending, Estimate, Problem};
use crate::tridiagonal::ladder::{self, Bounds, Ladder};

/// Each step pays for this many rows of exact solves. Where noise keeps moving λ off the ladder,
/// that holds the time per step flat, and delays the end by at most 1/32 of the steps.
const ROWS_PER_STEP: usize = 32;
/// Enough for an exact solve in each of the first 128 steps, with what those pay.
const FIRST_ROWS: usize = 4096;
/// `early_stop` ends a solve after this many steps without a rise in the residual, as trlib 0.4 does.
const WINDOW: usize = 10;

/// What is known about the solution on the rows so far.
enum Known {
    /// It is the iterate of conjugate gradients, with this norm.
    Interior(f64),
    /// It is in `Projected::h`. The second number is the rounding error of λ.
    Exact(Estimate, f64),
    Bounded(Bounds),
    Nothing,
}

pub struct Monitor {
    problem: Problem,
    early_stop: bool,
    /// An interior solve ignores a floor below this. The search needs no step, and its recurrence
    /// shows T's definiteness as long as the errors are small beside the least eigenvalue.
    pub harmless: f64,
    known: Known,
    ladder: Option<[f64; ladder::SIZE]>,
    /// A hint at λ, or NaN.
    guess: f64,
    /// Rows of exact solves that have been paid for.
    credit: usize,
    /// Bounds on the residual of the step before, and whether that was interior.
    previous: Option<([f64; 2], bool)>,
    last_rise: usize,
}

impl Monitor {
    /// Starts on the rows that there are, if any.
    pub fn new(problem: &Problem, early_stop: bool, guess: f64, rows: usize) -> Self {
        Self {
            problem: *problem,
            early_stop,
            harmless: 0.0,
            known: Known::Nothing,
            ladder: None,
            guess,
            credit: FIRST_ROWS + ROWS_PER_STEP * rows,
            previous: None,
            last_rise: rows,
        }
    }

    /// Follows T to its newest row, whose γ need not be known yet.
    #[inline]
    pub fn add_row(
        &mut self,
        projected: &mut Projected,
        interior: &Interior,
    ) -> Result<(), Failure> {
        let (j, Problem { radius, equality, .. }) = (projected.rows() - 1, self.problem);
        self.credit = self.credit.saturating_add(ROWS_PER_STEP);
        if let Some(norm) = interior.norm(j + 1).filter(|&norm| norm < radius && !equality) {
            self.known = Known::Interior(norm);
            return Ok(());
        }
        let bounds = self.ladder.as_mut().and_then(|store| {
            let mut ladder = Ladder(store);
            ladder.push(projected.delta[j], projected.coupling(j));
            ladder.bounds()
        });
        self.known = bounds.map_or(Known::Nothing, Known::Bounded);
        if matches!(self.known, Known::Nothing) {
            self.solve_if_paid_for(projected)?;
        }
        Ok(())
    }

    pub fn is_interior(&self) -> bool {
        matches!(self.known, Known::Interior(_))
    }

    fn solve_if_paid_for(&mut self, projected: &mut Projected) -> Result<(), Failure> {
        let Some(rest) = self.credit.checked_sub(projected.rows()) else { return Ok(()) };
        self.credit = rest;
        self.solve(projected)
    }

    #[inline(never)]
    fn solve(&mut self, projected: &mut Projected) -> Result<(), Failure> {
        if let Some(mut store) = self.ladder.take() {
            self.guess = Ladder(&mut store).estimate();
        }
        let solution = projected.solve(&self.problem, self.guess)?;
        self.guess = solution.lambda;
        self.known = Known::Exact(projected.describe(&solution, &self.problem), solution.noise);
        Ok(())
    }

    /// The solution on the rows so far. Unless it [is interior](Self::is_interior), h is set too.
    #[inline(never)]
    pub fn solution(
        &mut self,
        projected: &mut Projected,
        interior: &Interior,
    ) -> Result<Estimate, Failure> {
        if matches!(self.known, Known::Bounded(_) | Known::Nothing) {
            self.solve(projected)?;
        }
        let gamma = projected.coupling(projected.rows());
        let residual = self.residual_bounds(projected, interior, gamma)[0];
        Ok(match self.known {
            Known::Interior(norm) => interior.describe(norm, gamma),
            Known::Exact(estimate, _) => Estimate { residual, ..estimate },
            _ => Estimate::default(),
        })
    }

    #[inline]
    fn residual_bounds(&self, projected: &Projected, interior: &Interior, gamma: f64) -> [f64; 2] {
        let reach = gamma * self.problem.radius;
        match &self.known {
            Known::Interior(norm) => [interior.describe(*norm, gamma).residual; 2],
            Known::Exact(..) => [gamma * projected.h[projected.rows() - 1].abs(); 2],
            Known::Bounded(bounds) => [reach * bounds.low, reach * bounds.high],
            Known::Nothing => [0.0, reach],
        }
    }

    /// The residual at which to stop. Below `noise`·‖s‖ its recurrence means nothing.
    #[inline]
    fn goal(&self, noise: f64) -> f64 {
        let (norm, on_boundary) = match self.known {
            Known::Interior(norm) => (norm, false),
            Known::Exact(Estimate { norm, on_boundary, .. }, _) => (norm, on_boundary),
            _ => (self.problem.radius, true),
        };
        let floor = if on_boundary || noise * norm >= self.harmless { noise * norm } else { 0.0 };
        self.problem.tolerance(on_boundary).max(floor)
    }

    /// Whether this step goes on, unless the γ to come is less than half the one before.
    pub fn expects_to_go_on(&self, projected: &Projected, interior: &Interior, noise: f64) -> bool {
        let (rows, gamma) = (projected.rows(), projected.gamma.last().copied().unwrap_or(0.0));
        !self.may_stop_early(rows)
            && self.residual_bounds(projected, interior, 0.5 * gamma)[0] > self.goal(noise)
    }

    /// The stopping tests, once the newest row has its γ.
    #[inline]
    pub fn judge(
        &mut self,
        projected: &mut Projected,
        interior: &Interior,
        noise: f64,
    ) -> Result<Option<Ending>, Failure> {
        let gamma = projected.coupling(projected.rows());
        let mut bounds = self.residual_bounds(projected, interior, gamma);
        if matches!(self.known, Known::Bounded(_))
            && (bounds[0]..bounds[1]).contains(&self.goal(noise))
        {
            self.solve_if_paid_for(projected)?;
            bounds = self.residual_bounds(projected, interior, gamma);
        }
        if bounds[1] <= self.goal(noise) {
            return Ok(Some(Ending::Finished));
        } else if self.may_stop_early(projected.rows()) {
            return Ok(Some(Ending::EarlyStop));
        } else if let Known::Exact(Estimate { multiplier, .. }, lambda_noise) = self.known {
            self.build_ladder(projected, multiplier, (bounds[0], lambda_noise));
        }
        Ok(None)
    }

    #[inline]
    fn may_stop_early(&self, rows: usize) -> bool {
        self.early_stop && !self.is_interior() && rows > WINDOW + self.last_rise.max(1)
    }

    /// Notes whether the residual has risen. Leaving the interior does not count as a rise.
    pub fn follow_trend(
        &mut self,
        projected: &mut Projected,
        interior: &Interior,
    ) -> Result<(), Failure> {
        let gamma = projected.coupling(projected.rows());
        let (j, mut bounds) =
            (projected.rows() - 1, self.residual_bounds(projected, interior, gamma));
        // At a fixed shift the residual changes by γ/d, and λ's growth only lowers it.
        let fell = matches!(&self.known, Known::Bounded(bounds) if gamma * bounds.inverse <= 1.0);
        let comparable = self.previous.filter(|&(_, was)| !fell && was == self.is_interior());
        if let Some(([low, mut high], _)) = comparable {
            if bounds[0] <= high && low < bounds[1] && self.credit >= 2 * (j + 1) {
                if low < high {
                    self.credit -= j;
                    high = projected.residual_on(j, &self.problem, self.guess)?;
                }
                self.solve_if_paid_for(projected)?;
                bounds = self.residual_bounds(projected, interior, gamma);
            }
            if bounds[0] > high {
                self.last_rise = j;
            }
        }
        self.previous = Some((bounds, self.is_interior()));
        Ok(())
    }

    #[inline(never)]
    fn build_ladder(&mut self, projected: &Projected, lambda: f64, (residual, noise): (f64, f64)) {
        let (radius, floor) = (self.problem.radius, self.problem.least_multiplier());
        let shifts = ladder::rungs(lambda, residual / radius, noise).map(|shift| shift.max(floor));
        let mut store = ladder::empty(shifts);
        let (mut ladder, mut coupling) = (Ladder(&mut store), projected.slope / radius);
        for (&delta, &gamma) in projected.delta.iter().zip(&projected.gamma) {
            ladder.push(delta, coupling);
            coupling = gamma;
        }
        self.ladder = Some(store);
    }
}
