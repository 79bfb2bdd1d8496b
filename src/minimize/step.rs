//! A step, and the search that fits a direction into the box.
//!
//! The search follows the projected path P(x + t·d) back from its far end, as in Moré and Toraldo's
//! projected search, so that any number of bounds can become active at once.

use super::bounds::Clipping;
use super::entries::read;
use super::point::{Point, Trial};
use super::problem::{Problem, projected_gradient};
use crate::solver::arithmetic::{root, sum};
use crate::solver::{Error, Space};

/// A bent step must lower the model by this share of what its slope promises, as in TRON.
const SUFFICIENT: f64 = 0.01;
/// The k-th retreat of a search leaves at least the k-th power of this, so that a few variables
/// very near their bounds do not cut the step short at once.
const LEAST_RETREAT: f64 = 0.25;
/// Carries a step just past a breakpoint, so that rounding cannot leave it short of the bound.
const JUST_PAST: f64 = 1.0 + 1e-9;
/// With halving alone, so many rounds shorten a step below the rounding of its first length.
const MOST_ROUNDS: i32 = 60;

/// A step s, and what the model says of it.
#[derive(Clone, Copy)]
pub struct Step {
    /// The predicted decrease.
    pub decrease: f64,
    /// ⟨g,s⟩.
    pub slope: f64,
    /// ‖s‖ in the norm of M, before the box bent it.
    pub length: f64,
    /// ‖s‖ without M.
    pub distance: f64,
    /// The distance over ‖x‖.
    pub relative_distance: f64,
    /// Whether the radius, or a rejection, has kept it short of the model's minimum.
    pub is_held_back: bool,
}

impl Step {
    /// The share of the step that minimises the parabola with f's slope at x and f's values at both
    /// ends, given the ratio of actual to predicted decrease.
    pub fn parabola_minimum(&self, ratio: f64) -> f64 {
        0.5 * self.slope / (self.slope + ratio * self.decrease)
    }
}

/// A direction d to search along.
pub struct Ray<'v, V: ?Sized> {
    pub direction: &'v V,
    /// The multiple t of d that is tried first. It is negative to go against d.
    pub multiple: f64,
    /// ‖d‖ in the norm of M.
    pub length: f64,
    pub is_held_back: bool,
}

/// Sets the trial point to P(x + t·d), with t as large as the model allows. `None` if there is no
/// such step that moves x. `predict` gives the model's decrease for a displacement.
pub fn search<S: Space>(
    problem: &mut Problem<S>,
    from: &Point<S>,
    ray: &Ray<S::Vector>,
    trial: &mut Trial<S>,
    mut predict: impl FnMut(&mut Problem<S>, &S::Vector, &Placed) -> Result<f64, Error>,
) -> Result<Option<Step>, Error> {
    let mut multiple = ray.multiple;
    for round in 1..=MOST_ROUNDS {
        let placed = place(problem, from, ray.direction, multiple, trial)?;
        let Placed { slope, distance, clipping: Clipping { bent, breakpoint }, .. } = placed;
        if distance == 0.0 {
            break;
        }
        if !bent || slope <= 0.0 {
            let decrease = predict(problem, &trial.displacement, &placed)?;
            if !bent || decrease > -SUFFICIENT * slope {
                return Ok(Some(Step {
                    decrease,
                    slope,
                    length: multiple.abs() * ray.length,
                    distance,
                    relative_distance: distance / from.x_norm,
                    is_held_back: ray.is_held_back,
                }));
            }
        }
        multiple *= breakpoint.map_or(0.5, |at| (JUST_PAST * at).max(LEAST_RETREAT.powi(round)));
    }
    Ok(None)
}

/// A point on the projected path.
pub struct Placed {
    pub multiple: f64,
    pub slope: f64,
    distance: f64,
    pub clipping: Clipping,
}

fn place<S: Space>(
    problem: &mut Problem<S>,
    from: &Point<S>,
    direction: &S::Vector,
    multiple: f64,
    Trial { point, displacement }: &mut Trial<S>,
) -> Result<Placed, Error> {
    let Problem { space, feasible, scratch, .. } = problem;
    let mut x_square = space.add_and_square(&mut point.x, &from.x, multiple, direction);
    let clipping = match feasible {
        Some(feasible) => feasible.clip_step(space, &from.x, &mut point.x)?,
        None => Clipping::default(),
    };
    if clipping.bent {
        x_square = space.dot(&point.x, &point.x);
    }
    let square = space.add_and_square(displacement, &point.x, -1.0, &from.x);
    let slope = space.dot(projected_gradient(feasible, from), displacement);
    let [square, x_square, slope] = sum(*space, Ok([square, x_square, slope]))?;
    point.x_norm = root(*space, x_square, &point.x, scratch)?;
    Ok(Placed { multiple, slope, distance: root(*space, square, displacement, scratch)?, clipping })
}

/// Whether a step moves only the last quarter of the digits of x. Where entries can be seen, that
/// must hold for each variable, as a large one would hide the moves of all the others.
pub fn is_tiny<S: Space>(
    problem: &mut Problem<S>,
    from: &Point<S>,
    step: &Step,
    displacement: &S::Vector,
) -> Result<bool, Error> {
    let tiny = problem.accuracy().epsilon.powf(0.75);
    if !(step.relative_distance <= tiny && problem.shows_entries()) {
        return Ok(step.relative_distance <= tiny);
    }
    let moves = read(problem.space, displacement).iter().zip(read(problem.space, &from.x));
    let larger = moves.filter(|(s, x)| s.abs() > tiny * x.abs()).count();
    Ok(sum(problem.space, Ok([larger as f64]))? == [0.0])
}
