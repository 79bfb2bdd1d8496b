//! The quasi-Newton step: along −B⁻¹g for the BFGS matrix B, which takes no product with H.
//!
//! A run without a Hessian takes such steps while they work, and leaves the rest to Newton steps.
//! Each trial point of the line search is a step of its own.

use super::pairs::Pairs;
use super::point::{Point, Trial};
use super::problem::{Problem, projected_gradient};
use super::step::{Ray, Step, search};
use crate::solver::arithmetic::{allocate, norm, sum};
use crate::solver::{Error, Space};

/// A run that has taken so many steps for each variable is in a long curved valley, which Newton
/// steps follow better. So they take over for good.
pub const PATIENCE: f64 = 100.0;
/// Rejections along one direction before a Newton step takes over.
const MOST_REJECTIONS: i32 = 3;
/// The k-th rejection shortens the step by interpolation, to between the k-th powers of these.
const RETREAT: [f64; 2] = [0.1, 0.5];
/// A step that finds no positive curvature makes the next one so much longer than B says.
const STRETCH: f64 = 4.0;
/// Beyond this, B has no say in the length any more, and a Newton step takes over.
const MOST_STRETCH: f64 = 1e3;

pub struct QuasiNewton<S: Space> {
    /// B⁻¹g. The step goes against it.
    uphill: S::Buffer,
    /// Its length in the norm of B.
    length: f64,
    /// The multiple of it that the next step takes.
    multiple: f64,
    /// Steps rejected along it. While there are none, the next step needs a new direction.
    rejections: i32,
    /// The multiple that a new direction starts with.
    stretch: f64,
    is_due: bool,
}

impl<S: Space> QuasiNewton<S> {
    pub fn new(space: &mut S) -> Result<Self, Error> {
        let [uphill] = allocate(space)?;
        Ok(Self { uphill, length: 0.0, multiple: 1.0, rejections: 0, stretch: 1.0, is_due: true })
    }

    /// Whether the next step is to be of this kind.
    pub fn is_due(&self) -> bool {
        self.is_due
    }

    /// Hands over to Newton steps.
    pub fn pause(&mut self) {
        self.is_due = false;
    }

    /// Takes over again, where the line search stopped if the iterate and B are still the same.
    pub fn resume(&mut self) {
        self.is_due = true;
    }

    /// Announces a new iterate or a new B.
    pub fn renew(&mut self) {
        self.rejections = 0;
    }

    /// Sets the trial point, or returns `None` if no step leads downhill. Until there is a pair, the
    /// step goes down the gradient as far as the radius.
    pub fn propose(
        &mut self,
        problem: &mut Problem<S>,
        pairs: &Pairs<S>,
        from: &Point<S>,
        radius: f64,
        trial: &mut Trial<S>,
    ) -> Result<Option<Step>, Error> {
        if self.rejections == 0 {
            self.aim(problem, pairs, from, radius)?;
        }
        if !(self.length.is_normal() && self.multiple > 0.0) {
            return Ok(None);
        }
        let ray = Ray {
            direction: &*self.uphill,
            multiple: -self.multiple,
            length: self.length,
            is_held_back: self.multiple < 1.0 || pairs.is_blank(),
        };
        // B is not at hand, so a bent step is taken to lose as much to curvature as a straight one.
        let found = search(problem, from, &ray, trial, |_, _, placed| {
            Ok(-placed.slope * (1.0 - 0.5 * placed.multiple.abs().min(1.0)))
        })?;
        let step = found.filter(|step| step.slope < 0.0);
        self.multiple = step.map_or(0.0, |step| step.length / self.length);
        Ok(step)
    }

    fn aim(
        &mut self,
        problem: &mut Problem<S>,
        pairs: &Pairs<S>,
        from: &Point<S>,
        radius: f64,
    ) -> Result<(), Error> {
        let Problem { space, feasible, scratch, options, .. } = problem;
        let gradient = projected_gradient(feasible, from);
        if pairs.is_blank() {
            space.combine(&mut self.uphill, radius / from.gradient_norm, gradient, 0.0);
            self.length = radius;
            self.multiple = (options.max_radius / radius).min(1.0);
            return Ok(());
        }
        pairs.apply(space, feasible.as_ref(), gradient, &mut self.uphill)?;
        let [square] = sum(*space, Ok([space.dot(gradient, &self.uphill)]))?;
        self.length = square.sqrt();
        // The caller knows nothing of B, so the largest radius is a distance.
        self.multiple = self.stretch.min(options.max_radius / norm(*space, &self.uphill, scratch)?);
        Ok(())
    }

    /// Takes note of an accepted step of any kind that has given a pair.
    pub fn take_over(&mut self) {
        self.stretch = 1.0;
        self.resume();
    }

    /// Takes note of an accepted step of this kind that has given none.
    pub fn stretch(&mut self) {
        self.stretch = STRETCH * self.multiple;
        if self.stretch > MOST_STRETCH {
            self.pause();
        }
    }

    pub fn reject(&mut self, step: &Step, ratio: f64, pairs: &Pairs<S>) {
        self.rejections += 1;
        let [least, most] = RETREAT.map(|share| share.powi(self.rejections));
        let best = step.parabola_minimum(ratio);
        // Not `clamp`, which would keep a NaN.
        self.multiple *= best.max(least).min(most);
        // Before there is a pair the length is a mere guess, and so would a difference's spacing be.
        if self.rejections >= MOST_REJECTIONS && !pairs.is_blank() {
            self.pause();
        }
    }
}
