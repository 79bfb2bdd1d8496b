//! Values and gradients, wherever they come from. All ranks return from each method alike.

use super::agreement;
use super::differences::Variable;
use super::halt::Fallible;
use super::knowledge::Knowledge;
use super::noise::needs_double;
use super::point::Point;
use super::scatter::Ruler;
use super::view::Problem;
use crate::minimize::vectors::{norm, norm_from, read, write};
use crate::solver::arithmetic::{agree, sum};
use crate::solver::{Error, Space};

/// A point is nearby if no variable has moved by more than so many times its size.
pub const NEARBY: f64 = 2.0;
const UNBOUNDED: [f64; 2] = [f64::MIN, f64::MAX];

impl<S: Space> Problem<'_, S> {
    /// Sets the point's value. The objective never sees an x that has overflowed.
    pub fn evaluate(&mut self, point: &mut Point<S>) -> Fallible<()> {
        if !point.x_norm.is_finite() {
            point.value = f64::NAN;
            return Ok(());
        }
        self.known.calls.spend()?;
        let share = self.known.calls.value(self.objective, &point.x, &mut point.gradient);
        self.known.last_share = *share.as_ref().unwrap_or(&f64::NAN);
        [point.value] = sum(self.space, share.map(|share| [share]))?;
        if self.counts().evaluations == 1 {
            let words = "the ranks differ in whether one call gives the value and the gradient";
            agreement::require(self.space, &[(self.known.calls.is_combined().into(), words)])?;
        }
        Ok(())
    }

    /// Moves `probe` to the point of the box that is nearest to x + t·d.
    pub fn place(
        &mut self,
        x: &S::Vector,
        t: f64,
        d: &S::Vector,
        probe: &mut Point<S>,
    ) -> Result<(), Error> {
        let square = self.space.add_and_square(&mut probe.x, x, t, d);
        if let Some(region) = self.region() {
            region.clip(self.space, &mut probe.x);
        }
        // The objective must not see a vector that the caller's own arithmetic has failed to make.
        let [square] = sum(self.space, Ok([square]))?;
        probe.x_norm = norm_from(self.space, square, &probe.x)?;
        debug_assert!(!self.is_out_of_reach(x, probe), "a probe goes beyond the largest radius");
        Ok(())
    }

    /// Whether the entries that this rank shows of a probe are too far from x.
    fn is_out_of_reach(&self, x: &S::Vector, probe: &Point<S>) -> bool {
        let (Some(x), Some(end)) = (self.space.entries(x), self.space.entries(&probe.x)) else {
            return false;
        };
        // At extreme scales the squares vanish or overflow, and nothing is claimed.
        let square: f64 = x.iter().zip(end).map(|(x, end)| (end - x).powi(2)).sum();
        square.is_normal() && self.reach().is_exceeded(square.sqrt(), probe.x_norm)
    }

    /// Sets the gradient of the point that was evaluated last.
    pub fn complete(&mut self, point: &mut Point<S>) -> Fallible<()> {
        if self.known.calls.is_combined() {
            Ok(())
        } else if self.has_gradient() {
            let called = self.known.calls.gradient(self.objective, &point.x, &mut point.gradient);
            Ok(agree(self.space, called)?)
        } else {
            self.take_differences(point)
        }
    }

    /// Sets the gradient at a probe. Its value is taken only if the gradient may rely on that.
    pub fn probe_gradient(&mut self, probe: &mut Point<S>) -> Fallible<()> {
        let is_apart =
            self.has_gradient() && !self.has_hessian() && !self.known.calls.is_combined();
        if is_apart && probe.x_norm.is_finite() {
            self.known.calls.spend()?;
            return self.complete(probe);
        }
        self.evaluate(probe)?;
        if probe.value.is_finite() {
            return self.complete(probe);
        }
        self.space.combine(&mut probe.gradient, f64::NAN, &probe.x, 0.0);
        Ok(())
    }

    /// Sets the gradient of the point that was evaluated last, and all that follows from it.
    pub fn differentiate(&mut self, point: &mut Point<S>) -> Fallible<()> {
        self.complete(point)?;
        self.observe_precision(point)?;
        self.summarise(point)?;
        if point.steepness.is_nan() && point.active_bounds > 0 && point.value.is_finite() {
            self.take_gradient_from_inside(point)?;
            self.summarise(point)?;
        }
        Ok(())
    }

    fn summarise(&mut self, point: &mut Point<S>) -> Result<(), Error> {
        (point.steepness, point.active_bounds) = match &self.known.region {
            Some(region) => region.measure(self.space, point)?,
            None => (norm(self.space, &point.gradient)?, 0),
        };
        Ok(())
    }

    /// A formula such as 0/0 may fail on a bound and nowhere else. Its limit stands in for it.
    fn take_gradient_from_inside(&mut self, point: &mut Point<S>) -> Fallible<()> {
        let mut inside = Point::new(self.space)?;
        let (epsilon, spread) = (self.noise().epsilon(), self.n().sqrt());
        let (space, Some(region), reach) = self.geometry() else { return Ok(()) };
        let moves = write(space, &mut inside.x).iter_mut().zip(read(space, &point.x));
        for ((inside, &x), [lower, upper]) in moves.zip(region.ranges(space)) {
            let nudge =
                (epsilon * reach.size(x)).min(reach.distance() / spread).min(0.5 * (upper - lower));
            *inside = x + nudge * (f64::from(x == lower) - f64::from(x == upper));
        }
        inside.x_norm = point.x_norm;
        self.probe_gradient(&mut inside)?;
        std::mem::swap(&mut point.gradient, &mut inside.gradient);
        Ok(())
    }

    fn observe_precision(&mut self, point: &Point<S>) -> Result<(), Error> {
        if !self.shows_entries() || self.noise().knows_precision() {
            return Ok(());
        }
        let double_results = if self.has_gradient() {
            needs_double(&[self.known.last_share])
                || needs_double(read(self.space, &point.gradient))
        } else {
            needs_double(&[point.value])
        };
        let double = [needs_double(read(self.space, &point.x)), double_results];
        let [double_x, double_results] = sum(self.space, Ok(double.map(f64::from)))?;
        self.known.noise.observe(double_x > 0.0, double_results > 0.0);
        Ok(())
    }

    fn take_differences(&mut self, point: &mut Point<S>) -> Fallible<()> {
        let Self { space, objective, known, .. } = self;
        let Knowledge { spacings: Some(spacings), region, calls, noise, reach, .. } = known else {
            return Ok(());
        };
        calls.count_gradient();
        // Should the run end here, these entries are not known.
        write(*space, &mut point.gradient).fill(f64::NAN);
        for index in (0..read(*space, &point.x).len()).filter(|_| point.value.is_finite()) {
            let x = read(*space, &point.x)[index];
            let mut value_at = |place| {
                calls.spend()?;
                write(*space, &mut point.x)[index] = place;
                let value = calls.value_alone(*objective, &point.x);
                write(*space, &mut point.x)[index] = x;
                Ok(value?)
            };
            let range = region.as_ref().map_or(UNBOUNDED, |region| region.range(space, index));
            let variable = Variable { x, range, farthest: reach.margin(), value_at: &mut value_at };
            let slope = spacings.derivative(index, variable, point.value, noise)?;
            write(*space, &mut point.gradient)[index] = slope;
        }
        Ok(())
    }

    /// Measures the noise of f at a point, along a direction with this curvature, from this
    /// multiple of it on.
    /// Returns whether f follows its gradient there.
    pub fn measure_noise(
        &mut self,
        at: &Point<S>,
        (along, curvature): (&S::Vector, f64),
        spacing: f64,
        probe: &mut Point<S>,
    ) -> Fallible<bool> {
        let Knowledge { reach, shows_entries, noise, .. } = &*self.known;
        let ulp = noise.epsilon()
            * reach.within_sizes(self.space, &at.x, along, (*shows_entries, 0.0))?;
        let farthest = self.nearby(at, along)?;
        let [slope] = sum(self.space, Ok([self.space.dot(self.projected_gradient(at), along)]))?;
        // A gradient that is made of values has no authority over them.
        let model = if self.has_gradient() { [slope, curvature] } else { [f64::NAN; 2] };
        let mut noise = self.known.noise;
        let change = &mut |t| {
            self.place(&at.x, t, along, probe)?;
            self.evaluate(probe).map(|()| probe.value - at.value)
        };
        let follows =
            noise.measure(at.value, &mut Ruler { change, model, ulp, spacing, farthest })?;
        self.known.noise = noise;
        Ok(follows)
    }

    /// The greatest multiple of a direction that moves no variable by more than its size.
    pub fn within_sizes(&mut self, at: &Point<S>, along: &S::Vector) -> Result<f64, Error> {
        let Knowledge { reach, shows_entries, .. } = &*self.known;
        reach.within_sizes(self.space, &at.x, along, (*shows_entries, 1.0))
    }

    /// The greatest multiple of a direction that counts as nearby, and is within the largest radius.
    pub fn nearby(&mut self, at: &Point<S>, along: &S::Vector) -> Result<f64, Error> {
        let by_sizes = NEARBY * self.within_sizes(at, along)?;
        Ok(by_sizes.min(self.known.reach.within_radius(self.space, along)?))
    }
}
