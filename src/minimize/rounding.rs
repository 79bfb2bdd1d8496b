//! Whether a point is stationary as closely as rounding allows.
//!
//! That is so if the gradient is no larger than its own uncertainty, which is measured: it is the
//! change that a few ulps in x make, and the scatter of the gradient about a straight line over a
//! range on which f is level. Where entries can be seen, each is held against its own uncertainty.
//! The test uses no Hessian. A wrong gradient fails it unless it is itself 0 to rounding, and then
//! the slope of f gives it away.

use super::entries::{read, write};
use super::point::Point;
use super::problem::{Problem, projected_gradient};
use crate::solver::arithmetic::{agree, allocate, norm, sum};
use crate::solver::{Error, Space};

/// The first probes move each variable by up to this many times ε of its size.
const ULPS: f64 = 2.0;
/// Each range is so many times wider than the last, as the terms of f may be far larger than x.
const WIDER: f64 = 32.0;
/// The last range, in double precision, is 10⁸ times x.
const RANGES: usize = 17;
/// Probes on each range.
const PROBES: u64 = 3;
/// The root mean square of gradient over uncertainty that passes.
const MARGIN: f64 = 4.0;
/// The point must then look like a smooth minimum over a range of 2√ε times x, or so many times the
/// last range if that is more.
const FAR: f64 = 256.0;
/// Over that range a smooth gradient changes by at least so many times its uncertainty. One that
/// jumps, or that is mere noise, does not.
const SMOOTH: f64 = 8.0;
/// And f must not tilt by more than so many times what it bends or scatters.
const TILT: f64 = 16.0;

/// `point` must be the iterate. `spare` is overwritten.
pub fn is_stationary<S: Space>(
    problem: &mut Problem<S>,
    point: &Point<S>,
    spare: &mut Point<S>,
) -> Result<bool, Error> {
    let [mut uncertainty, change, offset] = allocate(problem.space)?;
    problem.space.combine(&mut uncertainty, 0.0, &point.x, 0.0);
    let mut probe = Probe { point, spare, offset, change, uncertainty, uncertainty_norm: 0.0 };
    let accuracy = problem.accuracy();
    let mut width = ULPS * accuracy.epsilon;
    for range in 0..RANGES {
        let far = (FAR * width).max(2.0 * accuracy.epsilon.sqrt());
        if !(point.x_norm * (1.0 + far)).is_finite() {
            break;
        }
        for seed in 0..PROBES {
            probe.choose_offset(problem, width, range as u64 * PROBES + seed);
            probe.clear(problem.space);
            let rise = probe.visit(problem, 1.0)?;
            if range > 0 {
                // The sum of the changes on both sides is the scatter about a straight line.
                probe.visit(problem, -1.0)?;
                if rise.is_nan() || rise.abs() > accuracy.measurable(point.value) {
                    return Ok(false);
                }
            }
            probe.absorb(problem)?;
        }
        if probe.explains_gradient(problem)? {
            return probe.looks_like_a_minimum(problem, far);
        }
        width *= WIDER;
    }
    Ok(false)
}

struct Probe<'p, S: Space> {
    point: &'p Point<S>,
    spare: &'p mut Point<S>,
    offset: S::Buffer,
    /// The change in the gradient that the last probe measured.
    change: S::Buffer,
    /// The largest change so far: for each entry, and in norm.
    uncertainty: S::Buffer,
    uncertainty_norm: f64,
}

