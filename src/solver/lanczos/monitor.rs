//! Whether the residual has reached its goal, decided in O(1) a step.
//!
//! The residual is γₖ|hₖ₋₁|, as in the paper's 4.8. Solving for h costs O(k). So a *ladder*, which
//! factorises T at a few fixed shifts around λ, bounds the last entry of h instead, and h is found
//! only when the bounds leave the decision open.

use super::interior::Interior;
use super::reduced::Reduced;
use crate::solver::Error;
use crate::solver::problem::{Ending, Estimate, TrustProblem};
use crate::tridiagonal::ladder::{self, EntryBounds, Ladder};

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
    /// It is in the h that T was last solved for.
    Exact {
        estimate: Estimate,
        multiplier_error: f64,
    },
    /// The ladder has bounds on its last entry.
    Bounded(EntryBounds),
    Nothing,
}

pub struct ResidualMonitor {
    problem: TrustProblem,
    early_stop: bool,
    /// An interior solve goes on past a floor below this.
    ignored_floor: f64,
    known: Known,
    ladder: Option<[f64; ladder::SIZE]>,
    /// A hint at λ, or NaN.
    guess: f64,
    /// Rows of exact solves that have been paid for.
    credit: usize,
    /// Bounds on the residual of the step before, and whether that was interior.
    previous: Option<([f64; 2], bool)>,
    /// The last row at which the residual rose.
    last_rise: usize,
}

