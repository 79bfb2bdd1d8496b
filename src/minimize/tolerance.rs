//! Whether the default tolerance would end a run too soon.
//!
//! The gradient has units. That of a variable of size 10⁹ is below the tolerance almost anywhere,
//! so a caller who has set no tolerance should not be told that such a point is a minimum.

use super::pairs::Pairs;
use super::point::Point;
use super::problem::{Problem, projected_gradient};
use crate::solver::arithmetic::{allocate, sum};
use crate::solver::{Error, Space};

/// The run goes on while the model promises a measurable fall in f, and this share of its fall so
/// far. Without that share, an f whose minimum is 0 would be followed to the last digit of x.
const WORTHWHILE: f64 = 1e-10;

/// Whether f can still fall notably from the iterate, whose gradient is within the tolerance.
/// `fall` is how far it has fallen so far.
pub fn hides_a_fall<S: Space>(
    problem: &mut Problem<S>,
    pairs: Option<&Pairs<S>>,
    at: &Point<S>,
    fall: f64,
) -> Result<bool, Error> {
    let worthwhile = problem.accuracy().measurable(at.value) + WORTHWHILE * fall;
    let Problem { space, feasible, options, .. } = problem;
    let gradient = projected_gradient(feasible, at);
    // ⟨g,x⟩ shows large variables without any model: it is the slope for a relative change in x.
    let [relative_slope] = sum(*space, Ok([space.dot(gradient, &at.x)]))?;
    if relative_slope.abs() > worthwhile.max(options.gradient_tolerance.sqrt()) {
        return Ok(true);
    }
    let Some(pairs) = pairs.filter(|pairs| !pairs.is_blank()) else { return Ok(false) };
    let [mut direction] = allocate(*space)?;
    pairs.apply(space, feasible.as_ref(), gradient, &mut direction)?;
    let [slope] = sum(*space, Ok([space.dot(gradient, &direction)]))?;
    Ok(0.5 * slope > worthwhile)
}