impl<S: Space> Probe<'_, S> {
    /// Moves each variable by up to `width` times its size, so that both ways stay in the box.
    fn choose_offset(&mut self, problem: &Problem<S>, width: f64, seed: u64) {
        let (space, x) = (&*problem.space, &self.point.x);
        if !problem.shows_entries() {
            // Such a space need not have random vectors.
            let share = [1.0, -0.7, 0.4][(seed % PROBES) as usize];
            return space.combine(&mut self.offset, share * width, x, 0.0);
        }
        space.randomize(&mut self.offset, seed);
        let (offset, x) = (write(space, &mut self.offset), read(space, x));
        // No variable moves by less than half of the width, which at first might round to nothing.
        offset.iter_mut().zip(x).for_each(|(z, x)| *z = 0.5 * (*z + z.signum()) * width * x);
        let Some(feasible) = &problem.feasible else { return };
        for ((offset, x), [lower, upper]) in offset.iter_mut().zip(x).zip(feasible.ranges(space)) {
            *offset = offset.abs().min(x - lower).min(upper - x).copysign(*offset);
        }
    }

    fn clear(&mut self, space: &S) {
        space.combine(&mut self.change, 0.0, &self.point.x, 0.0);
    }

    /// Goes to this multiple of the offset, adds the gradient's change to the others, and returns the
    /// change in f. The value comes first, as the objective may rely on that.
    fn visit(&mut self, problem: &mut Problem<S>, sign: f64) -> Result<f64, Error> {
        let Problem { space, feasible, .. } = problem;
        space.add_and_square(&mut self.spare.x, &self.point.x, sign, &self.offset);
        feasible.as_ref().inspect(|feasible| feasible.clip(space, &mut self.spare.x));
        agree(*space, Ok(()))?;
        problem.evaluate(self.spare)?;
        let Problem { space, function, feasible, .. } = problem;
        let Point { x, gradient, value, .. } = &mut *self.spare;
        agree(*space, function.gradient(x, gradient))?;
        space.combine(gradient, -1.0, &self.point.gradient, 1.0);
        feasible.as_ref().inspect(|feasible| feasible.restrict(space, gradient));
        space.combine(&mut self.change, 1.0, gradient, 1.0);
        Ok(*value - self.point.value)
    }

    /// Adds the last change to the uncertainty, unless it is not finite.
    fn absorb(&mut self, problem: &mut Problem<S>) -> Result<(), Error> {
        let size = norm(problem.space, &self.change, &mut problem.scratch)?;
        if !size.is_finite() {
            return Ok(());
        }
        self.uncertainty_norm = self.uncertainty_norm.max(size);
        if problem.shows_entries() {
            let changes = read(problem.space, &self.change);
            for (most, change) in
                write(problem.space, &mut self.uncertainty).iter_mut().zip(changes)
            {
                *most = most.max(change.abs());
            }
        }
        Ok(())
    }

    /// Checks the gradient against f, and that it is smooth, over a range of this width.
    fn looks_like_a_minimum(
        &mut self,
        problem: &mut Problem<S>,
        width: f64,
    ) -> Result<bool, Error> {
        let (mut tilt, mut bend, mut largest_change) = (0.0, 0.0, 0.0_f64);
        for seed in 0..PROBES {
            self.choose_offset(problem, width, seed);
            let behind = self.visit(problem, -1.0)?;
            self.clear(problem.space);
            let ahead = self.visit(problem, 1.0)?;
            tilt += 0.5 * (ahead - behind).abs();
            bend += 0.5 * (ahead + behind).abs();
            let change = norm(problem.space, &self.change, &mut problem.scratch)?;
            largest_change = largest_change.max(change);
        }
        let noise = PROBES as f64 * problem.accuracy().measurable(self.point.value);
        Ok(largest_change >= SMOOTH * self.uncertainty_norm && tilt <= TILT * bend + noise)
    }

    fn explains_gradient(&self, problem: &mut Problem<S>) -> Result<bool, Error> {
        if !problem.shows_entries() {
            return Ok(self.point.gradient_norm <= MARGIN * self.uncertainty_norm);
        }
        // An entry that meets its share of the tolerance needs no excuse.
        let enough = problem.options.gradient_tolerance / problem.n.sqrt();
        let gradient = read(problem.space, projected_gradient(&problem.feasible, self.point));
        let (mut squares, mut count) = (0.0, 0.0);
        for (entry, uncertainty) in gradient.iter().zip(read(problem.space, &self.uncertainty)) {
            if entry.abs() > enough {
                squares += (entry / uncertainty.max(enough)).powi(2);
                count += 1.0;
            }
        }
        let [squares, count] = sum(problem.space, Ok([squares, count]))?;
        Ok(squares <= MARGIN * MARGIN * count)
    }
}
