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
/// After a step that finds no positive curvature, the next is so many times as long.
const STRETCH: f64 = 4.0;

pub struct Secant<S: Space> {
    /// B⁻¹g. The step goes against it.
    uphill: S::Buffer,
    /// The multiple of it that the next step takes.
    multiple: f64,
    /// Steps rejected along it. While there are none, the next step needs a new direction.
    rejections: i32,
    /// The Euclidean length that a new direction gets at least, or in any case while B is blank.
    least_distance: f64,
}

impl<S: Space> Secant<S> {
    pub fn new(problem: &mut Problem<S>) -> Result<Self, Error> {
        let [uphill] = allocate(problem.space)?;
        Ok(Self { uphill, multiple: 1.0, rejections: 0, least_distance: 0.0 })
    }

    /// Fits the next step, or returns `None` if none leads downhill.
    pub fn propose(
        &mut self,
        problem: &mut Problem<S>,
        matrix: &mut Bfgs<S>,
        path: &mut Path<S>,
    ) -> Fallible<Option<Step>> {
        if self.rejections == 0 {
            self.aim(problem, matrix, path.current())?;
        }
        if !(self.multiple > 0.0 && self.multiple.is_finite()) {
            return Ok(None);
        }
        let is_blank = matrix.seed().is_blank();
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
            let first = self.least_distance.max(problem.reach().first());
            problem.space.combine(&mut self.uphill, 0.0, &from.x, 1.0 / length);
            problem.space.combine(&mut self.uphill, 0.0, &from.x, first);
            length = first;
        }
        self.multiple =
            (self.least_distance / length).max(1.0).min(problem.reach().distance() / length);
        if matrix.seed().uses_units() {
            // The learnt unit of a variable on which f hardly depends may be far too large.
            self.multiple = self.multiple.min(problem.nearby(from, &self.uphill)?);
        }
        Ok(())
    }

    /// Takes note of an accepted step, and of whether it has given a pair.
    pub fn accept(&mut self, step: &Step, is_convex: bool) {
        self.rejections = 0;
        self.least_distance = if is_convex { 0.0 } else { STRETCH * step.distance };
    }

    pub fn reject(&mut self, verdict: &Verdict) {
        self.rejections += 1;
        let [least, most] = RETREAT.map(|share| share.powi(self.rejections));
        // Not `clamp`, which would keep a NaN.
        self.multiple *= verdict.parabola_minimum().max(least).min(most);
    }
}
