//! The third promise: finds out whether f can be lowered notably near the iterate.
//!
//! It takes nothing on trust from the steps that led there. It measures the units of the variables,
//! minimises a quadratic model along conjugate directions, and has f confirm the result.

use super::conjugate::Descent;
use super::line::{Answer, Line, Walk};
use super::notable::Yardstick;

use crate::minimize::model::{Bfgs, Response, Survey, respond, within_box};
use crate::minimize::path::{Path, Ray};
use crate::minimize::problem::{Fallible, Halt, Point, Problem};
use crate::minimize::vectors::dot;
use crate::solver::arithmetic::{allocate, sum};
use crate::solver::{Error, Space};

/// It takes n directions, or so many and this share of the run's gradients and products.
const LEAST_DIRECTIONS: f64 = 10.0;
const SHARE_OF_WORK: f64 = 0.2;
/// The model is stirred with this share of the notable fall.
const STIR: f64 = 1e-4;
/// A Hessian is of use if it has the curvature right within this factor.
const ROUGHLY: f64 = 4.0;
/// Noise is measured with x changed by so many ulps from one value to the next.
const ULPS: f64 = 4.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Finding {
    Minimum,
    /// The path has been offered a step to a notably lower point.
    Lower,
    /// The model claims a notable fall, and f has none.
    Doubtful,
}

/// Returns the finding, and whether the values of f have contradicted its gradient. The matrix is
/// replaced by one that holds what was measured.
pub fn examine<S: Space>(
    problem: &mut Problem<S>,
    path: &mut Path<S>,
    matrix: &mut Bfgs<S>,
    yardstick: Yardstick,
) -> Fallible<(Finding, bool)> {
    let (at, probe) = path.with_probe();
    if problem.has_hessian() || problem.has_metric() {
        problem.renew(at)?;
    }
    let lines = find_lines(problem, (at, probe), matrix, yardstick)?;
    let (mut finding, mut is_contradicted) = (Finding::Minimum, false);
    for line in lines.iter().flatten() {
        let mut walk = Walk::new(problem, path.with_probe(), yardstick, line)?;
        let answer = walk.ask()?;
        is_contradicted |= walk.is_contradicted;
        match answer {
            Answer::Lower { multiple, fall } => {
                let ray =
                    Ray { direction: &*line.direction, multiple, length: 0.0, is_held_back: false };
                let step = path.fit_known(problem, &ray, fall)?;
                path.offer(step);
                return Ok((Finding::Lower, is_contradicted));
            }
            Answer::Broken => finding = Finding::Doubtful,
            Answer::Level => {}
        }
    }
    Ok((finding, is_contradicted))
}

/// Measures the noise of f over the last digits of x, which includes the effect of their rounding.
/// Returns whether it is far more than was thought.
pub fn measure_rounding<S: Space>(problem: &mut Problem<S>, path: &mut Path<S>) -> Fallible<bool> {
    let (at, probe) = path.with_probe();
    let (value, before) = (at.value, problem.noise().guess(at.value));
    let [mut direction] = allocate(problem.space)?;
    problem.space.combine(&mut direction, 1.0, &at.x, 0.0);
    problem.restrict(&mut direction);
    if problem.nearby(at, &direction)?.is_finite() {
        problem.measure_noise(at, (&direction, 0.0), ULPS * problem.noise().epsilon(), probe)?;
    }
    let has_risen = problem.noise().at(value) > 2.0 * before;
    if has_risen && !problem.has_gradient() {
        path.differentiate_again(problem)?;
    }
    Ok(has_risen)
}

fn find_lines<S: Space>(
    problem: &mut Problem<S>,
    (at, probe): (&Point<S>, &mut Point<S>),
    matrix: &mut Bfgs<S>,
    yardstick: Yardstick,
) -> Fallible<[Option<Line<S>>; 3]> {
    let counts = problem.counts();
    let work = counts.gradients + if problem.has_hessian() { counts.hessian_products } else { 0 };
    let directions = problem.n().min(LEAST_DIRECTIONS.max(SHARE_OF_WORK * work as f64));
    let energy = yardstick.clear(problem, at.value);

    let mut pair = Response::new(problem.space)?;
    let seed = matrix.strip();
    if seed.is_blank() {
        seed.assume(problem.noise().epsilon() * problem.reach().size(0.0).powi(2) / energy);
    }
    let (mut share, mut trusts_hessian, mut weak) = (0.0, problem.has_hessian(), None);
    if problem.shows_entries() {
        if problem.has_preconditioner() {
            stir(problem, (at, probe), &mut pair)?;
        } else {
            let mut survey = Survey::new(problem, at, matrix.seed_mut(), energy)?;
            if trusts_hessian {
                // Products take no evaluations, but only the gradient shows how far they hold.
                survey.settle(problem, at, None, &mut pair)?;
            }
            survey.settle(problem, at, Some(probe), &mut pair)?;
            trusts_hessian = trusts_hessian && bears_out_hessian(problem, at, &pair)?;
            weak = survey.weak_direction(problem, at)?;
            if let Some(measured) = survey.result(problem.space) {
                matrix.strip().adopt(problem.space, measured)?;
            }
        }
        let stirred = dot(problem.space, &pair.step, &pair.change)?.abs();
        share = (STIR * yardstick.notable(problem, at.value) / stirred).sqrt().min(1.0)
            * f64::from(stirred.is_finite());
    }
    let mut descent = Descent::new(problem, at, pair, share, (energy, trusts_hessian))?;
    for _ in 0..directions as usize {
        if !descent.extend(problem, (at, probe), matrix)? {
            break;
        }
    }
    let [whole, softest] = descent.lines(problem, at)?;
    let weak =
        weak.map(|direction| Line { direction, curvature: 0.0, is_modelled: false, trusted: 1.0 });
    Ok([whole, softest, weak])
}

/// Whether the gradient has changed over a probe about as the Hessian says. It need not, if that is
/// wrong, or holds only very near to a singularity.
fn bears_out_hessian<S: Space>(
    problem: &mut Problem<S>,
    at: &Point<S>,
    pair: &Response<S>,
) -> Result<bool, Error> {
    let [mut product] = allocate(problem.space)?;
    let called = problem.hessian(at, &pair.step, &mut product);
    let shares =
        called.map(|()| [&*product, &*pair.change].map(|y| problem.space.dot(&pair.step, y)));
    let [predicted, measured] = sum(problem.space, shares)?;
    Ok((1.0 / ROUGHLY..ROUGHLY).contains(&(predicted / measured)))
}

/// Sets `pair` to a short random probe.
fn stir<S: Space>(
    problem: &mut Problem<S>,
    (at, probe): (&Point<S>, &mut Point<S>),
    pair: &mut Response<S>,
) -> Fallible<()> {
    problem.space.randomize(&mut pair.step, 0);
    problem.restrict(&mut pair.step);
    let near = problem.noise().epsilon().cbrt() * problem.nearby(at, &pair.step)?;
    let length = near.min(within_box(problem, at, &pair.step)?).min(f64::MAX);
    problem.space.combine(&mut pair.step, 0.0, &at.x, length);
    if problem.has_hessian() {
        let called = problem.hessian(at, &pair.step, &mut pair.change);
        return problem.sum(called.map(|()| []).map_err(Halt::Failed)).map(drop);
    }
    respond(problem, at, &pair.step, probe, &mut pair.change)
}
