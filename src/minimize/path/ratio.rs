//! The first promise: a step is accepted only if f falls, or stays level up to its noise.
//!
//! Where noise hides the change in f, the gradient judges the step. By the trapezoidal rule the
//! decrease is −½⟨g + g₊, s⟩, which does not suffer from cancellation in f. For a smooth f that is
//! half as far again from the prediction as the true decrease, to leading order. So where it is
//! nearer, the fault lies with f.

use super::search::Trial;
use super::step::{Step, Verdict};
use crate::minimize::problem::{Fallible, Point, Problem};
use crate::minimize::vectors::dot;
use crate::solver::arithmetic::allocate;
use crate::solver::{Error, Space};

/// What may be found not to be finite.
pub const VALUE: &str = "the value";
pub const GRADIENT: &str = "the gradient";

/// A decrease of up to so many times the noise cannot be told well from f.
const UNCLEAR: f64 = 4.0;
/// It is measured only if the gradient finds the step as good as predicted, within this factor.
const SOUND: f64 = 0.4;
/// Noise is measured on this share of a step, where no true feature of f can pass for it.
const FINE: f64 = 1.0 / 256.0;

/// What the path has seen before this step.
#[derive(Clone, Copy)]
pub struct Past {
    /// The lowest f of any iterate. A rise counts from there, so that small ones cannot add up.
    pub lowest: f64,
    /// The steps that have been rejected from the iterate, and the ratio of the last.
    pub rejections: usize,
    pub last_ratio: f64,
}

/// Evaluates the trial point. If the step is accepted, the point gets its gradient too.
pub fn judge<S: Space>(
    problem: &mut Problem<S>,
    from: &Point<S>,
    step: Step,
    trial: &mut Trial<S>,
    past: Past,
) -> Fallible<Verdict> {
    if !(step.decrease >= 0.0 && trial.point.x_norm.is_finite()) {
        return Ok(Verdict::refusal(step, None));
    }
    problem.evaluate(&mut trial.point)?;
    let value = trial.point.value;
    if !value.is_finite() {
        return Ok(Verdict::refusal(step, Some(VALUE)));
    }
    let acceptance = problem.options.acceptance;
    let verdict = |ratio: f64, is_level| Verdict {
        step,
        ratio,
        is_accepted: ratio > acceptance,
        is_level,
        obstacle: None,
    };
    let by_value = (from.value - value) / step.decrease;
    let is_within = |noise: f64| {
        (step.decrease <= UNCLEAR * noise && value - past.lowest <= noise) || value == from.value
    };
    let mut is_level = is_within(problem.noise().at(from.value));
    // Terms that cancel may cost f half of its digits, and a measurement may have been low.
    let is_measured = problem.noise().is_measured(from.value);
    let plausible = if is_measured {
        UNCLEAR * problem.noise().at(from.value)
    } else {
        problem.noise().epsilon().sqrt() * from.value.abs()
    };
    // A shorter step does worse than a longer one only by noise.
    let is_worse = by_value < past.last_ratio && (!is_measured || past.rejections == 1);
    let may_be_noise = is_within(plausible) || (past.rejections > 0 && is_worse);
    if !(is_level || by_value > acceptance || may_be_noise) {
        return Ok(verdict(by_value, false));
    }
    problem.differentiate(&mut trial.point)?;
    if !trial.point.steepness.is_finite() {
        return Ok(Verdict::refusal(step, Some(GRADIENT)));
    } else if !is_level && by_value > acceptance {
        return Ok(verdict(by_value, false));
    }
    let by_gradient = ratio_by_gradient(problem, from, &step, trial)?;
    if !is_level && (SOUND..1.0 / SOUND).contains(&by_gradient) {
        let mut probe = Point::new(problem.space)?;
        let line = (&*trial.displacement, -2.0 * (step.slope + by_gradient * step.decrease));
        let follows = problem.measure_noise(from, line, FINE, &mut probe)?;
        if !(follows || is_within(problem.noise().at(from.value))) && problem.has_gradient() {
            // Terms that are rounded may move only where the true change is as large as their jumps.
            let spacing = ((value - past.lowest).abs() / step.decrease).sqrt().max(FINE);
            problem.measure_noise(from, line, spacing, &mut probe)?;
        }
        is_level = is_within(problem.noise().at(from.value));
    }
    let trusts_values = value != from.value && (by_value - 1.0).abs() <= (by_gradient - 1.0).abs();
    Ok(verdict(if is_level && !trusts_values { by_gradient } else { by_value }, is_level))
}

fn ratio_by_gradient<S: Space>(
    problem: &mut Problem<S>,
    from: &Point<S>,
    step: &Step,
    Trial { point: to, displacement }: &Trial<S>,
) -> Result<f64, Error> {
    if step.decrease < f64::MIN_POSITIVE {
        // The decrease has underflowed, which leaves only the gradient's norm to go by.
        return Ok(1.0 - to.steepness / from.steepness);
    }
    let mut end_slope = dot(problem.space, &to.gradient, displacement)?;
    if end_slope.is_nan() {
        // A fixed variable has not moved, but its gradient may be infinite.
        let [mut free] = allocate(problem.space)?;
        problem.space.combine(&mut free, 1.0, &to.gradient, 0.0);
        problem.restrict(&mut free);
        end_slope = dot(problem.space, &free, displacement)?;
    }
    Ok(-0.5 * (step.slope + end_slope) / step.decrease)
}
