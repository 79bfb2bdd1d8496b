//! The quasi-Newton step: along −B⁻¹g for the BFGS matrix B, which takes no product with H.
//!
//! Each trial point of the line search is a step of its own.

use crate::minimize::model::Bfgs;
use crate::minimize::path::{Path, Ray, Step, Verdict};
use crate::minimize::problem::{Fallible, Point, Problem};
use crate::minimize::vectors::norm_from;
use crate::solver::arithmetic::{allocate, sum};
use crate::solver::{Error, Space};

/// The k-th rejection shortens the step by interpolation, to between the k-th powers of these.
const RETREAT: [f64; 2] = [0.1, 0.5];
/// While f falls as steeply as before, each step along a direction is so many times the last.
const STRETCH: f64 = 4.0;
/// That is so if the slope has lost less than this share, as in Wolfe's second condition.
const FLATTER: f64 = 0.1;

/// A step moves each variable by less than its size. That limit doubles while it binds, up to here.
const LEASH: [f64; 2] = [0.75, 12.0];

pub struct Secant<S: Space> {
    /// B⁻¹g. The step goes against it.
    uphill: S::Buffer,
    /// The multiple of it that the next step takes.
    multiple: f64,
    /// Whether the next step needs a new direction.
    is_done: bool,
    /// Steps rejected from the iterate, and the least multiple from there that is known to fail.
    rejections: i32,
    wall: f64,
    /// The share of its size by which a variable may move along the next direction.
    leash: f64,
}

impl<S: Space> Secant<S> {
    pub fn new(problem: &mut Problem<S>) -> Result<Self, Error> {
        let [uphill] = allocate(problem.space)?;
        Ok(Self {
            uphill,
            multiple: 1.0,
            is_done: true,
            rejections: 0,
            wall: f64::INFINITY,
            leash: LEASH[0],
        })
    }

    /// Fits the next step, or returns `None` if none leads downhill.
    pub fn propose(
        &mut self,
        problem: &mut Problem<S>,
        matrix: &mut Bfgs<S>,
        path: &mut Path<S>,
    ) -> Fallible<Option<Step>> {
        if !self.is_done {
            let step = self.fit(problem, path, matrix.seed().is_blank())?;
            // After a move, the box may have closed this direction and left others open.
            if step.is_some() || self.rejections > 0 {
                return Ok(step);
            }
        }
        self.aim(problem, matrix, path.current())?;
        self.fit(problem, path, matrix.seed().is_blank())
    }

    fn fit(
        &mut self,
        problem: &mut Problem<S>,
        path: &mut Path<S>,
        is_blank: bool,
    ) -> Fallible<Option<Step>> {
        if !(self.multiple > 0.0 && self.multiple.is_finite()) {
            return Ok(None);
        }

        let is_held_back = self.multiple < 1.0 || is_blank;
        let ray =
            Ray { direction: &*self.uphill, multiple: -self.multiple, length: 1.0, is_held_back };
        // B is not at hand, so a bent step is taken to lose as much to curvature as a straight one.
        let found = path.fit(problem, &ray, |_, _, _, placed| {
            Ok(-placed.slope * (1.0 - 0.5 * placed.multiple.abs().min(1.0)))
        })?;
        let step = found.filter(|step| step.slope < 0.0);
        self.multiple = step.map_or(0.0, |step| step.length);
        Ok(step)
    }

    fn aim(
        &mut self,
        problem: &mut Problem<S>,
        matrix: &mut Bfgs<S>,
        from: &Point<S>,
    ) -> Result<(), Error> {
        if problem.has_metric() {
            problem.renew(from)?;
        }
        let share = matrix.apply_to_gradient(problem, from, &mut self.uphill)?;
        let [square] = sum(problem.space, Ok([share]))?;
        let mut length = norm_from(problem.space, square, &self.uphill)?;
        if !length.is_finite() && problem.has_preconditioner() {
            return Err(Error::NotFinite("a product with the preconditioner"));
        }
        if matrix.seed().is_blank() && length > 0.0 {
            let first = problem.reach().first();
            problem.space.combine(&mut self.uphill, 0.0, &from.x, 1.0 / length);
            problem.space.combine(&mut self.uphill, 0.0, &from.x, first);
            length = first;
        }
        (self.is_done, self.rejections, self.wall) = (false, 0, f64::INFINITY);
        self.multiple = (problem.reach().distance() / length).min(1.0);
        // The gain of the other variables may hide that one is thrown far. A caller's M knows better.
        let is_guarded = problem.shows_entries() && !problem.has_preconditioner();
        let mut near = f64::INFINITY;
        if is_guarded && length > self.leash * problem.reach().size(0.0) {
            near = self.leash * problem.within_sizes(from, &self.uphill)?;
        }
        self.leash = if near < self.multiple { (2.0 * self.leash).min(LEASH[1]) } else { LEASH[0] };
        self.multiple = self.multiple.min(near);
        Ok(())
    }

    /// Has the next step take a new direction.
    pub fn turn(&mut self) {
        self.is_done = true;
    }

    /// Takes note of an accepted step. Its ⟨s,y⟩ is `curvature`, if that is positive.
    pub fn accept(
        &mut self,
        problem: &mut Problem<S>,
        step: &Step,
        curvature: Option<f64>,
    ) -> Result<(), Error> {
        let is_steep = curvature.is_none_or(|curvature| curvature < -FLATTER * step.slope);
        // Without a wall ahead, a pair tells best how far to go.
        self.is_done |= !is_steep || (curvature.is_some() && self.wall.is_infinite());
        self.rejections = 0;
        if !self.is_done {
            self.wall -= self.multiple;
            let further =
                if self.wall.is_finite() { 0.5 * self.wall } else { STRETCH * self.multiple };
            let (space, _, reach) = problem.geometry();
            self.multiple = further.min(reach.within_radius(space, &self.uphill)?);
        }
        Ok(())
    }

    pub fn reject(&mut self, verdict: &Verdict) {
        (self.rejections, self.wall) = (self.rejections + 1, self.multiple);
        let [least, most] = RETREAT.map(|share| share.powi(self.rejections));
        // Not `clamp`, which would keep a NaN.
        self.multiple *= verdict.parabola_minimum().max(least).min(most);
    }

    /// Takes note that the last accepted step has been taken back.
    pub fn retreat(&mut self, verdict: &Verdict) {
        (self.is_done, self.multiple) = (false, verdict.step.length);
        self.reject(verdict);
    }
}