impl ResidualMonitor {
    /// Starts on the rows that there are, if any.
    pub fn new(problem: &TrustProblem, early_stop: bool, guess: f64, rows: usize) -> Self {
        Self {
            problem: *problem,
            early_stop,
            ignored_floor: 0.0,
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
    pub fn add_row(&mut self, reduced: &mut Reduced, interior: &Interior) -> Result<(), Error> {
        let j = reduced.rows() - 1;
        let TrustProblem { radius, equality, .. } = self.problem;
        self.credit = self.credit.saturating_add(ROWS_PER_STEP);
        if let Some(norm) = interior.norm(j + 1).filter(|&norm| norm < radius && !equality) {
            self.known = Known::Interior(norm);
            return Ok(());
        }
        let bounds = self.ladder.as_mut().and_then(|store| {
            let mut ladder = Ladder(store);
            ladder.push(reduced.delta()[j], reduced.coupling(j));
            ladder.bounds()
        });
        self.known = bounds.map_or(Known::Nothing, Known::Bounded);
        if matches!(self.known, Known::Nothing) {
            self.solve_if_paid_for(reduced)?;
        }
        Ok(())
    }

    pub fn ignore_floor_below(&mut self, floor: f64) {
        self.ignored_floor = floor;
    }

    pub fn is_interior(&self) -> bool {
        matches!(self.known, Known::Interior(_))
    }

    fn solve_if_paid_for(&mut self, reduced: &mut Reduced) -> Result<(), Error> {
        let Some(rest) = self.credit.checked_sub(reduced.rows()) else { return Ok(()) };
        self.credit = rest;
        self.solve(reduced)
    }

    fn solve(&mut self, reduced: &mut Reduced) -> Result<(), Error> {
        if let Some(mut store) = self.ladder.take() {
            self.guess = Ladder(&mut store).estimate();
        }
        let solution = reduced.solve(&self.problem, self.guess)?;
        self.guess = solution.lambda;
        let estimate = reduced.describe(&solution, &self.problem);
        self.known = Known::Exact { estimate, multiplier_error: solution.noise };
        Ok(())
    }

    /// The solution on the rows so far. Unless it [is interior](Self::is_interior), h is set too.
    pub fn solution(
        &mut self,
        reduced: &mut Reduced,
        interior: &Interior,
    ) -> Result<Estimate, Error> {
        if matches!(self.known, Known::Bounded(_) | Known::Nothing) {
            self.solve(reduced)?;
        }
        let gamma = reduced.last_coupling();
        let residual = self.residual_bounds(reduced, interior, gamma)[0];
        Ok(match self.known {
            Known::Interior(norm) => interior.describe(norm, gamma),
            Known::Exact { estimate, .. } => Estimate { residual, ..estimate },
            _ => Estimate::default(),
        })
    }

    #[inline]
    fn residual_bounds(&self, reduced: &Reduced, interior: &Interior, gamma: f64) -> [f64; 2] {
        let reach = gamma * self.problem.radius;
        match &self.known {
            Known::Interior(norm) => [interior.describe(*norm, gamma).residual; 2],
            Known::Exact { .. } => [gamma * reduced.last_entry().abs(); 2],
            Known::Bounded(bounds) => [reach * bounds.low, reach * bounds.high],
            Known::Nothing => [0.0, reach],
        }
    }

    /// The residual at which to stop. Below the floor, `error`·‖s‖, its recurrence means nothing.
    #[inline]
    fn goal(&self, error: f64) -> f64 {
        let (norm, on_boundary) = match self.known {
            Known::Interior(norm) => (norm, false),
            Known::Exact { estimate, .. } => (estimate.norm, estimate.on_boundary),
            _ => (self.problem.radius, true),
        };
        let floor =
            if on_boundary || error * norm >= self.ignored_floor { error * norm } else { 0.0 };
        self.problem.tolerance(on_boundary).max(floor)
    }

    /// Whether this step goes on, unless the γ to come is less than half the one before.
    pub fn expects_to_go_on(&self, reduced: &Reduced, interior: &Interior, error: f64) -> bool {
        let gamma = reduced.gamma().last().copied().unwrap_or(0.0);
        !self.may_stop_early(reduced.rows())
            && self.residual_bounds(reduced, interior, 0.5 * gamma)[0] > self.goal(error)
    }

    /// The stopping tests, once the newest row has its γ. `error` is that of a product with a unit vector.
    #[inline]
    pub fn judge(
        &mut self,
        reduced: &mut Reduced,
        interior: &Interior,
        error: f64,
    ) -> Result<Option<Ending>, Error> {
        let gamma = reduced.last_coupling();
        let mut bounds = self.residual_bounds(reduced, interior, gamma);
        if matches!(self.known, Known::Bounded(_))
            && (bounds[0]..bounds[1]).contains(&self.goal(error))
        {
            self.solve_if_paid_for(reduced)?;
            bounds = self.residual_bounds(reduced, interior, gamma);
        }
        if bounds[1] <= self.goal(error) {
            return Ok(Some(Ending::Finished));
        } else if self.may_stop_early(reduced.rows()) {
            return Ok(Some(Ending::EarlyStop));
        } else if let Known::Exact { estimate, multiplier_error } = self.known {
            let estimate = Estimate { residual: bounds[0], ..estimate };
            self.build_ladder(reduced, &estimate, multiplier_error);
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
        reduced: &mut Reduced,
        interior: &Interior,
    ) -> Result<(), Error> {
        let gamma = reduced.last_coupling();
        let j = reduced.rows() - 1;
        let mut bounds = self.residual_bounds(reduced, interior, gamma);
        // At a fixed shift the residual changes by γ/d, and λ's growth only lowers it.
        let fell = matches!(&self.known, Known::Bounded(bounds) if gamma * bounds.inverse <= 1.0);
        let comparable = self.previous.filter(|&(_, was)| !fell && was == self.is_interior());
        if let Some(([low, mut high], _)) = comparable {
            if bounds[0] <= high && low < bounds[1] && self.credit >= 2 * (j + 1) {
                if low < high {
                    self.credit -= j;
                    high = reduced.residual_on(j, &self.problem, self.guess)?;
                }
                self.solve_if_paid_for(reduced)?;
                bounds = self.residual_bounds(reduced, interior, gamma);
            }
            if bounds[0] > high {
                self.last_rise = j;
            }
        }
        self.previous = Some((bounds, self.is_interior()));
        Ok(())
    }

    /// Places a new ladder around the multiplier of an exact solution.
    fn build_ladder(&mut self, reduced: &Reduced, exact: &Estimate, multiplier_error: f64) {
        let radius = self.problem.radius;
        let shifts = ladder::rungs(exact.multiplier, exact.residual / radius, multiplier_error);
        let mut store =
            ladder::empty(shifts.map(|shift| shift.max(self.problem.least_multiplier())));
        let mut ladder = Ladder(&mut store);
        let mut coupling = reduced.gradient_norm() / radius;
        for (&delta, &gamma) in reduced.delta().iter().zip(reduced.gamma()) {
            ladder.push(delta, coupling);
            coupling = gamma;
        }
        self.ladder = Some(store);
    }
}
