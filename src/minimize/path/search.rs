//! The search that fits a direction into the box.
//!
//! It follows the projected path P(x + t·d) back from its far end, as in Moré and Toraldo's
//! projected search, so that any number of bounds can become active at once.

use super::step::Step;
use crate::minimize::problem::{Clipping, Fallible, Point, Problem};
use crate::minimize::vectors::norm_from;
use crate::solver::arithmetic::sum;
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

/// A direction d to search along.
pub struct Ray<'v, V: ?Sized> {
    pub direction: &'v V,
    /// The multiple t of d that is tried first. It is negative to go against d.
    pub multiple: f64,
    /// ‖d‖ in the norm of the model.
    pub length: f64,
    pub is_held_back: bool,
}

/// A point on the projected path.
pub struct Placed {
    pub multiple: f64,
    pub slope: f64,
    distance: f64,
    pub clipping: Clipping,
}

pub struct Trial<S: Space> {
    pub point: Point<S>,
    /// The trial point less the iterate, as rounded and clipped.
    pub displacement: S::Buffer,
}

/// Sets the trial point to P(x + t·d), with t as large as the model allows. `None` if there is no
/// such step that moves x. `predict` gives the model's decrease for a displacement.
pub fn search<S: Space>(
    problem: &mut Problem<S>,
    from: &Point<S>,
    ray: &Ray<S::Vector>,
    trial: &mut Trial<S>,
    mut predict: impl FnMut(&mut Problem<S>, &Point<S>, &S::Vector, &Placed) -> Fallible<f64>,
) -> Fallible<Option<Step>> {
    let mut multiple = ray.multiple;
    for round in 1..=MOST_ROUNDS {
        let placed = place(problem, from, ray.direction, multiple, trial)?;
        let Placed { slope, clipping: Clipping { bent, breakpoint }, .. } = placed;
        if placed.distance == 0.0 {
            break;
        }
        if !bent || slope <= 0.0 {
            let decrease = predict(problem, from, &trial.displacement, &placed)?;
            if !bent || decrease > -SUFFICIENT * slope {
                return Ok(Some(placed.step(ray, decrease)));
            }
        }
        multiple *= breakpoint.map_or(0.5, |at| (JUST_PAST * at).max(LEAST_RETREAT.powi(round)));
    }
    Ok(None)
}

impl Placed {
    pub(super) fn step<V: ?Sized>(&self, ray: &Ray<V>, decrease: f64) -> Step {
        let Self { multiple, slope, distance, .. } = *self;
        Step {
            decrease,
            slope,
            length: multiple.abs() * ray.length,
            distance,
            is_held_back: ray.is_held_back,
        }
    }
}

pub fn place<S: Space>(
    problem: &mut Problem<S>,
    from: &Point<S>,
    direction: &S::Vector,
    multiple: f64,
    Trial { point, displacement }: &mut Trial<S>,
) -> Result<Placed, Error> {
    let (space, region, _) = problem.geometry();
    let mut x_square = space.add_and_square(&mut point.x, &from.x, multiple, direction);
    let clipping = match region {
        Some(region) => region.clip_step(space, &from.x, &mut point.x)?,
        None => Clipping::default(),
    };
    if clipping.bent {
        x_square = space.dot(&point.x, &point.x);
    }
    let square = space.add_and_square(displacement, &point.x, -1.0, &from.x);
    let slope = problem.space.dot(problem.projected_gradient(from), displacement);
    let [square, x_square, slope] = sum(problem.space, Ok([square, x_square, slope]))?;
    point.x_norm = norm_from(problem.space, x_square, &point.x)?;
    Ok(Placed {
        multiple,
        slope,
        distance: norm_from(problem.space, square, displacement)?,
        clipping,
    })
}
