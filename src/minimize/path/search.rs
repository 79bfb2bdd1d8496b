//! The search that fits a direction into the box.
//!
//! It follows the projected path P(x + t·d) back from its far end, as in Moré and Toraldo's
//! projected search, so that any number of bounds can become active at once.

use super::step::Step;
use crate::minimize::problem::{Fallible, Point, Problem, Region};
use crate::minimize::vectors::norm_from;
use crate::solver::arithmetic::sum;
use crate::solver::{Error, Formula, Lanes, Space, sweep};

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
    /// Whether the box has changed any entry of the step.
    pub is_bent: bool,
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
        let Placed { slope, is_bent, .. } = placed;
        if placed.distance == 0.0 {
            break;
        }
        if !problem.has_metric() && problem.reach().is_exceeded(placed.distance, from.x_norm) {
            // An inexact solve may overshoot, and a resumed run may have a smaller radius.
            multiple *= problem.reach().radius() / placed.distance;
            continue;
        }
        if !is_bent || slope <= 0.0 {
            let decrease = predict(problem, from, &trial.displacement, &placed)?;
            if !is_bent || decrease > -SUFFICIENT * slope {
                return Ok(Some(placed.step(ray, decrease)));
            }
        }
        let (space, Some(region), _) = problem.geometry() else { break };
        let breakpoint = region.breakpoint(space, &from.x, multiple, ray.direction)?;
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
    let (space, gradient) = (&*problem.space, problem.projected_gradient(from));
    let shares = if problem.shows_entries() {
        let sides = problem.region().map(Region::sides);
        let [lower, upper] = sides.unwrap_or([&from.x; 2]);
        let inputs = [&from.x, direction, gradient, lower, upper];
        let formula = Move { multiple, is_boxed: sides.is_some() };
        sweep(space, formula, inputs, [&mut point.x, displacement])
    } else {
        let x_square = space.add_and_square(&mut point.x, &from.x, multiple, direction);
        let square = space.add_and_square(displacement, &point.x, -1.0, &from.x);
        [square, x_square, space.dot(gradient, displacement), 0.0]
    };
    let [square, x_square, slope, clipped] = sum(problem.space, Ok(shares))?;
    point.x_norm = norm_from(problem.space, x_square, &point.x)?;
    let distance = norm_from(problem.space, square, displacement)?;
    Ok(Placed { multiple, slope, distance, is_bent: clipped > 0.0 })
}

/// Forms P(x + t·d) and its displacement, with their squares, the slope, and the entries clipped.
#[derive(Clone, Copy)]
struct Move {
    multiple: f64,
    is_boxed: bool,
}

impl Formula<5, 2, 4> for Move {
    #[inline(always)]
    fn apply<V: Lanes>(self, inputs: [V; 5], [end, step]: &mut [V; 2]) -> [V; 4] {
        let [x, d, gradient, lower, upper] = inputs;
        let (free, one, mut clipped) = (x + d * self.multiple.into(), V::from(1.0), V::from(0.0));
        *end = free;
        if self.is_boxed {
            *end = free.if_less(lower, lower, upper.if_less(free, upper, free));
            clipped = free.if_less(lower, one, upper.if_less(free, one, clipped));
        }
        *step = *end - x;
        [*step * *step, *end * *end, gradient * *step, clipped]
    }
}
