//! The rules by which a run is judged. All values are those of the problem without its disguise.
//!
//! The *resolution* of f at a point is the sum of its rounding error, the error that the disguise
//! adds, and its change over the spacing of the doubles x.
//!
//! A success is *false* if f is above the minimum by more than 1e-6·max(unit, |f|) plus 100
//! resolutions. The minimum is the known one, or else the least value that descent finds nearby. So
//! any local minimum is right, and a saddle is not.
//!
//! Any other ending is a *failure*, even at the minimum, as every problem has one.
//!
//! A run *climbs* if an iterate or the answer lies more than 100 resolutions above an earlier iterate.

use super::disguise::Disguise;
use super::polish::polish;
use super::problem::Problem;
use super::trial::Trial;

const NOTABLE: f64 = 1e-6;
pub const RESOLUTIONS: f64 = 100.0;

pub fn resolution(problem: &mut Problem, disguise: &Disguise, u: &[f64]) -> f64 {
    let value = problem.tape.value(u);
    let mut total = problem.tape.rounding_error(u) + disguise.error(problem, value);
    // Without an offset, the rounding error has the spacing of x in it already.
    if disguise.origin.iter().any(|&origin| origin != 0.0) {
        let diagonal = problem.tape.diagonal(u);
        for (i, slope) in problem.tape.gradient(u).iter().enumerate() {
            let spacing = f64::EPSILON * (disguise.origin[i] / disguise.units[i]).abs();
            if problem.lower[i] + spacing < u[i] && u[i] < problem.upper[i] - spacing {
                total += slope.abs() * spacing + diagonal[i].abs() * spacing * spacing;
            }
        }
    }
    total
}

/// How far the last iterate is above the minimum, over what is allowed. Above 1, it is a lower bound.
pub fn excess(trial: &mut Trial) -> f64 {
    let (value, u) = (trial.own_value(), trial.point());
    if !value.is_finite() {
        return f64::INFINITY;
    }
    let problem = &mut trial.problem;
    let allowed = NOTABLE * value.abs().max(problem.unit)
        + RESOLUTIONS * resolution(problem, &trial.disguise, &u);
    let minimum = problem.minimum.unwrap_or_else(|| polish(problem, &u, value - 1e3 * allowed));
    (value - minimum) / allowed
}

pub fn climbs(trial: &Trial) -> bool {
    trial.climb > RESOLUTIONS
}
