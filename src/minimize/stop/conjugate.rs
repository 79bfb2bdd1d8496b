//! Minimises the quadratic model at a point along conjugate directions, which find the soft ones.
//!
//! Each direction is the quasi-Newton one for the pairs of those before it. With exact steps that is
//! the method of conjugate gradients, with the seed as its preconditioner. The matrix keeps the
//! directions conjugate in spite of errors, and serves the run if that goes on.

use super::line::Line;

use crate::minimize::model::{Bfgs, Response, respond, within_box};
use crate::minimize::problem::{Fallible, Point, Problem};
use crate::minimize::vectors::dot;
use crate::solver::arithmetic::{agree, allocate, sum};
use crate::solver::{Error, Space};

/// A difference whose energy is so far from the aim is taken again, at most so often, and with its
/// length changed by at most this factor.
const FAR_OFF: f64 = 1e3;
const MOST_ATTEMPTS: usize = 4;
const LARGEST_CHANGE: f64 = 1e3;
/// A direction is soft if its curvature is below this share of the greatest, by the matrix.
const SOFT: f64 = 1e-3;
/// A step is worth a probe if its slope has this share of a probe's energy.
const SLIGHT: f64 = 1e-4;
/// The search is complete once the model's gradient has this share of a probe's energy left.
const NEGLIGIBLE: f64 = 1e-10;

pub struct Descent<S: Space> {
    /// The model's minimiser so far, and its gradient there.
    step: S::Buffer,
    residual: S::Buffer,
    pair: Response<S>,
    /// The energy that a probe is to have.
    energy: f64,
    trusts_hessian: bool,
    count: usize,
    /// Whether not even the first direction could be measured.
    has_failed: bool,

    /// The most and the least curvature seen, over that of the matrix, and the line of the least.
    stiffest: f64,
    softness: f64,
    softest: Line<S>,
}

impl<S: Space> Descent<S> {
    /// Starts from this share of a probe. That stirs the directions in which the gradient is 0.
    pub fn new(
        problem: &mut Problem<S>,
        at: &Point<S>,
        pair: Response<S>,
        share: f64,
        (energy, trusts_hessian): (f64, bool),
    ) -> Result<Self, Error> {
        let [mut step, mut residual, direction] = allocate(problem.space)?;
        problem.space.combine(&mut step, 0.0, &at.x, 0.0);
        problem.space.combine(&mut residual, 1.0, problem.projected_gradient(at), 0.0);
        if share.is_normal() {
            problem.space.combine(&mut step, share, &pair.step, 1.0);
            problem.space.combine(&mut residual, share, &pair.change, 1.0);
        }
        let softest = Line { direction, curvature: 0.0, is_modelled: true, trusted: 1.0 };
        Ok(Self {
            step,
            residual,
            pair,
            energy,
            trusts_hessian,
            count: 0,
            has_failed: false,
            stiffest: 0.0,
            softness: f64::INFINITY,
            softest,
        })
    }

    /// Takes one more direction. Returns false if there is no use in another.
    pub fn extend(
        &mut self,
        problem: &mut Problem<S>,
        (at, probe): (&Point<S>, &mut Point<S>),
        matrix: &mut Bfgs<S>,
    ) -> Fallible<bool> {
        matrix.apply(problem, &self.residual, &mut self.pair.step)?;
        let square = dot(problem.space, &self.residual, &self.pair.step)?;
        let is_first = self.count == 0;
        self.count += 1;
        let negligible = NEGLIGIBLE * self.energy * self.softness * (self.softness / self.stiffest);
        if !(square > 0.0 && square.is_finite()) || (self.count > 2 && square < negligible) {
            self.has_failed = is_first && square != 0.0;
            return Ok(false);
        }
        let expected = if is_first { 1.0 } else { self.stiffest };
        let (length, curvature) =
            self.measure(problem, (at, probe), (self.energy / expected).sqrt() / square.sqrt())?;
        let softness = curvature / length / length / square;

        if softness.is_nan() {
            self.has_failed = is_first;
            return Ok(false);
        }
        self.stiffest = self.stiffest.max(softness);
        let Response { step, change } = &mut self.pair;
        if softness < self.softness {
            problem.space.combine(&mut self.softest.direction, 1.0, step, 0.0);
            (self.softness, self.softest.curvature) = (softness, curvature);
        }
        let multiple = length * square / curvature;
        if !(curvature > 0.0 && multiple.is_finite()) {
            return Ok(false);
        }
        problem.space.combine(&mut self.step, multiple, step, 1.0);
        problem.space.combine(&mut self.residual, multiple, change, 1.0);
        matrix.remember(problem.space, step, change)?;
        Ok(true)
    }

    /// Scales the direction to a probe with the right energy, from this first guess, and takes the
    /// response to it. Returns the scale and ⟨s,y⟩.
    fn measure(
        &mut self,
        problem: &mut Problem<S>,
        (at, probe): (&Point<S>, &mut Point<S>),
        guess: f64,
    ) -> Fallible<(f64, f64)> {
        let Response { step, change } = &mut self.pair;
        let near = problem.nearby(at, step)?;
        let boxed = within_box(problem, at, step)?;
        // Measured units may exceed the sizes of the variables, but a mere guess may not.
        let near = if problem.shows_entries() && !problem.has_preconditioner() {
            near.max(guess)
        } else {
            near
        };
        let (space, _, reach) = problem.geometry();
        let farthest = near.min(boxed).min(reach.within_radius(space, step)?);
        // The direction points uphill, and a probe goes down.
        let (mut length, mut wish, mut curvature) = (-1.0, guess.min(farthest), f64::NAN);
        for _ in 0..MOST_ATTEMPTS {
            problem.space.combine(step, 0.0, &at.x, wish / length);
            length = wish;
            if self.trusts_hessian {
                let called = problem.hessian(at, step, change);
                agree(problem.space, called)?;
            } else {
                respond(problem, at, step, probe, change)?;
            }
            curvature = dot(problem.space, step, change)?;
            let excess =
                if curvature.is_finite() { curvature.abs() / self.energy } else { f64::INFINITY };
            wish = farthest.min(length / excess.sqrt().clamp(1.0 / LARGEST_CHANGE, LARGEST_CHANGE));
            if self.trusts_hessian || (1.0 / FAR_OFF..FAR_OFF).contains(&excess) || wish == length {
                break;
            }
        }
        Ok((length, if curvature.is_finite() { curvature } else { f64::NAN }))
    }

    /// The line to the model's minimum, and the softest one, as far as they are worth a probe.
    pub fn lines(
        self,
        problem: &mut Problem<S>,
        at: &Point<S>,
    ) -> Result<[Option<Line<S>>; 2], Error> {
        let (space, gradient) = (&*problem.space, problem.projected_gradient(at));
        let shares = [space.dot(&self.residual, &self.step), space.dot(gradient, &self.step)];
        let [end_slope, slope] = sum(problem.space, Ok(shares))?;
        // The probes that the step is made of have gone as far as to change f clearly.
        let trusted = (self.energy / slope.abs()).min(1.0);
        let whole = Line {
            direction: self.step,
            curvature: if self.has_failed { f64::NAN } else { end_slope - slope },
            is_modelled: true,
            trusted,
        };
        // A step that the stirring has swamped is all cancellation, and claims nothing.
        let has_claim = -slope > SLIGHT * self.energy || self.has_failed;
        let is_soft =
            self.softness <= SOFT * self.stiffest || (self.softness.is_finite() && !has_claim);
        Ok([has_claim.then_some(whole), is_soft.then_some(self.softest)])
    }
}
